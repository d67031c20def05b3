"""Comparing strategies, and searching for the best of them."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from alm.analysis.strategies.comparison import Comparison
from alm.analysis.strategies.variants import StrategySource
from alm.api.projecting import Overrides, load, with_keys
from alm.api.workers import Scheduler, workers_of
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError
from alm.projection.assumptions import Source
from alm.projection.methods.report import warn_about
from alm.report.folders.strategies import write_strategies
from alm.report.terminal.progress import progress_bar
from alm.results.folder import unused_folder


@warns_once
def strategies(
    assumptions: Source,
    strategies: StrategySource = None,
    *,
    frontier: bool | Mapping[str, Any] = False,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    deterministic: bool | None = None,
    method: str | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Project variants of a company on the same random numbers, and compare return and risk.

    Args:
        assumptions: A TOML file, a run folder, a preset's name or the result of ``alm.load``.
        strategies: The dotted overrides of each strategy by its name, or a TOML file with a table
            for each.
        frontier: Also search for the best return to shareholders at each level of risk, within
            this dict of ``(lowest, highest)`` by dotted key. ``True`` takes the table
            ``[frontier]`` of the strategies, or else ten points around each target weight.
        paths, years, seed, deterministic, method, overrides, lapse, rates: As in ``alm.project``.
            They hold for all strategies.
        workers, scheduler, progress: As in ``alm.project``.
        out: A new folder for the tables and the chart.
        overwrite: Start the interrupted comparison of ``out`` again.
        resume: Finish that comparison.

    Returns:
        ``value``, ``error``, ``difference``, ``difference_error``, ``proxy_error`` and ``distinct``
        (strategy, measure). The first strategy is ``base``, and a frontier's ``picks`` come last.
        ``attrs["method"]`` is what the ratios rest on. ``.alm.plot_strategies()`` draws it.

    Example:
        >>> retain = {"retain": {"management.dividends": "none"}}
        >>> found = alm.strategies("german-2025", retain, paths=200, years=2, method="fast")
        >>> found["difference"].to_pandas().index.tolist()
        ['base', 'retain']
    """
    run = {"paths": paths, "years": years, "seed": seed, "deterministic": deterministic}
    keys = with_keys(with_keys(overrides, "valuation", method=method), "run", **run)
    base = load(assumptions, overrides=keys, lapse=lapse, rates=rates)
    comparison = Comparison.of(base, strategies, frontier)
    companies = (strategy.assumptions for strategy in comparison.strategies)
    if resume and not out:
        raise InputError("resume: needs --out, the folder of the comparison that was interrupted")
    with unused_folder(out, resume=resume, restart=overwrite) as folder:
        with (
            workers_of(workers, scheduler, *companies) as pool,
            progress_bar(shown=progress) as advance,
        ):
            results = comparison.results(pool, advance, folder)
        if folder:
            write_strategies(results, folder)
    warn_about({"warnings": json.loads(results.attrs["warnings"])})
    return results
