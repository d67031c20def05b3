"""What every contract of ``alm price`` is, and the form of its results."""

from abc import abstractmethod

import xarray as xr

from alm.inputs.settings import Settings


class Contract(Settings):
    """The inputs of one valuation. Their defaults are the base case of the contract's paper.

    A contract that simulates has the fields ``paths`` and ``seed``.
    """

    @abstractmethod
    def value(self) -> xr.Dataset:
        """The results as scalars made by ``result``, and the arrays behind the chart.

        An array with the attribute ``reported`` is also printed, and is a list in JSON. The
        dataset may have the attributes ``title`` and ``notes``, a list of sentences.
        """


def result(value: float, meaning: str, shown: str = ",.4f") -> xr.DataArray:
    """One result. ``shown`` is the format that prints it, or ``"bp"`` for basis points."""
    return xr.DataArray(float(value), attrs={"long_name": meaning, "shown": shown})
