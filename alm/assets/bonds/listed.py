"""The bonds of the holdings list, each held until it matures or is sold."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from alm.arrays import Array, ByPath, Flags, Integers, ratio, read_only
from alm.assets.bonds.grid import BondPayments
from alm.assets.holdings import BondExposure, Earnings, Labels, Repricing
from alm.assets.payment_dates import DatedPayments, Due
from alm.assets.pooling import numbered, totals_by_group
from alm.execution.kernels import kernel
from alm.execution.lanes import filled, larger, power, scratch, smaller, strip, strips
from alm.market.curves.discounting import discount_factors
from alm.market.jump import Jump
from alm.market.state import Market

_AT_COST, _MODERATED, _STRICT = range(3)
CATEGORIES = {"amortised_cost": _AT_COST, "moderated": _MODERATED, "strict": _STRICT}
_NEWTON_STEPS = 5


class HeldBonds(NamedTuple):
    """The bonds still held at one date, per unit of nominal."""

    flows: Array
    """What is due (bond, years from now), after the bond's own spread."""
    years_left: Integers
    spread_row: Integers


@dataclass(frozen=True)
class BondTerms:
    """By bond, in the order in which they mature."""

    labels: Labels
    due: BondPayments
    spread_row: Integers
    own_spread: Array
    cost: Array
    """Amortised cost at the valuation date, per unit of nominal. It moves linearly to par."""
    category: Integers
    nominal: Array
    """This and the next are as at the valuation date. They decide how bonds are pooled."""
    above_book: Flags
    """Whether the clean price is above the book value."""
    dated: DatedPayments

    def pooled(self, pools: Integers, labels: Labels) -> "BondTerms":
        """Each pool is the mean of its bonds, by nominal."""
        firsts = np.unique(pools, return_index=True)[1]
        nominal = np.bincount(pools, self.nominal).astype(np.float64)
        shares = ratio(self.nominal, nominal[pools])

        def mean(values: Array) -> Array:
            total = np.zeros((len(firsts), *values.shape[1:]))
            np.add.at(total, pools, (values.T * shares).T)
            return total

        return BondTerms(
            labels,
            BondPayments(self.due.term[firsts], *map(mean, self.due[1:])),
            self.spread_row[firsts],
            mean(self.own_spread),
            mean(self.cost),
            self.category[firsts],
            nominal,
            self.above_book[firsts],
            self.dated.moved(pools, shares),
        )

    def first_held(self, age: int) -> int:
        return int(np.searchsorted(self.due.term, age, side="right"))

    def pricing(self, age: int) -> HeldBonds:
        held = slice(self.first_held(age), None)
        early, late = self.due.early[held, age:], self.due.late[held, age:]
        own_discount = np.exp(-self.own_spread[held, None] * np.arange(1, early.shape[1] + 1))
        flows = early * own_discount
        flows[:, 1:] += (late * own_discount)[:, :-1]
        return HeldBonds(flows, self.due.term[held] - age, self.spread_row[held])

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
    yearly_loss: Array | None = None
    """On risk-neutral paths: what a bond loses each year to defaults, in place of its spread."""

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
            return Earnings(self.nominal, *np.zeros((3, self.nominal.shape[1])))
        terms, year = self.terms, self.age
        first, ended = terms.first_held(year), terms.first_held(year + 1) - terms.first_held(year)
        coupons, early = terms.due.coupons[first:, year], terms.due.early[first:, year]
        income = np.multiply.outer(early, old.zero_rate(1))
        income += coupons[:, None]
        if self.yearly_loss is not None:
            income -= self.yearly_loss
            self.yearly_loss = self.yearly_loss[ended:]
        income *= self.nominal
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
        bonds = self.terms.pricing(self.age)
        if self.yearly_loss is None:
            return _weighted_flows(bonds, market.curve, market.spreads, False)
        return _prices_less_losses(bonds, discount_factors(market.curve), self.yearly_loss)

    def revalue(self, market: Market) -> Array:
        """Set market prices, and return the gain by path. Book values wait for the closing."""
        return self._set_prices(self.prices(market))

    def _set_prices(self, price: Array) -> Array:
        gains: Array = np.einsum("bp,bp->p", self.nominal, price - self.price)
        self.price = price
        np.multiply(self.nominal, price, out=self.market_value)
        return gains

    def scale(self, factor: float) -> None:
        for amount in (self.nominal, self.market_value, self.book_value):
            amount *= factor

    def jump(self, jump: Jump) -> Repricing:
        gains, write_ups = np.zeros((2, self.nominal.shape[1]))
        if jump.follows is not None:
            self.terms = replace(self.terms, spread_row=jump.new.spread_rows(jump.follows))
        if jump.moves_yields and len(self.nominal):
            gains += self.revalue(jump.new)
        if jump.kept is not None:
            gains += self._set_prices(self.price * jump.kept)
        return Repricing(gains, write_ups)

    def risk_neutral(self, market: Market) -> Self:
        """Nominal and book values stay, so the book yield falls by the spread."""
        if len(self.nominal):
            no_spread = np.full_like(self.terms.spread_row, len(market.spreads) - 1)
            self.terms = replace(
                self.terms, spread_row=no_spread, own_spread=np.zeros(len(no_spread))
            )
            self.yearly_loss = (self.prices(market) - self.price) / self._annuities(market)
            self.revalue(market)
        return self

    def pools(self, alike: Integers) -> Integers:
        """Bonds of one year of maturity. A hidden gain is not netted with a hidden loss."""
        return numbered(self.terms.due.term, alike, self.terms.category, self.terms.above_book)

    def pooled(self, pools: Integers, labels: Labels, market: Market | None) -> "Bonds":
        terms, held = self.terms.pooled(pools, labels), pools[self.terms.first_held(self.age) :]
        first = terms.first_held(self.age)
        nominal, value, book = (
            totals_by_group(amounts, held - first, len(terms.cost) - first)
            for amounts in (self.nominal, self.market_value, self.book_value)
        )
        prices = (ratio(amount, nominal, undefined=1.0) for amount in (value, book))
        bonds = Bonds(terms, self.age, nominal, next(prices), next(prices), value, book)
        if market:
            bonds._fit_own_spreads(market)
        return bonds

    def _fit_own_spreads(self, market: Market) -> None:
        """To the prices of the first path, by Newton's method on their logarithms."""

        def miss(spread: Array) -> Array:
            self.terms = replace(self.terms, own_spread=spread)
            return np.log(self.prices(market)[:, 0] / self.price[:, 0])

        spread, step = self.terms.own_spread, 1e-6
        for _ in range(_NEWTON_STEPS):
            spread = spread - step * (found := miss(spread)) / (miss(spread + step) - found)
        miss(spread)

    def gains_on(self, curves: Array, market: Market) -> Array:
        pricing = self.terms.pricing(self.age)
        curves = read_only(curves)  # Like a market's, or the kernel would be compiled twice.
        prices = (_weighted_flows(pricing, curve, market.spreads, False) for curve in curves)
        values = np.array([np.einsum("bp,bp->p", self.nominal, price) for price in prices])
        gains: Array = values - self.market_value.sum(axis=0)
        return gains

    def exposure(self, chosen: Flags, market: Market) -> BondExposure:
        rows, (flows, years_left, spread_row) = np.flatnonzero(chosen), self.terms.pricing(self.age)
        pricing = HeldBonds(flows[rows], years_left[rows], spread_row[rows])
        duration = _weighted_flows(pricing, market.curve, market.spreads, True)
        duration /= self.price[rows]
        own_spread = self.terms.own_spread[self.terms.first_held(self.age) :]
        return BondExposure(rows, self.market_value[rows], duration, own_spread[rows])

    def redemptions(self) -> Array:
        total = np.zeros((self.longest_term, self.nominal.shape[1]))
        if len(self.nominal):
            years, firsts = np.unique(self._years_left, return_index=True)
            for year, nominal in zip(years, np.split(self.nominal, firsts[1:]), strict=True):
                total[year - 1] = nominal.sum(axis=0)
        return total

    def due(self) -> Due:
        rows = np.arange(len(self.terms.cost)) - self.terms.first_held(self.age)
        return Due(self.terms.dated.between(self.age, np.inf).moved(rows), self.nominal)

    def _annuities(self, market: Market) -> Array:
        annuities: Array = discount_factors(market.curve)[1:].cumsum(axis=0)[self._years_left - 1]
        return annuities

    @property
    def _years_left(self) -> Integers:
        return self.terms.due.term[self.terms.first_held(self.age) :] - self.age


@kernel
def _weighted_flows(bonds: HeldBonds, curve: Array, spreads: Array, slope: bool) -> Array:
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
def _prices_less_losses(bonds: HeldBonds, discount: Array, yearly_loss: Array) -> Array:
    """On risk-neutral paths, where no bond has a spread."""
    prices = np.empty_like(yearly_loss)
    for s in strips(prices.shape[1]):
        p = strip(s)
        for i, years in enumerate(bonds.years_left):
            total, loss = filled(bonds.flows[i, 0]), yearly_loss[i, p]
            for k in range(1, years + 1):
                total += (bonds.flows[i, k] - loss) * discount[k, p]
            prices[i, p] = total
    return prices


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
