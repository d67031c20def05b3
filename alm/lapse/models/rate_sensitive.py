"""The lapse model of Berdin, Gründl and Kubitza (2017)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.execution.kernels import inlined, kernel
from alm.execution.series import compounded
from alm.inputs.plugins import Model
from alm.inputs.settings import Share
from alm.lapse.interface import Policies
from alm.market.state import Market


class RateSensitive(Model):
    """λ = min(1, λmin + exp(μ + σ²/2) exp(−exp(d1 Δ + d2 a))).

    Δ is the guarantee less the 10-year yield, in percentage points, and a the duration. The
    defaults are the paper's baseline.
    """

    model: Literal["rate_sensitive"] = "rate_sensitive"
    minimum: Share = 0.01
    """λmin, the rate that remains however attractive the policy is."""
    propensity_mean: Annotated[float, Field(ge=-20, le=20)] = -0.8199
    """μ, the mean of the policyholders' log propensity to lapse."""
    propensity_sd: Annotated[float, Field(ge=0, le=5)] = 0.5062
    """σ, its standard deviation across policyholders."""
    rate_effect: float = 0.3707
    """d1, the effect of each percentage point between the guarantee and the yield."""
    duration_effect: float = 0.1053
    """d2, the effect of each completed policy year."""

    def __call__(self, market: Market, policies: Policies) -> Array:
        gap_effect, ages = 100 * self.rate_effect, self.duration_effect * policies.duration[:, 0]
        levels = self.minimum, self.propensity_mean + self.propensity_sd**2 / 2
        return _rates(policies.guarantee, market.zero_rate(10), gap_effect, ages, levels)


@kernel
def _rates(
    guarantee: Array,
    market_rate: Array,
    gap_effect: float,
    age_effects: Array,
    levels: tuple[float, float],
) -> Array:
    rates, (minimum, log_propensity) = np.empty(guarantee.shape), levels
    for i, age_effect in enumerate(age_effects):
        # Two short loops keep the processor busier than one long one.
        for p in range(len(market_rate)):
            rates[i, p] = _exp(gap_effect * (guarantee[i, p] - market_rate[p]) + age_effect)
        for p in range(len(market_rate)):
            rates[i, p] = min(minimum + _exp(log_propensity - rates[i, p]), 1.0)
    return rates


@inlined
def _exp(x: float) -> float:
    """Beyond ±36 it makes no difference to a lapse rate."""
    return 1 + compounded(min(max(x, -36.0), 36.0), 8)
