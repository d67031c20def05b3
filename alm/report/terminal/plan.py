"""A business plan for the terminal."""

from collections.abc import Iterator

import xarray as xr
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from alm.report import plan_tables as tables
from alm.report.amounts import year_heading
from alm.report.findings.plan import plan_findings
from alm.report.terminal.findings import findings_list
from alm.report.terminal.grids import Style, grid

_MOST_COLUMNS = 6
_SHOWN = ("key_figures", "income_statement", "statutory_balance_sheet", "solvency_balance_sheet")


def plan_report(plan: xr.Dataset) -> Iterator[RenderableType]:
    style, date = Style.of(tables.size_of(plan), plan.attrs["unit"]), plan.attrs["valuation_date"]
    yield f"Business plan from {date}, in {style.unit}"
    yield findings_list(plan_findings(plan))
    yield ""
    if len(missed := tables.against_plan(plan).query("reason != ''")):
        rows = (
            [tables.key_label(key), str(year)]
            + [style.write(value, tables.key_unit(key)) for value in (planned, achieved)]
            + [reason]
            for key, year, planned, achieved, _, reason in missed.to_numpy()
        )
        headers = [*tables.AGAINST_HEADERS[:4], tables.AGAINST_HEADERS[-1]]
        yield grid(headers, rows, title="Planned figures that are missed", words=(0, 4))
    shown = [tables.statement(plan, name) for name in _SHOWN]
    for statement in (*shown, tables.results_by_line(plan), tables.statement(plan, "markets")):
        for first in range(0, len(statement.years), _MOST_COLUMNS):
            part = statement.only(statement.years[first : first + _MOST_COLUMNS])
            yield _grid(part, style, year_heading(date))


def _grid(statement: tables.Statement, style: Style, heading: str) -> Table:
    table = grid([heading, *map(str, statement.years)], (), title=statement.title)
    for item in statement.items:
        cells = (item.label, *(style.write(value, item.unit) for value in item.values))
        table.add_row(*map(Text, cells), style="bold" if item.total else None)
    return table
