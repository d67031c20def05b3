"""The checks that a run has made, and those that the report adds."""

import math
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from alm.analysis.agreement import ROUNDING
from alm.metrics import METRICS
from alm.report.amounts import calendar_year, shown_years, unit_of
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.sources import Opening, Recheck, Stored
from alm.report.findings import Finding, Level
from alm.report.terminal.valuation import LABELS, martingale_summary

_IDENTITIES = {
    "assets_market": "Assets move by inflows less outflows",
    "equity_book": "Book equity moves by the result, dividends and injections",
    "policies": "Policies move by sales, lapses, deaths and maturities",
    "policy_balances": "Policy balances move by savings, interest, bonuses and withdrawals",
}
_MOVED = ("assets_market", "best_estimate", "own_funds", "scr", "solvency_ratio")

Dated = Callable[[int], Number]


def checks_section(stored: Stored, opening: Opening, rechecks: Sequence[Recheck]) -> Section:
    """The first of the ``rechecks`` is that of ``stored``."""
    rows = [
        Row(
            [
                _IDENTITIES.get(name, name),
                "passed" if check["size"] <= check["tolerance"] else "FAILED",
                Number(check["size"], "residual"),
                Number(check["tolerance"], "residual"),
            ]
        )
        for name, check in stored.manifest["checks"].items()
        if stored.manifest["run"]["years"]
    ]
    rows += map(_recheck_row, rechecks)
    tables = [
        FigureTable(
            "Reconciliations",
            ["Check", "Result", "Largest residual", "Tolerance"],
            rows,
            "Residuals are relative to the company's size, over every path and year.",
        )
    ]
    dated = partial(_dated, stored.results.attrs["valuation_date"])
    changes = list(_model_change(stored, rechecks[0], dated))
    if valuation := stored.manifest.get("valuation"):
        tables += _valuation_tables(valuation, opening, dated)
    failed = sum(row.cells[1] != "passed" for row in rows)
    text = f"{failed} of {len(rows)} checks did not confirm the stored figures."
    if {row.cells[1] for row in rows} <= {"passed", "model change"}:
        text = "An earlier version of alm stored these figures, and the present one gives others."
    subjects = " and of the ".join(check.subject for check in rechecks)
    passed = f"All checks pass: the figures of the {subjects} reconcile, and came out again."
    return Section(
        "Checks",
        findings=[Finding(text, Level.WATCH)] if failed else [],
        warnings=list(warnings_of(stored, opening, rechecks)),
        notes=[] if failed else [passed],
        tables=[replace(tables[0], detail=not failed), *changes]
        + [replace(table, detail=True) for table in tables[1:]],
    )


def _dated(valuation_date: str, year: int) -> Number:
    return Number(calendar_year(valuation_date, year), "year")


def warnings_of(
    stored: Stored, opening: Opening, rechecks: Sequence[Recheck], *, with_gaps: bool = True
) -> Iterator[str]:
    yield from filter(None, (check.warning(with_gap=with_gaps) for check in rechecks))
    yield from stored.manifest.get("doubts", ())
    yield from opening.warnings
    yield from stored.manifest.get("valuation", {}).get("warnings", ())


def _recheck_row(check: Recheck) -> Row:
    label = f"The stored assumptions give the stored figures of the {check.subject}"
    if not check.agreement:
        return Row([label, check.result, Number(math.nan), Number(math.nan)])
    size = check.agreement.gap.size
    gap = Number(size if math.isfinite(size) else math.nan, "residual")
    return Row([f"{label} ({check.scope})", check.result, gap, Number(ROUNDING, "residual")])


def _model_change(stored: Stored, check: Recheck, dated: Dated) -> Iterator[FigureTable]:
    if not (check.present and check.agreement and check.agreement.model_change):
        return
    before, after = stored.year_zero(), check.present.opening
    rows = [
        Row(
            [METRICS[name].label]
            + [
                Number(x, unit_of(name))
                for x in (before[name], after[name], after[name] - before[name])
            ]
        )
        for name in _MOVED
        if name in before
    ]
    headers = ["At the valuation date", "Stored", "This version", "Change"]
    yield FigureTable("Model change", headers, rows)
    if "instant" in stored.results or stored.results.sizes["year"] == 1:
        return
    moves = check.present.moves_from(stored.results["cube"]).unstack("metric")
    names = [name for name in _MOVED if name in moves]
    rows = [
        Row([dated(year), *(Number(moves[name][year], unit_of(name)) for name in names)])
        for year in shown_years(moves.index.tolist())
    ]
    headers = ["Year", *(METRICS[name].label for name in names)]
    note = f"This version less the stored run, as the mean of {check.scope}."
    yield FigureTable("Model change by year", headers, rows, note)


def _valuation_tables(
    report: Mapping[str, Any], opening: Opening, dated: Dated
) -> Iterator[FigureTable]:
    values = opening.figures | report["opening"]
    rows = [
        Row(
            [
                label.strip(),
                Number(values[name]),
                Number(values.get(f"{name}_error", math.nan)),
            ],
            depth=label.startswith(" "),
        )
        for name, label in LABELS.items()
        if name in values
    ]
    yield FigureTable(
        f"Valuation by the method '{report['method']}', on {report['paths']:,} risk-neutral paths",
        ["At the valuation date", "Value", "Standard error"],
        rows,
        "The leakage is the assets less the value of all claims on them. It should be near zero. "
        "On the built-in scenarios it is a control variate of the best estimate.",
    )
    rows = [
        Row(
            [
                name,
                f"{passed} of {years}",
                Number(miss, "decimal"),
                dated(year),
                Number(error, "decimal"),
            ]
        )
        for name, passed, years, year, miss, error in martingale_summary(dict(report)).itertuples()
    ]
    headers = ["Test", "Years passed", "Largest miss", "In year", "Standard error"]
    yield FigureTable("Martingale tests", headers, rows)

    errors = {
        "own_funds_error": "Own funds",
        "scr_error": "SCR",
        "fast_method_error": "Own funds by the fast method",
        "noise": "Noise of nesting",
    }
    rows = [
        Row(
            [
                dated(row["year"]),
                Number(row["states"], "count"),
                *(Number(row[name], "chance") for name in errors),
            ]
        )
        for row in report.get("validation", ())
    ]
    yield FigureTable(
        "Errors of the proxy against nested values",
        ["Year", "States", *errors.values()],
        rows,
        "Root mean squares, as shares of the mean SCR. No interval in this report has them.",
    )
    yield _ratio_checks(report, dated)


def _ratio_checks(report: Mapping[str, Any], dated: Dated) -> FigureTable:
    rows = []
    for each in (report, *report.get("projections", ())):
        where = f", {each['scenario']} {each['actions']} actions" if "scenario" in each else ""
        found = [("Typical", row) for row in each.get("validation", ()) if "ratio_error" in row]
        found += [("Worst", each["worst_states"])] if "worst_states" in each else []
        for states, row in found:
            levels = (statistics.fmean(row[f"{name}_ratios"]) for name in ("proxy", "nested"))
            misses = (Number(row[name], "ratio") for name in ("ratio_error", "ratio_noise"))
            cells = [dated(row["year"]), *(Number(v, "ratio") for v in levels), *misses]
            rows.append(Row([states + where, *cells]))
    return FigureTable(
        "The proxy's solvency ratio against nested values",
        ["States", "Year", "Mean by proxy", "Mean nested", "Miss", "Noise of nesting"],
        rows,
        "The miss is a root mean square in points of the ratio, net of the noise.",
    )
