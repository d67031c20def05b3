"""Closed formulas for options on bonds and on equity."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from alm.arrays import Array

_LEAST_DEVIATION, _FAR = 1e-12, 38.0


class RateVolatility(NamedTuple):
    """The parameters of the Hull-White model on which options are valued."""

    mean_reversion: float = 0.05
    volatility: float = 0.0

    def deviations(self, expiry: Array, dates: int) -> Array:
        """The standard deviation of each zero bond's log price (row, date) at the row's expiry."""
        speed, expiry = self.mean_reversion, expiry[:, None]
        of_rate = self.volatility * np.sqrt(-np.expm1(-2 * speed * expiry) / (2 * speed))
        deviations: Array = of_rate * -np.expm1(-speed * (np.arange(dates) - expiry)) / speed
        return deviations


class BondCall(NamedTuple):
    """The right to buy a bond, which is a receiver swaption. Each is (row, path)."""

    value: Array
    chance: Array
    """That it is exercised."""


def bond_call(
    flows: Array, deviations: Array, discount: Array, bond: Array, strike: Array
) -> BondCall:
    """Σ pᵢ Φ(d + vᵢ) − K Φ(d), with d = ln(B/K)/v − v/2 and v the mean of the vᵢ by value.

    ``flows`` and their ``deviations`` vᵢ are (row, date). ``bond`` B and ``strike`` K are present
    values (row, path). The sum is expanded around v to the third order, so that its cost does not
    grow with the number of flows.
    """
    weighted = np.concatenate([flows * deviations**power for power in (1, 2, 3)])
    first, second, third = (weighted @ discount[: flows.shape[1]]).reshape(3, len(flows), -1)
    bond = np.maximum(bond, _LEAST_DEVIATION)
    mean = np.maximum(first / bond, _LEAST_DEVIATION)
    variance, skew = second - mean * first, third - mean * (3 * second - 2 * mean * first)
    upper = np.clip(np.log(bond / strike) / mean + mean / 2, -_FAR, _FAR)
    square, chance = upper * upper, ndtr(upper - mean)
    correction = ((square - 1) * skew / 3 - upper * variance) * np.exp(-square / 2)
    return BondCall(bond * ndtr(upper) - strike * chance + correction / np.sqrt(8 * np.pi), chance)


def black_put(forward: Array, strike: Array, deviation: Array) -> Array:
    """Black's formula, given the standard deviation of the log price at expiry."""
    deviation = np.maximum(deviation, _LEAST_DEVIATION)
    lower = np.log(np.maximum(forward, 1e-300) / strike) / deviation - deviation / 2
    value: Array = strike * ndtr(-lower) - forward * ndtr(-lower - deviation)
    return value
