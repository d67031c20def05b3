"""The expected guaranteed flows of any book, as the table that the product ``cash_flows`` reads."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from alm.arrays import Array, copy_of, ratio
from alm.liabilities.book import Book
from alm.liabilities.classes.expectation import (
    Accounts,
    accounts_under,
    ending_share,
    expected_flows,
    expected_rates,
)
from alm.liabilities.products.cash_flows.book import FlowBook
from alm.liabilities.products.cash_flows.table import FLOWS
from alm.liabilities.products.unit_linked.book import LinkedBook
from alm.liabilities.run_off.totals import Basis, RunOff
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import Contracts
from alm.liabilities.schedules.options import next_year, with_shocked_options
from alm.liabilities.shocks import EVERY, Shock, shocked_lapse
from alm.market.state import Market

COLUMNS = [column.name for column in FLOWS.columns if column.name != "date"]
_OF_DEATHS = ("mortality", "longevity", "catastrophe")
_ROUNDING = 1e-12


def flow_table(
    book: Book, market: Market, basis: Basis, shocks: Mapping[str, Shock], *, new: bool
) -> pd.DataFrame:
    """With the flows under each shock that surrender values and expenses cannot stand for."""
    book = book.closed(future_premiums=basis.future_premiums)
    if isinstance(book, LinkedBook):
        return _linked(book, market, basis, new=new)
    if not isinstance(book, ScheduledBook):
        return _net(book, market, basis)
    if not len(book.count):
        return pd.DataFrame(columns=COLUMNS[1:])
    rates = _lapse_rates(book, market, basis, new=new)
    # On the path at hand, new policies may have other numbers and guarantees than their table.
    contracts = replace(
        book.in_force.contracts, count=book.count[:, 0], guarantee=book.guarantee[:, 0]
    )
    book.in_force = replace(book.in_force, contracts=contracts)
    declared = basis.bonus_rates[0, 0] if book.shares_profits else -np.inf
    bonuses = np.zeros(rates.shape)
    bonuses[:, 0] = np.maximum(declared - contracts.guarantee, 0.0)

    def rows(shocked: Contracts, shock: str, lapse_rates: Array = rates) -> pd.DataFrame:
        return _rows(shocked, lapse_rates, accounts_under(shocked, bonuses)).assign(shock=shock)

    parts = [rows(contracts, "")]
    if isinstance(book, FlowBook):
        assert book.flows is not None
        for name in book.flows.shocked:
            parts.append(rows(book.flows.applied(book.in_force, {name: 1.0}), name))
    else:
        for name in _OF_DEATHS:
            copy = book.shocked(shocks[name]._replace(hits=EVERY), market)
            parts.append(rows(copy.in_force.contracts, name))
        if contracts.schedule["cash_rate"].any() or contracts.schedule["stop_rate"].any():
            for name in ("lapse_up", "lapse_down"):
                moved = with_shocked_options(contracts, shocks[name], slice(None), 0)
                parts.append(rows(moved, name, shocked_lapse(shocks[name], rates, 1.0)))
        # One unchanged class says that the line has no such risk.
        parts.append(parts[0][: contracts.end_year[0] + 1].assign(shock="disability"))
    return pd.concat(parts)


def _lapse_rates(book: ScheduledBook, market: Market, basis: Basis, *, new: bool) -> Array:
    """Policies are sold after the year's lapses, so new ones have none in their first year."""
    rates = expected_rates(book, market, basis).clip(0, 1)
    rates[:, 0] *= not new
    return rates


