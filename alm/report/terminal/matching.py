"""Matching for the terminal, and its findings in words."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr
from rich.console import RenderableType

from alm.analysis.matching.match import FIXED_CAUSES
from alm.report.amounts import calendar_year, decimals
from alm.report.terminal.grids import Style, grid
from alm.results.statistics import lowest_at

_LAST_YEARS = (0, 1, 2, 3, 4, 5, 10, 15, 20, 30, 40, 60)
FLOW_HEADERS = ("Years", "Assets", "Liabilities", "Gap", "Cumulated gap")
KEY_RATE_HEADERS = ("Maturity", "Assets", "Guaranteed benefits", "Own funds", "Its standard error")


def matching_report(match: xr.Dataset) -> Iterator[RenderableType]:
    style = Style.of(match.attrs["assets_market"], match.attrs["unit"], digits=5)
    fine = _fine_style(match)
    yield f"Matching at {match.attrs['valuation_date']}, in {style.unit}"
    yield from findings(match)
    yield ""
    flows = ([years, *map(style.write, row)] for years, row in flows_by_period(match).iterrows())
    yield grid(FLOW_HEADERS, flows, title="Cash flows, without reinvestment or future bonuses")  # type: ignore[arg-type]
    rates = key_rate_table(match)
    rows = ([str(key), *map(fine.write, row)] for key, row in rates.iterrows())
    yield grid(KEY_RATE_HEADERS[: 1 + rates.shape[1]], rows, title="One basis point more")
    causes = [
        [name, fine.write(size, change=True)] for name, size in causes_with_total(match).items()
    ]
    yield grid(["Cause", "Own funds"], causes, title="One basis point more at all maturities")  # type: ignore[arg-type]


def flows_by_period(match: xr.Dataset) -> pd.DataFrame:
    flows = pd.DataFrame(match["cash_flows"].to_pandas())
    ends = [*(year for year in _LAST_YEARS if year < flows.index[-1]), flows.index[-1]]
    rows, opening = {}, calendar_year(match.attrs["valuation_date"], 0)
    for before, last in zip([-1, *ends], ends, strict=False):
        period = flows.loc[before + 1 : last]
        name = str(opening + last)
        name = name if last == before + 1 else f"{opening + before + 1} to {name}"
        rows[name] = [*period.sum().iloc[:-1], period.iloc[-1, -1]]
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(flows))


def key_rate_table(match: xr.Dataset) -> pd.DataFrame:
    """With the parallel shift last, and with standard errors if there are any."""
    table = pd.DataFrame(match["key_rates"].to_pandas()).rename(index=str)
    table.loc["Sum"] = table.sum().mask(table.columns == "own_funds_error")
    table.loc["Parallel"] = match["parallel"].to_numpy()
    return table if table["own_funds_error"].max() > 0 else table.iloc[:, :-1]


def causes_with_total(match: xr.Dataset) -> "pd.Series[float]":
    causes = match["causes"].to_series().rename(index=str.capitalize)
    causes["Own funds"] = float(match["parallel"].sel(side="own_funds"))
    return causes


def findings(match: xr.Dataset) -> Iterator[str]:
    style = Style.of(match.attrs["assets_market"], match.attrs["unit"], digits=5)
    cumulated = match["cash_flows"].sel(flow="cumulated_gap").to_series()
    if cumulated.min() < -1e-9 * abs(match.attrs["assets_market"]):
        year = calendar_year(match.attrs["valuation_date"], lowest_at(cumulated))
        yield (
            f"The assets' payments lag most in {year}, when they are "
            f"{style.write(-cumulated.min())} behind those to policyholders."
        )
    else:
        yield "The assets' payments never lag behind those to policyholders."
    apart = match["undated"].to_series()
    if len(apart := apart[apart != 0]):
        held = (f"{str(kind).replace('_', ' ')} {style.write(v)}" for kind, v in apart.items())
        yield f"Without dates, and not in those payments: {', '.join(held)}."

    causes, fine = match["causes"].to_series(), _fine_style(match)
    fixed, whole = causes[list(FIXED_CAUSES)].sum(), float(match["parallel"].sel(side="own_funds"))
    yield (
        f"With cash flows held fixed, one basis point less {_effect(fixed, fine)}. "
        f"The duration gap is {float(match['duration_gap']):z.1f} years."
    )
    if len(others := causes.drop(list(FIXED_CAUSES))):
        way = "differs mainly" if fixed * whole >= 0 else "turns round, mainly"
        main = (others * (whole - fixed)).idxmax()
        yield f"In own funds it {_effect(whole, fine)}. That {way} through {main}."


def _effect(of_a_rise: float, style: Style) -> str:
    return f"{'costs' if of_a_rise > 0 else 'gains'} {style.write(abs(of_a_rise))}"


def _fine_style(match: xr.Dataset) -> Style:
    """A basis point moves about a thousandth of the assets."""
    style = Style.of(match.attrs["assets_market"], match.attrs["unit"])
    largest = float(abs(match["parallel"]).max()) / style.scale
    return Style(style.scale, style.unit, decimals(largest, 4))
