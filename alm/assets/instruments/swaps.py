"""Interest rate swaps, and European options on them that are settled by entering the swap."""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, ByPath, Flags, Integers
from alm.assets.instruments.interface import Receipts
from alm.assets.instruments.options import BondCall, RateVolatility, bond_call
from alm.assets.instruments.residual import pay_off_residual
from alm.assets.instruments.schedule import Schedule, discount_at
from alm.assets.payment_dates import DatedPayments, Due
from alm.market.curves.discounting import discount_factors
from alm.market.jump import Jump
from alm.market.state import Market


@dataclass(frozen=True)
class SwapTerms:
    """By row."""

    swap: Schedule
    """As the receiver of the fixed rate sees it."""
    bond: Schedule
    """The fixed leg with its notional, on which a swaption is written."""
    receives: Array
    """1 for a receiver, −1 for a payer."""
    bought: Array
    """1, or −1 for a swaption that the company has sold."""
    expiry: Array
    """In years. 0 for a swap."""
    end: Array
    cost: Array
    """(row, year): the premium, which is amortised over the swap once that runs."""
    in_hedge_unit: Flags
    rates: RateVolatility
    dated: DatedPayments
    """As the receiver sees them."""


@dataclass
class Swaps(ByPath):
    """Arrays are (row, path), per unit of notional."""

    terms: SwapTerms
    age: int
    fixing: Array
    """By path: the one-year rate of the last year end."""
    entered: Array
    """The share of the swap that runs: 1, or for a swaption what has been exercised."""
    residual: Array
    price: Array
    book_price: Array

    @property
    def longest_term(self) -> int:
        return max(self.terms.swap.years - self.age, 0)

    def advance(self, old: Market, new: Market) -> Receipts:
        """An option that expires within the year has no market at that time. It is exercised as
        the year starts, by its chance of exercise, and the rest of its value is paid in cash."""
        terms, rate, wait = self.terms, old.curve[0], self.terms.expiry - self.age
        income = pay_off_residual(self.residual, rate, terms.end - self.age)
        if len(rows := np.flatnonzero((wait > 0) & (wait < 1))):
            discount = self._discount(old.curve)
            swaps = self._swaps(discount)
            value, self.entered[rows] = self._options(rows, swaps, discount)
            rest = value - self.entered[rows] * swaps[rows]
            income[rows] += terms.bought[rows, None] * rest * (1 + rate)
        paid = terms.swap.income(self.age, rate, self.fixing)
        income += (terms.bought * terms.receives)[:, None] * self.entered * paid

        self.age, self.fixing = self.age + 1, new.curve[0].copy()
        if (expiring := wait == 1).any():
            self.entered[expiring] = self._swaps(self._discount(new.curve))[expiring] > 0
        self.reprice(new)
        cost = terms.cost[:, min(self.age, terms.swap.years), None]
        cost = cost * np.where((wait > 1)[:, None], 1.0, self.entered)
        self.book_price = np.where(terms.in_hedge_unit[:, None], cost, np.minimum(cost, self.price))
        return Receipts(income, np.zeros_like(income))

    def reprice(self, market: Market) -> None:
        self.price = self.price_on(market.curve, market)

    def jump(self, jump: Jump) -> None:
        if jump.moves_yields:
            self.reprice(jump.new)
        if jump.kept is not None:
            self.residual += self.price * (jump.kept - 1)
            self.price = self.price * jump.kept

    def turn_risk_neutral(self, market: Market) -> None:
        self.residual += self.price - self.price_on(market.curve, market)

    def price_on(self, curve: Array, market: Market) -> Array:
        discount = self._discount(curve)
        swaps = self._swaps(discount)
        value = self.entered * swaps
        if len(rows := np.flatnonzero(self.terms.expiry > self.age)):
            value[rows] = self._options(rows, swaps, discount).value
        price: Array = self.terms.bought[:, None] * value + self.residual
        return price

    def spread_durations(self, market: Market) -> None:
        return None

    def principal_due(self) -> None:
        return None

    def due(self) -> Due:
        terms = self.terms
        return Due(terms.dated, (terms.bought * terms.receives)[:, None] * self.entered)

    def _discount(self, curve: Array) -> Array:
        return discount_factors(curve[: self.longest_term])

    def _swaps(self, discount: Array) -> Array:
        value = self.terms.swap.flows(self.age).value(discount, discount, self.fixing)
        return self.terms.receives[:, None] * value

    def _options(self, rows: Integers, swaps: Array, discount: Array) -> BondCall:
        """A payer's option is the receiver's plus the payer's swap."""
        terms, wait = self.terms, self.terms.expiry[rows] - self.age
        flows = terms.bond.rows(rows).flows(self.age).fixed
        deviations = terms.rates.deviations(wait, len(discount))
        value, chance = bond_call(
            flows, deviations, discount, flows @ discount, discount_at(wait, discount)
        )
        pays = terms.receives[rows, None] < 0
        return BondCall(value + pays * swaps[rows], np.where(pays, 1 - chance, chance))
