"""The business plan: its findings, and its statements by calendar year."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from alm.analysis.plan.statements import YEAR
from alm.projection.methods.choice import APPROXIMATE
from alm.report import plan_tables as tables
from alm.report.amounts import year_heading
from alm.report.charts.plan import draw_earnings, draw_rates
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.drawings import one_panel
from alm.report.findings.plan import plan_findings

_FIRST_YEARS = 6
"""On the page, with the opening. The last year is added, and the workbook has them all."""
_METHOD = (
    "The plan follows one path of markets, so it shows no risk. Where it gives no figure, the "
    "company's rules of management decide. Solvency II values follow those rules, not the plan."
)


def plan_section(plan: xr.Dataset) -> Section:
    return Section(
        "Business plan",
        findings=plan_findings(plan),
        warnings=[APPROXIMATE] * plan.attrs["approximate"],
        notes=[_METHOD],
        charts=[
            one_panel("Net income and dividends by year", partial(draw_earnings, plan=plan), 2),
            one_panel("Net return and credited rate by year", partial(draw_rates, plan=plan), 2),
        ],
        tables=list(_tables(plan)),
    )


def _tables(plan: xr.Dataset) -> Iterator[FigureTable]:
    years, heading = plan[YEAR].values.tolist(), year_heading(plan.attrs["valuation_date"])
    shown = {*years[:_FIRST_YEARS], years[-1]}
    key_figures, *others = (tables.statement(plan, name) for name in tables.TITLES)
    for each in (key_figures, *others, tables.results_by_line(plan)):
        detail = each is not key_figures
        yield FigureTable(*_parts(each.only(shown), heading), detail=detail, in_workbook=False)
        yield FigureTable(*_parts(each, heading), on_page=False)
    for each in tables.line_statements(plan):
        yield FigureTable(*_parts(each, heading), on_page=False)
    if rows := [
        Row(
            [
                tables.key_label(key),
                Number(year, "year"),
                *(Number(x, tables.key_unit(key)) for x in amounts),
                reason,
            ]
        )
        for key, year, *amounts, reason in tables.against_plan(plan).to_numpy()
    ]:
        yield FigureTable("Planned and achieved", tables.AGAINST_HEADERS, rows, detail=True)


def _parts(statement: tables.Statement, heading: str) -> tuple[str, list[str], list[Row]]:
    rows = [
        Row([item.label, *(Number(value, item.unit) for value in item.values)], strong=item.total)
        for item in statement.items
    ]
    return statement.title, [heading, *map(str, statement.years)], rows
