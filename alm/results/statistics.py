"""Statistics over the paths of a run. No path is left out of any.

They are exact, and read the cube in pieces. What returns (path, year) is meant for such a piece.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from alm.arrays import Array, Flags, Integers
from alm.inputs.errors import InputError, listed, suggest
from alm.metrics import METRICS
from alm.results import pieces
from alm.results.ranks import select

QUANTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}

# A dividend can leave the ratio at 100% less a rounding error, which is no breach.
_ROUNDING = 1e-9


def has(run: xr.Dataset, metric: str) -> bool:
    return metric in run["metric"].values


def present(run: xr.Dataset, preferred: Sequence[str]) -> list[str]:
    """As many metrics as are preferred, with others of the run in place of those that it lacks."""
    others = [name for name in run["metric"].values.tolist() if name not in preferred]
    return [*(name for name in preferred if has(run, name)), *others][: len(preferred)]


def values(run: xr.Dataset, metric: str) -> Array:
    """One metric (path, year)."""
    names = [str(name) for name in run["metric"].values]
    if metric in METRICS and metric not in names:
        raise InputError(f"this run has not kept the metric '{metric}'; it has {listed(names)}")
    if metric not in names:
        raise InputError(f"unknown metric '{metric}'; {suggest(metric, names)}")
    # Read first: a lazy array that is transposed gets an index for each of its values.
    read = run["cube"].variable.isel(metric=names.index(metric)).load()
    return np.asarray(read.transpose("path", "year"), dtype=np.float64)


def ranked_values(run: xr.Dataset, metric: str) -> Array:
    """The values by which paths are ranked.

    The solvency ratio of an insolvent path is at most zero. Without an SCR it is infinite.
    """
    ranked = values(run, metric)
    if metric != "solvency_ratio":
        return ranked
    insolvent = values(run, "insolvent") > 0
    ranked = np.where(np.isnan(ranked), np.where(insolvent, -np.inf, np.inf), ranked)
    return np.where(insolvent, np.minimum(ranked, 0.0), ranked)


def below_scr(run: xr.Dataset) -> Flags:
    """Where own funds (path, year) do not cover the SCR."""
    return ranked_values(run, "solvency_ratio") < 1 - _ROUNDING


def mean(run: xr.Dataset, of: Callable[[xr.Dataset], Any]) -> Array:
    """The mean over paths of what ``of`` gives for some of them, with the path axis first."""
    total: Array = np.sum([of(part).sum(axis=0) for part in pieces.by_paths(run)], axis=0)
    return total / run.sizes["path"]


def worst_paths(run: xr.Dataset, count: int | None = None) -> pd.DataFrame:
    """So many paths, or all, from the worst on, with their lowest solvency ratio and its year.

    Those that fail come first, with the year in which they do, the earliest first. The opening
    ratio is the same on every path, so it counts only in a run of no years.
    """
    run = run.isel(year=slice(1, None)) if run.sizes["year"] > 1 and run["year"][0] == 0 else run
    table = pd.concat(_worst_first(_lowest(part))[:count] for part in pieces.by_paths(run))
    return _worst_first(table)[:count]


def _lowest(run: xr.Dataset) -> pd.DataFrame:
    ratio, failed = ranked_values(run, "solvency_ratio"), values(run, "failed") > 0
    fails = failed.any(axis=1)
    when = np.where(fails, failed.argmax(axis=1), ratio.argmin(axis=1))
    return pd.DataFrame(
        {"failed": fails, "year": run["year"].values[when], "solvency_ratio": ratio.min(axis=1)},
        index=pd.Index(run["path"].values, name="path"),
    )


def _worst_first(table: pd.DataFrame) -> pd.DataFrame:
    fails = table["failed"]
    return table.iloc[np.lexsort((table["solvency_ratio"], table["year"] * fails, ~fails))]


def lowest_at(values: "pd.Series[float]") -> int:
    """The year, or the row, in which the values are lowest."""
    return int(values.index.to_numpy()[values.argmin()])


def regime_change(run: xr.Dataset) -> int | None:
    """The first year under the rules of 2027, if the run starts under the earlier ones."""
    if not has(run, "regime"):
        return None
    regime = np.max([values(part, "regime").max(axis=0) for part in pieces.by_paths(run)], axis=0)
    return int(run["year"][regime.argmax()]) if regime[-1] > regime[0] else None


def describe(run: xr.Dataset, metric: str) -> pd.DataFrame:
    """The mean and the quantiles of one metric, by year."""
    places = np.array(list(QUANTILES.values())) * (run.sizes["path"] - 1)
    ranks = np.concatenate([np.floor(places), np.ceil(places), np.rint(places)]).astype(np.int64)
    with np.errstate(invalid="ignore"):
        found = np.hstack([_mean_and_ranks(part, metric, ranks) for part in pieces.by_years(run)])
        below, above, nearest = np.split(found[1:], 3)
        quantiles = below + (above - below) * (places % 1)[:, None]
    # There is no interpolating towards infinity.
    quantiles = np.where(np.isfinite(quantiles), quantiles, nearest)
    columns = {"mean": found[0]} | dict(zip(QUANTILES, quantiles, strict=True))
    return pd.DataFrame(columns, index=pd.Index(run["year"].values, name="year"))


def _mean_and_ranks(run: xr.Dataset, metric: str, ranks: Integers) -> Array:
    """(1 + rank, year) of a piece by years."""
    if run.sizes["path"] <= pieces.VALUES:
        ordered = np.array(ranked_values(run, metric).T, order="C")
        ordered.sort()
        return np.vstack([ordered.mean(axis=1), ordered[:, ranks].T])
    found = select(lambda: (ranked_values(part, metric) for part in pieces.by_paths(run)), ranks)
    return np.vstack([mean(run, lambda part: ranked_values(part, metric)), found[:, None]])


def summary(run: xr.Dataset, metrics: Sequence[str] | None = None) -> pd.DataFrame:
    names = list(metrics or run["metric"].values.tolist())
    table = pd.concat({name: describe(run, name) for name in names}, names=["metric"])
    return with_facts(table, run)


def with_facts(table: pd.DataFrame, run: xr.Dataset) -> pd.DataFrame:
    """The table, with what it takes to read its years and amounts."""
    facts = ("valuation_date", "unit", "approximate")
    table.attrs = {name: run.attrs[name] for name in facts if name in run.attrs}
    return table
