"""Counting the paths on which a business plan cannot be kept, to warn of them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from alm.arrays import Integers
from alm.inputs.errors import listed
from alm.inputs.years import opening_year
from alm.results.layout import CUBE, CubeLayout, Record

_MISSES = {
    "sales_shortfall": ("plan.new_premiums or new_policies", "are not sold in full", 0),
    "dividend_shortfall": ("plan.dividends", "cannot be paid in full", 0),
    "declared_rate_gap": ("plan.declared_rate", "cannot be declared as planned", 1),
    "allocation_gap": ("plan.allocation", "is not reached", 0),
}
"""By metric: the key, what happens, and by how many years the key's year follows the metric's."""
MISS_METRICS = tuple(_MISSES)


@dataclass
class MissedTargets:
    layout: CubeLayout
    paths: dict[str, Integers] = field(default_factory=dict)
    """By metric: on how many it is not zero in each year."""

    def add(self, block: range, record: Record) -> None:
        for name in _MISSES:
            if name in self.layout.metrics:
                values = record[CUBE][self.layout.metrics.index(name)]
                wanted = values[:, : self.layout.paths - block.start]
                self.paths[name] = self.paths.get(name, 0) + np.count_nonzero(wanted, axis=1)

    def warnings(self) -> Iterator[str]:
        for name, counts in self.paths.items():
            first = opening_year(self.layout.valuation_date) + _MISSES[name][2]
            if years := [f"{n:,} in {first + year}" for year, n in enumerate(counts) if n]:
                yield _warning(name, self.layout.paths, years)


def missed_by_scenario(cubes: xr.DataArray) -> Iterator[str]:
    """The same for the projections of a stress test, with management actions."""
    for name in _MISSES:
        if name in cubes["metric"]:
            paths = (cubes.sel(metric=name, actions="with") != 0).any("year").sum("path")
            if hit := [f"{n:,} in '{each}'" for each, n in paths.to_series().items() if n]:
                yield _warning(name, cubes.sizes["path"], hit)


def _warning(metric: str, paths: int, counts: list[str]) -> str:
    key, what, _ = _MISSES[metric]
    return (
        f"{key}: {what} on some of {paths:,} paths: {listed(counts)}; the metric {metric} has the "
        "details, and alm plan names the cause of a miss on the central path"
    )
