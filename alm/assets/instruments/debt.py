"""Debt with any schedule: loans, floaters, callables, linkers, and the legs of forwards."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array, ByPath, Flags, Integers
from alm.assets.holdings import Texts
from alm.assets.instruments.interface import Receipts
from alm.assets.instruments.options import RateVolatility, bond_call
from alm.assets.instruments.schedule import Flows, Schedule
from alm.assets.payment_dates import DatedPayments, Due
from alm.market.curves.discounting import discount_factors
from alm.market.jump import Jump
from alm.market.state import Market


@dataclass(frozen=True)
class Calls:
    """The debtor's right to repay at one year end. By row."""

    year: Integers
    """0 for none."""
    repaid: Array
    """Per unit, without accrued interest."""
    rates: RateVolatility


@dataclass(frozen=True)
class DebtTerms:
    """By row, or (row, year)."""

    schedule: Schedule
    dated: DatedPayments
    spread: Texts
    """The one that a row follows. Empty for none."""
    own_spread: Array
    """On top of that, continuously compounded."""
    opening_spread: Array
    """Both together, at the valuation date."""
    cost: Array
    """Amortised cost as each year starts."""
    strict: Flags
    recovers: Flags
    """Whether a write-down reverses as the price does."""
    calls: Calls | None = None
    held: Array | None = None
    """1 in the years that a row stands for its bond. A forward purchase has a row for the time
    before its delivery, and one for the time after."""

    def by_spread(self, market: Market, curve: Array) -> Iterator[tuple[Integers, Array]]:
        """The rows that follow one spread, and their zero rates (maturity, path)."""
        for name in dict.fromkeys(self.spread.tolist()):
            yield (
                np.flatnonzero(self.spread == name),
                curve + market.spread(name) if name else curve,
            )

    def owed(self) -> Array:
        """The principal still to come as each year starts or, without any, 1 until the end."""
        principal, interest = (
            np.abs(paid[:, ::-1]).cumsum(axis=1)[:, ::-1]
            for paid in (self.schedule.principal, self.schedule.interest)
        )
        return np.where(principal[:, :1] > 0, principal, interest > 0)


