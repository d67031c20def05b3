"""Stress results: just after each shock, and over the years that follow."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from alm.metrics import METRICS
from alm.report.amounts import unit_of
from alm.report.document import drawings
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.estimates import Estimates, breach_chance
from alm.report.document.sections.opening import figure
from alm.report.findings import Finding
from alm.report.findings.breaches import BREACHES, EQUITY, RATIO
from alm.report.findings.shock_sizes import ONLY_AT_ONCE, reverse_shocks, shock_sizes
from alm.report.findings.stress import BEFORE_CLOSING, Outcomes, projection, shown_name
from alm.report.terminal.grids import Style
from alm.report.terminal.stress import reasons_for_rises, shock_label
from alm.results.statistics import lowest_at

_INSTANT = (RATIO, "own_funds", "scr", EQUITY, "liquid_assets", "liquidity_surplus")
_MOST_SHOWN = 5
"""Scenarios. Of a longer list the page shows the worst, and folds the whole away."""


def stress_section(outcomes: Outcomes, reverse: pd.DataFrame | None) -> Section:
    results, worst = outcomes.results, outcomes.worst_first
    charts, notes = drawings.instant_stresses(results), []
    if outcomes.projected:
        first, *others = (drawings.stressed_projections(results, row) for row in worst)
        charts = [*first, *charts, *(chart for pair in others for chart in drawings.folded(pair))]
    tables = scenario_tables(outcomes)
    findings = outcomes.findings()
    if reverse is None:
        notes.append("For the size of shock that breaches the SCR, run alm reverse-stress.")
    else:
        findings += _reverse_finding(reverse)
        tables.append(_reverse(reverse))
    tables += [_medians(outcomes)] if outcomes.projected else []
    tables += [_losses(results), _rises(results), _all_figures(results)]
    return Section("Stresses", findings=findings, notes=notes, charts=charts, tables=tables)


def scenario_tables(outcomes: Outcomes) -> list[FigureTable]:
    """The shocks, the figures just after them, and the chances of a breach."""
    tables, worst = list(_by_scenario(outcomes, list(outcomes.stressed))), outcomes.worst_first
    if len(worst) <= _MOST_SHOWN:
        return tables
    of = f", for the {_MOST_SHOWN} worst of {len(worst)}"
    shortened = (
        replace(table, title=table.title + of, in_workbook=False)
        for table in _by_scenario(outcomes, worst[:_MOST_SHOWN])
    )
    return [*shortened, *(replace(table, detail=True) for table in tables)]


def _by_scenario(outcomes: Outcomes, rows: list[int]) -> Iterator[FigureTable]:
    about = outcomes.results["about"].values
    described = [Row([outcomes.names[k], outcomes.sizes(k), str(about[k])]) for k in rows]
    columns = 2 + any(about[rows])
    yield FigureTable(
        "Scenarios",
        ["Scenario", "Shocks", "Description"][:columns],
        [Row(row.cells[:columns]) for row in described],
    )
    yield _instant(outcomes, [0, *rows])
    if outcomes.projected:
        yield _chances(outcomes, [0, *rows])


def _instant(outcomes: Outcomes, rows: list[int]) -> FigureTable:
    results, after = outcomes.results, outcomes.instant
    note = (
        f"{BEFORE_CLOSING} The liquidity surplus is what is left of liquid assets after a further "
        "mass surrender."
    )
    if "solvency_ratio_error" in after:
        error = 100 * after["solvency_ratio_error"].max()
        note += f" The ratios have standard errors of up to {error:.1f} points."

    def row(k: int) -> Row:
        cells = (figure(name, after[name][k], after["assets_book"][0]) for name in _INSTANT)
        return Row([shown_name(results, k), *cells], strong=not k)

    headers = ["Scenario", *(METRICS[name].label for name in _INSTANT)]
    return FigureTable("Just after the shock", headers, [row(k) for k in rows], note)


def _chances(outcomes: Outcomes, rows: list[int]) -> FigureTable:
    names, base = outcomes.shown_breaches, outcomes.breaches[0, "with"]

    def row(k: int, actions: str) -> Row:
        found = outcomes.breaches[k, actions]
        chances = (breach_chance(found, name, random=outcomes.random) for name in names)
        if actions == "with":
            return Row([outcomes.names[k], *chances], strong=True)
        return Row(["if management does not act", *chances], depth=1)

    return FigureTable(
        f"Chance of a breach at any year end to {base.years[-1]}",
        ["Scenario", *(BREACHES[name].label for name in names)],
        [row(k, actions) for k in rows for actions in ("with", "without")],
        f"Shares of the same {base.paths:,} paths; the base has no stress. Negative book equity is "
        "a failure in the statutory accounts. Management acts as far as the company's rules allow: "
        "on bonuses, by realising gains, by using the bonus reserve, or with new capital.",
    )


def _medians(outcomes: Outcomes) -> FigureTable:
    rows, (first, *_, last) = [], outcomes.breaches[0, "with"].years * 2
    end = outcomes.results.sizes["year"] - 1
    for k, actions in outcomes.breaches:
        paths = Estimates(projection(outcomes.results, k, actions), random=outcomes.random)
        shown = (("p50", 1), ("p50", end), ("p05", end))
        ratios = (paths.quantile(RATIO, level, year) for level, year in shown)
        lowest = paths.quantile(EQUITY, "p50", lowest_at(paths.fan(EQUITY)["p50"]))
        rows.append(Row([outcomes.names[k], actions, *ratios, lowest]))
    ratio_headers = (f"{first}, median", f"{last}, median", f"{last}, 5% quantile")
    return FigureTable(
        "Solvency ratio in the years after the shock",
        ["Scenario", "Actions", *ratio_headers, "Lowest median book equity"],
        rows,
        "With and without management actions. All scenarios share their random numbers, so "
        "differences between them are usually more precise than the intervals suggest.",
        detail=True,
    )


def _reverse(table: pd.DataFrame) -> FigureTable:
    rows = [Row(pair) for pair in zip(table.index, reverse_shocks(table), strict=True)]
    return FigureTable(
        "Reverse stress: what it takes to push the solvency ratio below 100%",
        ["Scenario", "The smallest shocks, in its proportions"],
        rows,
        f"{ONLY_AT_ONCE} Only the scenarios with the lowest ratios are searched here; "
        "alm reverse-stress searches any.",
    )


def _reverse_finding(table: pd.DataFrame) -> Iterator[Finding]:
    if len(found := table["multiple"][table["multiple"] > 0]):
        sizes = shock_sizes(table.attrs["definitions"][found.idxmin()], found.min())
        yield Finding(f"These shocks would push the solvency ratio below 100% at once: {sizes}.")


def _losses(results: xr.Dataset) -> FigureTable:
    rows = []
    pairs = zip(results["loss"].values, results["loss_alone"].values, strict=True)
    for row, (losses, alone) in enumerate(pairs):
        if len(hit := np.flatnonzero((losses != 0) | (alone != 0))) > 1:
            total = Number(float(losses.sum()))
            rows.append(Row([shown_name(results, row), total, Number(math.nan)], strong=True))
            shocks = map(shock_label, results["shock"].values[hit])
            rows += [
                Row([shock, Number(float(losses[k])), Number(float(alone[k]))], depth=1)
                for shock, k in zip(shocks, hit, strict=True)
            ]
    note = "In order, each shock comes on top of those above it. A gain is negative."
    headers = ["Scenario", "In order", "Alone"]
    return FigureTable("Own funds lost by each shock", headers, rows, note, detail=True)


def _rises(results: xr.Dataset) -> FigureTable:
    size = float(results["instant"].sel(figure="assets_market").max())
    style = Style.of(size, results.attrs["unit"], digits=5)
    rows = [Row([reason]) for reason in reasons_for_rises(results, style.write)]
    note = f"Amounts in {style.unit}."
    return FigureTable("Why a shock raises the ratio", ["Reason"], rows, note, detail=True)


def _all_figures(results: xr.Dataset) -> FigureTable:
    names = [shown_name(results, row) for row in range(results.sizes["scenario"])]
    columns = zip(results["figure"].values, results["instant"].values.T.tolist(), strict=True)
    rows = [
        Row([METRICS[name].label, *(Number(value, unit_of(name)) for value in values)])
        for name, values in columns
        if name in METRICS
    ]
    return FigureTable("All figures just after the shock", ["Metric", *names], rows, on_page=False)
