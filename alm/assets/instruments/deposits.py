"""Amounts that earn the one-year rate: a fund's cash, margin, and other assets and liabilities."""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, ByPath
from alm.assets.instruments.interface import Receipts
from alm.market.jump import Jump
from alm.market.state import Market

ROLLED_TERM = 10
"""Of the zero bond that stands for all of a fund's fixed interest on risk-neutral paths."""


@dataclass
class Deposits(ByPath):
    price: Array
    book_price: Array
    in_bonds: Array | None = None
    """The share that is kept in a zero bond of ``ROLLED_TERM`` years. It may exceed 1."""

    @classmethod
    def at_par(cls, rows: int, market: Market) -> "Deposits":
        return cls(*np.ones((2, rows, market.curve.shape[1])))

    @property
    def longest_term(self) -> int:
        return 0

    def advance(self, old: Market, new: Market) -> Receipts:
        earned = old.curve[0]
        if self.in_bonds is not None:
            on_bond = zero_price(new.curve, ROLLED_TERM - 1) / zero_price(old.curve) - 1
            earned = earned + self.in_bonds * (on_bond - earned)
        return Receipts(self.price * earned, np.zeros_like(self.price))

    def reprice(self, market: Market) -> None:
        """Nothing changes: deposits stand at par on every curve."""

    def jump(self, jump: Jump) -> None:
        if jump.kept is not None:
            self.price = self.price * jump.kept

    def turn_risk_neutral(self, market: Market) -> None:
        """Nothing changes: deposits earn no spread."""

    def price_on(self, curve: Array, market: Market) -> Array:
        if self.in_bonds is None:
            return self.price
        return self.price * (1 + self.in_bonds * (zero_price(curve) / zero_price(market.curve) - 1))

    def spread_durations(self, market: Market) -> None:
        return None

    def principal_due(self) -> None:
        return None


def zero_price(curve: Array, term: int = ROLLED_TERM) -> Array:
    price: Array = (1 + curve[term - 1]) ** -float(term)
    return price
