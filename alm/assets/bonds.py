"""The bonds of the holdings list, each held until it matures or is sold."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, ByPath, Flags, Integers
from alm.assets.bond_grid import Payments, own_spreads, payments
from alm.assets.holdings import BondExposure, Earnings, Labels, Texts
from alm.execution.kernels import kernel
from alm.execution.lanes import filled, larger, power, scratch, smaller, strip, strips
from alm.inputs.errors import InputError, listed
from alm.inputs.tables import Table
from alm.market.state import Market

_AT_COST, _MODERATED, _STRICT = range(3)
_CATEGORIES = {"amortised_cost": _AT_COST, "moderated": _MODERATED, "strict": _STRICT}


class Pricing(NamedTuple):
    """The bonds still held at one date, per unit of nominal."""

    flows: Array
    """What is due (bond, years from now), after the bond's own spread."""
    years_left: Integers
    spread_row: Integers


class Spreads(NamedTuple):
    """By row of the table: the spread of the market that a bond follows, and its own on top."""

    names: Texts
    own: Array


@dataclass(frozen=True)
class BondTerms:
    """By bond, in the order in which they mature."""

    labels: Labels
    due: Payments
    spread_row: Integers
    own_spread: Array
    cost: Array
    """Amortised cost at the valuation date, per unit of nominal. It moves linearly to par."""
    category: Integers

    def first_held(self, age: int) -> int:
        return int(np.searchsorted(self.due.term, age, side="right"))

    def pricing(self, age: int) -> Pricing:
        held = slice(self.first_held(age), None)
        early, late = self.due.early[held, age:], self.due.late[held, age:]
        own_discount = np.exp(-self.own_spread[held, None] * np.arange(1, early.shape[1] + 1))
        flows = early * own_discount
        flows[:, 1:] += (late * own_discount)[:, :-1]
        return Pricing(flows, self.due.term[held] - age, self.spread_row[held])

    def amortised_cost(self, age: int) -> Array:
        return 1 + (self.cost - 1) * self.due.life_left[:, age]


@dataclass
class Bonds(ByPath):
    """Arrays are (bond, path). Prices are per unit of nominal."""

    terms: BondTerms
    age: int
    nominal: Array
    price: Array
    book_price: Array
    market_value: Array
    book_value: Array

    @classmethod
    def from_table(
        cls, table: Table, date: datetime.date, market: Market, currency: str
    ) -> "Bonds":
        due = payments(table, date)
        return cls.with_spreads(table, due, fitted_spreads(table, due, market), market, currency)

    @classmethod
    def with_spreads(
        cls, table: Table, due: Payments, spreads: Spreads, market: Market, currency: str
    ) -> "Bonds":
        """At the table's market values, whether or not these spreads explain them."""
        spread_row = _spread_rows(spreads.names, market)
        order, nominal = np.argsort(due.term, kind="stable"), table["nominal"]
        cost = table["amortised_cost" if "amortised_cost" in table else "book_value"] / nominal
        terms = BondTerms(
            Labels.of_table(table, table["kind"], spreads.names, currency)[order],
            Payments(*(column[order] for column in due)),  # type: ignore[arg-type]
            spread_row[order],
            spreads.own[order],
            cost[order],
            np.array([_CATEGORIES[name] for name in table["book_category"][order]], dtype=np.int64),
        )
        value, book = table["market_value"], table["book_value"]
        amounts = np.array(
            [nominal, value / nominal, book / nominal, value, book], dtype=np.float64
        )
        return cls(terms, 0, *amounts[:, order, None].repeat(market.curve.shape[1], axis=2))

    @property
    def labels(self) -> Labels:
        return self.terms.labels

    @property
    def longest_term(self) -> int:
        return max(int(self.terms.due.term.max(initial=0)) - self.age, 0)

    def trade(self, kept: Array, bought: Array) -> None:
        """Nothing is ever bought here: purchases go to the ladders."""
        for amount in (self.nominal, self.market_value, self.book_value):
            amount *= kept

    def roll(self, old: Market, new: Market) -> Earnings:
        if not len(self.nominal):
            return Earnings(*np.zeros((4, self.nominal.shape[1])))
        terms, year = self.terms, self.age
        first, ended = terms.first_held(year), terms.first_held(year + 1) - terms.first_held(year)
        coupons, early = terms.due.coupons[first:, year], terms.due.early[first:, year]
        income = coupons @ self.nominal + old.zero_rate(1) * (early @ self.nominal)
        principal = self.nominal[:ended]
        gains = (principal * (1 - self.price[:ended])).sum(axis=0)
        write_ups = (principal * (1 - self.book_price[:ended])).sum(axis=0)

        self.age += 1
        self.nominal, self.price, self.book_price, self.market_value, self.book_value = (
            array[ended:]
            for array in (
                self.nominal,
                self.price,
                self.book_price,
                self.market_value,
                self.book_value,
            )
        )
        held = slice(first + ended, None)
        gains += self.revalue(new)
        costs = terms.amortised_cost(year)[held], terms.amortised_cost(year + 1)[held]
        clean = self.price - terms.due.accrued[held, year + 1, None]
        write_ups += _set_book_prices(
            self.book_price, clean, self.nominal, *costs, terms.category[held]
        )
        np.multiply(self.nominal, self.book_price, out=self.book_value)
        return Earnings(income, principal.sum(axis=0), gains, write_ups)

    def prices(self, market: Market) -> Array:
        return _weighted_flows(self.terms.pricing(self.age), market.curve, market.spreads, False)

    def revalue(self, market: Market) -> Array:
        """Set market prices, and return the gain by path. Book values wait for the closing."""
        price = self.prices(market)
        gains: Array = np.einsum("bp,bp->p", self.nominal, price - self.price)
        self.price = price
        np.multiply(self.nominal, price, out=self.market_value)
        return gains

    def scale(self, factor: float) -> None:
        for amount in (self.nominal, self.market_value, self.book_value):
            amount *= factor

    def values_on(self, curves: Array, market: Market) -> Array:
        pricing = self.terms.pricing(self.age)
        prices = (_weighted_flows(pricing, curve, market.spreads, False) for curve in curves)
        return np.array([np.einsum("bp,bp->p", self.nominal, price) for price in prices])

    def exposure(self, chosen: Flags, market: Market) -> BondExposure:
        rows, (flows, years_left, spread_row) = np.flatnonzero(chosen), self.terms.pricing(self.age)
        pricing = Pricing(flows[rows], years_left[rows], spread_row[rows])
        duration = _weighted_flows(pricing, market.curve, market.spreads, True)
        duration /= self.price[rows]
        return BondExposure(rows, self.market_value[rows], duration)

    def add_redemptions(self, total: Array) -> None:
        if len(self.nominal):
            years_left = self.terms.due.term[self.terms.first_held(self.age) :] - self.age
            years, firsts = np.unique(years_left, return_index=True)
            for year, nominal in zip(years, np.split(self.nominal, firsts[1:]), strict=True):
                total[year - 1] += nominal.sum(axis=0)


