"""From the market curve to the curve on which liabilities are discounted."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, strip, strips
from alm.inputs.choices import Choices
from alm.inputs.settings import Fault, Rate, Settings

Maturity = Annotated[int, Field(ge=1, le=150)]


class NoExtrapolation(Settings):
    """Discount on the market curve."""

    model: Literal["none"] = "none"

    def extrapolate(self, curve: Array) -> Array:
        return curve


class LinearSpot(Settings):
    """Past the last liquid point, spot rates are at least on a straight line to the UFR.

    This is the shortcut of Berdin, Gründl and Kubitza (2017). The law converges forward rates.
    """

    model: Literal["linear_spot"] = "linear_spot"
    ufr: Rate
    """The ultimate rate."""
    last_liquid_point: Maturity
    """In years."""
    convergence_point: Maturity
    """The maturity at which the line reaches the UFR."""

    def faults(self) -> Iterator[Fault]:
        if self.convergence_point <= self.last_liquid_point:
            yield ("convergence_point",), "must lie beyond the last liquid point"

    def extrapolate(self, curve: Array) -> Array:
        """Both curves are (maturity, path)."""
        return _towards(curve, self.ufr, self.last_liquid_point, self.convergence_point)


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


Extrapolation = NoExtrapolation | LinearSpot
EXTRAPOLATIONS = Choices[Extrapolation]("extrapolation", NoExtrapolation, LinearSpot)
