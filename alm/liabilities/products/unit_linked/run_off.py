"""The best estimate of unit-linked policies, and what shocks to decrements do to it."""

from typing import NamedTuple

from alm.arrays import Array
from alm.execution.kernels import inlined, kernel, subroutine
from alm.execution.lanes import filled, larger, scratch, smaller, strip, strips, where
from alm.lapse.expected import ExpectedLapses
from alm.liabilities.products.unit_linked import options
from alm.liabilities.products.unit_linked.fund import Noise
from alm.liabilities.products.unit_linked.options import Sample, by_formula, by_sample
from alm.liabilities.products.unit_linked.terms import Accounts, Terms, death_benefit
from alm.liabilities.run_off.general import dates_of
from alm.liabilities.run_off.later import CostShock, add_charges
from alm.liabilities.run_off.rows import CASH_FLOW, COMMISSION, EXPENSES, PREMIUMS, ROWS, STRAIN
from alm.liabilities.run_off.totals import Detail
from alm.liabilities.schedules.contracts import Schedule
from alm.liabilities.shocks import (
    MADE_PAID_UP,
    Shock,
    ShockTable,
    points_hit,
    shocked_lapse,
    shocked_mortality,
)

# The rows about one policy. Those of the totals are the general run-off's.
_DISCOUNT, _GROWTH, _LAPSED, _ON_ACCOUNT, _DIED, _MATURED = range(options.ROWS)
_AT_START, _LAPSE_RATE, _IN_FORCE, _VALUE = range(options.ROWS, options.ROWS + 4)


class Outlook(NamedTuple):
    """What a valuation assumes. The fund earns the forward rates of ``discount``."""

    discount: Array
    """(date, path)"""
    noise: Noise
    lapses: ExpectedLapses
    future_premiums: float
    """1 or 0."""
    costs: CostShock
    with_other_stops: Schedule
    """(shock, contract, year): the schedule under each shock. Empty if no premiums stop."""


@kernel
def run_off(
    totals: tuple[Array, ...],
    detail: Detail,
    a: Accounts,
    terms: Terms,
    outlook: Outlook,
    sample: Sample | None,
    shocks: ShockTable,
) -> None:
    """Add to the totals of a ``RunOff``. Its cash flows hold the options at forward values."""
    cash_flows, rises, best_estimate, surrender_strain = totals
    dates, own, paid = dates_of(a.remaining_term), strip(0), outlook.future_premiums
    rows, memory = ROWS + len(shocks), scratch(4)
    work = scratch(rows * dates).reshape(dates, rows, -1)
    detailed, looks_ahead = len(detail.premiums) > 0, len(detail.later_strain) > 0
    for s in strips(len(best_estimate)):
        p = strip(s)
        for j in range(dates):
            work[j, _DISCOUNT, own] = outlook.discount[j, p]
            work[j, _GROWTH, own] = (
                outlook.discount[j, p] / outlook.discount[min(j + 1, dates - 1), p]
            )
            for row in range(CASH_FLOW, rows if looks_ahead else PREMIUMS + 1):
                work[j, row, own] = 0.0

        for i, contract in enumerate(a.contract):
            years = a.schedule[contract, a.year :][: a.remaining_term[i]]
            count = a.policies[i, p]
            _enter_lapse_rates(work, len(years), outlook.lapses, i, p)
            if_stopped, may_stop = filled(0.0), looks_ahead and paid * years[0]["may_stop"] > 0
            if may_stop:
                _lay_out(work, memory, a, terms, outlook.noise, sample, years, 0.0, i, p)
                if_stopped = count * _unshocked(work, years)
            _lay_out(work, memory, a, terms, outlook.noise, sample, years, paid, i, p)
            value = _forwards(work, years, paid, count)
            strain = count * work[0, _LAPSED, own] - value
            if looks_ahead:
                strain = _base_case(work, years, paid, outlook.costs.fixed_share)
            stops = where(may_stop * (if_stopped - value) > larger(strain, 0.0), 1.0, 0.0)
            strain = where(stops > 0, if_stopped - value, strain)
            best_estimate[p] += value
            surrender_strain[p] += larger(strain, 0.0)
            if detailed:
                on_death = count * death_benefit(terms, a.account[i, p], a.guarantee[i, p])
                detail.capital_at_risk[p] += larger(on_death - value, 0.0)

            for k, shock in enumerate(shocks):
                rise = count * _shocked(work, years, shock, ROWS + k if looks_ahead else 0) - value
                if len(outlook.with_other_stops) and shock.moves_options:
                    other = outlook.with_other_stops[k, contract, a.year :][: len(years)]
                    _lay_out(work, memory, a, terms, outlook.noise, sample, other, paid, i, p)
                    rise = count * _shocked(work, other, shock, 0) - value
                    _lay_out(work, memory, a, terms, outlook.noise, sample, years, paid, i, p)
                hit = points_hit(shock, strain, rise)
                rises[k, p] += hit * rise
                if detail.hits.shape[1]:
                    detail.hits[k, i, p] = where(stops * shock.mass_lapse > 0, MADE_PAID_UP, hit)

        for j in range(dates):
            cash_flows[j, p] += work[j, CASH_FLOW, own] / work[j, _DISCOUNT, own]
            if detailed:
                detail.premiums[j, p] += work[j, PREMIUMS, own]
        if detailed:
            add_charges(detail, work, dates, outlook.costs, p)


