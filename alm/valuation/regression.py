"""Smooth functions of a few features, fitted to very noisy observations."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from alm.arrays import Array

_MOST_CENTRES, _OBSERVATIONS_PER_CENTRE = 300, 5
_WIDE, _NARROW_HEIGHT = 1.5, 0.1
"""The narrow bumps are a third as wide. They follow the kink where a buffer runs out."""
_LEAST_SLOPE, _STRETCHING = 0.05, 0.35
_PENALTIES = np.logspace(-7, 2, 37)[:, None]
_INTERCEPT, _CONTROL = 3.0, 0.1
"""The sizes of these columns. A larger one is held back less by the penalty."""


class Terms(NamedTuple):
    """The features themselves, and Gaussian bumps around some observations: kernel ridge
    regression in Nyström's form. Outside the range that it has seen, a feature is held."""

    low: Array
    high: Array
    mean: Array
    axes: Array
    """(feature, axis): along these, distances between states are measured."""
    centres: Array

    @classmethod
    def of(cls, features: Array, axes: Array | None = None) -> "Terms":
        """From the observations (observation, feature), which are then a distance of 1 from 0.

        Without ``axes``, each feature counts alike.
        """
        spread, mean = features.std(axis=0), features.mean(axis=0)
        if axes is None:
            axes = np.diag(1 / np.where(spread > 1e-9, spread, np.inf))
        axes = axes / (np.sqrt((((features - mean) @ axes) ** 2).sum(axis=1).mean()) or 1.0)
        distinct = np.unique(features, axis=0)
        count = min(_MOST_CENTRES, len(features) // _OBSERVATIONS_PER_CENTRE, len(distinct))
        rows = np.linspace(0, len(distinct) - 1, count).astype(int)
        bounds = features.min(axis=0), features.max(axis=0)
        return cls(*bounds, mean, axes, (distinct[rows] - mean) @ axes)

    def __call__(self, features: Array) -> Array:
        """(observation, term)"""
        return self._at((np.clip(features, self.low, self.high) - self.mean) @ self.axes)

    def _at(self, x: Array) -> Array:
        return np.hstack([np.full((len(x), 1), _INTERCEPT), x, _bumps(x, self.centres)])

    def stretched(self, weights: Array, importance: Array) -> Array:
        """Axes that are longer where some fitted functions (term, function) are steep.

        This is one step of the recursive feature machine of Radhakrishnan and others (2024).
        """
        x, step = self.centres, 1e-4
        moved = np.array([self._at(x + step * axis) @ weights for axis in np.eye(x.shape[1])])
        slopes = moved - self._at(x) @ weights
        slopes *= np.sqrt(importance / ((slopes**2).sum(axis=(0, 1)) + 1e-300))
        sizes, directions = np.linalg.eigh(np.einsum("acf,bcf->ab", slopes, slopes))
        stretch = (np.maximum(sizes, 0.0) / (sizes.mean() + 1e-300) + _LEAST_SLOPE) ** _STRETCHING
        axes: Array = self.axes @ directions * stretch
        return axes

    def whitening(self) -> Array:
        """(term, combination): in these combinations, small weights mean a smooth function."""
        sizes, directions = np.linalg.eigh(_bumps(self.centres, self.centres))
        kept, linear = sizes > 1e-7 * sizes.max(), 1 + len(self.mean)
        return block_diag(np.eye(linear), directions[:, kept] / np.sqrt(sizes[kept]))


def fitted_weights(terms: Array, values: Array, controls: Array) -> Array:
    """(term, item), for values (observation, item) whose noise is alike.

    A first fit of the first item tells how noisy each observation is, and the second gives those
    less weight. The weights go only half the way, since the noisy states matter most. The
    ``controls`` (observation, control) have the mean zero: they explain noise, and are dropped.
    """
    spectrum, first = np.linalg.eigh(terms.T @ terms), values[:, 0]
    misses = np.abs(first - terms @ _ridge(terms, first, *spectrum))
    noise = np.maximum(terms @ _ridge(terms, misses, *spectrum), 0.4 * misses.mean() + 1e-15)
    noise = noise[:, None] / noise.mean()
    columns = np.hstack([terms, _CONTROL * noise * controls]) / np.sqrt(noise)
    spectrum = np.linalg.eigh(columns.T @ columns)
    found = [_ridge(columns, item, *spectrum) for item in (values / np.sqrt(noise)).T]
    return np.transpose(found)[: terms.shape[1]]


def _ridge(terms: Array, values: Array, sizes: Array, directions: Array) -> Array:
    """With the penalty that generalised cross-validation prefers.

    The last two are the eigenvalues and eigenvectors of the terms' cross products.
    """
    projected = directions.T @ (terms.T @ values)
    damped = np.maximum(sizes, 0.0) + _PENALTIES * len(values)
    residual = values @ values - (projected**2 * (2 - sizes / damped) / damped).sum(axis=1)
    freedom = np.maximum(len(values) - (sizes / damped).sum(axis=1), 1e-9)
    found: Array = directions @ (projected / damped[np.argmin(residual / freedom**2)])
    return found


def _bumps(x: Array, centres: Array) -> Array:
    squares = (x**2).sum(axis=1)[:, None] - 2 * x @ centres.T + (centres**2).sum(axis=1)
    wide = np.exp(squares / (-2 * _WIDE**2))
    cubed = wide * wide * wide
    bumps: Array = wide + _NARROW_HEIGHT * cubed * cubed * cubed
    return bumps
