"""What a shock does to a schedule, and to the lapse rates of the years that follow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers, ratio
from alm.liabilities.schedules.contracts import Contracts, InForce, copy_schedule
from alm.liabilities.schedules.options import with_shocked_options, with_stops
from alm.liabilities.shocks import (
    MADE_PAID_UP,
    SURRENDERED,
    Shock,
    expense_rises,
    shocked_lapse,
    shocked_mortality,
    with_mass_lapse,
)


class LastingShock(NamedTuple):
    """A shock that contracts live under, from one projection year on."""

    shock: Shock
    contracts: slice
    year: int

    def points(self, contract: Integers) -> slice:
        """Those that it hits, given each point's contract in rising order."""
        first, stop = self.contracts.start, self.contracts.stop
        return slice(contract.searchsorted(first), stop and contract.searchsorted(stop))

    def lapse_factor(self, year: int) -> float:
        return self.shock.in_year(year - self.year).lapse_factor

    def lapse_rates(self, rates: Array, year: int) -> Array:
        rates = shocked_lapse(self.shock.in_year(year - self.year), rates, 1.0)
        return with_mass_lapse(self.shock, rates) if year == self.year else rates

    def applied_to(self, contracts: Contracts, sold: int, inflation: float) -> Contracts:
        """A changed copy. The first ``sold`` contracts have come into force already."""
        shock = self.shock
        changes = shock.expenses, shock.expense_inflation, shock.new_business, shock.extra_deaths
        if shock.moves_options:
            contracts = with_shocked_options(contracts, shock, self.contracts, self.year)
        if not (any(changes) or shock.other_costs) and shock.mortality_factor == 1:
            return contracts
        schedule, count = copy_schedule(contracts.schedule), contracts.count.copy()
        coming = schedule[self.contracts, self.year :]
        if not coming.shape[1]:  # The line's last policy has ended.
            return contracts
        reached = shock.reached(coming.shape[1])
        rises = expense_rises(shock.expenses, shock.expense_inflation, inflation, reached)
        coming["expense"] *= 1 + rises
        coming["upkeep"] *= 1 + rises
        coming["commission"] *= 1 + shock.other_costs
        coming["commission_rise"] += shock.other_costs
        count[sold:] *= 1 + shock.new_business * reached[contracts.issue_year[sold:] - self.year]

        by_year = enumerate(coming["mortality"].T)
        q = np.transpose([shocked_mortality(shock.in_year(k), q, k == 0) for k, q in by_year])
        closing = np.zeros_like(q)
        closing[:, :-1] = coming["reserve"][:, 1:] * coming["staying"][:, :-1]
        at_risk = coming["death_fixed"] - coming["survival_fixed"] - closing
        coming["risk_result"] -= (q - coming["mortality"]) * at_risk
        coming["mortality"] = q
        return replace(contracts, schedule=schedule, count=count)


class Split(NamedTuple):
    """Points that a shock has parted into rows of their own."""

    in_force: InForce
    origins: Integers
    """The point that each row comes from."""
    shares: Array
    """Of that point's policies (row, path)."""
    shock: LastingShock


def split_by_shock(rows: InForce, shock: Shock, ways: Array) -> Split:
    """Each point splits into the paths that the shock spares and those that it hits.

    ``ways`` (point, path) says how it hits, or is 0. Where a mass lapse makes policies paid-up,
    those split off as a third row.
    """
    hit, stopping = ways == SURRENDERED, shock.mass_lapse * (ways == MADE_PAID_UP)
    spared, stopped, struck = (np.flatnonzero(each.any(axis=1)) for each in (~hit, stopping, hit))
    order = np.concatenate([spared, stopped, struck])
    contracts, first = rows.contracts.only(rows.contract[order]), len(order) - len(struck)
    if len(stopped):
        rates = np.zeros((len(stopped), contracts.schedule.shape[1]))
        rates[:, rows.year] = 1.0
        paid_up = with_stops(rows.contracts.only(rows.contract[stopped]), rates)
        contracts.schedule[len(spared) : first] = paid_up.schedule
    return Split(
        InForce(contracts, rows.year, np.arange(len(order)), len(order)),
        order,
        np.concatenate([(~hit - stopping)[spared], stopping[stopped], hit[struck]]),
        LastingShock(shock, slice(first, len(order)), rows.year),
    )


def with_fixed_costs(
    contracts: Contracts, rows: Integers, year: int, mass_lapse: float, fixed_share: float
) -> Contracts:
    """After a mass lapse, the policies that stay bear the fixed costs of those that have gone."""
    if not (fixed_share and len(rows)):
        return contracts
    schedule = copy_schedule(contracts.schedule)
    gone = mass_lapse * schedule["may_lapse"][rows, year, None]
    more = fixed_share * ratio(gone, 1 - gone) * schedule["upkeep"][rows, year:]
    schedule["expense"][rows, year:] += more
    schedule["upkeep"][rows, year:] += more
    return replace(contracts, schedule=schedule)
