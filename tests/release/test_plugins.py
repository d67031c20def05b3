"""Models as users have written them against docs/guides/own-models.md. Each must have its effect.

Their parameters have names of their own, since the engine passes arguments by position.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import alm
from tests.release.surface import COMPANY, FAST

BY_MODEL = {"lines.savings.expected_lapses": "model"}
OPTION_VALUES = {"valuation.mean_reversion": 0.05, "valuation.rate_volatility": 0.006}
HOUSE = """
import alm

@alm.lapse_model("house")
def house(m, p, *, level: float = 0.5):
    return level
"""


def projected(*, overrides=None, **models):
    return alm.project(COMPANY, overrides=FAST | (overrides or {}), progress=False, **models).cube


def best_estimate(model):
    keys = FAST | BY_MODEL | {"lines.savings.lapse": model}
    return alm.value(COMPANY, overrides=keys, progress=False)["best_estimate"]


def constant(rate):
    return {"model": "constant", "rate": rate}


@pytest.mark.parametrize("shape", [lambda count: 0.07, lambda count: np.full(count.shape, 0.07)])
def test_a_function_gives_lapse_rates_as_a_number_or_by_point_and_path(shape):
    own = projected(lapse=lambda m, p: shape(p.count))
    np.testing.assert_allclose(own, projected(lapse=constant(0.07)), rtol=1e-9, atol=1e-5)


def test_a_lapse_model_sees_the_market_and_the_policies():
    seen = {}

    def watch(m, p):
        seen.setdefault(m.year, (m.zero_rate(10), m.past(1).zero_rate(10), m.index("equity")))
        seen.setdefault("spread", m.spread("corporate"))
        seen.setdefault("policies", {name: np.array(p[name]) for name in p})
        assert m.rate_shocks.ndim == 2
        assert not p.count.flags.writeable
        return 0.03

    cube = projected(overrides={"lines.savings.lapse": watch})
    assert seen[0][2] == pytest.approx(1)
    assert seen["spread"] == pytest.approx(0.009)
    assert seen[1][0][:4] == pytest.approx(cube.sel(metric="yield_10y", year=1).values)
    assert seen[1][1] == pytest.approx(seen[0][0][0])
    table = {
        "count": [2000, 3000],
        "age": [58, 42],
        "duration": [20, 8],
        "remaining_term": [5, 17],
        "premium": [1000, 1200],
        "account_value": [27000, 9800],
        "guarantee": [0.0275, 0.009],
    }
    for name, values in table.items():
        assert sorted(seen["policies"][name][:, 0]) == pytest.approx(sorted(values)), name


def test_advance_gets_its_shocks_and_keeps_a_memory():
    calls = {}

    class Rising:
        factors = 2

        def advance(self, m, kept, normals):
            calls.setdefault(m.year, (dict(kept), normals))
            return {"level": kept.get("level", 0.0) + np.full(normals.shape[1], 0.02)}

        def __call__(self, m, p):
            return p.memory["level"]

    own = projected(lapse=Rising())
    np.testing.assert_allclose(own, projected(lapse=lambda m, p: 0.02 * (m.year + 1)), atol=1e-5)
    assert (calls[0][0], calls[0][1].any()) == ({}, False)
    assert len(calls[1][1]) == 2
    assert calls[1][1].std() == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    "form",
    [
        lambda ones: 0.1 * ones,
        lambda ones: (0.1 * ones,),
        lambda ones: (0.04 * ones, 0.06 * ones),
        lambda ones: (0.04 * ones, 0.02 * ones, np.full((1, 1), 3.0)),
    ],
    ids=["array", "base", "base and weight", "base, weight and excess"],
)
def test_expected_gives_the_rates_of_the_best_estimate(form):
    class Foreseeing:
        def __call__(self, m, p):
            return 0.01

        def expected(self, m, p, horizon):
            return form(np.ones((horizon, 1, 1)))

    held = best_estimate(lambda m, p: 0.1)
    assert best_estimate(Foreseeing()) == pytest.approx(held, rel=1e-9)
    assert best_estimate(lambda m, p: 0.01) != pytest.approx(held, rel=1e-4)


def test_a_rate_model_gives_the_curve_and_moves_spreads():
    normals, spreads = {}, {}

    class Stepping:
        factors = 3

        def __call__(self, when, terms, shocks, kept):
            normals[when] = shocks
            kept["level"] = kept.get("level", 0.01) + np.full(shocks.shape[1], 0.005)
            return kept["level"] + 0.001 * np.minimum(terms, 10)

        def spread_changes(self, kept):
            return {"corporate": kept["level"] - 0.015}

    def watch(m, p):
        spreads[m.year] = m.spread("corporate")
        return 0.03

    alm.rate_model("stepping")(Stepping)
    keys = OPTION_VALUES | {"market.spreads.corporate.volatility": 0.0}
    cube = projected(rates="stepping", lapse=watch, overrides=keys)
    assert cube.sel(metric="yield_10y", path=0)[1:].values == pytest.approx([0.03, 0.035])
    assert (normals[0].any(), normals[1].all(), len(normals[1])) == (False, True, 3)
    assert spreads[1] == pytest.approx(0.009 + 0.005)


def test_a_function_is_a_rate_model():
    def rising(when, terms, shocks, kept):
        return 0.02 + 0.01 * when + 0 * terms

    cube = projected(rates=rising, overrides=OPTION_VALUES)
    assert cube.sel(metric="yield_10y", year=2).values == pytest.approx(0.04)


def test_the_parameters_of_a_named_class_are_validated_keys():
    @alm.lapse_model("own")
    class Own:
        def __init__(self, level: float = 0.5):
            self.level = level

        def __call__(self, m, p):
            return self.level

    own = best_estimate({"model": "own", "level": 0.1})
    assert own == pytest.approx(best_estimate(constant(0.1)), rel=1e-9)
    with pytest.raises(alm.InputError, match="level"):
        best_estimate({"model": "own", "level": "high"})


def test_a_plug_in_file_names_a_function_with_its_keys(command):
    Path("house.py").write_text(HOUSE)
    options = ("--plugin", "house.py", "--lapse", "house", "--set", "valuation.method=fast")
    key = "lines.savings.lapse.level"
    assert command("check", COMPANY, *options, "--set", f"{key}=0.1")[0] == 0
    assert command("check", COMPANY, *options, "--set", f"{key}=high")[0] == 2


def test_an_installed_package_registers_its_models_by_an_entry_point(tmp_path):
    (tmp_path / "house.py").write_text(HOUSE)
    (package := tmp_path / "house-1.0.dist-info").mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: house\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[alm.plugins]\nhouse = house\n")
    path = os.pathsep.join([str(tmp_path), str(Path(alm.__file__).parents[1])])
    script = "import sys, alm; alm.load(sys.argv[1], lapse='house')"
    environment = os.environ | {"PYTHONPATH": path}
    subprocess.run([sys.executable, "-c", script, COMPANY], env=environment, check=True)
