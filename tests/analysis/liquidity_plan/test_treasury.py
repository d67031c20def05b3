"""How shortfalls are met, on a curve of zero on which every figure can be worked out by hand."""

import numpy as np
import pytest

import alm
from tests.analysis.liquidity_plan.companies import (
    NO_INTEREST,
    assert_by_month,
    bond,
    company,
    maturing,
    months_of,
    plan_of,
    savings,
)

STILL = {"drift": 0.0, "volatility": 0.0, "income_yield": 0.0}
FREE = {"spread": 0.0}


def short(claim, date="2026-03-15", **overrides):
    """Cash of 100, a bond of 1,000 with a book value of 1,100, and property of 2,000."""
    house = {"id": "P", "market_value": 2000, "book_value": 1500, "index": "property"}
    keys = {
        "assets.cash": 100,
        "assets.bonds": [bond(1000, "2035-06-30", book_value=1100, amortised_cost=1100)],
        "assets.property": [house],
        "assets.funds": {"property": {"kind": "property"}},
        "market.indices.property": STILL,
        "liquidity.funding.sales.government.discount": 0.02,
    }
    return company(NO_INTEREST | keys | overrides, savings=maturing(claim, date))


def outcomes(source, *scenarios, **arguments):
    return plan_of(source, *scenarios, **arguments)["outcomes"][-1, 0].to_series()


def test_cash_goes_first_then_the_credit_line_then_repo_then_sales():
    funding = {"credit_line": FREE | {"limit": 200}, "repo": FREE | {"limit": 190}}
    table = months_of(short(100 + 200 + 190 + 49, **{"liquidity.funding": funding}))
    assert_by_month(table["gap"], {3: 439})
    assert_by_month(table["borrowed"], {3: 390})
    assert_by_month(table["sales"], {3: 49})
    assert_by_month(table["discounts"], {3: 1})
    assert_by_month(table["realised_losses"], {3: 55 - 49})
    # Of the bonds, 200 are pledged and 50 sold.
    np.testing.assert_allclose(table["buffer"][[2, 3]], [100 + 200 + 980, 0.98 * 750])
    assert not table["unpaid"].any()


def test_debt_costs_interest_and_is_repaid_from_the_next_receipts():
    bonds = [bond(1000, "2026-06-15")]
    line = {"limit": 1000, "spread": 0.12}
    table = months_of(short(400, **{"assets.bonds": bonds, "liquidity.funding.credit_line": line}))
    assert_by_month(table["debt"], {3: 300, 4: 303, 5: 306.03})
    assert table["cash"][6] == pytest.approx(1000 - 300 * 1.01**3)


def test_a_bond_that_is_sold_is_not_redeemed_as_well():
    table = months_of(short(590, **{"assets.bonds": [bond(1000, "2026-11-15")]}))
    assert_by_month(table["redemptions"], {11: 1000})
    assert_by_month(table["forgone"], {11: 500})
    assert table["cash"][12] == table["buffer"][12] == pytest.approx(100 + 1000 - 590 - 10)


def test_what_the_year_step_has_sold_instead_makes_up_for_it():
    """The year step sells the covered bond for the claim, and the plan the government's."""
    bonds = [bond(1000, "2026-11-15"), bond(1000, "2026-11-20", kind="covered")]
    keys = {"assets.bonds": bonds, "assets.cash": 0, "management.order_of_sales": ["covered"]}
    keys["assets.ladders.covered"] = {"kind": "covered", "rating": "AA", "term": 5}
    source, run = run_on()
    table = months_of(alm.load(source, overrides=keys), run | {"mass_lapse": 490 / 3000})
    assert_by_month(table["redemptions"], {11: 2000 - 490})
    assert_by_month(table["forgone"], {11: 10})  # What it has sold more, for the discount.
    assert table["cash"][12] == pytest.approx(1500)


def test_property_cannot_meet_a_claim_that_comes_before_its_days_to_sell():
    table, found = months_of(short(2000)), outcomes(short(2000))
    assert_by_month(table["unpaid"], dict.fromkeys((3, 4, 5), 2000 - 100 - 980))
    assert found[["months_on_cash", "months_survived", "cannot_pay"]].tolist() == [2, 2, 1]
    assert found["lowest_buffer"] == pytest.approx(-920)
    assert found["lowest_cash"] == pytest.approx(-1900)
    assert found["cover_3m"] == pytest.approx((100 + 980) / 2000)
    assert found["cover_12m"] == pytest.approx((100 + 980 + 1800) / 2000)
    assert found["cover_1m"] == np.inf


def test_it_is_put_up_for_sale_in_time_for_a_later_claim():
    plan = plan_of(short(2000, "2026-09-15"))
    lacking = 2000 - 100 - 0.9 * 980  # Nine tenths of what the bonds would fetch are relied on.
    sold = plan["sold"][0].to_pandas()
    assert_by_month(sold["property"], {4: lacking / 0.9})
    assert_by_month(sold["government"], {9: 900})
    assert plan["outcomes"].sel(outcome="months_survived") == 12


