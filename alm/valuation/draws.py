"""The random numbers of inner paths, which come in antithetic pairs."""

import copy
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from alm.arrays import Array, Integers
from alm.execution.streams import Streams

_CHUNK = 256
"""Pairs are drawn so many at a time, so that a pair's numbers do not depend on how many follow."""
_RATE_DECAY, _WEIGHT_DECAY, _INDEX_WEIGHT = 0.95, 0.93, 0.15
_LEADING_DIRECTIONS = 6


@dataclass(frozen=True)
class PathSet:
    """An endless, numbered set of antithetic pairs. Without a seed every shock is zero."""

    seed: int | None
    key: tuple[int, ...]
    years: int
    spread_factors: tuple[str, ...] = ()
    """The rate and the indices, if their paths are to be well spread: scrambled Sobol points on
    the directions in which such paths vary most. Other factors are pseudo-random."""

    def normals(self, factor: str, pairs: Integers) -> Array:
        """(year, pair), for the first path of each pair."""
        if self.seed is None:
            return np.zeros((self.years, len(pairs)))
        shocks = np.empty((self.years, len(pairs)))
        for chunk in np.unique(pairs // _CHUNK).tolist():
            if factor in self.spread_factors:
                drawn = _well_spread(self, chunk)[self.spread_factors.index(factor)]
            else:
                drawn = self._generator(factor, chunk).standard_normal((self.years, _CHUNK))
            within = pairs // _CHUNK == chunk
            shocks[:, within] = drawn[:, pairs[within] % _CHUNK]
        return shocks

    def controls(self, pairs: Integers) -> Array:
        """Control variates (pair, control) of well-spread paths, each with the mean zero.

        A pair cancels all that is linear in its shocks. These are the next terms: the products of
        two leading directions.
        """
        rotations, order = _directions(self.years, len(self.spread_factors))
        shocks = np.array([self.normals(factor, pairs) for factor in self.spread_factors])
        along = (rotations.mT @ shocks).reshape(-1, len(pairs))[order[:_LEADING_DIRECTIONS]]
        first, second = np.triu_indices(len(along))
        controls: Array = (along[first] * along[second]).T - (first == second)
        return controls

    def _generator(self, factor: str, chunk: int) -> np.random.Generator:
        name = int.from_bytes(hashlib.sha256(f"inner {factor}".encode()).digest()[:16])
        seed = np.random.SeedSequence(self.seed, spawn_key=(*self.key, name, chunk))
        return np.random.Generator(np.random.SFC64(seed))


@lru_cache(maxsize=64)
def _well_spread(paths: PathSet, chunk: int) -> Array:
    """Shocks (factor, year, pair)."""
    from scipy.special import ndtri

    rotations, order = _directions(paths.years, len(paths.spread_factors))
    sequence = copy.deepcopy(_sobol(paths))
    points = (sequence.fast_forward(chunk * _CHUNK) if chunk else sequence).random(_CHUNK).T
    points[0] = (1 + points[0]) / 2  # The mirror images fill the other half.
    along = np.empty_like(points)
    along[order] = ndtri(points.clip(1e-12, 1 - 1e-12))
    shocks: Array = rotations @ along.reshape(-1, paths.years, _CHUNK)
    return shocks


@lru_cache(maxsize=16)
def _sobol(paths: PathSet) -> Any:
    """Scrambling takes longer than drawing a chunk."""
    from scipy.stats import qmc

    return qmc.Sobol(paths.years * len(paths.spread_factors), seed=paths._generator("Sobol", 0))


@lru_cache
def _directions(years: int, factors: int) -> tuple[Array, Integers]:
    """The principal directions (factor, year, direction), and the order of their importance.

    They are those of a rate that reverts slowly and of indices that do not, with less weight on
    later years. They depend on no company, so valuations that are compared share their paths.
    """
    lag = np.arange(years)[:, None] - np.arange(years)
    weights = _WEIGHT_DECAY ** np.arange(years)[:, None]
    rotations, sizes = [], []
    for decay, weight in [(_RATE_DECAY, 1.0)] + [(1.0, _INDEX_WEIGHT)] * (factors - 1):
        _, size, directions = np.linalg.svd(weights * np.tril(decay ** np.abs(lag)))
        # Direction k changes its sign k times, so each then starts positive. Late ones start too
        # near zero to read that off: their signs would depend on the processor's rounding.
        rotations.append(directions.T * np.sign(directions[:, -1]) * (-1) ** np.arange(years))
        sizes.append(weight * size)
    return np.array(rotations), np.argsort(-np.concatenate(sizes), kind="stable")


class InnerStreams(Streams):
    """The shocks of some pairs of several sets, side by side. Each path precedes its mirror."""

    def __init__(self, parts: Sequence[tuple[PathSet, Integers]], start: int) -> None:
        pairs = np.concatenate([numbers for _, numbers in parts])
        super().__init__(None, range(2 * len(pairs)), 0)
        self._parts, self._start = parts, start
        self.numbers = (2 * pairs[:, None] + [0, 1]).ravel()
        """Of each path in its set."""

    def normals(self, factors: Sequence[str], year: int) -> Array:
        key = tuple(factors)
        if key not in self._drawn:
            first = [
                np.hstack([paths.normals(factor, pairs) for paths, pairs in self._parts])
                for factor in factors
            ]
            mirrored = np.stack([first, np.negative(first)], axis=-1)
            self._drawn[key] = mirrored.reshape(len(factors), -1, len(self.paths))
        return (
            self._drawn[key][:, year - self._start - 1] if key else np.zeros((0, len(self.paths)))
        )
