"""Fan charts, and the overview that every run folder holds."""

import textwrap

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from alm.metrics import GROUPS, METRICS, Metric
from alm.report.amounts import readable_unit, year_heading
from alm.report.charts.panels import (
    BLUE,
    GREY,
    label,
    legend_below,
    mark_full_cover,
    new_figure,
    tick_amounts,
    tick_calendar_years,
)
from alm.results import statistics

_REGULATORY = GROUPS["Solvency II"] + GROUPS["SCR"]
_OVERVIEW = (
    "solvency_ratio",
    "free_cash_flow",
    "own_funds",
    "yield_10y",
    "lapse_rate",
    "credited_rate",
)


def draw_fan(ax: Axes, run: xr.Dataset, name: str) -> float:
    """Returns what the values were divided by, as does ``draw_quantiles``."""
    return draw_quantiles(ax, run, statistics.describe(run, name), METRICS[name])


def draw_quantiles(ax: Axes, run: xr.Dataset, table: pd.DataFrame, metric: Metric) -> float:
    """The fan of a table like that of ``statistics.describe``."""
    table = table.filter(["mean", *statistics.QUANTILES])
    table = table.where(np.isfinite(table))
    if metric.of_the_year:
        table = table[table.index > 0]
    scale, unit = 1.0, str(metric.unit)
    if metric.unit == "amount":
        scale, unit = readable_unit(table.abs().max().max(), run.attrs["unit"])
        table /= scale
    if metric.unit == "flag":
        ax.plot(table.index, table["mean"], color=BLUE, label="Share of paths")
    else:
        # A band over a single year would have no width.
        wide = table.iloc[[0, 0]] if len(table) == 1 else table
        years = wide.index + np.array([-0.2, 0.2]) if len(table) == 1 else wide.index
        for low, high, alpha, name in (
            ("p05", "p95", 0.16, "5% to 95%"),
            ("p25", "p75", 0.3, "25% to 75%"),
        ):
            ax.fill_between(years, wide[low], wide[high], color=BLUE, alpha=alpha, lw=0, label=name)
        ax.plot(table.index, table["p50"], color=BLUE, marker="o", markersize=2.5, label="Median")

    if metric.name == "solvency_ratio":
        mark_full_cover(ax)
    elif (table["p05"] < 0).any() or metric.name == "equity_book":
        ax.axhline(0, color=GREY, linewidth=0.8)
    if metric in _REGULATORY:
        mark_regime_change(ax, run)
    if metric.unit in ("decimal", "flag"):
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        unit = "per cent"
    else:
        tick_amounts(ax.yaxis)
    if (table.drop(columns="mean", errors="ignore") == 0).all(axis=None) and metric.unit != "flag":
        ax.set_yticks([0])
    label_by_year(ax, run, metric.label, unit)
    return scale


def mark_regime_change(ax: Axes, run: xr.Dataset) -> None:
    if change := statistics.regime_change(run):
        name = "Amended rules from here"
        ax.axvline(change - 0.5, color=GREY, linestyle=":", linewidth=1, label=name)


def label_by_year(ax: Axes, run: xr.Dataset, title: str, unit: str) -> None:
    """The x axis counts years from the valuation date, and shows them as calendar years."""
    label(ax, title, year_heading(run.attrs["valuation_date"]), unit)
    tick_calendar_years(ax.xaxis, run.attrs["valuation_date"])
    ax.grid(axis="y", alpha=0.25)


def heading(results: xr.Dataset, about: str) -> str:
    """The company's description, and a line below it."""
    return f"{textwrap.fill(results.attrs['description'], 90)}\n{about}".strip()


def overview(run: xr.Dataset, path: int | None = None) -> Figure:
    """The fans of six metrics, and over them one path if it is given."""
    about = f"{run.sizes['path']:,} paths"
    about = about if path is None else f"Path {path} among {about}"
    figure = new_figure(heading(run, about), 13, 7.5)
    for place, name in enumerate(statistics.present(run, _OVERVIEW), start=1):
        scale = draw_fan(ax := figure.add_subplot(2, 3, place), run, name)
        if path is not None:
            first = int(METRICS[name].of_the_year)
            values = statistics.values(run.sel(path=[path]), name)[0] / scale
            ax.plot(run["year"][first:], values[first:], color="black", label=f"Path {path}")
    legend_below(figure, columns=6)
    return figure
