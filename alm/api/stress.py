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
from alm.report.stress_folder import stored_scenarios, write_stress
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
    """Stress a company. A scenario is a name from the library, a TOML file or a dict of its keys.

    Without scenarios, those of a stress folder are taken, or else the whole library. The result
    has ``instant`` (scenario, figure), and ``loss`` and ``loss_alone`` (scenario, shock). The
    first scenario is ``base``. With ``project`` it also has ``cube`` (scenario, actions, path,
    year, metric), of the main metrics or of ``all_metrics``. That is the default unless the whole
    library is taken and neither ``paths`` nor ``years`` is given. ``multiple`` scales every shock.
    With a ``scheduler`` the projections are computed on a cluster.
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
        pool = stack.enter_context(workers_of(workers, scheduler))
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
    """The smallest ``multiple`` of each scenario that takes a metric below a threshold at once.

    ``value`` is the metric there. If no multiple up to the ``largest`` that the shocks allow does
    so, the multiple is NaN and the value is the worst that was found.

    ``metric`` is ``solvency_ratio``, ``own_funds``, ``equity_book``, ``liquid_assets`` or
    ``liquidity_surplus``. It may also be an outcome of ``alm.liquidity`` on the path without
    shocks: ``months_survived``, ``lowest_cash``, ``lowest_buffer``, ``cover_1m``, ``cover_3m``,
    ``cover_12m``, ``equity_book_at_closing``, or ``realised_losses``, which breach from above.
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
    """A metric's ``value`` just after a rise in rates and a mass lapse, on top of any scenario.

    ``frontier`` is the smallest mass lapse that takes it below the threshold, by rise.
    ``result.alm.plot_map()`` draws both. ``grid`` gives the sizes of ``rates``, by default up to
    0.05, and of ``mass_lapse``, by default up to 0.8.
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
