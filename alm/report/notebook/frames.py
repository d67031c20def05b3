"""The tables of results that are pandas objects."""

import math
from collections.abc import Hashable, Iterator
from functools import partial
from numbers import Real
from typing import Any, get_args

import pandas as pd
import xarray as xr

from alm.analysis.liquidity import SHORTFALLS
from alm.inputs.errors import InputError
from alm.metrics import GROUPS, METRICS, Unit
from alm.report.amounts import calendar_year, shown_years, unit_of, year_heading
from alm.report.document.content import Cell, FigureTable, Number, Row, filled
from alm.report.findings.shock_sizes import ONLY_AT_ONCE, reverse_shocks
from alm.report.terminal.stress import limit_in_words, shock_label

_MAIN = {
    "solvency_ratio": 0,
    "solvency_ratio_error": 1,
    "own_funds": 0,
    "scr": 0,
    "assets_market": 0,
    "best_estimate": 0,
    "guaranteed_benefits": 1,
    "discretionary_benefits": 1,
    "risk_margin": 0,
    "assets_book": 0,
    "hidden_gains": 1,
    "reserve_book": 0,
    "interest_reserve": 1,
    "bonus_reserve": 0,
    "equity_book": 0,
}
"""With how far each is indented."""
_STATISTICS = {
    "mean": "Mean",
    "p05": "5% quantile",
    "p25": "25% quantile",
    "p50": "Median",
    "p75": "75% quantile",
    "p95": "95% quantile",
}
_OTHER_UNITS = {
    "chance": "chance",
    "cover": "ratio",
    "year": "year",
    "loss": "amount",
    "loss_alone": "amount",
    "depth": "amount",
    "depth_p95": "amount",
    "with_redemptions": "amount",
}
"""Of what is no metric, by how its name ends."""
_METRIC_AXES = ("metric", "figure", "line_metric", "asset_metric")
_OWN_NAMES = ("scenario", "strategy", "line")
"""Axes whose labels a user has chosen."""
_FEW_FIGURES, _FEW_METRICS, _FEW_YEARS, _FEW_COLUMNS = 30, 4, 11, 8


def value_tables(values: "pd.Series[float]") -> list[FigureTable]:
    """Of ``alm.value``: the main figures, and the rest folded away. A selection shows whole."""
    date = values.attrs.get("valuation_date")
    title, headers = f"At {date}" if date else "", ["Figure", "Value"]

    def row(name: str, depth: int = 0) -> Row:
        return Row([_label(name), _cell(values[name], _unit(name))], depth)

    if len(values) <= _FEW_FIGURES:
        return [FigureTable(title, headers, filled([row(name) for name in values.index]))]
    main = filled([row(name, depth) for name, depth in _MAIN.items() if name in values])
    groups = {title: [metric.name for metric in group] for title, group in GROUPS.items()}
    groups["Valuation"] = [name for name in values.index if name not in METRICS]
    rest = []
    for group, names in groups.items():
        if rows := filled(
            [row(name, 1) for name in names if values.get(name) and name not in _MAIN]
        ):
            rest += [Row([group, ""], strong=True), *rows]
    return [
        FigureTable(title, headers, main),
        FigureTable("All other figures that are not zero", headers, rest, detail=True),
    ]


def summary_tables(summary: pd.DataFrame) -> Iterator[FigureTable]:
    """Of ``run.alm.summary()``: each of a few metrics by year, or else the medians of all."""
    names = summary.index.unique("metric").tolist()
    years, date = summary.index.unique("year").tolist(), summary.attrs.get("valuation_date")
    years = years if len(years) <= _FEW_YEARS else shown_years(years)

    def figure(name: str, year: int, column: str) -> Number:
        """A year's flow has no value at the valuation date, and a flag has only its chance."""
        blank = (METRICS[name].of_the_year and year == 0) or (name, year) not in summary.index
        blank |= METRICS[name].unit == "flag" and column != "mean"
        return Number(math.nan if blank else summary[column][name, year], unit_of(name))

    if len(names) <= _FEW_METRICS or "p50" not in summary:
        headers = [_years(date), *(_label(column) for column in summary)]
        for name in names:
            rows = [
                Row([_year(date, year), *(figure(name, year, str(column)) for column in summary)])
                for year in years
            ]
            yield FigureTable(METRICS[name].label, headers, filled(rows))
        return
    rows = []
    for name in names:
        column = "mean" if METRICS[name].unit == "flag" and "mean" in summary else "p50"
        cells = [figure(name, year, column) for year in years]
        if any(abs(cell.value) > 0 for cell in cells):
            rows.append(Row([METRICS[name].label, *cells]))
    note = "Metrics that are zero throughout are left out. Name a few for their quantiles."
    yield FigureTable("Medians", ["Metric", *(_year(date, year) for year in years)], rows, note)


