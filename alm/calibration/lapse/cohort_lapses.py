"""Two ways to fit the rate-sensitive model: to mean lapse rates, and to those of each cohort.

Both give ``minimum``, ``propensity_mean``, ``propensity_sd``, ``rate_effect`` and
``duration_effect``: a, μ, σ, d1 and d2 in λ = a + exp(c − exp(d1 Δ + d2 duration)), c ~ N(μ, σ²).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, root
from scipy.special import xlogy

from alm.arrays import Array, Integers
from alm.calibration.moments import jacobian
from alm.inputs.errors import InputError

_DURATION_STEPS = np.arange(0, 0.505, 0.01)
_UNSETTLED = (
    "these data do not settle the effects of rates and of duration; give more years in which "
    "rates moved, or set duration_effect"
)


@dataclass(frozen=True)
class CohortYears:
    """One entry for each cohort in each year."""

    year: Integers
    """Counted from 0, over the years that have data."""
    gap: Array
    """The guarantee less the 10-year yield as the year starts, in percentage points."""
    duration: Array
    policies: Array

    def response(self, d1: float, d2: float) -> Array:
        return np.exp(-np.exp(np.minimum(d1 * self.gap + d2 * self.duration, 6.0)))

    def mean(self, values: Array) -> Array:
        """The mean of the cohorts' values in each year, weighted by policies."""
        return np.bincount(self.year, self.policies * values) / np.bincount(
            self.year, self.policies
        )


class LapseEstimates(NamedTuple):
    rows: dict[str, tuple[float, float]]
    rates: Array
    """The fitted lapse rate of each entry."""


def from_means(
    cohorts: CohortYears, observed: Array, minimum: float, held: float | None, target: float | None
) -> LapseEstimates:
    """Appendix C of Berdin, Gründl and Kubitza (2017), from the mean lapse rate of each year.

    μ and σ maximise the likelihood of ln(λ − a), and d1 minimises the squared errors of λ. The
    paper alternates between the two; this solves for the point at which that comes to rest. d2 is
    ``held``, or the least at which the last year's rate is ``target``, or else the most likely.
    """
    logs = np.log(observed - minimum)

    def conditions(point: Array, logs: Array, d2_held: float | None) -> Array:
        mean, deviation, d1, d2 = point
        loyalty = np.exp(np.minimum(d1 * cohorts.gap + d2 * cohorts.duration, 6.0))
        response = np.exp(-loyalty)
        level = cohorts.mean(response)
        by_d1, by_d2 = (
            cohorts.mean(response * loyalty * x) for x in (cohorts.gap, cohorts.duration)
        )
        errors = logs - mean - np.log(level)
        excess = np.exp(mean + deviation**2 / 2) * level
        if d2_held is not None:
            last = d2 - d2_held
        elif target is not None:
            last = np.log(excess[-1] / (target - minimum))
        else:
            last = np.mean(errors * by_d2 / level)
        squares = np.mean((np.exp(logs) - excess) * by_d1) / np.mean(np.exp(logs) * level)
        return np.array([errors.mean(), abs(deviation) - errors.std(), squares, last])

    def solved(start: Array, d2_held: float | None) -> Array:
        found: Array = root(conditions, start, (logs, d2_held)).x
        if not np.abs(conditions(found, logs, d2_held)).max() < 1e-6:
            raise InputError(_UNSETTLED)
        return found

    def most_likely(d2_held: float | None) -> Array:
        """Where the search starts."""

        def errors(effects: Array) -> Array:
            d2 = effects[1] if d2_held is None else d2_held
            return logs - np.log(cohorts.mean(cohorts.response(effects[0], d2)))

        def centred(effects: Array) -> Array:
            return errors(effects) - float(errors(effects).mean())

        effects = least_squares(centred, [0.2, 0.05] if d2_held is None else [0.2]).x
        d2 = effects[1] if d2_held is None else d2_held
        return np.array([errors(effects).mean(), errors(effects).std(), effects[0], d2])

    def solved_at(d2_held: float | None) -> Array:
        return solved(most_likely(d2_held), d2_held)

    with np.errstate(all="ignore"):
        if target is None:
            point = solved_at(held)
        else:
            misses = partial(conditions, logs=logs, d2_held=None)
            point = solved(_first_crossing(solved_at, misses), None)
        # Each year's log rate has the deviation σ, and the conditions carry that to the estimates.
        by_point = jacobian(lambda moved: conditions(moved, logs, held), point)
        by_logs = jacobian(lambda moved: conditions(point, moved, held), logs)
    mean, deviation, d1, d2 = point[0], abs(point[1]), *point[2:]
    freedom = math.sqrt(len(logs) / (len(logs) - 3))
    errors = deviation * freedom * np.linalg.norm(_inverse(by_point) @ by_logs, axis=1)
    rows = {
        "minimum": (minimum, np.nan),
        "propensity_mean": (mean, errors[0]),
        "propensity_sd": (deviation, deviation / math.sqrt(2 * (len(logs) - 3))),
        "rate_effect": (d1, errors[2]),
        "duration_effect": (d2, errors[3]) if held is None else (held, np.nan),
    }
    return LapseEstimates(
        rows, minimum + math.exp(mean + deviation**2 / 2) * cohorts.response(d1, d2)
    )


