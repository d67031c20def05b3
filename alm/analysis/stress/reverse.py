"""Reverse stress: how much of a scenario the company can take."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

from alm.analysis.stress.instant import just_after
from alm.analysis.stress.scenario import ALL, LIMITS, Scenario
from alm.analysis.stress.stress_test import StressTest
from alm.arrays import Array
from alm.execution.blocks import Workers, run_blocks
from alm.inputs.errors import InputError, suggest
from alm.inputs.settings import out_of_range
from alm.valuation.estimate import Estimate, Sampling

THRESHOLDS = {
    "solvency_ratio": 1.0,
    "own_funds": 0.0,
    "equity_book": 0.0,
    "liquid_assets": None,
    "liquidity_surplus": 0.0,
}
"""The metrics that a reverse stress can test, with their usual thresholds."""

_STEPS, _PRECISION, _MARGIN, _HIGHEST_RATIO = 50, 1e-6, 1e-3, 20
_SIMULATED_STEPS, _SIMULATED_PRECISION = 10, 2e-4
_CLEAR = 6
"""Standard errors. A level so far from the threshold needs no more paths."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Limit:
    metric: str
    threshold: float

    @classmethod
    def of(cls, metric: str, threshold: float | None, others: Iterable[str] = ()) -> "Limit":
        """``others`` are further metrics that the caller can test."""
        if metric not in THRESHOLDS:
            known = suggest(metric, [*THRESHOLDS, *others])
            raise InputError(f"metric: cannot test '{metric}'; {known}")
        threshold = checked_threshold(metric, threshold, THRESHOLDS)
        if metric == "solvency_ratio" and not 0 <= threshold <= _HIGHEST_RATIO:
            raise InputError(f"threshold: {out_of_range(threshold, 0, _HIGHEST_RATIO)}")
        return cls(metric, threshold)

    def level(self, test: StressTest, scenario: Scenario, workers: Workers = 1) -> float:
        """The metric just after the shock. A solvency ratio ranks as in the summary of a run.

        Far from the threshold it takes few paths. Near it, it is the figure of a forward stress.
        """
        base = test.base if self.is_valued else replace(test.base, estimate=None)
        figures = just_after(base, scenario, workers, Sampling(enough=self._is_clear)).figures
        level = figures[self.metric]
        if self.metric == "solvency_ratio" and math.isnan(level):
            return -math.inf if figures["insolvent"] else math.inf
        return level

    @property
    def is_valued(self) -> bool:
        """Whether the metric rests on the valuation of the policies."""
        return self.metric in ("solvency_ratio", "own_funds")

    def is_simulated(self, test: StressTest) -> bool:
        return self.is_valued and test.base.estimate is not None

    def _is_clear(self, found: Estimate) -> bool:
        level = found.ratio if self.metric == "solvency_ratio" else found.figures[self.metric][0]
        return bool(abs(level - self.threshold) > _CLEAR * found.errors[self.metric])


class Search(NamedTuple):
    first: Callable[[Callable[[float], float], float, list[float]], float]
    """``first_breach`` or ``first_crossing``."""
    steps: int
    """Of its grid."""


def checked_threshold(
    metric: str, threshold: float | None, usual: Mapping[str, float | None]
) -> float:
    threshold = usual[metric] if threshold is None else threshold
    if threshold is None:
        limit = f"most {metric} to bear" if "losses" in metric else f"least {metric} to keep"
        raise InputError(f"threshold: missing; give the {limit}, as an amount")
    if not isinstance(threshold, int | float) or not math.isfinite(threshold):
        raise InputError(f"threshold: found {threshold!r}, expected a number")
    return float(threshold)


def smallest_multiples(test: StressTest, limit: Limit, workers: int) -> pd.DataFrame:
    simulated, inner = limit.is_simulated(test), workers if len(test.scenarios) == 1 else 1
    search = Search(first_crossing, _SIMULATED_STEPS) if simulated else Search(first_breach, _STEPS)
    level = partial(limit.level, test, workers=inner)
    table = searched(test, level, limit.threshold, search, workers)
    table.attrs.update(vars(limit).items())
    return table


