"""The accounts of a business plan."""

from pathlib import Path
from typing import Any

import xarray as xr

from alm.analysis.plan.one_path import follow_path
from alm.analysis.plan.statements import YEAR, statements
from alm.api.projecting import Overrides, load, with_keys
from alm.api.workers import Scheduler, workers_of
from alm.inputs.doubts import doubt, warns_once
from alm.inputs.errors import InputError
from alm.projection.assumptions import Assumptions, Source
from alm.projection.methods.report import imprecision, opening_report, warn_about
from alm.projection.year_zero import YearZero
from alm.report.findings.plan import missed_targets, unit_doubts
from alm.report.folders.plan import KIND, write_plan
from alm.report.terminal.progress import progress_bar
from alm.results.analysis_folder import write_label
from alm.results.folder import unused_folder

_USUAL_YEARS = 5


@warns_once
def plan(
    assumptions: Source,
    *,
    years: int | None = None,
    method: str | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Draw up the income statement and both balance sheets of a business plan, by calendar year.

    The company follows the section ``[plan]`` of its assumptions on one path of markets. Wherever
    that is silent, its rules of management and the central path of its market models decide.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        years: The horizon. By default up to the last year that the plan names, or else five years.
        method: The valuation method. By default each year end is valued as ``alm.value`` values
            the opening. ``"fast"`` approximates that.
        seed: The seed of the risk-neutral paths.
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        workers, scheduler: The number of cores or a Dask cluster, as in ``alm.project``.
        out: A new folder for the tables and the chart, which a report can include.
        progress: Whether to show notes on standard error.

    Returns:
        Tables by item and ``calendar_year``: ``key_figures``, ``income_statement``,
        ``statutory_balance_sheet``, ``solvency_balance_sheet``, ``changes_in_equity``,
        ``changes_in_bonus_reserve``, ``hidden_gains``, ``markets`` and, with a further axis,
        ``by_line``. For each planned figure there are ``planned``, ``achieved``, ``unplanned``
        and the ``reason`` for any miss. ``.alm.plot_plan()`` draws it.

    Example:
        >>> payout = {"plan.dividends": {2026: 10e6, 2027: 12e6}}
        >>> found = alm.plan("german-2025", overrides=payout, method="fast")
        >>> float(found["key_figures"].sel(figure="dividends", calendar_year=2027))
        12000000.0
    """
    if isinstance(years, int) and years < 1:
        raise InputError(f"years: found {years}, expected at least 1")
    keys = with_keys(with_keys(overrides, "valuation", method=method), "run", seed=seed)
    keys = with_keys(keys, "run", paths=1, years=years or 1)
    company = _on_one_path(load(assumptions, overrides=keys, lapse=lapse, rates=rates), years)
    settings = company.settings
    with unused_folder(out) as folder:
        with workers_of(workers, scheduler, company) as pool, progress_bar(shown=progress):
            base = YearZero.of(settings, pool)
            path = follow_path(base, pool)
        found = statements(path, settings)
        doubt(*unit_doubts(found), *missed_targets(found))
        if base.estimate:
            warn_about(opening_report(base))
        for year, estimate in zip(found[YEAR].values[1:], path.estimates[1:], strict=False):
            doubt(*imprecision(estimate, settings.valuation.tolerance, f"The ratio of {year}"))
        if folder:
            write_plan(found, folder)
            write_label(folder, KIND, company.to_toml(), base.figures)
    return found


def _on_one_path(company: Assumptions, years: int | None) -> Assumptions:
    settings = company.settings
    data = settings.market.scenario_set
    planned = settings.plan.years(settings.valuation_date) if settings.plan else 0
    if data and data.paths > 1:
        doubt(f"market.scenarios: the plan follows the first of its {data.paths:,} scenarios")
    run: dict[str, object] = {
        "years": years or planned or min(_USUAL_YEARS, data.years if data else _USUAL_YEARS),
        "deterministic": data is None,
        "record_lines": True,
        "record_assets": True,
        "single_precision": False,
    }
    if settings.run.metrics:
        run["metrics"] = None  # The statements need them all.
    keys = {f"run.{key}": value for key, value in run.items()}
    return load(company, overrides=keys).with_default_method(projected=True)
