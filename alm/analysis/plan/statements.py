"""The statements of one path by calendar year, and the checks that they add up.

Every total is the sum of the rows above it. In a statement of flows, income is positive.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis.plan.one_path import OnePath
from alm.company.ledger import COMPANY
from alm.company.plan.outcomes import DECLARED_RATE
from alm.inputs.years import opening_year
from alm.metrics import METRICS
from alm.projection.methods.choice import is_approximate
from alm.projection.reconciliation import TOLERANCE, ReconciliationError
from alm.projection.settings import AllSettings
from alm.results.cube import FORMAT, texts

YEAR = "calendar_year"
TABLES = {
    "key_figures": "figure",
    "income_statement": "income_item",
    "statutory_balance_sheet": "statutory_item",
    "solvency_balance_sheet": "solvency_item",
    "changes_in_equity": "equity_item",
    "changes_in_bonus_reserve": "bonus_item",
    "hidden_gains": "asset",
    "markets": "market",
}
"""The variables by item and year, each with its axis of items."""
AGAINST_PLAN = ("planned", "achieved", "unplanned", "reason")
"""The variables by planned figure."""
RATIO_ERROR = "solvency_ratio_error"

_KEY_FIGURES = """premiums net_income dividends capital_injections net_return credited_rate
    declared_rate hidden_gains gross_hidden_gains gross_hidden_losses reference_rate
    interest_reserve safety_requirement bonus_reserve free_bonus_reserve equity_book forced_sales
    own_funds scr solvency_ratio solvency_ratio_error""".split()  # noqa: SIM905
_OF_LINES = {
    "premiums": 1,
    "investment_result": 1,
    "unit_gains": 1,
    "surrenders": -1,
    "benefits": -1,
    "reserve_increase": -1,
    "bonus_withdrawal": 1,
    "expenses": -1,
}

Rows = dict[str, "pd.Series[float]"]


def statements(path: OnePath, settings: AllSettings) -> xr.Dataset:
    """Fails if a balance sheet does not balance, or the lines do not add up to the company."""
    cube = pd.DataFrame(path.run["cube"].to_pandas())
    year = pd.concat([cube, path.details.drop(columns=cube.columns, errors="ignore")], axis=1)
    if path.estimates:
        year[RATIO_ERROR] = pd.Series([each.errors["solvency_ratio"] for each in path.estimates])
    book, market = (
        pd.DataFrame(path.run["by_asset"].sel(asset_metric=name).to_pandas())
        for name in ("assets_book", "assets_market")
    )
    income = _income_statement(year)
    equity = _changes_in_equity(year, income["net_income"])
    bonus_reserve = _changes_in_bonus_reserve(year)
    statutory = _statutory_balance_sheet(year, book, equity["closing"])
    solvency, lines = _solvency_balance_sheet(year, market), _by_line(path, year)
    sides = {
        "the statutory balance sheet": (statutory["total_assets"], statutory["total_liabilities"]),
        "the Solvency II balance sheet": (solvency["total_assets"], solvency["total_liabilities"]),
        "the bonus reserve": (bonus_reserve["closing"], year["bonus_reserve"]),
        "the result by line": (lines[:, -1].sum(axis=0), income["gross_surplus"]),
    }
    residual = _checked(
        sides, size=(year["assets_market"].abs() + year["reserve_book"].abs()).max()
    )

    key_figures = {name: year[name] for name in _KEY_FIGURES if name in year}
    for name in key_figures.keys() & METRICS.keys():
        key_figures[name] = key_figures[name].mask((year.index == 0) & METRICS[name].of_the_year)
    tables = (
        pd.DataFrame(key_figures),
        _of_years(income),
        pd.DataFrame(statutory),
        pd.DataFrame(solvency),
        _of_years(equity),
        _of_years(bonus_reserve),
        market - book,
        path.markets,
    )
    first = opening_year(settings.valuation_date)
    found = xr.Dataset(coords={YEAR: first + year.index.to_numpy()})
    for (name, axis), table in zip(TABLES.items(), tables, strict=True):
        found.coords[axis] = texts(table.columns.tolist())
        found[name] = (axis, YEAR), table.to_numpy().T + 0.0
    lines[..., 0] = np.nan
    found.coords["line"] = path.run["line"].to_numpy()
    found.coords["line_item"] = texts([*_OF_LINES, "gross_surplus"])
    found["by_line"] = ("line", "line_item", YEAR), lines + 0.0
    regime, plan = year.get("regime", pd.Series([0])), settings.plan
    amended = regime[regime > regime[0]]
    return found.merge(_against_plan(path, first)).assign_attrs(
        format=FORMAT,
        description=settings.description,
        valuation_date=settings.valuation_date.isoformat(),
        unit=settings.unit,
        approximate=int(is_approximate(settings)),
        failed=int(year["failed"].iloc[-1]),
        largest_residual=residual,
        last_planned_year=first + (plan.years(settings.valuation_date) if plan else 0),
        amended_rules_from=first + int(amended.index[0]) if len(amended) else 0,
    )


def _income_statement(year: pd.DataFrame) -> Rows:
    expenses = year["expenses"] - year["investment_expenses"] - year["debt_interest"]
    investments = {
        name: year[name] for name in ("investment_income", "realised_gains", "write_ups")
    }
    investments["investment_expenses"] = -year["investment_expenses"]
    investments["investment_result"] = _total(investments)
    policies = {
        "premiums": year["premiums"],
        "unit_gains": year["unit_gains"],
        "surrenders": -year["surrenders"],
        "benefits": -year["benefits"],
        "policy_reserve_increase": year["interest_reserve_increase"] - year["reserve_increase"],
        "interest_reserve_increase": -year["interest_reserve_increase"],
        "bonus_withdrawal": year["bonus_withdrawal"],
        "operating_expenses": -expenses,
        "debt_interest": -year["debt_interest"],
    }
    sharing = {
        "gross_surplus": investments["investment_result"] + _total(policies),
        "bonus_allocation": -year["bonus_allocation"] - year["emergency_use"],
        "emergency_use": year["emergency_use"],
        "taxes": -year["taxes"],
    }
    return investments | policies | sharing | {"net_income": _total(sharing)}


def _changes_in_equity(year: pd.DataFrame, net_income: "pd.Series[float]") -> Rows:
    moves = {"net_income": net_income, "dividends": -year["dividends"]}
    return _rolled(
        year["equity_book"][0], moves | {"capital_injections": year["capital_injections"]}
    )


def _changes_in_bonus_reserve(year: pd.DataFrame) -> Rows:
    moves = {
        "bonus_allocation": year["bonus_allocation"] + year["emergency_use"],
        "bonus_withdrawal": -year["bonus_withdrawal"],
        "emergency_use": -year["emergency_use"],
    }
    return _rolled(year["bonus_reserve"][0], moves)


def _rolled(opening: float, moves: Rows) -> Rows:
    """From the valuation date on, by these moves alone."""
    closing = opening + _total(moves).cumsum()
    return {"opening": closing.shift(1), **moves, "closing": closing}


def _statutory_balance_sheet(
    year: pd.DataFrame, assets: pd.DataFrame, equity: "pd.Series[float]"
) -> Rows:
    """The assets are those held, and equity is what the income statements have added up to."""
    liabilities = {"policy_reserves": year["reserve_book"] - year["interest_reserve"]}
    liabilities |= {n: year[n] for n in ("interest_reserve", "bonus_reserve", "subordinated_debt")}
    return _two_sides(assets, liabilities | {"equity_book": equity})


def _solvency_balance_sheet(year: pd.DataFrame, assets: pd.DataFrame) -> Rows:
    """The assets are those held, and the other side is the valuation's."""
    if "deferred_tax_asset" in year:
        assets = assets.assign(deferred_tax_asset=year["deferred_tax_asset"])
    split = ("guaranteed_benefits", "discretionary_benefits")
    names = (*(split if split[0] in year else ["best_estimate"]), "risk_margin")
    liabilities = {name: year[name] for name in names}
    if "transitional_deduction" in year:
        liabilities["transitional_deduction"] = -year["transitional_deduction"]
    liabilities |= {n: year[n] for n in ("deferred_tax", "subordinated_debt") if n in year}
    excess = year["excess_of_assets" if "excess_of_assets" in year else "own_funds"]
    return _two_sides(assets, liabilities | {"excess_of_assets": excess})


