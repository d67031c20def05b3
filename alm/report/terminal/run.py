"""What ``alm run`` prints."""

import json
from collections.abc import Iterator
from functools import partial

import pandas as pd
import xarray as xr
from rich.console import Group
from rich.text import Text

from alm.report.amounts import calendar_year, decimals, readable_unit, shown_chance, shown_years
from alm.report.findings import gravest_first
from alm.report.findings.breaches import EQUITY, INSOLVENT, RATIO, Breaches, run_findings
from alm.report.terminal.findings import findings_list
from alm.report.terminal.grids import grid
from alm.results import statistics
from alm.results.statistics import lowest_at

_WORST_PATHS = 3
_RISKS = {RATIO: "Ratio\n< 100%", INSOLVENT: "Own\nfunds\n< 0", EQUITY: "Book\nequity\n< 0"}


def run_summary(run: xr.Dataset) -> Group:
    """What happens to solvency and free cash flow."""
    ratio = statistics.describe(run, "solvency_ratio")
    breaches, date = Breaches.of(run), run.attrs["valuation_date"]
    risks = [name for name in _RISKS if name in breaches.tallies]
    cash, digits, amounts = None, 0, ""
    if statistics.has(run, "free_cash_flow"):
        cash = statistics.describe(run, "free_cash_flow")
        scale, unit = readable_unit(cash.abs().to_numpy().max(), run.attrs["unit"])
        cash /= scale
        digits, amounts = decimals(cash.abs().to_numpy().max()), f" Amounts in {unit}."

    headers = ["Year", "Solvency\nratio", "5% to 95%", *(_RISKS[name] for name in risks)]
    headers += [] if cash is None else ["Free\ncash\nflow", "5% to 95%"]
    rows = []
    for year in shown_years(ratio.index.tolist()):
        median, band = _with_band(ratio, year, "z.0%")
        counts = (breaches.tallies[name].by_year[year] for name in risks)
        chances = (shown_chance(count / breaches.paths) for count in counts)
        flow = _with_band(cash, year, f"z,.{digits}f") if year and cash is not None else ()
        rows.append([str(calendar_year(date, year)), median, band if year else "", *chances, *flow])
    table = grid(headers, rows, words=())

    size = f"{run.sizes['path']:,} paths from {run.attrs['valuation_date']}"
    heading = Text(run.attrs["description"], style="bold")
    about = Text(f"Medians of {size}.{amounts}")
    remarks = _remarks(run, ratio["p50"], None if cash is None else cash["p50"], digits)
    random = not json.loads(run.attrs["manifest"])["run"]["deterministic"]
    found = gravest_first(run_findings(breaches, random=random)) if len(ratio) > 1 else []
    return Group(heading, about, table, findings_list(found, details=False), *map(Text, remarks))


def _with_band(table: pd.DataFrame, year: int, form: str) -> tuple[str, str]:
    low, median, high = (format(table[name][year], form) for name in ("p05", "p50", "p95"))
    return median, f"{low} to {high}"


def _remarks(
    run: xr.Dataset, ratio: "pd.Series[float]", cash: "pd.Series[float] | None", digits: int
) -> Iterator[str]:
    dated = partial(calendar_year, run.attrs["valuation_date"])
    when = dated(lowest_at(ratio))
    yield f"The median solvency ratio is lowest in {when}, at {ratio.min():.0%}."
    if cash is None:
        yield "The run has not kept free_cash_flow."
    elif negative := int((cash < 0).sum()):
        yield (
            f"The median free cash flow is negative in {negative} of {len(cash) - 1} years, and "
            f"lowest in {dated(lowest_at(cash))}, at {cash.min():,.{digits}f}."
        )
    elif len(cash) > 1:
        yield "The median free cash flow is never negative."
    if change := statistics.regime_change(run):
        yield f"Solvency II's amended rules apply from {dated(change)}."
    if run.sizes["path"] > _WORST_PATHS and len(ratio) > 1:
        worst = statistics.worst_paths(run, _WORST_PATHS)
        named = [
            f"{path} ({'fails' if fails else f'{lowest:.0%}'} in {dated(year)})"
            for path, fails, year, lowest in worst.itertuples()
        ]
        yield f"The worst paths are {', '.join(named[:-1])} and {named[-1]}."
        yield f"For a ledger: alm explain RUN --path {worst.index[0]}"
