"""All investments of a company, as segments that management can trade."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, ByPath, Flags
from alm.assets.funds import Funds
from alm.assets.holdings import BondExposure, Earnings, Holdings
from alm.assets.ladders import Ladders
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, strip, strips
from alm.market.state import Market


class Trades(NamedTuple):
    """By path."""

    purchases: Array
    sales: Array
    realised_gains: Array


@dataclass(frozen=True)
class Segments:
    """The rows of a portfolio's values: the ladders, then the funds."""

    kinds: tuple[str, ...]

    def of_kind(self, kinds: Collection[str]) -> Flags:
        return np.array([kind in kinds for kind in self.kinds], dtype=bool)


@dataclass
class Portfolio(ByPath):
    segments: Segments
    ladders: Ladders
    funds: Funds

    @property
    def market_values(self) -> Array:
        """(segment, path)"""
        return np.concatenate([part.market_value for part in self._holdings])

    @property
    def market_value(self) -> Array:
        return _total([part.market_value.sum(axis=0) for part in self._holdings])

    @property
    def book_value(self) -> Array:
        return _total([part.book_value.sum(axis=0) for part in self._holdings])

    @property
    def longest_term(self) -> int:
        return int(self.ladders.terms.layout[:, 1].max(initial=0))

    def trade(self, targets: Array) -> Trades:
        """Bring each segment to its target market value (segment, path). Sales are pro rata."""
        first, totals = 0, np.zeros((3, targets.shape[1]))
        for part in self._holdings:
            last = first + len(part.market_value)
            part.trade(*_orders(part.market_value, part.book_value, targets[first:last], totals))
            first = last
        return Trades(*totals)

    def roll(self, old: Market, new: Market) -> Earnings:
        earnings = [part.roll(old, new) for part in self._holdings]
        return Earnings(*(_total(amounts) for amounts in zip(*earnings, strict=True)))

    def scale(self, factor: float) -> None:
        for part in self._holdings:
            part.scale(factor)

    def gains_on(self, curves: Array, market: Market) -> Array:
        """The change in value (curve, path) if the curve became each of (curve, maturity, path)."""
        gains: Array = self.ladders.values_on(curves, market) - self.ladders.market_value.sum(
            axis=0
        )
        return gains

    def bond_exposure(self, kinds: Collection[str], market: Market) -> BondExposure:
        chosen = self.segments.of_kind(kinds)[: len(self.ladders.market_value)]
        return self.ladders.exposure(chosen, market)

    @property
    def _holdings(self) -> tuple[Holdings, ...]:
        return self.ladders, self.funds


def _total(amounts: Sequence[Array]) -> Array:
    return sum(amounts[1:], amounts[0])


@kernel
def _orders(values: Array, book: Array, targets: Array, totals: Array) -> tuple[Array, Array]:
    """The share to keep and the amount to buy. Adds purchases, sales and gains to ``totals``."""
    kept, bought = np.empty_like(values), np.empty_like(values)
    for row in range(len(values)):
        for s in strips(values.shape[1]):
            p = strip(s)
            sold = larger(values[row, p] - targets[row, p], 0.0)
            sold_share = sold / larger(values[row, p], 1e-300)
            kept[row, p] = 1 - sold_share
            bought[row, p] = larger(targets[row, p] - values[row, p], 0.0)
            totals[0, p] += bought[row, p]
            totals[1, p] += sold
            totals[2, p] += sold - sold_share * book[row, p]
    return kept, bought
