"""The states of a contract, and how a year of fund returns moves between them.

Arrays have the axes (years held, level, moneyness). The years held in the current contract count
from 1 and stop when the surrender charges do. The moneyness is ln(A / G). The level is
ln(G / premium) less the roll-up since the first issue, so only a reset of G changes it. Without
taxes the level does not matter and has one node.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy import fft
from scipy.fft import next_fast_len

from alm.arrays import Array, Integers
from alm.execution.kernels import kernel
from alm.inputs.errors import InputError
from alm.lapse.solvers.reentry.annuity import Annuity, Fees

STRIDE = 3
"""Steps of the moneyness in one step of the level."""
_DEVIATIONS, _PADDING_DEVIATIONS = 4.75, 7
_LOWEST_LEVEL = -0.75
# Rounding errors of the transforms grow with G / A at the lowest node.
_DEEPEST = 22.0
_MOST_NODES = 60_000_000


class Regime(NamedTuple):
    """A range of the moneyness with one fee. Its ends are in steps from A = G."""

    fee: float
    low: float
    high: float


@dataclass(frozen=True)
class Grid:
    annuity: Annuity
    regimes: tuple[Regime, ...]
    """The first holds at A = G."""
    step: float
    moneyness: Array
    levels: Array

    @classmethod
    def around(cls, annuity: Annuity, fees: Fees, resolution: int, *, levels: bool) -> Self:
        """``resolution`` is the number of nodes in one standard deviation of a year's return."""
        step, term = annuity.volatility / resolution, annuity.term
        spread = _DEVIATIONS * annuity.volatility * math.sqrt(term)
        half_variance, roll_up = annuity.volatility**2 / 2, math.log1p(annuity.roll_up)
        returns = annuity.rate, annuity.expected_return
        falling = min(returns) - half_variance - max(fees) - roll_up
        rising = max(annuity.rate + half_variance, returns[1] - half_variance) - min(fees) - roll_up
        low, high = min(falling * term, 0) - spread, max(rising * term, 0) + spread
        moneyness = _lattice(low, high, step)
        lowest = _LOWEST_LEVEL if annuity.charges else -2 * STRIDE * step
        nodes = _lattice(lowest, high, STRIDE * step) if levels else np.zeros(1)
        size = len(moneyness) * len(nodes) * len(annuity.after_charge) * term
        if low < -_DEEPEST or size > _MOST_NODES:
            raise InputError(
                f"the grid cannot resolve a volatility of {annuity.volatility:g} over {term} years "
                f"at a fee of {fees.full:.2%}: the account ranges from exp({low:.1f}) to "
                f"exp({high:.1f}) times the guarantee, in steps of {step:.2g}"
            )
        regimes = [Regime(fees.full, -math.inf, math.inf)]
        if annuity.fee_threshold is not None:
            edge = math.log1p(annuity.fee_threshold) / step
            regimes = [Regime(fees.full, -math.inf, edge), Regime(fees.reduced, edge, math.inf)]
        return cls(annuity, tuple(regimes), step, moneyness, nodes)

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        return len(self.annuity.after_charge), len(self.levels), len(self.moneyness)

    @cached_property
    def at_the_money(self) -> int:
        return round(-float(self.moneyness[0]) / self.step)

    @property
    def first_level(self) -> int:
        return int(np.abs(self.levels).argmin())

    @cached_property
    def a_year_later(self) -> Integers:
        """For each count of years held, the index of the next."""
        return np.minimum(np.arange(self.shape[0]) + 1, self.shape[0] - 1)

    @property
    def reset_levels(self) -> Array:
        """All sums of a level and a moneyness from 0 up: the new level when G is reset to A."""
        count = STRIDE * (len(self.levels) - 1) + len(self.moneyness) - self.at_the_money
        return np.asarray(self.levels[0] + self.step * np.arange(count))

    def weights(self, regime: Regime) -> Array:
        """The share of each node of the moneyness that lies in the regime."""
        ends = regime.low + self.at_the_money, regime.high + self.at_the_money
        weights: Array = _positive_shares(np.ones((1, len(self.moneyness))), *ends)[0]
        weights[[0, -1]] *= 2
        return weights

    def resetting(self, regime: Regime, gain: Array) -> Array:
        """The share of each node from A = G up that lies in the regime and has a gain."""
        rows = np.ascontiguousarray(gain).reshape(-1, gain.shape[-1])
        shares = _positive_shares(rows, regime.low, regime.high)
        shares[:, -1] *= 2
        return shares.reshape(gain.shape)


class Year:
    """A year's move of the moneyness, with each outcome weighted by (A′ / A) ** exponent."""

    def __init__(self, grid: Grid, drift: float, exponent: float) -> None:
        variance = grid.annuity.volatility**2
        mean = drift - variance / 2
        shift = mean + exponent * variance - math.log1p(grid.annuity.roll_up)
        self.growth = math.exp(exponent * mean + exponent**2 * variance / 2)
        self._nodes = len(grid.moneyness)
        self._margin = math.ceil((abs(shift) + _PADDING_DEVIATIONS * variance**0.5) / grid.step)
        self._length = next_fast_len(self._nodes + 2 * self._margin, real=True)
        frequency = math.tau * fft.rfftfreq(self._length, grid.step)
        self._transform = self.growth * np.exp(1j * frequency * shift - variance * frequency**2 / 2)

    def expected(self, values: Array) -> Array:
        """A year earlier. Beyond the grid, values stay as at its ends."""
        padded = np.empty((*values.shape[:-1], self._length))
        padded[..., : self._nodes] = values
        padded[..., self._nodes : -self._margin] = values[..., -1:]
        padded[..., -self._margin :] = values[..., :1]
        return self._convolved(padded, self._transform)

    def spread(self, mass: Array) -> Array:
        """A year later."""
        return self._convolved(mass, self._transform.conj())

    def _convolved(self, values: Array, transform: Array) -> Array:
        spectrum = fft.rfft(values, self._length)
        spectrum *= transform
        return fft.irfft(spectrum, self._length)[..., : self._nodes]


def _lattice(low: float, high: float, step: float) -> Array:
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)


@kernel
def _positive_shares(gain: Array, low: float, high: float) -> Array:
    """Weights that integrate over where ``gain`` (row, node) is positive, from low to high.

    Both the gain and the integrand are linear between nodes. So the error is of second order,
    wherever between two nodes a boundary lies.
    """
    shares = np.zeros(gain.shape)
    for row in range(gain.shape[0]):
        for node in range(gain.shape[1] - 1):
            left, right = gain[row, node], gain[row, node + 1]
            if left <= 0 and right <= 0:
                continue
            start = max(left / (left - right) if left < 0 else 0.0, low - node)
            end = min(left / (left - right) if right < 0 else 1.0, high - node)
            if start < end:
                moment = (end * end - start * start) / 2
                shares[row, node] += end - start - moment
                shares[row, node + 1] += moment
    return shares
