"""Everything that a company carries from one year to the next."""

from dataclasses import dataclass

from alm.arrays import Array, ByPath, Flags
from alm.assets.portfolio import Portfolio
from alm.liabilities.book import Book
from alm.market.state import Market


@dataclass
class Company(ByPath):
    """The state at a year end, on every path of a block. Arrays are by path unless noted."""

    market: Market
    portfolio: Portfolio
    cash: Array
    books: dict[str, Book]
    reserve: Array
    """The book reserve at the last closing, with the interest reserve."""
    interest_reserve: Array
    yield_history: Array
    """The 10-year yields (year, path) behind the reference rate, oldest first."""
    bonus_history: Array
    """Recent bonus rates (year, path), oldest first."""
    failed: Flags
    """Whether the assets have ever run out."""

    @property
    def reference_rate(self) -> Array:
        mean: Array = self.yield_history.sum(axis=0) / len(self.yield_history)
        return mean

    @property
    def assets_market(self) -> Array:
        return self.portfolio.market_value + self.cash

    @property
    def assets_book(self) -> Array:
        return self.portfolio.book_value + self.cash
