"""Reverse stresses, run forward again."""

import json
import math

import matplotlib.pyplot as plt
import numpy as np
import pytest

import alm
from alm.analysis.stress.reverse import first_breach
from tests.reading import GERMAN, LOW


@pytest.mark.parametrize(
    ("preset", "scenario", "metric", "threshold"),
    [
        (GERMAN, "eiopa-style-2024", "solvency_ratio", 1.0),
        (GERMAN, "mass-lapse", "liquid_assets", 4e9),
        (LOW, "sudden-rise", "solvency_ratio", 1.0),
    ],
)
def test_the_multiple_breaches_and_a_slightly_smaller_one_does_not(
    preset, scenario, metric, threshold
):
    company = alm.load(preset)
    found = alm.reverse_stress(
        company, scenario, metric=metric, threshold=threshold
    ).multiple.item()
    at, below = (
        alm.stress(company, scenario, project=False, multiple=multiple)
        .instant[1]
        .sel(figure=metric)
        for multiple in (found, 0.999 * found)
    )
    assert at < threshold <= below


def test_the_multiple_of_a_linear_loss_has_a_closed_form():
    base = alm.value(LOW)
    found = alm.reverse_stress(LOW, "equity", metric="own_funds", threshold=base.own_funds - 10)
    assert found.multiple.item() == pytest.approx(10 / (0.25 * 0.056 * base.assets_market), 2e-6)


def test_the_first_of_several_breaches_is_found():
    grid = np.linspace(0, 14, 51).tolist()
    assert first_breach(math.cos, -0.5, grid) == pytest.approx(2 * math.pi / 3, rel=2e-6)


def test_it_says_when_there_is_none_or_the_base_breaches(command):
    assert "none, even with new business −100%" in command("reverse-stress", LOW, "new-business")[1]
    assert "breached already" in command("reverse-stress", LOW, "equity", "--threshold", 1.5)[1]
    found = json.loads(command("reverse-stress", LOW, "new-business", "--json")[1])
    assert found["new-business"] == {"multiple": None, "value": pytest.approx(1.2), "largest": 2}


def test_the_frontier_parts_the_map():
    company = alm.load(GERMAN)
    found = alm.stress_map(company, grid={"rates": [0, 0.05], "mass_lapse": [0, 0.4, 0.8]})
    assert np.isnan(found.frontier[0])
    assert (found.value[0] >= 1).all()
    share = found.frontier[1].item()
    scenarios = [{"name": f"{k}", "rates": 0.05, "mass_lapse": k * share} for k in (1, 0.999)]
    ratios = alm.stress(company, scenarios, project=False).instant.sel(figure="solvency_ratio")
    assert ratios[1] < 1 <= ratios[2]
    assert "The line is the frontier" in found.alm.plot_map().get_xlabel().replace("\n", " ")
    plt.close("all")


def test_a_map_without_a_frontier_says_so():
    found = alm.stress_map(LOW, grid={"rates": [0, 0.01], "mass_lapse": [0, 0.1]})
    assert "There is no frontier" in found.alm.plot_map().get_xlabel()
    plt.close("all")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("reverse-stress", "--threshold", 100), "if 100% is meant, write 1"),
        (("reverse-stress", "--metric", "liquid_assets"), "threshold: missing"),
        (("reverse-stress", "--map", "map.txt"), "expected a PNG"),
        (("stress", "equity", "--multiple", 5), "allow only 0 to 3.96"),
        (("stress", "--method", "slow"), "valuation.method: found 'slow'"),
    ],
)
def test_bad_options_are_refused(command, arguments, words):
    status, _, errors = command(arguments[0], LOW, *arguments[1:])
    assert status == 2
    assert words in errors
