"""The Hull-White model, fitted exactly to an opening curve.

Its state is y = r − f(0, t), the short rate less the opening forward rate. With
V(t) = σ² (1 − exp(−2αt)) / 2α, zero bonds cost P(t, t + τ) = P(0, t + τ) / P(0, t) ×
exp(−B(τ) y − B(τ)² V(t) / 2). Each year is drawn under the measure of the bond that matures at its
end. So prices, deflated by the product of the one-year discount factors, are exact martingales.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from alm.arrays import Array
from alm.inputs.plugins import Model
from alm.inputs.settings import RateVolatility, between
from alm.market.models import gaussian
from alm.market.models.interface import log_prices
from alm.market.models.vasicek import MeanReversion


class HullWhite(Model):
    """dr = (θ(t) − αr)dt + σ dW, with θ fitted exactly to `market.curve`. Rates have no floor."""

    model: Literal["hull_white"] = "hull_white"
    mean_reversion: MeanReversion
    """α, the speed of mean reversion, per year."""
    volatility: RateVolatility
    """σ, the volatility of the short rate, per year."""
    term_premium: Annotated[float, between(-0.05, 0.05)] = 0.0
    """How far the expected short rate ends below its risk-neutral path. 0 is risk-neutral."""

    def fitted(self, opening: Array) -> "FittedHullWhite":
        """The rate model that starts from these zero rates: (maturity,) or (maturity, path)."""
        return FittedHullWhite(self, opening)

    def step(self, state: Array | float, year: int, shock: Array) -> Array:
        """The state at the end of ``year``, from that of a year before. It starts at zero."""
        speed = self.mean_reversion
        pull = -math.expm1(-speed)
        drifted = state + pull / speed * self._variance(year - 1)
        return gaussian.revert(drifted, speed, self.volatility, shock) - pull * self.term_premium

    def curve(self, opening: Array, year: int, state: Array, longest: int) -> Array:
        """Zero rates (maturity, path) in ``year``, from any opening curve or one for each path.

        Past the end of the opening curve, its last one-year forward rate is held.
        """
        logs = log_prices(opening.reshape(len(opening), -1), year + longest)
        return self.curve_from(logs, year, state, longest)

    def curve_from(self, logs: Array, year: int, state: Array, longest: int) -> Array:
        """The same, from the logarithms (date, path | 1) of the opening prices."""
        maturities = np.arange(1.0, longest + 1)[:, None]
        b = gaussian.loading(self.mean_reversion, maturities)
        log_a: Array = logs[year + 1 : year + longest + 1] - logs[year]
        log_a -= b**2 * self._variance(year) / 2
        return gaussian.zero_rates(log_a, b, state, maturities)

    def _variance(self, year: int) -> float:
        speed = self.mean_reversion
        return self.volatility**2 * -math.expm1(-2 * speed * year) / (2 * speed)


@dataclass(frozen=True)
class FittedHullWhite:
    model: HullWhite
    opening: Array

    def __call__(
        self, year: int, maturities: Array, shocks: Array, memory: dict[str, Array]
    ) -> Array:
        if year == 0:
            memory["gap"] = np.zeros(shocks.shape[1])
        else:
            memory["gap"] = self.model.step(memory["gap"], year, shocks[0])
        return self.model.curve(self.opening, year, memory["gap"], len(maturities))
