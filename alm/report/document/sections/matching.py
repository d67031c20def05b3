"""How the assets match the liabilities at the valuation date."""

from functools import partial

import pandas as pd
import xarray as xr

from alm.analysis.matching.match import FIXED_CAUSES
from alm.report.amounts import calendar_year, in_a_row, in_words
from alm.report.charts.matching import draw_flows, draw_key_rates
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.drawings import one_panel
from alm.report.findings import Finding, Level, gravest_first
from alm.report.terminal import matching as words
from alm.results.statistics import lowest_at

_BASIS_POINTS = 100
"""A report rounds its amounts for a balance sheet, at which one basis point would vanish."""
_SMALL_MOVE = 10
"""Basis points. The sensitivities are measured over as many."""


def matching_section(match: xr.Dataset) -> Section:
    rates = _BASIS_POINTS * words.key_rate_table(match)
    causes = _BASIS_POINTS * words.causes_with_total(match).to_frame()
    unit = "For a rise in rates, scaled from a small one to one percentage point."
    return Section(
        "Matching",
        findings=gravest_first([_rate_risk(match), _cash_flows(match)]),
        charts=[
            one_panel("Cash flows of assets and liabilities", partial(draw_flows, match=match)),
            one_panel("Sensitivities by key maturity", partial(draw_key_rates, match=match), 2),
        ],
        tables=[
            FigureTable(
                "Cash flows without reinvestment or future bonuses",
                words.FLOW_HEADERS,
                _rows(words.flows_by_period(match)),
                on_page=False,
            ),
            FigureTable(
                "Key-rate sensitivities",
                words.KEY_RATE_HEADERS[: 1 + rates.shape[1]],
                _rows(rates),
                unit,
                on_page=False,
            ),
            FigureTable(
                "Why own funds move with rates",
                ["Cause", "Own funds"],
                _rows(causes),
                unit,
                detail=True,
            ),
        ],
    )


def _rate_risk(match: xr.Dataset) -> Finding:
    unit, causes = match.attrs["unit"], match["causes"].to_series()
    fixed, whole = causes[list(FIXED_CAUSES)].sum(), float(match["parallel"].sel(side="own_funds"))

    def loss(of_a_rise: float) -> str:
        size = in_words(abs(of_a_rise) * _SMALL_MOVE, unit)
        move = "fall" if of_a_rise > 0 else "rise"
        return f"a {move} of {_SMALL_MOVE / 100} points in interest rates costs {size}"

    gap = float(match["duration_gap"])
    detail = f"If all cash flows were fixed, {loss(fixed)}: the duration gap is {gap:z.1f} years."
    if len(others := causes.drop(list(FIXED_CAUSES))):
        detail += f" The difference comes mainly from {(others * (whole - fixed)).idxmax()}."
    text = f"Today {loss(whole)} of own funds. A large move can cost far more, in either direction."
    return Finding(text, detail=detail)


def _cash_flows(match: xr.Dataset) -> Finding:
    unit, undated = match.attrs["unit"], match["undated"].to_series()
    cumulated = match["cash_flows"].sel(flow="cumulated_gap").to_series()
    kinds = in_a_row([str(kind).replace("_", " ") for kind in undated.index[undated != 0]], 8)
    detail = f"That leaves out {in_words(undated.sum(), unit)} in {kinds}." if kinds else ""
    if (lag := -cumulated.min()) <= 1e-9 * abs(match.attrs["assets_market"]):
        text = "Premiums, coupons and repayments come in time for all guaranteed payments."
        return Finding(text, detail=detail)
    year = calendar_year(match.attrs["valuation_date"], lowest_at(cumulated))
    text = (
        f"By {year}, guaranteed payments exceed premiums, coupons and repayments by "
        f"{in_words(lag, unit)} in all, before any reinvestment."
    )
    return Finding(text, Level.WATCH if lag > undated.sum() else Level.NOTE, detail=detail)


def _rows(table: pd.DataFrame) -> list[Row]:
    return [Row([str(name), *map(Number, row)]) for name, row in table.iterrows()]
