"""The real dates of what holdings pay. The year step needs none of them, but a cash plan does."""

from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from alm.arrays import Array, Integers


class DatedPayments(NamedTuple):
    """Per unit, with an entry for each payment. Times are years from the valuation date."""

    row: Integers
    begin: Array
    """Of the period for which it pays interest."""
    time: Array
    interest: Array
    principal: Array
    floating: Array
    """The amount that also earns the one-year rate over that period."""

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def between(self, start: float, end: float) -> "DatedPayments":
        """After ``start``, and up to ``end``."""
        due = (self.time > start) & (self.time <= end)
        return DatedPayments._make(column[due] for column in self)

    def moved(self, rows: Integers, shares: Array | None = None) -> "DatedPayments":
        """Given each row's new place, and its share of a unit there."""
        share = 1.0 if shares is None else shares[self.row]
        amounts = (share * column for column in (self.interest, self.principal, self.floating))
        return DatedPayments(rows[self.row], self.begin, self.time, *amounts)


class Due(NamedTuple):
    """What holdings have agreed to pay, by the rows that they still hold."""

    payments: DatedPayments | None
    units: Array
    """(row, path): by which each row's payments are multiplied."""
    settlement: Array | None = None
    """By row: when it pays what is not agreed in advance, as an option does. By default the rest
    of a year's income comes at its end."""


@runtime_checkable
class Dated(Protocol):
    """Optional, for holdings and for instruments. Without it, payments have no dates."""

    def due(self) -> Due | None:
        """As a year starts. Instruments give it for one unit."""
