"""A business plan: earnings, rates, buffers and solvency by calendar year."""

from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from alm.company.plan.outcomes import DECLARED_RATE, DIVIDENDS
from alm.report.amounts import readable_unit, year_heading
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
    tick_years,
)
from alm.report.plan_tables import against_plan, size_of

_BY_PLAN: dict[str, Any] = {"color": SKY}
_BY_RULE: dict[str, Any] = {"facecolor": "white", "edgecolor": SKY, "hatch": "////"}


def draw_plan(figure: Figure, plan: xr.Dataset) -> None:
    figure.set_size_inches(11.5, 8.2)
    panels = (draw_earnings, draw_rates, draw_buffers, draw_solvency)
    for ax, draw in zip(figure.subplots(2, 2).flat, panels, strict=True):
        draw(ax, plan)
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17)}
        ax.legend(frameon=False, fontsize="small", ncols=3, **below)


def draw_earnings(ax: Axes, plan: xr.Dataset) -> None:
    year = _figures(plan).iloc[1:]
    ax.bar(year.index - 0.2, year["net_income"], 0.4, color=BLUE, label="Net income")
    planned = year.index.isin(against_plan(plan).query(f"key == '{DIVIDENDS}'")["calendar_year"])
    for paid, words, look in (
        (year["dividends"][planned], "Dividends by plan", _BY_PLAN),
        (year["dividends"][~planned], "Dividends by rule", _BY_RULE),
    ):
        if len(paid):
            ax.bar(paid.index + 0.2, paid, 0.4, label=words, **look)
    _mark_missed(ax, plan, DIVIDENDS, "Planned dividend, missed", offset=0.2)
    _in_amounts(ax, plan, "Net income and dividends")


def draw_rates(ax: Axes, plan: xr.Dataset) -> None:
    year = _figures(plan)
    ten_years = plan["markets"].sel(market="rates.10y")
    ax.plot(year.index, year["net_return"], "o-", color=BLUE, label="Net return")
    ax.plot(year.index, year["credited_rate"], "s-", color=ORANGE, label="Credited rate")
    if "declared_rate" in year and year["declared_rate"].any():
        ax.plot(
            year.index, year["declared_rate"].shift(1), "^--", color=GREEN, label="Declared rate"
        )
    ax.plot(year.index, ten_years, ":", color=GREY, label="10-year yield")
    _mark_missed(ax, plan, DECLARED_RATE, "Planned rate, missed")
    _in_per_cent(ax, plan, "What the assets earn and policies get")


def draw_buffers(ax: Axes, plan: xr.Dataset) -> None:
    year = _figures(plan)
    for name, words, colour, line in (
        ("hidden_gains", "Hidden gains less losses", BLUE, "o-"),
        ("interest_reserve", "Interest reserve", ORANGE, "s-"),
        ("bonus_reserve", "Bonus reserve", GREEN, "^-"),
        ("equity_book", "Book equity", GREY, "d-"),
    ):
        if year[name].any():
            ax.plot(year.index, year[name], line, color=colour, label=words)
    _in_amounts(ax, plan, "Buffers in the statutory accounts")


def draw_solvency(ax: Axes, plan: xr.Dataset) -> None:
    year = _figures(plan)
    ratios, name = year["solvency_ratio"], "Solvency ratio"
    name += ", by the fast method" * plan.attrs["approximate"]
    ax.plot(year.index, ratios, "o-", color=BLUE, label=name)
    if (error := year.get("solvency_ratio_error")) is not None:
        band = ratios - 2 * error, ratios + 2 * error
        ax.fill_between(
            year.index, *band, color=BLUE, alpha=0.16, lw=0, label="± 2 standard errors"
        )
    mark_full_cover(ax)
    ax.set_ylim(min(ax.get_ylim()[0], 0.0), 1.05 * ax.get_ylim()[1])
    _in_per_cent(ax, plan, "Solvency ratio")


def _figures(plan: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(plan["key_figures"].to_pandas()).T


def _mark_missed(ax: Axes, plan: xr.Dataset, key: str, words: str, offset: float = 0.0) -> None:
    targets = against_plan(plan)
    if len(missed := targets[(targets["key"] == key) & (targets["reason"] != "")]):
        years = missed["calendar_year"] + offset
        ax.plot(years, missed["planned"], "x", color=VERMILION, markeredgewidth=2, label=words)


def _in_amounts(ax: Axes, plan: xr.Dataset, title: str) -> None:
    scale, unit = readable_unit(size_of(plan), plan.attrs["unit"])
    ax.axhline(0, color=GREY, linewidth=0.6)
    tick_amounts(ax.yaxis, scale)
    _by_year(ax, plan, title, unit)


def _in_per_cent(ax: Axes, plan: xr.Dataset, title: str) -> None:
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _by_year(ax, plan, title, "per cent")


def _by_year(ax: Axes, plan: xr.Dataset, title: str, unit: str) -> None:
    label(ax, title, year_heading(plan.attrs["valuation_date"]), unit)
    tick_years(ax.xaxis)
    ax.xaxis.set_major_formatter(lambda year, _: f"{year:.0f}")
    ax.grid(axis="y", alpha=0.25)
    ax.set_axisbelow(True)