def from_cohorts(
    cohorts: CohortYears, observed: Array, minimum: float | None, held: float | None
) -> LapseEstimates:
    """The binomial likelihood of each cohort's lapses, with σ from the years' common deviations.

    The standard errors let the cohorts of a year err together, and are at least the binomial ones.
    """
    given = np.array([minimum, None, None, held], dtype=np.float64)
    free, policies = np.isnan(given), cohorts.policies

    def filled(point: Array) -> Array:
        every = given.copy()
        every[free] = point
        return every

    def rates(point: Array) -> Array:
        floor, log_mean, d1, d2 = filled(point)
        unbounded: Array = floor + np.exp(log_mean) * cohorts.response(d1, d2)
        return np.clip(unbounded, 1e-12, 1 - 1e-12)

    def deviances(point: Array) -> Array:
        p = rates(point)
        halves = xlogy(observed, observed / p) + xlogy(1 - observed, (1 - observed) / (1 - p))
        signed: Array = np.sign(observed - p) * np.sqrt(2 * policies * np.maximum(halves, 0))
        return signed

    start = np.array([observed.mean() / 4, math.log(3 * observed.mean()), 0.2, 0.05])
    low, high = np.array([[0, -20, -10, -10], [1, 20, 10, 10]])[:, free]
    found = least_squares(deviances, start[free], bounds=(low, high), x_scale="jac")
    if not found.success:
        raise InputError(_UNSETTLED)
    fitted, slopes = rates(found.x), jacobian(rates, found.x)
    weights = policies / (fitted * (1 - fitted))
    inverse = _inverse(slopes.T * weights @ slopes)
    scores = slopes * (weights * (observed - fitted))[:, None]
    by_year = np.array([np.bincount(cohorts.year, column) for column in scores.T])
    years = by_year.shape[1]
    clustered = ((inverse @ by_year) ** 2).sum(axis=1) * years / max(years - free.sum(), 1)
    errors = np.full(4, np.nan)
    errors[free] = np.sqrt(np.maximum(clustered, np.diag(inverse)))

    floor, log_mean, d1, d2 = filled(found.x)
    excess = cohorts.mean(fitted - floor)
    sampling = cohorts.mean(fitted * (1 - fitted)) / np.bincount(cohorts.year, policies)
    spread = (cohorts.mean(observed - fitted) ** 2 - sampling) / excess**2
    variance = math.log1p(max(spread.sum() / (years - 1), 0))
    deviation = math.sqrt(variance)
    rows = {
        "minimum": (floor, errors[0]),
        "propensity_mean": (log_mean - variance / 2, errors[1]),
        "propensity_sd": (deviation, deviation / math.sqrt(2 * (years - 1)) or np.nan),
        "rate_effect": (d1, errors[2]),
        "duration_effect": (d2, errors[3]),
    }
    return LapseEstimates(rows, fitted)


def _first_crossing(fitted_at: Callable[[float], Array], misses: Callable[[Array], Array]) -> Array:
    """Raise d2 in small steps until the last of ``misses`` changes its sign."""
    first = misses(fitted_at(0.0))[-1]
    for d2 in _DURATION_STEPS[1:]:
        try:
            point = fitted_at(d2)
        except InputError:
            break
        if misses(point)[-1] * first <= 0:
            return point
    raise InputError(
        f"no duration_effect from 0 to {d2:g} makes the last year's lapse rate target_rate; "
        "leave that out, or set duration_effect"
    )


def _inverse(matrix: Array) -> Array:
    scale = np.abs(matrix).max(axis=0)
    if not (np.isfinite(scale) & (scale > 0)).all() or np.linalg.cond(matrix / scale) > 1e10:
        raise InputError(_UNSETTLED)
    return np.asarray(np.linalg.inv(matrix), dtype=np.float64)
