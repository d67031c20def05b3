"""The valuation date: both balance sheets, and what the SCR is made of."""

import math
from collections.abc import Iterator

from alm.metrics import METRICS
from alm.report.amounts import in_a_row, in_words, shown_ratio, unit_of
from alm.report.document import drawings
from alm.report.document.content import FigureTable, KeyFigure, Number, Row, Section, filled
from alm.report.document.sections import supervisory
from alm.report.document.sources import Figures, Opening
from alm.report.findings import Finding, Level
from alm.report.findings.breaches import EQUITY, RATIO, ROUNDING
from alm.report.terminal.balance_sheets import SCR_TREE

_KEY_METRICS = {
    "solvency_ratio": "Opening solvency ratio",
    "own_funds": "Opening own funds",
    "scr": "Opening SCR",
    "equity_book": "Opening book equity",
    "assets_market": "Opening assets, at market value",
}
_RISKS = (
    *SCR_TREE["scr_market"],
    "scr_default",
    *SCR_TREE["scr_life"],
    "scr_health",
    "scr_non_life",
)


def opening_figures(f: Figures) -> list[KeyFigure]:
    return [
        KeyFigure(label, figure(name, f[name], f["assets_book"]), on_page=name != "assets_market")
        for name, label in _KEY_METRICS.items()
        if name in f
    ]


def figure(metric: str, value: float, assets: float) -> Number:
    """It stands out if it breaks a limit."""
    limits = {RATIO: 1 - ROUNDING, "own_funds": 0.0, EQUITY: -ROUNDING * abs(assets)}
    broken = value < limits.get(metric, -math.inf)
    return Number(value, unit_of(metric), level=Level.ALARM if broken else Level.NOTE)


def _findings(f: Figures, unit: str) -> Iterator[Finding]:
    funds, scr, equity = (in_words(f[name], unit) for name in ("own_funds", "scr", EQUITY))
    if not math.isnan(f[RATIO]):
        level = figure(RATIO, f[RATIO], f["assets_book"]).level
        text = (
            f"At the valuation date the solvency ratio is {shown_ratio(f[RATIO])}: own funds of "
            f"{funds} {'do not cover' if level else 'cover'} the capital requirement (SCR) of {scr}"
        )
        text += ", nor the minimum (MCR)." if f["mcr_ratio"] < 1 and level else "."
        yield Finding(text, level, float(level > 0), _largest_risks(f, unit))
    if figure(EQUITY, f[EQUITY], f["assets_book"]).level:
        text = f"At the valuation date book equity is negative, at {equity}"
        yield Finding(f"{text}: the company has failed in its statutory accounts.", Level.ALARM, 1)
    if f["mcr_ratio"] < 1 <= f[RATIO]:
        text = f"Own funds cover only {shown_ratio(f['mcr_ratio'])} of the minimum capital (MCR)."
        yield Finding(text, Level.ALARM, 1)
    if (plain := f["solvency_ratio_without_transitional"]) < 1 <= f[RATIO]:
        text = f"Without the transitional measure the solvency ratio would be {shown_ratio(plain)}."
        yield Finding(text, Level.WATCH)


def _largest_risks(f: Figures, unit: str) -> str:
    risks = sorted((name for name in _RISKS if f[name] > 0), key=lambda name: -f[name])[:2]
    named = [f"{METRICS[name].label.lower()} ({in_words(f[name], unit)})" for name in risks]
    return f"Before any relief, the largest charges are for {in_a_row(named)}." if named else ""


def capital_section(opening: Opening, unit: str) -> Section:
    f, charts = opening.figures, []
    if f.complete or f.keys() >= {"scr", *SCR_TREE["scr"], *SCR_TREE["bscr"][:3]}:
        charts.append(drawings.scr_steps(f, unit))
    if risks := [name for name in _RISKS if f[name] > 0]:
        charts.append(drawings.scr_risks(f, risks, unit))
    net = ["Net"] if "bscr_net" in f else []
    tree = [row._replace(cells=row.cells[: 2 + len(net)]) for row in filled(_scr_rows(f, "scr", 0))]
    note = "Each charge stands under the one that it is a part of, after diversification."
    note += " Net charges allow for lower future bonuses." * len(net)
    sheet = supervisory.balance_sheet(opening)
    uncoded = [row._replace(cells=[row.cells[0], *row.cells[2:]]) for row in sheet.rows]
    return Section(
        "Capital",
        findings=list(_findings(f, unit)),
        charts=charts,
        tables=[
            FigureTable(
                "SCR at the valuation date", ["Risk", "Gross", *net], tree, note, detail=True
            ),
            FigureTable(
                "Balance sheet at the valuation date",
                ["Item", "Solvency II", "Statutory"],
                uncoded,
                "Own funds are the excess of assets over liabilities, plus eligible debt, and less "
                "foreseeable dividends and any deferred tax asset above its limit.",
                in_workbook=False,
                detail=True,
            ),
        ],
    )


def _scr_rows(f: Figures, name: str, depth: int) -> Iterator[Row]:
    cells = [Number(f[name]), Number(f[f"{name}_net"])]
    yield Row([METRICS[name].label, *cells], depth, strong=name in ("scr", "bscr"))
    for part in SCR_TREE.get(name, ()):
        yield from _scr_rows(f, part, depth + 1)
