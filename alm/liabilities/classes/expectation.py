"""What each row of a schedule is expected to pay and to hold, year by year, on one path."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, copy_of
from alm.execution.streams import Streams
from alm.liabilities.classes.flows import Flows
from alm.liabilities.run_off.totals import Basis
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import Contracts
from alm.market.state import Market


class Accounts(NamedTuple):
    """The expected accounts per policy (row, year)."""

    opening: Array
    credited: Array
    """After the year's saving and interest, before its benefits."""


def on_market(book: ScheduledBook, market: Market) -> ScheduledBook:
    """A copy of a newly opened book, whose lapse model has seen the opening market."""
    book = copy_of(book)
    book.reassess_lapses(market, Streams.at_rest(market.curve.shape[1]))
    return book


def expected_rates(book: ScheduledBook, market: Market, basis: Basis | None = None) -> Array:
    """The best estimate's lapse rates (row, year) on the first path, before they are clipped."""
    view = book.expected_lapses(market, book.rate_outlook(basis) if basis else None)
    rows, years = len(book.count), book.in_force.contracts.schedule.shape[1]

    def by_year(values: Array) -> Array:
        return values.take(np.arange(years), axis=0, mode="clip")

    rates = by_year(view.base) + by_year(view.weight)[:, None] * by_year(view.varying[:, :, 0])
    for start, width, slope in view.ramps:
        credited = np.maximum(by_year(view.bonus_rates[:, :1]), book.guarantee[:, 0])
        rates = rates + slope * (by_year(view.market_rates[:, :1]) - credited - start).clip(
            0, width
        )
    return np.broadcast_to(rates.T, (rows, years))


def anchored(book: ScheduledBook, market: Market, lapse_rates: Array) -> Contracts:
    """A new book's contracts, shifted so that these rates are expected on the opening market."""
    contracts = book.in_force.contracts
    schedule = contracts.schedule.copy()
    schedule["lapse_shift"] = lapse_rates - expected_rates(on_market(book, market), market)
    return replace(contracts, schedule=schedule)


def running_years(contracts: Contracts) -> Array:
    """1 in the years before each row's end."""
    return np.where(np.arange(contracts.schedule.shape[1]) < contracts.end_year[:, None], 1.0, 0.0)


def ending_share(entry: Callable[[str], Array]) -> Array:
    """Of a year's balances, that of the policies that die or mature. Only a class states it."""
    stated = entry("released_share")
    return np.where(stated > 0, stated, 1 - (1 - entry("mortality")) * entry("staying"))


def policies_in_force(contracts: Contracts, lapse_rates: Array) -> Array:
    """The expected number of policies at the start of each year (row, year)."""
    schedule = contracts.schedule
    going_on = (1 - schedule["may_lapse"] * lapse_rates) * (1 - schedule["mortality"])
    going_on *= schedule["staying"]
    policies = np.cumprod(np.hstack([contracts.count[:, None], going_on[:, :-1]]), axis=1)
    return policies * running_years(contracts)


def accounts_under(contracts: Contracts, bonuses: Array) -> Accounts:
    """``bonuses`` (row, year) are the rates credited above the guarantee."""
    saving, base, kept = (
        np.ascontiguousarray(contracts.schedule[entry].T)
        for entry in ("saving", "interest_base", "account_kept")
    )
    opening, credited = np.empty((2, *saving.shape))
    account = contracts.account
    for year, bonus in enumerate(bonuses.T):
        opening[year] = account
        account = (account + saving[year]) * (1 + contracts.guarantee + bonus) + base[year] * bonus
        credited[year], account = account, account * kept[year]
    return Accounts(opening.T, credited.T)


def end_benefits(contracts: Contracts, credited: Array) -> tuple[Array, Array]:
    """What a policy gets at the end of a year if it has died, and if it has not."""
    schedule = contracts.schedule
    return (
        schedule["death_fixed"] + np.maximum(credited, schedule["death_floor"]),
        schedule["survival_fixed"] + schedule["survival_share"] * credited,
    )


def expected_flows(contracts: Contracts, lapse_rates: Array, accounts: Accounts) -> Flows:
    """The expected cash flows of each row, with the given accounts as part of its reserve."""
    schedule, policies = contracts.schedule, policies_in_force(contracts, lapse_rates)
    exposed = schedule["may_lapse"] * running_years(contracts)
    stayers = policies * (1 - exposed * lapse_rates)
    value = schedule["surrender_fixed"] + schedule["surrender_share"] * accounts.opening
    if_dead, if_alive = end_benefits(contracts, accounts.credited)
    return Flows(
        policies=policies,
        reserve=policies * (schedule["reserve"] + accounts.opening),
        surrender_value=policies * exposed * value,
        surrenderable=exposed,
        lapse_rate=lapse_rates * (exposed > 0),
        fixed_surrenders=stayers * schedule["fixed_surrenders"],
        premiums=stayers * schedule["premium"],
        commission=stayers * schedule["commission"],
        expenses=stayers * schedule["expense"],
        advance=stayers * (schedule["advance"] - schedule["fixed_surrenders"]),
        interest_base=stayers * (schedule["interest_base"] + accounts.opening + schedule["saving"]),
        benefits=stayers * (if_alive + schedule["mortality"] * (if_dead - if_alive)),
        risk_result=stayers * schedule["risk_result"],
    )
