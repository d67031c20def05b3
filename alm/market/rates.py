"""The interface of rate models."""

from typing import Protocol

from numpy.typing import ArrayLike

from alm.arrays import Array

CURVE_BOUNDS = (-0.5, 1.0)
"""Zero rates outside these are taken for a model's mistake, such as rates in per cent."""


class RateModel(Protocol):
    """Turns shocks into zero curves. An attribute ``factors`` asks for more than one shock."""

    def __call__(
        self, year: int, maturities: Array, shocks: Array, memory: dict[str, Array]
    ) -> ArrayLike:
        """The annually compounded zero rates (maturity, path) at the end of ``year``.

        Called once per year and block, first for year 0 with zero shocks and an empty memory.
        ``maturities`` is a column (maturity, 1) and ``shocks`` (factor, path) are standard
        normal. The model stores in ``memory`` what it needs next year, by path.
        """
