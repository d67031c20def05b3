"""How management declares next year's bonus rate."""

from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.company.management.bonus import BonusPolicy
from alm.company.state import Company
from alm.execution.kernels import kernel
from alm.execution.lanes import anywhere, filled, larger, strip, strips, where


class Restraint(NamedTuple):
    """What holds the rate down, by path."""

    ceiling: Array | float = np.inf
    """The highest rate to aim at."""
    strain: Array | float = 0.0
    """From 0 to 1: the share by which the aim is cut."""
    planned_rate: float | None = None
    """It overrules the policy and those two, but not the limits of the free bonus reserve."""


_NONE = Restraint()


def declare(
    company: Company,
    policy: BonusPolicy,
    free: Array,
    cap: Array,
    cap_per_bonus: float,
    restraint: Restraint = _NONE,
) -> tuple[Array, Array]:
    """The rate, and what it is expected to cost.

    The free reserve that is left must not exceed ``cap`` + ``cap_per_bonus`` × that cost.
    Where no balance is left to earn it, the rate is zero.
    """
    last = company.accounting.declared_rate
    bases = [book.bonus_bases() for book in company.sharing_books]
    if not bases:
        return last, np.zeros_like(free)
    pooled = (_by_guarantee(*base) for base in bases)
    balances, guarantees = (np.concatenate(part) for part in zip(*pooled, strict=True))

    if restraint.planned_rate is None:
        target = policy.target_share * company.market.zero_rate(10) + policy.target_margin
        aim = np.maximum(_rate_for(balances, guarantees, free / policy.smoothing_years), target)
        aim = (1 - restraint.strain) * np.minimum(aim, restraint.ceiling)
        largest_fall = policy.largest_change + restraint.strain * policy.strain_cut
        rate = np.clip(aim, last - largest_fall, last + policy.largest_change)
    else:
        rate = np.full_like(free, restraint.planned_rate)
    cost = _cost(balances, guarantees, rate)
    allowed = np.clip(cost, (free - cap) / (1 + cap_per_bonus), free)
    if (allowed != cost).any():
        rate = np.where(allowed != cost, _rate_for(balances, guarantees, allowed), rate)
        cost = _cost(balances, guarantees, rate)
    return np.where(balances.any(axis=0), rate, 0.0), np.minimum(cost, free)


_HIGHEST_RATE = 0.25
_MOST_COMPARED = 32


@kernel
def _by_guarantee(balances: Array, guarantees: Array) -> tuple[Array, Array]:
    """Add up the rows that have the same guarantee on every path. A book has few of those."""
    pooled, rates, count = np.empty_like(balances), np.empty_like(balances), 0
    paths = balances.shape[1]
    for i in range(len(balances)):
        row = count
        for known in range(count - 1, max(count - _MOST_COMPARED, 0) - 1, -1):
            if rates[known, 0] == guarantees[i, 0]:
                differences = 0
                for p in range(paths):
                    differences += rates[known, p] != guarantees[i, p]
                if not differences:
                    row = known
                    break
        if row == count:
            count += 1
            for p in range(paths):
                pooled[row, p], rates[row, p] = 0.0, guarantees[i, p]
        for p in range(paths):
            pooled[row, p] += balances[i, p]
    return pooled[:count], rates[:count]


@kernel
def _cost(balances: Array, guarantees: Array, rate: Array) -> Array:
    cost = np.zeros(len(rate))
    for i in range(len(balances)):
        for p in range(len(rate)):
            cost[p] += balances[i, p] * larger(rate[p] - guarantees[i, p], 0.0)
    return cost


@kernel
def _rate_for(balances: Array, guarantees: Array, amount: Array) -> Array:
    """The highest rate that costs no more than the amount.

    The cost is convex and piecewise linear, so Newton's method from above ends on the solution.
    """
    rates = np.empty(len(amount))
    for s in strips(len(amount)):
        p, rate = strip(s), filled(_HIGHEST_RATE)
        for _ in range(100):
            cost = slope = filled(0.0)
            for i in range(len(balances)):
                earning = where(rate > guarantees[i, p], balances[i, p], 0.0)
                cost, slope = cost + earning * (rate - guarantees[i, p]), slope + earning
            fall = larger(cost - amount[p], 0.0) / larger(slope, 1e-300)
            if not anywhere(fall > 1e-14):
                break
            rate = rate - where(fall > 1e-14, fall, 0.0)
        rates[p] = rate
    return rates
