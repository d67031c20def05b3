"""The error-correction model of Tsai, Kuo and Chen (2002)."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array, append_latest
from alm.execution.kernels import kernel
from alm.inputs.plugins import Model
from alm.inputs.settings import Correlation, Fault, Share, between
from alm.lapse.interface import Policies
from alm.market.models.autoregressive import Lags, largest_root
from alm.market.state import Market

_VARIANCE, _RATE_VARIANCE, _COVARIANCE = 7.28e-6, 1.67e-4, 8.09e-6


class Cointegrated(Model):
    """One lapse rate L for all policies, which is drawn towards c + βI for an interest rate I.

    ΔL(t) = α (L − βI − c)(t − 1) + Σ a(k) ΔL(t − k) + Σ b(k) ΔI(t − k) + σε, after a flat history
    and with L kept within 0 and 1. The defaults were estimated on US data of 1959 to 1995.
    """

    model: Literal["cointegrated"] = "cointegrated"
    initial_lapse: Share | None = None
    """L in the first year. By default c + βI at the valuation date."""
    intercept: Annotated[float, between(-1, 1)] = 0.008
    """c, the long-run lapse rate at zero interest."""
    slope: Annotated[float, Field(ge=-20, le=20)] = 1.053
    """β, by which the long-run lapse rate rises with the interest rate."""
    adjustment: Annotated[float, Field(ge=-5, le=5)] = -0.243
    """α, the speed of error correction. It is negative, so that L moves towards its long-run
    level."""
    lapse_lags: Lags = (0.240, -0.012)
    """a, the effects of the changes in L of 1, 2, … years before."""
    rate_lags: Lags = (-0.046, -0.151)
    """b, the effects of the changes in I of 1, 2, … years before."""
    volatility: Annotated[float, between(0, 0.1)] = math.sqrt(_VARIANCE)
    """σ, the volatility of the lapse rate, per year."""
    correlation: Correlation = _COVARIANCE / math.sqrt(_VARIANCE * _RATE_VARIANCE)
    """The correlation of ε with the first shock of the rate model. A scenario set has no such
    shock."""
    maturity: Annotated[int, Field(ge=1, le=150)] = 1
    """The maturity of the risk-free zero rate I, in years."""

    def faults(self) -> Iterator[Fault]:
        if self.adjustment >= 0:
            yield ("adjustment",), f"found {self.adjustment:g}, expected a negative number"
        elif (root := largest_root(list(self._weights()[0][::-1]))) >= 1:
            yield (), f"adjustment and lapse_lags never let a shock die down (root {root:.3g})"

    def advance(
        self, market: Market, memory: Mapping[str, Array], shocks: Array
    ) -> dict[str, Array]:
        rate = market.zero_rate(self.maturity)
        if not memory:
            lapses, rates = self.history(rate)
            return {"lapses": lapses, "rates": rates}
        shock = self.mixed(shocks[0], market.rate_shocks[0]) if len(market.rate_shocks) else shocks
        lapses, rates = memory["lapses"], self._rates_up_to(market.past(1), memory)
        lapse = self.follow(lapses, rates, shock.reshape(1, -1))[-1]
        return {"lapses": append_latest(lapses, lapse), "rates": append_latest(rates, rate)}

    def __call__(self, market: Market, policies: Policies) -> Array:
        return policies.memory["lapses"][-1:]

    def expected(self, market: Market, policies: Policies, years: int) -> Array:
        """No further shocks, and interest that follows the forward rates."""
        lapses, rates = policies.memory["lapses"], self._rates_up_to(market, policies.memory)
        rates = np.concatenate([rates, _forward_rates(market.curve, self.maturity, years - 1)])
        return self.follow(lapses, rates, np.zeros((years - 1, rates.shape[1])))[-years:, None]

    def history(self, rate: Array) -> tuple[Array, Array]:
        """The flat past (year, path) of L and of I, up to a date at which I is ``rate``."""
        rates = np.tile(rate, (1 + max(len(self.lapse_lags), len(self.rate_lags)), 1))
        if self.initial_lapse is None:
            return np.clip(self.intercept + self.slope * rates, 0.0, 1.0), rates
        return np.full(rates.shape, self.initial_lapse), rates

    def mixed(self, own_shock: Array, rate_shock: Array) -> Array:
        return self.correlation * rate_shock + math.sqrt(1 - self.correlation**2) * own_shock

    def follow(self, lapses: Array, rates: Array, shocks: Array) -> Array:
        """``lapses`` (year, path) continued by a year for each row of ``shocks``.

        ``rates`` start in the same year as ``lapses``, and reach at least the last year but one.
        """
        pushes = self.volatility * shocks - self.adjustment * self.intercept
        continued = np.concatenate([lapses, pushes])
        _recur(continued, np.array(rates), *self._weights())
        return continued

    def _rates_up_to(self, market: Market, memory: Mapping[str, Array]) -> Array:
        """The past I. A shock or a stress may have moved the last since it was noted."""
        return np.concatenate([memory["rates"][:-1], market.zero_rate(self.maturity)[None]])

    def _weights(self) -> tuple[Array, Array]:
        """The equation in levels: the weights of the past L and I, oldest first."""
        lags = np.zeros((2, 2 + max(len(self.lapse_lags), len(self.rate_lags))))
        for row, given in zip(lags, (self.lapse_lags, self.rate_lags), strict=True):
            row[1 : len(given) + 1] = given
        weights = np.diff(lags)
        weights[:, 0] += 1 + self.adjustment, -self.adjustment * self.slope
        return weights[0, ::-1].copy(), weights[1, ::-1].copy()


@kernel
def _recur(lapses: Array, rates: Array, lapse_weights: Array, rate_weights: Array) -> None:
    """In place: each later row of ``lapses`` comes in holding its constant and its shock."""
    depth = len(lapse_weights)
    for year in range(depth, len(lapses)):
        now = lapses[year]
        for k in range(depth):
            lapse, rate = lapses[year - depth + k], rates[year - depth + k]
            for p in range(len(now)):
                now[p] += lapse_weights[k] * lapse[p] + rate_weights[k] * rate[p]
        for p in range(len(now)):
            now[p] = min(max(now[p], 0.0), 1.0)


def _forward_rates(curve: Array, maturity: int, years: int) -> Array:
    """The rates of this maturity that start in 1 to ``years`` years. The curve's last holds on."""
    logs = np.zeros((min(years + maturity, len(curve)) + 1, curve.shape[1]))
    logs[1:] = np.log1p(curve[: len(logs) - 1]) * np.arange(1, len(logs))[:, None]
    forwards = np.expm1((logs[maturity:] - logs[:-maturity]) / maturity)
    return np.take(forwards, np.arange(1, years + 1), axis=0, mode="clip")
