from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from alm.lapse.solvers.surrender import HOLDING, OPTIMAL, Economy, Holder, Policy, solve
from tests.lapse.simulations import mean_and_error, surrender_values

FAST = Economy(0.1, 0.035, 0.09, 0.6, 0.045, -0.4, 0.0)
SLOW = replace(FAST, mean_reversion=0.1, long_rate=0.06)
PAPERS_HOLDER = Holder(0.4, 5, 0.2)
POLICY = Policy(term=5, guarantee=0.01, participation=1.0)


@pytest.mark.parametrize("holder", [HOLDING, OPTIMAL])
def test_at_a_constant_rate_the_policy_is_the_fund_and_a_put(holder):
    """QuantLib values the put, on the fund over the guarantee, at the rate less the guarantee."""
    today = ql.Settings.instance().evaluationDate
    days, expiry = ql.Actual365Fixed(), today + 365 * POLICY.term
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(1.0)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.035 - POLICY.guarantee, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.1, days)),
    )
    exercise, engine = ql.EuropeanExercise(expiry), ql.AnalyticEuropeanEngine(process)
    if holder is OPTIMAL:
        exercise, engine = ql.AmericanExercise(today, expiry), ql.QdFpAmericanEngine(process)
    put = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 1.0), exercise)
    put.setPricingEngine(engine)
    constant = replace(FAST, rate_volatility=0.0, long_rate=0.035)
    assert solve(POLICY, constant, holder).value == pytest.approx(1 + put.NPV(), abs=5e-5)


@pytest.mark.parametrize("holder", [HOLDING, PAPERS_HOLDER, OPTIMAL])
def test_the_error_is_of_second_order(holder):
    coarse, middle, fine = (solve(POLICY, SLOW, holder, n).value for n in (1, 2, 4))
    assert np.log2((coarse - middle) / (middle - fine)) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("guarantee", [0.0, 0.035, 0.06])
def test_no_holder_beats_the_optimal_one(guarantee):
    policy = replace(POLICY, guarantee=guarantee)
    best = solve(policy, SLOW, OPTIMAL).value
    for holder in (HOLDING, PAPERS_HOLDER, Holder(0, 10, 3), Holder(0.1, 5, 1, 0.02)):
        assert solve(policy, SLOW, holder).value <= best


def test_without_intensity_the_rational_value_is_the_european():
    idle = solve(POLICY, FAST, Holder(transaction_cost=0.01)).value
    assert idle == pytest.approx(solve(POLICY, FAST, HOLDING).value, abs=1e-13)


def test_keener_holders_approach_the_american_value():
    values = [solve(POLICY, FAST, Holder(rational_intensity=b), 1).value for b in (0, 1, 10, 1000)]
    gaps = solve(POLICY, FAST, OPTIMAL, 1).value - np.array(values)
    assert (np.diff(gaps) < 0).all()
    assert abs(gaps[-1]) < gaps[0] / 200


def test_holders_who_leave_at_once_get_the_premium():
    """The put that is left is worth about 0.4 σ √t at an exponential time t."""
    for intensity in (10, 100):
        value = solve(replace(POLICY, term=1, guarantee=0.035), FAST, Holder(intensity)).value
        assert value - 1 == pytest.approx(0.1 / np.sqrt(8 * intensity), rel=0.05)


def test_nobody_leaves_while_the_rate_is_below_the_guarantee():
    rule = solve(POLICY, replace(SLOW, rate=0.012), OPTIMAL).rule
    assert not rule.worthwhile(2.0, np.linspace(0.5, 2, 30), np.array(0.009)).any()
    assert list(rule.worthwhile(2.0, np.array([0.6, 1.3]), np.array(0.03))) == [True, False]


@pytest.mark.parametrize(
    ("holder", "dates"), [(PAPERS_HOLDER, 4), (Holder(0.05, 5, 1, 0.02), 1), (OPTIMAL, 1)]
)
def test_the_rule_followed_on_paths_gives_the_value(holder, dates):
    policy, economy = replace(POLICY, participation=0.9), replace(SLOW, risk_price=-0.5)
    solution = solve(policy, economy, holder, dates_per_year=dates)
    values = surrender_values(policy, economy, solution.rule, dates, substeps=12 // dates)
    mean, error = mean_and_error(values)
    assert solution.value == pytest.approx(mean, abs=4 * error + 1e-4)
