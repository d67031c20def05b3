"""What the company earns in its statutory accounts, and the reserves behind that."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alm.company.ledger import COMPANY
from alm.metrics import METRICS
from alm.report.amounts import in_a_row, in_words, share_of_paths, unit_of
from alm.report.document import drawings
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.estimates import Estimates
from alm.report.document.sources import Figures, Opening, Recheck
from alm.report.findings import Finding, Level, gravest_first
from alm.report.findings.breaches import ROUNDING
from alm.results import statistics
from alm.results.layout import BY_LINE

_RESULTS = ("investment_result", "gross_surplus", "net_income", "dividends")
_RESERVES = ("interest_reserve", "bonus_reserve")
_SURPLUS = "gross_surplus"


class LineResults(NamedTuple):
    means: xr.DataArray
    """(year, line, line_metric)"""
    paths: int


def line_results(run: xr.Dataset, check: Recheck) -> LineResults | None:
    """The run's own or, if it has none, those of the paths that came out again."""
    if BY_LINE in run and _SURPLUS in run["line_metric"]:
        recorded = run[BY_LINE].isel(path=0, drop=True)
        means = statistics.mean(run, lambda part: part[BY_LINE].values.astype(np.float64))
        return LineResults(recorded.copy(data=means), run.sizes["path"])
    again = check.present.by_line if check.present and check.result == "passed" else None
    if again is None or again.sizes["year"] < run.sizes["year"]:
        return None
    return LineResults(again.mean("path").transpose("year", ...), again.sizes["path"])


def earnings_section(paths: Estimates, opening: Opening, lines: LineResults | None) -> Section:
    earned = "net_return" if paths.has("net_return") else "return_on_assets"
    rates = list(filter(paths.has, (earned, "credited_rate", "average_guarantee")))
    charts = [drawings.fan(paths, "net_income")] if paths.has("net_income") else []
    charts += [drawings.medians(paths, "Earned and credited", rates)] if rates else []
    detail = [drawings.fan(paths, name) for name in ("hidden_gains", *rates[:2]) if paths.has(name)]
    if reserves := list(filter(paths.has, _RESERVES)):
        detail.insert(1, drawings.medians(paths, "Reserves", reserves))
    names = filter(paths.has, (*_RESULTS, *rates[:2], "hidden_gains", *reserves, "equity_book"))
    how = (
        "For results by line of business, report on the folder of an alm run of this version, "
        "made with --set run.record_lines=true."
    )
    return Section(
        "Earnings",
        findings=gravest_first(
            [*_income(paths), *_hidden(opening.figures, paths), *_lines(paths, lines)]
        ),
        notes=[] if lines else [how],
        charts=[*charts, *drawings.folded(detail)],
        tables=[
            _by_year(paths, list(names)),
            *(_by_line(paths, lines) if lines else ()),
            _hidden_by_class(opening),
        ],
    )


def _income(paths: Estimates) -> Iterator[Finding]:
    if not paths.has("net_income"):
        return
    unit, last = paths.run.attrs["unit"], paths.years[-1]
    fan = paths.fan("net_income").iloc[1:]
    first, end = (f"{in_words(fan['mean'][y], unit)} in {paths.dated(y)}" for y in (1, last))
    text = f"Without any stress, expected net income is {first}{f' and {end}' * (last > 1)}."
    noise = ROUNDING * fan[list(statistics.QUANTILES)].abs().max().max()
    losing = float(
        statistics.mean(
            paths.run, lambda part: (statistics.values(part, "net_income") < -noise).any(axis=1)
        )
    )
    if losing:
        text += f" At least one year ends in a loss on {share_of_paths(losing, paths.paths)}."
    if years := [str(paths.dated(year)) for year in fan.index[fan["mean"] < -noise]]:
        text += f" A loss is expected in {in_a_row(years)}."
    yield Finding(text, Level.WATCH if years or losing > 0.5 else Level.NOTE)