def fitted_spreads(table: Table, due: Payments, market: Market) -> Spreads:
    names = _spread_names(table, market)
    class_spreads = market.spreads[_spread_rows(names, market), 0]
    return Spreads(names, own_spreads(table, due, market.curve[:, 0], class_spreads))


def _spread_rows(names: Texts, market: Market) -> Integers:
    return np.array([market.factors.spreads.index(name) for name in names], dtype=np.int64)


def _spread_names(table: Table, market: Market) -> Texts:
    """Each bond follows the first that exists of: its issuer, kind_rating, its rating, its kind."""
    known, names = market.factors.spreads, []
    for issuer, kind, rating in zip(table["issuer"], table["kind"], table["rating"], strict=True):
        candidates = (issuer, f"{kind}_{rating}", rating if kind == "corporate" else kind, kind)
        names.append(next((name for name in candidates if name in known), ""))
    problem = f"no spread fits its issuer, rating or kind; market.spreads has {listed(known)}"
    if faults := table.faults(np.array(names) == "", "kind", problem):
        raise InputError(*faults)
    return np.array(names, dtype=np.str_)


@kernel
def _weighted_flows(bonds: Pricing, curve: Array, spreads: Array, slope: bool) -> Array:
    """Prices (bond, path) or, with ``slope``, how much they fall as yields rise."""
    dates, own = bonds.flows.shape[1], strip(0)
    longest = np.zeros(len(spreads), dtype=np.int64)
    for row, years in zip(bonds.spread_row, bonds.years_left):  # noqa: B905
        longest[row] = max(longest[row], years)
    weights, result = scratch(len(spreads) * dates), np.empty((len(bonds.flows), curve.shape[1]))
    for s in strips(curve.shape[1]):
        p = strip(s)
        for row in range(len(spreads)):
            for k in range(1, longest[row] + 1):
                growth = power(1 + curve[k - 1, p] + spreads[row, p], k + slope)
                weights[row * dates + k, own] = (k if slope else 1) / growth
        for i, row in enumerate(bonds.spread_row):
            total = filled(0.0 if slope else bonds.flows[i, 0])
            for k in range(1, bonds.years_left[i] + 1):
                total += bonds.flows[i, k] * weights[row * dates + k, own]
            result[i, p] = total
    return result


@kernel
def _set_book_prices(
    book_price: Array,
    clean_price: Array,
    nominal: Array,
    old_cost: Array,
    cost: Array,
    category: Integers,
) -> Array:
    """Amortise, write down and write up. Returns the change in book value by path."""
    change = np.zeros(nominal.shape[1])
    for i in range(len(nominal)):
        for s in strips(len(change)):
            p = strip(s)
            written_down = old_cost[i] - book_price[i, p]
            below_cost = larger(cost[i] - clean_price[i, p], 0.0)
            if category[i] == _STRICT:
                written_down = below_cost
            elif category[i] == _MODERATED:
                written_down = smaller(written_down, below_cost)
            change[p] += nominal[i, p] * (cost[i] - written_down - book_price[i, p])
            book_price[i, p] = cost[i] - written_down
    return change
