"""The hedges that management enters by rule. They start empty."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from alm.arrays import Array, ByPath, Flags
from alm.assets.context import Context
from alm.assets.holdings import DERIVATIVE, BondExposure, Earnings, Holdings, Labels, Repricing
from alm.assets.instruments.debt import Debt
from alm.assets.instruments.derivatives import currency_legs, put_terms
from alm.assets.instruments.interface import Lot
from alm.assets.instruments.positions import Positions
from alm.assets.instruments.puts import Puts
from alm.assets.instruments.residual import pay_off_residual
from alm.market.curves.discounting import discount_factors
from alm.market.jump import Jump
from alm.market.state import Market

_BANK = "the bank of management.hedging"


@dataclass
class RolledHedges(Positions):
    """Puts or currency forwards for one year, which new ones replace as they expire."""

    def renew(self, units: Array, market: Market) -> Array:
        """Returns what the new ones cost."""
        assert isinstance(self.instruments, Puts | Debt)
        self.instruments = self.instruments.restarted(market)
        self.hold(units)
        cost: Array = self.market_value.sum(axis=0)
        return cost


@dataclass
class SwapLadder(ByPath):
    """One row of yearly swaps, which stand in a hedge unit. A payer's notional is negative."""

    labels: Labels
    notional: Array
    """(year, path): what ends in each coming year."""
    fixed: Array
    """(year, path): the fixed interest of each coming year."""
    fixing: Array
    residual: Array
    market_value: Array
    book_value: Array
    liability_flows: Array | None = None
    """(date, path): what the policies were last expected to be paid."""
    closed: bool = False
    """Whether the company is run off, so that this expectation serves for good."""

    @property
    def longest_term(self) -> int:
        return len(self.notional)

    @property
    def units(self) -> Array:
        units: Array = self.notional.sum(axis=0, keepdims=True)
        return units

    def add(self, slope: Array, market: Market) -> None:
        """Enter swaps at par that gain ``slope`` for each unit by which all rates fall."""
        curve = market.curve[: self.longest_term]
        discount = discount_factors(curve)[1:]
        rate = (1 - discount[-1]) / discount.sum(axis=0)
        slopes = np.arange(1.0, len(curve) + 1)[:, None] * discount / (1 + curve)
        notional = slope / (rate * slopes.sum(axis=0) + slopes[-1] - 1 / (1 + curve[0]))
        self.notional[-1] += notional
        self.fixed += notional * rate

    def trade(self, kept: Array, bought: Array) -> None:
        """Nothing is traded: hedges run until they end, and swaps of the other side offset them."""

    def roll(self, old: Market, new: Market) -> Earnings:
        income = self.fixed[0] - self.units * self.fixing
        income += pay_off_residual(self.residual, old.curve[0], np.array([self.longest_term]))
        ended = np.zeros_like(self.fixed[:1])
        self.notional, self.fixed = (np.vstack([a[1:], ended]) for a in (self.notional, self.fixed))
        self.fixing = new.curve[0].copy()
        if self.liability_flows is not None:
            self.liability_flows = self.liability_flows[1:]
        gains = self._revalue(new)
        return Earnings(income, np.zeros_like(gains), gains, np.zeros_like(gains))

    def scale(self, factor: float) -> None:
        for amount in (self.notional, self.fixed, self.residual, self.market_value):
            amount *= factor

    def jump(self, jump: Jump) -> Repricing:
        gains = self._revalue(jump.new)
        return Repricing(gains, np.zeros_like(gains))

    def risk_neutral(self, market: Market) -> Self:
        self.residual += self.market_value - self._value_on(market.curve)
        return replace(self, liability_flows=None, closed=True)

    def gains_on(self, curves: Array, market: Market) -> Array:
        return self.row_gains_on(curves, market)[:, 0]

    def row_gains_on(self, curves: Array, market: Market) -> Array:
        return np.array([self._value_on(curve) - self.market_value for curve in curves])

    def row_gains_keeping(self, kept: Array, market: Market) -> Array:
        return np.zeros_like(kept)

    def exposure(self, chosen: Flags, market: Market) -> BondExposure:
        return BondExposure.none(len(self.fixing))

    def redemptions(self) -> Array:
        return self.notional[:0]

    def _value_on(self, curve: Array) -> Array:
        discount = discount_factors(curve[: self.longest_term])[1:]
        fixed_legs = np.einsum("yp,yp->p", self.fixed + self.notional, discount)
        value: Array = fixed_legs - self.units * (1 + self.fixing) * discount[0] + self.residual
        return value

    def _revalue(self, market: Market) -> Array:
        before, self.market_value = self.market_value, self._value_on(market.curve)
        gains: Array = (self.market_value - before)[0]
        return gains


def open_hedges(held: Labels, context: Context) -> list[Holdings]:
    """For the rules that management has, and the holdings that they are to cover."""
    rules, market, parts = context.hedging, context.market, list[Holdings]()

    def labels(rows: int, contract: str, **known: object) -> Labels:
        bank = {"counterparty": _BANK, "counterparty_rating": rules.counterparty_rating}
        return Labels.of([DERIVATIVE] * rows, tradable=False, contract=contract, **bank | known)

    if rules.duration_gap is not None:
        paths = market.curve.shape[1]
        swaps = labels(1, "swap", fixed_interest=True, margined=rules.margined)
        notional, fixed = np.zeros((2, rules.swap_term, paths))
        values = np.zeros((3, 1, paths))
        parts.append(SwapLadder(swaps, notional, fixed, market.curve[0].copy(), *values))
    indices = tuple(dict.fromkeys(held.factor[covered_by_puts(held)].tolist()))
    if rules.puts and indices:
        ones = np.ones(len(indices))
        puts = Puts.opening(put_terms(indices, rules.puts.strike * ones, ones, context), market)
        on_indices = labels(len(indices), "equity_put", factor=indices)
        parts.append(RolledHedges.of(Lot(on_indices, puts, 0 * ones)))
    if rules.currency and (names := list(filter(None, dict.fromkeys(held.currency.tolist())))):
        ones, currencies = np.ones(2 * len(names)), [""] * len(names) + names
        legs = labels(len(ones), "currency_forward", fixed_interest=True, currency=currencies)
        amounts, today = np.repeat([1.0, -1.0], len(names)), replace(context, origin=None)
        parts.append(RolledHedges.of(currency_legs(legs, ones, amounts, 0 * ones, today)))
    return parts


def covered_by_puts(labels: Labels) -> Flags:
    covered: Flags = (labels.kind == "equity") & (labels.equity_type == "type_1")
    return covered
