"""Strategies side by side, and the picks of a frontier."""

import json
from functools import partial

import xarray as xr

from alm.analysis.strategies.bounds import WEIGHT
from alm.analysis.strategies.measures import MEASURES
from alm.report.charts import strategies as charts
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.drawings import one_panel
from alm.report.findings import strategies as words

_ON_THE_PAGE = (
    "credited_rate",
    "future_bonuses",
    "opening_ratio",
    "low_ratio",
    "breach_chance",
    "negative_equity_chance",
    "forced_sale_chance",
    "injection_chance",
)


def strategies_section(results: xr.Dataset) -> Section:
    second = ("Return to shareholders against the credited rate", charts.draw_sharing)
    if charts.searches_mixes(results):
        second = ("The best allocation at each level of risk", charts.draw_mixes)
    first = ("Return to shareholders against the low solvency ratio", charts.draw_return_and_risk)
    picks = [_picks(results)] if "picks" in results else []
    tables = [_values(results), *picks, _differences(results), _changes(results)]
    return Section(
        "Strategies",
        findings=words.findings(results),
        warnings=[*words.cautions(results), *json.loads(results.attrs["warnings"])],
        notes=[
            *words.reallocations(results),
            *words.basis(results),
            charts.BARS,
        ],
        charts=[
            one_panel(about, partial(draw, results=results)) for about, draw in (first, second)
        ],
        tables=[table for table in tables if table.rows],
    )


def _values(results: xr.Dataset) -> FigureTable:
    others = [measure for measure in words.shown_measures(results) if measure in _ON_THE_PAGE]
    measures, values = [words.return_measure(results), *others], results["value"].to_pandas()
    return FigureTable(
        f"Return and risk to {words.last_year(results)}",
        ["Strategy", *(MEASURES[measure].label for measure in measures)],
        [
            Row([str(name), *(Number(own[m], MEASURES[m].unit) for m in measures)])
            for name, own in values.iterrows()
        ],
    )


def _picks(results: xr.Dataset) -> FigureTable:
    picks = results["picks"].to_pandas()

    def cell(key: str, value: float) -> Number:
        return Number(value, "chance" if key.startswith(WEIGHT) else "plain")

    rows = [
        Row([words.key_label(key), *(cell(key, value) for value in picks[key])])
        for key in words.searched_keys(results)
    ]
    levels = (Number(level, "ratio") for level in results["level"].values)
    rows.append(Row(["Low ratio aimed at", *levels]))
    return FigureTable("The picks of the search", ["Setting", *picks.index], rows)


def _differences(results: xr.Dataset) -> FigureTable:
    rows = []
    for name in words.names(results)[1:]:
        for measure in words.shown_measures(results):
            own, (label, unit, _) = results.sel(strategy=name, measure=measure), MEASURES[measure]
            unit = "amount" if unit == "amount" else "decimal"
            figures = (
                Number(float(own[n]), unit) for n in ("value", "difference", "difference_error")
            )
            rows.append(Row([name, label, *figures, "Yes" if own["distinct"] else "No"]))
    headers = ["Strategy", "Measure", "Value", "Difference", "Its standard error", "Distinct"]
    return FigureTable("Differences to the base", headers, rows, on_page=False)


def _changes(results: xr.Dataset) -> FigureTable:
    changes = results["changes"].to_series().iloc[1:]
    rows = [Row([str(name), line]) for name, keys in changes.items() for line in keys.splitlines()]
    return FigureTable("What each strategy changes", ["Strategy", "Key"], rows, detail=True)
