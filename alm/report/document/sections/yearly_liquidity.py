"""The projection's cash flows and shortfalls. What was not recorded is left out."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from alm.analysis import liquidity
from alm.metrics import METRICS
from alm.report.amounts import in_words, share_of_paths
from alm.report.document import drawings
from alm.report.document.content import Chart, FigureTable, Number, Row, Section
from alm.report.document.estimates import Estimates, from_fan
from alm.report.document.sources import Figures
from alm.report.findings import LIKELY, Finding, Level, gravest_first

_WEAKNESSES = {
    "liquidity_surplus": "liquid assets could not pay for a mass surrender",
    "with_redemptions": "premiums, income and maturing bonds do not cover all payments",
    "market_value": "the assets at market value could not pay out all policies",
}


def liquidity_section(paths: Estimates, test: Mapping[str, Any], opening: Figures) -> Section:
    """``test`` has the keys of the company's section ``liquidity``."""
    charts, detail, notes = [], list[Chart](), []
    if paths.has(*drawings.source_metrics(paths)):
        charts.append(drawings.cash_sources(paths))
    if (cover := paths.surrender_cover) is not None:
        charts.append(drawings.cover_fan(paths.run, cover))
        notes.append(
            f"In the mass surrender, {test['mass_surrender']:.0%} of policies leave within "
            f"{test['days']} days. Liquid assets are cash and what can be sold, after haircuts."
        )
    else:
        notes.append(
            "This run has not tested a mass surrender. For that, and for forced sales and "
            "durations, run it with --set run.record_liquidity=true."
        )
    if paths.has("free_cash_flow"):
        (detail if cover is not None else charts).append(drawings.fan(paths, "free_cash_flow"))
    if short := {
        liquidity.SHORTFALLS[name]: found.short.sum(axis=0)
        for name, found in paths.shortfalls.items()
    }:
        detail.append(drawings.chances(paths, "Chance of a shortfall", short, regime=False))
    for name in filter(paths.has, ("liquid_assets", "forced_sales", "duration_gap")):
        if name == "forced_sales" and not paths.fan(name)["p95"].any():
            notes.append("In every year, at least 95% of the paths have no forced sales.")
        else:
            detail.append(drawings.fan(paths, name))
    return Section(
        "Liquidity",
        findings=gravest_first(_findings(paths, opening)),
        notes=notes,
        charts=[*charts, *drawings.folded(detail)],
        tables=[_shortfall_table(paths), _cash_table(paths)],
    )


def _findings(paths: Estimates, opening: Figures) -> Iterator[Finding]:
    """A shortfall breaks no limit: the company sells investments, or is only exposed to a run."""
    unit, last = paths.run.attrs["unit"], paths.dated(paths.years[-1])
    for name, event in _WEAKNESSES.items():
        if name not in paths.shortfalls:
            continue
        short, depth = paths.shortfalls[name]
        if (hit := short.any(axis=1)).mean() >= LIKELY:
            share = share_of_paths(hit.mean(), paths.paths)
            text = f"Without any stress, {event} in some year to {last}, on {share}."
            text = f"Already at the valuation date, {event}." if short[:, 0].all() else text
            gap = in_words(liquidity.quantile(depth[hit], 0.5).item(), unit)
            detail = f"In its worst year, such a path is typically short by {gap}."
            yield Finding(text, Level.WATCH, detail=detail)
    if "liquidity_surplus" in paths.shortfalls:
        safe = 1 - paths.shortfalls["liquidity_surplus"].short.any(axis=1).mean()
        if 1 - safe < LIKELY:
            cost = " Selling them today would realise hidden losses."
            yield Finding(
                f"Without any stress, liquid assets could pay for a mass surrender in every year "
                f"to {last}, on {share_of_paths(safe, paths.paths)}."
                + cost
                * (opening["assets_market"] < opening["assets_book"])
            )
    if paths.has("free_cash_flow"):
        median = paths.fan("free_cash_flow")["p50"].iloc[1:]
        if len(negative := median[median < 0]):
            yield Finding(
                f"At the median, more cash goes out than comes in during {len(negative)} of "
                f"{len(median)} years, first in {paths.dated(negative.index[0])}, and by up to "
                f"{in_words(-negative.min(), unit)} a year. That is before bonds mature."
            )
        else:
            yield Finding(
                f"At the median, more cash comes in than goes out in each year to {last}."
            )


def _shortfall_table(paths: Estimates) -> FigureTable:
    rows = []
    years = np.array([paths.dated(year) for year in paths.years], dtype=np.float64)
    for name, (short, depth) in paths.shortfalls.items():
        hit = short.any(axis=1)
        depths = (paths.sample_quantile(depth[hit], level, "amount") for level in (0.5, 0.95))
        when = paths.sample_quantile(years[short[hit].argmax(axis=1)], 0.5, "year")
        rows.append(Row([liquidity.SHORTFALLS[name], paths.chance(short), when, *depths]))
    return FigureTable(
        "Shortfalls in any year",
        ["Shortfall", "Chance", "First year, median", "Depth, median", "Depth, 95% quantile"],
        rows,
        "First year and depth describe the paths that are short. The depth is a path's largest "
        "shortfall in one year.",
        detail=True,
    )


def _cash_table(paths: Estimates) -> FigureTable:
    signs = liquidity.sources(paths.run)
    signs |= dict.fromkeys(("free_cash_flow", "redemptions", "forced_sales"), 1)
    signs = {name: sign for name, sign in signs.items() if paths.has(name)}
    years = paths.shown_years[1:]
    rows = [
        Row(
            [
                METRICS[name].label,
                *(Number(sign * paths.fan(name)["mean"][y] + 0.0) for y in years),
            ],
            strong=name == "free_cash_flow",
        )
        for name, sign in signs.items()
    ]
    if (cover := paths.surrender_cover) is not None:
        covers = (from_fan(cover, "p05", year, "ratio") for year in years)
        rows.append(Row(["Cover of a mass surrender, 5% quantile", *covers]))
    note = "Cash flows are means over paths, so that they add up. Outflows are negative."
    headers = ["Item", *(str(paths.dated(year)) for year in years)]
    return FigureTable("Cash flows by year", headers, rows, note, detail=True)
