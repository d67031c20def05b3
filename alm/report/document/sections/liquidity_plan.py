"""Cash month by month, as it is and under scenarios."""

from functools import partial

import xarray as xr

from alm.report.charts.liquidity_plan import draw_flows, draw_position, hardest
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.drawings import one_panel
from alm.report.findings import gravest_first
from alm.report.findings.liquidity_plan import caveats, findings
from alm.report.terminal.liquidity_plan import month_table, outcome_rows

_ON_PAGE = (
    "Cash alone",
    "A payment",
    "Months survived",
    "Lowest buffer",
    "Losses",
    "Cover",
    "Book",
)
_METHOD = (
    "The amounts are those of the yearly projection, on their dates. Markets move monthly, and "
    "drive margin calls and surrenders. A shortfall is met from cash, a credit line, repo, and "
    "then by sales. The buffer is what these can raise within a month. A cover is all means over "
    "all payments of its period."
)


def liquidity_plan_section(plan: xr.Dataset) -> Section:
    names, hard = plan["scenario"].values.tolist(), hardest(plan)
    every, main, wanted = [], [], False
    for label, unit, values in outcome_rows(plan):
        below = label.startswith(" ")
        wanted = wanted if below else label.startswith(_ON_PAGE)
        every.append(Row([label.strip(), *(Number(value, unit) for value in values)], int(below)))
        main += every[-1:] * wanted
    by_month = []
    for name in names:
        table = month_table(plan, name)
        rows = [Row([str(period), *map(Number, row)]) for period, row in table.iterrows()]
        by_month.append(FigureTable(f"Means: {name}", ["Month", *table], rows, on_page=False))
    return Section(
        "Monthly liquidity",
        findings=gravest_first(findings(plan)),
        notes=[_METHOD, *caveats(plan)],
        charts=[
            one_panel(
                f"Receipts and payments by month under {hard}",
                partial(draw_flows, plan=plan, scenario=hard),
                4,
            ),
            one_panel(
                "The liquidity buffer by month", partial(draw_position, plan=plan, item="buffer")
            ),
        ],
        tables=[
            FigureTable(
                f"Over {plan.sizes['month']} months", ["", *names], main, in_workbook=False
            ),
            FigureTable("Outcomes", ["Outcome", *names], every, on_page=False),
            *by_month,
        ],
    )
