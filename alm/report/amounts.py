"""Showing figures at a size that people can read."""

import math
from collections.abc import Sequence

from alm.metrics import METRICS

_ROUND_YEARS = (0, 1, 2, 3, 5, 10, 15, 20, 30, 40, 50, 75, 100)


def readable_unit(largest: float, unit: str) -> tuple[float, str]:
    """What to divide amounts by, and what to call the result."""
    return (1e6, f"millions of {unit}") if largest >= 1e7 else (1.0, unit)


def decimals(largest: float, digits: int = 3) -> int:
    """Enough for the largest amount to show so many digits."""
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 6) if largest > 0 else 0


def unit_of(metric: str) -> str:
    """A metric's unit, with ``ratio`` for the solvency ratio, and ``chance`` for a flag."""
    unit = METRICS[metric].unit
    return "ratio" if metric == "solvency_ratio" else "chance" if unit == "flag" else unit


def shown_chance(chance: float) -> str:
    """A rare event does not read as impossible, nor a nearly sure one as certain."""
    rare = min(chance, 1 - chance)
    return f"{chance:.{decimals(100 * rare, 1) if 0 < rare < 0.001 else 1}%}"


def shown_years(years: Sequence[int]) -> list[int]:
    """The round ones and the last."""
    return [year for year in years if year in _ROUND_YEARS or year == years[-1]]
