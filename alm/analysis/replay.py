"""Projecting a stored run's first block of paths again, to check more than its opening figures."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import xarray as xr

from alm.analysis.agreement import Gap, largest_gap
from alm.execution.blocks import run_blocks
from alm.projection.engine import Engine
from alm.projection.settings import AllSettings
from alm.projection.year_zero import YearZero, assets_by_class
from alm.results.layout import BY_LINE, CUBE

_NESTED_PATHS = 2
"""Under the method ``nested`` each path and year costs a stochastic valuation."""


class Replay(NamedTuple):
    """What this version computes from a run's assumptions."""

    cube: xr.DataArray
    """Every metric (metric, year, path) of the first paths."""
    opening: Mapping[str, float]
    assets: Mapping[str, tuple[float, float]]
    """The opening book and market value by class."""
    year_zero: YearZero
    by_line: xr.DataArray | None = None
    """(line, line_metric, year, path) of the same paths, if it was recorded."""

    def gap_to(self, cube: xr.DataArray) -> Gap:
        assets = float(abs(self.cube.sel(metric="assets_market")).max())
        return largest_gap(self.cube, self._same_paths(cube).load(), assets)

    def moves_from(self, cube: xr.DataArray) -> "pd.Series[float]":
        """By metric and year, the mean over paths of the present figures less the stored ones."""
        moves = (self.cube - self._same_paths(cube)).mean("path")
        return moves.transpose("metric", "year").to_series()

    def _same_paths(self, cube: xr.DataArray) -> xr.DataArray:
        return cube.isel(path=slice(self.cube.sizes["path"]))


def replay(settings: AllSettings, workers: int, *, project: bool = True) -> Replay:
    """Over all years of the run or, without ``project``, for year 0 alone."""
    run = settings.run
    paths = min(run.paths, _NESTED_PATHS) if settings.valuation.method == "nested" else run.paths
    shorter = {"paths": paths, "years": run.years if project else 0, "record_cohorts": False}
    year_zero = YearZero.of(
        settings.model_copy(update={"run": run.model_copy(update=shorter)}), workers
    )
    engine = replace(Engine.of(year_zero).prepared(workers), layout=year_zero.recorder.layout)
    (block,) = run_blocks(engine.block, engine.blocks()[:1], 1)
    values = block.record[CUBE][..., :paths]
    axes = {"metric": list(engine.layout.metrics), "year": range(values.shape[1])}
    cube = xr.DataArray(values, axes | {"path": range(values.shape[2])}, ("metric", "year", "path"))
    by_line = None
    if BY_LINE in block.record:
        labels = {axis: list(own) for axis, own in engine.layout.axes[BY_LINE].items()}
        labels |= {axis: cube[axis].values.tolist() for axis in ("year", "path")}
        by_line = xr.DataArray(block.record[BY_LINE][..., :paths], labels, list(labels))
    assets = assets_by_class(engine.model.opening)
    return Replay(cube, year_zero.figures, assets, year_zero, by_line)


def paths_and_years(cube: xr.DataArray) -> str:
    """What a cube that was computed again covers, in words."""
    paths, last_year = cube.sizes["path"], cube.sizes["year"] - 1
    if not last_year:
        return "the valuation date"
    years = f"{last_year} year{'s' * (last_year > 1)}"
    return f"{f'paths 0 to {paths - 1}' if paths > 1 else 'path 0'} over {years}"
