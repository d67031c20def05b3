"""Everything that a company carries from one year to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from alm.arrays import Array, ByPath, Flags, Integers
from alm.assets.opening import CASH
from alm.assets.portfolio import Portfolio
from alm.company.accounting.bonus_value import FutureBonuses
from alm.company.ledger import Ledger
from alm.company.management.bonus import BonusPolicy
from alm.company.plan.targets import BusinessPlan
from alm.liabilities.book import Book, BookReserve, OwnAssets, Totals
from alm.liabilities.run_off.totals import NO_BONUS, Basis
from alm.market.curves.discounting import discount_factors
from alm.market.state import Market

FUND_UNITS = "fund units"
"""The class of the assets that lines hold at their policyholders' risk."""
GAINS_OF_NEXT_YEAR = "result booked next year"
"""Takes the gains of a reallocation at once out of the book values of the closed accounts."""


@dataclass
class Reserves(ByPath):
    """Policy reserves at the last closing, by path."""

    by_line: dict[str, Array]
    total: Array
    interest_reserve: Array
    """The part of the total for guarantees above the reference rate."""
    shared: Array
    """The part of the total, and next of the interest reserve, of lines that share in profits."""
    shared_interest_reserve: Array

    @classmethod
    def of(cls, company: "Company", by_line: Mapping[str, BookReserve]) -> "Reserves":
        every, shared = np.zeros((2, len(BookReserve._fields), len(company.cash)))
        for line, reserve in by_line.items():
            every += reserve
            if company.books[line].shares_profits:
                shared += reserve
        totals = {line: reserve.total for line, reserve in by_line.items()}
        return cls(totals, *every, *shared)


class Accounting(Protocol):
    """An accounting regime, as a ``ByPath`` dataclass that holds its own state."""

    @property
    def declared_rate(self) -> Array:
        """The bonus rate that is promised for the coming year, or ``NO_BONUS``."""

    @property
    def bonus_reserve(self) -> Array:
        """Surplus set aside for policyholders. It is a liability."""

    @property
    def uncommitted(self) -> Array:
        """The part of that which is not yet promised to anyone."""

    @property
    def locked_profits(self) -> Array:
        """Retained profits that may not be paid out."""

    def bonus_rate(self, ledger: Ledger) -> Array:
        """For the year that is ending, once its investment result is posted."""

    def move_reference_rate(self, company: "Company") -> None:
        """Take in the year's yields, as the closing begins."""

    def reserves(self, company: "Company") -> Reserves:
        """The book reserves that the policies now need."""

    def close(
        self, company: "Company", ledger: Ledger, policy: BonusPolicy, planned_rate: float | None
    ) -> None:
        """Share out the year's surplus, and declare the next bonus: by plan, or else by policy."""

    def attribute_gains(self, company: "Company") -> None:
        """Note what leaving policies get of hidden gains, once the assets have new values."""

    def metrics(self, company: "Company", ledger: Ledger) -> dict[str, Array]:
        """Those that only this regime has."""

    def future_bonuses(
        self, company: "Company", policy: BonusPolicy, gains_realised: float
    ) -> FutureBonuses:
        """For the fast method, which expects a share of hidden gains to be realised each year."""

    def final_bonuses(self, company: "Company") -> Array:
        """What policies would get beyond their reserves if the company were wound up."""


@dataclass
class Company(ByPath):
    """The state at a year end, on every path of a block. Arrays are by path unless noted."""

    market: Market
    portfolio: Portfolio
    cash: Array
    books: dict[str, Book]
    reserves: Reserves
    accounting: Accounting
    subordinated_debt: Array
    locked_equity: Array
    """The book equity that cannot be paid out."""
    tax_losses: Array
    investment_expense_rate: Array
    """Per year, of the market value of the investments."""
    open_result: Array
    """The statutory result since the last closing, yet to be shared and taxed. Only an instant
    stress has one."""
    yield_history: Array
    """Recent 10-year yields. This and the next two are (year, path), oldest first."""
    bonus_history: Array
    premium_history: Array
    """Of the general account."""
    accruals: dict[str, Array]
    """The premiums, expenses and benefits (3, path) that the ledger is ahead by, for each line
    that has anniversaries within the year."""
    failed: Flags
    """Whether the assets have ever run out."""
    path: Integers
    """The number of each path in its run."""
    reallocation: dict[str, Array] = field(default_factory=dict)
    """The ledger entries of trades that were made just after the opening accounts were closed.
    The holdings show them already, and the first year's ledger takes them over."""
    plan: BusinessPlan = field(default_factory=BusinessPlan)
    """Projections follow it. Valuations do not."""

    @property
    def unbooked_gains(self) -> Array | float:
        """Those that the reallocation has realised. They are not yet part of book equity."""
        return self.reallocation.get("realised_gains", 0.0)

    @property
    def mean_yield(self) -> Array:
        mean: Array = self.yield_history.sum(axis=0) / len(self.yield_history)
        return mean

    @property
    def longest_term(self) -> int:
        """The most years that a policy in force has still to run, and at least one."""
        return max((1, *(book.longest_term for book in self.books.values())))

    @property
    def sharing_books(self) -> list[Book]:
        return [book for book in self.books.values() if book.shares_profits]

    @property
    def own_assets(self) -> dict[str, OwnAssets]:
        """Of the lines that have any: those whose policyholders bear the investment risk."""
        return {line: own for line, book in self.books.items() if (own := book.own_assets)}

    @property
    def general_account(self) -> "Company":
        """A view without those lines and their assets. The reserves still hold them."""
        books = {line: book for line, book in self.books.items() if not book.own_assets}
        return self if len(books) == len(self.books) else replace(self, books=books)

    @property
    def linked_assets(self) -> Array | float:
        return sum((own.market_value for own in self.own_assets.values()), 0.0)

    @property
    def assets_market(self) -> Array:
        return self.portfolio.market_value + self.cash + self.linked_assets

    @property
    def assets_book(self) -> Array:
        return self.portfolio.book_value + self.cash + self.linked_assets - self.unbooked_gains

    @property
    def liabilities_book(self) -> Array:
        return self.reserves.total + self.accounting.bonus_reserve + self.subordinated_debt

    @property
    def equity_book(self) -> Array:
        return self.assets_book - self.liabilities_book

    def totals(self) -> Totals:
        """Of all lines."""
        return Totals(*np.sum([book.totals() for book in self.books.values()], axis=0))

    def guaranteed_basis(self, curve: Array, *, future_premiums: bool) -> Basis:
        """For guaranteed benefits on a curve (maturity, path): no bonus beyond the declared one."""
        declared = self.accounting.declared_rate
        bonus_rates = np.array([declared, np.full_like(declared, NO_BONUS)])
        return Basis(discount_factors(np.ascontiguousarray(curve)), bonus_rates, future_premiums)

    def assets_by_class(self, *, book: bool = False) -> dict[str, Array]:
        """Market or book values, with cash last."""
        others = {FUND_UNITS: self.linked_assets + 0 * self.cash} if self.own_assets else {}
        if self.reallocation:
            others[GAINS_OF_NEXT_YEAR] = 0 * self.cash - book * self.unbooked_gains
        return self.portfolio.by_class(book=book) | others | {CASH: self.cash}
