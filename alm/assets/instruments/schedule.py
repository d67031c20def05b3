"""Agreed payments on the yearly grid, and their value.

A payment within a year is split between its two ends, as in ``bonds.grid``. Floating interest is
the one-year rate, paid at the year's end for the part of the year in which it runs. A floating leg
with its principal is therefore worth par at its next reset, whatever its dates.
"""

import datetime
from typing import Any, NamedTuple, Self

import numpy as np

from alm.arrays import Array, Integers
from alm.assets.bonds.grid import months_earlier
from alm.assets.payment_dates import DatedPayments
from alm.inputs.dates import years_between
from alm.inputs.months import MOST_YEARS


class Periods(NamedTuple):
    """Interest periods of many rows, each row's in order. Times are years from a date."""

    row: Integers
    begin: Array
    end: Array
    accrual: Array
    """The share of a year's interest that the period earns."""

    @classmethod
    def counted_back(
        cls, date: datetime.date, maturity: Any, frequency: Integers, start: Array | None = None
    ) -> Self:
        """From each maturity, those that end after ``date`` and after the time ``start``."""
        frequency = np.maximum(frequency, 1)
        counts = np.ceil(years_between(date, maturity) * frequency).astype(np.int64) + 1
        row = np.arange(len(counts)).repeat(counts)
        before, months = counts.cumsum()[row] - 1 - np.arange(len(row)), 12 // frequency[row]
        end, full_begin = (
            years_between(date, months_earlier(maturity[row], (before + more) * months))
            for more in (0, 1)
        )
        begin = full_begin if start is None else np.maximum(full_begin, start[row])
        accrual = (end - begin) / (end - full_begin) / frequency[row]
        due = (end > 0) & (accrual > 0)
        return cls(row[due], begin[due], end[due], accrual[due])

    @classmethod
    def at(cls, times: Array) -> Self:
        """One payment for each row."""
        return cls(np.arange(len(times)), times, times, np.zeros(len(times)))

    @property
    def last(self) -> Array:
        """1 for each row's last period, and else 0."""
        return np.append(self.row[1:] != self.row[:-1], True).astype(np.float64)

    @property
    def number(self) -> Integers:
        """Of each period within its row, from 0."""
        return np.arange(len(self.row)) - np.searchsorted(self.row, self.row)


class Payments(NamedTuple):
    """Per unit, for each period."""

    periods: Periods
    interest: Array
    principal: Array
    floating: Array
    """The amount that also earns the floating rate."""

    def dated(self, elapsed: float = 0.0) -> DatedPayments:
        """As seen so many years after time 0."""
        row, begin, end, _ = self.periods
        amounts = self.interest, self.principal, self.floating
        return DatedPayments(row, begin - elapsed, end - elapsed, *amounts).between(0, MOST_YEARS)

    def until(self, time: float, floating_rate: float, rows: int) -> Array:
        """What each row pays from time 0 up to this one."""
        row, begin, end, _ = self.periods
        run = np.maximum(np.minimum(end, time) - np.maximum(begin, 0.0), 0.0)
        paid = (self.interest + self.principal) * (end <= time)
        return np.bincount(row, paid + floating_rate * self.floating * run, rows).astype(np.float64)


class Schedule(NamedTuple):
    """Per unit. Arrays are (row, year), with a last year in which nothing is left."""

    interest: Array
    principal: Array
    early: Array
    """The part of both that counts as received at the year's start."""
    floating: Array
    """The amount that earns the year's one-year rate."""
    locked: Array
    """The part of that whose rate was fixed at the last year end, so that no shock moves it."""
    accrued: Array
    """Fixed interest accrued as the year starts."""

    @classmethod
    def of(cls, rows: int, *legs: Payments, elapsed: float = 0.0) -> Self:
        """As seen so many years after the payments' time 0."""
        years = max(int(np.ceil(max(leg.periods.end.max() for leg in legs) - elapsed)), 0)
        grid = cls(*np.zeros((len(cls._fields), rows, years + 1)))
        for leg in legs:
            due = leg.periods.end > elapsed
            row, interest, principal = leg.periods.row[due], leg.interest[due], leg.principal[due]
            begin, end = leg.periods.begin[due] - elapsed, leg.periods.end[due] - elapsed
            year, floating = np.ceil(end).astype(np.int64) - 1, leg.floating[due]
            np.add.at(grid.interest, (row, year), interest)
            np.add.at(grid.principal, (row, year), principal)
            np.add.at(grid.early, (row, year), (interest + principal) * (year + 1 - end))
            before = np.maximum(year - begin, 0.0)  # The part of a period in the year before.
            np.add.at(grid.accrued, (row, year), interest * before / np.maximum(end - begin, 1e-9))
            within = floating * (end - np.maximum(begin, year))
            np.add.at(grid.floating, (row, year), within)
            np.add.at(grid.locked, (row, year), within * (begin <= year))
            np.add.at(grid.floating, (row, year - 1), floating * before * (year > 0))
        return grid

    @property
    def years(self) -> int:
        return int(self.interest.shape[1]) - 1

    def rows(self, chosen: Integers) -> "Schedule":
        return Schedule(*(column[chosen] for column in self))

    def after(self, years: Integers) -> "Schedule":
        """Without each row's first years."""
        later = np.arange(self.years + 1) >= years[:, None]
        return Schedule(*(column * later for column in self))

    def flows(self, age: int, own_spread: Array | None = None) -> "Flows":
        """What is still due, less a continuous spread by row."""
        year = min(age, self.years)
        interest, principal, early, floating, locked, _ = (column[:, year:] for column in self)
        late = interest + principal - early
        if own_spread is not None and own_spread.any():
            own = np.exp(-own_spread[:, None] * np.arange(1, early.shape[1] + 1))
            early, late, floating, locked = (a * own for a in (early, late, floating, locked))
        fixed = early.copy()
        fixed[:, 1:] += late[:, :-1]
        return Flows(fixed, floating[:, :-1], locked[:, 0])

    def income(self, age: int, rate: Array, fixing: Array) -> Array:
        """Of one year (row, path), given its one-year rate and that of the last year end."""
        interest, _, early, floating, locked, _ = (c[:, min(age, self.years)] for c in self)
        weights = np.column_stack([interest, early + floating - locked, locked])
        income: Array = weights @ np.array([np.ones_like(rate), rate, fixing])
        return income


class Flows(NamedTuple):
    """A schedule from one date on."""

    fixed: Array
    """(row, date), from now."""
    floating: Array
    """(row, year)"""
    locked: Array
    """By row, in the coming year."""

    def rows(self, chosen: Integers) -> "Flows":
        return Flows(*(column[chosen] for column in self))

    def value(self, discount: Array, risk_free: Array, fixing: Array) -> Array:
        """(row, path), from discount factors (date, path) with the spread and without."""
        dates = self.fixed.shape[1]
        value: Array = self.fixed @ discount[:dates]
        if self.floating.any():
            forwards = risk_free[: dates - 1] / risk_free[1:dates] - 1
            value += self.floating @ (forwards * discount[1:dates])
            value += np.multiply.outer(self.locked, (fixing - forwards[0]) * discount[1])
        return value


def discount_at(times: Array, discount: Array) -> Array:
    """(row, path): discount factors (date, path) at a time for each row, as the grid has them."""
    year = np.maximum(np.ceil(times).astype(np.int64), 1)
    early = (year - times)[:, None]
    factors: Array = early * discount[year - 1] + (1 - early) * discount[year]
    return factors
