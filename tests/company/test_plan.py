"""Projections that follow a business plan, as far as the law and the cash allow."""

import numpy as np
import pytest

import alm
from tests.reading import GERMAN, NO_LAPSES, bare, faults, metric, one_path
from tests.small import bond, flat, small

BONDS_ONLY = {"government": 1.0}


def selling(**keys):
    """A line without policies to speak of, which sells 10 at 100 a year, each costing 5."""
    old = {"count": 1e-9, "duration": 1, "term": 9, "account_value": 0.0, "guarantee": 0.0}
    new = [{"count": 10, "term": 8, "premium": 100.0, "guarantee": 0.0}]
    line = {"product": "participating", "lapse": NO_LAPSES, "model_points": [old]}
    return line | {"new_business": {"model_points": new}, "expenses": {"per_policy": 5.0}} | keys


def test_an_empty_plan_moves_nothing():
    plain, planned = (alm.project(small(keys), paths=3, years=3) for keys in ({}, {"plan": {}}))
    np.testing.assert_array_equal(planned.cube.sel(metric=plain.metric), plain.cube)


def test_sales_follow_the_plan_and_then_the_rules():
    plan = {"new_policies": {"a": {"2026": 30}}, "new_premiums": {"a": {2027: 500.0, 2029: 0}}}
    run = one_path(bare({"plan": plan}, a=selling()), years=5)
    assert run.policies.diff()[1:].tolist() == pytest.approx([30, 5, 10, 0, 10], abs=1e-6)
    assert run.premiums.tolist() == pytest.approx([0, 3000, 3500, 4500, 4500, 5500])


@pytest.mark.slow
def test_planned_premiums_are_sold_in_every_product():
    lines = ["savings", "term_life", "annuities", "unit_linked"]
    runs = [
        alm.project(GERMAN, paths=2, years=1, overrides={"plan.new_premiums": sales})
        for sales in ({line: {"2026": amount} for line in lines} for amount in (0, 7e6))
    ]
    none, some = (run.by_line.sel(year=1, line=lines, line_metric="premiums") for run in runs)
    np.testing.assert_allclose(some - none, 7e6)


def test_sales_with_nothing_on_offer_are_shown_as_missed():
    line = selling()
    line["new_business"] |= {"growth": -1.0}
    with pytest.warns(UserWarning, match="not sold in full .* paths: 1 in 2027;"):
        run = one_path(bare({"plan.new_policies.a.2027": 4}, a=line), years=2)
    assert run.sales_shortfall.tolist() == [0, 0, 1]


def test_a_budget_replaces_the_expenses_but_not_the_commission():
    lines = {
        "a": selling(commission={"initial": 0.01}),
        "b": selling(expenses={"per_policy": 15.0}),
    }
    keys = {
        "plan.expenses": {"all": {"2026": 400.0}, "b": {"2027": 70.0}},
        "run.record_lines": True,
    }
    run = alm.project(bare(keys, **lines), paths=1, years=3).sel(path=0)
    spent, commission = run.by_line.sel(line_metric="expenses"), 0.01 * 8000
    assert spent.sel(line="a").values[1:] - commission == pytest.approx([100, 100, 150])
    assert spent.sel(line="b").values[1:] == pytest.approx([300, 70, 450])
    assert run.cube.sel(metric="extra_expenses").values == pytest.approx([0, 200, -230, 0])


def test_a_stress_moves_planned_sales_and_expenses():
    plan = {"new_policies": {"a": {"2026": 30}}, "expenses": {"all": {"2026": 400.0}}}
    company = bare({"plan": plan}, a=selling(), b=selling())
    shock = {"name": "hard", "new_business": -0.5, "expenses": 0.1, "lines": ["a"]}
    found = alm.stress(company, [shock], paths=1, years=1, project=True)
    year = found.cube.sel(scenario="hard", actions="with", path=0, year=1).to_series()
    assert year["premiums"] == pytest.approx(100 * (15 + 10))
    assert year["expenses"] == pytest.approx(400 * (1.1 * 15 + 10) / 25)


def test_a_planned_rate_is_credited_whatever_the_policy_says():
    keys = {"plan.declared_rate": {"2026": 0.026, "2027": 0.031}}
    run = one_path(GERMAN, years=2, overrides=keys)
    assert run.declared_rate[:2].tolist() == [0.026, 0.031]
    assert abs(run.declared_rate[2] - 0.031) <= 0.0015 + 1e-12  # The preset's largest change.
    assert not run.declared_rate_gap.any()


