"""A company's cash, month by month."""

from pathlib import Path
from typing import Any

import xarray as xr

from alm.analysis.liquidity_plan.plan import liquidity_plan, years_of
from alm.analysis.stress.stress_test import StressTest
from alm.api.projecting import Overrides, load, with_keys
from alm.api.stress import Scenarios, scenario_sources
from alm.api.workers import Scheduler, workers_of
from alm.inputs.doubts import warns_once
from alm.projection.assumptions import Source
from alm.report.folders.liquidity import write_liquidity
from alm.report.terminal.progress import progress_bar
from alm.results.folder import unused_folder


@warns_once
def liquidity(
    assumptions: Source,
    scenarios: Scenarios = None,
    *,
    months: int = 12,
    paths: int | None = None,
    seed: int | None = None,
    deterministic: bool | None = None,
    multiple: float = 1.0,
    method: str | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Plan a company's cash month by month, on stochastic paths and under scenarios.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        scenarios: Names from the library, TOML files, or dicts of their keys. By default those of
            a stress folder. ``base`` always comes first.
        months: The horizon, up to 36.
        paths: The number of paths. They are those of ``alm.project`` with the same ``seed``.
        seed: Of the random numbers.
        deterministic: Take the one path without shocks.
        multiple: Scales every shock of the scenarios.
        method: The valuation method. Only dividends and capital injections depend on it, and
            ``"fast"`` spares the fit of a proxy for each scenario.
        overrides: Dotted keys and their values, as in ``alm.load``.
        lapse: A lapse model for every line.
        rates: A rate model.
        workers: The number of cores to use. By default all.
        scheduler: A dask.distributed cluster to compute on.
        out: A new folder for the tables, the chart and the results.
        progress: Show a progress bar.

    Returns:
        ``monthly`` (scenario, path, month, item) has the flows, their ``net``, and how each
        shortfall is met. ``outcomes`` (scenario, path, outcome) has each path's months survived,
        lowest buffer, realised losses and covers, and ``summary`` their means and quantiles.
        ``sold`` has the mean sales by liquidity class. ``.alm.plot_liquidity()`` draws it.

    Example:
        >>> plan = alm.liquidity("german-2025", "mass-lapse", paths=100, method="fast")
        >>> outcomes = plan["summary"].sel(scenario="mass-lapse").to_pandas()
    """
    keys = with_keys(
        with_keys(overrides, "valuation", method=method),
        "run",
        paths=paths,
        years=years_of(months),
        seed=seed,
        deterministic=deterministic,
    )
    resolved = load(assumptions, overrides=keys, lapse=lapse, rates=rates)
    sources = scenario_sources(assumptions, scenarios)
    with unused_folder(out) as folder:
        with (
            workers_of(workers, scheduler, resolved) as pool,
            progress_bar(shown=progress) as advance,
        ):
            test = StressTest.of(resolved, sources, pool, projected=True).times(multiple)
            plan = liquidity_plan(test, months, pool, advance)
        if folder:
            write_liquidity(plan, test.base.figures, folder)
    return plan
