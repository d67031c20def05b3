"""Statistics over the paths of a run. No path is left out of any."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from alm.arrays import Array, Flags
from alm.inputs.errors import InputError, suggest

QUANTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}

# A dividend can leave the ratio at 100% less a rounding error, which is no breach.
_ROUNDING = 1e-9


def values(run: xr.Dataset, metric: str) -> Array:
    """One metric (path, year)."""
    names = [str(name) for name in run["metric"].values]
    if metric not in names:
        raise InputError(f"unknown metric '{metric}'; {suggest(metric, names)}")
    return np.asarray(run["cube"].sel(metric=metric).transpose("path", "year"), dtype=np.float64)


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


def worst_paths(run: xr.Dataset) -> pd.DataFrame:
    """All paths from the worst to the best, with their lowest solvency ratio and its year.

    Those that fail come first, with the year in which they do, the earliest first. The opening
    ratio is the same on every path, so it counts only in a run of no years.
    """
    run = run.isel(year=slice(1, None)) if run.sizes["year"] > 1 and run["year"][0] == 0 else run
    ratio, failed = ranked_values(run, "solvency_ratio"), values(run, "failed") > 0
    fails = failed.any(axis=1)
    when = np.where(fails, failed.argmax(axis=1), ratio.argmin(axis=1))
    table = pd.DataFrame(
        {"failed": fails, "year": run["year"].values[when], "solvency_ratio": ratio.min(axis=1)},
        index=pd.Index(run["path"].values, name="path"),
    )
    return table.iloc[np.lexsort((ratio.min(axis=1), when * fails, ~fails))]


def regime_change(run: xr.Dataset) -> int | None:
    """The first year under the rules of 2027, if the run starts under the earlier ones."""
    if "regime" not in run["metric"].values:
        return None
    regime = values(run, "regime").max(axis=0)
    return int(run["year"][regime.argmax()]) if regime[-1] > regime[0] else None


def describe(run: xr.Dataset, metric: str) -> pd.DataFrame:
    """The mean and the quantiles of one metric, by year."""
    ranked = ranked_values(run, metric)
    levels = list(QUANTILES.values())
    with np.errstate(invalid="ignore"):
        mean, quantiles = ranked.mean(axis=0), np.quantile(ranked, levels, axis=0)
    if not np.isfinite(quantiles).all():  # There is no interpolating towards infinity.
        nearest = np.quantile(ranked, levels, axis=0, method="nearest")
        quantiles = np.where(np.isfinite(quantiles), quantiles, nearest)
    columns = {"mean": mean} | dict(zip(QUANTILES, quantiles, strict=True))
    return pd.DataFrame(columns, index=pd.Index(run["year"].values, name="year"))


def summary(run: xr.Dataset, metrics: Sequence[str] | None = None) -> pd.DataFrame:
    names = list(metrics or run["metric"].values.tolist())
    return pd.concat({name: describe(run, name) for name in names}, names=["metric"])


def risks(run: xr.Dataset) -> pd.DataFrame:
    """The share of paths, by year, that breach the SCR, are insolvent, or lose cash."""
    shares = {
        "below_scr": below_scr(run).mean(axis=0),
        "insolvent": values(run, "insolvent").mean(axis=0),
        "negative_free_cash_flow": (values(run, "free_cash_flow") < 0).mean(axis=0),
    }
    return pd.DataFrame(shares, index=pd.Index(run["year"].values, name="year"))
