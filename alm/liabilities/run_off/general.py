"""The expected cash flows of policies in force, and what shocks to decrements do to their value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers
from alm.execution.kernels import inlined, kernel
from alm.execution.lanes import anywhere, filled, larger, scratch, smaller, strip, strips, where
from alm.lapse.expected import ExpectedLapses, response_to_gap
from alm.liabilities.costs import Expenses
from alm.liabilities.run_off import later
from alm.liabilities.run_off.later import CostShock
from alm.liabilities.run_off.rows import (
    ACCOUNT,
    BALANCE,
    BALANCES,
    BONUS,
    BONUS_SEEN,
    CASH_FLOW,
    DEATH_STRAIN,
    DISCOUNT,
    FORECAST,
    IN_FORCE,
    INTEREST,
    LAPSE_RATE,
    LAPSED,
    MARKET_RATE,
    PREMIUMS,
    RISK,
    ROWS,
    STAYED,
    VALUE,
)
from alm.liabilities.run_off.totals import NO_BONUS, NO_DETAIL, Basis, Detail, RunOff
from alm.liabilities.schedules.contracts import Points, Schedule
from alm.liabilities.shocks import (
    MADE_PAID_UP,
    Shock,
    ShockTable,
    changes_lapses,
    may_hit,
    points_hit,
    shock_table,
)

_WEIGHTED = ("paid_in", "saved", "expense", "commission", "may_stop", "at_start", "end_fixed")
_TERMS = np.dtype([(name, np.float64) for name in (*_WEIGHTED, "end_share", "going_on")])


class ByPoint(NamedTuple):
    """What a caller may ask to be kept for each point, if the run-off has its detail."""

    values: Array = np.empty((2, 0, 0))
    """(2, point, path): the best estimate, and the present value of the balances."""
    later: Array = np.empty((2, 0, 0, 0))
    """(2, point, date, path): the policies in force, and the value of one, discounted to now."""


def add_run_off(
    total: RunOff,
    points: Points,
    lapses: ExpectedLapses,
    basis: Basis,
    shocks: Sequence[Shock],
    expenses: Expenses,
    by_point: ByPoint = ByPoint(),  # noqa: B008
) -> None:
    terms = np.empty((len(points.contract), len(basis.discount)), dtype=_TERMS)
    _weight_terms(terms, points, basis.future_premiums)
    totals, costs = (*total[:4], *by_point), CostShock.of(basis, expenses)
    detail = total.detail or NO_DETAIL
    _run_off(totals, detail, points, terms, lapses, basis, shock_table(shocks), costs)


@kernel
def _weight_terms(terms: Schedule, points: Points, future_premiums: bool) -> None:
    """Work out once what is the same on every path."""
    for i, contract in enumerate(points.contract):
        for j in range(points.remaining_term[i]):
            year, out = points.schedule[contract, points.year + j], terms[i, j]
            out["paid_in"] = year["premium"] * future_premiums
            out["saved"] = year["saving"] * future_premiums
            out["expense"] = year["expense"] if future_premiums else year["upkeep"]
            out["commission"] = year["commission"] * future_premiums
            out["may_stop"] = year["may_stop"] * future_premiums
            out["at_start"] = out["expense"] + out["commission"] + year["advance"] - out["paid_in"]
            q = year["mortality"]
            out["end_fixed"] = q * year["death_fixed"] + (1 - q) * year["survival_fixed"]
            out["end_share"] = (1 - q) * year["survival_share"]
            out["going_on"] = (1 - q) * year["staying"]


@kernel
def _run_off(
    totals: tuple[Array, ...],
    detail: Detail,
    points: Points,
    terms: Schedule,
    lapses: ExpectedLapses,
    basis: Basis,
    shocks: ShockTable,
    costs: CostShock,
) -> None:
    """Follow each point forwards to its end, then value it backwards under each shock."""
    cash_flows, rises, best_estimate, surrender_strain, by_point, later_by_point = totals
    dates, own = dates_of(points.remaining_term), strip(0)
    work = scratch((ROWS + len(shocks)) * dates).reshape(dates, ROWS + len(shocks), -1)
    detailed = len(detail.premiums) > 0
    looks_ahead = later_by_point.shape[1] > 0 or len(detail.later_strain) > 0
    last_total = work.shape[1] if looks_ahead else RISK + 1 if detailed else CASH_FLOW + 1
    for s in strips(len(best_estimate)):
        p = strip(s)
        for j in range(dates):
            work[j, DISCOUNT, own] = basis.discount[j, p]
            work[j, BONUS, own] = basis.bonus_rates[min(j, len(basis.bonus_rates) - 1), p]
            for row in range(CASH_FLOW, last_total):
                work[j, row, own] = 0.0
        for j in range(1, dates if looks_ahead else 0):
            forecast = basis.expected_bonus_rates
            work[j, FORECAST, own] = forecast[j, p] if j < len(forecast) else filled(NO_BONUS)
        for j in range(min(len(lapses.market_rates), dates)):
            work[j, MARKET_RATE, own] = lapses.market_rates[j, p]
            work[j, BONUS_SEEN, own] = lapses.bonus_rates[j, p]

        for i, contract in enumerate(points.contract):
            years = points.schedule[contract, points.year :][: points.remaining_term[i]]
            count, guarantee = points.policies[i, p], points.guarantee[i, p]
            value, balances = _forwards(
                work,
                detailed,
                points,
                years,
                terms[i],
                lapses,
                i,
                p,
                looks_ahead,
                looks_ahead or len(shocks) > 0,
            )
            strain = years[0]["may_lapse"] * (count * work[0, LAPSED, own] - value)
            if_stopped, lost = filled(0.0), balances
            if looks_ahead:
                later.base_case(work, years, terms[i])
                strain, if_stopped = later.strains(
                    work, years, terms[i], guarantee, costs.fixed_share
                )
                if anywhere(if_stopped > larger(strain, 0.0)):
                    kept = count * later.paid_up_balances(work, years, guarantee)
                    lost = where(if_stopped > strain, balances - kept, balances)
            stops = where(if_stopped > larger(strain, 0.0), 1.0, 0.0)
            strain = where(stops > 0, if_stopped, strain)
            best_estimate[p] += value
            surrender_strain[p] += larger(strain, 0.0)
            if by_point.shape[1]:
                by_point[0, i, p], by_point[1, i, p] = value, balances
            for j in range(len(years) if later_by_point.shape[1] else 0):
                later_by_point[0, i, j, p] = work[j, IN_FORCE, own]
                later_by_point[1, i, j, p] = work[j, VALUE, own]
            if detailed:
                detail.strained_balances[p] += where(strain > 0, lost, 0.0)
                on_death = years[0]["death_fixed"] + larger(
                    points.account[i, p], years[0]["death_floor"]
                )
                detail.capital_at_risk[p] += larger(count * on_death - value, 0.0)

            for k in range(len(shocks)):
                shock = shocks[k]
                barred = changes_lapses(shock) and not years[0]["may_lapse"]
                if barred or not anywhere(may_hit(shock, strain) > 0):
                    continue
                shocked, shocked_balances = later.under_shock(
                    work, detailed, years, terms[i], guarantee, shock, ROWS + k
                )
                # With the detail, the same arithmetic has valued the base case.
                rise = count * shocked - (count * work[0, VALUE, own] if looks_ahead else value)
                hit = points_hit(shock, strain, rise)
                rises[k, p] += hit * rise
                if detailed:
                    detail.balance_changes[k, p] += hit * (count * shocked_balances - balances)
                    if detail.hits.shape[1]:
                        way = where(stops * shock.mass_lapse > 0, MADE_PAID_UP, hit)
                        detail.hits[k, i, p] = way

        for j in range(dates):
            cash_flows[j, p] += work[j, CASH_FLOW, own]
            if detailed:
                detail.premiums[j, p] += work[j, PREMIUMS, own]
                detail.balances[j, p] += work[j, BALANCES, own]
                detail.interest[j, p] += work[j, INTEREST, own]
                detail.risk_results[j, p] += work[j, RISK, own]
        if detailed:
            later.add_charges(detail, work, dates, costs, p)


@inlined
def dates_of(remaining_term: Integers) -> int:
    """Those on which a line has flows, which may be fewer than the company's."""
    longest = 0
    for term in remaining_term:
        longest = max(longest, term)
    return longest + 1


