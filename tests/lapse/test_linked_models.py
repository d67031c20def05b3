"""Each solver's rule, followed through the unit-linked product, gives the solver's value."""

import math

import numpy as np
import pandas as pd
import pytest

import alm
from alm.lapse.solvers.surrender import solve
from alm.pricing.surrender_option import SurrenderOption

PREMIUM = 100_000


def annuity(fee, **terms):
    """Moenig and Zhu's base case as a unit-linked line."""
    point = {"age": 55, "duration": 0, "term": 25, "premium_type": "single", "premium": PREMIUM}
    return {
        "model_points": [point | {"account_value": 0, "guaranteed_amount": 0}],
        "guarantee": {"on": ["death"]} | terms.pop("guarantee", {}),
        "fee": -math.expm1(-fee),
        "commission": {"initial": 0.07},
        "account_commission": 0.004,
        "mortality": "iam-2012-basic-male",
        "lapse": "lapse_and_reentry",
    } | terms


def simulated(line, paths=40_000, **inputs):
    market = {"rate": math.expm1(0.03), "volatility": 0.2, "steps_per_year": 1, "paths": paths}
    return alm.price("guarantees", **market | line | inputs)


SCHEDULE = {"surrender_penalty": [k / 100 for k in range(7, -1, -1)], "penalty_at_maturity": True}


@pytest.mark.parametrize(
    ("solver", "terms"),
    [
        ({}, {}),
        ({"surrender_years": 7}, SCHEDULE),
        ({"search_cost": 0.01}, {"lapse": {"model": "lapse_and_reentry", "search_cost": 0.01}}),
        ({"roll_up": 0.02}, {"guarantee": {"roll_up": 0.02}}),
        ({"ratchet": True}, {"guarantee": {"ratchet": True}}),
        ({"earnings_share": 1.0}, {"guarantee": {"earnings_share": 1.0}}),
        ({"fee_threshold": 0.2}, {"fee_threshold": 0.2}),
    ],
)
def test_reentry_breaks_even_at_the_solvers_fee(solver, terms):
    # Without a risk premium the solver counts lapses under the measure that is simulated.
    solved = alm.price("variable-annuity", sharpe_ratio=0.0, **solver)
    if "fee_threshold" in terms:
        terms = terms | {"reduced_fee": -math.expm1(-solved.fee_base.item())}
    found = simulated(annuity(solved.fee_total.item(), **terms))
    grid_error = 30
    assert abs(found.net_value) < 4 * found.net_value_error + grid_error < 500
    assert abs(found.expenses - solved.expenses) < 4 * found.expenses_error + grid_error
    assert abs(found.reentries - solved.lapses) < 4 * found.reentries_error + 0.01


def test_holders_reenter_only_on_anniversaries_whatever_the_step():
    yearly, monthly = (simulated(annuity(0.0), 5000, steps_per_year=n) for n in (1, 12))
    assert abs(yearly.reentries - monthly.reentries) < 6 * yearly.reentries_error < 0.5


def de_giovanni_paths(option, dates, paths=10_000, substeps=6):
    e, random, step = option.economy, np.random.default_rng(1), 1 / (dates * substeps)
    rate, deflator, steps = np.full(paths, e.rate), np.ones(paths), []
    for date in range(1, round(option.term * dates) + 1):
        interest = noise = 0.0
        for _ in range(substeps):
            first, second = random.standard_normal((2, paths)) * math.sqrt(step)
            shock = e.correlation * first + math.sqrt(1 - e.correlation**2) * second
            pull = e.mean_reversion * (e.long_rate - rate) * step
            new = rate * np.exp(e.rate_volatility * shock - e.rate_volatility**2 * step / 2) + pull
            interest, rate = interest + (rate + new) / 2 * step, new
            noise = noise + e.volatility * first - e.volatility**2 * step / 2
        deflator = deflator * np.exp(-interest)
        columns = {"path": range(paths), "step": date, "return": np.expm1(interest + noise)}
        steps.append(pd.DataFrame(columns | {"deflator": deflator, "short_rate": np.expm1(rate)}))
    return pd.concat(steps, ignore_index=True)


@pytest.mark.parametrize(
    ("dates", "holder"),
    [
        (1, {}),
        (4, {"irrational_intensity": 0.05, "rational_intensity": 1.0, "transaction_cost": 0.02}),
        (4, {"irrational_intensity": 0.0, "rational_intensity": 1000.0}),
    ],
)
def test_rational_lapses_cost_what_the_solver_says(dates, holder):
    option = SurrenderOption(term=8, guarantee=0.01, participation=0.95, **holder)
    who = option.holder(option.transaction_cost)
    coarse, fine = (100 * solve(option.policy, option.economy, who, n, dates).value for n in (2, 4))
    found = alm.price(
        "guarantees",
        model_points=[{"duration": 0, "term": 8, "account_value": 100, "guaranteed_amount": 100}],
        guarantee={
            "on": ["surrender", "maturity"],
            "roll_up": math.expm1(0.01),
            "participation": 0.95,
        },
        lapse={"model": "rational_expectation"} | holder,
        rate=math.expm1(option.rate),
        returns=de_giovanni_paths(option, dates),
        steps_per_year=dates,
    )
    tolerance = 4 * found.net_value_error + abs(fine - coarse)
    assert abs(100 - found.net_value - fine) < tolerance < 0.3


@pytest.mark.parametrize("model", ["moneyness", "rational_expectation", "lapse_and_reentry"])
def test_other_products_are_refused_by_name(model):
    with pytest.raises(
        alm.InputError, match=rf"savings.lapse \({model}\): suits only .*unit_linked"
    ):
        alm.project("german-2015-low-rates", lapse=model, paths=1, years=1)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"guarantee": {"on": ["maturity"]}}, "not on death alone"),
        ({"surrender_penalty": [0.02, 0.01, 0]}, "without penalty_at_maturity"),
        (
            {"lapse": "rational_expectation"},
            r"(?s)both surrender and maturity.*does not suit a fee",
        ),
        (
            {"model_points": [annuity(0)["model_points"][0] | {"premium_type": "regular"}]},
            r"\(lapse_and_reentry\): does not suit regular premiums",
        ),
    ],
)
def test_unsuitable_terms_are_refused_by_name(terms, message):
    with pytest.raises(alm.InputError, match=message):
        simulated(annuity(0.01, **terms))
