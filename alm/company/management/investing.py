"""The trades with which management invests cash and raises it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

import numpy as np

from alm.arrays import Array, Integers
from alm.assets.opening import CASH
from alm.assets.portfolio import Portfolio
from alm.assets.settings import BondKind, FundKind
from alm.execution.kernels import kernel
from alm.execution.lanes import filled, larger, smaller, strip, strips

NO_TARGET = -1.0
"""Such a group is neither bought nor cut back, and is sold only when cash is short."""
ALWAYS_TARGETED = (*get_args(BondKind), *get_args(FundKind))
"""An allocation that leaves one of these classes out means 0. For any other it means no target."""


class InvestmentPlan(NamedTuple):
    weights: Array
    """Target shares by group of the portfolio, or ``NO_TARGET``. They are shares of the cash and
    the groups that have one."""
    cash_weight: float
    tolerance: float
    order_of_sales: Integers
    """Every group, in the order in which they are sold when cash is short."""
    spared: Array
    """A group is cut back as if its weight were at least this. Usually 0."""

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        allocation: Mapping[str, float],
        tolerance: float,
        order: Sequence[str],
    ) -> "InvestmentPlan":
        kinds = portfolio.structure.group_kinds
        weights = np.array([allocation.get(kind, 0.0) for kind in kinds], dtype=np.float64)
        weights *= portfolio.structure.group_shares
        weights[[kind not in (*allocation, *ALWAYS_TARGETED) for kind in kinds]] = NO_TARGET
        rank = [order.index(kind) if kind in order else len(order) for kind in kinds]
        sales = np.argsort(rank, kind="stable")
        return cls(weights, allocation.get(CASH, 0.0), tolerance, sales, np.zeros_like(weights))

    def shares_held(self, portfolio: Portfolio, cash: Array) -> Array:
        """Each group's actual share on the first path, measured as the weights are."""
        values = portfolio.group_values()[0][:, 0]
        total = values[self.weights != NO_TARGET].sum() + cash[0]
        return values / total if total > 0 else np.zeros_like(values)

    def with_new_money(self, portfolio: Portfolio, cash: Array) -> "InvestmentPlan":
        """A group that is above its target is cut back only as if its target were today's share."""
        return self._replace(spared=self.shares_held(portfolio, cash))


@kernel
def orders(
    plan: InvestmentPlan, values: Array, tradable: Array, cash: Array
) -> tuple[Array, Array, Array]:
    """The share of each group's tradable part to sell, the amounts to buy, and the total assets.

    Groups are cut back to their target and its tolerance. If cash is still short, more is sold in
    order. What cash is spare goes to the groups below their target, in proportion to their gaps.
    """
    groups, paths = values.shape
    sold, bought, totals = np.empty_like(values), np.empty_like(values), np.empty(paths)
    for s in strips(paths):
        p = strip(s)
        total, apart, gaps = cash[p], filled(0.0), filled(0.0)
        for g in range(groups):
            if plan.weights[g] == NO_TARGET:
                apart = apart + values[g, p]
            else:
                total = total + values[g, p]
        totals[p], total = total + apart, larger(total, 0.0)
        spare = cash[p] - plan.cash_weight * total
        for g in range(groups):
            target, ceiling = plan.weights[g] * total, max(plan.weights[g], plan.spared[g]) * total
            excess = larger(values[g, p] - ceiling * (1 + plan.tolerance), 0.0)
            sold[g, p] = smaller(excess * (plan.weights[g] != NO_TARGET), tradable[g, p])
            bought[g, p] = larger(target - values[g, p], 0.0) * (plan.weights[g] > 0)
            spare, gaps = spare + sold[g, p], gaps + bought[g, p]
        funded = smaller(larger(spare, 0.0) / larger(gaps, 1e-200), 1.0)
        for g in plan.order_of_sales:
            more = smaller(larger(0 - spare, 0.0), tradable[g, p] - sold[g, p])
            spare = spare + more
            sold[g, p] = smaller((sold[g, p] + more) / larger(tradable[g, p], 1e-200), 1.0)
            bought[g, p] *= funded
    return sold, bought, totals
