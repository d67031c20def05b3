"""The statements of a business plan as people read them: titles, labels and units."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis.plan.statements import AGAINST_PLAN, RATIO_ERROR, YEAR
from alm.company.plan.outcomes import ALLOCATION, DECLARED_RATE
from alm.metrics import METRICS
from alm.report.amounts import unit_of
from alm.report.terminal.balance_sheets import class_label

TITLES = {
    "key_figures": "Key figures",
    "income_statement": "Income statement",
    "statutory_balance_sheet": "Statutory balance sheet",
    "solvency_balance_sheet": "Solvency II balance sheet",
    "changes_in_equity": "Changes in book equity",
    "changes_in_bonus_reserve": "Changes in the bonus reserve (RfB)",
    "hidden_gains": "Hidden gains less losses, by class",
    "markets": "Markets",
}
AGAINST_HEADERS = ("Figure", "Year", "Planned", "Achieved", "Without the plan", "Why it is missed")
_LABELS = {
    "gross_hidden_gains": "Of which gains",
    "gross_hidden_losses": "Of which losses",
    "declared_rate": "Declared for the next year",
    RATIO_ERROR: "Its standard error",
    "realised_gains": "Realised gains less losses",
    "write_ups": "Write-ups less write-downs",
    "unit_gains": "Gains on fund units",
    "policy_reserve_increase": "Change in policy reserves",
    "interest_reserve_increase": "Change in interest reserve",
    "reserve_increase": "Change in reserves",
    "bonus_withdrawal": "Bonuses paid from the RfB",
    "bonus_allocation": "Allocation to the RfB",
    "emergency_use": "Losses borne by the RfB",
    "operating_expenses": "Expenses and commission",
    "debt_interest": "Interest on debt",
    "total_liabilities": "Total liabilities and equity",
    "excess_of_assets": "Excess of assets",
}
_TOTALS = {"investment_result", "gross_surplus", "net_income", "closing"}
_TOTALS |= {"total_assets", "total_liabilities"}
_ALWAYS_SHOWN = {"net_income", "dividends", "solvency_ratio"}
_KEYS = {
    "rates": "{} zero rate",
    "spreads": "Spread of {}",
    "returns": "Return on {}",
    "new_premiums": "New premiums, {}",
    "new_policies": "New policies, {}",
    "expenses": "Expenses, {}",
    "allocation": "Allocation, {}",
}


class Item(NamedTuple):
    label: str
    unit: str
    values: list[float]
    """By year."""
    total: bool = False


class Statement(NamedTuple):
    title: str
    years: list[int]
    items: list[Item]

    def only(self, years: Collection[int]) -> "Statement":
        kept = [k for k, year in enumerate(self.years) if year in years]
        items = [item._replace(values=[item.values[k] for k in kept]) for item in self.items]
        return Statement(self.title, [self.years[k] for k in kept], items)


def statement(plan: xr.Dataset, name: str) -> Statement:
    """One of ``TITLES``, without the rows that are zero throughout."""
    totals = () if name == "key_figures" else _TOTALS
    return _statement(TITLES[name], plan[name], totals)


def results_by_line(plan: xr.Dataset) -> Statement:
    surplus = plan["by_line"].sel(line_item="gross_surplus", drop=True).dropna(YEAR)
    rows = zip(surplus["line"].values, surplus.values.tolist(), strict=True)
    items = [Item(line_label(line), "amount", values) for line, values in rows]
    items.append(Item("Gross surplus", "amount", surplus.sum("line").values.tolist(), total=True))
    return Statement("Gross surplus by line", surplus[YEAR].values.tolist(), items)


def line_statements(plan: xr.Dataset) -> Iterator[Statement]:
    for line in plan["line"].values:
        table = plan["by_line"].sel(line=line, drop=True)
        yield _statement(f"Result of: {line_label(line)}", table, {"gross_surplus"})


def against_plan(plan: xr.Dataset) -> pd.DataFrame:
    """A row for each planned figure: its ``key``, its ``calendar_year`` and its outcome."""
    columns = {"key": "key", YEAR: "target_year"} | {name: name for name in AGAINST_PLAN}
    return pd.DataFrame({column: plan[name].to_numpy() for column, name in columns.items()})


def key_label(key: str) -> str:
    """Of a key of the plan. The names in it are the user's own."""
    kind, _, name = key.partition(".")
    return _KEYS[kind].format(name) if name else kind.replace("_", " ").capitalize()


def key_unit(key: str) -> str:
    is_share = key == DECLARED_RATE or key.startswith(ALLOCATION)
    return "decimal" if is_share else "count" if key.startswith("new_policies.") else "amount"


def line_label(line: str) -> str:
    return "Equity, debt and RfB" if line == "company" else str(line)


def size_of(plan: xr.Dataset) -> float:
    return float(abs(plan["solvency_balance_sheet"].sel(solvency_item="total_assets")).max())


def _statement(title: str, table: xr.DataArray, totals: Collection[str]) -> Statement:
    table, items = table.dropna(YEAR, how="all"), []
    for name, values in zip(table[table.dims[0]].values.tolist(), table.values, strict=True):
        if table.name == "markets":
            items.append(Item(key_label(name), "decimal", values.tolist()))
        elif np.nan_to_num(values).any() or name in (*totals, *_ALWAYS_SHOWN):
            items.append(Item(_label(name), _unit(name), values.tolist(), name in totals))
    return Statement(title, table[YEAR].values.tolist(), items)


def _label(name: str) -> str:
    return _LABELS.get(name) or (METRICS[name].label if name in METRICS else class_label(name))


def _unit(name: str) -> str:
    return "ratio" if name == RATIO_ERROR else unit_of(name) if name in METRICS else "amount"
