"""From the years of a table to the schedules of its classes, as they are and under each shock."""

from typing import NamedTuple

import numpy as np

from alm.arrays import Array, ratio
from alm.liabilities.classes.flows import Flows, mean_policy
from alm.liabilities.products.cash_flows.table import BASE, OF_RISK, Grid
from alm.liabilities.schedules.contracts import Contracts, Schedule, take_reserves_as_given
from alm.liabilities.schedules.options import next_year

_HIGHEST_LAPSE_RATE = 0.999
_LARGEST_ENDING = 3.0
"""The policies that end are taken to hold at most so many times the mean reserve."""


class Classes(NamedTuple):
    contracts: Contracts
    flows: Flows
    shocked: dict[str, Schedule]


def read_classes(
    names: list[str], grids: dict[str, Grid], declared_rate: float, *, new: bool
) -> Classes:
    """``declared_rate`` is the bonus rate that the first year's flows and reserve hold already."""
    base = grids[BASE]
    ends = np.max([(grid.rows >= 0).sum(axis=1) - 1 for grid in grids.values()], axis=0)
    running = 1.0 * (np.arange(base.rows.shape[1] - 1) < ends[:, None])
    guarantee = mean_guarantee(base)
    held = np.maximum(declared_rate - guarantee, 0.0)
    flows = _base_flows(base, guarantee, new=new)
    stated = _given(base, "interest_base", np.full_like(running, np.nan))
    stated[:, 0] *= 1 + held / (1 + guarantee)
    flows = flows._replace(interest_base=np.where(np.isnan(stated), flows.interest_base, stated))
    schedule = mean_policy(flows, running)
    take_reserves_as_given(schedule, guarantee)

    # Bonuses leave with the reserve, unless the table says otherwise.
    closing = next_year(flows.reserve)
    leaving = np.maximum(flows.benefits + flows.advance + flows.fixed_surrenders, 0.0)
    released = np.where(closing > 0, ratio(leaving, leaving + closing), 1.0)
    payout = np.where(next_year(running) > 0, _given(base, "bonus_payout", released), 1.0)
    schedule["survival_share"] = payout
    if "policies" in base.columns:  # Annuities and sums at risk are paid without ending much.
        released = np.minimum(released, _LARGEST_ENDING * (1 - schedule["staying"]).clip(0))
    schedule["released_share"] = np.maximum(_given(base, "ending_share", released), 1e-12)
    carried = 1 - payout - _given(base, "bonus_charge", np.zeros_like(payout))
    schedule["account_kept"] = ratio(np.maximum(carried, 0.0), schedule["staying"])
    schedule["tariff_staying"] = _given(base, "tariff_persistency", schedule["staying"])
    schedule["surrender_share"] = np.minimum(
        ratio(flows.surrender_value, flows.reserve * flows.surrenderable), 1.0
    )
    # The year step will credit the declared bonus, so the account starts that much below zero.
    schedule["saving"][:, 0] = -schedule["interest_base"][:, 0] * held / (1 + guarantee + held)

    contracts = Contracts(
        schedule,
        issue_year=-np.nan_to_num(base["duration"][:, 0]).astype(np.int64),
        end_year=ends,
        count=flows.counted[:, 0],
        account=np.zeros(len(names)),
        guarantee=guarantee,
        columns={"class": np.array(names, dtype=object)},
    )
    shocked = {
        name: _shocked(schedule, flows, base, grid, running, of_risk=name in OF_RISK)
        for name, grid in grids.items()
        if name != BASE
    }
    return Classes(contracts, flows, shocked)


def mean_guarantee(grid: Grid) -> Array:
    """Each class's mean guaranteed rate over its years, weighted by the reserve."""
    given = grid["guarantee"]
    weights = np.where(np.isnan(given), 0.0, grid["reserve"] + 1e-100)
    lowest = np.nanmin(given, axis=1)
    above = np.nan_to_num(given - lowest[:, None])
    mean: Array = lowest + (weights * above).sum(axis=1) / weights.sum(axis=1)
    return mean


def last_reserves(grid: Grid) -> Array:
    """(class, year from 1): the reserve of each class's last row, in that row's year."""
    last = (grid.rows >= 0) & (next_year(np.where(grid.rows >= 0, 1.0, 0.0)) == 0)
    reserves: Array = (grid["reserve"] * last)[:, 1:]
    return reserves


def _given(grid: Grid, name: str, default: Array) -> Array:
    if name not in grid.columns:
        return default
    return np.where(np.isnan(values := grid[name][:, 1:]), default, values)