@inlined
def _enter_lapse_rates(work: Array, years: int, lapses: ExpectedLapses, i: int, p: slice) -> None:
    base, weight, varying = lapses[:3]
    for j in range(years):
        lapse = varying[min(j, len(varying) - 1), min(i, varying.shape[1] - 1), p]
        lapse = lapse * weight[min(j, len(weight) - 1)]
        lapse = lapse + base[min(j, len(base) - 1), min(i, base.shape[1] - 1)]
        work[j, _LAPSE_RATE, strip(0)] = smaller(larger(lapse, 0.0), 1.0)


@subroutine
def _lay_out(
    work: Array,
    memory: Array,
    a: Accounts,
    terms: Terms,
    noise: Noise,
    sample: Sample | None,
    years: Schedule,
    paid: float,
    i: int,
    p: slice,
) -> None:
    """Enter what one policy of point i gets and costs in each year, discounted to now."""
    own, state = strip(0), (a.account[i, p], a.guarantee[i, p], a.years_held[i, p])
    if sample is None:
        by_formula(work, memory, terms, noise, years, paid, state)
    else:
        reentry = sample.reentry[a.contract[i], a.year :]
        by_sample(work, terms, sample.factors, reentry, years, paid, state)
    for j, year in enumerate(years):
        fixed = year["expense"] + year["commission"] - year["premium"] if paid else year["upkeep"]
        on_account = (1 + year["commission_rise"]) * work[j, _ON_ACCOUNT, own]
        work[j, _AT_START, own] = work[j, _DISCOUNT, own] * fixed + on_account


@inlined
def _forwards(work: Array, years: Schedule, paid: float, in_force: Array) -> Array:
    """Add a point's discounted cash flows to the totals, and return their sum."""
    own = strip(0)
    value = due = filled(0.0)
    for j, year in enumerate(years):
        lapse, q = work[j, _LAPSE_RATE, own], year["mortality"]
        work[j, _IN_FORCE, own], others = in_force, in_force - lapse * in_force
        flow = due + lapse * in_force * work[j, _LAPSED, own] + others * work[j, _AT_START, own]
        work[j, CASH_FLOW, own] += flow
        work[j, PREMIUMS, own] += others * (paid * year["premium"])
        value = value + flow
        due = others * (q * work[j, _DIED, own] + (1 - q) * work[j, _MATURED, own])
        in_force = others * (1 - q)
    work[len(years), CASH_FLOW, own] += due
    return value + due


@inlined
def _year_back(work: Array, j: int, q: Array | float, lapse: Array, later: Array) -> Array:
    """One policy's value as year j starts, from that a year later."""
    own = strip(0)
    held = work[j, _AT_START, own] + q * work[j, _DIED, own]
    held = held + (1 - q) * (work[j, _MATURED, own] + later)
    return held + lapse * (work[j, _LAPSED, own] - held)


@inlined
def _unshocked(work: Array, years: Schedule) -> Array:
    value = filled(0.0)
    for j in range(len(years) - 1, -1, -1):
        value = _year_back(work, j, years[j]["mortality"], work[j, _LAPSE_RATE, strip(0)], value)
    return value


@inlined
def _base_case(work: Array, years: Schedule, paid: float, fixed_share: float) -> Array:
    """Enter the policy's values, and add to the totals of costs and of surrender strain.

    Returns today's strain.
    """
    own = strip(0)
    value = upkeep = strain = filled(0.0)
    for j in range(len(years) - 1, -1, -1):
        year, lapse, now = years[j], work[j, _LAPSE_RATE, own], work[j, _DISCOUNT, own]
        work[j, _VALUE, own] = value = _year_back(work, j, year["mortality"], lapse, value)
        upkeep = (1 - lapse) * (year["upkeep"] * now + (1 - year["mortality"]) * upkeep)
        in_force = work[j, _IN_FORCE, own]
        strain = in_force * (work[j, _LAPSED, own] + fixed_share * upkeep - value)
        work[j, STRAIN, own] += larger(strain, 0.0)
        staying = in_force - lapse * in_force
        work[j, EXPENSES, own] += staying * now * (year["expense"] if paid else year["upkeep"])
        commission = now * (paid * year["commission"]) + work[j, _ON_ACCOUNT, own]
        work[j, COMMISSION, own] += staying * commission
    return strain


@inlined
def _shocked(work: Array, years: Schedule, shock: Shock, row: int) -> Array:
    """One policy's value under a shock. Its losses by date are added to a ``row`` other than 0."""
    own, one_year = strip(0), row > 0 and shock.extra_deaths != 0
    value = later = filled(0.0)
    for j in range(len(years) - 1, -1, -1):
        q = shocked_mortality(shock, years[j]["mortality"], j == 0 or one_year)
        lapse = shocked_lapse(shock, work[j, _LAPSE_RATE, own], 1.0)
        value = _year_back(work, j, q, lapse, later)
        later = work[j, _VALUE, own] if one_year else value
        if row:
            work[j, row, own] += work[j, _IN_FORCE, own] * larger(value - work[j, _VALUE, own], 0.0)
    return value
