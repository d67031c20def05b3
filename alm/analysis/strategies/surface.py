"""A response surface of gain and safety over the bounds, and the best points on it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize
from scipy.stats import qmc

from alm.analysis.strategies.bounds import Bounds
from alm.arrays import Array

GAIN, SAFETY = range(2)
_CANDIDATES, _OVERHANG = 512, 0.2
_SMOOTHING = 1e-6
"""Trials share their random numbers, so the surface all but passes through them."""
_NEARLY = 0.05
_STARTS, _SLACK = 4, 1e-6


def safety_of(ratio: Any) -> Any:
    """Own funds over own funds plus the SCR. Unlike the ratio, it has no pole where risk ends."""
    return ratio / (1 + np.abs(ratio))


def ratio_of(safety: Any) -> Any:
    return safety / np.maximum(1 - np.abs(safety), 0.01)


def design(bounds: Bounds) -> Array:
    """Points that fill the bounds, a few more than a quadratic has terms.

    From the centre on, each is the Sobol point farthest from those before. The Sobol points reach
    beyond the bounds and are cut back, since the best mixes mostly lie on some of them.
    """
    size, free = len(bounds.keys), int(bounds.free.sum())
    drawn = qmc.Sobol(size, scramble=False).random(_CANDIDATES) * (1 + 2 * _OVERHANG) - _OVERHANG
    candidates = np.array([bounds.feasible(point) for point in drawn])
    points, distance = [bounds.feasible(np.full(size, 0.5))], np.full(_CANDIDATES, np.inf)
    while len(points) < (free + 1) * (free + 2) // 2 + max(2 * free, 4):
        distance = np.minimum(distance, np.linalg.norm(candidates - points[-1], axis=1))
        points.append(candidates[distance.argmax()])
    return np.array(points)


class Surface:
    """A quadratic plus cubic radial terms, through the ``results`` (point, gain and safety)."""

    def __init__(self, bounds: Bounds, points: Array, results: Array) -> None:
        self._bounds, self._points, self._free = bounds, points, bounds.free
        self._found: list[Array] = []  # The best for one level is a good start for the next.
        self._least, spans = results.min(axis=0), np.ptp(results, axis=0)
        self._spans = np.where(spans > 0, spans, 1.0)
        self._results = (results - self._least) / self._spans
        self._fit = RBFInterpolator(
            points[:, self._free], self._results, kernel="cubic", degree=2, smoothing=_SMOOTHING
        )

    def __call__(self, point: Array) -> Array:
        """The gain and the safety."""
        found: Array = self._least + self._spans * self._scaled(point)
        return found

    @cached_property
    def safest(self) -> Array:
        return self._highest(SAFETY, self._points, lambda _: 1.0)

    @cached_property
    def boldest(self) -> Array:
        """The point of the highest gain, whatever its risk."""
        return self._highest(GAIN, self._points, lambda _: 1.0)

    @cached_property
    def nearly_boldest(self) -> Array:
        """The safest point that gives up only a twentieth of the range of gains."""
        highest, lowest = (self._scaled(point)[GAIN] for point in (self.boldest, self.safest))

        def margin(point: Array) -> float:
            return float(self._scaled(point)[GAIN] - highest + _NEARLY * (highest - lowest))

        near = [point for point in self._points if margin(point) >= 0]
        return self._highest(SAFETY, np.array([self.boldest, *near]), margin)

    def best(self, safety: float) -> Array:
        """The point of the highest gain with at least this safety, or else the safest."""
        level = (safety - self._least[SAFETY]) / self._spans[SAFETY]

        def margin(point: Array) -> float:
            return float(self._scaled(point)[SAFETY] - level)

        if margin(self.boldest) >= 0:
            return self.boldest
        if margin(self.safest) <= 0:
            return self.safest
        known = (*self._points, self.safest, *self._found)
        safe = np.array([point for point in known if margin(point) >= 0])
        self._found.append(self._highest(GAIN, safe, margin))
        return self._found[-1]

    def _scaled(self, point: Array) -> Array:
        found: Array = self._fit(point[None, self._free])[0]
        return found

    def _highest(self, aim: int, known: Array, margin: Callable[[Array], float]) -> Array:
        """By sequential quadratic programming, from the best few of the ``known`` points."""
        bounds = self._bounds
        constraints: list[Any] = [NonlinearConstraint(lambda x: [margin(x)], 0, np.inf)]
        if bounds.weight_widths.any():
            whole = bounds.unallotted
            constraints.append(LinearConstraint(bounds.weight_widths[None], whole, whole))

        def cost(point: Array) -> float:
            return -float(self._scaled(point)[aim])

        starts, box = sorted(known, key=cost)[:_STARTS], [(0.0, 1.0)] * len(bounds.keys)
        ends = (
            minimize(cost, start, method="SLSQP", bounds=box, constraints=constraints, tol=1e-8).x
            for start in starts
        )
        found = [point for point in map(bounds.feasible, ends) if margin(point) >= -_SLACK]
        best: Array = min([starts[0], *found], key=cost)
        return best
