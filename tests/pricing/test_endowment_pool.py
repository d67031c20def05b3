import json
from pathlib import Path

import numpy as np
import pytest

import alm
from alm.pricing.endowment_pool import EndowmentPool
from alm.studies.tsai import CASES, READINGS

# In thousands: the standard error of 10,000 paths, and for each reading the figure of a separate
# implementation with 2,000,000 paths, which redraws by rejection.
REFERENCE = {
    "none": {
        "mean": (100, 1510, 1485, 2329),
        "sd": (56, 9028, 9471, 10784),
        "var95": (189, 18469, 19034, 23527),
    },
    "model": {
        "mean": (44, 1015, 1057, 1487),
        "sd": (33, 4030, 4241, 5038),
        "var95": (124, 9169, 9578, 12069),
    },
    "truncated": {
        "mean": (75, 2612, 2696, 3469),
        "sd": (61, 6927, 7208, 8585),
        "var95": (224, 17486, 18036, 22378),
    },
    "independent": {
        "mean": (36, 486, 483, 736),
        "sd": (21, 3286, 3470, 3873),
        "var95": (75, 6575, 6825, 8220),
    },
    "model with charge": {"mean": (44, -12, 34, 469)},
    "fitted": {
        "mean": (39, 535, 531, 813),
        "sd": (23, 3577, 3775, 4221),
        "var95": (80, 7174, 7440, 8987),
    },
}
FITTED = {"surrenders": "independent", "independent_mean": 0.073}


def price(**inputs):
    return {k: v.item() for k, v in alm.price("endowment-pool", **inputs).items() if v.ndim == 0}


def test_premium_and_reserves():
    premium, reserves = EndowmentPool().tariff
    assert premium == pytest.approx(27.133035, abs=1e-6)
    np.testing.assert_allclose(
        reserves[[0, 9, 18, 19]], [27.0779, 356.5233, 916.2632, 1000], atol=1e-4
    )


@pytest.mark.parametrize("case", REFERENCE)
@pytest.mark.parametrize("reading", READINGS)
def test_each_reading_agrees_with_a_separate_implementation(reading, case):
    paths = 50_000
    found = price(**READINGS[reading], **CASES.get(case, FITTED), paths=paths)
    for name, (error, *figures) in REFERENCE[case].items():
        allowed = 4 * error * (10_000 / paths + 0.005) ** 0.5 * (1.4 if reading == "clamp" else 1)
        wanted = figures[list(READINGS).index(reading)]
        assert found[name] / 1000 == pytest.approx(wanted, abs=allowed)


@pytest.mark.parametrize(
    ("surrenders", "sd", "var95"), [("none", 30_155, 49_800), ("independent", 25_800, 42_700)]
)
def test_at_the_credit_rate_only_the_draws_are_left(surrenders, sd, var95):
    found = price(rate_volatility=0, surrenders=surrenders, paths=10_000)
    assert found["mean"] == pytest.approx(0, abs=1200)
    assert found["sd"] == pytest.approx(sd, abs=900)
    assert found["var95"] == pytest.approx(var95, abs=2600)


@pytest.mark.parametrize(
    ("rate", "charge", "reserve"),
    [(0.06, False, 0), (0.06, True, -1_109_131), (0.04, False, 3_528_837)],
)
def test_without_any_risk_the_reserve_is_one_number(rate, charge, reserve):
    fixed = {"rate_volatility": 0, "surrenders": "independent", "independent_sd": 0, "paths": 2}
    found = price(**fixed, decrements="expected", initial_rate=rate, surrender_charge=charge)
    assert (found["mean"], found["sd"]) == pytest.approx((reserve, 0), abs=1)


def test_a_shorter_run_is_the_start_of_a_longer_one():
    short, long, other = (
        EndowmentPool(paths=paths, seed=seed).simulate()[0]
        for paths, seed in ((9, 1), (6000, 1), (9, 2))
    )
    np.testing.assert_array_equal(short, long[:9])
    assert (len(long), (short != other).all()) == (6000, True)


def test_the_command_draws_the_histogram_and_owns_up_to_its_defaults(command):
    _, output, _ = command("price", "endowment-pool", "--paths", 500, "--plot", "pool.png")
    assert "reconstruction" in output
    assert Path("pool.png").stat().st_size > 10_000
    content = json.loads(command("price", "endowment-pool", "--paths", 500, "--json")[1])
    assert content["mean"] < content["var95"]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"age": 90}, "mortality ends at age 99"),
        ({"initial_rate": 6}, "write 0.06"),
        ({"rate_momentum": 1.6}, "never die down"),
        ({"lapse": {"maturity": 10}}, "only a one-year rate"),
        ({"sex": "female"}, "has no effect"),
    ],
)
def test_bad_inputs_are_named(inputs, message):
    with pytest.raises(alm.InputError, match=message):
        price(**inputs)
