"""Strategies by return and risk, and the mixes along a frontier."""

import json
from itertools import cycle

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from alm.analysis.strategies.bounds import WEIGHT
from alm.analysis.strategies.errors import STANDARD_ERRORS
from alm.analysis.strategies.measures import MEASURES, TAIL
from alm.analysis.strategies.variants import BASE
from alm.report.amounts import readable_unit
from alm.report.charts.panels import COLOURS, GREY, VERMILION, label, tick_amounts
from alm.report.findings import strategies as words

BARS = "The bars reach two standard errors of the difference to the base."
_MARKERS = "osD^v"
_LEAST_SPAN = {"shareholder_return": 0.005, "credited_rate": 0.002, "low_ratio": 0.1}
"""Of an axis, so that next to no difference does not fill it."""
_LOW_RATIO = f"Low solvency ratio: {TAIL:.0%} of paths fall below it"


def draw_strategies(figure: Figure, results: xr.Dataset) -> None:
    figure.set_size_inches(12, 5.2)
    second = draw_mixes if searches_mixes(results) else draw_sharing
    for ax, draw in zip(figure.subplots(1, 2), (draw_return_and_risk, second), strict=True):
        draw(ax, results)
        style = {"frameon": False, "fontsize": "small", "ncols": 3}
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), **style)
    figure.supxlabel(BARS, fontsize="small", color=GREY)


def searches_mixes(results: xr.Dataset) -> bool:
    """Whether a search has found different allocations for different levels of risk."""
    if "curve" not in results or np.ptp(results["curve"].sel(column="low_ratio").values) < 1e-3:
        return False
    return any(key.startswith(WEIGHT) for key in words.searched_keys(results))


def draw_return_and_risk(ax: Axes, results: xr.Dataset) -> None:
    gain = words.return_measure(results)
    _draw_points(ax, results, "low_ratio", gain)
    if "curve" in results:
        curve, trials = results["curve"].to_pandas(), results["trials"].to_pandas()
        ax.plot(curve["low_ratio"], curve[gain], color=GREY, linewidth=1, label="Search's estimate")
        ax.plot(trials["low_ratio"], trials[gain], ".", color="#BBBBBB", zorder=1, label="Trials")
    if ax.get_xlim()[0] < 1.25:
        ax.axvline(1, color=VERMILION, linestyle="--", linewidth=1, label="100%")
    by = ", by the fast method" * results.attrs["approximate"]
    label(ax, f"Return and risk to {words.last_year(results)}{by}", _LOW_RATIO, _axis(ax, results))
    ax.xaxis.set_major_formatter(PercentFormatter(1))


def draw_sharing(ax: Axes, results: xr.Dataset) -> None:
    _draw_points(ax, results, "credited_rate", words.return_measure(results))
    label(ax, "Shareholders and policyholders", "Mean credited rate", _axis(ax, results))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(axis="x", nbins=5)


def draw_mixes(ax: Axes, results: xr.Dataset) -> None:
    curve = pd.DataFrame(results["curve"].to_pandas()).sort_values("low_ratio")
    keys = [key for key in words.searched_keys(results) if key.startswith(WEIGHT)]
    labels = [words.key_label(key) for key in keys]
    ax.stackplot(curve["low_ratio"], curve[keys].to_numpy().T, labels=labels, colors=COLOURS)
    ax.margins(0)
    alone = keys == words.searched_keys(results)
    title = "The search's best mixes" if alone else "Best mixes (other settings vary too)"
    label(ax, title, _LOW_RATIO, "Target allocation")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))


def _draw_points(ax: Axes, results: xr.Dataset, x: str, y: str) -> None:
    values = results["value"].to_pandas()
    bars = STANDARD_ERRORS * results["difference_error"].to_pandas().fillna(0.0)
    looks = [("black", "*"), *zip(COLOURS[:6] * len(values), cycle(_MARKERS), strict=False)]
    for name, (colour, marker) in zip(values.index, looks, strict=False):
        at_x, at_y, across, up = (t[m][name] for t in (values, bars) for m in (x, y))
        shown = name.lstrip("_").replace("$", r"\$")
        size, layer = (12, 5) if name == BASE else (7, 4)
        ax.errorbar(at_x, at_y, up, across, color=colour, elinewidth=1, zorder=3)
        ax.plot(at_x, at_y, marker, color=colour, markersize=size, zorder=layer, label=shown)
    middle = np.array([values[x].mean(), values[y].mean()])
    half = np.array([_LEAST_SPAN.get(x, 0.0), _LEAST_SPAN.get(y, 0.0)]) / 2
    ax.update_datalim([middle - half, middle + half])
    ax.margins(0.1)
    ax.grid(alpha=0.25)


def _axis(ax: Axes, results: xr.Dataset) -> str:
    """Format the axis of the return, and name it."""
    if (measure := words.return_measure(results)) == "shareholder_return":
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        return MEASURES[measure].label
    assets = json.loads(results.attrs["opening"])["assets_market"]
    scale, unit = readable_unit(assets, results.attrs["unit"])
    tick_amounts(ax.yaxis, scale)
    return f"{MEASURES[measure].label}, {unit}"
