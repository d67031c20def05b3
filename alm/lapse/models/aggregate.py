"""The aggregate lapse factor of Koijen, Lee and Van Nieuwerburgh (2022)."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.plugins import Model
from alm.inputs.settings import Fault, Settings, Share, between
from alm.lapse.interface import Policies
from alm.market.state import Market

Exposure = Annotated[float, Field(ge=-20, le=20)]


class LapseFactor(Settings):
    """The log lapse rate b(n)(a0 + a1 r + a2 s) of policy year n, with b(n) = p + q / (n + k)."""

    intercept: Annotated[float, between(-1, 1)] = 0.0347
    """a0, the constant of the lapse factor."""
    rate_effect: Exposure = 0.35
    """a1, the effect of the continuously compounded risk-free rate r."""
    spread_effect: Exposure = 0.94
    """a2, the effect of the continuously compounded credit spread s."""
    late_level: Annotated[float, Field(ge=0, le=100)] = 0.54
    """p, the multiple of the factor at which old policies lapse."""
    early_excess: Annotated[float, Field(ge=-100, le=100)] = 1.75
    """q, which raises the lapse rates of the first policy years."""
    delay: Annotated[float, Field(gt=-1, le=100)] = 0.75
    """k, which shifts the curve by duration, in years."""

    def faults(self) -> Iterator[Fault]:
        if (first := self.multiple(np.zeros(1))[0]) < 0:
            yield ("early_excess",), f"makes b(1) = {first:.3g}, expected at least 0"

    def multiple(self, duration: Array) -> Array:
        """b, after so many completed years."""
        return self.late_level + self.early_excess / (duration + 1 + self.delay)


class Aggregate(LapseFactor, Model):
    """λ = 1 − exp(−b(n) max(a0 + a1 r + a2 s, 0)) in policy year n, with b(n) = p + q / (n + k).

    The defaults are the paper's, for US life insurance.
    """

    model: Literal["aggregate"] = "aggregate"
    maturity: Annotated[int, Field(ge=1, le=150)] = 1
    """The maturity of the risk-free zero rate r, in years."""
    issuer: str = "BBB"
    """The entry of `market.spreads` that gives s. It is not needed if `spread_effect` is 0."""
    fade: Share = 0.2
    """The share by which the best estimate lets the market's effect since the valuation date shrink
    each year. The default is assumed."""

    factors: ClassVar[int] = 0

    def advance(
        self, market: Market, memory: Mapping[str, Array], shocks: Array
    ) -> Mapping[str, Array]:
        """Keep the factor of the valuation date, before any shock or stress."""
        return memory or {"opening": self._factor(market)}

    def __call__(self, market: Market, policies: Policies) -> Array:
        return self._rates(policies.duration, self._factor(market))

    def expected(self, market: Market, policies: Policies, years: int) -> tuple[Array, ...]:
        """Durations advance at the factor of the valuation date, and today's excess fades."""
        ahead = np.arange(years, dtype=np.float64)[:, None, None]
        base = self._rates(policies.duration + ahead, policies.memory["opening"][:1])
        return base, (1 - self.fade) ** ahead, self(market, policies) - base[0]

    def _factor(self, market: Market) -> Array:
        factor = self.intercept + self.rate_effect * np.log1p(market.zero_rate(self.maturity))
        if self.spread_effect:
            factor += self.spread_effect * np.log1p(market.spread(self.issuer))
        return np.maximum(factor, 0.0)

    def _rates(self, duration: Array, factor: Array) -> Array:
        staying = -self.multiple(duration) * factor
        return np.subtract(1.0, np.exp(staying, out=staying), out=staying)
