"""Stress tests, forward and in reverse."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis.liquidity_plan.plan import years_of
from alm.analysis.liquidity_plan.reverse import PLAN_THRESHOLDS, PlanLimit, smallest_plan_multiples
from alm.analysis.stress.reverse import Limit, breach_map, smallest_multiples
from alm.analysis.stress.scenario import ScenarioSource, library
from alm.analysis.stress.stress_test import StressTest
from alm.api.projecting import Overrides, load, with_keys
from alm.api.workers import Scheduler, thread_count, workers_of
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError, suggest
from alm.projection.assumptions import Assumptions, Source
from alm.report.folders.stress import stored_scenarios, write_stress
from alm.report.terminal.progress import progress_bar
from alm.results.folder import new_folder

Scenarios = ScenarioSource | Sequence[ScenarioSource] | None

_GRID = {"rates": np.linspace(0, 0.05, 21).tolist(), "mass_lapse": np.linspace(0, 0.8, 17).tolist()}


@warns_once
def stress(
    assumptions: Source,
    scenarios: Scenarios = None,
    *,
    project: bool | None = None,
    multiple: float = 1.0,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    deterministic: bool | None = None,
    method: str | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    all_metrics: bool = False,
    single_precision: bool | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Stress a company: its balance sheets just after each shock, and the years that follow.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        scenarios: Names from the library, TOML files, or dicts of a scenario's keys. By default
            those of a stress folder, or else the whole library.
        project: Also project each scenario. That is the default, unless the whole library is taken
            and neither ``paths`` nor ``years`` is given.
        multiple: A factor on every shock.
        paths, years, seed, deterministic: The projections' size and random numbers, as in
            ``alm.project``.
        method: The valuation method: "proxy", "nested" or "fast".
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        all_metrics: Keep every metric of the projections, and not just the main ones.
        single_precision: Keep them to seven digits, in half the space.
        workers: The number of cores to use. By default all.
        scheduler: The address or the client of a Dask cluster to compute on.
        out: A stress folder to write. Without it nothing is written.
        overwrite: Replace an earlier stress test in ``out``.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        A dataset whose first scenario is ``base``. It has the figures just after the shock as
        ``instant`` (scenario, figure), and the own funds that each shock costs as ``loss`` and
        ``loss_alone`` (scenario, shock). Projections add ``cube`` (scenario, actions, path, year,
        metric).

    Example:
        >>> crash = {"name": "crash", "equity": -0.3}
        >>> result = alm.stress("german-2015-low-rates", ["rates-up", crash], project=False)
        >>> ratios = result["instant"].sel(figure="solvency_ratio").to_pandas()
        >>> list(ratios.index)
        ['base', 'rates-up', 'crash']
    """
    sources = scenario_sources(assumptions, scenarios)
    if project is None:
        project = bool(sources) or paths is not None or years is not None
    keys = with_keys(
        with_keys(overrides, "valuation", method=method),
        "run",
        paths=paths,
        years=years,
        seed=seed,
        deterministic=deterministic,
        single_precision=single_precision,
    )
    resolved = load(assumptions, overrides=keys, lapse=lapse, rates=rates)
    with ExitStack() as stack:
        pool = stack.enter_context(workers_of(workers, scheduler, resolved))
        folder = stack.enter_context(new_folder(Path(out), overwrite=overwrite)) if out else None
        with progress_bar(shown=progress) as advance:
            test = StressTest.of(resolved, sources or library(), pool, projected=project)
            test = test.times(multiple)
            results = test.results(pool, advance, project=project, all_metrics=all_metrics)
        if folder:
            write_stress(results, test.assumptions.tables, folder)
    return results


