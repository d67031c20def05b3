"""The colours and the layout that all charts share. Text from users' files is never a formula."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from alm.arrays import Array
from alm.report.amounts import calendar_year

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, ORANGE, GREEN = "#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#009E73"
COLOURS = (BLUE, SKY, VERMILION, ORANGE, "#CC79A7", GREEN, "#F0E442", "#999999")
GREY = "#555555"


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=110, layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def panels(title: str, count: int, height: float = 4.5) -> tuple[Figure, list[Axes]]:
    figure = new_figure(title, max(5.2 * count, 8), height)
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, loc="left", fontweight="bold", parse_math=False)
    ax.set_xlabel(x[:1].upper() + x[1:], parse_math=False)
    ax.set_ylabel(y[:1].upper() + y[1:], parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)


def legend_below(figure: Figure, columns: int) -> None:
    """That of the first panel, for all."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def mark_full_cover(ax: Axes) -> None:
    ax.axhline(1, color=VERMILION, linestyle="--", linewidth=1, label="100%")


def tick_years(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


class _CalendarYears(MaxNLocator):
    """Ticks at round calendar years, on an axis that counts from the valuation date."""

    def __init__(self, first: int) -> None:
        super().__init__(nbins=6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        self._first = first

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        years = super().tick_values(vmin + self._first, vmax + self._first)
        return [year - self._first for year in years]


def tick_calendar_years(axis: Axis, valuation_date: object) -> None:
    """The data stay in years from the valuation date."""
    first = calendar_year(valuation_date, 0)
    axis.set_major_locator(_CalendarYears(first))
    axis.set_major_formatter(lambda year, _: f"{first + year:.0f}")


def tick_amounts(axis: Axis, scale: float = 1.0) -> None:
    axis.set_major_formatter(lambda value, _: f"{value / scale:z,.12g}".replace("-", "−"))


def stacked(amounts: Array) -> Array:
    """Where each bar (part, place) starts, if gains pile up from zero and losses down."""
    gains, losses = (np.cumsum(side(amounts, 0), axis=0) for side in (np.maximum, np.minimum))
    return np.where(amounts < 0, losses, gains) - amounts
