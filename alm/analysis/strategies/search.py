"""The search for the best return at each level of risk.

A trial is cheap: it has few paths, and borrows the base's proxy. Trials fill the bounds, a surface
is laid through them, and its best points are tried in turn. Only the picks are projected in full.
"""

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats.mstats import hdquantiles

from alm.analysis.strategies.bounds import Bounds, SearchSettings
from alm.analysis.strategies.checkpoints import Checkpoints
from alm.analysis.strategies.measures import TAIL, measured, shareholder_gain, yearly_return
from alm.analysis.strategies.outcomes import (
    Outcomes,
    net_assets,
    project_block,
    recording_little,
)
from alm.analysis.strategies.projections import Projected
from alm.analysis.strategies.surface import GAIN, SAFETY, Surface, design, ratio_of, safety_of
from alm.analysis.strategies.variants import FRONTIER, Strategy, naming, strategy_of
from alm.arrays import Array
from alm.execution.blocks import Workers, one_native_thread
from alm.inputs.doubts import held_doubts
from alm.projection.engine import Engine
from alm.projection.methods.choice import with_method
from alm.projection.model import ByFormula
from alm.projection.run import Progress
from alm.projection.year_zero import YearZero
from alm.results.layout import CUBE, Record

PICK = f"{FRONTIER} "
"""And a number, from the safest on."""
_ROUNDS, _NEAR = 3, 0.01
"""A point that is nearer to a trial than this share of the bounds is not tried."""
_PICKS, _CURVE = 3, 13
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Frontier:
    """Each table has the values of the keys, and the search's own estimates of return and risk."""

    strategies: list[Strategy]
    picks: pd.DataFrame
    levels: list[float]
    """The low ratio that each pick aims at."""
    trials: pd.DataFrame
    curve: pd.DataFrame
    paths: int


@dataclass(frozen=True)
class Search:
    base: Projected
    bounds: Bounds
    settings: SearchSettings
    workers: Workers
    progress: Progress
    checkpoints: Checkpoints

    def frontier(self) -> Frontier:
        """Trials count by their difference to the base on the same paths, added to its full run."""
        bounds, points = self.bounds, design(self.bounds)
        _log.info(f"Searching: {len(points)} trials, and then some near the best of them.")
        own, *tried = self._tried([{}, *map(bounds.overrides, points)])
        anchor = self._base_result - own
        results = np.array(tried) + anchor
        with one_native_thread():
            surface = Surface(bounds, points, results)
            for _ in range(_ROUNDS):
                best = [surface.best(level) for level in self._levels(surface)]
                if not (new := _untried(best, points)):
                    break
                more = np.array(self._tried([bounds.overrides(point) for point in new])) + anchor
                points, results = np.vstack([points, new]), np.vstack([results, more])
                surface = Surface(bounds, points, results)
            return self._chosen(surface, self._table(points, results))

    @property
    def _base_result(self) -> Array:
        found = measured(self.base.outcomes, self.base.capital, self.base.engine.layout.years)
        return np.array([found["shareholder_gain"], safety_of(found["low_ratio"])])

    def _tried(self, overrides: Sequence[dict[str, Any]]) -> list[Array]:
        """The gain and the safety of each, on paths that follow those of the run."""
        base, count = self.base.strategy.assumptions, self.settings.paths
        with naming(f"[{FRONTIER}]"), held_doubts():  # The picks give their own warnings.
            changed = [strategy_of(base, FRONTIER, each).assumptions.settings for each in overrides]
        trials = [with_method(recording_little(settings), "fast") for settings in changed]
        method, opening = self.base.engine.proxy or ByFormula(), net_assets(self.base.opening)
        paths = range(base.settings.run.paths, base.settings.run.paths + count)

        def work(number: int) -> Record:
            with naming(f"[{FRONTIER}]"), held_doubts():
                year_zero = YearZero.of(trials[number])
            engine = replace(Engine.of(year_zero), model=replace(year_zero.model, method=method))
            size = engine.block_size
            blocks = [project_block(engine, paths[k : k + size]) for k in range(0, count, size)]
            outcomes = Outcomes(*np.hstack([block[CUBE] for block in blocks]))
            return {CUBE: np.array(outcomes.paying_in(net_assets(year_zero.figures) - opening))}

        results = []
        with closing(self.checkpoints.blocks(work, range(len(trials)), self.workers)) as records:
            for record in records:
                outcomes = Outcomes(*record[CUBE])
                # Harrell and Davis's quantile moves smoothly when paths change places.
                (low,) = hdquantiles(outcomes.lowest_ratio, [TAIL])
                results.append(
                    np.array([shareholder_gain(outcomes, self.base.capital), safety_of(low)])
                )
                self.progress(count * len(results), count * len(trials))
        return results

    def _range(self, surface: Surface) -> tuple[float, float]:
        """From the safest point to that of the best return, but not into a likely breach that the
        base does not have."""
        safest, boldest = (surface(point)[SAFETY] for point in (surface.safest, surface.boldest))
        floor = min(safety_of(1.0), self._base_result[SAFETY])
        return safest, min(max(boldest, floor), safest)

    def _levels(self, surface: Surface) -> list[float]:
        """Of safety, from the highest. The base's own takes the place of the middle one."""
        if self.settings.levels:
            return [safety_of(level) for level in sorted(set(self.settings.levels), reverse=True)]
        levels, own = np.linspace(*self._range(surface), _PICKS), self._base_result[SAFETY]
        if levels[-1] < own < levels[0]:
            levels[_PICKS // 2] = own
        return list(levels)

    def _chosen(self, surface: Surface, trials: pd.DataFrame) -> Frontier:
        """Levels that come to the same point share a pick."""
        points, levels = list[Array](), list[float]()
        for level in self._levels(surface):
            if _untried([point := surface.best(level)], np.array(points).reshape(-1, len(point))):
                points.append(point)
                levels.append(float(ratio_of(level)))
        base = self.base.strategy.assumptions
        strategies = [
            strategy_of(base, f"{PICK}{number}", self.bounds.overrides(point, rounded=True))
            for number, point in enumerate(points, start=1)
        ]
        picks = self._table(points, [surface(point) for point in points], rounded=True)
        ends = [*self._range(surface), *(surface(point)[SAFETY] for point in points)]
        along = [surface.best(level) for level in np.linspace(max(ends), min(ends), _CURVE)]
        curve = self._table(along, [surface(point) for point in along])
        return Frontier(strategies, picks, levels, trials, curve, self.settings.paths)

    def _table(self, points: Any, results: Any, *, rounded: bool = False) -> pd.DataFrame:
        gain, safety = np.array(results).T[[GAIN, SAFETY]]
        growth, years = float(self.base.outcomes.growth.mean()), self.base.engine.layout.years
        return pd.DataFrame([self.bounds.values(p, rounded=rounded) for p in points]).assign(
            shareholder_return=yearly_return(gain, self.base.capital, growth, years),
            shareholder_gain=gain,
            low_ratio=ratio_of(safety),
        )


def _untried(wanted: Sequence[Array], tried: Array) -> list[Array]:
    new: list[Array] = []
    for point in wanted:
        if all(np.abs(point - other).max() > _NEAR for other in (*tried, *new)):
            new.append(point)
    return new
