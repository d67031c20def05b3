"""The guaranteed benefits on inner paths: the same policies and lapses, but no future bonuses."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from alm.arrays import Array, ByPath, copy_of
from alm.company.state import Company
from alm.liabilities.book import Book, SteppedAtOnce, YearFlows
from alm.liabilities.run_off.totals import NO_BONUS, Basis, RunOff
from alm.market.state import Market

# Guaranteed flows are kept by kind. The last is the unit-linked lines again, without guarantees.
_KINDS = _OTHERS, _LINKED, _ACCOUNTS_ONLY = range(3)


@dataclass
class ExpectedGuarantees(ByPath):
    value: Array
    """(kind, path)"""
    flows: Array
    """(date, kind, path)"""

    @classmethod
    def of(cls, company: Company, curve: Array) -> "ExpectedGuarantees":
        basis = _guaranteed_basis(company, curve)
        totals = [RunOff.blank(company.longest_term, 0, len(company.cash)) for _ in _KINDS]
        for _, kind, book in _by_kind(company):
            book.add_run_off(totals[kind], company.market, basis, [])
        values = np.array([total.best_estimate for total in totals])
        return cls(values, np.stack([total.cash_flows for total in totals], axis=1))


class GuaranteedFlows:
    """Copies of a company's books, which follow it through its run-off.

    The value of their expected flows is known, so only the departures from those are simulated.
    """

    def __init__(self, company: Company, expected: ExpectedGuarantees) -> None:
        self._copies = [(line, kind, copy_of(book)) for line, kind, book in _by_kind(company)]
        self._at_once = {
            line
            for line, book in company.books.items()
            if not book.own_assets and isinstance(book, SteppedAtOnce)
        }
        self._bonus_rate, self._year = company.accounting.declared_rate, 0
        self._value, self._expected = expected.value.copy(), expected.flows

    def add_year(self, company: Company, market: Market) -> None:
        """Call this before the company steps to ``market``."""
        at_start, at_end = self._flows(company, market)
        self._value += company.market.deflator * (at_start - self._expected[self._year])
        self._value += market.deflator * at_end
        self._bonus_rate, self._year = np.full_like(self._bonus_rate, NO_BONUS), self._year + 1

    def values(self, company: Company) -> tuple[Array, Array, Array]:
        """At the end: of all lines, of the unit-linked ones, and of their guarantees alone."""
        last = -self._expected[self._year]
        if self._year < len(self._expected) - 1:  # It also holds the next year's first payments.
            last += self._flows(company, company.market)[0]
        others, linked, accounts_only = self._value + company.market.deflator * last
        return others + linked, linked, linked - accounts_only

    def _flows(self, company: Company, market: Market) -> Array:
        """Take the copies through a year: what each kind gets at its start and at its end."""
        flows = np.zeros((2, len(_KINDS), len(self._bonus_rate)))
        self._copies = [copy for copy in self._copies if copy[0] in company.books]
        for line, kind, book in self._copies:
            book.follow(company.books[line])
            if line in self._at_once:
                year = cast(SteppedAtOnce, book).whole_year(self._bonus_rate)
            else:
                year = event_by_event(book, self._bonus_rate, company.market, market)
            flows[0, kind] += year.at_start + company.investment_expense_rate * year.balances
            flows[1, kind] += year.at_end
        return flows


def event_by_event(book: Book, bonus_rate: Array, old: Market, new: Market) -> YearFlows:
    """Take a closed book through the year between two markets."""
    surrenders = book.surrender().paid
    premiums, expenses, annuities = book.collect_premiums().payments
    if own := book.own_assets:
        own.roll(old, new)
    balances = book.credit(bonus_rate).balances
    return YearFlows(
        surrenders + expenses + annuities - premiums, balances, book.pay_benefits().paid
    )


def share_beyond(company: Company, curve: Array, years: int) -> float:
    """The part of the first path's guaranteed outgo, by value, that falls after so many years."""
    flows = ExpectedGuarantees.of(company, curve).flows[..., 0]
    outgo = np.maximum(flows[:, _OTHERS] + flows[:, _LINKED], 0.0)
    values = outgo * _guaranteed_basis(company, curve).discount[: len(outgo), 0]
    return float(values[years + 1 :].sum() / max(values.sum(), 1e-300))


def _by_kind(company: Company) -> Iterator[tuple[str, int, Book]]:
    for line, book in company.books.items():
        if own := book.own_assets:
            yield line, _LINKED, book
            yield line, _ACCOUNTS_ONLY, own.without_guarantees() or book
        else:
            yield line, _OTHERS, book


def _guaranteed_basis(company: Company, curve: Array) -> Basis:
    """A closed company pays only the premiums that count."""
    return company.guaranteed_basis(curve[: company.longest_term], future_premiums=True)
