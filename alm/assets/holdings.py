"""What every kind of holding offers to the portfolio, and what it reports back."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from alm.arrays import Array, Integers
from alm.market.state import Market


class Earnings(NamedTuple):
    """What holdings brought in over a year, by path. Each is summed over positions on its own."""

    income: Array
    redemptions: Array
    market_gains: Array
    write_ups: Array
    """Less write-downs."""


@dataclass(frozen=True)
class BondExposure:
    """Bonds as spread risk sees them."""

    ratings: Integers
    """Each bond's place in the list of ratings."""
    market_value: Array
    """(bond, path)"""
    duration: Array
    """Modified (bond, path)."""


class Holdings(Protocol):
    """Positions in segments, which are traded pro rata."""

    market_value: Array
    """(segment, path)"""
    book_value: Array
    """(segment, path)"""

    def trade(self, kept: Array, bought: Array) -> None:
        """Keep a share of each segment (segment, path), then buy for the given amounts."""

    def roll(self, old: Market, new: Market) -> Earnings:
        """Hold for a year: collect income and redemptions, and revalue."""

    def scale(self, factor: float) -> None:
        """Multiply every amount."""
