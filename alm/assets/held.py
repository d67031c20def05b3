"""All tables of holdings, wherever they come from, sorted by kind and by who holds them."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.arrays import Flags
from alm.assets.bonds.maturities import still_running, with_maturities
from alm.assets.instrument_tables import DERIVATIVES, INVESTMENT_FUNDS, LOANS
from alm.assets.lists.sorting import joined, sorted_list
from alm.assets.lists.tpt import fund_positions
from alm.assets.settings import AssetSettings
from alm.assets.tables import BONDS
from alm.inputs.dates import dates_after, years_between
from alm.inputs.errors import InputError, suggest
from alm.inputs.tables import Layout, Table

_HOPELESS_YIELD = 1.55
"""As a factor. Debt of the lowest rating that yields more is priced for its recovery."""


@dataclass(frozen=True)
class Held:
    """The tables of holdings on the date that they describe. Every bond has a maturity."""

    date: datetime.date
    tables: tuple[Table, ...]
    funds: Table | None

    @classmethod
    def of(cls, assets: AssetSettings, date: datetime.date) -> "Held":
        given = assets.bonds, assets.equity, assets.property, assets.loans, assets.derivatives
        tables = list(filter(None, (*given, assets.investment_funds, assets.other)))
        if assets.asset_list:
            rows = joined(assets.asset_list, (assets.asset_list_terms or {}).values())
            tables += sorted_list(rows, date)
        funds = _one_table([table for table in tables if table.layout is INVESTMENT_FUNDS])
        values = dict(zip(funds["id"], funds["market_value"], strict=True)) if funds else {}
        for fund, tpt in (assets.tpt or {}).items():
            if fund not in values:
                raise InputError(f"assets.tpt.{fund}: no such fund; {suggest(fund, values)}")
            tables += fund_positions(tpt, fund, values[fund], date)
        tables = [_with_known_funds(table, list(values)) for table in tables]
        return cls(date, tuple(_dated(t, date, assets.recovery_years) for t in tables), funds)

    def directly(self, *layouts: Layout) -> Iterator[Table]:
        return self._rows(layouts, in_funds=False)

    def in_funds(self, *layouts: Layout) -> Iterator[Table]:
        return self._rows(layouts, in_funds=True)

    def plain_bonds(self) -> Iterator[Table]:
        """The bonds outside funds that have a fixed coupon and a fixed term."""
        return filter(None, (table.where(~self._special(table)) for table in self.directly(BONDS)))

    def special_bonds(self) -> Iterator[Table]:
        return filter(None, (table.where(self._special(table)) for table in self.directly(BONDS)))

    def running(self, tables: Iterator[Table]) -> Iterator[Table]:
        return filter(None, (still_running(table, self.date) for table in tables))

    def foreign_currencies(self, own: str) -> tuple[str, ...]:
        held = (t for t in self.tables if t.layout is not DERIVATIVES)
        found = dict.fromkeys(code for table in held for code in table.get("currency", "").tolist())
        return tuple(code for code in found if code not in ("", own.upper()))

    def _rows(self, layouts: tuple[Layout, ...], *, in_funds: bool) -> Iterator[Table]:
        tables = (table for table in self.tables if table.layout in layouts)
        return filter(None, (t.where((t.get("fund", "") != "") == in_funds) for t in tables))

    def _special(self, bonds: Table) -> Flags:
        terms = ~np.isnan(bonds.get("margin", bonds.get("index_ratio", np.nan)))
        terms |= ~np.isnat(bonds.get("call_date", np.datetime64("NaT", "D")))
        running = bonds["maturity"] != np.datetime64(self.date)
        special: Flags = (terms | bonds.get("defaulted", False)) & running
        return special


def _one_table(tables: list[Table]) -> Table | None:
    """Funds may stand both in their own table and in a list."""
    if len(tables) < 2:
        return next(iter(tables), None)
    frame = pd.concat([table.frame for table in tables])
    frame.index = pd.Index([f"{row} of {t.name}" for t in tables for row in t.row_labels])
    return INVESTMENT_FUNDS.table_of(frame, "the investment funds")


def _with_known_funds(table: Table, funds: list[str]) -> Table:
    """Check the column ``fund``. If no funds are held, it is taken to mean something else."""
    unknown = ~np.isin(table.get("fund", ""), ["", *funds])
    if not unknown.any():
        return table
    if funds:
        first = table["fund"][unknown][0]
        problem = f"but assets.investment_funds has no such id; {suggest(first, funds)}"
        raise InputError(*table.code_faults(unknown, "fund", problem))
    problem = "but there are no assets.investment_funds, so it is held directly; give that table, "
    table.doubt(unknown, "fund", problem + "or list the column under ignore")
    return table.changed(table.frame.drop(columns="fund"))


def _dated(table: Table, date: datetime.date, recovery_years: float) -> Table:
    """Debt that has defaulted ends with its recovery, whatever was agreed."""
    if table.layout not in (BONDS, LOANS):
        return table
    table = with_maturities(table, date)
    left = _HOPELESS_YIELD ** -np.maximum(years_between(date, table["maturity"]), 0.0)
    least = table["nominal"] * (left + table["coupon"] * (1 - left) / (_HOPELESS_YIELD - 1))
    hopeless = (table["rating"] == "CCC") & (table["market_value"] < least) & (left < 1)
    defaulted = table.get("defaulted", hopeless)
    problem = "so low that it is taken to have defaulted; say so, or not, in a column defaulted"
    table.doubt(defaulted & ~table.get("defaulted", False), "market_value", problem)
    if not defaulted.any():
        return table
    ends = np.where(defaulted, dates_after(date, np.array([recovery_years])), table["maturity"])
    return table.changed(table.frame.assign(maturity=ends, defaulted=defaulted))