def _two_sides(assets: pd.DataFrame, liabilities: Rows) -> Rows:
    held = {str(name): values for name, values in assets.items()}
    totals = {"total_assets": _total(held)}, {"total_liabilities": _total(liabilities)}
    return held | totals[0] | liabilities | totals[1]


def _by_line(path: OnePath, year: pd.DataFrame) -> Any:
    """(line, item, year). The investment result is after its expenses, so they are left out."""
    parts = (
        path.run["by_line"].sel(line_metric=list(_OF_LINES)).transpose("line", "line_metric", ...)
    )
    parts = parts.copy()
    parts.loc[COMPANY, "expenses"] -= year["investment_expenses"].to_numpy()
    signed = parts.to_numpy() * np.array(list(_OF_LINES.values()))[:, None]
    return np.concatenate([signed, signed.sum(axis=1, keepdims=True)], axis=1)


def _against_plan(path: OnePath, first: int) -> xr.Dataset:
    """A declared rate stands under the year in which policies earn it."""

    def records() -> Iterator[tuple[str, int, float, float, float, str]]:
        for year, outcomes in enumerate(path.outcomes):
            for key, found in outcomes.items():
                unplanned = np.nan if found.unplanned is None else found.unplanned[0]
                amounts = np.ravel(found.planned)[0], found.achieved[0], unplanned
                yield key, first + year + (key == DECLARED_RATE), *amounts, found.reason(0)

    columns: list[Any] = list(zip(*sorted(records()), strict=True)) or [()] * 6
    keys, years, *amounts, reasons = columns
    values = [*(np.array(each, dtype=np.float64) for each in amounts), texts(reasons)]
    return xr.Dataset(
        {name: ("target", each) for name, each in zip(AGAINST_PLAN, values, strict=True)},
        {"key": ("target", texts(keys)), "target_year": ("target", np.array(years, np.int64))},
    )


def _checked(sides: Mapping[str, tuple[Any, Any]], size: float) -> float:
    """The largest gap between two sides, as a share of the company's size."""
    gaps = {
        name: np.abs(np.subtract(*map(np.asarray, pair))) / size for name, pair in sides.items()
    }
    for name, gap in gaps.items():
        if not gap.max() <= TOLERANCE:
            raise ReconciliationError(
                f"{name} does not add up in year {gap.argmax()}: the residual is {gap.max():.2e} "
                f"of the company's size, above {TOLERANCE:.0e}"
            )
    return float(max(gap.max() for gap in gaps.values()))


def _total(rows: Rows) -> "pd.Series[float]":
    return pd.DataFrame(rows).sum(axis=1, skipna=False)


def _of_years(rows: Rows) -> pd.DataFrame:
    """Nothing flows in year 0."""
    table = pd.DataFrame(rows)
    table.iloc[0] = np.nan
    return table
