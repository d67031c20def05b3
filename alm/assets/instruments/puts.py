"""European puts on an equity index, which are settled in cash."""

from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array, ByPath, Flags
from alm.assets.instruments.indices import index_growth
from alm.assets.instruments.interface import Receipts
from alm.assets.instruments.options import black_put
from alm.assets.instruments.residual import pay_off_residual
from alm.assets.instruments.schedule import discount_at
from alm.assets.payment_dates import Due
from alm.market.curves.discounting import discount_factors
from alm.market.jump import Jump
from alm.market.state import Market


@dataclass(frozen=True)
class PutTerms:
    """By row."""

    index: tuple[str, ...]
    strike: Array
    """As a share of the index's level at the start."""
    expiry: Array
    """In years."""
    bought: Array
    """1, or −1 for a put that the company has sold."""
    volatility: Array
    income_yield: Array
    in_hedge_unit: Flags


@dataclass
class Puts(ByPath):
    """Arrays are (row, path), per unit of the equity that a put covers at its start."""

    terms: PutTerms
    age: int
    spot: Array
    residual: Array
    cost: Array
    price: Array
    book_price: Array

    @classmethod
    def opening(cls, terms: PutTerms, market: Market) -> "Puts":
        """At their model value."""
        ones = np.ones((len(terms.index), market.curve.shape[1]))
        puts = cls(terms, 0, ones, 0 * ones, ones, ones, ones)
        puts.reprice(market)
        puts.cost = puts.book_price = puts.price
        return puts

    @property
    def longest_term(self) -> int:
        return max(int(np.ceil(self.terms.expiry.max())) - self.age, 0)

    def restarted(self, market: Market) -> "Puts":
        """New contracts on the same terms."""
        return Puts.opening(self.terms, market)

    def advance(self, old: Market, new: Market) -> Receipts:
        """A put that expires within the year pays what is expected between the index's two levels,
        with interest until the year's end."""
        terms, rate, wait = self.terms, old.curve[0], self.terms.expiry - self.age
        income = pay_off_residual(self.residual, rate, wait)
        growth = index_growth(old, terms.index, new, terms.index)
        if len(rows := np.flatnonzero((wait > 0) & (wait <= 1))):
            part, strike = wait[rows, None], terms.strike[rows, None]
            deviation = terms.volatility[rows, None] * np.sqrt(part * (1 - part))
            level = self.spot[rows] * growth[rows] ** part * np.exp(deviation**2 / 2)
            payoff = black_put(level, strike, deviation) * (1 + rate * (1 - part))
            income[rows] += terms.bought[rows, None] * payoff
        self.age, self.spot = self.age + 1, self.spot * growth
        self.reprice(new)
        cost = self.cost * (wait > 1)[:, None]
        self.book_price = np.where(terms.in_hedge_unit[:, None], cost, np.minimum(cost, self.price))
        return Receipts(income, np.zeros_like(income))

    def reprice(self, market: Market) -> None:
        self.price = self.price_on(market.curve, market)

    def jump(self, jump: Jump) -> None:
        """What a row keeps is the share of its index, and not of its own price."""
        before = self.terms.index
        if jump.follows is not None:
            self.terms = replace(self.terms, index=tuple(jump.follows))
        self.spot = self.spot * index_growth(jump.old, before, jump.new, self.terms.index)
        if jump.kept is not None:
            self.spot *= jump.kept
        self.reprice(jump.new)

    def turn_risk_neutral(self, market: Market) -> None:
        self.residual += self.price - self.price_on(market.curve, market)

    def price_on(self, curve: Array, market: Market) -> Array:
        terms, price = self.terms, self.residual.copy()
        if len(rows := np.flatnonzero(terms.expiry > self.age)):
            wait = terms.expiry[rows] - self.age
            discount = discount_at(wait, discount_factors(curve[: self.longest_term]))
            ex_income = self.spot[rows] * ((1 + terms.income_yield[rows]) ** -wait)[:, None]
            deviation = (terms.volatility[rows] * np.sqrt(wait))[:, None]
            value = black_put(ex_income, terms.strike[rows, None] * discount, deviation)
            price[rows] += terms.bought[rows, None] * value
        return price

    def spread_durations(self, market: Market) -> None:
        return None

    def principal_due(self) -> None:
        return None

    def due(self) -> Due:
        return Due(None, np.ones_like(self.price), self.terms.expiry)
