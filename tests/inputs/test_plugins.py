"""Lapse and rate models from outside the package."""

from dataclasses import dataclass

import numpy as np
import pytest

import alm
from alm.inputs import plugins
from tests.reading import LOW, faults, metric, one_path

BY_MODEL = {"lines.savings.expected_lapses": "model"}
PLUGIN = """
import alm

@alm.lapse_model("flat")
def flat(market, policies, *, level: float = 0.05):
    return level
"""


def test_a_function_gives_what_the_built_in_model_gives():
    own = alm.project(LOW, paths=5, years=3, lapse=lambda market, policies: 0.0286)
    np.testing.assert_array_equal(
        own.cube, alm.project(LOW, paths=5, years=3, lapse="constant").cube
    )


def test_a_registered_class_takes_its_parameters_from_the_assumptions():
    @alm.lapse_model("scaled")
    @dataclass
    class Scaled:
        level: float

        def __call__(self, market, policies):
            return 2 * self.level

    assert one_path(LOW, 1, lapse={"model": "scaled", "level": 0.04})["lapse_rate"][
        1
    ] == pytest.approx(0.08)
    message = faults(LOW, lapse={"model": "scaled", "levle": 0.04})
    assert "levle: unknown key; did you mean 'level'?" in message
    assert "level: missing" in message


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(alm.InputError, match="built-in lapse model"):
        alm.lapse_model("constant")


def test_a_rate_model_keeps_its_memory_and_gets_as_many_shocks_as_it_asks_for():
    def walk(year, maturities, shocks, memory):
        memory["level"] = memory.get("level", 0.02) + 0.003 * shocks[0] + 0.004 * shocks[1]
        return memory["level"]

    walk.factors = 2
    yields = metric(alm.project(LOW, paths=2000, years=4, rates=walk), "yield_10y")
    assert yields[:, 4].std() == pytest.approx(0.005 * 4**0.5, rel=4 / 4000**0.5)


class Wandering:
    def advance(self, market, memory, shocks):
        return {"years": memory.get("years", 0) + 1, "noise": shocks[0]}

    def __call__(self, market, policies):
        return 0.01 * policies.memory["years"] + 0.05 + 0.005 * policies.memory["noise"]


def test_a_lapse_models_memory_moves_once_a_year_on_a_stream_of_its_own():
    run = alm.project(LOW, paths=2000, years=3, lapse=Wandering(), overrides=BY_MODEL)
    rates = metric(run, "lapse_rate")
    np.testing.assert_allclose(
        rates[:, 1:].mean(axis=0), [0.06, 0.07, 0.08], atol=4 * 0.005 / 2000**0.5
    )
    assert rates[:, 3].std() == pytest.approx(0.005, rel=0.07)
    base = alm.project(LOW, paths=2000, years=3)
    np.testing.assert_array_equal(metric(run, "yield_10y"), metric(base, "yield_10y"))


def test_the_best_estimate_follows_the_expected_rates():
    class AllLeaveNextYear:
        def __call__(self, market, policies):
            return 0.0

        def expected(self, market, policies, years):
            return (np.arange(years) == 1)[:, None, None] * 1.0

    overrides = BY_MODEL | {
        "lines.savings.cohorts.guarantees": [0.1],
        "lines.savings.surrender_penalty": 0.2,
    }
    opening = one_path(LOW, 0, lapse=AllLeaveNextYear(), rates=lambda *_: 0.03, overrides=overrides)
    assert opening["best_estimate"][0] == pytest.approx(0.8 * 1.1**2 / 1.03)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda m, p: np.nan, "of line 'savings', for year 1, returned NaN"),
        (lambda m, p: np.nan if m.year == 2 else 0.1, "for year 3, returned NaN"),
        (lambda m, p: np.zeros(29), r"returned shape \(29,\), expected .* \(point, path\)"),
        (lambda m, p: p.count.T * 0, "returned shape"),
        (lambda m, p: 2.86, "2.86% is meant, write 0.0286"),
        (lambda m, p: -0.1, "out of range"),
        (lambda m, p: None, "returned nothing"),
        (lambda m, p: m.spread("BB"), "unknown spread 'BB'; did you mean 'BBB'"),
    ],
)
def test_a_bad_lapse_model_is_named(model, message):
    with pytest.raises(alm.InputError, match=message):
        alm.project(LOW, paths=2, years=3, lapse=model)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda *_: np.inf, "out of range"),
        (lambda year, maturities, *_: maturities[:, 0] / 1000, r"returned shape \(30,\)"),
        (lambda *_: 3.0, "3% is meant"),
    ],
)
def test_a_bad_rate_model_is_named(model, message):
    with pytest.raises(alm.InputError, match=f"the rate model .* in year 0, .*{message}"):
        alm.project(LOW, paths=2, years=3, rates=model)


@pytest.mark.parametrize(
    "array", [lambda m, p: p.guarantee, lambda m, p: m.zero_rate(1), lambda m, p: m.curve]
)
def test_a_model_cannot_change_the_state(array):
    with pytest.raises(ValueError, match="read-only"):
        alm.project(LOW, paths=2, years=1, lapse=lambda m, p: array(m, p).fill(0))


def test_a_replay_needs_the_same_plug_in(command, tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    size = ("--paths", 3, "--years", 2)
    assert (
        command("run", LOW, *size, "--plugin", "mine.py", "--lapse", "flat", "--out", "a")[0] == 0
    )
    assert command("run", "a", "--plugin", "mine.py", "--out", "b")[0] == 0

    (tmp_path / "mine.py").write_text(PLUGIN.replace("return level", "return 2 * level"))
    code, _, errors = command("run", "a", "--plugin", "mine.py")
    assert (code, "the code of the model 'flat' has changed" in errors) == (2, True)

    del alm.lapse.LAPSE_MODELS.classes["flat"]
    code, _, errors = command("run", "a")
    assert (code, "unknown lapse model 'flat'" in errors) == (2, True)


def test_a_replay_asks_for_a_python_argument_again(tmp_path):
    def mine(market, policies):
        return 0.04

    first = alm.project(LOW, paths=2, years=1, lapse=mine, out=tmp_path / "run")
    assert "'mine' was a Python argument" in faults(tmp_path / "run")
    np.testing.assert_array_equal(alm.project(tmp_path / "run", lapse=mine).cube, first.cube)


def test_an_installed_package_brings_models_through_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "house_models.py").write_text(PLUGIN)
    (info := tmp_path / "house-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: house\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[alm.plugins]\nhouse = house_models\n")
    monkeypatch.syspath_prepend(tmp_path)
    plugins.load_entry_points.cache_clear()
    assert one_path(LOW, 1, lapse="flat")["lapse_rate"][1] == pytest.approx(0.05)
