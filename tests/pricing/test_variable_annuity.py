import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import alm
from alm.pricing.break_even import root_near, smallest_root
from alm.pricing.variable_annuity import VariableAnnuity


def spitzer(terms):
    sums = [1.0]
    for n in range(1, len(terms) + 1):
        sums.append(terms[:n] @ sums[::-1] / n)
    return np.array(sums)


def exact(contract, fee):
    """Benefits, expenses and lapses where each new anniversary high resets the guarantee."""
    c, dying = contract, contract.annuity.death_rates
    alive, years = np.cumprod([1, *(1 - dying)]), np.arange(1, len(dying) + 1)
    spread = c.volatility * np.sqrt(years)
    d1 = (c.rate - fee) * years / spread + spread / 2
    floored = np.exp(-fee * years) * norm.cdf(d1) + np.exp(-c.rate * years) * norm.cdf(spread - d1)
    benefits = alive[:-1] * dying @ spitzer(floored)[1:] + alive[-1] * np.exp(-fee * years[-1])
    buying = years == 1 if c.ratchet else spitzer(norm.cdf(d1))[:-1]
    rates = c.recurring_expense + c.initial_expense * buying
    expenses = alive[:-1] * np.exp(-fee * (years - 1)) @ rates
    highs = spitzer(norm.cdf(d1 - spread + c.sharpe_ratio * np.sqrt(years)))
    return benefits, expenses, 0 if c.ratchet else alive[1:-1] @ highs[1:-1]


@pytest.mark.parametrize(
    "inputs",
    [
        {},
        {"ratchet": True},
        {"age": 79},
        {"age": 35, "volatility": 0.3, "rate": 0.01},
        {"age": 70, "maturity_age": 95, "volatility": 0.05, "rate": 0.06},
    ],
    ids=str,
)
def test_against_spitzers_identity(inputs):
    contract = VariableAnnuity(premium=1, **inputs)
    fee = brentq(lambda fee: 1 - sum(exact(contract, fee)[:2]), 0, 0.2)
    results = contract.value()
    assert results.fee_total.item() == pytest.approx(fee, abs=1e-6)
    found = [results[name].item() for name in ("benefits", "expenses", "lapses")]
    assert found == pytest.approx(exact(contract, fee), rel=1e-4)


def test_the_command_gives_the_fee_its_parts_and_a_chart(command):
    code, output, _ = command("price", "variable-annuity", "--json", "--plot", "a.png")
    results = json.loads(output)
    fees = [1e4 * results[f"fee_{part}"] for part in ("base", "guarantee", "reentry", "total")]
    assert (code, Path("a.png").read_bytes()[1:4]) == (0, b"PNG")
    assert fees == pytest.approx([73.68, 16.57, 238.55, 328.80], abs=0.02)
    assert results["benefits"] + results["expenses"] == pytest.approx(100_000, abs=0.1)
    assert results["lapse_probability"][::23] == pytest.approx([0.552, 0.163], abs=0.001)


def test_a_given_fee_shows_the_loss_from_ignoring_lapses(tmp_path):
    results = alm.price("variable-annuity", fee=0.009025, plot=tmp_path / "a.svg")
    assert results.net_value.item() == pytest.approx(-52_714, abs=10)


def test_a_reentry_without_expense_costs_as_much_as_a_ratchet():
    results = alm.price("variable-annuity", reentry_expense=0)
    assert 1e4 * results.fee_reentry.item() == pytest.approx(33.25, abs=0.02)
    assert 1e4 * results.fee_total.item() == pytest.approx(123.50, abs=0.02)


def test_logarithmic_utility_decides_like_its_neighbours():
    inputs = {"objective": "utility", "age": 68, "surrender_years": 3}
    below, at, above = (
        alm.price("variable-annuity", **inputs, risk_aversion=aversion).fee_total.item()
        for aversion in (0.95, 1, 1.05)
    )
    assert at == pytest.approx((below + above) / 2, abs=1e-5)


def test_a_table_of_ones_own_is_found_beside_the_file(tmp_path):
    """Nobody dies before maturity, so the fee only has to earn back 7% in ten years."""
    table = pd.DataFrame({"age": range(50, 71), "q": [0.0] * 20 + [1.0]})
    table.to_csv(tmp_path / "q.csv", index=False)
    lines = 'maturity_age = 65\nrecurring_expense = 0\nmortality = { file = "q.csv" }'
    (tmp_path / "contract.toml").write_text(lines)
    results = alm.price("variable-annuity", tmp_path / "contract.toml")
    assert results.fee_total.item() == pytest.approx(-np.log(0.93) / 10, abs=1e-6)


def test_the_smallest_of_several_roots_is_taken():
    def net_value(fee):
        return (fee - 0.01425) * (fee - 0.0167) * (fee - 0.0617) * 1e6

    for start in (0.007, 0.015):
        assert smallest_root(net_value, start, 0.0005, "", 1e-10) == pytest.approx(0.01425)


def test_a_root_that_a_finer_grid_loses_is_refused():
    with pytest.raises(alm.InputError, match="barely reaches zero"):
        root_near(lambda fee: -1e-6 - (fee - 0.02) ** 2, 0.02, "", 1e-10)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"roll_up": 0.15}, "no break-even fee without lapses up to 20%"),
        ({"age": 79, "surrender_years": 15}, "without any fee the insurer gains"),
        ({"age": 30, "rate": 0.1, "fee_threshold": 0.5}, "loss jumps to a gain"),
        ({"volatility": 0.9}, "cannot resolve a volatility of 0.9 over 25 years"),
        ({"objective": "utility", "risk_aversion": 10}, "cannot resolve a risk aversion of 10"),
        ({"age": 80}, "expected less than maturity_age"),
        ({"income_tax": 0.2}, "income_tax: has no effect"),
        ({"sex": "female"}, "sex: has no effect"),
        ({"objective": "utility", "search_cost": 0.01}, "search_cost: is not defined"),
    ],
)
def test_inputs_without_an_answer_get_a_message(inputs, message):
    with pytest.raises(alm.InputError, match=message):
        alm.price("variable-annuity", **inputs)
