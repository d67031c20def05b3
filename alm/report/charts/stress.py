"""Charts of a stress test and of a reverse stress. Names from users' files stay plain text."""

import math
import textwrap
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from alm.metrics import METRICS
from alm.report.amounts import readable_unit, shown_ratio
from alm.report.charts.fans import heading, label_by_year, mark_regime_change
from alm.report.charts.panels import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    VERMILION,
    label,
    legend_below,
    mark_full_cover,
    new_figure,
    stacked,
    tick_amounts,
)
from alm.report.findings.stress import Outcomes, shown_name
from alm.report.terminal.stress import frontier_finding, shock_label
from alm.results import statistics

STRESSED_METRICS = ("solvency_ratio", "equity_book")
"""A company can fail by either, so neither is drawn alone."""


def instant_chart(results: xr.Dataset) -> Figure:
    """The solvency ratio after each scenario, worst first, and the shocks behind its loss.

    The gravest finding stands above them, since it may be one that the ratio does not show.
    """
    worst = textwrap.fill(Outcomes(results).findings()[0].text, 130)
    figure = new_figure(heading(results, worst), 13, 2.7 + 0.3 * results.sizes["scenario"])
    left, right = figure.subplots(1, 2, sharey=True)
    draw_ratios(left, results)
    draw_losses(right, results)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    return figure


def _by_scenario(ax: Axes, results: xr.Dataset) -> xr.Dataset:
    """Gives each stress a row of the axes, the lowest ratio on top, and returns them so."""
    ratios = results["instant"].sel(figure="solvency_ratio").values
    stressed = results.isel(scenario=1 + np.argsort(ratios[1:], kind="stable"))
    rows = range(stressed.sizes["scenario"])
    names = [textwrap.fill(shown_name(stressed, row), 30) for row in rows]
    ax.set_yticks(rows, names, parse_math=False, size="small")
    ax.set_ylim(len(rows) - 0.3, -0.7)
    ax.locator_params(axis="x", nbins=5)
    ax.grid(axis="x", alpha=0.25)
    ax.set_axisbelow(True)
    return stressed


def draw_ratios(ax: Axes, results: xr.Dataset) -> None:
    base = float(results["instant"].sel(figure="solvency_ratio")[0])
    ratios = _by_scenario(ax, results)["instant"].sel(figure="solvency_ratio").values
    rows = range(len(ratios))
    bars = ax.barh(rows, ratios, color=[VERMILION if ratio < 1 else "#BBBBBB" for ratio in ratios])
    plain = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    labels = list(map(shown_ratio, ratios))
    ax.bar_label(bars, labels, padding=3, size="small", bbox=plain, zorder=5)
    ax.axvline(1, color=VERMILION, linestyle="--", linewidth=1, label="100%")
    ax.axvline(base, color=GREY, linestyle=":", linewidth=1.2, label=f"Before, {base:.0%}")
    ax.margins(x=0.25 if (ratios < 0).any() else 0.15)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    label(ax, "Ratio just after the shock", "Solvency ratio, per cent", "")


def draw_losses(ax: Axes, results: xr.Dataset) -> None:
    stressed = _by_scenario(ax, results)
    losses, rows = stressed["loss"].values.T, range(stressed.sizes["scenario"])
    scale, unit = readable_unit(np.abs(losses).max(), stressed.attrs["unit"])
    losses = losses / scale
    starts = stacked(losses)
    for k in np.flatnonzero(losses.any(axis=1)).tolist():
        again, colour = divmod(k, len(COLOURS))
        style: dict[str, Any] = {
            "color": COLOURS[colour],
            "hatch": "////" * again,
            "edgecolor": "white",
            "lw": 0,
        }
        name = shock_label(stressed["shock"].values[k])
        ax.barh(rows, losses[k], left=starts[k], label=name, **style)
    ax.use_sticky_edges = False
    ax.plot(losses.sum(axis=0), rows, "D", color="black", markersize=4, label="Total")
    ax.axvline(0, color=GREY, linewidth=0.8)
    tick_amounts(ax.xaxis)
    label(ax, "Own funds lost, by shock", f"{unit}; a gain is negative", "")


