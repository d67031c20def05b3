"""Fan charts, and the overview that every run folder holds."""

import textwrap

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from alm.metrics import GROUPS, METRICS, Metric
from alm.report.amounts import readable_unit
from alm.results import statistics

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#555555"

_REGULATORY = GROUPS["Solvency II"] + GROUPS["SCR"]
_OVERVIEW = (
    "solvency_ratio",
    "free_cash_flow",
    "own_funds",
    "yield_10y",
    "lapse_rate",
    "credited_rate",
)


def draw_fan(ax: Axes, run: xr.Dataset, name: str) -> None:
    draw_quantiles(ax, run, statistics.describe(run, name), METRICS[name])


def draw_quantiles(ax: Axes, run: xr.Dataset, table: pd.DataFrame, metric: Metric) -> None:
    """The fan of a table like that of ``statistics.describe``."""
    table = table.filter(["mean", *statistics.QUANTILES])
    table = table.where(np.isfinite(table))
    if metric.of_the_year:
        table = table[table.index > 0]
    scale, unit = readable_unit(table.abs().max().max(), run.attrs["unit"])
    if metric.unit == "amount":
        table /= scale
    if metric.unit == "flag":
        ax.plot(table.index, table["mean"], color=BLUE, label="Share of paths")
    else:
        # A band over a single year would have no width.
        wide = table.iloc[[0, 0]] if len(table) == 1 else table
        years = wide.index + np.array([-0.2, 0.2]) if len(table) == 1 else wide.index
        for low, high, alpha, label in (
            ("p05", "p95", 0.16, "5% to 95%"),
            ("p25", "p75", 0.3, "25% to 75%"),
        ):
            ax.fill_between(
                years, wide[low], wide[high], color=BLUE, alpha=alpha, lw=0, label=label
            )
        ax.plot(table.index, table["p50"], color=BLUE, marker="o", markersize=2.5, label="Median")

    if metric.name == "solvency_ratio":
        mark_full_cover(ax)
    elif (table["p05"] < 0).any():
        ax.axhline(0, color=GREY, linewidth=0.8)
    if metric in _REGULATORY:
        mark_regime_change(ax, run)
    if metric.unit in ("decimal", "flag"):
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        unit = "per cent"
    else:
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
        unit = unit if metric.unit == "amount" else metric.unit
    if (table.drop(columns="mean", errors="ignore") == 0).all(axis=None) and metric.unit != "flag":
        ax.set_yticks([0])
    label_by_year(ax, run, metric.label, unit)


def mark_full_cover(ax: Axes) -> None:
    ax.axhline(1, color=VERMILION, linestyle="--", linewidth=1, label="100%")


def mark_regime_change(ax: Axes, run: xr.Dataset) -> None:
    if change := statistics.regime_change(run):
        label = "Rules of 2027 from here"
        ax.axvline(change - 0.5, color=GREY, linestyle=":", linewidth=1, label=label)


def label_by_year(ax: Axes, run: xr.Dataset, title: str, unit: str) -> None:
    ax.set_title(title, loc="left", fontweight="bold")
    ax.set_xlabel(f"Years from {run.attrs['valuation_date']}")
    ax.set_ylabel(unit[:1].upper() + unit[1:], parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.grid(axis="y", alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)


def overview(run: xr.Dataset) -> Figure:
    figure = Figure(figsize=(13, 7.5), dpi=110, layout="constrained")
    for place, name in enumerate(statistics.present(run, _OVERVIEW), start=1):
        draw_fan(figure.add_subplot(2, 3, place), run, name)
    title = textwrap.fill(run.attrs["description"] or "Projection", 120)
    figure.suptitle(f"{title}\n{run.sizes['path']:,} paths", parse_math=False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
