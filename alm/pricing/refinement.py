"""Solving on ever finer grids until the results can be trusted."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from alm.inputs.errors import InputError

Figures = Mapping[str, Any]


class Refined(NamedTuple):
    figures: Figures
    """Extrapolated from the last two grids."""
    errors: Figures
    """The estimated error on the last grid, which extrapolation then mostly removes."""


def refine(
    what: str,
    solve: Callable[[int], Figures],
    resolutions: Sequence[int],
    tolerances: Callable[[Figures], Mapping[str, float]],
) -> Refined:
    """Richardson's method for second-order errors. Each resolution doubles the one before."""
    coarse = solve(resolutions[0])
    for resolution in resolutions[1:]:
        fine = solve(resolution)
        corrections = {name: (fine[name] - coarse[name]) / 3 for name in fine}
        errors = {name: abs(correction) for name, correction in corrections.items()}
        limits = tolerances(fine)
        unsettled = [name for name, limit in limits.items() if not errors[name] <= limit]
        if not unsettled:
            return Refined({name: fine[name] + corrections[name] for name in fine}, errors)
        coarse = fine
    name = unsettled[0]
    raise InputError(
        f"the grid cannot resolve {what} for these inputs: on the finest grid its {name} has an "
        f"estimated error of {errors[name]:.2g}, and the limit is {limits[name]:.2g}"
    )
