"""What the plan says in words."""

from alm.report.findings import Level
from alm.report.findings.liquidity_plan import caveats, findings
from tests.analysis.liquidity_plan.companies import NO_INTEREST, bond, company, maturing, plan_of
from tests.analysis.liquidity_plan.test_markets import VOLATILE, hedged
from tests.analysis.liquidity_plan.test_treasury import run_on, short


def test_a_shortfall_that_is_met_breaks_no_limit_and_names_its_cost():
    (found,) = findings(plan_of(short(590)))
    assert (found.level, found.chance) == (Level.WATCH, 0)
    assert "first in March 2026. To pay on time, the company sells for 490 " in found.text
    assert "at a book loss of 60.0 " in found.text  # 500 of the bond, with a book value of 550.
    assert "book equity" not in found.detail


def test_losses_beyond_book_equity_are_named_and_negative_equity_is_an_alarm():
    """Book equity is 200. Raising 700 takes 714 of the bond, with a book value of 1,071."""
    source, run = run_on(mass_lapse=0.3)
    bonds = [bond(2000, "2035-06-30", book_value=3000, amortised_cost=3000)]
    keys = {"assets.cash": 200, "assets.bonds": bonds, "assets.property": None}
    _, cash, equity = findings(plan_of(source, run, overrides=keys))
    assert cash.detail.startswith("Losses of 371 ")
    assert "exceed today's book equity of 200 " in cash.detail
    assert equity.text == "Under 'run', book equity is negative at the first closing."
    assert (equity.level, equity.chance) == (Level.ALARM, 1)


def test_assumed_dates_and_terms_are_named_until_the_company_gives_its_own():
    fund = {"id": "F", "market_value": 1000, "book_value": 1000, "cash_share": 1.0}
    keys = NO_INTEREST | {"assets.cash": 10, "assets.investment_funds": [fund]}
    source = company(keys, savings=maturing(500, "2026-03-15"))
    distributions, sales = caveats(plan_of(source))
    assert "distribute only in December" in distributions
    assert "Days to sell and discounts are assumed" in sales
    own = {"dates.fund_distributions": [6, 12], "funding.sales.property.days": 90}
    own = {f"liquidity.{key}": value for key, value in own.items()}
    assert not list(caveats(plan_of(source, overrides=own)))


def test_a_stress_that_misses_fewer_calls_than_the_base_says_why():
    stresses = {"name": "run", "mass_lapse": 0.4}, {"name": "calm", "lapse": -0.1}
    plan = plan_of(hedged(**VOLATILE), *stresses, paths=8)
    assert not any("fewer paths" in each for each in caveats(plan))
    plan["summary"].loc[:, "cannot_pay", "mean"] = [0.2, 0.1, 0.1]
    (said,) = (each for each in caveats(plan) if "fewer paths" in each)
    assert said.startswith("'run' misses")