def searched(
    test: StressTest,
    level_under: Callable[[Scenario], float],
    threshold: float,
    search: Search,
    workers: int,
) -> pd.DataFrame:
    """By scenario. Where no multiple up to the ``largest`` breaches the threshold, it is NaN."""
    if empty := [scenario.name for scenario in test.scenarios if not scenario.shocks()]:
        raise InputError(*(f"scenario '{name}': has no shock to multiply" for name in empty))

    def row_of(scenario: Scenario) -> tuple[float, float, float]:
        level = cache(lambda multiple: level_under(scenario.times(multiple)))
        grid = np.linspace(0, scenario.largest_multiple(), search.steps + 1).tolist()
        multiple = search.first(level, threshold, grid)
        value = min(map(level, grid)) if math.isnan(multiple) else level(multiple)
        return multiple, value, grid[-1]

    rows = {}
    for scenario, row in zip(
        test.scenarios, run_blocks(row_of, test.scenarios, workers), strict=True
    ):
        rows[scenario.name] = row
        _log.info("Searched %s, %d of %d.", scenario.name, len(rows), len(test.scenarios))
    table = pd.DataFrame.from_dict(rows, "index", columns=["multiple", "value", "largest"])
    table.attrs.update(test.attributes.items())
    table.attrs["definitions"] = {each.name: each.to_toml() for each in test.scenarios}
    return table.rename_axis("scenario")


def breach_map(
    test: StressTest, limit: Limit, rises: Sequence[float], lapses: Sequence[float], workers: int
) -> xr.Dataset:
    """The metric by rate rise and mass lapse, and for each rise the least lapse that breaches.

    The rise is added to the rates of the test's scenario, if it has one. The mass lapse replaces
    that scenario's.
    """
    other = test.scenarios[0] if test.scenarios else Scenario(name="none")
    rates, shares = _axis("rates", rises), _axis("mass_lapse", lapses)

    @cache
    def level(rise: float, share: float) -> float:
        shifts = {key: size + rise for key, size in (other.rates or {ALL: 0.0}).items()}
        return limit.level(test, other.model_copy(update={"rates": shifts, "mass_lapse": share}))

    _log.info("Valuing %d points, and then searching their frontier.", rates.size * shares.size)
    grid, search = (
        sorted({0.0, *shares}),
        first_crossing if limit.is_simulated(test) else first_breach,
    )

    def row(rise: float) -> tuple[list[float], float]:
        levels = [level(rise, share) for share in shares]
        return levels, search(partial(level, rise), limit.threshold, grid)

    values, frontier = map(list, zip(*run_blocks(row, rates, workers), strict=True))
    about = {"long_name": "The smallest mass lapse that breaches; NaN if none on the map does"}
    return xr.Dataset(
        {"value": (("rates", "mass_lapse"), values), "frontier": ("rates", frontier, about)},
        coords={"rates": rates, "mass_lapse": shares},
        attrs=test.attributes | vars(limit) | {"scenario": other.name if test.scenarios else ""},
    )


def first_breach(
    level: Callable[[float], float],
    threshold: float,
    grid: list[float],
    precision: float = _PRECISION,
) -> float:
    """The smallest size at which the level is below the threshold, or NaN.

    The level need not fall steadily, so the grid is searched from zero before bisecting. A breach
    that begins and ends between two of its points is missed.
    """
    high = next((size for size in grid if level(size) < threshold), math.nan)
    while high > 0:
        low = max(size for size in grid if size < high)
        while high - low > precision * high and high > precision**2 * grid[-1]:
            middle = (low + high) / 2
            low, high = (low, middle) if level(middle) < threshold else (middle, high)
        if low == 0:  # The company stands right at the threshold.
            return high
        if level((1 - _MARGIN) * high) >= threshold:
            break
        high *= 1 - _MARGIN
    return high


def first_crossing(level: Callable[[float], float], threshold: float, grid: list[float]) -> float:
    """The same for a level that takes long to compute, and is smooth: by Brent's method."""
    high = next((size for size in grid if level(size) < threshold), math.nan)
    if not high > 0:
        return high
    breaching, low = [high], max(size for size in grid if size < high)

    def excess(size: float) -> float:
        if level(size) < threshold:
            breaching.append(size)
        return float(np.nan_to_num(level(size) - threshold, posinf=1e100, neginf=-1e100)) or 1e-300

    brentq(excess, low, high, xtol=_PRECISION * high, rtol=_SIMULATED_PRECISION)
    return min(breaching)


def _axis(shock: str, sizes: Sequence[float]) -> Array:
    axis, (low, high) = np.unique(np.asarray(sizes, dtype=np.float64)), LIMITS[shock]
    if len(axis) < 2:
        raise InputError(f"{shock}: expected at least two different sizes for the map")
    if outside := [size for size in axis if not low <= size <= high]:
        raise InputError(f"{shock}: {out_of_range(outside[0], low, high)}")
    return axis
