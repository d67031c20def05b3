"""Opening debt at its given market and book values."""

from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array, Flags
from alm.assets.context import Context
from alm.assets.holdings import Labels, Texts
from alm.assets.instruments.debt import Calls, Debt, DebtTerms
from alm.assets.instruments.interface import Lot
from alm.assets.instruments.schedule import Payments, Schedule
from alm.inputs.errors import InputError
from alm.inputs.tables import Table
from alm.market.state import Market

_LOWEST_SPREAD, _HIGHEST_SPREAD, _PRICE_SLACK = -0.03, 0.5, 0.02
_BRACKET, _STEP = 3.0, 1e-7


@dataclass(frozen=True)
class Agreement:
    """What rows of debt have agreed, per unit of nominal, from the date of their table."""

    payments: Payments
    spread: Texts
    """The one that each row follows."""
    call_time: Array | None = None
    """In years, or NaN. A call is moved to the nearest year end that is still to come."""
    call_price: Array | None = None
    cost: Array | float = 0.0
    """Amortised cost now."""
    final_cost: Array | float = 0.0
    """What that moves to, in a straight line, per unit of the principal that is still owed."""
    category: Texts | str = "amortised_cost"

    def terms(self, own_spread: Array, context: Context, *, elapsed: float = 0.0) -> DebtTerms:
        rows = len(own_spread)
        schedule = Schedule.of(rows, self.payments, elapsed=elapsed)
        periods, years = self.payments.periods, np.arange(schedule.years + 1)
        life = np.zeros(rows)
        np.maximum.at(life, periods.row, periods.end - elapsed)
        whole = np.bincount(periods.row, self.payments.principal, rows)[:, None]
        owed = schedule.principal[:, ::-1].cumsum(axis=1)[:, ::-1] / (whole + (whole == 0))
        life_left = np.maximum(1 - years / np.maximum(life, 1e-9)[:, None], 0.0)
        first, final = (np.broadcast_to(c, rows)[:, None] for c in (self.cost, self.final_cost))
        category = np.broadcast_to(self.category, rows)
        calls = None
        if self.call_time is not None and self.call_price is not None:
            year = np.maximum(np.rint(np.nan_to_num(self.call_time, nan=1e3) - elapsed), 1)
            year = np.where((year < life) & (self.call_time - elapsed < life), year, 0).astype(
                np.int64
            )
            repaid = self.call_price * (owed * whole)[np.arange(rows), year]
            calls = Calls(year, repaid, context.rate_volatility("calls")) if year.any() else None
        return DebtTerms(
            schedule,
            self.payments.dated(elapsed),
            self.spread,
            own_spread,
            self.class_spreads(context.market) + own_spread,
            owed * (final + (first - final) * life_left),
            category == "strict",
            category == "moderated",
            calls,
        )

    def class_spreads(self, market: Market) -> Array:
        return np.array([market.spread(name)[0] if name else 0.0 for name in self.spread.tolist()])

    def prices(self, own_spread: Array, context: Context) -> Array:
        """On the date and in the market that the table describes."""
        return _prices(self.terms(own_spread, context), own_spread, context.stated_market)

    def own_spreads(self, table: Table, price: Array, context: Context) -> Array:
        """With which each row is worth its price: by Newton's method, within a bracket."""
        terms, market = self.terms(np.zeros(len(price)), context), context.stated_market
        self._check(table, price, terms, market)
        spread, (low, high) = np.zeros(len(price)), np.outer([-1, 1], np.full(len(price), _BRACKET))
        for _ in range(100):
            found = _prices(terms, spread, market)
            error = np.log(found / price)
            if np.abs(error).max() < 1e-13:
                break
            low, high = np.where(error > 0, spread, low), np.where(error < 0, spread, high)
            slope = np.log(found / _prices(terms, spread + _STEP, market)) / _STEP
            step = spread + error / np.maximum(slope, 1e-9)
            spread = np.where((step >= low) & (step <= high), step, (low + high) / 2)
        return spread

    def lot(
        self,
        labels: Labels,
        nominal: Array,
        own_spread: Array,
        context: Context,
        written_down: Array | None = None,
    ) -> Lot:
        """At the valuation date. From an origin each row keeps its own spread."""
        terms = self.terms(own_spread, context, elapsed=context.elapsed)
        below = np.zeros(len(nominal)) if written_down is None else written_down
        debt = Debt.opening(terms, below * (terms.cost[:, 0] > 0), context.market)
        rate = context.stated_market.curve[0, 0]
        received = self.payments.until(context.elapsed, rate, len(nominal)) @ nominal
        return Lot(labels, debt, nominal, float(received))

    def _check(self, table: Table, price: Array, terms: DebtTerms, market: Market) -> None:
        spreads = self.class_spreads(market)
        highest = _prices(terms, _LOWEST_SPREAD - spreads, market) + _PRICE_SLACK
        lowest = _prices(terms, _HIGHEST_SPREAD - spreads, market)
        cheap: Flags = price < lowest * (1 - terms.schedule.accrued[:, 0] - _PRICE_SLACK)
        check = "cannot explain it; check it, the nominal and the other terms"
        faults = table.faults(
            price > highest,
            "market_value",
            f"a yield {-_LOWEST_SPREAD:.0%} below the curve {check}",
        )
        faults += table.faults(cheap, "market_value", f"a spread of {_HIGHEST_SPREAD:.0%} {check}")
        if faults:
            raise InputError(*faults)


def _prices(terms: DebtTerms, own_spread: Array, market: Market) -> Array:
    debt = Debt.opening(replace(terms, own_spread=own_spread), 0 * own_spread, market)
    return debt.value[:, 0]
