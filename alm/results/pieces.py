"""Parts of a run that are small enough to read one metric of, however large its cube is."""

from collections.abc import Iterator

import xarray as xr

VALUES = 1_500_000
"""Of one metric in a piece."""


def by_years(run: xr.Dataset) -> Iterator[xr.Dataset]:
    """All paths in a few years. That is one year at least, even if it has more values."""
    return _along(run, "year", VALUES // max(run.sizes["path"], 1))


def by_paths(run: xr.Dataset) -> Iterator[xr.Dataset]:
    """All years of some paths."""
    return _along(run, "path", VALUES // max(run.sizes["year"], 1))


def _along(run: xr.Dataset, axis: str, count: int) -> Iterator[xr.Dataset]:
    if (count := max(count, 1)) >= run.sizes[axis]:
        yield run
        return
    for first in range(0, run.sizes[axis], count):
        yield run.isel({axis: slice(first, first + count)})
