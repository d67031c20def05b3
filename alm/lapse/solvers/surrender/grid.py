"""The nodes, and the pricing operator as differences on them.

The unknown is the value per unit of the guarantee, as a function of the moneyness S = V / G and
of ln r. Then nothing depends on time. Arrays have the axes (moneyness, rate), and a stencil has a
first axis for the lower neighbour, the node and the upper neighbour.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from alm.arrays import Array
from alm.lapse.solvers.surrender.problem import Economy, Policy

_FUND_CELLS, _RATE_CELLS = 80, 20
_FUND_DEVIATIONS, _RATE_DEVIATIONS = 5.0, 4.5


class Operator(NamedTuple):
    fund: Array
    """Drift and diffusion of the moneyness, and discounting: (3, moneyness, rate)."""
    rate: Array
    """Drift and diffusion of ln r: (3, rate)."""
    mixed: Array
    """The correlation term, to apply to the difference of a rate's neighbours: (3, moneyness)."""


@dataclass(frozen=True)
class Grid:
    moneyness: Array
    rates: Array
    start: tuple[int, int]
    """The node of the policy at issue."""

    @classmethod
    def around(cls, policy: Policy, economy: Economy, resolution: int) -> Self:
        """Each resolution cuts the cells of resolution 1 into so many parts."""
        moneyness = _moneyness_nodes(policy, economy, resolution)
        rates, today = _rate_nodes(policy.term, economy, resolution)
        return cls(moneyness, rates, (len(moneyness) // 2, today))

    @property
    def log_rate_step(self) -> float:
        return math.log(self.rates[1] / self.rates[0])

    def operator(self, policy: Policy, economy: Economy) -> Operator:
        slope, curvature = _derivatives(self.moneyness)
        slope, curvature = slope * self.moneyness, curvature * self.moneyness**2
        excess_rate = self.rates - policy.guarantee
        fund = economy.volatility**2 / 2 * curvature[..., None] + slope[..., None] * excess_rate
        fund[1] -= excess_rate

        step = self.log_rate_step
        drift = economy.log_rate_drift(self.rates) / step
        diffusion = (economy.rate_volatility / step) ** 2 / 2
        rate = np.outer([-0.5, 0, 0.5], drift) + diffusion * np.array([[1], [-2], [1]])
        # At the edges only a drift that points inwards remains.
        rate[:, 0] = np.array([0, -1, 1]) * max(drift[0], 0)
        rate[:, -1] = np.array([-1, 1, 0]) * min(drift[-1], 0)

        covariance = economy.correlation * economy.volatility * economy.rate_volatility
        return Operator(fund, rate, covariance * slope / (2 * step))


def _moneyness_nodes(policy: Policy, economy: Economy, resolution: int) -> Array:
    """Densest at the payout's kink, which is a node."""
    term, volatility = policy.term, economy.volatility
    reach = _FUND_DEVIATIONS * volatility * math.sqrt(term) + 0.04 * term + 0.1
    core = 0.6 * volatility * math.sqrt(min(term, 4))
    half = _FUND_CELLS // 2 * resolution
    return np.exp(core * np.sinh(np.arange(-half, half + 1) / half * math.asinh(reach / core)))


def _rate_nodes(term: float, economy: Economy, resolution: int) -> tuple[Array, int]:
    """Even in ln r, and the index of today's rate."""
    times, interval = np.linspace(0, term, 101, retstep=True)
    central = economy.central_rate(times)
    variance = largest = 0.0
    for reversion in economy.log_rate_reversion(central[1:]):
        variance = (variance + economy.rate_volatility**2 * interval) / (
            1 + 2 * reversion * interval
        )
        largest = max(largest, variance)
    margin = max(_RATE_DEVIATIONS * math.sqrt(largest), 0.05)
    # The pull weakens as the rate rises, so the upper tail is the heavier one.
    free = _RATE_DEVIATIONS * economy.rate_volatility * math.sqrt(term)
    upper_margin = max(margin, min(margin * (1 + margin / 6), free))
    below = math.log(economy.rate / central.min()) + margin
    above = math.log(central.max() / economy.rate) + upper_margin
    # The error that an edge sends inwards alternates in sign from node to node. With an even
    # number of cells between today and each edge, it has the same sign on all grids.
    step = (below + above) / (_RATE_CELLS - 2)
    today, top = (2 * math.ceil(reach / step / 2) * resolution for reach in (below, above))
    nodes = np.arange(-today, top + 1)
    return economy.rate * np.exp(nodes * step / resolution), today


def _derivatives(nodes: Array) -> tuple[Array, Array]:
    """Stencils of the first and second derivative on uneven nodes. The ends have no curvature."""
    gaps = np.diff(nodes)
    down, up = gaps[:-1], gaps[1:]
    slope, curvature = np.zeros((2, 3, len(nodes)))
    slope[0, 1:-1], slope[2, 1:-1] = -up / (down * (down + up)), down / (up * (down + up))
    slope[2, 0], slope[0, -1] = 1 / gaps[0], -1 / gaps[-1]
    curvature[0, 1:-1], curvature[2, 1:-1] = 2 / (down * (down + up)), 2 / (up * (down + up))
    for stencil in (slope, curvature):
        stencil[1] = -stencil[0] - stencil[2]
    return slope, curvature
