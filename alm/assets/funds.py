"""Equity and property, carried at the lower of cost and market value."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, ByPath, Integers
from alm.assets.holdings import Earnings
from alm.execution.kernels import kernel
from alm.execution.lanes import smaller, strip, strips
from alm.market.state import Market


class FundTerms(NamedTuple):
    """By fund."""

    index_rows: Integers
    income_yield: Array


@dataclass
class Funds(ByPath):
    """Amounts are (fund, path)."""

    terms: FundTerms
    market_value: Array
    book_value: Array
    cost: Array

    def trade(self, kept: Array, bought: Array) -> None:
        self.market_value = self.market_value * kept + bought
        self.book_value = self.book_value * kept + bought
        self.cost = self.cost * kept + bought

    def roll(self, old: Market, new: Market) -> Earnings:
        amounts = self.market_value, self.book_value, self.cost
        return Earnings(*_roll(amounts, *self.terms, old.indices, new.indices))

    def scale(self, factor: float) -> None:
        for amount in (self.market_value, self.book_value, self.cost):
            amount *= factor


@kernel
def _roll(
    amounts: tuple[Array, Array, Array],
    index_rows: Integers,
    income_yield: Array,
    old: Array,
    new: Array,
) -> Array:
    market_value, book_value, cost = amounts
    earnings = np.zeros((4, cost.shape[1]))
    for fund, index in enumerate(index_rows):
        for s in strips(cost.shape[1]):
            p = strip(s)
            growth = new[index, p] / old[index, p]
            closing = market_value[fund, p] * growth
            earnings[0, p] += market_value[fund, p] * income_yield[fund]
            earnings[2, p] += market_value[fund, p] * (growth - 1)
            earnings[3, p] += smaller(closing, cost[fund, p]) - book_value[fund, p]
            market_value[fund, p], book_value[fund, p] = closing, smaller(closing, cost[fund, p])
    return earnings
