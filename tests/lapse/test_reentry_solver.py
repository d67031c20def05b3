from dataclasses import replace

import numpy as np
import pytest

from alm.lapse.solvers.reentry import (
    Annuity,
    Fees,
    UtilityMaximiser,
    ValueMaximiser,
    insurer_costs,
    lapse_probabilities,
    solve,
)
from tests.lapse.simulations import annuity_outcomes, mean_and_error

PLAIN = Annuity(0.01 * 1.1 ** np.arange(15), rate=0.03, volatility=0.2, expected_return=0.08)
FEES = Fees(0.015, 0.012)
VALUE, UTILITY = ValueMaximiser(), UtilityMaximiser(1.0, 3.0, 0.08, 1.0, 0.3)
SCHEDULE = {"charges": (0.03, 0.02, 0.01)}
EARNINGS = {"earnings_share": 0.8, "earnings_cap": 0.5}
CASES = {
    "search cost": ({}, ValueMaximiser(0.005)),
    "schedule and roll-up": (SCHEDULE | {"roll_up": 0.02}, VALUE),
    "ratchet and earnings": ({"ratchet": True} | EARNINGS | SCHEDULE, VALUE),
    "threshold": ({"fee_threshold": 0.2}, VALUE),
    "utility": (SCHEDULE | {"roll_up": 0.02, "fee_threshold": 0.1} | EARNINGS, UTILITY),
}


@pytest.mark.parametrize(("features", "holder"), CASES.values(), ids=CASES)
def test_the_rule_followed_on_paths_gives_the_costs_and_lapses(features, holder):
    annuity = replace(PLAIN, **features)
    rule = solve(annuity, FEES, holder, 12).rule
    *costs, _ = annuity_outcomes(annuity, FEES, rule, annuity.rate, 40_000)
    *_, lapses = annuity_outcomes(annuity, FEES, rule, annuity.expected_return, 40_000)
    solved = *insurer_costs(rule), lapse_probabilities(rule) @ annuity.survival[1:-1]
    assert annuity.ratchet or solved[-1] > 0.1
    for value, samples in zip(solved, (*costs, lapses), strict=True):
        mean, error = mean_and_error(samples)
        assert value == pytest.approx(mean, abs=4 * error + 1e-4)


@pytest.mark.parametrize("features", [{}, SCHEDULE, {"ratchet": True}, {"fee_threshold": 0.2}])
def test_backward_and_forward_passes_agree(features):
    """Without a search cost, the holder's value is the insurer's cost of benefits."""
    solution = solve(replace(PLAIN, **features), FEES, VALUE)
    assert solution.value == pytest.approx(insurer_costs(solution.rule).benefits, abs=1e-5)


@pytest.mark.parametrize("features", [{}, {"roll_up": 0.02}, {"ratchet": True}])
def test_the_error_is_of_second_order(features):
    rules = (solve(replace(PLAIN, **features), FEES, VALUE, n).rule for n in (20, 40, 80))
    costs = np.array([insurer_costs(rule) for rule in rules]) @ [1, 0.004, 0.07]
    assert np.log2((costs[0] - costs[1]) / (costs[1] - costs[2])) == pytest.approx(2, abs=0.15)


def test_a_free_reentry_is_taken_whenever_the_account_is_above_the_guarantee():
    rule = solve(PLAIN, FEES, VALUE).rule
    accounts = np.array([0.5, 1.0, 1.001, 3.0, 1e6])
    assert list(rule.lapses(3, 2, accounts, np.ones(5))) == [False, False, True, True, True]
    assert not rule.lapses(PLAIN.term, 2, accounts, np.ones(5)).any()


def test_an_immortal_holder_is_indifferent_and_stays():
    rule = solve(replace(PLAIN, death_rates=np.zeros(15)), FEES, VALUE).rule
    assert not lapse_probabilities(rule).any()


@pytest.mark.parametrize("risk_aversion", [0.5, 1.0, 4.0])
def test_the_utility_of_an_untaxed_account_is_lognormal(risk_aversion):
    annuity = replace(PLAIN, death_rates=np.zeros(15))
    holder = UtilityMaximiser(50.0, risk_aversion, 0.08, 1.0, 0.0)
    mean, variance, power = np.log(50) + 15 * (0.08 - 0.02), 15 * 0.04, 1 - risk_aversion
    utility = np.exp(power * mean + power**2 * variance / 2) / power if power else mean
    expected = pytest.approx(np.exp(-0.08 * 15) * utility, rel=1e-5)
    assert solve(annuity, Fees(0, 0), holder, 4, lapsing=False).value == expected
    assert holder.of_benchmark(annuity, gains_tax=0) == expected
