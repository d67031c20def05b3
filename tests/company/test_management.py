"""Trading, tax, and what shareholders get and give."""

import numpy as np
import pytest

import alm
from alm.company.management.investing import InvestmentPlan, orders
from alm.execution.lanes import WIDTH
from tests.reading import GERMAN, faults, one_path
from tests.small import bond, flat, policies, small
from tests.solvency import working


@pytest.mark.parametrize(
    ("values", "tradable", "cash", "tolerance", "sold", "bought"),
    [
        pytest.param(
            (40, 20, 10), None, 30, 0.0, (0, 0, 0), (10, 10, 10), id="cash fills the gaps"
        ),
        pytest.param((35, 25, 30), None, 10, 1.0, (0, 0, 0), (7.5, 2.5, 0), id="in proportion"),
        pytest.param(
            (40, 30, 30), None, 0, 0.25, (0, 0, 5), (5, 0, 0), id="cut back to the tolerance"
        ),
        pytest.param((60, 35, 25), None, -20, 1.0, (0, 0, 20), (0, 0, 0), id="the first in order"),
        pytest.param((70, 35, 25), None, -30, 1.0, (5, 0, 25), (0, 0, 0), id="then the next"),
        pytest.param(
            (70, 35, 25), (2, 35, 10), -30, 1.0, (2, 18, 10), (0, 0, 0), id="only what is tradable"
        ),
        pytest.param(
            (70, 35, 25), (2, 3, 4), -30, 1.0, (2, 3, 4), (0, 0, 0), id="the rest is owed"
        ),
    ],
)
def test_orders(values, tradable, cash, tolerance, sold, bought):
    weights = np.array([0.5, 0.3, 0.2])
    plan = InvestmentPlan(weights, 0.0, tolerance, np.array([2, 0, 1]), np.zeros(3))
    values, tradable = (
        np.array(amounts, dtype=float)[:, None].repeat(WIDTH, axis=1)
        for amounts in (values, tradable or values)
    )
    shares, purchases, _ = orders(plan, values, tradable, np.full(WIDTH, float(cash)))
    assert (shares * tradable)[:, 0] == pytest.approx(sold)
    assert purchases[:, 0] == pytest.approx(bought)


@pytest.mark.parametrize(
    ("order", "tradable", "gain"),
    [
        (["equity"], True, 4 / 20),
        (["government"], True, 1 - 1 / 1.05),
        (["government"], False, 4 / 20),
    ],
)
def test_the_order_of_sales_decides_which_gains_are_realised(order, tradable, gain):
    keys = {
        "lines.savings.lapse.rate": 0.5,
        "assets.bonds": [bond("B", 225e6, price=1.05, tradable=tradable)],
        "management.allocation": {
            "government": 0.9,
            "equity": 0.1,
            "covered": 0,
            "corporate": 0,
            "cash": 0,
        },
        "management.order_of_sales": order,
    }
    year = one_path(small(keys), years=1).loc[1]
    needed = year.surrenders + 50 * (9600 + 5000) - year.premiums - 5e6
    assert year.asset_sales == pytest.approx(needed)
    assert year.realised_gains == pytest.approx(gain * needed)


def test_new_money_is_invested_for_the_ladders_term():
    two, one = (one_path(small({"assets.ladders.government.term": term}), 1) for term in (2, 1))
    [bought] = working.TABLES["The first year"]["Bonds bought"]
    assert (two.redemptions[1], one.redemptions[1]) == pytest.approx((0, bought))


@pytest.mark.parametrize(
    ("most", "tradable"), [(1.0, True), (0.1, True), (1.0, False), (0.0, True)]
)
def test_gains_are_realised_as_far_as_the_guarantees_need_them(most, tradable):
    shares = {"id": "S", "market_value": 20e6, "book_value": 10e6, "tradable": tradable}
    keys = {
        "assets.bonds": [bond("B", 240e6, price=0.9, coupon=0.0)],
        "assets.equity": [shares],
        "management.allocation": {
            "government": 0.9,
            "equity": 0.06,
            "covered": 0,
            "corporate": 0,
            "cash": 0.04,
        },
        "management.realise_gains": most,
    }
    run = one_path(small(keys), years=1)
    interest = 9600 * (working.ENDOWMENT[0].interest + 0.01 * 10_900)
    shortfall = interest + run.interest_reserve.diff()[1] - run.investment_income[1]
    available = tradable * (20e6 * np.exp(0.03) - 10e6)
    assert 0.1 * available < shortfall
    assert run.realised_gains[1] == pytest.approx(min(shortfall, most * available), abs=1e-6)


def test_losses_are_carried_forward_against_tax():
    """Acquisition costs make a loss in year 1, which the years after it make good."""
    keys = {"lines.savings.expenses.per_new_policy": 400}
    keys |= policies(duration=0, account_value=0, term=3)
    keys["assets.bonds"] = [bond("B", 130e6)]
    run = one_path(small(keys), years=6)
    before_tax = (run.net_income + run.taxes).cumsum()
    assert before_tax[2] < 0 < before_tax[6]
    due = 0.3 * before_tax.cummax()
    assert run.taxes.cumsum().tolist() == pytest.approx(due.tolist(), abs=1e-6)


def test_a_dividend_leaves_the_target_ratio():
    keys = {"accounts.locked_equity": 0.0, "management.dividends.target_ratio": 6.0}
    year = one_path(small(keys), years=1).loc[1]
    assert year.dividends > 0
    assert year.solvency_ratio == pytest.approx(6.0)


def test_nothing_is_paid_below_the_target_ratio():
    year = one_path(small({"management.dividends.target_ratio": 20.0}), years=1).loc[1]
    assert (year.dividends, year.net_income > 0) == (0, True)


@pytest.mark.parametrize("locked", [0.0, 9.665e6])
def test_the_safety_requirement_blocks_dividends(locked):
    keys = flat(0.0) | {"accounts.locked_equity": locked, "management.dividends.target_ratio": 0.0}
    keys["assets.bonds"] = [bond("B", 225.5e6, price=1.12)]
    year = one_path(small(keys), years=1).loc[1]
    retained = year.equity_book + year.dividends - locked
    assert retained > 0 < year.safety_requirement
    assert year.dividends == pytest.approx(max(retained - year.safety_requirement, 0))
    assert (year.dividends > 0) == (locked == 0)


def test_an_injection_restores_the_ratio_and_is_never_paid_back():
    keys = {"management.capital_injection": {"below_ratio": 9.0, "target_ratio": 10.0}}
    run = one_path(small(keys), years=5)
    assert run.capital_injections[1] > 0 == run.dividends[1]
    assert run.solvency_ratio[1] == pytest.approx(10.0)
    assert run.dividends[5] > 0
    assert run.equity_book[5] == pytest.approx(run.equity_book[0] + run.capital_injections.sum())


def test_an_injection_cannot_aim_below_its_trigger():
    keys = {"management.capital_injection": {"below_ratio": 1.5, "target_ratio": 1.0}}
    assert "capital_injection.target_ratio" in faults(GERMAN, keys)


def test_subordinated_debt_is_shown_without_german_accounts_too():
    keys = {
        "accounts.reserves": "tariff",
        "accounts.profit_sharing": {"model": "return_share", "share": 0.9},
    }
    assert alm.value(small(keys))["subordinated_debt"] == 4e6
