"""Markets between two year ends, and the margin calls and surrenders that they drive."""

import numpy as np
import pytest
import xarray as xr

import alm
from alm.analysis.liquidity_plan.markets import GeneratedYears, SuppliedYears, monthly_markets
from alm.arrays import repeat_path
from alm.execution.streams import Streams
from alm.market.scenarios.generator import scenarios
from tests.analysis.liquidity_plan.companies import bond, company, months_of, plan_of, savings
from tests.reading import SUDDEN, bare, metric

PATHS, VOLATILITY = 4000, 0.01
VOLATILE = {"market.rates.volatility": VOLATILITY, "market.correlations.rates.equity": 0.5}


def first_year(source, paths=PATHS):
    markets, streams = scenarios(source.settings.market, 30), Streams(1, range(paths), 1)
    old = repeat_path(markets.opening(), paths)
    return markets, old, markets.advance(old, streams), streams


def as_a_file(folder):
    _, old, new, _ = first_year(bare(VOLATILE))
    series = {"rate": (("year", "maturity", "path"), [old.curve, new.curve])}
    for name in old.factors.indices:
        series[name] = ("year", "path"), [old.index(name), new.index(name)]
    axes = {"year": [0, 1], "maturity": range(1, 31), "path": range(1, PATHS + 1)}
    xr.Dataset(series, axes).to_netcdf(folder / "set.nc")
    return {"market.scenarios": {"file": folder / "set.nc"}, "run.years": 1}


@pytest.mark.parametrize("supplied", [False, True], ids=["generator", "scenario file"])
def test_months_have_a_twelfth_of_the_variance_and_the_year_s_correlation(supplied, tmp_path):
    keys = as_a_file(tmp_path) if supplied else VOLATILE
    markets, old, new, streams = first_year(bare(keys))
    years = SuppliedYears.of(markets, PATHS, 1) if supplied else GeneratedYears(markets)
    months = [old, *monthly_markets(old, new, years, streams).actual]
    assert months[-1] is new
    rates = np.diff([np.log1p(market.zero_rate(10)) for market in months], axis=0)
    returns = np.diff([np.log(market.index("equity")) for market in months], axis=0)
    loading = (1 - np.exp(-0.5)) / 0.5 * np.sqrt((1 - np.exp(-0.1)) / 0.1)  # Hull-White's.
    np.testing.assert_allclose(rates.std(axis=1), VOLATILITY * loading / 12**0.5, rtol=0.05)
    np.testing.assert_allclose(returns.std(axis=1), 0.2 / 12**0.5, rtol=0.05)
    assert np.corrcoef(rates.ravel(), returns.ravel())[0, 1] == pytest.approx(0.5, abs=0.04)
    assert abs(np.corrcoef(returns[:-1].ravel(), returns[1:].ravel())[0, 1]) < 0.02


@pytest.mark.slow
def test_a_scenario_file_is_planned_and_stressed_in_reverse(tmp_path):
    source = hedged(**as_a_file(tmp_path), **{"run.paths": 16, "market.rates.volatility": 0.0})
    plan, run = plan_of(source, paths=16), alm.project(source, years=1, progress=False)
    calls = plan["monthly"].sel(item="margin_calls")[0]
    np.testing.assert_allclose(calls.sum("month"), metric(run, "margin_calls")[:, 1])
    found = alm.reverse_stress(source, "rates-up", metric="cover_1m", threshold=5, progress=False)
    assert found["value"].item() == pytest.approx(5, rel=1e-3)


@pytest.mark.parametrize("rates", [None, "autoregressive", "affine", "own"])
def test_every_rate_model_moves_the_months(rates):
    def own(year, maturities, shocks, memory):
        memory["level"] = memory.get("level", 0.02) + 0.01 * shocks[0]
        return memory["level"] + 0 * maturities

    chosen = {"affine": {"model": "affine", "issuers": []}, "own": own}.get(rates, rates)
    markets, old, new, streams = first_year(alm.load(SUDDEN, rates=chosen), 2000)
    months = [old, *monthly_markets(old, new, GeneratedYears(markets), streams).actual]
    changes = np.diff([market.zero_rate(10) for market in months], axis=0)
    np.testing.assert_allclose(changes.std(axis=1), new.zero_rate(10).std() / 12**0.5, rtol=0.08)


NOTIONAL = 1e6
REPO = {"limit": 2e5, "collateral": "corporate"}


