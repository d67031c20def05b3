"""Meeting each month's shortfall: from cash, the credit line, repo, and then by sales."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm.analysis.liquidity_plan.flows import EXTRA, SIGNS, MonthlyFlows
from alm.analysis.liquidity_plan.investments import InvestmentYear
from alm.arrays import Array, Flags, ratio
from alm.company.funding import SALE_CLASSES, Funding
from alm.inputs.months import MONTHS

POSITIONS = (
    "gap",
    "borrowed",
    "sales",
    "forgone",
    "borrowing_cost",
    "purchases",
    "cash",
    "cash_before_funding",
    "debt",
    "unpaid",
    "buffer",
    "cover",
    "discounts",
    "realised_losses",
)
RELIED_ON = 0.9
"""Of what quicker classes would fetch, in deciding whether a slow one must be put up for sale."""
_ROUNDING = 1e-12
"""Of the assets. A smaller shortfall is none."""


class TreasuryYear(NamedTuple):
    investments: InvestmentYear
    rates: Array
    """(month, path): the one-year rate."""
    cash_kept: Array
    """By path: what the year step leaves uninvested as the year starts."""
    margin_reserve: Array


class Treasury:
    """The cash, the debts and the holdings by liquidity class of one block of paths."""

    def __init__(
        self,
        funding: Funding,
        fire_sale_discount: float,
        flows: MonthlyFlows,
        years: Sequence[TreasuryYear],
        cash: Array,
    ) -> None:
        self._funding, self._flows, self._years = funding, flows, years
        terms = [funding.sales[name] for name in SALE_CLASSES]
        self._waits = np.array([each.wait for each in terms])
        self._meets_margin = np.array([each.days <= funding.margin_days for each in terms])
        discounts = np.array([each.discount for each in terms]) + fire_sale_discount
        self._fetches = np.maximum(1 - discounts, 0.01)
        self._collateral = SALE_CLASSES.index(funding.repo.collateral)

        self._cash, self._held = cash.copy(), years[0].investments.value[0].copy()
        self._credit, self._repo = np.zeros((2, len(cash)))
        self._set_aside = np.zeros_like(cash)
        """What holdings have paid that the year step has sold, and the plan has not."""
        self._slack = _ROUNDING * (np.abs(cash) + np.abs(self._held).sum(axis=0))
        months, ahead = len(flows.months), int(self._waits.max())
        self._arriving = np.zeros((months + ahead + 1, *self._held.shape))
        self._net = flows.net
        unforeseen = flows.amounts["margin_calls"] + flows.amounts[EXTRA]
        self._foreseen = np.pad(self._net + unforeseen, ((0, ahead), (0, 0)))
        self._received = np.concatenate([year.investments.received for year in years])
        self.positions = {name: np.zeros((months, len(cash))) for name in POSITIONS}
        self.sold = np.zeros((months, *self._held.shape))
        """(month, class, path): the market value that is put up for sale."""

    def run(self) -> None:
        months, found = len(self._flows.months), self.positions
        at_hand = np.maximum(self._means(0, self._meets_margin), 0.0)
        paid = np.concatenate([year.investments.paid for year in self._years])
        without_sales = self._net[:months] + (paid - self._received).sum(axis=1)
        found["cash_before_funding"][:] = self._cash + without_sales.cumsum(axis=0)
        payments = np.sum(
            [
                np.maximum(-sign * self._flows.amounts[name][:months].cumsum(axis=0), 0.0)
                for name, sign in SIGNS.items()
            ],
            axis=0,
        )
        for month in range(months):
            if month and not month % MONTHS:
                self._invest(month)
            arrears, debt = np.maximum(-self._cash, 0.0) * (month > 0), self._credit + self._repo
            # Margin has the first claim on cash, since other payments can wait for slower sales.
            urgent = self._flows.amounts["margin_calls"][month] - np.maximum(self._cash, 0.0)
            urgent -= self._set_aside
            self._collect(month)
            shortfall = self._shortfall
            urgent = np.minimum(urgent, shortfall) - self._borrow() - self._sell_now(month)
            self._restore_reserve(month, at_hand)
            self._sell_ahead(month)

            found["gap"][month] = np.maximum(shortfall - arrears, 0.0)
            found["debt"][month] = self._credit + self._repo
            found["borrowed"][month] = found["debt"][month] - debt
            found["cash"][month] = self._cash
            found["unpaid"][month] = np.maximum(self._shortfall, urgent * (urgent > self._slack))
            found["buffer"][month] = self._means(month, self._waits == 0)
            means = payments[month] + self._means(month, self._waits <= month)
            found["cover"][month] = ratio(np.maximum(means, 0.0), payments[month], np.inf)

    @property
    def _shortfall(self) -> Array:
        return np.where(self._cash < -self._slack, -self._cash, 0.0)

    def _invest(self, month: int) -> None:
        """Spare cash is invested, and the holdings take on the mix of the yearly projection."""
        year = month // MONTHS
        self._draw_set_aside(month, self._set_aside)
        coming, spare = self._years[year], self._cash - self._flows.owed[year - 1]
        bought = np.maximum(spare - np.maximum(coming.cash_kept, 0.0), 0.0)
        mix = np.maximum(coming.investments.value[0], 0.0)
        mix = np.where(mix.sum(axis=0) > self._slack, mix, self._held)
        bought *= mix.sum(axis=0) > 0
        total = self._held.sum(axis=0) + self._years[year - 1].investments.delivered
        total += bought * coming.investments.sellable_share
        self._held = mix * ratio(total, mix.sum(axis=0))
        self._cash -= bought
        self.positions["purchases"][month] = bought

    def _collect(self, month: int) -> None:
        """The month's flows, less what holdings that are gone would have paid."""
        year, k = self._years[month // MONTHS], month % MONTHS
        held, funding = year.investments, self._funding
        before = np.where(held.value[k] > self._slack, held.value[k], 0.0)
        paid = np.minimum(ratio(self._held, before, 1.0), 1.0) * held.paid[k]
        growth = ratio(held.value[k + 1] + held.paid[k], before, 1.0)
        self._held = np.maximum(self._held * growth - paid, 0.0)
        lacking = (held.received[k] - paid).sum(axis=0)
        lacking *= np.abs(lacking) > self._slack
        forgone = np.maximum(lacking, 0.0)
        self._set_aside += forgone - lacking

        cost = self._credit * (year.rates[k] + funding.credit_line.spread)
        cost = (cost + self._repo * (year.rates[k] + funding.repo.spread)) / MONTHS
        arrived = self._arriving[month].sum(axis=0)
        recalled = np.maximum(self._repo - self._repo_limit, 0.0)
        self._repo -= recalled
        self._cash += self._net[month] + arrived - forgone - cost - recalled
        for name, amount in (("forgone", forgone), ("borrowing_cost", cost), ("sales", arrived)):
            self.positions[name][month] += amount
        self._draw_set_aside(month, self._shortfall + self._credit + self._repo)

    def _draw_set_aside(self, month: int, wanted: Array) -> None:
        """The year step sells at once for a whole year's claims, so its flows lack what those
        holdings pay. That joins cash when it is needed. Until then cash rolls by ``net``."""
        drawn = np.minimum(wanted, self._set_aside)
        self._set_aside -= drawn
        self._cash += drawn
        self.positions["forgone"][month] -= drawn

    def _borrow(self) -> Array:
        """Returns what is drawn. Spare cash repays, in the opposite order."""
        for debt in (self._repo, self._credit):
            repaid = np.minimum(debt, np.maximum(self._cash, 0.0))
            debt -= repaid
            self._cash -= repaid
        before = self._cash.copy()
        limits = np.full_like(before, self._funding.credit_line.limit), self._repo_limit
        for debt, limit in zip((self._credit, self._repo), limits, strict=True):
            drawn = np.minimum(self._shortfall, limit - debt)
            debt += drawn
            self._cash += drawn
        return self._cash - before

    def _sell_now(self, month: int) -> Array:
        """Returns the proceeds that come in time for a margin call."""
        in_time = np.zeros_like(self._cash)
        for kind in self._funding.order_of_sales:
            if not self._waits[kind] and (shortfall := self._shortfall).any():
                in_time += self._cash_in(month, kind, shortfall) * self._meets_margin[kind]
        return in_time

    def _restore_reserve(self, month: int, most: Array) -> None:
        """Once it has had to sell, the company keeps the means for another margin call."""
        reserve = np.minimum(self._years[month // MONTHS].margin_reserve, most)
        reserve *= self.sold.any(axis=(0, 1))
        for kind in self._funding.order_of_sales if reserve.any() else ():
            if not (self._waits[kind] or self._meets_margin[kind]):
                lacking = reserve - self._means(month, self._meets_margin)
                self._cash_in(month, kind, lacking.clip(0, reserve))

    def _cash_in(self, month: int, kind: int, wanted: Array) -> Array:
        proceeds = self._sell(month, kind, wanted)
        self._cash += proceeds
        self.positions["sales"][month] += proceeds
        return proceeds

    def _sell_ahead(self, month: int) -> None:
        """A slow class is sold for what all quicker means would lack by the time that it pays."""
        order = self._funding.order_of_sales
        for place, kind in enumerate(order):
            if wait := self._waits[kind]:
                quicker, coming = order[:place], slice(month + 1, month + 1 + wait)
                means = self._cash_and_credit
                means += self._foreseen[coming].sum(axis=0)
                means += self._arriving[coming].sum(axis=(0, 1))
                in_hand = RELIED_ON * self._fetches[quicker] @ self._free[quicker]
                # Holdings count by their price or by what they pay, but not by both.
                paying = self._received[coming, quicker].sum(axis=(0, 1))
                lacking = -(means + in_hand - paying)
                self._arriving[month + wait, kind] += self._sell(month, kind, lacking.clip(0))

    def _sell(self, month: int, kind: int, wanted: Array) -> Array:
        held, k = self._years[month // MONTHS].investments, month % MONTHS
        sold = np.minimum(wanted / self._fetches[kind], self._free[kind])
        proceeds: Array = sold * self._fetches[kind]
        self._held[kind] -= sold
        self.sold[month, kind] += sold
        value = np.where(held.value[k + 1, kind] > self._slack, held.value[k + 1, kind], 0.0)
        book = sold * ratio(held.book[k, kind], value, 1.0)
        self.positions["discounts"][month] += sold - proceeds
        self.positions["realised_losses"][month] += book - proceeds
        return proceeds

    @property
    def _cash_and_credit(self) -> Array:
        return self._cash + self._set_aside + self._funding.credit_line.limit - self._credit

    @property
    def _repo_limit(self) -> Array:
        repo = self._funding.repo
        limit: Array = np.minimum(repo.limit, (1 - repo.haircut) * self._held[self._collateral])
        return limit

    @property
    def _free(self) -> Array:
        """(class, path): the market value that is not pledged."""
        free = self._held.copy()
        free[self._collateral] -= self._repo / (1 - self._funding.repo.haircut)
        unpledged: Array = np.maximum(free, 0.0)
        return unpledged

    def _means(self, month: int, classes: Flags) -> Array:
        """Cash, undrawn credit, and what the chosen classes fetch."""
        in_time = classes[:, None]
        raised = in_time * (self._fetches[:, None] * self._free)
        raised[self._collateral] = np.maximum(
            raised[self._collateral], self._repo_limit - self._repo
        )
        raised += in_time * self._arriving[month + 1 :].sum(axis=0)
        means: Array = self._cash_and_credit + raised.sum(axis=0)
        return means
