"""The search for the best return at each level of risk.

A trial is cheap: it has few paths, and shares its proxy. Trials fill the bounds, a surface
is laid through them, and its best points are tried in turn. Only the picks are projected in full.
"""

import logging
from collections.abc import Callable, Sequence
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
from alm.analysis.strategies.shared_proxy import shared_proxy
from alm.analysis.strategies.surface import GAIN, SAFETY, Surface, design, ratio_of, safety_of
from alm.analysis.strategies.variants import FRONTIER, Strategy, naming, strategy_of
from alm.arrays import Array
from alm.execution.blocks import Workers, one_native_thread
from alm.inputs.doubts import held_doubts
from alm.projection.engine import Engine
from alm.projection.methods.choice import with_method
from alm.projection.methods.fitting import ByProxy
from alm.projection.model import ByFormula, Method
from alm.projection.run import Progress
from alm.projection.year_zero import YearZero
from alm.results.layout import CUBE, Record
from alm.valuation.proxy import Proxy

PICK = f"{FRONTIER} "
"""And a number, from the safest on."""
_ROUNDS, _NEAR = 3, 0.01
"""A point that is nearer to a trial than this share of the bounds is not tried."""
_PICKS, _CURVE = 3, 13
_STEEP = 0.2
"""Of the range of safety: too much to pay for the last twentieth of the range of gains."""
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
        method = self._method(first := [bounds.overrides(point) for point in points])
        _log.info(f"Searching: {len(points)} trials, and then some near the best of them.")
        own, *tried = self._tried([{}, *first], method)
        anchor = self._base_result - own
        results = np.array(tried) + anchor
        with one_native_thread():
            surface = Surface(bounds, points, results)
            for _ in range(_ROUNDS):
                best = [surface.best(level) for level in self._levels(surface)]
                if not (new := _untried(best, points)):
                    break
                more = anchor + self._tried([bounds.overrides(point) for point in new], method)
                points, results = np.vstack([points, new]), np.vstack([results, more])
                surface = Surface(bounds, points, results)
            return self._chosen(surface, self._table(points, results))

    @property
    def _base_result(self) -> Array:
        found = measured(self.base.outcomes, self.base.capital, self.base.engine.layout.years)
        return np.array([found["shareholder_gain"], safety_of(found["low_ratio"])])

    def _opener(self, overrides: Sequence[dict[str, Any]]) -> Callable[[int], YearZero]:
        """Opens each trial by its number, on any worker. Only the picks give their warnings."""
        base = self.base.strategy.assumptions
        with naming(f"[{FRONTIER}]"), held_doubts():
            changed = [strategy_of(base, FRONTIER, each).assumptions.settings for each in overrides]
        trials = [with_method(recording_little(settings), "fast") for settings in changed]

        def opened(number: int) -> YearZero:
            with naming(f"[{FRONTIER}]"), held_doubts():
                return YearZero.of(trials[number])

        return opened

    def _method(self, overrides: Sequence[dict[str, Any]]) -> Method:
        """By which all trials are valued. Nesting each of them would take far too long."""
        if self.base.engine.year_zero.settings.valuation.method == "fast":
            return ByFormula()

        def fit() -> Record:
            return shared_proxy(self._opener(overrides), len(overrides), self.workers).to_arrays()

        return ByProxy(Proxy.from_arrays(self.checkpoints.step(fit)))

    def _tried(self, overrides: Sequence[dict[str, Any]], method: Method) -> list[Array]:
        """The gain and the safety of each, on paths that follow those of the run."""
        opened, opening = self._opener(overrides), net_assets(self.base.opening)
        first, count = self.base.engine.layout.paths, self.settings.paths
        paths, trials = range(first, first + count), range(len(overrides))

        def work(number: int) -> Record:
            year_zero = opened(number)
            engine = replace(Engine.of(year_zero), model=replace(year_zero.model, method=method))
            size = engine.block_size
            blocks = [project_block(engine, paths[k : k + size]) for k in range(0, count, size)]
            paid_in = np.array(net_assets(year_zero.figures) - opening)
            return {CUBE: np.hstack([block[CUBE] for block in blocks]), "paid_in": paid_in}

        results = []
        with closing(self.checkpoints.blocks(work, trials, self.workers)) as records:
            for record in records:
                results.append(self._result(Outcomes(*record[CUBE]), float(record["paid_in"])))
                self.progress(count * len(results), count * len(trials))
        return results

    def _result(self, outcomes: Outcomes, paid_in: float) -> Array:
        """The gain is that on as much capital as the base has, so it ranks as the return does."""
        capital = self.base.capital + paid_in
        share = self.base.capital / capital if min(self.base.capital, capital) > 0 else 1.0
        # Harrell and Davis's quantile moves smoothly when paths change places.
        (low,) = hdquantiles(outcomes.lowest_ratio, [TAIL])
        return np.array([share * shareholder_gain(outcomes, capital), safety_of(low)])

    def _range(self, surface: Surface) -> tuple[float, float]:
        """Of safety: from the highest to that of the best return. It ends earlier where the last
        bit of return costs much safety, and before a likely breach that the base does not have."""
        ends = surface.safest, surface.nearly_boldest, surface.boldest
        safest, nearly, boldest = (surface(point)[SAFETY] for point in ends)
        boldest = nearly if nearly - boldest > _STEEP * (safest - boldest) else boldest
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
