"""Estimates that are functions of means, with standard errors by the delta method."""

from collections.abc import Callable, Mapping

import numpy as np

from alm.arrays import Array


def jacobian(function: Callable[[Array], Array], at: Array, steps: Array | float = 1e-6) -> Array:
    """A function's derivatives (result, argument), by central differences."""
    shifts = np.diag(np.broadcast_to(steps, at.shape))
    slopes = [(function(at + shift) - function(at - shift)) / (2 * shift.sum()) for shift in shifts]
    return np.column_stack(slopes)


def from_means(
    terms: Array, parameters: Callable[[Array], Mapping[str, float]], overlap: int
) -> dict[str, tuple[float, float]]:
    """Each parameter with its standard error, from the means of ``terms`` (observation, term).

    Observations that are less than ``overlap`` apart share shocks. Their covariances count in full
    (Hansen and Hodrick) or, where that gives less, with declining weights (Newey and West).
    """
    means, count = terms.mean(axis=0), len(terms)
    steps = 1e-6 * (terms.std(axis=0) + 1e-12)
    slopes = jacobian(lambda moved: np.array([*parameters(moved).values()]), means, steps)
    influence = (terms - means) @ slopes.T
    lags = np.arange(overlap)
    products = np.array([(influence[k:] * influence[: count - k]).sum(axis=0) for k in lags])
    full = np.where(lags, 2.0, 1.0)
    variance = np.maximum(full @ products, full * (1 - lags / overlap) @ products)
    errors = np.sqrt(variance / (count * (count - overlap)))
    pairs = zip(parameters(means).items(), errors, strict=True)
    return {name: (float(value), float(error) or np.nan) for (name, value), error in pairs}
