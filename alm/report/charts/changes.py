"""The analysis of change as waterfalls that read from top to bottom."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.transforms import offset_copy

from alm.analysis.movement.changes import ANALYSED, moved, within_error
from alm.arrays import Flags
from alm.metrics import METRICS
from alm.report.amounts import unit_of
from alm.report.changes import ChangeAnalysis, findings
from alm.report.charts.panels import BLUE, GREY, ORANGE, VERMILION, label, new_figure, tick_amounts
from alm.report.terminal.grids import Style

_THICKNESS = 0.6
_CAUSE_WIDTH = 46


def changes_chart(analysis: ChangeAnalysis) -> Figure:
    shown = analysis.shown
    figure = new_figure(
        next(findings(analysis)).text.replace(". L", ".\nL") + "\n", 14, 2.4 + 0.68 * len(shown)
    )
    axes = figure.subplots(1, len(ANALYSED), sharey=True)
    for ax, metric in zip(axes, ANALYSED, strict=True):
        draw_steps(ax, analysis, metric)
    _name_causes(axes[0], analysis)
    handles: dict[str, Artist] = {}
    for ax in axes:
        handles |= {
            name: handle for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
        }
    if handles:
        figure.legend(
            list(handles.values()),
            list(handles),
            loc="outside lower center",
            ncols=4,
            frameon=False,
        )
    return figure


def draw_steps(ax: Axes, analysis: ChangeAnalysis, metric: str) -> None:
    """The axis need not start at zero, so the two runs are marks and only the steps are bars."""
    shown, unit = analysis.shown, unit_of(metric)
    style = Style.of(shown["scr"].iloc[0] or shown["assets_market"].iloc[0], analysis.unit, 4)
    figures, places = shown[metric].to_numpy(), np.arange(len(shown))
    levels = np.append(figures[:-1].cumsum(), figures[-1])
    starts = np.concatenate([levels[:1], levels[:-2], levels[-1:]])
    step, unsure = moved(shown, metric).to_numpy(), within_error(shown, metric).to_numpy()
    helps = (figures > 0) != (metric == "scr")
    hatched = {"color": "white", "edgecolor": GREY, "hatch": "////"}
    bars: list[tuple[str, Flags, dict[str, Any]]] = [
        ("Favourable", step & ~unsure & helps, {"color": BLUE}),
        ("Adverse", step & ~unsure & ~helps, {"color": ORANGE}),
        ("Within the sampling error", unsure, hatched),
    ]
    for name, chosen, look in bars:
        if chosen.any():
            ax.barh(places[chosen], figures[chosen], _THICKNESS, starts[chosen], label=name, **look)
    ax.vlines(levels[:-1], places[:-1], places[1:], color=GREY, linewidth=0.6, zorder=0)
    ax.plot(levels[[0, -1]], places[[0, -1]], "D", color=GREY, markersize=7)
    for place, figure, right in zip(places, figures, np.maximum(starts, levels), strict=True):
        end = place in (0, places[-1])
        text = style.write(figure, unit, change=not end).replace("-", "−")
        look = {"va": "center", "size": 9, "weight": "bold" if end else "normal"}
        ax.annotate(text, (right, place), (8 if end else 4, 0), textcoords="offset points", **look)

    first, second = analysis.ends
    ax.set_yticks(places, [first, *(name.capitalize() for name in shown.index[1:-1]), second])
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    if np.isfinite(levels).all():
        low, span = levels.min(), max(np.ptp(levels), 0.02 * abs(levels[0]), 1e-9)
        ax.set_xlim(low - 0.08 * span, low + 1.3 * span)
    label(ax, METRICS[metric].label, "Per cent" if unit == "ratio" else style.unit, "")
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    if unit == "ratio":
        ax.xaxis.set_major_formatter(PercentFormatter(1, 0 if np.ptp(ax.get_xlim()) > 0.08 else 1))
        if ax.get_xlim()[0] < 1 < ax.get_xlim()[1]:
            ax.axvline(1, color=VERMILION, linestyle="--", linewidth=1, label="100%")
    else:
        tick_amounts(ax.xaxis, style.scale)


def _name_causes(ax: Axes, analysis: ChangeAnalysis) -> None:
    """Each step's name in bold, and below it what has changed."""
    names = [text.get_text() for text in ax.get_yticklabels()]
    ax.tick_params(axis="y", labelleft=False)
    look: dict[str, Any]
    for place, (name, cause) in enumerate(zip(names, analysis.shown["cause"], strict=True)):
        lines = textwrap.wrap(
            cause.replace(" -", " −"), _CAUSE_WIDTH, max_lines=3, placeholder=" …"
        )
        rise = 5.0 * len(lines)
        for text, up, look in (
            (name, rise, {"va": "center", "weight": "bold"}),
            ("\n".join(lines), rise - 7, {"va": "top", "size": 8.5, "color": GREY}),
        ):
            at = offset_copy(ax.get_yaxis_transform(), ax.get_figure(root=True), -6, up, "points")
            ax.text(0, place, text, transform=at, ha="right", parse_math=False, **look)
