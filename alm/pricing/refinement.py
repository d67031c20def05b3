"""Solving on ever finer grids until the results can be trusted."""

import math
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
    dispensable: Sequence[str] = (),
) -> Refined:
    """Richardson's method for second-order errors. Each resolution doubles the one before.

    A figure that never settles is an error or, if it is dispensable, NaN.
    """
    coarse = solve(resolutions[0])
    for resolution in resolutions[1:]:
        fine = solve(resolution)
        corrections = {name: (fine[name] - coarse[name]) / 3 for name in fine}
        errors = {name: abs(correction) for name, correction in corrections.items()}
        limits = tolerances(fine)
        unsettled = [name for name, limit in limits.items() if not errors[name] <= limit]
        if not unsettled:
            break
        coarse = fine
    for name in unsettled:
        if name not in dispensable:
            raise InputError(
                f"the grid cannot resolve {what} for these inputs: on the finest grid the error in "
                f"'{name}' is about {errors[name]:.2g}, and the limit is {limits[name]:.2g}"
            )
        corrections[name] = math.nan
    return Refined({name: fine[name] + corrections[name] for name in fine}, errors)