def _payments(grid: Grid) -> dict[str, Array]:
    """A reserve that is left when the rows end is paid out."""
    advance = grid["benefits_in_advance"][:, 1:]
    return {name: grid[name][:, 1:] for name in ("premiums", "commission", "expenses")} | {
        "advance": advance,
        "benefits": grid["benefits"][:, 1:] - advance + last_reserves(grid),
    }


def _base_flows(grid: Grid, guarantee: Array, *, new: bool) -> Flows:
    paid, surrenders = _payments(grid), grid["surrenders"][:, 1:]
    reserve = grid["reserve"][:, :-1] * (grid.rows[:, 1:] >= 0)
    stated = np.isfinite(grid["surrender_value"][:, :-1]) & ("surrender_value" in grid.columns)
    value = np.nan_to_num(grid["surrender_value"][:, :-1])

    # Where the surrender value cannot explain the surrenders, they stay as the table has them.
    rate = np.where(
        value > 0, ratio(surrenders, value), _given(grid, "lapse_rate", np.zeros_like(value))
    )
    explained = stated & (grid.rows[:, 1:] >= 0) & (rate <= _HIGHEST_LAPSE_RATE)
    explained[:, 0] &= not new  # Policies are sold after the year's lapses.
    may_lapse = (value > 0) | (rate > 0) | (paid["premiums"] > 0)
    surrenderable = explained * _given(grid, "surrenderable", may_lapse.astype(np.float64))
    rate, value = rate * (surrenderable > 0), value * (surrenderable > 0)

    policies = grid["policies"][:, :-1]
    if "policies" not in grid.columns:  # Each class then starts as one policy.
        staying = np.hstack([np.ones((len(rate), 1)), 1 - surrenderable * rate])
        policies = np.cumprod(staying[:, :-1], axis=1)
    # What earns interest is found backwards, since premiums have loadings that we do not know.
    risk_result = grid["risk_result"][:, 1:]
    needed = (next_year(reserve) + paid["benefits"] + risk_result) / (1 + guarantee[:, None])
    return Flows(
        policies=policies,
        reserve=reserve,
        surrender_value=value,
        surrenderable=surrenderable,
        lapse_rate=rate,
        fixed_surrenders=surrenders - rate * value,
        interest_base=np.clip(needed, 0.0, 2 * (reserve + paid["premiums"])),
        risk_result=risk_result,
        **paid,
    )


def _shocked(
    schedule: Schedule, flows: Flows, base: Grid, grid: Grid, running: Array, *, of_risk: bool
) -> Schedule:
    """The schedule with other payments and exits. Lapse rates and reserves per policy stay."""
    volume = _relative_volume(base, grid, flows)
    lapsing = flows.lapse_rate * flows.surrender_value * volume
    changed = mean_policy(
        flows._replace(
            policies=flows.counted * volume,
            fixed_surrenders=grid["surrenders"][:, 1:] - lapsing,
            **_payments(grid),
        ),
        running,
    )
    shocked = schedule.copy()
    paid = ("premium", "commission", "expense", "advance", "fixed_surrenders", "survival_fixed")
    for entry in (*paid, "staying"):
        shocked[entry][grid.given] = changed[entry][grid.given]
    further_exits = schedule["staying"] - shocked["staying"]
    shocked["survival_share"] += further_exits * schedule["account_kept"]
    if of_risk:
        claims = sum(shocked[entry] - schedule[entry] for entry in ("survival_fixed", "advance"))
        shocked["risk_result"] -= claims - further_exits * next_year(schedule["reserve"])
    return shocked


def _relative_volume(base: Grid, grid: Grid, flows: Flows) -> Array:
    """What the shock has left of each class as a year starts, by the first measure that tells.

    It lets a later year's shock start afresh on the policies that are then in force.
    """
    volume: Array = np.full_like(flows.policies, np.nan)
    for name, years in (
        ("policies", slice(-1)),
        ("reserve", slice(-1)),
        ("premiums", slice(1, None)),
    ):
        before, after = base[name][:, years], grid[name][:, years]
        found = np.where((before > 0) & (after > 0), ratio(after, before), np.nan)
        if name == "reserve":  # It may be on the shocked basis.
            found /= np.nan_to_num(found[:, :1], nan=1.0)
        volume = np.where(np.isnan(volume), found, volume)
    volume[:, 0] = 1.0
    for year in range(1, volume.shape[1]):
        volume[:, year] = np.where(np.isnan(volume[:, year]), volume[:, year - 1], volume[:, year])
    # Policies that the shock keeps alive after the last of the base case are counted as they are.
    outliving = (flows.policies == 0) & (grid["policies"][:, :-1] > 0)
    volume = np.where(outliving, grid["policies"][:, :-1] / flows.counted, volume)
    return flows._replace(policies=flows.counted * volume).counted / flows.counted
