"""The bridge as waterfalls, and one path among all."""

import textwrap

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from alm.analysis.compare import Movement
from alm.metrics import METRICS
from alm.report.amounts import readable_unit
from alm.report.charts import BLUE, GREY, VERMILION, draw_fan
from alm.report.grids import Style, unit_of
from alm.report.movement import style_of
from alm.report.panels import ORANGE, label, panels
from alm.results import statistics

_BRIDGED = ("own_funds", "scr", "solvency_ratio")
_FOLLOWED = (
    "solvency_ratio",
    "own_funds",
    "free_cash_flow",
    "yield_10y",
    "lapse_rate",
    "credited_rate",
)


def bridge_chart(movement: Movement) -> Figure:
    runs = [f"{run['folder']} ({run['valuation_date']})" for _, run in movement.runs.items()]
    figure, axes = panels(textwrap.fill(f"From {runs[0]} to {runs[1]}", 150), len(_BRIDGED), 5)
    for ax, name in zip(axes, _BRIDGED, strict=True):
        _waterfall(ax, movement.bridge[name], name, style_of(movement))
    return figure


def _waterfall(ax: Axes, levels: "pd.Series[float]", name: str, style: Style) -> None:
    values, unit = levels.to_numpy(), unit_of(name)
    bottoms, tops = np.array([0, *values[:-1], 0]), np.array([*values, values[-1]])
    heights, places = tops - bottoms, np.arange(len(tops))
    colours = [GREY, *np.where(heights[1:-1] < 0, ORANGE, BLUE), GREY]
    ax.bar(places, heights, 0.7, bottom=bottoms, color=colours)
    ax.hlines(values, places[:-1] - 0.35, places[1:] + 0.35, color=GREY, linewidth=0.6)
    for place, height, top in zip(places, heights, np.maximum(tops, bottoms), strict=True):
        text = style.write(height, unit, change=0 < int(place) < len(values))
        ax.annotate(text, (place, top), (0, 3), textcoords="offset points", ha="center", size=8.5)
    steps = [textwrap.fill(step, 11).capitalize() for step in [*levels.index, "second run"]]
    ax.set_xticks(places, [step.replace(" run", "\nrun") for step in steps], size=8)
    ax.use_sticky_edges = False
    ax.margins(y=0.08)
    if (tops >= 0).all():
        ax.set_ylim(bottom=0)
    label(ax, METRICS[name].label, "", "Per cent")
    if unit == "ratio":
        ax.axhline(1, color=VERMILION, linestyle="--", linewidth=1)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y / style.scale:,.12g}"))
        ax.set_ylabel(style.unit[:1].upper() + style.unit[1:], parse_math=False)


def path_chart(run: xr.Dataset, path: int) -> Figure:
    figure = Figure(figsize=(13, 7.5), dpi=110, layout="constrained")
    for place, name in enumerate(statistics.present(run, _FOLLOWED), start=1):
        draw_fan(ax := figure.add_subplot(2, 3, place), run, name)
        first, scale = int(METRICS[name].of_the_year), 1.0
        if METRICS[name].unit == "amount":  # In the unit that the fan has chosen.
            scale, _ = readable_unit(statistics.describe(run, name)[first:].abs().max().max(), "")
        values = statistics.values(run.sel(path=[path]), name)[0] / scale
        ax.plot(run["year"][first:], values[first:], color="black", label=f"Path {path}")
    figure.suptitle(f"Path {path} among {run.sizes['path']:,}")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
