"""What the holdings pay, and what they are worth, in each month of a year.

The holdings price themselves. A month's value lies between two prices on that month's market:
that of the holdings as the year began, and that of the same holdings a year older, with all that
they pay in the year. What they have paid by then is taken off. This is exact at both year ends.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Flags, Integers, copy_of, ratio
from alm.assets.holdings import (
    CASH,
    DERIVATIVE,
    INVESTMENT_FUND,
    MARGIN,
    OTHER_ASSETS,
    OTHER_LIABILITIES,
    Holdings,
    Labels,
)
from alm.assets.payment_dates import Dated, Due
from alm.assets.pooling import add_to_groups
from alm.assets.portfolio import Portfolio, write_off
from alm.company.funding import SALE_CLASSES, UNSELLABLE, MarginReserve, PaymentDates, sale_classes
from alm.inputs.months import MONTHS, Months
from alm.market.jump import Jump
from alm.market.state import Market

EVENLY = np.full(MONTHS, 1 / MONTHS)
AT_YEAR_END = np.eye(MONTHS)[-1]
_SETTLED_YEARLY = (CASH, DERIVATIVE, MARGIN, OTHER_ASSETS, OTHER_LIABILITIES)


@dataclass(frozen=True)
class InvestmentYear:
    """Of the holdings as the year began. What the year step buys is not among them."""

    income: Array
    """This and the next two are (month, path), of the part that the year step has not sold."""
    redemptions: Array
    forward_purchases: Array
    margined: Array
    """(month, path): the value of the contracts on which margin is called."""
    value: Array
    """(date, class, path), from the year's start to its last month's end."""
    book: Array
    """This and the next two are (month, class, path)."""
    paid: Array
    """Income and principal, if nothing were sold."""
    received: Array
    """The part of that which the year step counts on."""
    delivered: Array
    """By path: the value at the year's end of bonds that were bought forward."""
    sellable_share: Array
    """By path: of all investments."""

    @classmethod
    def blank(cls, paths: int) -> "InvestmentYear":
        by_class = np.zeros((3, MONTHS, len(SALE_CLASSES), paths))
        value = np.zeros((MONTHS + 1, len(SALE_CLASSES), paths))
        return cls(*np.zeros((4, MONTHS, paths)), value, *by_class, *np.zeros((2, paths)))  # type: ignore[call-arg]


class _Calendar(NamedTuple):
    """The agreed payments (month, row) of one part, per unit."""

    interest: Array
    floating: Array
    principal: Array
    units: Array
    """(row, path)"""
    rest: Array
    """The shares (month, row) in which the rest of the income comes."""
    ends: Array
    """By row: after how many months it has paid all that has a date."""


def in_months(calendar_months: Sequence[int], months: Months) -> Array:
    """The shares of a year's amount, by month of the projection year."""
    counts = np.bincount(calendar_months, minlength=MONTHS + 1)[months.of_the_calendar]
    shares: Array = counts / counts.sum()
    return shares


def investment_year(
    portfolio: Portfolio,
    after_trades: Sequence[Array],
    old: Market,
    markets: Sequence[Market],
    months: Months,
    dates: PaymentDates,
) -> InvestmentYear:
    """``after_trades`` has each part's market values once the year step has traded.

    The portfolio is used up.
    """
    found, structure = InvestmentYear.blank(old.curve.shape[1]), portfolio.structure
    classes, held = sale_classes(structure.labels), np.zeros_like(found.delivered)
    for (part, rows), traded in zip(portfolio.held(), after_trades, strict=True):
        if not (part.market_value.any() or part.longest_term):
            continue
        labels, own = structure.labels[rows], classes[rows]
        kept = np.where(labels.tradable[:, None], ratio(traded, part.market_value, 1.0), 1.0)
        add_to_groups(found.value[0], part.market_value, own)
        invested = (own != UNSELLABLE) | ~np.isin(labels.held_as, _SETTLED_YEARLY)
        held += invested @ part.market_value
        undelivered = (labels.contract == "forward_purchase") & ~part.market_value.any(axis=1)
        if (loss := structure.handling.default_loss[rows]).any():
            write_off(part, loss)
        due = part.due() if isinstance(part, Dated) else None
        calendar = _calendar(due, labels, old, months, dates)
        year = _PartYear(part, calendar, old, markets[-1], dated=due is not None)
        found.delivered[:] += (undelivered & (own != UNSELLABLE)) @ year.closing_value
        sold_as = np.where(undelivered, UNSELLABLE, own)
        by_month = year.by_month(markets, margined=bool(labels.margined.any()))
        _add(found, by_month, np.minimum(kept, 1.0), sold_as, labels.margined)
    found.sellable_share[:] = ratio(found.value[0].sum(axis=0), held, 1.0).clip(0, 1)
    return found


def margin_at_risk(portfolio: Portfolio, market: Market, move: MarginReserve) -> Array:
    """By path: the largest call that the move can bring."""
    margined = portfolio.structure.labels.margined
    parts = [(part, margined[rows]) for part, rows in portfolio.held() if margined[rows].any()]
    largest = np.zeros(market.curve.shape[1])
    for shift, change in product((move.rates, -move.rates), (move.indices, -move.indices)):
        moved = replace(market, curve=market.curve + shift, indices=market.indices * (1 + change))
        call = np.zeros_like(largest)
        for part, chosen in parts:
            (after := copy_of(part)).jump(Jump(market, moved))
            call += chosen @ (part.market_value - after.market_value)
        largest = np.maximum(largest, call)
    return largest


class _Month(NamedTuple):
    """Each (row, path)."""

    income: Array
    principal: Array
    value: Array
    book: Array


