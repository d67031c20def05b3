"""The liquidity plan on one page."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from alm.analysis.liquidity import quantile
from alm.analysis.liquidity_plan.plan import by_month
from alm.report.amounts import readable_unit
from alm.report.charts.panels import COLOURS, GREY, label, stacked, tick_amounts
from alm.report.terminal.liquidity_plan import OTHER, SOURCES, month_table

_SCENARIO_COLOURS = ("black", *(COLOURS[k] for k in (0, 2, 5, 3, 4, 1, 7)))
_MOST_TICKS = 6
_POSITIONS = {
    "cash_before_funding": "Cash before borrowing, sales and purchases",
    "buffer": "Buffer: what can be raised within a month",
}


def draw_plan(figure: Figure, plan: xr.Dataset) -> None:
    """The flows of the base case and of the hardest scenario, and the position under all."""
    shown = list(dict.fromkeys([plan["scenario"].values[0], hardest(plan)]))
    flows = [f"flows {k}" for k in range(len(shown))]
    layout = [np.repeat(flows, 6 // len(flows)), np.repeat([*_POSITIONS, "chances"], 2)]
    figure.set_size_inches(15, 9)
    axes = figure.subplot_mosaic([row.tolist() for row in layout])
    for place, scenario in zip(flows, shown, strict=True):
        draw_flows(axes[place], plan, scenario)
    for item in _POSITIONS:
        draw_position(axes[item], plan, item)
    draw_chances(axes["chances"], plan)
    for place, ax in axes.items():
        columns, below = 4 if place in flows else 2, (0.5, -0.14)
        ax.legend(
            loc="upper center", bbox_to_anchor=below, ncols=columns, frameon=False, fontsize="small"
        )
    paths = f"{plan.sizes['path']:,} paths" if plan.sizes["path"] > 1 else "one path"
    title = f"{plan.attrs['description']}\nCash by month, on {paths}"
    figure.suptitle(title.strip(), parse_math=False)


def hardest(plan: xr.Dataset) -> str:
    """The scenario with the lowest buffer."""
    buffers = plan["summary"].sel(outcome="lowest_buffer", statistic="p50").to_series()
    return str(buffers.idxmin())


def draw_flows(ax: Axes, plan: xr.Dataset, scenario: str) -> None:
    table, months = month_table(plan, scenario), plan["month"].values
    colours = dict(zip((*SOURCES, OTHER), (*COLOURS[: len(SOURCES)], COLOURS[-1]), strict=True))
    sources = [name for name in colours if name in table]
    for name, bottom in zip(sources, stacked(table[sources].to_numpy().T), strict=True):
        ax.bar(months, table[name], bottom=bottom, color=colours[name], label=name)
    ax.use_sticky_edges = False
    ax.plot(months, table["Net"], color="black", marker="o", ms=3, label="Net")
    _finish(ax, plan, f"Mean flows: {scenario}")


def draw_position(ax: Axes, plan: xr.Dataset, item: str) -> None:
    months = plan["month"].values
    for row, scenario in enumerate(plan["scenario"].values):
        by_path = plan["monthly"].sel(scenario=scenario, item=item).values
        low, median, high = (quantile(by_path, level) for level in (0.01, 0.5, 0.99))
        ax.fill_between(months, low, high, color=_colour(row), alpha=0.13, linewidth=0)
        ax.plot(months, median, color=_colour(row), marker=".", label=_plain(scenario))
    if plan.sizes["path"] > 1:
        ax.fill_between([], [], color=GREY, alpha=0.2, linewidth=0, label="98 paths in 100")
    _finish(ax, plan, _POSITIONS[item])


def draw_chances(ax: Axes, plan: xr.Dataset) -> None:
    for row, scenario in enumerate(plan["scenario"].values):
        table = by_month(plan, scenario)
        for name, dashes in (("short_of_cash", "--"), ("cannot_pay", "-")):
            ax.plot(table[name], color=_colour(row), linestyle=dashes, drawstyle="steps-mid")
    ax.plot([], [], "--", color=GREY, label="Cash alone has fallen short")
    ax.plot([], [], color=GREY, label="A payment has been missed")
    _finish(ax, plan, "Shortfalls so far")
    ax.set(ylabel="Share of paths", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def _colour(row: int) -> str:
    return _SCENARIO_COLOURS[row % len(_SCENARIO_COLOURS)]


def _plain(name: str) -> str:
    """As a legend shows it: neither a formula, nor hidden by a leading underscore."""
    return name.replace("$", r"\$").lstrip("_")


def _finish(ax: Axes, plan: xr.Dataset, title: str) -> None:
    scale, unit = readable_unit(plan.attrs["assets_market"], plan.attrs["unit"])
    months = plan["month"].values
    every = next(step for step in (1, 2, 3, 6) if len(months) <= _MOST_TICKS * step)
    ticks = slice(every - 1, None, every)
    ax.set_xticks(months[ticks], plan["period"].values[ticks], fontsize="small")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.grid(axis="y", alpha=0.25)
    label(ax, title, "Month", unit)
    tick_amounts(ax.yaxis, scale)
