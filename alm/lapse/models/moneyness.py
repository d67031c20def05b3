"""Lapses that fall as a guarantee comes into the money."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, smaller, strip, strips, where
from alm.inputs.errors import InputError
from alm.inputs.plugins import Model
from alm.inputs.settings import Fault
from alm.lapse.interface import Policies
from alm.lapse.models.table import ASSUMED_RATES, RatesByDuration, rates_ahead
from alm.lapse.offer import NOT_LINKED, Offer, refuse
from alm.market.state import Market

Factor = Annotated[float, Field(ge=0, le=100)]


class Moneyness(Model):
    """λ = table(duration) × clip(1 + sensitivity × (A / G − 1), floor, cap), and at most 1.

    A is the account and G the guaranteed amount. The defaults are assumed, not fitted.
    """

    model: Literal["moneyness"] = "moneyness"
    rates: RatesByDuration = ASSUMED_RATES
    """The lapse rates at the money, after 0, 1, … completed years. The last applies from then on.
    The default is assumed."""
    sensitivity: Factor = 1.0
    """How strongly lapses follow A / G. At 1 they are in proportion to it."""
    floor: Factor = 0.0
    """The lowest factor on the table."""
    cap: Factor = 3.0
    """The highest factor on the table."""

    def faults(self) -> Iterator[Fault]:
        if self.cap < self.floor:
            yield ("cap",), f"found {self.cap:g}, expected at least the floor, {self.floor:g}"

    def solved(self, offer: Offer) -> "Moneyness":
        refuse({"a line without a guarantee": not offer.covered})
        return self

    def __call__(self, market: Market, policies: Policies) -> Array:
        return self.expected(market, policies, 1)[0, :, :]

    def expected(self, market: Market, policies: Policies, years: int) -> Array:
        """Durations advance, and today's factor is held."""
        return self._bound(policies, years, staying=False)()

    def staying(self, policies: Policies) -> Callable[[], Array]:
        """For many steps in one policy year: gives 1 − λ from the accounts as they then are."""
        rates = self._bound(policies, 1, staying=True)
        return lambda: rates()[0]

    def _bound(self, policies: Policies, years: int, *, staying: bool) -> Callable[[], Array]:
        if "guaranteed_amount" not in policies:
            raise InputError(NOT_LINKED)
        account, table = policies.account_value, rates_ahead(self.rates, policies, years)
        shape = float(self.sensitivity), float(self.floor), float(self.cap)
        rates = np.empty((years, *account.shape))
        return partial(_scaled, rates, table, account, policies.guaranteed_amount, shape, staying)


@kernel
def _scaled(
    rates: Array,
    table: Array,
    account: Array,
    guarantee: Array,
    shape: tuple[float, ...],
    staying: bool,
) -> Array:
    """While nothing is guaranteed yet, the table holds."""
    sensitivity, floor, cap = shape
    for i in range(len(account)):
        for s in strips(account.shape[1]):
            p = strip(s)
            gap = account[i, p] / larger(guarantee[i, p], 1e-100) - 1
            factor = smaller(larger(1 + sensitivity * gap, floor), cap)
            factor = where(guarantee[i, p] > 0, factor, 1.0)
            for year in range(len(table)):
                rate = smaller(table[year, i, 0] * factor, 1.0)
                rates[year, i, p] = 1 - rate if staying else rate
    return rates
