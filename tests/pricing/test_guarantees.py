import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import alm
from benchmarks.guarantees import lifelib_inputs, lifelib_returns

NO_LAPSES = {"model": "constant", "rate": 0.0}
POLICY = {"age": 60, "duration": 0, "term": 10, "account_value": 100, "guaranteed_amount": 100}


def price(**inputs):
    given = {"model_points": [POLICY], "guarantee": {"on": ["maturity"]}, "lapse": NO_LAPSES}
    given |= {"rate": 0.03} | ({} if "returns" in inputs else {"volatility": 0.2})
    return alm.price("guarantees", **given | inputs)


def put(forward, strike, deviation):
    d = math.log(forward / strike) / deviation + deviation / 2
    return strike * norm.cdf(deviation - d) - forward * norm.cdf(-d)


def test_the_values_that_lifelib_publishes():
    """Its notebook savings_example2, last table, for the premium of 450,000."""
    inputs, returns = lifelib_inputs(), lifelib_returns()
    values = alm.price("guarantees", **inputs, returns=returns).sel(point=3)
    assert values.death_guarantee_by_point == pytest.approx(620_590.818109, rel=1e-9)
    assert values.maturity_guarantee_by_point == pytest.approx(690_709.245393, rel=1e-9)
    assert values.fees_by_point == pytest.approx(2_737_673.803915, rel=1e-9)

    static = inputs | {"lapse": inputs["lapse"] | {"model": "table"}}
    values = alm.price("guarantees", **static, returns=returns).sel(point=3)
    assert values.death_guarantee_by_point == pytest.approx(600_183.568334, rel=1e-9)


def test_a_maturity_guarantee_is_a_put():
    """lifelib's CashValue_ME_EX1 gives this value by Black and Scholes."""
    point = POLICY | {"count": 100, "account_value": 450_000, "guaranteed_amount": 500_000}
    values = price(model_points=[point], rate=math.expm1(0.02), volatility=0.03, paths=100_000)
    assert (
        abs(values.maturity_guarantee - 340_559.42) < 4 * values.maturity_guarantee_error < 15_000
    )


def test_roll_up_participation_and_fee_against_black_and_scholes():
    guarantee = {"on": ["maturity"], "roll_up": 0.02, "participation": 0.8}
    values = price(guarantee=guarantee, fee=0.012, paths=40_000)
    kept, strike = (1 - 0.001) ** 120, 100 * 1.02**10
    forward = 100 * kept * 1.03**10
    floor = put(forward, strike, 0.2 * math.sqrt(10))
    expected = (floor - 0.2 * (floor + forward - strike)) / 1.03**10
    assert abs(values.maturity_guarantee - expected) < 4 * values.maturity_guarantee_error < 0.6
    assert abs(values.fees - 100 * (1 - kept)) < 4 * values.fees_error < 0.1


def test_a_worked_example_of_two_years():
    point = POLICY | {"term": 2, "duration": 1, "premium": 50, "guaranteed_amount": 120}
    values = price(
        model_points=[point | {"term": 3}],
        guarantee={"on": ["death", "maturity", "surrender"], "roll_up": 0.1},
        mortality=[{"age": age, "q": q} for age, q in ((60, 0.1), (61, 0.2), (62, 1))],
        lapse={"model": "constant", "rate": 0.5},
        surrender_penalty=[0.3, 0.2, 0.1],
        premium_charge=0.2,
        fee=0.05,
        expenses={"per_policy": 2},
        returns=[[-0.5, 0.0], [-0.5, 0.0]],
        rate=0.0,
        steps_per_year=1,
    )
    # Accounts: 140 less 7, halved to 66.5; then 106.5 less 5.325. Guarantees: 170, 187; 237, 260.7.
    expected = {
        "surrender_guarantee": 0.5 * (120 - 80) + 0.225 * (187 - 59.85),
        "death_guarantee": 0.05 * (170 - 66.5) + 0.045 * (237 - 101.175),
        "maturity_guarantee": 0.18 * (260.7 - 101.175),
        "fees": 0.5 * 7 + 0.225 * 5.325,
        "charges": 0.5 * (20 + 10) + 0.225 * (6.65 + 10),
        "expenses": 2 * (0.5 + 0.225),
    }
    assert {name: values[name].item() for name in expected} == pytest.approx(expected)
    income = expected["fees"] + expected["charges"]
    assert values.net_value == pytest.approx(2 * income - sum(expected.values()))


