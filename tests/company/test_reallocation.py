"""Changing the allocation at once, or with new money."""

import numpy as np
import pytest

import alm
from tests.reading import GERMAN, one_path
from tests.small import bond, small

ALL_BONDS = {"government": 1.0, "equity": 0, "covered": 0, "corporate": 0, "cash": 0}
SHARES = {"id": "S", "market_value": 20e6, "book_value": 12e6}


def selling_shares(reallocation, shares=SHARES, **more):
    keys = {"assets.bonds": [bond("B", 215e6)], "assets.equity": [shares]}
    keys |= {"management.allocation": ALL_BONDS, "management.reallocation": reallocation}
    return small(keys | {"management.tolerance": 0.0, "management.realise_gains": 0.0} | more)


def test_at_once_the_opening_ratio_has_the_new_mix_and_the_accounts_stay_closed():
    by_rule, at_once = (alm.value(selling_shares(how)) for how in ("by_rule", "at_once"))
    assert by_rule["scr_equity"] > 0 == at_once["scr_equity"]
    for name in ("assets_market", "assets_book", "equity_book", "bonus_reserve"):
        assert at_once[name] == pytest.approx(by_rule[name], rel=1e-14)


@pytest.mark.parametrize("book_value", [12e6, 22e6])
def test_the_first_year_shares_and_taxes_the_result_as_that_of_any_sale(book_value):
    """Without a tolerance the rule makes the same sale, on the first day of that year."""
    shares = SHARES | {"book_value": book_value, "book_category": "moderated"}
    keys = {"accounts.law.gains_share": 0.0, "management.dividends": "none"}
    by_rule, at_once = (
        one_path(selling_shares(how, shares, **keys), years=2) for how in ("by_rule", "at_once")
    )
    assert at_once.realised_gains.tolist() == pytest.approx([0, 20e6 - book_value, 0], abs=1e-3)
    for name in ("bonus_allocation", "taxes", "net_income", "equity_book"):
        assert at_once[name].tolist() == pytest.approx(by_rule[name].tolist())


def test_with_new_money_nothing_is_sold_and_nothing_more_is_bought():
    keys = {"management.tolerance": 0.1, "run.record_assets": True}
    run = alm.project(selling_shares("new_money", **keys), paths=1, years=1, deterministic=True)
    equity = run.by_asset.sel(path=0, asset="equity", asset_metric="assets_market")
    assert equity.values == pytest.approx([20e6, 20e6 * np.exp(0.03)])
    assert not run.cube.sel(metric="asset_sales").any()


def test_what_cannot_be_sold_at_once_is_named():
    with pytest.warns(UserWarning, match="equity stays at 8.3% against a target of 0.0%"):
        alm.value(selling_shares("at_once", SHARES | {"tradable": False}))


@pytest.mark.slow
def test_inner_paths_share_the_realised_gains_and_leak_nothing():
    """Were they lost on the way, shareholders would keep all of them."""
    still = {"market.rates.volatility": 0.0, "market.indices.equity.volatility": 0.0}
    by_rule, at_once = (
        alm.value(
            selling_shares(how, **still, **{"accounts.law.gains_share": 0.0}),
            stochastic=True,
            paths=64,
        )
        for how in ("by_rule", "at_once")
    )
    assert at_once["best_estimate"] == pytest.approx(by_rule["best_estimate"], rel=1e-9)


def test_classes_add_up_to_the_closed_accounts():
    mix = {"government": 0.27, "equity": 0.15}
    keys = {f"management.allocation.{kind}": share for kind, share in mix.items()}
    run = alm.project(
        GERMAN, paths=2, years=1, overrides=keys | {"management.reallocation": "at_once"}
    )
    classes = run.by_asset.sel(asset_metric=["assets_book", "assets_market"])
    np.testing.assert_allclose(classes.sum("asset"), run.cube.sel(metric=classes.asset_metric))
    market = classes.sel(path=0, year=0, asset_metric="assets_market")
    assert market.sel(asset="equity") / market.drop_sel(asset="fund units").sum() == pytest.approx(
        0.15
    )


@pytest.mark.slow
def test_a_stress_keeps_to_new_money():
    company = selling_shares("new_money", **{"management.tolerance": 0.1})
    found = alm.stress(
        company,
        [{"name": "dear", "expenses": 0.1}],
        paths=1,
        years=1,
        project=True,
        overrides={"run.metrics": ["asset_sales"]},
    )
    assert not found.cube.sel(metric="asset_sales").any()


@pytest.mark.slow
def test_a_stress_strikes_the_new_mix_and_books_the_result_once():
    shock = {"name": "crash", "equity": -0.5}
    keys = {"run.metrics": ["realised_gains"]}
    found = alm.stress(
        selling_shares("at_once"), [shock], paths=1, years=2, project=True, overrides=keys
    )
    funds = found["instant"].sel(figure="own_funds")
    assert funds.sel(scenario="crash") == pytest.approx(float(funds.sel(scenario="base")))
    gains = found.cube.sel(scenario="crash", actions="with", path=0, metric="realised_gains")
    assert gains.values == pytest.approx([0, 8e6, 0], abs=1e-3)


@pytest.mark.slow
def test_a_stored_run_keeps_the_holdings_from_before_the_trades(tmp_path):
    run = alm.project(selling_shares("at_once"), paths=2, years=1, out=tmp_path / "run")
    np.testing.assert_array_equal(alm.project(tmp_path / "run").cube, run.cube)
    undone = alm.value(tmp_path / "run", overrides={"management.reallocation": "by_rule"})
    assert undone["scr_equity"] == alm.value(selling_shares("by_rule"))["scr_equity"] > 0
