"""Charts of a stress test and of a reverse stress. Names from users' files stay plain text."""

import math
import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from alm.metrics import METRICS
from alm.report.amounts import readable_unit
from alm.report.charts import BLUE, GREY, VERMILION
from alm.report.liquidity_charts import COLOURS
from alm.report.stress_printing import frontier_finding, shock_label, shown_name
from alm.results import statistics


def instant_chart(results: xr.Dataset) -> Figure:
    """The solvency ratio after each scenario, worst first, and the shocks behind its loss."""
    ratios = results["instant"].sel(figure="solvency_ratio")
    base = float(ratios[0])
    order = 1 + np.argsort(ratios.values[1:], kind="stable")
    stressed, rows = results.isel(scenario=order), np.arange(len(order))
    figure = Figure(figsize=(13, 2.8 + 0.3 * len(rows)), dpi=110, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)

    after = ratios.values[order]
    bars = left.barh(rows, after, color=["#333333" if ratio < 1 else "#BBBBBB" for ratio in after])
    plain = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    labels = [f"{ratio:.0%}" for ratio in after]
    left.bar_label(bars, labels, padding=3, size="small", bbox=plain, zorder=5)
    left.axvline(1, color=VERMILION, linestyle="--", linewidth=1, label="100%")
    left.axvline(base, color=GREY, linestyle=":", linewidth=1.2, label=f"Base, {base:.0%}")
    left.set_yticks(rows, [shown_name(stressed, row) for row in rows.tolist()], parse_math=False)
    left.set_ylim(len(rows) - 0.3, -0.7)
    left.margins(x=0.1)
    left.xaxis.set_major_formatter(PercentFormatter(1))
    left.set_title("Solvency ratio just after the shock", loc="left", fontweight="bold")
    left.set_xlabel("Per cent")

    loss = stressed["loss"].to_pandas()
    scale, unit = readable_unit(np.abs(loss.to_numpy()).max(), results.attrs["unit"])
    ends = np.zeros((2, len(rows)))
    for k, (shock, amounts) in enumerate(loss.items()):
        if (amounts := amounts.to_numpy() / scale).any():
            side = (amounts < 0).astype(int)
            again, colour = divmod(k, len(COLOURS))
            style = {"color": COLOURS[colour], "hatch": "////" * again, "edgecolor": "white"}
            right.barh(
                rows, amounts, left=ends[side, rows], label=shock_label(shock), lw=0, **style
            )
            ends[side, rows] += amounts
    right.use_sticky_edges = False
    right.plot(ends.sum(axis=0), rows, "D", color="black", markersize=4, label="Total")
    right.axvline(0, color=GREY, linewidth=0.8)
    right.set_title("Own funds lost, by shock", loc="left", fontweight="bold")
    right.set_xlabel(f"{unit[:1].upper()}{unit[1:]}; a gain is negative", parse_math=False)
    for ax in (left, right):
        ax.grid(axis="x", alpha=0.25)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    figure.suptitle(_title(results, f"At {results.attrs['valuation_date']}"), parse_math=False)
    return figure


def projections_chart(results: xr.Dataset) -> Figure:
    """The solvency ratio under each scenario, against the base."""
    count = results.sizes["scenario"] - 1
    columns = count if count <= 3 else 2 if count == 4 else 4
    rows = math.ceil(count / columns)
    size = (max(3.6 * columns, 9), 1.8 + 2.6 * rows)
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    for k in range(count):
        shared = figure.axes[0] if k else None
        draw_stressed(figure.add_subplot(rows, columns, k + 1, sharey=shared), results, k + 1)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3,
        frameon=False,
    )
    about = f"Solvency ratio under stress, medians of {results.sizes['path']:,} paths"
    figure.suptitle(_title(results, about), parse_math=False)
    return figure


def draw_stressed(ax: Axes, results: xr.Dataset, scenario: int) -> None:
    lines = (
        (0, "with", GREY, ":", "Base"),
        (scenario, "with", BLUE, "-", "With management actions"),
        (scenario, "without", COLOURS[3], "--", "Without"),
    )
    for row, actions, colour, dashes, label in lines:
        run = results.isel(scenario=row).sel(actions=actions)
        table = statistics.describe(run, "solvency_ratio")
        table = table.where(np.isfinite(table))
        ax.plot(table["p50"], color=colour, linestyle=dashes, label=label)
        if colour == BLUE:
            band = table.index, table["p05"], table["p95"]
            ax.fill_between(*band, color=BLUE, alpha=0.16, lw=0, label="5% to 95%, with actions")
    at_once = results["instant"].sel(figure="solvency_ratio").where(results["over_years"] == 0)
    after = float(at_once[scenario])
    ax.plot(0, after, "D", color="black", markersize=4, label="Just after an instant shock")
    ax.axhline(1, color=VERMILION, linestyle="--", linewidth=1, label="100%")
    name = textwrap.fill(str(results["scenario"].values[scenario]), 34)
    ax.set_title(name, loc="left", fontweight="bold", fontsize="medium", parse_math=False)
    ax.set_xlabel(f"Years from {results.attrs['valuation_date']}")
    ax.set_ylabel("Per cent")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.grid(axis="y", alpha=0.25)
    ax.spines[["top", "right"]].set_visible(False)


def map_chart(found: xr.Dataset) -> Figure:
    figure = Figure(figsize=(8.5, 6), dpi=110, layout="constrained")
    draw_map(figure.subplots(), found)
    figure.suptitle(_title(found, ""), parse_math=False)
    return figure


def draw_map(ax: Axes, found: xr.Dataset) -> None:
    metric, values = METRICS[found.attrs["metric"]], np.ma.masked_invalid(found["value"].values.T)
    scale, unit = readable_unit(np.abs(values).max(), found.attrs["unit"])
    values, threshold = values / scale, found.attrs["threshold"] / scale
    axes = found["rates"].values, found["mass_lapse"].values
    reach = max(np.abs(values - threshold).max(), 1e-9)
    norm = TwoSlopeNorm(threshold, threshold - reach, threshold + reach)
    levels = threshold + np.asarray(
        MaxNLocator(14).tick_values(values.min() - threshold, values.max() - threshold)
    )
    filled = ax.contourf(*axes, values, levels=levels, cmap="RdBu", norm=norm)
    bar = ax.figure.colorbar(filled, ax=ax)
    if metric.unit == "decimal":
        bar.ax.yaxis.set_major_formatter(PercentFormatter(1))
    bar.set_label(metric.label + (f", {unit}" if metric.unit == "amount" else ""), parse_math=False)
    if values.min() < threshold < values.max():
        ax.contour(*axes, values, levels=[threshold], colors="black", linestyles="solid")
        inside = found["frontier"].where(found["frontier"] > 0)
        ax.plot(axes[0], inside, "o", color="black", markersize=3, scalex=False, scaley=False)
    on_top = f", on top of {found.attrs['scenario']}" if found.attrs["scenario"] else ""
    title = f"{metric.label} just after a rate rise and a mass lapse{on_top}"
    ax.set_title(textwrap.fill(title, 62), loc="left", fontweight="bold", parse_math=False)
    finding = frontier_finding(found)
    finding += " The line is the frontier." if values.min() < threshold < values.max() else ""
    label = f"Parallel rise in rates, percentage points\n\n{textwrap.fill(finding, 80)}"
    ax.set_xlabel(label, parse_math=False)
    ax.set_ylabel("Mass lapse, share of policies")
    ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.4g}")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _title(results: xr.Dataset, about: str) -> str:
    return f"{textwrap.fill(results.attrs['description'] or 'Stress test', 90)}\n{about}".strip()