def test_what_is_not_tradable_is_never_sold():
    table = months_of(short(600, **{"assets.bonds": [bond(1000, "2035-06-30", tradable=False)]}))
    assert table["buffer"][1] == 100
    assert table["unpaid"][3] == pytest.approx(500)


def run_on(**keys):
    policies = savings({"duration": 5, "term": 30, "account_value": 3000, "premium": 0})
    source = alm.load(short(1), overrides={"lines.savings": policies})
    return source, {"name": "run", "mass_lapse": 0.6} | keys


def test_a_run_of_surrenders_is_spread_and_waits_for_its_notice():
    table = months_of(*run_on(mass_lapse_months=4, notice_months=10), months=24)
    assert_by_month(table["surrenders"], dict.fromkeys((11, 12, 13, 14), 450))
    assert_by_month(months_of(*run_on())["surrenders"], {1: 1800})


def test_a_bond_that_matures_within_the_notice_period_pays_for_the_run():
    """The year step sells it on the first day, for the run and for its share of cash."""
    source, run = run_on(mass_lapse=0.3, notice_months=5)
    source = alm.load(source, overrides={"assets.bonds": [bond(1000, "2026-03-15")]})
    source = alm.load(source, overrides={"management.order_of_sales": ["government"]})
    table = months_of(source, run)
    sold = 900 - 100 + (3100 - 900) * 100 / 3100
    assert_by_month(table["redemptions"], {3: 1000 - sold})
    assert_by_month(table["forgone"], {6: 100 + (1000 - sold) - 900})
    assert not table[["gap", "sales", "discounts"]].any(axis=None)
    for item in ("cash_before_funding", "buffer"):
        np.testing.assert_allclose(table[item][[3, 6]], [100 + 1000, 100 + 1000 - 900])


def test_notice_gives_the_time_to_sell_property():
    assert outcomes(*run_on())["months_survived"] == 0
    assert outcomes(*run_on(notice_months=6))["months_survived"] == 12


def test_a_scenario_can_withdraw_credit_and_deepen_discounts():
    source = short(590, **{"liquidity.funding.credit_line": FREE | {"limit": 1000}})
    drought = {"funding": {"credit_line": {"limit": 0}}, "fire_sale_discount": 0.28}
    found = plan_of(source, {"name": "drought"} | drought)["outcomes"][:, 0].to_pandas()
    np.testing.assert_allclose(
        found[["largest_debt", "discounts"]], [[490, 0], [0, 210]], atol=1e-9
    )


@pytest.mark.parametrize(
    ("metric", "threshold", "share"),
    [
        pytest.param("lowest_cash", None, 100 / 3000, marks=pytest.mark.slow),
        pytest.param("lowest_buffer", None, 1080 / 3000, marks=pytest.mark.slow),
        ("months_survived", 3, 1080 / 3000),
        pytest.param("cover_1m", 2.0, 540 / 3000, marks=pytest.mark.slow),
        ("realised_losses", 60, (100 + 490) / 3000),
    ],
)
def test_reverse_stress_finds_the_run_that_breaches(metric, threshold, share):
    found = alm.reverse_stress(*run_on(), metric=metric, threshold=threshold, progress=False)
    assert 0.6 * found.loc["run", "multiple"] == pytest.approx(share, rel=2e-4)


@pytest.mark.slow
def test_reverse_stress_aims_at_book_equity_now_and_at_the_closing():
    """Book equity is 200. A sale realises 0.1 per unit at once, and a write-down waits."""
    shares = {"id": "E", "market_value": 1000, "book_value": 1000, "index": "equity"}
    keys = {"assets.equity": [shares], "assets.funds.equity": {"kind": "equity"}}
    keys |= {"market.indices.equity": STILL, "assets.cash": 0, "assets.property": None}
    keys["assets.bonds"] = [bond(1000, "2035-06-30")]
    source = short(1800, "2040-12-31", **keys)
    crash = {"name": "crash", "equity": -0.5}
    run = {"name": "run", "mass_lapse": 0.1, "fire_sale_discount": 0.04}

    def multiples(metric):
        return alm.reverse_stress(source, [crash, run], metric=metric, progress=False)["multiple"]

    now, later = multiples("equity_book"), multiples("equity_book_at_closing")
    assert np.isnan(now["crash"])
    assert later["crash"] == pytest.approx(200 / 500, rel=2e-4)
    # Raising 180 k at a discount of 4% k loses 7.2 k² / (1 − 0.04 k).
    assert now["run"] == pytest.approx(max(np.roots([7.2, 8, -200])), rel=1e-4)


def test_new_business_stays_stopped_while_the_other_shocks_grow():
    source, run = run_on(new_business=-1.0)
    assert months_of(source, run, multiple=1.5)["surrenders"][1] == pytest.approx(0.9 * 3000)