def hedged(kind="government", **overrides):
    """Long guarantees, hedged by a receiver swap at par. Cash is 2% of the assets."""
    swap = {"id": "S", "kind": "swap", "side": "receiver", "notional": NOTIONAL, "rate": 0.03}
    swap |= {"maturity": "2045-12-31", "counterparty": "Bank", "rating": "A", "margined": True}
    keys = {
        "assets.cash": 30_000,
        "assets.bonds": [bond(1.5e6, "2030-12-31", 0.035, kind=kind)],
        "assets.derivatives": [swap | {"start": "2025-12-31", "frequency": 1}],
        "assets.ladders": {kind: {"kind": kind, "rating": "AA", "term": 10}},
    }
    policies = {"duration": 5, "term": 30, "account_value": 1.2e6, "guarantee": 0.02}
    return company(keys | overrides, savings=savings(policies))


def swap_loss(rate):
    """The first period's rate is fixed, so the floating leg is a payment in one year."""
    discount = (1 + rate) ** -np.arange(1.0, 21)
    return NOTIONAL * (1.03 * discount[0] - 0.03 * discount.sum() - discount[-1])


def test_margin_is_called_as_rates_rise_month_by_month():
    table = months_of(hedged(), {"name": "rise", "rates": 0.03, "over_months": 3})
    posted = table["margin_calls"].cumsum()
    rates = {1: 0.04, 2: 0.05, 3: 0.06, 8: 0.06}
    owed = [swap_loss(rate) * (1 + rate) ** (month / 12) for month, rate in rates.items()]
    np.testing.assert_allclose(posted[list(rates)], owed, rtol=5e-4)


def test_a_hedged_company_that_passes_the_yearly_test_runs_short_in_a_month_of_rising_rates():
    source, rise = hedged("corporate"), {"name": "rise", "rates": 0.01}
    yearly = alm.stress(source, rise, years=1, deterministic=True, paths=1, progress=False)
    run = yearly.sel(scenario="rise", actions="with")
    assert run["instant"].sel(figure="liquidity_surplus") > 0
    assert metric(run, "liquidity_surplus").min() > 0

    first = months_of(source, rise).loc[1]
    assert first["gap"] == pytest.approx(swap_loss(0.04) - 30_000, rel=0.01)
    assert first["unpaid"] == first["gap"]  # Corporate bonds take five days, and margin two.
    assert not months_of(hedged(), rise)["unpaid"].any()
    assert not months_of(hedged("corporate", **{"liquidity.funding.repo": REPO}), rise)[
        "unpaid"
    ].any()


def test_rates_that_rise_and_fall_back_within_the_year_are_seen_only_by_month():
    source = hedged(**{"market.rates.volatility": VOLATILITY})
    run = alm.project(source, paths=400, years=1, progress=False)
    fine_by_year = metric(run, "free_cash_flow")[:, 1] > 0
    short = plan_of(source, paths=400)["outcomes"].sel(outcome="short_of_cash")[0] > 0
    assert fine_by_year.mean() > 0.5
    assert short[fine_by_year].mean() > 0.3


@pytest.mark.slow
def test_a_company_that_sells_keeps_the_means_for_its_next_margin_call():
    bonds = [bond(2e5, "2030-12-31", 0.03), bond(1.3e6, "2030-12-31", 0.04, kind="corporate")]
    ladder = {"kind": "corporate", "rating": "AA", "term": 10}
    keys = {"assets.bonds": bonds, "assets.ladders.corporate": ladder}
    keys["market.rates.volatility"] = 0.005
    run = {"name": "run", "mass_lapse": 0.4}

    def missed(move):
        source = hedged(**keys, **{"liquidity.funding.margin_reserve.rates": move})
        return plan_of(source, run, paths=64)["outcomes"].sel(outcome="cannot_pay")[1].mean()

    assert missed(0.0) > 0.5
    assert missed(0.015) == 0


def test_surrenders_follow_the_month_s_rates():
    """One point of rates adds two points of lapses, on accounts of 1.2 million."""
    lapse = {"model": "dynamic", "rates": [0.1]}
    lapse["response"] = [[-0.04, -0.1], [0.06, 0.1]]
    source = hedged(**{"market.rates.volatility": VOLATILITY, "lines.savings.lapse": lapse})
    run = alm.project(source, paths=32, years=1, progress=False)
    calm = alm.project(source, paths=1, years=1, deterministic=True, progress=False)
    surprise = metric(run, "yield_10y")[:, 1] - metric(calm, "yield_10y")[0, 1]
    extra = plan_of(source, paths=32)["monthly"].sel(item="extra_surrenders", month=12)[0]
    np.testing.assert_allclose(extra, 2 * surprise * 1.2e6 / 12)
