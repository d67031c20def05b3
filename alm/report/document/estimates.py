"""Statistics over paths with their Monte Carlo intervals, from a cube of any size.

Quantiles need all paths and are found a few years at a time. Events need all years and are found
a few paths at a time.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis import liquidity
from alm.arrays import Array, Flags
from alm.report.amounts import shown_years, unit_of
from alm.report.document.content import Number
from alm.results import pieces, statistics
from alm.results.sampling_error import probability_interval, quantile_intervals
from alm.results.statistics import QUANTILES

_CASH = ("free_cash_flow", "redemptions", "assets_market", "failed")
_SURRENDER = ("surrender_values", "liquidity_surplus", "assets_book")
_COVER = ("liquid_assets", "stressed_outflow", "failed")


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
        return set(metrics) <= set(self.metrics)

    @property
    def shown_years(self) -> list[int]:
        return shown_years(self.years)

    def fan(self, metric: str) -> pd.DataFrame:
        """By year: the mean, and each quantile with its interval, as in ``p05_low``."""
        if metric not in self._fans:
            self._fans[metric] = pd.concat(
                self._with_intervals(
                    statistics.describe(part, metric), statistics.ranked_values(part, metric)
                )
                for part in pieces.by_years(self.run)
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
    def events(self) -> dict[str, Flags]:
        """Where (path, year) the SCR is breached, own funds are negative, or assets ran out."""
        tests: dict[str, Callable[[xr.Dataset], Flags]] = {
            "solvency_ratio": statistics.below_scr,
            "insolvent": lambda part: statistics.values(part, "insolvent") > 0,
            "failed": lambda part: statistics.values(part, "failed") > 0,
        }
        return {
            name: np.concatenate([test(part) for part in pieces.by_paths(self.run)])
            for name, test in tests.items()
            if self.has(name)
        }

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

    def chance(self, events: Flags, year: int | None = None) -> Number:
        """In one year, or else in any. Year 0 is certain."""
        hit = np.asarray(events.any(axis=1) if year is None else events[:, self.years.index(year)])
        exact = not self.random or year == 0
        bounds = () if exact else map(float, probability_interval(hit))
        return Number(float(hit.mean()), "chance", *bounds)

    def sample_quantile(self, samples: Array, level: float, unit: str) -> Number:
        """Of one figure per path. It is one of the samples, so a year stays whole."""
        if not len(samples):
            return Number(math.nan)
        bounds = quantile_intervals(samples, level) if self.random else ()
        return Number(
            liquidity.quantile(samples, level).item(), unit, *(end.item() for end in bounds)
        )

    def _with_intervals(self, table: pd.DataFrame, samples: Array) -> pd.DataFrame:
        sampled = self.random & (table.index > 0)
        low, high = np.where(sampled, quantile_intervals(samples, [*QUANTILES.values()]), np.nan)
        ends = {f"{name}_low": end for name, end in zip(QUANTILES, low, strict=True)}
        ends |= {f"{name}_high": end for name, end in zip(QUANTILES, high, strict=True)}
        return table.assign(**ends)


def from_fan(fan: pd.DataFrame, name: str, year: int, unit: str) -> Number:
    value, low, high = (float(fan[name + end][year]) for end in ("", "_low", "_high"))
    return Number(value, unit, low, high)