def test_errors_are_those_of_the_paths_across_blocks_of_paths_and_points():
    returns = np.random.default_rng(1).normal(0.03, 0.2, (6000, 3)).clip(-0.9)
    terms, strikes = np.arange(21) % 3 + 1, np.linspace(80, 130, 21)
    points = pd.DataFrame(POLICY | {"term": terms, "guaranteed_amount": strikes})
    values = price(model_points=points, returns=returns, steps_per_year=1)
    paid = (strikes - 100 * (1 + returns).cumprod(axis=1)[:, terms - 1]).clip(0) / 1.03**terms
    np.testing.assert_allclose(values.maturity_guarantee_by_point, paid.mean(axis=0))
    errors = paid.std(axis=0, ddof=1) / math.sqrt(6000)
    np.testing.assert_allclose(values.maturity_guarantee_error_by_point, errors)
    assert values.net_value_error == pytest.approx(paid.sum(axis=1).std(ddof=1) / math.sqrt(6000))


def test_the_quick_route_of_moneyness_equals_a_function_of_the_user():
    def own(market, policies):
        factor = 1 + 2 * (policies.account_value / policies.guaranteed_amount - 1)
        return 0.3 * factor.clip(0.5, 1.5)

    model = {"model": "moneyness", "rates": [0.3], "sensitivity": 2, "floor": 0.5, "cap": 1.5}
    quick, slow = (price(lapse=lapse, paths=100).maturity_guarantee for lapse in (model, own))
    assert quick == pytest.approx(slow.item(), rel=1e-12)


def test_the_command_reads_tables_and_draws(command, tmp_path):
    (tmp_path / "points.csv").write_text(
        "id,age,duration,term,account_value,guaranteed_amount\nA,50,4,5,100,110\n"
    )
    (tmp_path / "returns.csv").write_text(
        "path,step,return,deflator\n2,2,0.1,0.8\n1,1,-0.1,0.9\n2,1,0,0.9\n1,2,0,0.7\n"
    )
    (tmp_path / "book.toml").write_text(
        'model_points = { file = "points.csv" }\nreturns = { file = "returns.csv" }\n'
        'rate = 0.02\nsteps_per_year = 2\nguarantee.on = ["maturity"]\n'
        'lapse = { model = "constant", rate = 0 }\n'
    )
    code, out, _ = command("price", "guarantees", "book.toml", "--json", "--plot", "chart.png")
    assert code == 0
    assert json.loads(out)["point"] == ["A"]
    assert json.loads(out)["maturity_guarantee_by_point"] == pytest.approx([0.7 * 20 / 2])
    assert (tmp_path / "chart.png").stat().st_size > 10_000


def test_keys_change_the_example_and_real_world_returns_are_pointed_out():
    values = alm.price("guarantees", returns=np.full((2, 120), 0.01), **{"guarantee.roll_up": 0.2})
    assert values.death_guarantee > 0
    assert "not risk-neutral" in values.notes[-1]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"returns": np.zeros((5, 119))}, "found 5 paths of 119 steps"),
        ({"returns": np.zeros((5, 120)), "paths": 6}, "expected at least 6"),
        ({"returns": np.full((50, 120), np.nan)}, "found returns from nan"),
        ({"returns": np.zeros((5, 120)), "volatility": 0.1}, "either this or returns"),
        ({"returns": [{"path": 1, "step": 2, "return": 0}]}, "expected 1 paths × 2 steps"),
        ({"fund": {"equity": 1}}, "fund: belongs to a line of a projection"),
        ({"fee": 1.5}, "write 0.015"),
        ({"fee_threshold": 0.1}, "reduced_fee: missing"),
        ({"guarantee": {"on": []}}, "found no event"),
        ({"model_points": [{"duration": 0, "term": 5, "account_value": 1}]}, "guaranteed_amount"),
    ],
)
def test_bad_inputs_are_named(inputs, message):
    with pytest.raises(alm.InputError, match=message):
        price(**inputs)


@pytest.mark.parametrize("steps", [1, 2, 12, 365])
@pytest.mark.parametrize("rate", [0.0, 0.002, 0.1, 0.6, 0.999999, 1.0])
def test_any_yearly_lapse_rate_is_spread_exactly_over_the_steps(rate, steps):
    """Without growth or interest, the fees of one year are a geometric sum."""
    lapse, fee = {"model": "constant", "rate": rate}, 0.01 / steps
    inputs = {"model_points": [POLICY | {"term": 1}], "rate": 0.0, "volatility": 0.0, "paths": 2}
    values = price(**inputs, lapse=lapse, fee=0.01, steps_per_year=steps)
    k = np.arange(steps)
    expected = (100 * fee * (1 - fee) ** k * (1 - rate) ** ((k + 1) / steps)).sum()
    assert values.fees == pytest.approx(expected, rel=1e-12, abs=0)
