"""Statistics over paths with their Monte Carlo intervals, from a cube of any size.

Quantiles need all paths and are found a few years at a time. Events need all years and are found
a few paths at a time.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis import liquidity
from alm.arrays import Array, Flags, Integers
from alm.report.amounts import calendar_year, shown_years, unit_of
from alm.report.document.content import Number
from alm.report.findings import level_of
from alm.report.findings.breaches import Breaches
from alm.results import pieces, statistics
from alm.results.sampling_error import probability_interval, quantile_intervals
from alm.results.statistics import QUANTILES

_CASH = ("free_cash_flow", "redemptions", "assets_market", "failed")
_SURRENDER = ("surrender_values", "liquidity_surplus", "assets_book")
_COVER = ("liquid_assets", "stressed_outflow", "failed")
_HIDDEN, _VALUES = "hidden_gains", ("assets_market", "assets_book")


class Shortfall(NamedTuple):
    short: Flags
    """(path, year)"""
    depth: Array
    """The largest of each path."""


class Estimates:
    def __init__(self, run: xr.Dataset, *, random: bool) -> None:
        """Without ``random`` numbers there is no sampling, and so no interval."""
        self.run, self.random = run, random
        self.years: list[int] = run["year"].values.tolist()
        self.paths = run.sizes["path"]
        self.metrics: list[str] = run["metric"].values.tolist()
        if "insolvent" not in self.metrics:  # Ratios cannot be ranked without it.
            self.metrics = [name for name in self.metrics if name != "solvency_ratio"]
        self._fans: dict[str, pd.DataFrame] = {}

    def has(self, *metrics: str) -> bool:
        derived = {_HIDDEN} if set(_VALUES) <= set(self.metrics) else set()
        return set(metrics) <= {*self.metrics, *derived}

    @property
    def shown_years(self) -> list[int]:
        return shown_years(self.years)

    def dated(self, year: int) -> int:
        """The calendar year of a year of the projection."""
        return calendar_year(self.run.attrs["valuation_date"], year)

    def fan(self, metric: str) -> pd.DataFrame:
        """By year: the mean, and each quantile with its interval, as in ``p05_low``."""
        if metric not in self._fans:
            parts = pieces.by_years(self.run)
            self._fans[metric] = pd.concat(
                self._with_intervals(
                    statistics.describe(part, metric), statistics.ranked_values(part, metric)
                )
                for part in (parts if metric in self.metrics else map(_hidden_gains, parts))
            )
        return self._fans[metric]

    def quantile(self, metric: str, name: str, year: int) -> Number:
        return from_fan(self.fan(metric), name, year, unit_of(metric))

    @cached_property
    def surrender_cover(self) -> pd.DataFrame | None:
        """The fan of liquid assets over the outflow in a mass surrender."""
        if not self.has(*_COVER):
            return None
        tables = []
        for part in pieces.by_years(self.run):
            cover = liquidity.covers(part.sel(metric=list(_COVER)))["mass_surrender_cover"]
            columns = {name: liquidity.quantile(cover, level) for name, level in QUANTILES.items()}
            tables.append(self._with_intervals(pd.DataFrame(columns, part["year"].values), cover))
        return pd.concat(tables)

    @cached_property
    def breaches(self) -> Breaches:
        return Breaches.of(self.run)

    @cached_property
    def shortfalls(self) -> dict[str, Shortfall]:
        if not self.has(*_CASH):
            return {}
        needed = [*_CASH, *(_SURRENDER if self.has(*_SURRENDER) else ())]
        found: dict[str, list[Shortfall]] = {}
        for part in pieces.by_paths(self.run):
            for name, (short, amounts) in liquidity.short_years(part.sel(metric=needed)).items():
                found.setdefault(name, []).append(Shortfall(short, amounts.max(axis=1)))
        return {
            name: Shortfall(*map(np.concatenate, zip(*parts, strict=True)))
            for name, parts in found.items()
        }

    def chance(self, events: Flags) -> Number:
        """Of an event (path, year) in any year."""
        return chance_of(int(events.any(axis=1).sum()), self.paths, random=self.random)

    def chances(self, counts: Integers) -> dict[int, Number]:
        """By year, from the number of paths that are hit in each. Year 0 is certain."""
        return {
            year: chance_of(count, self.paths, random=self.random and year != 0)
            for year, count in zip(self.years, counts.tolist(), strict=True)
        }

    def sample_quantile(self, samples: Array, level: float, unit: str) -> Number:
        """Of one figure per path. It is one of the samples, so a year stays whole."""
        if not len(samples):
            return Number(math.nan)
        found = Number(liquidity.quantile(samples, level).item(), unit)
        low, high = (end.item() for end in quantile_intervals(samples, level))
        return found._replace(low=low, high=high) if self.random else found

    def _with_intervals(self, table: pd.DataFrame, samples: Array) -> pd.DataFrame:
        sampled = self.random & (table.index > 0)
        low, high = np.where(sampled, quantile_intervals(samples, [*QUANTILES.values()]), np.nan)
        ends = {f"{name}_low": end for name, end in zip(QUANTILES, low, strict=True)}
        ends |= {f"{name}_high": end for name, end in zip(QUANTILES, high, strict=True)}
        return table.assign(**ends)


def chance_of(count: int, paths: int, *, random: bool) -> Number:
    low, high = map(float, probability_interval(count, paths)) if random else (math.nan, math.nan)
    return Number(count / paths, "chance", low, high)


def breach_chance(found: Breaches, name: str, *, random: bool) -> Number:
    """In any year."""
    return graded(chance_of(found.tallies[name].ever, found.paths, random=random))


def graded(chance: Number) -> Number:
    """The chance of a breach stands out if it is above zero."""
    return chance._replace(level=level_of(chance.value))


def _hidden_gains(run: xr.Dataset) -> xr.Dataset:
    """For stress tests and earlier versions, which have kept only the two values of the assets."""
    market, book = (run["cube"].sel(metric=name, drop=True) for name in _VALUES)
    return (market - book).expand_dims(metric=[_HIDDEN]).to_dataset(name="cube")


def from_fan(fan: pd.DataFrame, name: str, year: int, unit: str) -> Number:
    value, low, high = (float(fan[name + end][year]) for end in ("", "_low", "_high"))
    return Number(value, unit, low, high)
