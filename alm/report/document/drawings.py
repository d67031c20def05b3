"""The charts of the page. Each has one panel, so that it can be read on a phone."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from alm.analysis import liquidity
from alm.arrays import Integers
from alm.metrics import METRICS, Metric
from alm.report.amounts import decimals, readable_unit
from alm.report.charts import fans as charts
from alm.report.charts import liquidity as liquidity_charts
from alm.report.charts import stress as stress_charts
from alm.report.charts.panels import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    SKY,
    VERMILION,
    label,
    mark_full_cover,
    tick_amounts,
)
from alm.report.document.content import Chart
from alm.report.document.estimates import Estimates
from alm.report.document.sources import Figures
from alm.report.terminal.balance_sheets import SCR_TREE

_LINES = ((BLUE, "-"), (VERMILION, "--"), (GREEN, "-."), (ORANGE, ":"), (GREY, (0, (1, 3))))
_COVER = Metric(
    "cover", "Liquid assets over a mass surrender's cost", "", "decimal", "rate", of_the_year=False
)


def one_panel(
    about: str, draw: Callable[[Axes], None], columns: int = 3, height: float = 3.7
) -> Chart:
    def figure() -> Figure:
        drawn = Figure(figsize=(5.2, height), layout="constrained")
        draw(ax := drawn.subplots())
        if legend := ax.get_legend():
            legend.remove()
        style = {"frameon": False, "fontsize": "small", "columnspacing": 1.0}
        if ax.get_legend_handles_labels()[0]:
            drawn.legend(loc="outside lower center", ncols=columns, **style)
        return drawn

    return Chart(about, figure)


def folded(charts: Iterable[Chart]) -> list[Chart]:
    return [replace(chart, detail=True) for chart in charts]


def fan(paths: Estimates, name: str) -> Chart:
    def draw(ax: Axes) -> None:
        charts.draw_quantiles(ax, paths.run, paths.fan(name), METRICS[name])

    return one_panel(f"{METRICS[name].label} by year: the median and bands of paths", draw)


def medians(paths: Estimates, title: str, names: Sequence[str]) -> Chart:
    """Of metrics that share a unit."""

    def draw(ax: Axes) -> None:
        table = pd.DataFrame({name: paths.fan(name)["p50"] for name in names})
        scale, unit = readable_unit(table.abs().max().max(), paths.run.attrs["unit"])
        for name, (colour, dashes) in zip(names, _LINES, strict=False):
            line = table[name][table.index >= METRICS[name].of_the_year] / scale
            ax.plot(line, color=colour, ls=dashes, marker="o", ms=2.5, label=METRICS[name].label)
        if METRICS[names[0]].unit == "decimal":
            ax.yaxis.set_major_formatter(PercentFormatter(1))
            unit = "per cent"
        else:
            tick_amounts(ax.yaxis)
        ax.axhline(0, color=GREY, linewidth=0.8)
        charts.label_by_year(ax, paths.run, f"{title}, medians", unit)

    return one_panel(f"{title} by year, as medians of the paths", draw)


def cover_fan(run: xr.Dataset, table: pd.DataFrame) -> Chart:
    def draw(ax: Axes) -> None:
        charts.draw_quantiles(ax, run, table, _COVER)
        mark_full_cover(ax)

    return one_panel("Liquid assets over the outflow in a mass surrender, by year", draw, 4)


def chances(paths: Estimates, title: str, events: Mapping[str, Integers], *, regime: bool) -> Chart:
    """Each event has its number of paths by year."""

    def draw(ax: Axes) -> None:
        for (name, counts), (colour, dashes) in zip(events.items(), _LINES, strict=False):
            share, _, low, high, _ = zip(*paths.chances(counts).values(), strict=True)
            ax.plot(paths.years, share, color=colour, linestyle=dashes, label=name)
            if paths.random and colour == BLUE:  # More bands than one would hide each other.
                band = "Sampling error of the blue line"
                ends = np.fmin(low, share), np.fmax(high, share)  # Year 0 has no interval.
                ax.fill_between(paths.years, *ends, color=BLUE, alpha=0.16, lw=0, label=band)
        if regime:
            charts.mark_regime_change(ax, paths.run)
        top = min(max(ax.get_ylim()[1], 0.01), 1.03)
        ax.set_ylim(-0.03 * top, top)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        charts.label_by_year(ax, paths.run, title, "share of paths")

    return one_panel(f"{title}, by year", draw, 1 if max(map(len, events)) > 30 else 2)


def source_metrics(paths: Estimates) -> list[str]:
    return [*liquidity.sources(paths.run), "free_cash_flow", "redemptions", "failed"]


def cash_sources(paths: Estimates) -> Chart:
    def draw(ax: Axes) -> None:
        liquidity_charts.draw_sources(ax, paths.run.sel(metric=source_metrics(paths)))

    return one_panel("Mean cash flows by source and year", draw)


def scr_steps(f: Figures, unit: str) -> Chart:
    """From the modules down to the SCR."""
    modules = {name: f[name] for name in SCR_TREE["bscr"] if name in f}
    steps = {METRICS[name].label: amount for name, amount in modules.items()}
    steps["Diversification"] = f["bscr"] - sum(modules.values())
    later = ("scr_operational", "adjustment_provisions", "adjustment_tax")
    steps |= {METRICS[name].label: f[name] for name in later if name in f}

    def draw(ax: Axes) -> None:
        amounts = np.array([*steps.values(), f["scr"]])
        starts = np.array([0.0, *np.cumsum(amounts[:-2]), 0.0])
        colours = [BLUE if amount > 0 else SKY for amount in amounts[:-1]] + [GREY]
        scale, shown = readable_unit(np.abs(amounts).max(), unit)
        ax.barh([*steps, "SCR"], amounts / scale, left=starts / scale, color=colours)
        digits = decimals(np.abs(amounts).max() / scale)
        ends = np.maximum(starts, starts + amounts) / scale
        for row, (amount, end) in enumerate(zip(amounts / scale, ends, strict=True)):
            text = f"{amount:z,.{digits}f}".replace("-", "−")
            ax.annotate(text, (end, row), (4, -3), textcoords="offset points", size="small")
        ax.set_xlim(0, 1.2 * ends.max() or 1.0)
        _label_bars(ax, "From risks to the SCR", shown)

    return one_panel("A waterfall from the gross risk modules to the SCR", draw)


def scr_risks(f: Figures, names: list[str], unit: str) -> Chart:
    def draw(ax: Axes) -> None:
        order, rows = sorted(names, key=lambda name: -f[name]), np.arange(len(names))
        scale, shown = readable_unit(f[order[0]], unit)
        gross, net = (np.array([f[name + end] for name in order]) / scale for end in ("", "_net"))
        if np.isnan(net).all():
            ax.barh(rows, gross, color=BLUE)
        else:
            ax.barh(rows - 0.2, gross, 0.4, color=SKY, label="Gross")
            ax.barh(rows + 0.2, net, 0.4, color=BLUE, label="Net of lower future bonuses")
        ax.set_yticks(rows, [METRICS[name].label for name in order])
        _label_bars(ax, "Risks by size", shown)

    return one_panel("The charge for each risk, before diversification", draw)


def _label_bars(ax: Axes, title: str, unit: str) -> None:
    label(ax, title, unit, "")
    tick_amounts(ax.xaxis)
    ax.locator_params(axis="x", nbins=5)
    ax.invert_yaxis()


def instant_stresses(results: xr.Dataset) -> list[Chart]:
    height = max(1.9 + 0.22 * results.sizes["scenario"], 3.0)
    ratios, losses = (
        partial(draw, results=results)
        for draw in (stress_charts.draw_ratios, stress_charts.draw_losses)
    )
    return [
        one_panel("The solvency ratio just after each scenario", ratios, height=height),
        one_panel("The own funds that each scenario costs, by shock", losses, height=height),
    ]


def stressed_projections(results: xr.Dataset, row: int) -> list[Chart]:
    """Solvency II beside the statutory accounts."""
    name = results["scenario"].values[row]
    return [
        one_panel(
            f"{METRICS[metric].label} by year under the scenario {name}",
            partial(stress_charts.draw_stressed, results=results, scenario=row, metric=metric),
            2,
        )
        for metric in stress_charts.STRESSED_METRICS
    ]
