"""The monthly affine model of Koijen, Lee and Van Nieuwerburgh (2022).

The state is z = (r, s), the log one-year yield and the log Baa spread. Three shocks move it: those
of the rate, of the return on credit, and of the spread alone. The paper also carries the return on
credit as a state, but nothing depends on it.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.plugins import Model
from alm.inputs.settings import Rate, Series, between
from alm.market.correlation import cholesky
from alm.market.models.shifted import Shifted

MONTHS = 12

SpreadLevel = Annotated[float, between(0, 0.25)]
_Persistence = Annotated[float, Field(ge=0, lt=1)]
_THREE = Field(min_length=3, max_length=3)


@dataclass(frozen=True)
class Dynamics:
    """z' = drift + persistence z + loadings ε, from month to month."""

    drift: Array
    persistence: Array
    loadings: Array

    def exponents(self, charges: Array) -> tuple[Array, Array]:
        """A (case,) and B (case, state) in E exp(−Σ charges(m) · (1, z(m))) = exp(A + B · z(0)).

        ``charges`` has the axes (case, month from 0, 1 + state).
        """
        covariance = self.loadings @ self.loadings.T
        a, b = np.zeros(len(charges)), np.zeros((len(charges), len(self.drift)))
        for charge in charges.transpose(1, 0, 2)[::-1]:
            a += b @ self.drift + (b @ covariance * b).sum(axis=1) / 2 - charge[:, 0]
            b = b @ self.persistence - charge[:, 1:]
        return a, b


class Affine(Model):
    """A rate and a credit spread that revert monthly, and a pricing kernel that gives the curve.

    The log kernel is −(δ0 + δ1 r) / 12 − Λ′Λ / 2 − Λ′ε. The defaults are the paper's, for the US.
    With `market.curve`, forward rates are shifted so that the model opens on it.
    """

    model: Literal["affine"] = "affine"
    initial_rate: Rate | None = None
    """r at the valuation date, continuously compounded. By default its long-run mean."""
    long_rate: Rate = 0.0276
    """The real-world mean of r."""
    rate_persistence: _Persistence = 0.9792
    """The share of r's distance from its mean that remains after a month."""
    rate_volatility: Annotated[float, between(0, 0.03)] = 0.00406
    """The volatility of r, per month. The paper prints 0.0041; the further digit is from its
    ten-year yield."""
    initial_spread: SpreadLevel | None = None
    """s at the valuation date, continuously compounded. By default its long-run mean."""
    long_spread: SpreadLevel = 0.0237
    """The real-world mean of s."""
    spread_persistence: _Persistence = 0.8888
    """The share of the spread's distance from its mean that remains after a month."""
    spread_loadings: Annotated[Series[Annotated[float, between(-0.03, 0.03)]], _THREE] = (
        -0.0023,
        -0.0025,
        0.0016,
    )
    """What the monthly shocks of the rate, of credit returns and of the spread add to s."""
    risk_prices: Annotated[Series[Annotated[float, Field(ge=-5, le=5)]], _THREE] = (
        -0.1265,
        -0.5365,
        0.0,
    )
    """Λ of the three shocks, where the spread is zero."""
    credit_price_slope: Annotated[float, Field(ge=-100, le=100)] = 29.98
    """The price of the second shock rises by this times s."""
    short_rate_intercept: Rate = -0.0062
    """δ0, the constant in the pricing kernel's short rate, per year."""
    short_rate_slope: Annotated[float, Field(ge=0, le=5)] = 1.1196
    """δ1, the weight of r in the pricing kernel's short rate."""
    issuers: Series[str] = ("BBB",)
    """The spreads of `market.spreads` that move as s does, in place of their own process."""

    @property
    def factors(self) -> int:
        return 2

    @property
    def initial_state(self) -> Array:
        pairs = (self.initial_rate, self.long_rate), (self.initial_spread, self.long_spread)
        return np.array([mean if given is None else given for given, mean in pairs])

    @property
    def short_rate(self) -> Array:
        """The one-month rate, per year, as coefficients of (1, r, s)."""
        return np.array([self.short_rate_intercept, self.short_rate_slope, 0.0])

    @property
    def real_world(self) -> Dynamics:
        persistence = np.array([self.rate_persistence, self.spread_persistence])
        drift = (1 - persistence) * [self.long_rate, self.long_spread]
        loadings = np.array([(self.rate_volatility, 0.0, 0.0), self.spread_loadings])
        return Dynamics(drift, np.diag(persistence), loadings)

    @property
    def risk_neutral(self) -> Dynamics:
        real = self.real_world
        slopes = np.array([(0.0, 0.0), (0.0, self.credit_price_slope), (0.0, 0.0)])
        drift = real.drift - real.loadings @ np.array(self.risk_prices)
        return Dynamics(drift, real.persistence - real.loadings @ slopes, real.loadings)

    def __call__(
        self, year: int, maturities: Array, shocks: Array, memory: dict[str, Array]
    ) -> Array:
        if year == 0:
            state = self.initial_state[:, None].repeat(shocks.shape[1], axis=1)
        else:
            drift, persistence, loadings = _yearly_step(self)
            state = drift + persistence @ memory["state"] + loadings @ shocks
        memory["state"] = state
        a, b = _log_prices(self, len(maturities))
        curve: Array = np.expm1(-a[:, None] / maturities - (b / maturities) @ state)
        return curve

    def fitted(self, opening: Array) -> Shifted:
        return Shifted(self, opening)

    def spread_changes(self, memory: dict[str, Array]) -> dict[str, Array]:
        change = np.exp(memory["state"][1]) - np.exp(self.initial_state[1])
        return dict.fromkeys(self.issuers, change)


def discounting(rate: Array, years: int) -> Array:
    """The charges of zero bonds of 1 to ``years`` years, at a yearly ``rate`` of (1, r, s)."""
    running = np.arange(MONTHS * years + 1) < MONTHS * np.arange(1, years + 1)[:, None]
    return running[:, :, None] * rate / MONTHS


@lru_cache(maxsize=64)
def _log_prices(model: Affine, longest: int) -> tuple[Array, Array]:
    return model.risk_neutral.exponents(discounting(model.short_rate, longest))


@lru_cache(maxsize=64)
def _yearly_step(model: Affine) -> tuple[Array, Array, Array]:
    """Twelve months in one exact step, in which the first shock alone moves the rate."""
    month = model.real_world
    powers = [np.linalg.matrix_power(month.persistence, k) for k in range(MONTHS + 1)]
    drift = np.sum([power @ month.drift for power in powers[:-1]], axis=0)
    spread = np.hstack([power @ month.loadings for power in powers[:-1]])
    scale = np.linalg.norm(spread, axis=1, keepdims=True)
    unit = spread / np.where(scale > 0, scale, 1.0)
    return drift[:, None], powers[-1], scale * cholesky(unit @ unit.T)
