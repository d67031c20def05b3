"""Carrying out a year's planned figures, as far as they can be. Each notes its outcome."""

from collections import defaultdict

import numpy as np

from alm.arrays import Array, ratio
from alm.assets.holdings import CASH
from alm.company.ledger import Ledger
from alm.company.management.investing import NO_TARGET
from alm.company.plan.outcomes import ALLOCATION, DIVIDENDS, EXPENSES, LOCKED_EQUITY, Outcome
from alm.company.plan.settings import ALL_LINES
from alm.company.plan.targets import Targets
from alm.company.state import Company
from alm.liabilities.book import Sales
from alm.liabilities.schedules.volumes import Volume, expenses_due, sell


def planned_sales(company: Company, ledger: Ledger, line: str, volume: Volume) -> Sales:
    sales, sold, unplanned = sell(company.books[line], company.market, company.mean_yield, volume)
    obstacles = {"the line's new business offers nothing to scale up": unplanned == 0}
    ledger.outcomes[f"{volume.measure}.{line}"] = Outcome(volume.amount, sold, obstacles, unplanned)
    return sales


def extra_expenses(company: Company, ledger: Ledger, targets: Targets) -> dict[str, Array]:
    """By line: its budget less what its policies cost by the assumptions. Ask before they pay.

    Lines share a budget for all by those costs, and equally where there are none.
    """
    extra: dict[str, Array] = {}
    for key, budget in targets.expenses.items():
        lines = list(company.books) if key == ALL_LINES else [key]
        due = np.array([expenses_due(company.books[line]) for line in lines])
        shocks = np.array([[targets.expense_shocks.get(line, 1.0)] for line in lines])
        unshocked = ratio(due, shocks + 0 * due)
        shares = ratio(unshocked, unshocked.sum(axis=0) + 0 * due, undefined=1 / len(lines))
        spent = budget * shares * shocks
        extra |= dict(zip(lines, spent - due, strict=True))
        total = spent.sum(axis=0)
        ledger.outcomes[EXPENSES + key] = Outcome(total, total, unplanned=due.sum(axis=0))
    return extra


def note_allocation(company: Company, ledger: Ledger, targets: Targets, reallocation: str) -> None:
    """After the trades of a year that has weights of its own."""
    if targets.allocation is None or not targets.reallocates:
        return
    weights, values = targets.allocation.weights, company.portfolio.group_values()[0]
    total = values[weights != NO_TARGET].sum(axis=0) + company.cash
    planned, held = defaultdict[str, float](float), defaultdict[str, Array](lambda: 0 * total)
    groups = zip(company.portfolio.structure.group_kinds, weights, values, strict=True)
    for kind, weight, value in (*groups, (CASH, targets.allocation.cash_weight, company.cash)):
        if weight != NO_TARGET:
            planned[kind] += weight
            held[kind] = held[kind] + ratio(value, total)
    new_money = reallocation == "new_money"
    words = "new money is not enough" if new_money else "some holdings cannot be sold"
    for kind, weight in planned.items():
        obstacles = {words: np.ones(len(total), dtype=bool)}
        ledger.outcomes[ALLOCATION + kind] = Outcome(weight, held[kind], obstacles)


def planned_dividend(
    company: Company, ledger: Ledger, planned: float, own_funds: Array, scr: Array, paying_in: Array
) -> Array:
    """At most what the accounts may distribute (VAG §139(2)), what leaves the SCR covered
    (Art. 71(1) of the Delegated Regulation), and what cash and sales can raise."""
    retained = company.equity_book - company.locked_equity
    raisable = company.cash + company.portfolio.group_values()[1].sum(axis=0)
    limits = {
        "shareholders pay in capital": np.where(paying_in > 0, 0.0, np.inf),
        LOCKED_EQUITY: retained,
        "the safety requirement (Sicherungsbedarf) locks the profits": retained
        - company.accounting.locked_profits,
        "more would leave the SCR uncovered": own_funds - scr,
        "cash and saleable assets do not suffice": raisable,
    }
    paid: Array = np.clip(np.min(list(limits.values()), axis=0), 0.0, planned)
    obstacles = {words: limit <= paid for words, limit in limits.items()}
    ledger.outcomes[DIVIDENDS] = Outcome(planned, paid, obstacles)
    return paid
