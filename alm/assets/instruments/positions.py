"""Instruments as holdings of the company: so many units of each."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from alm.arrays import Array, ByPath, Flags, copy_of
from alm.assets.holdings import BondExposure, Earnings, Labels, Repricing
from alm.assets.instruments.interface import Instruments, Lot
from alm.assets.payment_dates import Dated, Due
from alm.market.jump import Jump
from alm.market.state import Market


@dataclass
class Positions(ByPath):
    """Arrays are (row, path)."""

    labels: Labels
    instruments: Instruments
    units: Array
    market_value: Array
    book_value: Array

    @classmethod
    def of(cls, lot: Lot) -> Self:
        instruments = lot.instruments
        units = lot.units[:, None] * np.ones_like(instruments.price)
        values = units * instruments.price, units * instruments.book_price
        return cls(lot.labels, instruments, units, *values)

    @property
    def longest_term(self) -> int:
        return self.instruments.longest_term

    def hold(self, units: Array) -> None:
        """So many from now on, at the instruments' present prices."""
        self.units = units
        self.market_value = units * self.instruments.price
        self.book_value = units * self.instruments.book_price

    def trade(self, kept: Array, bought: Array) -> None:
        """Nothing is ever bought here, and a bond cannot be sold before it is delivered."""
        if (kept != 1).any():
            self.hold(self.units * np.where(self.instruments.price == 0, 1.0, kept))

    def roll(self, old: Market, new: Market) -> Earnings:
        if not (self.longest_term or self.market_value.any()):
            return Earnings(self.market_value, *np.zeros((3, self.units.shape[1])))
        instruments = self.instruments
        price, book_price = instruments.price, instruments.book_price
        income, principal = instruments.advance(old, new)
        self.hold(self.units)
        return Earnings(
            self.units * income,
            self._total(principal),
            self._total(instruments.price + principal - price),
            self._total(instruments.book_price + principal - book_price),
        )

    def scale(self, factor: float) -> None:
        self.hold(self.units * factor)

    def jump(self, jump: Jump) -> Repricing:
        price = self.instruments.price
        self.instruments.jump(jump)
        self.hold(self.units)
        gains = self._total(self.instruments.price - price)
        return Repricing(gains, np.zeros_like(gains))

    def risk_neutral(self, market: Market) -> Self:
        self.instruments.turn_risk_neutral(market)
        return self

    def gains_on(self, curves: Array, market: Market) -> Array:
        gains: Array = self.row_gains_on(curves, market).sum(axis=1)
        return gains

    def row_gains_on(self, curves: Array, market: Market) -> Array:
        prices = np.array([self.instruments.price_on(curve, market) for curve in curves])
        gains: Array = self.units * prices - self.market_value
        return gains

    def row_gains_keeping(self, kept: Array, market: Market) -> Array:
        fallen = copy_of(self.instruments)
        fallen.jump(Jump(market, market, moves_yields=False, kept=kept))
        return self.units * fallen.price - self.market_value

    def exposure(self, chosen: Flags, market: Market) -> BondExposure:
        rows = np.flatnonzero(chosen)
        if not len(rows) or (durations := self.instruments.spread_durations(market)) is None:
            return BondExposure.none(self.units.shape[1])
        return BondExposure(rows, self.market_value[rows], durations[rows])

    def redemptions(self) -> Array:
        if (found := self.instruments.principal_due()) is None:
            return self.units[:0]
        due: Array = found[0].T @ (self.units * found[1])
        return due

    def due(self) -> Due | None:
        due = self.instruments.due() if isinstance(self.instruments, Dated) else None
        return due and due._replace(units=self.units * due.units)

    def _total(self, per_unit: Array) -> Array:
        total: Array = np.einsum("rp,rp->p", self.units, per_unit)
        return total