def test_a_rate_that_the_bonus_reserve_cannot_fund_is_cut_and_shown():
    with pytest.warns(UserWarning, match="plan.declared_rate: cannot be .* 1 in 2027;"):
        run = one_path(
            small({"plan.declared_rate.2027": 0.2}),
            years=1,
            metrics=["declared_rate", "free_bonus_reserve"],
        )
    assert run.free_bonus_reserve[1] == pytest.approx(0, abs=1e-3)
    assert 0.02 < run.declared_rate[1] < 0.2
    assert run.declared_rate_gap[1] == pytest.approx(run.declared_rate[1] - 0.2)


def test_a_planned_dividend_is_paid_even_below_the_target_ratio():
    keys = {"plan.dividends.2026": 1e4, "management.dividends.target_ratio": 20.0}
    run = one_path(small(keys), years=2)
    assert run.dividends.tolist() == [0, 1e4, 0]


@pytest.mark.parametrize("limit", ["profit", "safety requirement", "SCR", "cash"])
def test_a_dividend_stops_at_its_limit_and_the_rest_is_shown(limit):
    free = {"accounts.locked_equity": 0.0}
    shares = {"id": "S", "market_value": 1e6, "book_value": 1e6, "tradable": False}
    locked_up = {"assets.bonds": [bond("B", 400e6, tradable=False)], "assets.equity": [shares]}
    keys = {
        "profit": {},
        "safety requirement": free | flat(0.0) | {"assets.bonds": [bond("B", 225.5e6, price=1.2)]},
        "SCR": free | {"assets.bonds": [bond("B", 235e6, price=0.93)]},
        "cash": free
        | locked_up
        | {
            "management.allocation": dict.fromkeys(small().settings.management.allocation, 0)
            | {"cash": 1}
        },
    }[limit]
    with pytest.warns(UserWarning, match="plan.dividends: cannot be paid in full .* 1 in 2026;"):
        run = alm.project(
            small(keys | {"plan.dividends.2026": 3e8, "run.record_assets": True}),
            paths=1,
            years=1,
            deterministic=True,
        )
    year = run.cube.sel(path=0, year=1).to_series()
    left = {
        "profit": year.equity_book - metric(run, "equity_book")[0, 0],
        "safety requirement": year.equity_book - year.safety_requirement,
        "SCR": year.own_funds - year.scr,
        "cash": run.by_asset.sel(path=0, year=1, asset="cash", asset_metric="assets_book"),
    }
    assert year.dividends > 0
    assert left[limit] == pytest.approx(0, abs=1e-3)
    assert year.dividends + year.dividend_shortfall == pytest.approx(3e8)


def test_an_allocation_holds_until_the_plan_ends():
    """The company has only cash, and its own rule is to keep it so."""
    keys = {"plan.allocation.2027": {"equity": 0.3, "cash": 0.7}, "plan.dividends.2028": 0}
    keys |= {"assets.funds.equity.kind": "equity", "management.tolerance": 0.5}
    run = alm.project(
        bare(keys | {"run.record_assets": True}), paths=1, years=4, deterministic=True
    )
    held = run.by_asset.sel(path=0, asset="equity", asset_metric="assets_book").values
    assert held[[1, 2, 4]] == pytest.approx([0, 0.3 * 1.03e6, 0])
    assert held[3] >= held[2]


def test_an_allocation_that_needs_unsaleable_holdings_is_shown_as_missed():
    shares = {"id": "S", "market_value": 20e6, "book_value": 20e6, "tradable": False}
    keys = {"assets.equity": [shares], "plan.allocation.2026": BONDS_ONLY}
    with pytest.warns(UserWarning, match="plan.allocation: is not reached .* 1 in 2026;"):
        run = one_path(small(keys), years=1)
    assert run.allocation_gap[1] == pytest.approx(
        20e6 * run.return_on_assets[1] / run.investment_result[1], rel=0.01
    )


