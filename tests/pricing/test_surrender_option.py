"""Expected values are from a separate program that solves De Giovanni's equations."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import alm
from alm.pricing.surrender_option import SurrenderOption

KINDS = ("european", "rational", "american")
SLOW = {"mean_reversion": 0.1, "long_rate": 0.06}
KEEN = {"term": 10, "guarantee": 0.01, "irrational_intensity": 0.05, "rational_intensity": 1}


@pytest.mark.parametrize(
    ("inputs", "elasticities"),
    [
        ({"term": 1}, (0.373, 0.312, 0.322)),
        ({"term": 5}, (0.700, 0.462, 0.658)),
        ({"term": 20}, (0.542, 0.463, 0.706)),
        ({"term": 1} | SLOW, (0.477, 0.393, 0.411)),
        ({"term": 5} | SLOW, (1.805, 0.845, 1.403)),
        ({"term": 20} | SLOW, (2.019, 0.881, 2.264)),
    ],
)
def test_elasticities(inputs, elasticities):
    results = alm.price("surrender-option", **inputs)
    found = [results[f"{kind}_elasticity"].item() for kind in KINDS]
    assert found == pytest.approx(elasticities, abs=0.01)


@pytest.mark.parametrize(
    ("cost", "value"),
    [
        (0, 104.171),
        (0.01, 104.101),
        (0.02, 103.918),
        (0.05, 103.165),
        (0.1, 102.398),
        (0.2, 102.149),
    ],
)
def test_transaction_costs(cost, value):
    refined, _ = SurrenderOption(**KEEN, transaction_cost=cost).rational()
    assert refined.figures["value"] == pytest.approx(value, abs=0.02)


def test_a_pool_is_the_mean_of_its_members_not_its_mean_member():
    """At the mean cost of 0.05 the value would be 103.165."""
    pool = alm.price("surrender-option", **KEEN, transaction_cost_beta=[2, 38])
    assert pool.rational.item() == pytest.approx(103.288, abs=0.02)


@pytest.mark.parametrize("rate", [0.001, 0.08, 0.15])
def test_a_certain_rate_far_from_its_mean_gives_black_and_scholes(rate):
    """Today's rate then lies beside an edge of the grid, whose error no diffusion damps."""
    inputs = {"term": 30, "guarantee": 0.04, "volatility": 0.2, "long_rate": 0.02}
    contract = SurrenderOption(**inputs, rate=rate, mean_reversion=0.3, rate_volatility=0)
    excess, spread = 30 * (0.02 - 0.04) + (rate - 0.02) * (1 - np.exp(-9)) / 0.3, 0.2 * np.sqrt(30)
    d1 = excess / spread + spread / 2
    expected = 100 * (norm.cdf(d1) + np.exp(-excess) * norm.cdf(spread - d1))
    assert contract.european()[0].figures["value"] == pytest.approx(expected, rel=1e-4)


def test_the_command_gives_the_three_values_and_a_chart(command):
    inputs = ("--set", "term=2", "--set", "guarantee=0.01")
    code, output, _ = command("price", "surrender-option", *inputs, "--json", "--plot", "a.png")
    values = [json.loads(output)[kind] for kind in KINDS]
    assert (code, Path("a.png").read_bytes()[1:4]) == (0, b"PNG")
    assert values == pytest.approx([103.056, 102.726, 103.751], abs=0.02)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"rate": -0.01}, "rate: found -0.01"),
        ({"guarantee": 3.5}, "write 0.035"),
        ({"transaction_cost_beta": [2]}, "expected two numbers"),
        ({"transaction_cost_beta": [2, 38], "transaction_cost": 0.1}, "either this or"),
    ],
)
def test_bad_inputs_are_named(inputs, message):
    with pytest.raises(alm.InputError, match=message):
        alm.price("surrender-option", **inputs)


@pytest.mark.slow
def test_a_rate_that_explodes_gets_a_message_and_no_number():
    explosive = {"rate_volatility": 0.25, "mean_reversion": 0, "risk_price": -1, "correlation": -1}
    contract = {"term": 30, "guarantee": 0.1, "participation": 0, "volatility": 0.01}
    with pytest.raises(alm.InputError, match="cannot resolve the European contract"):
        alm.price("surrender-option", **explosive, **contract)