def _rows(contracts: Contracts, rates: Array, accounts: Accounts) -> pd.DataFrame:
    flows = expected_flows(contracts, rates, accounts)
    schedule, q = contracts.schedule, contracts.schedule["mortality"]
    classes, years = flows.policies.shape
    # An account leaves with the year's interest, and a tariff reserve without it.
    leaving = flows.stayers * (schedule["interest_base"] + accounts.credited)
    ending = ending_share(schedule.__getitem__) * ratio(leaving, flows.interest_base, 1.0)
    above_floor = (accounts.credited >= schedule["death_floor"]) | (schedule["death_floor"] == 0)
    payout = q * above_floor + (1 - q) * schedule["survival_share"]
    carried = (1 - q) * schedule["staying"] * schedule["account_kept"]
    # A class that is shocked may come out with a small negative benefit. That is income on the
    # same date, which is the start of the next year.
    income = -np.minimum(flows.benefits + np.minimum(flows.premiums, flows.advance), 0.0)
    of_the_year = {
        "premiums": flows.premiums + np.pad(income[:, :-1], ((0, 0), (1, 0))),
        "surrenders": flows.surrenders,
        "expenses": flows.expenses,
        "commission": flows.commission,
        "benefits": flows.advance + flows.benefits + income,
        "interest_base": np.maximum(flows.interest_base, 0.0),
        "benefits_in_advance": flows.advance,
        "risk_result": flows.risk_result,
        "lapse_rate": flows.lapse_rate,
        "surrenderable": flows.surrenderable,
        "ending_share": ending.clip(0, 2),
        "bonus_payout": payout.clip(0, 1),
        "bonus_charge": (1 - payout - carried).clip(0, 1),
        "tariff_persistency": schedule["tariff_staying"],
    }
    at_its_end = {name: getattr(flows, name) for name in ("reserve", "surrender_value", "policies")}
    none, year = np.zeros((classes, 1)), np.arange(years + 1)
    columns = {name: np.hstack([none, values]) for name, values in of_the_year.items()}
    columns |= {name: np.hstack([values, none]) for name, values in at_its_end.items()}
    for values in columns.values():
        values[np.abs(values) < _ROUNDING * np.abs(values).max(initial=_ROUNDING)] = 0.0
    names = contracts.columns.get("class", np.arange(1, classes + 1).astype(str))
    columns |= {
        "class": names[:, None],
        "year": year,
        "guarantee": contracts.guarantee[:, None],
        "duration": year - contracts.issue_year[:, None],
    }
    kept = year <= contracts.end_year[:, None]
    table = pd.DataFrame(
        {name: np.broadcast_to(v, kept.shape)[kept] for name, v in columns.items()}
    )
    return table.assign(duration=table["duration"].where(table["year"] == 0).astype("Int64"))


def _linked(book: LinkedBook, market: Market, basis: Basis, *, new: bool) -> pd.DataFrame:
    """One class, whose fund earns the forward rates. The benefits hold the options' time value."""
    rates, years = _lapse_rates(book, market, basis, new=new), max(book.longest_term, 1)
    net, book = _net_outgo(book, market, basis), copy_of(book)
    discount, rows = basis.discount[:, 0], [_stocks(book)]
    for year in range(years):
        book.lapse_rates = rates[book.in_force.contract, year, None] + 0 * book.count
        book.reentering = 0 * book.count
        surrenders, (premiums, expenses, _) = (
            book.surrender().paid,
            book.collect_premiums().payments,
        )
        book.account *= discount[year] / discount[year + 1]
        flows = {"premiums": premiums[0], "surrenders": surrenders[0], "expenses": expenses[0]}
        rows.append(flows | {"benefits": book.pay_benefits().paid[0]} | _stocks(book))
    table = pd.DataFrame(rows).fillna(0.0)
    if not new:  # The run-off would let new policies lapse before their first premium.
        at_start = (table["surrenders"] + table["expenses"] - table["premiums"]).to_numpy()
        benefits = net[: years + 1] - next_year(at_start[None])[0]
        benefits[1] += benefits[0] / discount[1]
        table["benefits"] = [0.0, *np.maximum(benefits[1:], 0.0)]
    return _as_one_class(table)


def _as_one_class(years: pd.DataFrame) -> pd.DataFrame:
    years["class"] = "1"
    return years.assign(shock="", year=years.index, guarantee=0.0)


def _stocks(book: Book) -> dict[str, float]:
    totals = book.totals()
    return {
        "reserve": totals.balances[0],
        "policies": totals.policies[0],
        "surrender_value": book.coming_year(0.0).surrender_values[0],
    }


def _net(book: Book, market: Market, basis: Basis) -> pd.DataFrame:
    """All that a book of its own kind tells: its reserve today, and its net flow at each date."""
    net = _net_outgo(book, market, basis)[: max(book.longest_term, 1) + 1]
    outgo, income = np.maximum(net, 0.0), np.maximum(-net, 0.0)
    table = pd.DataFrame(index=range(len(net) + 1)).assign(
        premiums=[0.0, *income],
        benefits=[0.0, *outgo],
        benefits_in_advance=[0.0, *outgo],
        reserve=[book.totals().balances[0], *0 * net],
    )
    return _as_one_class(table)


def _net_outgo(book: Book, market: Market, basis: Basis) -> Array:
    """A book's expected outgo less premiums by date, on the first path."""
    dates, paths = basis.discount.shape
    total = RunOff.blank(dates - 1, 0, paths)
    book.add_run_off(total, market, basis, ())
    return total.cash_flows[:, 0]