def projections_chart(results: xr.Dataset) -> Figure:
    """The solvency ratio and book equity under each scenario, against the base."""
    count = results.sizes["scenario"] - 1
    columns = 2 if count <= 3 else 4
    rows = math.ceil(2 * count / columns)
    about = f"Medians of {results.sizes['path']:,} paths under stress"
    figure = new_figure(heading(results, about), max(4.4 * columns, 10), 1.6 + 2.7 * rows)
    for place, (row, metric) in enumerate(product(range(1, count + 1), STRESSED_METRICS)):
        draw_stressed(figure.add_subplot(rows, columns, place + 1), results, row, metric)
    legend_below(figure, columns=4)
    return figure


def draw_stressed(ax: Axes, results: xr.Dataset, scenario: int, metric: str) -> None:
    lines = (
        (0, "with", GREY, ":", "Without the stress"),
        (scenario, "with", BLUE, "-", "With management actions"),
        (scenario, "without", ORANGE, "--", "Without them"),
    )
    size = float(abs(results["instant"].sel(figure="assets_book")[0]))
    is_ratio = metric == "solvency_ratio"
    scale, unit = (1.0, "per cent") if is_ratio else readable_unit(size, results.attrs["unit"])
    for row, actions, colour, dashes, name in lines:
        table = statistics.describe(results.isel(scenario=row).sel(actions=actions), metric)
        table = table.where(np.isfinite(table)) / scale
        ax.plot(table["p50"], color=colour, linestyle=dashes, label=name)
        if colour == BLUE:
            band = table.index, table["p05"], table["p95"]
            ax.fill_between(*band, color=BLUE, alpha=0.16, lw=0, label="5% to 95%, with actions")
    if is_ratio:
        if not results["over_years"].values[scenario]:
            after = float(results["instant"].sel(figure=metric)[scenario])
            ax.plot(0, after, "D", color="black", markersize=4, label="Just after the shock")
        mark_full_cover(ax)
        mark_regime_change(ax, results.isel(scenario=0, actions=0))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        ax.axhline(0, color=VERMILION, linestyle="--", linewidth=1, label="Failure below here")
        tick_amounts(ax.yaxis)
    title = f"{METRICS[metric].label} under {results['scenario'].values[scenario]}"
    label_by_year(ax, results, textwrap.fill(title, 40), unit)


def map_chart(found: xr.Dataset) -> Figure:
    figure = new_figure(heading(found, ""), 8.5, 6)
    draw_map(figure.subplots(), found)
    return figure


def draw_map(ax: Axes, found: xr.Dataset) -> None:
    metric, values = METRICS[found.attrs["metric"]], np.ma.masked_invalid(found["value"].values.T)
    scale, unit = readable_unit(np.abs(values).max(), found.attrs["unit"])
    values, threshold = values / scale, found.attrs["threshold"] / scale
    axes = found["rates"].values, found["mass_lapse"].values
    levels = threshold + np.asarray(
        MaxNLocator(14).tick_values(values.min() - threshold, values.max() - threshold)
    )
    # Neither side fades to white, so that a narrow breach is as plain as a deep one.
    middles = (levels[1:] + levels[:-1]) / 2 - threshold
    shades = 0.25 + 0.55 * np.abs(middles) / np.abs(middles).max()
    colours = [
        colormaps["Oranges" if middle < 0 else "Blues"](shade)
        for middle, shade in zip(middles, shades, strict=True)
    ]
    filled = ax.contourf(*axes, values, levels=levels, colors=colours)
    bar = ax.figure.colorbar(filled, ax=ax, ticks=levels)
    if metric.unit == "decimal":
        bar.ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        tick_amounts(bar.ax.yaxis)
    bar.set_label(metric.label + (f", {unit}" if metric.unit == "amount" else ""), parse_math=False)
    if values.min() < threshold < values.max():
        ax.contour(*axes, values, levels=[threshold], colors="black", linestyles="solid")
        bar.ax.axhline(threshold, color="black")
        inside = found["frontier"].where(found["frontier"] > 0)
        ax.plot(axes[0], inside, "o", color="black", markersize=3, scalex=False, scaley=False)
    on_top = f", on top of {found.attrs['scenario']}" if found.attrs["scenario"] else ""
    title = f"{metric.label} just after a rate rise and a mass lapse{on_top}"
    ax.set_title(textwrap.fill(title, 62), loc="left", fontweight="bold", parse_math=False)
    finding = frontier_finding(found)
    finding += (
        " The line is the frontier, and orange lies beyond it."
        if values.min() < threshold < values.max()
        else ""
    )
    below = f"Parallel rise in rates, percentage points\n\n{textwrap.fill(finding, 80)}"
    ax.set_xlabel(below, parse_math=False)
    ax.set_ylabel("Mass lapse, share of policies")
    ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.4g}")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
