"""Liquidity over the paths of a run. What a run has not recorded is left out."""

import numpy as np
import pandas as pd
import xarray as xr

from alm.arrays import Array, Flags, ratio
from alm.results import pieces
from alm.results.statistics import has, values

SOURCES = {
    "premiums": 1,
    "investment_income": 1,
    "surrenders": -1,
    "benefits": -1,
    "expenses": -1,
    "taxes": -1,
    "unit_purchases": -1,
    "margin_calls": -1,
}
"""The parts of the free cash flow, with their signs. Not every company has the last two."""

SHORTFALLS = {
    "free_cash_flow": "More cash goes out than comes in",
    "with_redemptions": "The same, even counting bonds that mature",
    "liquidity_surplus": "Liquid assets could not pay for a mass surrender",
    "market_value": "Assets at market value could not pay out all policies",
    "book_value": "Assets at book value could not pay out all policies",
}
_MEANS = ("forced_sales", "forced_sale_losses", "liquid_assets")
_COVERS = {
    "mass_surrender_cover": ("liquid_assets", "stressed_outflow"),
    "market_value_cover": ("assets_market", "surrender_values"),
    "book_value_cover": ("assets_book", "surrender_values"),
}


def sources(run: xr.Dataset) -> dict[str, int]:
    absent = [name for name in ("unit_purchases", "margin_calls") if not has(run, name)]
    return {name: sign for name, sign in SOURCES.items() if name not in absent}


def by_year(run: xr.Dataset) -> pd.DataFrame:
    """Means of amounts, so that the sources add up, and medians of ratios and durations."""
    return pd.concat(map(_by_year, pieces.by_years(run)))


def _by_year(run: xr.Dataset) -> pd.DataFrame:
    columns = {
        name: sign * values(run, name).mean(axis=0) + 0.0 for name, sign in sources(run).items()
    }
    for name in ("free_cash_flow", "redemptions"):
        columns[name] = values(run, name).mean(axis=0)
    columns["with_redemptions"] = columns["free_cash_flow"] + columns["redemptions"]
    columns |= {name: values(run, name).mean(axis=0) for name in _MEANS if has(run, name)}
    columns |= {name: quantile(cover, 0.5) for name, cover in covers(run).items()}
    for name in ("asset_duration", "liability_duration", "duration_gap"):
        if has(run, name):
            columns[name] = quantile(values(run, name), 0.5)
    return pd.DataFrame(columns, index=pd.Index(run["year"].values, name="year"))


def covers(run: xr.Dataset) -> dict[str, Array]:
    """Each (path, year). It is infinite where nothing has to be paid, and 0 on a failed path."""
    failed = values(run, "failed") > 0
    return {
        name: np.where(
            failed, 0.0, ratio(values(run, means), np.maximum(values(run, claims), 0.0), np.inf)
        )
        for name, (means, claims) in _COVERS.items()
        if has(run, claims)
    }


def quantile(by_path: Array, level: float) -> Array:
    """Without interpolation, since a cover may be infinite."""
    return np.asarray(np.quantile(by_path, level, axis=0, method="inverted_cdf"))


def short_years(run: xr.Dataset) -> dict[str, tuple[Flags, Array]]:
    """For each kind of shortfall: whether (path, year) has one, and by how much.

    A path that has run out of assets is short in every sense, by at least what it owes.
    """
    cash = values(run, "free_cash_flow")
    margins = {"free_cash_flow": cash, "with_redemptions": cash + values(run, "redemptions")}
    if has(run, "surrender_values"):
        claims = values(run, "surrender_values")
        margins["liquidity_surplus"] = values(run, "liquidity_surplus")
        margins["market_value"] = values(run, "assets_market") - claims
        margins["book_value"] = values(run, "assets_book") - claims
    failed = values(run, "failed") > 0
    owed = failed * np.maximum(-values(run, "assets_market"), 0.0)
    return {
        name: (failed | (margin < 0), np.maximum(-margin, owed)) for name, margin in margins.items()
    }


def shortfalls(run: xr.Dataset) -> pd.DataFrame:
    """The chance of each shortfall in some year, and its first year and depth where it occurs."""
    rows, years, paths = {}, run["year"].values, run.sizes["path"]
    found: dict[str, list[Array]] = {}
    for part in pieces.by_paths(run):
        for name, (short, amounts) in short_years(part).items():
            hit = short.any(axis=1)
            both = years[short[hit].argmax(axis=1)], amounts[hit].max(axis=1)
            found.setdefault(name, []).append(np.array(both))
    for name, parts in found.items():
        first, depth = np.hstack(parts)
        chance = len(first) / paths
        row = {"chance": chance, "chance_error": np.sqrt(chance * (1 - chance) / paths)}
        if chance:
            row |= {"earliest_year": first.min(), "first_year": quantile(first, 0.5).item()}
            row |= {"depth": depth.mean(), "depth_p95": np.quantile(depth, 0.95)}
        rows[name] = row
    columns = ["chance", "chance_error", "earliest_year", "first_year", "depth", "depth_p95"]
    table = pd.DataFrame.from_dict(rows, "index").reindex(columns=columns)
    return table.astype(np.float64).rename_axis("shortfall")