class _PartYear:
    """One part, held for a year without any trade."""

    def __init__(
        self, part: Holdings, calendar: _Calendar, old: Market, new: Market, *, dated: bool
    ) -> None:
        self._part, self._older, self._calendar = part, copy_of(part), calendar
        self._old, self._new = old, new
        earnings = self._older.roll(old, new)
        self.closing_value = self._values(self._older)
        interest, floating, principal = (amounts.sum(axis=0)[:, None] for amounts in calendar[:3])
        agreed, self._income = calendar.units * principal, earnings.income.copy()
        self._other_income = self._income - calendar.units * (interest + floating * old.curve[0])
        self._other_principal = self._by_row(earnings.redemptions - agreed.sum(axis=0), agreed)
        self._repaid = AT_YEAR_END if dated else EVENLY  # Debtors call at a year end.
        self._pays = self._income + agreed + self._other_principal

    def by_month(self, markets: Sequence[Market], *, margined: bool) -> Iterator[_Month]:
        calendar, to_come, book = self._calendar, self._pays, self._part.book_value.copy()
        ends = np.where(self.closing_value.any(axis=1), MONTHS, calendar.ends)[:, None]
        older = self._rolled(copy_of(self._part), markets) if margined else self._repriced(markets)
        for month, (before, market) in enumerate(pairwise((self._old, *markets))):
            self._part.jump(Jump(before, market))
            interest, floating, agreed = (amounts[month, :, None] for amounts in calendar[:3])
            income = calendar.units * (interest + floating * self._old.curve[0])
            income += calendar.rest[month, :, None] * self._other_income
            principal = calendar.units * agreed + self._repaid[month] * self._other_principal
            to_come = to_come - income - principal
            book = np.where(principal > 0, np.maximum(book - principal, 0.0), book)
            aged = np.minimum((month + 1) / ends, 1.0)
            value = (1 - aged) * (self._part.market_value - self._pays)
            value += aged * next(older) * (ends == MONTHS)
            yield _Month(income, principal, value + to_come, book)

    def _repriced(self, markets: Sequence[Market]) -> Iterator[Array]:
        """The holdings of the year's end, on each month's market."""
        for before, market in pairwise((self._new, *markets)):
            self._older.jump(Jump(before, market))
            yield self._values(self._older)

    def _rolled(self, part: Holdings, markets: Sequence[Market]) -> Iterator[Array]:
        """The same, as if the year ended on that market. This takes longer, but no fixing and no
        exercise of the year's end shows in an earlier margin call."""
        for market in markets:
            income = (older := copy_of(part)).roll(self._old, market).income
            yield self._values(older) + income - self._income

    def _values(self, older: Holdings) -> Array:
        """With a row of zeros for each that has matured."""
        left = older.market_value
        return np.pad(left, ((len(self._part.market_value) - len(left), 0), (0, 0)))

    def _by_row(self, principal: Array, agreed: Array) -> Array:
        """Principal without a date comes from the rows that have lost value by growing older."""
        if np.abs(principal).max() <= 1e-12 * np.abs(self._part.market_value).sum(axis=0).max():
            return np.zeros_like(agreed)
        unaged = copy_of(self._part)
        unaged.jump(Jump(self._old, self._new))
        lost = np.maximum(unaged.market_value - self.closing_value - agreed, 1e-100)
        by_row: Array = principal * lost / lost.sum(axis=0)
        return by_row


def _calendar(
    due: Due | None, labels: Labels, old: Market, months: Months, dates: PaymentDates
) -> _Calendar:
    rows, year = len(labels.kind), old.year
    (interest, floating, principal), ends = np.zeros((3, MONTHS, rows)), np.zeros(rows)
    rest = np.tile((EVENLY if due is None else AT_YEAR_END)[:, None], rows)
    for chosen, shares in (
        (labels.kind == "equity", in_months(dates.equity_dividends, months)),
        (labels.of_kind(_SETTLED_YEARLY), AT_YEAR_END),
        (labels.held_as == INVESTMENT_FUND, in_months(dates.fund_distributions, months)),
    ):
        rest[:, chosen] = shares[:, None]

    def month_of(times: Array) -> Integers:
        return (months.at(times) - MONTHS * year).clip(0, MONTHS - 1)

    if due and due.payments:
        paid = due.payments.between(year, year + 1)
        place = month_of(paid.time), paid.row
        np.add.at(interest, place, paid.interest)
        # The year step has paid a floating period's interest up to the last year end.
        np.add.at(floating, place, paid.floating * (paid.time - np.maximum(paid.begin, year)))
        np.add.at(principal, place, paid.principal)
        np.maximum.at(ends, paid.row, place[0] + 1)
    if due and due.settlement is not None:
        settled = month_of(due.settlement)
        rest[:], ends[:] = np.eye(MONTHS)[:, settled], settled + 1
    units = due.units.copy() if due else np.zeros((rows, old.curve.shape[1]))
    return _Calendar(interest, floating, principal, units, rest, np.where(ends, ends, MONTHS))


def _add(
    found: InvestmentYear, months: Iterator[_Month], kept: Array, classes: Integers, margined: Flags
) -> None:
    for month, (income, principal, value, book) in enumerate(months):
        found.income[month] += (kept * income).sum(axis=0)
        found.redemptions[month] += (kept * np.maximum(principal, 0.0)).sum(axis=0)
        found.forward_purchases[month] -= np.minimum(principal, 0.0).sum(axis=0)
        found.margined[month] += margined @ value
        add_to_groups(found.value[month + 1], value, classes)
        add_to_groups(found.book[month], book, classes)
        add_to_groups(found.paid[month], income + principal, classes)
        add_to_groups(found.received[month], kept * (income + principal), classes)