@warns_once
def reverse_stress(
    assumptions: Source,
    scenarios: Scenarios = None,
    *,
    metric: str = "solvency_ratio",
    threshold: float | None = None,
    method: str | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Find the smallest multiple of each scenario that takes a metric past a threshold.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        scenarios: Names from the library, TOML files, or dicts of a scenario's keys. By default the
            whole library.
        metric: Just after the shock: ``solvency_ratio``, ``own_funds``, ``equity_book``,
            ``liquid_assets`` or ``liquidity_surplus``. Or an outcome of ``alm.liquidity`` on the
            path without random shocks: ``months_survived``, ``lowest_cash``, ``lowest_buffer``,
            ``cover_1m``, ``cover_3m``, ``cover_12m``, ``equity_book_at_closing``, or
            ``realised_losses``, which breach from above.
        threshold: The limit. By default 1 for the solvency ratio, and 0 for equity, own funds or
            the liquidity surplus.
        method: The valuation method: "proxy", "nested" or "fast".
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        By scenario, the ``multiple`` and the metric's ``value`` there. If no multiple up to the
        ``largest`` that the shocks allow breaches the threshold, the multiple is NaN and the value
        is the worst that was found.

    Example:
        >>> found = alm.reverse_stress("german-2015-low-rates", "equity", threshold=1.1)
        >>> multiple = found["multiple"]
    """
    limit: Limit | PlanLimit
    if metric in PLAN_THRESHOLDS:
        limit = PlanLimit.of(metric, threshold)
        overrides = with_keys(overrides, "run", years=years_of(limit.months))
    else:
        limit = Limit.of(metric, threshold, PLAN_THRESHOLDS)
    sources = scenario_sources(assumptions, scenarios) or library()
    resolved = load(
        assumptions,
        overrides=with_keys(overrides, "valuation", method=method),
        lapse=lapse,
        rates=rates,
    )
    with progress_bar(shown=progress):
        threads = thread_count(None)
        if isinstance(limit, Limit):
            return smallest_multiples(StressTest.of(resolved, sources, threads), limit, threads)
        if resolved.settings.market.scenarios is None:
            resolved = load(resolved, overrides={"run.deterministic": True})
        return smallest_plan_multiples(StressTest.of(resolved, sources, threads), limit, threads)


@warns_once
def stress_map(
    assumptions: Source,
    scenario: ScenarioSource | None = None,
    *,
    metric: str = "solvency_ratio",
    threshold: float | None = None,
    grid: Mapping[str, Sequence[float]] | None = None,
    method: str | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    progress: bool = True,
) -> xr.Dataset:
    """Map a metric over a grid of rises in rates and mass lapses, just after the shock.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        scenario: A further scenario that applies at every point of the grid.
        metric: The figure to map, such as ``solvency_ratio`` or ``liquidity_surplus``.
        threshold: The limit. By default 1 for the solvency ratio, and 0 for equity, own funds or
            the liquidity surplus.
        grid: The sizes of ``rates`` and of ``mass_lapse``. By default up to 0.05 and 0.8.
        method: The valuation method: "proxy", "nested" or "fast".
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        The metric's ``value`` at each point, and as ``frontier`` the smallest mass lapse that takes
        it below the threshold, for each rise. ``.alm.plot_map()`` draws both.

    Example:
        >>> grid = {"rates": [0.0, 0.02], "mass_lapse": [0.0, 0.3]}
        >>> alm.stress_map("german-2015-low-rates", grid=grid)["value"].shape
        (2, 2)
    """
    if metric in PLAN_THRESHOLDS:
        raise InputError(
            f"metric: a map shows the moment after a shock, and '{metric}' takes months"
        )
    limit = Limit.of(metric, threshold)
    if unknown := [shock for shock in grid or {} if shock not in _GRID]:
        raise InputError(*(f"grid: unknown key '{key}'; {suggest(key, _GRID)}" for key in unknown))
    resolved = load(
        assumptions,
        overrides=with_keys(overrides, "valuation", method=method),
        lapse=lapse,
        rates=rates,
    )
    with progress_bar(shown=progress):
        test = StressTest.of(resolved, [] if scenario is None else [scenario], thread_count(None))
        every = 2 if limit.is_simulated(test) else 1  # Each point then takes about a second.
        sizes = {shock: axis[::every] for shock, axis in _GRID.items()} | dict(grid or {})
        return breach_map(test, limit, sizes["rates"], sizes["mass_lapse"], thread_count(None))


def scenario_sources(assumptions: Source, scenarios: Scenarios) -> Sequence[ScenarioSource]:
    if isinstance(scenarios, str | Path | Mapping):
        return [scenarios]
    source = assumptions.document.name if isinstance(assumptions, Assumptions) else assumptions
    return list(scenarios or ()) or stored_scenarios(str(source))
