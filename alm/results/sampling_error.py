"""Monte Carlo errors of probabilities and quantiles, as confidence intervals.

Both intervals hold for any distribution and any number of independent paths. A standard error
would not do: it is zero for an event that no path has shown.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import beta, binom

from alm.arrays import Array

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


class Interval(NamedTuple):
    low: Array
    high: Array


def probability_interval(count: ArrayLike, paths: int) -> Interval:
    """Clopper and Pearson's, for an event that so many of the paths show."""
    hits = np.asarray(count)
    misses = paths - hits
    return Interval(
        np.where(hits > 0, beta.ppf(_TAIL, np.maximum(hits, 1), misses + 1), 0.0),
        np.where(misses > 0, beta.isf(_TAIL, hits + 1, np.maximum(misses, 1)), 1.0),
    )


def quantile_intervals(samples: Array, levels: ArrayLike) -> Interval:
    """Two order statistics for each level, of samples whose first axis is the path.

    The number of paths below a true quantile is binomial, which gives their ranks. An end is
    infinite if there are too few paths to bound the quantile on that side.
    """
    ordered, paths = np.sort(samples, axis=0), len(samples)

    def at(positions: ArrayLike) -> Array:
        ranks = np.asarray(positions).astype(np.int64)
        found: Array = ordered[np.clip(ranks, 1, paths) - 1]
        found[ranks < 1], found[ranks > paths] = -math.inf, math.inf
        return found

    chances = np.atleast_1d(np.asarray(levels, dtype=np.float64))
    return Interval(at(binom.ppf(_TAIL, paths, chances)), at(binom.isf(_TAIL, paths, chances) + 1))
