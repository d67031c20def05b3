"""The policyholders' options beside surrender: to stop premiums, and to take cash for an annuity.

A policy that is made paid-up stops as a year starts, after that year's lapses. It keeps its
account and costs its upkeep, but loses any death benefit above the account. Its fixed benefits
become ``paid_up_units`` of the schedule's unit: what its surrender value buys on the pricing basis.

A schedule is linear in its policies. So a row of which a share has stopped is again one row: the
mean of the paying and the paid-up policies. Both lapse at the row's rate.
"""

from dataclasses import replace

import numpy as np

from alm.arrays import Array, ratio
from alm.liabilities.schedules.contracts import Contracts, Schedule, copy_schedule
from alm.liabilities.shocks import Shock, shocked_lapse

_OF_PAYING_POLICIES = ("premium", "saving", "commission", "fixed_surrenders")


def allow_stops(schedule: Schedule, account: Array, least_value: float) -> None:
    """Premiums can be stopped while some are to come and the surrender value is above a minimum.

    An account is taken as today's plus what is saved since, without interest.
    """
    saving, to_come = schedule["saving"], schedule["premium"][:, ::-1].cumsum(axis=1)[:, ::-1]
    saved = account[:, None] + saving.cumsum(axis=1) - saving
    value = schedule["surrender_fixed"] + schedule["surrender_share"] * saved
    schedule["may_stop"] = (to_come > 0) & (value > least_value) & (schedule["may_lapse"] > 0)


def with_stops(contracts: Contracts, rates: Array) -> Contracts:
    """A copy in which the share ``rates`` (row, year) of the policies that still pay stops.

    A negative rate takes back stops that the schedule already allows for.
    """
    old, new = contracts.schedule, copy_schedule(contracts.schedule)
    paying = np.cumprod(1 - rates * old["may_stop"], axis=1)
    paying_before = np.hstack([np.ones((len(old), 1)), paying[:, :-1]])
    bought = (paying_before - paying) * old["paid_up_units"]
    units = bought.cumsum(axis=1)

    reserve, closing = old["unit_reserve"], next_year(old["unit_reserve"])
    base, q = np.maximum(reserve - old["unit_advance"], 0.0), old["mortality"]
    grown = base * (1 + contracts.guarantee[:, None])
    needed = q * old["unit_death"] + (1 - q) * (old["unit_survival"] + old["staying"] * closing)
    for entry, of_unit in (
        ("advance", old["unit_advance"]),
        ("interest_base", base),
        ("reserve_saving", base - reserve),
        ("reserve_charge", grown - closing),
        ("death_fixed", old["unit_death"]),
        ("survival_fixed", old["unit_survival"]),
        ("risk_result", grown - needed),
        ("cash_value", closing * (old["cash_exposed"] > 0)),
        ("paid_up_units", 1.0),
    ):
        new[entry] = paying * old[entry] + units * of_unit
    for entry in _OF_PAYING_POLICIES:
        new[entry] *= paying
    new["expense"] = paying * old["expense"] + (1 - paying) * old["upkeep"]
    held = (units - bought) * reserve
    new["reserve"] = paying_before * old["reserve"] + held
    new["surrender_fixed"] = paying_before * old["surrender_fixed"] + old["surrender_share"] * held
    new["reserve_saving"] += paying * old["reserve"] + units * reserve - new["reserve"]
    if old["death_floor"].any():
        new["death_floor"] = _mean_floor(contracts, paying, paying_before)
    return replace(contracts, schedule=new)


def _mean_floor(contracts: Contracts, paying: Array, paying_before: Array) -> Array:
    """The paying policies' least death benefit, plus the others' accounts at the guarantee."""
    schedule, growth = contracts.schedule, 1 + contracts.guarantee
    own, of_stopped = contracts.account, np.zeros(len(schedule))
    floors: Array = paying * schedule["death_floor"]
    for j, year in enumerate(schedule.T):
        of_stopped = (of_stopped + (paying_before[:, j] - paying[:, j]) * own) * growth
        floors[:, j] += of_stopped * (floors[:, j] > 0)
        of_stopped = of_stopped * year["account_kept"]
        own = (own + year["saving"]) * growth * year["account_kept"]
    return floors


def without_premiums(schedule: Schedule) -> None:
    """Leave out the premiums beyond the contract boundary, and the costs that they bring."""
    for entry in ("premium", "saving", "commission", "may_stop", "stop_rate"):
        schedule[entry] = 0.0
    schedule["expense"] = schedule["upkeep"]


def with_shocked_options(contracts: Contracts, shock: Shock, rows: slice, year: int) -> Contracts:
    """A copy in which the rates of both options move like lapse rates, from a year on."""
    if contracts.schedule["stop_rate"][rows, year:].any():
        rate, further = contracts.schedule["stop_rate"], np.zeros(contracts.schedule.shape)
        further[rows, year:] = ratio(shocked_lapse(shock, rate, 1.0) - rate, 1 - rate)[rows, year:]
        contracts = with_stops(contracts, further)
    if contracts.schedule["cash_rate"][rows, year:].any():
        contracts = replace(contracts, schedule=copy_schedule(contracts.schedule))
        coming = contracts.schedule[rows, year:]
        more = shocked_lapse(shock, coming["cash_rate"], 1.0) - coming["cash_rate"]
        coming["survival_fixed"] += coming["cash_exposed"] * more * coming["cash_value"]
        coming["staying"] -= coming["cash_exposed"] * more
        coming["cash_rate"] += more
    return contracts


def next_year(values: Array) -> Array:
    """Values (row, year) one year on, and zero after the last."""
    return np.concatenate([values[:, 1:], np.zeros_like(values[:, :1])], axis=1)
