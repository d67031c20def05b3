"""The statements of Berdin, Gründl and Kubitza (2017) that the reconstruction reproduces.

Figures are medians of 2,000 paths. Amounts are in per cent of opening book assets.
"""

from functools import cache

import numpy as np
import pytest

import alm
from tests.reading import GRADUAL, LOW, SUDDEN


@cache
def medians(preset, lapse="rate_sensitive", *overrides):
    run = alm.project(preset, paths=2000, years=21, seed=1, lapse=lapse, overrides=dict(overrides))
    table = run.cube.median("path").to_pandas()
    for name in ("free_cash_flow", "own_funds"):
        table[name] *= 100 / table["assets_book"][0]
    share = run.cube.sel(metric="scr_lapse") / run.cube.sel(metric="scr")
    return table.assign(lapse_share=share.median("path"))


@cache
def cohort_rates(preset):
    """(year, cohort)"""
    run = alm.project(preset, paths=2000, seed=1, overrides={"run.record_cohorts": True})
    rates = run.cohort_lapse_rate.sel(line="savings").values
    return np.median(rates, axis=0)[1:]


def test_the_opening_lapse_rate_is_the_markets():
    assert medians(LOW)["lapse_rate"][1] == pytest.approx(0.0286, abs=0.0005)


def test_low_rates_young_policies_lapse_up_to_a_fifth_and_half_the_cohorts_below_two_per_cent():
    rates = cohort_rates(LOW)
    assert 0.17 < np.nanmax(rates) < 0.21
    assert (np.nanmedian(rates, axis=1) < 0.02).all()


def test_sudden_rise_young_policies_lapse_up_to_two_fifths():
    assert 0.39 < np.nanmax(cohort_rates(SUDDEN)) < 0.43


def test_low_rates_sensitive_lapses_end_with_less_cash_and_solvency():
    sensitive, constant = medians(LOW), medians(LOW, "constant")
    assert sensitive["free_cash_flow"][20] < constant["free_cash_flow"][20] - 2
    assert sensitive["solvency_ratio"][10] < constant["solvency_ratio"][10] - 0.3


@pytest.mark.parametrize("lapse", ["constant", "rate_sensitive"])
def test_low_rates_lapse_risk_loses_weight(lapse):
    share = medians(LOW, lapse)["lapse_share"]
    assert share[20] < share[0] / 2


def test_sudden_rise_sensitive_lapses_drain_cash_for_about_twenty_years():
    cash = medians(SUDDEN)["free_cash_flow"]
    assert (cash.loc[2:20] < 0).all()
    assert cash[21] > 0
    assert cash.min() == pytest.approx(-4.7, abs=0.1)


def test_sudden_rise_own_funds_dip_in_year_ten_with_constant_lapses():
    own_funds = medians(SUDDEN, "constant")["own_funds"]
    assert own_funds.loc[1:20].idxmin() == 10
    assert own_funds[10] < 0.7 * own_funds[11]


def test_sudden_rise_sensitive_lapses_cost_own_funds_early_and_add_to_them_late():
    sensitive, constant = medians(SUDDEN)["own_funds"], medians(SUDDEN, "constant")["own_funds"]
    assert sensitive[2] < constant[2] / 2
    assert sensitive[20] > 1.5 * constant[20]


def test_sudden_rise_lapse_risk_is_high_then_falls_then_rebounds_with_constant_lapses():
    share = medians(SUDDEN, "constant")["lapse_share"]
    assert share[2] > 0.8 > medians(SUDDEN)["lapse_share"][2]
    assert share[9] < 0.15
    assert share[12] > 2 * share[9]


def test_gradual_rise_sensitive_cash_flow_falls_below_constant_around_year_five():
    gap = (medians(GRADUAL) - medians(GRADUAL, "constant"))["free_cash_flow"]
    assert gap[gap < 0].index[0] in (4, 5, 6)
    assert (gap.loc[6:20] < 0).all()


@pytest.mark.parametrize(("lapse", "year"), [("constant", 9), ("rate_sensitive", 10)])
def test_gradual_rise_the_return_overtakes_the_credited_rate_after_about_nine_years(lapse, year):
    table = medians(GRADUAL, lapse)
    margin = table["return_on_assets"] - table["credited_rate"]
    assert (margin.loc[3 : year - 2] < 0).all()
    assert (margin.loc[year:20] > 0).all()


def test_a_high_penalty_helps_solvency_but_not_liquidity():
    base = medians(SUDDEN)
    high = medians(SUDDEN, "rate_sensitive", ("lines.savings.surrender_penalty", 0.15))
    assert high["solvency_ratio"][2] > base["solvency_ratio"][2] + 0.9
    assert high["free_cash_flow"].min() < 0.8 * base["free_cash_flow"].min()


def test_demand_hardly_matters():
    change = medians(SUDDEN, "rate_sensitive", ("lines.savings.new_business.demand", True))
    change = (change - medians(SUDDEN)).loc[:20]
    assert 0 < change["free_cash_flow"].abs().max() < 0.35
    assert abs(change["solvency_ratio"][2]) < 0.02
