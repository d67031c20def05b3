"""What a period does to a line that is given as cash flows.

Its years are whole, so the period's share of each class completes a year. Flows are linear in the
policies: the new table is the old one and the one of a year later, mixed by that share.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from alm.analysis.rolling.holdings import restated
from alm.analysis.rolling.policies import Stepping
from alm.arrays import Array, copy_of, ratio
from alm.inputs.tables import Table
from alm.liabilities.products.cash_flows.book import FlowBook
from alm.liabilities.products.cash_flows.line import CashFlows
from alm.liabilities.products.cash_flows.reading import last_reserves, mean_guarantee
from alm.liabilities.products.cash_flows.table import BASE, FLOWS, Grid, grids
from alm.liabilities.schedules.options import next_year

_SIGNED = ("benefits_in_advance", "risk_result")
FLOW_COLUMNS = ("premiums", "surrenders", "expenses", "commission", "benefits", *_SIGNED)
STOCKS = ("reserve", "surrender_value", "policies")
_AMOUNTS = (*FLOW_COLUMNS, *STOCKS, "interest_base")

Columns = dict[str, Array]
"""(class, year from 0)"""


def aged_flows(name: str, line: CashFlows, book: FlowBook, stepping: Stepping) -> Table | None:
    """The line's table at the period's end, with its sales. None if no class is left."""
    share, date = stepping.period.years, stepping.period.start
    book, tables = copy_of(book), [(line.cash_flows, "", 1 - share)]
    if stepping.sells and (sales := line.new_business) and sales.years != 0:
        tables.append((sales.cash_flows, f", sold {stepping.period.end}", 0.0))
    else:
        book.plan = None
    book.count *= share
    contracts = replace(book.in_force.contracts, count=share * book.in_force.contracts.count)
    book.in_force = replace(book.in_force, contracts=contracts)
    stepping.step(name, book, None)

    credited, declared = np.zeros((2, len(contracts.count)))
    credited[book.in_force.contract] = (book.count * book.account)[:, 0]
    if line.profit_sharing and line.declared_bonus_included:
        book.renew_lapse_rates(stepping.period.opening)
        balances, guarantees = (values[:, 0] for values in book.bonus_bases())
        excess = np.maximum(stepping.start.declared_rate - guarantees, 0.0)
        declared[book.in_force.contract] = balances * excess

    frames, first = [], 0
    for table, suffix, staying in tables:
        names, by_shock = grids(table, name, date)
        base, own = by_shock[BASE], slice(first, first := first + len(names))
        old = _paid_out(base)
        new = _mixed(old, staying, share)
        _add_bonuses(new, credited[own], declared[own], mean_guarantee(base))
        new["guarantee"] = mean_guarantee(base)[:, None] + 0 * new["reserve"]
        classes = np.array([each + suffix for each in names], dtype=object)
        for shock, grid in by_shock.items():
            columns = new if shock == BASE else _shocked(grid, old, new, staying, share)
            ends = (grid.rows >= 0).sum(axis=1) - 1 - (staying == 0)
            frames.append(_rows(classes, shock, columns, _last_years(columns, ends)))
    frame = _joined(frames)
    return restated(FLOWS, [frame], f"the rolled lines.{name}.cash_flows") if len(frame) else None


def _paid_out(grid: Grid) -> Columns:
    """With a reserve that is left in a class's last row among its benefits."""
    columns = {name: values.copy() for name, values in grid.columns.items()}
    columns["benefits"][:, 1:] += last_reserves(grid)
    columns["reserve"][:, 1:] -= last_reserves(grid)
    return columns


def _mixed(old: Columns, staying: float, ageing: float) -> Columns:
    new = {}
    for name, values in old.items():
        later = next_year(values)
        if name in _AMOUNTS:
            new[name] = staying * np.nan_to_num(values) + ageing * np.nan_to_num(later)
            if name not in (*FLOW_COLUMNS, "reserve", "policies"):  # A blank has a meaning there.
                new[name][np.isnan(values).all(axis=1)] = np.nan
        elif name == "duration":
            new[name] = values
        else:
            later[:, -1] = np.nan
            mean = (staying * values + ageing * later) / (staying + ageing)
            new[name] = np.where(np.isnan(mean), values, mean)
        if name not in (*STOCKS, "duration"):
            new[name][:, 0] = 0.0 if name in FLOW_COLUMNS else np.nan
    return new


def _add_bonuses(columns: Columns, credited: Array, declared: Array, guarantee: Array) -> None:
    """A table has no bonus accounts, so these earn the guarantee and leave with the reserve.

    ``credited`` is held at the new date, and ``declared`` is credited a year later.
    """
    reserve, benefits, balance = columns["reserve"], columns["benefits"], credited
    leaving = benefits + columns["surrenders"]
    paid_share = np.where(reserve > 0, ratio(leaving, leaving + reserve), 1.0)
    reserve[:, 0] = np.maximum(reserve[:, 0] + balance, 0.0)
    for year in range(1, reserve.shape[1]):
        balance = balance * (1 + guarantee) + declared * (year == 1)
        paid = balance * paid_share[:, year]
        benefits[:, year] = np.maximum(benefits[:, year] + paid, 0.0)
        reserve[:, year] = np.maximum(reserve[:, year] + (balance := balance - paid), 0.0)


def _shocked(grid: Grid, old: Columns, new: Columns, staying: float, ageing: float) -> Columns:
    """A shock starts afresh at the new date, so what it did in the year that has passed is still
    to come. That keeps its whole cost, which is prudent for a lasting one."""
    before = _paid_out(grid)
    shocked, unshocked = _mixed(before, staying, ageing), _mixed(old, staying, ageing)
    for name in (name for name in FLOW_COLUMNS if name in shocked):
        shocked[name] += new[name] - unshocked[name]
        shocked[name][:, 1] += ageing * (before[name] - old[name])[:, 1]
        if name not in _SIGNED:
            shocked[name] = np.maximum(shocked[name], 0.0)
    shocked["reserve"] *= ratio(new["reserve"], unshocked["reserve"], undefined=1.0)
    for name in (name for name in STOCKS if name in shocked):
        level = ratio(before[name][:, 0], old[name][:, 0], undefined=1.0)
        shocked[name][:, 0] = np.where(
            np.isnan(before[name][:, 0]), np.nan, level * new[name][:, 0]
        )
    return {name: np.where(grid.given[:, None], values, 0.0) for name, values in shocked.items()}


def _last_years(columns: Columns, ends: Array) -> Array:
    """0 for a class of which nothing is left."""
    flows = sum(np.abs(np.nan_to_num(columns[n])) for n in FLOW_COLUMNS if n in columns)
    return np.where(np.any(flows, axis=1), np.maximum(ends, 0), 0)


def _rows(classes: Array, shock: str, columns: Columns, ends: Array) -> pd.DataFrame:
    years = np.arange(columns["reserve"].shape[1])
    place, year = np.nonzero((years <= ends[:, None]) & (ends[:, None] > 0))
    keys = {"class": classes[place], "shock": "" if shock == BASE else shock, "year": year}
    return pd.DataFrame(keys | {name: values[place, year] for name, values in columns.items()})


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Policies are counted if the back book counts them. A class that does not is one policy."""
    frame = pd.concat(frames, ignore_index=True)
    if "policies" in frames[0]:
        frame["policies"] = frame["policies"].fillna(1.0)
    else:
        frame = frame.drop(columns="policies", errors="ignore")
    return frame if frame["shock"].any() else frame.drop(columns="shock")