def _hidden(f: Figures, paths: Estimates) -> Iterator[Finding]:
    if math.isnan(hidden := f["assets_market"] - f["assets_book"]):
        return
    unit = paths.run.attrs["unit"]
    side, kind = ("less", "losses") if hidden < 0 else ("more", "gains")
    text = (
        f"The assets are worth {in_words(abs(hidden), unit)} {side} than their book value "
        f"(net hidden {kind})"
    )
    if hidden < 0 and -hidden > f["equity_book"]:
        yield Finding(
            f"{text}, which is more than the book equity of {in_words(f['equity_book'], unit)}.",
            Level.WATCH,
            detail="Such losses reach the accounts when assets are sold or written down.",
        )
    else:
        yield Finding(f"{text}.")


def _lines(paths: Estimates, lines: LineResults | None) -> Iterator[Finding]:
    if lines is None:
        return
    unit, surplus = paths.run.attrs["unit"], _table(lines, _SURPLUS)[1]
    if len(surplus := surplus.drop(COMPANY, errors="ignore")) > 1:
        named = [f"{line} ({in_words(size, unit)})" for line, size in surplus.sort_values().items()]
        yield Finding(
            f"In {paths.dated(1)} the line with the highest expected gross surplus is "
            f"{named[-1]}, and the one with the lowest is {named[0]}."
        )


def _by_year(paths: Estimates, names: list[str]) -> FigureTable:
    def row(name: str) -> Row:
        means = paths.fan(name)["mean"].copy()
        means[0] = math.nan if METRICS[name].of_the_year else means[0]
        cells = (Number(float(means[year]), unit_of(name)) for year in paths.shown_years)
        return Row([METRICS[name].label, *cells], strong=name == "net_income")

    return FigureTable(
        "Expected earnings and reserves",
        ["Item", *(str(paths.dated(year)) for year in paths.shown_years)],
        [row(name) for name in names if paths.fan(name)["mean"].any() or name not in _RESERVES],
        "Means over paths. The gross surplus is the result before tax and before policyholders get "
        "their share, which goes into the bonus reserve (RfB). The interest reserve (ZZR) is held "
        "for guarantees above the reference rate.",
    )


def _hidden_by_class(opening: Opening) -> FigureTable:
    """Gains in one class and losses in another net out in the total, but not in the accounts."""
    rows = [
        Row([name.replace("_", " ").capitalize(), *map(Number, (book, market, market - book))])
        for name, (book, market) in opening.assets.items()
        if market != book
    ]
    headers = ["Class", "Book value", "Market value", "Hidden gain (+) or loss (−)"]
    return FigureTable("Hidden gains and losses at the valuation date", headers, rows, detail=True)


def _by_line(paths: Estimates, lines: LineResults) -> Iterator[FigureTable]:
    years = paths.shown_years[1:]
    sample = "" if lines.paths == paths.paths else f"the first {lines.paths:,} "
    note = (
        f"Means over {sample}paths. Each line earns the net return on its reserves. The row "
        f"{COMPANY} has the return on all other funds, less the interest on subordinated debt."
    )
    for name in (_SURPLUS, "premiums"):
        if name in lines.means["line_metric"]:
            table = _table(lines, name)[years]
            rows = [
                Row([str(line), *map(Number, row)]) for line, row in table.iterrows() if row.any()
            ]
            yield FigureTable(
                f"{METRICS[name].label} by line of business",
                ["Line", *(str(paths.dated(year)) for year in years)],
                [*rows, Row(["Total", *map(Number, table.sum())], strong=True)],
                note if name == _SURPLUS else "",
                detail=name != _SURPLUS,
            )


def _table(lines: LineResults, metric: str) -> pd.DataFrame:
    """(line, year)"""
    return pd.DataFrame(lines.means.sel(line_metric=metric).transpose("line", "year").to_pandas())