def reverse_table(found: pd.DataFrame) -> FigureTable:
    metric, rows = found.attrs["metric"], zip(found.index, reverse_shocks(found), strict=True)
    return FigureTable(
        f"The smallest shocks that leave {limit_in_words(found.attrs, found['value'])} at once",
        ["Scenario", "Shocks", METRICS[metric].label],
        [
            Row([name, shocks, Number(found["value"][name], unit_of(metric))])
            for name, shocks in rows
        ],
        ONLY_AT_ONCE,
    )


def any_table(frame: pd.DataFrame, holds: str = "") -> FigureTable:
    """A cell has the unit of the metric that the table ``holds``, or else of its column or row.

    Rows and columns without figures are left out. Many columns by year are turned into rows.
    """
    date = frame.attrs.get("valuation_date")
    frame = frame.dropna(how="all").dropna(how="all", axis=1)
    if frame.index.name == "shock":  # A stress test lists every shock, given or not.
        frame = frame[frame.any(axis=1)]
    if frame.columns.name == "shock":
        frame = frame.loc[:, frame.any()]
    if frame.index.name == "year" and frame.shape[1] > _FEW_COLUMNS:
        years = frame.index.tolist()
        frame = frame.loc[
            years if len(years) <= _FEW_YEARS or years[0] > 999 else shown_years(years)
        ].T

    def heading(axis: Hashable, label: Any) -> str:
        if axis == "year":
            return _year(date, label)
        if axis == "shock":
            return shock_label(label)
        if axis == "shortfall":
            return SHORTFALLS.get(label, str(label))
        return str(label) if axis in _OWN_NAMES else _label(label)

    def cell(row: Any, column: Any, value: Any) -> Cell:
        name = next((str(each) for each in (holds, column, row) if _unit(each)), "")
        year = {frame.index.names[-1]: row, frame.columns.name: column}.get("year")
        if name in METRICS and METRICS[name].of_the_year and year == 0:
            return Number(math.nan)
        if date and name.endswith("_year") and value < 1000:
            return Number(calendar_year(date, value), "year")
        return _cell(value, _unit(name))

    rows = []
    for key, values in zip(frame.index, frame.itertuples(index=False), strict=True):
        keys = key if frame.index.nlevels > 1 else (key,)
        cells = list(map(partial(cell, keys[-1]), frame.columns, values))
        if any(isinstance(each, str) or not math.isnan(each.value) for each in cells):
            rows.append(Row([*map(heading, frame.index.names, keys), *cells]))
    first = (_years(date) if name == "year" else _label(name or "") for name in frame.index.names)
    columns = (heading(frame.columns.name, column) for column in frame.columns)
    headers = [header[:1].upper() + header[1:] for header in first] + list(columns)
    return FigureTable(_label(holds), headers, rows)


def from_array(array: xr.DataArray) -> tuple["pd.Series[float] | pd.DataFrame", str]:
    """With the metric that it holds, if that is one. Its coordinates give its date and its unit."""
    if array.ndim not in (1, 2):
        raise InputError(f"result: has the dimensions {array.dims}; select one or two")
    chosen = (array[axis] for axis in _METRIC_AXES if axis in array.coords)
    holds = next((str(each.item()) for each in chosen if not each.ndim), str(array.name))
    table = array.to_series() if array.ndim == 1 else pd.DataFrame(array.to_pandas())
    if "date" in array.coords and "year" in array.dims:
        first = pd.Timestamp(array["date"].values[0]) - pd.DateOffset(years=int(array["year"][0]))
        table.attrs["valuation_date"] = first.date().isoformat()
    units = array["unit"].values.ravel().tolist() if "unit" in array.coords else []
    table.attrs["unit"] = next((unit for unit in units if unit not in get_args(Unit)), "")
    return table, holds if _unit(holds) else ""


def _cell(value: object, unit: str) -> Cell:
    if isinstance(value, Real) and not isinstance(value, bool):
        return Number(float(value), unit or "plain")
    return "" if value is None else str(value)


def _unit(name: object) -> str:
    """Empty if the name does not tell. A standard error has the unit of its figure."""
    if (name := str(name)) == "solvency_ratio_error":
        return "chance"
    if (name := name.removesuffix("_error")) in METRICS:
        return unit_of(name)
    return next((unit for end, unit in _OTHER_UNITS.items() if name.endswith(end)), "")


def _label(name: object) -> str:
    if name in METRICS:
        return METRICS[str(name)].label
    if name in _STATISTICS:
        return _STATISTICS[str(name)]
    if (figure := str(name).removesuffix("_error")) != str(name):
        return f"{_label(figure)}, standard error"
    return figure.replace("_", " ").capitalize() if figure.islower() else figure


def _year(valuation_date: object, year: int) -> str:
    return str(calendar_year(valuation_date, year) if valuation_date and year < 1000 else year)


def _years(valuation_date: object) -> str:
    return year_heading(valuation_date) if valuation_date else "Year"