@dataclass
class Debt(ByPath):
    """Arrays are (row, path), per unit of the nominal at the valuation date."""

    terms: DebtTerms
    age: int
    fixing: Array
    """By path: the one-year rate of the last year end."""
    uncalled: Array
    """1 or 0."""
    value: Array
    """Of the bond, even where the row does not stand for it."""
    written_down: Array
    price: Array
    book_price: Array
    yearly_loss: Array | None = None
    """On risk-neutral paths: lost to defaults on what is owed, in place of the spread."""

    @classmethod
    def opening(cls, terms: DebtTerms, written_down: Array, market: Market) -> "Debt":
        ones = np.ones((len(written_down), market.curve.shape[1]))
        below = written_down[:, None] * ones
        debt = cls(terms, 0, market.curve[0].copy(), ones, ones, below, ones, ones)
        debt.reprice(market)
        debt.book_price = debt._as_held(terms.cost[:, :1] - below)
        return debt

    @property
    def longest_term(self) -> int:
        return self.terms.schedule.years - self.age

    def restarted(self, market: Market) -> "Debt":
        """New contracts on the same terms."""
        return Debt.opening(self.terms, np.zeros(len(self.price)), market)

    def advance(self, old: Market, new: Market) -> Receipts:
        terms, year, schedule = self.terms, self.age, self.terms.schedule
        income = schedule.income(year, old.curve[0], self.fixing)
        if self.yearly_loss is not None:
            income -= self.yearly_loss * terms.owed()[:, year, None]
        income = self._as_held(income * self.uncalled)
        principal = self._as_held(schedule.principal[:, year, None] * self.uncalled)
        self.age, self.fixing = min(year + 1, schedule.years), new.curve[0].copy()
        if terms.calls and year < self.age and (terms.calls.year == self.age).any():
            self._exercise(terms.calls, new, Receipts(income, principal))
        self.reprice(new)
        self.close_books()
        return Receipts(income, principal)

    def close_books(self) -> None:
        """Set the book price from the amortised cost and the market price."""
        terms, schedule = self.terms, self.terms.schedule
        cost = terms.cost[:, self.age, None]
        if terms.strict.any() or self.written_down.any():
            fall = np.maximum(cost + schedule.accrued[:, self.age, None] - self.value, 0.0)
            most = np.where(terms.recovers[:, None], fall, np.maximum(cost, 0.0))
            kept = np.minimum(self.written_down, most)
            self.written_down = np.where(terms.strict[:, None], fall, kept)
        self.book_price = self._as_held((cost - self.written_down) * self.uncalled)

    def reprice(self, market: Market) -> None:
        self._set_value(self._value_on(market.curve, market))

    def jump(self, jump: Jump) -> None:
        if jump.follows is not None:
            self.terms = replace(self.terms, spread=np.array(jump.follows, dtype=np.str_))
        if jump.moves_yields:
            self.reprice(jump.new)
        if jump.kept is not None:
            self._set_value(self.value * jump.kept)

    def turn_risk_neutral(self, market: Market) -> None:
        """The opening spread comes off the interest, so that debtors call as they would with it.

        A loss by path makes up the rest of the price.
        """
        terms, none = self.terms, np.zeros(len(self.price))
        interest = terms.schedule.interest - terms.opening_spread[:, None] * terms.owed()
        self.terms = replace(
            terms,
            schedule=terms.schedule._replace(interest=interest),
            spread=np.full(len(none), ""),
            own_spread=none,
            opening_spread=none,
        )
        gap = self._value_on(market.curve, market) - self.value
        self.yearly_loss = gap / np.maximum(self._annuities(market.curve), 1e-200)

    def price_on(self, curve: Array, market: Market) -> Array:
        return self._as_held(self._value_on(curve, market))

    def spread_durations(self, market: Market) -> Array:
        """At the whole yield. A floater pays the forward rates, and a callable runs to maturity."""
        flows, curve = self._flows(self.terms.schedule), market.curve[: self.longest_term]
        durations, risk_free = np.zeros_like(self.price), discount_factors(curve)
        for rows, rates in self.terms.by_spread(market, curve):
            discount, own = discount_factors(rates), flows.rows(rows)
            slopes = np.zeros_like(discount)
            slopes[1:] = np.arange(1.0, len(discount))[:, None] * discount[1:] / (1 + rates)
            value = own.value(discount, risk_free, self.fixing)
            durations[rows] = own.value(slopes, risk_free, self.fixing) / (value + (value == 0))
        durations *= np.exp(-self.terms.own_spread)[:, None]
        return durations

    def principal_due(self) -> tuple[Array, Array]:
        due = np.maximum(self.terms.schedule.principal[:, self.age : -1], 0.0)
        return due, self._as_held(self.uncalled)

    def due(self) -> Due:
        return Due(self.terms.dated, self._as_held(self.uncalled))

    def _value_on(self, curve: Array, market: Market) -> Array:
        terms, curve = self.terms, curve[: self.longest_term]
        value = self._bullets(self._flows(terms.schedule), curve, market)
        if terms.calls and (terms.calls.year > self.age).any():
            for rows, option in self._calls(
                terms.calls, terms.calls.year > self.age, curve, market
            ):
                value[rows] -= option
        if self.yearly_loss is not None:
            value -= self.yearly_loss * self._annuities(curve)
        return value * self.uncalled if terms.calls else value

    def _bullets(self, flows: Flows, curve: Array, market: Market) -> Array:
        risk_free = discount_factors(curve)
        if not any(self.terms.spread):
            return flows.value(risk_free, risk_free, self.fixing)
        value = np.empty_like(self.uncalled)
        for rows, rates in self.terms.by_spread(market, curve):
            value[rows] = flows.rows(rows).value(discount_factors(rates), risk_free, self.fixing)
        return value

    def _calls(
        self, calls: Calls, chosen: Flags, curve: Array, market: Market
    ) -> Iterator[tuple[Integers, Array]]:
        """The debtor's options. A floater's price does not vary, so its option is what it saves."""
        terms, risk_free = self.terms, discount_factors(curve)
        for group, rates in terms.by_spread(market, curve):
            if len(rows := group[chosen[group]]):
                year, own_spread = calls.year[rows], terms.own_spread[rows]
                later = terms.schedule.rows(rows).after(year).flows(self.age, own_spread)
                discount, wait = discount_factors(rates), year - self.age
                strike = calls.repaid[rows] + terms.schedule.accrued[rows, year]
                strike = (strike * np.exp(-own_spread * wait))[:, None] * discount[wait]
                deviations = calls.rates.deviations(wait.astype(np.float64), len(discount))
                deviations[later.floating.any(axis=1)] = 0.0
                bond = later.value(discount, risk_free, self.fixing)
                yield rows, bond_call(later.fixed, deviations, discount, bond, strike).value

    def _exercise(self, calls: Calls, market: Market, receipts: Receipts) -> None:
        """Debtors repay where the rest of their debt is worth more than that costs."""
        curve = market.curve[: self.longest_term]
        for rows, option in self._calls(calls, calls.year == self.age, curve, market):
            called, interest = option > 1e-10, self.terms.schedule.accrued[rows, self.age, None]
            if self.yearly_loss is not None:
                interest = interest - (self.yearly_loss * self._annuities(curve))[rows]
            receipts.income[rows] += called * interest
            receipts.principal[rows] += called * calls.repaid[rows, None]
            self.uncalled[rows] = ~called

    def _flows(self, schedule: Schedule) -> Flows:
        return schedule.flows(self.age, self.terms.own_spread)

    def _annuities(self, curve: Array) -> Array:
        discount = discount_factors(curve[: self.longest_term])
        annuities: Array = self.terms.owed()[:, self.age : -1] @ discount[1:]
        return annuities

    def _set_value(self, value: Array) -> None:
        self.value, self.price = value, self._as_held(value)

    def _as_held(self, amounts: Array) -> Array:
        return amounts if self.terms.held is None else amounts * self.terms.held[:, self.age, None]
