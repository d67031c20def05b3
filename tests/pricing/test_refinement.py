import math

import pytest

import alm
from alm.pricing.refinement import refine


def polygon(sides):
    return {"area": sides / 2 * math.sin(math.tau / sides)}


def test_grids_are_refined_until_the_error_is_small_and_then_extrapolated():
    figures, errors = refine("a circle", polygon, (8, 16, 32, 64, 128), lambda _: {"area": 0.01})
    assert errors["area"] == pytest.approx(math.pi - polygon(64)["area"], rel=0.01)
    assert figures["area"] == pytest.approx(math.pi, abs=1e-5)


@pytest.mark.parametrize("solve", [polygon, lambda _: {"area": math.nan}])
def test_what_does_not_settle_is_refused(solve):
    with pytest.raises(alm.InputError, match=r"cannot resolve a circle .* 'area'"):
        refine("a circle", solve, (8, 16), lambda _: {"area": 0.01})


def test_a_dispensable_figure_that_does_not_settle_is_withheld():
    figures, _ = refine("a circle", polygon, (8, 16), lambda _: {"area": 0.01}, ["area"])
    assert math.isnan(figures["area"])