@pytest.mark.slow
def test_no_valuation_follows_the_plan():
    plan = {"dividends": {"2026": 1e6}, "declared_rate": {"2027": 0.04}}
    plan |= {"allocation": {"2026": BONDS_ONLY}, "expenses": {"all": {"2026": 9e6}}}
    plan |= {"markets": {"rates": {"10y": {"2026": 0.06}}}}
    plain, planned = (
        alm.value(small(keys), stochastic=True, paths=64) for keys in ({}, {"plan": plan})
    )
    assert planned.to_dict() == pytest.approx(plain.to_dict(), rel=0, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"dividends": {"2025": 1.0}}, "plan.dividends.2025: is before the first year"),
        ({"dividends": {"1": 1.0}}, "plan.dividends: found the key '1', expected a calendar year"),
        ({"dividends": [1.0, 2.0]}, "plan.dividends: found [1.0, 2.0], expected figures by year"),
        ({"dividends": {"2026": -1.0}}, "plan.dividends.2026: found -1.0"),
        ({"new_premiums": {"saving": {"2026": 1}}}, "saving: no such line; did you mean 'savings'"),
        ({"new_policies": {"savings": {"2026": 1}}}, "needs lines.savings.new_business"),
        ({"expenses": {"2026": 1.0}}, "plan.expenses: found the year 2026, expected a line first"),
        ({"expenses": {"total": {"2026": 1}}}, "plan.expenses.total: no such line"),
        ({"expenses": {"all": {"2026": 1}, "savings": {"2026": 1}}}, "keep one of the two"),
        ({"allocation": {"2027": {"government": 0.9}}}, "allocation.2027: the weights sum to 0.9"),
        ({"allocation": {"2027": {"gold": 1.0}}}, "allocation.2027.gold: no ladder or fund"),
        ({"declared_rate": {"2027": 2.8}}, "if 2.8% is meant, write 0.028"),
        ({"declared_rate": {"2026": 0.09}}, "2026: found 0.09, but that year's rate is declared"),
        (
            {"markets": {"rates": {"6m": {"2026": 0.01}}}},
            "plan.markets.rates.6m: expected a maturity",
        ),
        ({"markets": {"rates": {"50y": {"2026": 0.01}}}}, "beyond market.longest_maturity"),
        ({"markets": {"returns": {"equities": {"2026": 0.1}}}}, "did you mean 'equity'"),
        ({"markets": {"returns": {"equity": {"2020": 0.1}}}}, "returns.equity.2020: is before"),
    ],
)
def test_a_bad_plan_stops_before_the_run(plan, message):
    assert message in faults(small(), {"plan": plan})


@pytest.mark.parametrize("key", ["spreads.covered", "rates.10y"])
def test_a_level_that_may_be_in_per_cent_gets_a_warning(key):
    small({f"plan.markets.{key}.2026": 0.07, "plan.markets.returns.equity.2026": 0.2})
    with pytest.warns(UserWarning, match=f"{key}.2026: 0.2 is read as 20%; .* write 0.002$"):
        small({f"plan.markets.{key}.2026": 0.2})


def test_an_allocation_that_forgets_the_investment_funds_gets_a_warning():
    with pytest.warns(UserWarning, match="allocation.2026: leaves out investment_fund, mortgage"):
        alm.load("german-sector-2025", overrides={"plan.allocation.2026": BONDS_ONLY})


def test_a_closed_line_and_accounts_without_a_declared_rate_are_named():
    line = selling()
    line["new_business"] |= {"years": 1}
    plan = {"new_policies": {"a": {"2026": 1, "2027": 1}}, "declared_rate": {"2027": 0.02}}
    first, second = faults(bare(a=line), {"plan": plan}).splitlines()[-2:]
    assert "plan.new_policies.a.2027: lines.a.new_business.years has closed" in first
    assert "plan.declared_rate: needs accounts.profit_sharing" in second


@pytest.mark.slow
def test_a_stress_test_names_the_scenarios_in_which_the_plan_is_missed():
    shock = {"name": "dear", "expenses": 2.0}
    company = bare({"plan.dividends.2026": 2.9e4}, a=selling(expenses={"per_policy": 50.0}))
    with pytest.warns(UserWarning, match="plan.dividends: cannot .* paths: 1 in 'dear'; the"):
        alm.stress(company, [shock], paths=1, years=1, project=True)


def test_check_lists_the_years_that_are_planned():
    facts = alm.check(small({"plan.dividends": {2027: 1.0, 2026: 2.0}}))
    assert facts.loc["Plan", "value"].to_dict() == {"dividends": "given for 2026, 2027"}


@pytest.mark.slow
def test_strategies_warn_of_missed_figures_and_of_rules_that_the_plan_replaces():
    variants = {"retain": {"management.dividends": "none"}, "all": {"plan.dividends.2026": 1e9}}
    with pytest.warns(UserWarning, match="plan") as given:
        alm.strategies(small({"plan.dividends.2026": 1e4}), variants, paths=4, years=1)
    retain, everything = (str(each.message) for each in given)
    assert retain.startswith("retain: management.dividends: plan.dividends takes its place")
    assert everything.startswith("all: a figure of the plan is missed on 4 of 4 paths")
