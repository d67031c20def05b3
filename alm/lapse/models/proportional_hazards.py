"""Cox's proportional hazards with a lapse cycle, as in Koijen, Lee and Van Nieuwerburgh (2022)."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.plugins import Model
from alm.inputs.settings import Fault, Settings
from alm.lapse.interface import Policies
from alm.lapse.models.aggregate import Exposure
from alm.lapse.models.effects import Covariates, Effect, Effects, effect_faults, preset
from alm.lapse.models.table import ASSUMED_RATES, RatesByDuration, rates_ahead
from alm.market.state import Market

_PAPER = "koijen"
_CERTAIN = 50.0
"""A log hazard beyond this changes no rate, and stopping there avoids overflow."""


class Cycle(Settings):
    """c(t) = φ c(t − 1) + a Δyield + b Δspread + σε, all in percentage points.

    The paper measures the cycle and gives it no dynamics. a and b are its US hedge ratios.
    """

    initial: Annotated[float, Field(ge=-10, le=10)] = 0.0
    """c at the valuation date."""
    persistence: Annotated[float, Field(gt=-1, lt=1)] = 0.5
    """φ, the share of the cycle that remains after a year. The default is assumed."""
    volatility: Annotated[float, Field(ge=0, le=5)] = 0.35
    """σ, the size of the cycle's own yearly shock. The default is assumed, to suit the paper's
    standard deviation of 0.58 and R² of 0.39."""
    rate_effect: Exposure = 0.551
    """a, the effect of a change in the yield."""
    spread_effect: Exposure = 0.693
    """b, the effect of a change in the spread."""
    maturity: Annotated[int, Field(ge=1, le=150)] = 10
    """The maturity of that risk-free yield, in years."""
    issuer: str = "BBB"
    """The entry of `market.spreads` that gives the spread. It is not needed if `spread_effect` is
    0."""

    def pressure(self, market: Market) -> Array:
        """a × yield + b × spread, whose changes move the cycle."""
        pressure = 100 * self.rate_effect * market.zero_rate(self.maturity)
        if self.spread_effect:
            pressure += 100 * self.spread_effect * market.spread(self.issuer)
        return pressure

    def level(self, market: Market, memory: Mapping[str, Array]) -> Array:
        """c, with any shock or stress that has moved the market since ``memory`` was noted."""
        return memory["cycle"] + (self.pressure(market) - memory["pressure"])


class ProportionalHazards(Model):
    """λ = 1 − (1 − table(duration)) ^ exp(Σ z (effect + cycle × c)), with the lapse cycle c."""

    model: Literal["proportional_hazards"] = "proportional_hazards"
    rates: RatesByDuration = ASSUMED_RATES
    """The baseline lapse rates by duration, of a policy whose every z is 0. The default is
    assumed."""
    effects: Effects | None = None
    """The covariates and their effects. By default those of the paper's Table 5, from one US
    insurer."""
    assumed: dict[str, float | str] = Field(default_factory=dict)
    """One value for all policies, by column, where a line lacks that column."""
    cycle: Cycle = Cycle()
    """The dynamics of the lapse cycle. They matter only if some effect interacts with it."""

    def faults(self) -> Iterator[Fault]:
        yield from effect_faults(self._effects, self.assumed)

    def build(self) -> "Hazards":
        assumed = preset(_PAPER).assumed | self.assumed if self.effects is None else self.assumed
        cycle = self.cycle if any(effect.cycle for effect in self._effects) else None
        return Hazards(self.rates, Covariates(self._effects, assumed), cycle)

    @property
    def _effects(self) -> tuple[Effect, ...]:
        return preset(_PAPER).effects if self.effects is None else self.effects


class Hazards:
    def __init__(
        self, baseline: RatesByDuration, covariates: Covariates, cycle: Cycle | None
    ) -> None:
        self._baseline, self._covariates, self._cycle = baseline, covariates, cycle

    def advance(
        self, market: Market, memory: Mapping[str, Array], shocks: Array
    ) -> dict[str, Array | float]:
        if (cycle := self._cycle) is None:
            return {}
        pressure = cycle.pressure(market)
        if not memory:
            return {"cycle": cycle.initial, "pressure": pressure}
        before = market.past(1)
        kept = cycle.persistence * cycle.level(before, memory)
        moved = pressure - cycle.pressure(before) + cycle.volatility * shocks[0]
        return {"cycle": kept + moved, "pressure": pressure}

    def __call__(self, market: Market, policies: Policies) -> Array:
        score, slope = self._covariates.scores(policies)
        baseline = rates_ahead(self._baseline, policies, 1)[0]
        cyclical = slope * self._cycle.level(market, policies.memory) if self._cycle else 0.0
        return _rates(baseline, score, cyclical)

    def expected(self, market: Market, policies: Policies, years: int) -> Array | tuple[Array, ...]:
        """Ages and durations advance, and what the cycle adds today fades as the cycle does."""
        ahead = np.arange(years, dtype=np.float64)[:, None, None]
        score, slope = self._covariates.scores(policies, ahead)
        baseline = rates_ahead(self._baseline, policies, years)
        base = _rates(baseline, score)
        if self._cycle is None:
            return base
        score, slope = (np.array(part, ndmin=3, copy=None)[0] for part in (score, slope))
        present = _rates(baseline[0], score, slope * self._cycle.level(market, policies.memory))
        fading, excess = self._cycle.persistence**ahead, present - base[0]
        if base.shape[2] == 1:
            return base, fading, excess
        # An effect reads a column that differs by path, and the factors cannot hold that.
        rates: Array = np.clip(base + fading * excess, 0.0, 1.0)
        return rates


def _rates(baseline: Array, score: Any, cyclical: Any = 0.0) -> Array:
    log_baseline = np.log(-np.log1p(-np.clip(baseline, 1e-300, 1 - 1e-16)))
    # In place, because this runs on every policy, path and year.
    rates: Array = log_baseline + score + cyclical
    np.exp(np.minimum(rates, _CERTAIN, out=rates), out=rates)
    np.exp(np.negative(rates, out=rates), out=rates)
    return np.subtract(1.0, rates, out=rates)
