"""The Hull-White model with a mean that moves along a logistic curve."""

from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.plugins import Model
from alm.inputs.settings import Rate, RateVolatility
from alm.market.models import gaussian
from alm.market.models.vasicek import MeanReversion, Vasicek

_NODES_PER_YEAR = 32


class MovingMean(Model):
    """dr = α(θ(t) − r)dt + σ dW with θ(t) = γ + (β − γ) / (1 + exp(b(t − h))).

    The rising-rate environments of Berdin, Gründl and Kubitza (2017). There is no price of risk.
    """

    model: Literal["moving_mean"] = "moving_mean"
    initial_rate: Rate
    """The short rate at the valuation date, continuously compounded."""
    early_mean: Annotated[float, Field(ge=-5, le=5)]
    """β, the mean long before the midpoint."""
    late_mean: Annotated[float, Field(ge=-1, le=1)]
    """γ, the mean long after the midpoint."""
    steepness: Annotated[float, Field(ge=0, le=20)]
    """b, how fast the mean moves from its early to its late level, per year."""
    midpoint: float
    """h, the time at which the mean is halfway, in years from the valuation date."""
    mean_reversion: MeanReversion
    """α, the speed of mean reversion, per year."""
    volatility: RateVolatility
    """σ, the volatility of the short rate, per year."""
    surprise_from: Vasicek | None = None
    """A model that gives the opening curve instead, so that the move is not priced in."""

    def __call__(
        self, year: int, maturities: Array, shocks: Array, memory: dict[str, Array]
    ) -> Array:
        gap = memory["gap"] = gaussian.revert(
            memory.get("gap", 0.0), self.mean_reversion, self.volatility, shocks[0]
        )
        if year == 0 and self.surprise_from is not None:
            return self.surprise_from(year, maturities, shocks, {})
        mean, log_a, b = _expected_terms(self, year, len(maturities))
        return gaussian.zero_rates(log_a, b, mean + gap, maturities)

    def moving_mean(self, time: Array) -> Array:
        early_weight = (1 - np.tanh(self.steepness * (time - self.midpoint) / 2)) / 2
        mean: Array = self.late_mean + (self.early_mean - self.late_mean) * early_weight
        return mean


@lru_cache(maxsize=1024)
def _expected_terms(model: MovingMean, year: int, longest: int) -> tuple[float, Array, Array]:
    """E r(t), and ln A(t, τ) and B(τ) as columns, by Gauss-Legendre quadrature in each year."""
    speed = model.mean_reversion
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_PER_YEAR)
    time = (np.arange(year + longest)[:, None] + (nodes + 1) / 2).ravel()
    pull = speed * model.moving_mean(time) * np.tile(weights / 2, year + longest)
    past = time < year

    mean = model.initial_rate * np.exp(-speed * year)
    mean += np.sum(pull[past] * np.exp(-speed * (year - time[past])))
    maturities = np.arange(1.0, longest + 1)[:, None]
    remaining = np.maximum(year + maturities - time[~past], 0)
    drift = np.sum(pull[~past] * gaussian.loading(speed, remaining), axis=1, keepdims=True)
    log_a = gaussian.convexity(speed, model.volatility, maturities) - drift
    return float(mean), log_a, gaussian.loading(speed, maturities)
