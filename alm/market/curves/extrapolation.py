"""From the market curve to the curve on which liabilities are discounted."""

from collections.abc import Iterator
from typing import Literal, Protocol, Self

import numpy as np

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, strip, strips
from alm.inputs.choices import Choices
from alm.inputs.settings import Fault, Rate, Settings
from alm.market.curves.curve import Alpha, Curve, Maturity, VolatilityAdjustment


class Extrapolator(Protocol):
    def market_years(self, years: int) -> int:
        """How far the market curve must reach, for liabilities of so many years."""

    def extrapolate(self, curve: Array, years: int) -> Array:
        """Zero rates (years, path) from the market curve (maturity, path)."""


class NoExtrapolation(Settings):
    """Discount on the market curve, without a volatility adjustment."""

    model: Literal["none"] = "none"

    def fitted(self, opening: Curve) -> Self:
        return self

    def market_years(self, years: int) -> int:
        return years

    def extrapolate(self, curve: Array, years: int) -> Array:
        return curve[:years]


class LinearSpot(Settings):
    """Past the last liquid point, spot rates are at least on a straight line to the UFR.

    This is the shortcut of Berdin, Gründl and Kubitza (2017). The law converges forward rates.
    """

    model: Literal["linear_spot"] = "linear_spot"
    ufr: Rate
    """The ultimate rate."""
    last_liquid_point: Maturity
    """The last liquid point, in years."""
    convergence_point: Maturity
    """The maturity at which the line reaches the UFR."""

    def faults(self) -> Iterator[Fault]:
        if self.convergence_point <= self.last_liquid_point:
            yield ("convergence_point",), "must lie beyond the last liquid point"

    def fitted(self, opening: Curve) -> Self:
        return self

    def market_years(self, years: int) -> int:
        """All of them, because the market's rate holds wherever it is above the line."""
        return years

    def extrapolate(self, curve: Array, years: int) -> Array:
        return _towards(curve[:years], self.ufr, self.last_liquid_point, self.convergence_point)


class SmithWilson(Settings):
    """The method of Solvency II until 2027. Keys that are left out come from `market.curve`."""

    model: Literal["smith_wilson"] = "smith_wilson"
    ufr: Rate | None = None
    """The ultimate forward rate."""
    alpha: Alpha | None = None
    """The speed of convergence. It is that of the opening curve on every path."""
    last_liquid_point: Maturity | None = None
    """The last liquid point, in years."""
    convergence_point: Maturity | None = None
    """The maturity at which the opening forward rate is within 1 bp of the UFR."""
    volatility_adjustment: VolatilityAdjustment | None = None
    """The volatility adjustment, which is added to the liquid rates."""

    def fitted(self, opening: Curve) -> Extrapolator:
        curve = opening.changed(
            self.ufr, self.alpha, self.last_liquid_point, self.convergence_point
        )
        return curve.adjusted(self.volatility_adjustment, self.alpha).extrapolator(with_va=True)


@kernel
def _towards(curve: Array, ufr: float, liquid: int, convergence: int) -> Array:
    extrapolated = np.empty(curve.shape)
    for k in range(len(curve)):
        progress = min((k + 1 - liquid) / (convergence - liquid), 1.0)
        for s in strips(curve.shape[1]):
            p = strip(s)
            rate = curve[k, p]
            if progress > 0:
                rate = larger(rate, curve[liquid - 1, p] + (ufr - curve[liquid - 1, p]) * progress)
            extrapolated[k, p] = rate
    return extrapolated


Extrapolation = NoExtrapolation | LinearSpot | SmithWilson
EXTRAPOLATIONS = Choices[Extrapolation]("extrapolation", NoExtrapolation, LinearSpot, SmithWilson)
