"""The one-year rate of Tsai, Kuo and Chen (2002), whose changes echo those of earlier years."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array, append_latest
from alm.inputs.plugins import Model
from alm.inputs.settings import Fault, Rate, RateVolatility, Series
from alm.market.models.shifted import Shifted

_PAPERS_RATE = 0.06

Lags = Annotated[Series[Annotated[float, Field(ge=-10, le=10)]], Field(max_length=12)]


class Autoregressive(Model):
    """ΔI(t) = Σ g(k) ΔI(t − k) + σε for the one-year rate I, after a flat history.

    Longer rates compound the forecasts of I, with no term premium and no convexity. The defaults
    were estimated on US rates of 1959 to 1995. With `market.curve`, forward rates are shifted so
    that the model opens on it, and the floor moves with them.
    """

    model: Literal["autoregressive"] = "autoregressive"
    initial_rate: Rate | None = None
    """I at the valuation date. By default that of `market.curve`, or else the paper's 6%."""
    rate_lags: Lags = (0.149, -0.514)
    """g, the effects of the changes of 1, 2, … years before."""
    volatility: RateVolatility = math.sqrt(1.67e-4)
    """σ, the volatility of the one-year rate, per year."""
    negative_rates: Literal["redraw", "clamp", "allow"] = "redraw"
    """Where I would be negative: draw the shock again, set I to zero, or let it be."""

    def faults(self) -> Iterator[Fault]:
        if (root := largest_root(self.rate_lags)) >= 1:
            yield ("rate_lags",), f"shocks would never die down: the largest root is {root:.3g}"
        if (self.initial_rate or 0) < 0 and self.negative_rates != "allow":
            yield ("initial_rate",), 'is negative, which needs negative_rates = "allow"'

    def __call__(
        self, year: int, maturities: Array, shocks: Array, memory: dict[str, Array]
    ) -> Array:
        if year == 0:
            rates = self.history(shocks.shape[1])
        else:
            rates = append_latest(memory["rates"], self.step(memory["rates"], shocks[0])[0])
        memory["rates"] = rates
        forecasts = _forecast_weights(self.rate_lags, len(maturities)) @ rates
        if self.negative_rates != "allow":
            np.maximum(forecasts, 0.0, out=forecasts)
        curve: Array = np.expm1(np.log1p(forecasts).cumsum(axis=0) / maturities)
        return curve

    def fitted(self, opening: Array) -> Shifted:
        if self.initial_rate is not None:
            return Shifted(self, opening)
        rate = float(opening[0] if self.negative_rates == "allow" else max(opening[0], 0))
        return Shifted(self.model_copy(update={"initial_rate": rate}), opening)

    def history(self, paths: int) -> Array:
        """The rates (year, path) that the first step looks back on, oldest first."""
        rate = _PAPERS_RATE if self.initial_rate is None else self.initial_rate
        return np.full((len(self.rate_lags) + 1, paths), rate)

    def step(self, history: Array, shock: Array) -> tuple[Array, Array]:
        """Next year's rate, and the shock that gave it."""
        forecast = _forecast_weights(self.rate_lags, 2)[1] @ history
        if self.negative_rates == "redraw" and self.volatility > 0:
            shock = _redrawn(shock, -forecast / self.volatility)
        rate = forecast + self.volatility * shock
        return (rate if self.negative_rates == "allow" else np.maximum(rate, 0.0)), shock


def largest_root(lags: Sequence[float]) -> float:
    """By how much, at most, a shock to x(t) = Σ lags(k) x(t − k) grows each year in the end."""
    return float(np.abs(np.roots([1.0, *(-lag for lag in lags)])).max(initial=0.0))


def _redrawn(shocks: Array, lowest: Array) -> Array:
    """Standard normals, drawn again until they reach ``lowest``.

    The rank of a rejected shock among all that would be rejected is uniform. So it serves as the
    rank among those that are accepted, and no further random number is needed.
    """
    from scipy.special import log_ndtr, ndtri_exp

    shocks, low = shocks.copy(), shocks < lowest
    log_rank = log_ndtr(shocks[low]) - log_ndtr(lowest[low])
    shocks[low] = -ndtri_exp(log_rank + log_ndtr(-lowest[low]))
    return shocks


@lru_cache(maxsize=64)
def _forecast_weights(lags: tuple[float, ...], years: int) -> Array:
    """Takes the history to the rates of today and of the following years, without any floor."""
    rows = list(np.eye(len(lags) + 1))
    for _ in range(years - 1):
        rows.append(rows[-1] + sum(g * (rows[-k] - rows[-k - 1]) for k, g in enumerate(lags, 1)))
    return np.array(rows[len(lags) :])