@inlined
def _forwards(
    work: Array,
    detailed: bool,
    points: Points,
    years: Schedule,
    terms: Schedule,
    lapses: ExpectedLapses,
    i: int,
    p: slice,
    looks_ahead: bool,
    shocked: bool,
) -> tuple[Array, Array]:
    """Add point i's cash flows to the totals. Returns their value and that of its balances."""
    own = strip(0)
    base, weight, varying, ramps = lapses.base, lapses.weight, lapses.varying, lapses.ramps
    in_force, account, guarantee = (
        points.policies[i, p],
        points.account[i, p],
        points.guarantee[i, p],
    )
    value = balances = due = filled(0.0)
    for j in range(len(years)):
        year, weighted = years[j], terms[j]
        now, end = work[j, DISCOUNT, own], work[j + 1, DISCOUNT, own]
        if looks_ahead:
            work[j, IN_FORCE, own], work[j, ACCOUNT, own] = in_force, account
        if year["may_lapse"] or not j:
            if len(ramps):
                gap = work[j, MARKET_RATE, own] - larger(guarantee, work[j, BONUS_SEEN, own])
                lapse = base[j, i] + response_to_gap(ramps, gap)
            else:
                lapse = varying[min(j, len(varying) - 1), min(i, varying.shape[1] - 1), p]
                lapse = lapse * weight[min(j, len(weight) - 1)]
                lapse = lapse + base[min(j, len(base) - 1), min(i, base.shape[1] - 1)]
            lapse = smaller(larger(lapse, 0.0), 1.0)
            surrender = year["surrender_fixed"] + year["surrender_share"] * account
            work[j, LAPSED, own], work[j, LAPSE_RATE, own] = surrender * now, lapse
            lapsing = year["may_lapse"] * lapse * in_force
            in_force, due = in_force - lapsing, due + lapsing * surrender
        due = due + in_force * weighted["at_start"]
        work[j, CASH_FLOW, own] += due
        value = value + due * now

        credited, opening = larger(guarantee, work[j, BONUS, own]), account + weighted["saved"]
        account = opening + opening * credited + year["interest_base"] * (credited - guarantee)
        on_death = larger(account, year["death_floor"])
        at_end = (
            weighted["end_fixed"] + weighted["end_share"] * account + year["mortality"] * on_death
        )
        if shocked:
            work[j, STAYED, own] = weighted["at_start"] * now + at_end * end
        if detailed:
            balance = opening + year["interest_base"]
            if looks_ahead:
                alive = year["survival_fixed"] + year["survival_share"] * account
                work[j, DEATH_STRAIN, own] = (year["death_fixed"] + on_death - alive) * end
                work[j, BALANCE, own] = balance * now
            if weighted["paid_in"]:
                work[j, PREMIUMS, own] += in_force * weighted["paid_in"]
            balance = in_force * balance
            work[j, BALANCES, own] += balance
            work[j, INTEREST, own] += balance * credited
            work[j, RISK, own] += in_force * year["risk_result"]
            balances = balances + balance * now
        due, in_force = in_force * at_end, in_force * weighted["going_on"]
        account = account * year["account_kept"]
    work[len(years), CASH_FLOW, own] += due
    return value + due * work[len(years), DISCOUNT, own], balances
