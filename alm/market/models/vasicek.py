"""The Vasicek model: a short rate that reverts to a constant mean."""

from typing import Annotated, Literal

from pydantic import Field

from alm.arrays import Array
from alm.inputs.plugins import Model
from alm.inputs.settings import Rate, RateVolatility
from alm.market.models import gaussian

MeanReversion = Annotated[float, Field(ge=1e-4, le=20)]


class Vasicek(Model):
    """dr = α(θ − r)dt + σ dW, simulated exactly. Bonds are priced with the mean θ − λσ/α."""

    model: Literal["vasicek"] = "vasicek"
    initial_rate: Rate
    """The short rate at the valuation date, continuously compounded."""
    long_rate: Rate
    """θ, the real-world mean of the short rate, continuously compounded."""
    mean_reversion: MeanReversion
    """α, the speed of mean reversion, per year."""
    volatility: RateVolatility
    """σ, the volatility of the short rate, per year."""
    risk_price: float = 0.0
    """λ, the market price of risk. A negative one gives a positive term premium."""

    def __call__(
        self, year: int, maturities: Array, shocks: Array, memory: dict[str, Array]
    ) -> Array:
        speed, volatility = self.mean_reversion, self.volatility
        if year == 0:
            gap = self.initial_rate - self.long_rate + shocks[0]
        else:
            gap = gaussian.revert(memory["gap"], speed, volatility, shocks[0])
        memory["gap"] = gap
        b = gaussian.loading(speed, maturities)
        pricing_mean = self.long_rate - self.risk_price * volatility / speed
        log_a = gaussian.convexity(speed, volatility, maturities) - pricing_mean * (maturities - b)
        return gaussian.zero_rates(log_a, b, self.long_rate + gap, maturities)
