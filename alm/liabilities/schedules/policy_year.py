"""The events of one policy year, as kernels that change the points in place.

``contracts`` gives their order and formulas. Each returns rows of totals by path.
"""

import numpy as np

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, strip, strips
from alm.liabilities.schedules.contracts import Points


@kernel
def surrender(points: Points, lapse_rates: Array) -> Array:
    """Policies exposed and lapsed, surrender values paid, and balances exposed and lapsed."""
    count, account = points.policies, points.account
    total = np.zeros((5, count.shape[1]))
    for i, contract in enumerate(points.contract):
        year = points.schedule[contract, points.year]
        may_lapse, reserve = year["may_lapse"], year["reserve"]
        fixed, share = year["surrender_fixed"], year["surrender_share"]
        for p in range(count.shape[1]):
            exposed, held = may_lapse * count[i, p], account[i, p]
            lapsed, balance = exposed * lapse_rates[i, p], held + reserve
            count[i, p] -= lapsed
            total[0, p] += exposed
            total[1, p] += lapsed
            total[2, p] += lapsed * (fixed + share * held)
            total[3, p] += exposed * balance
            total[4, p] += lapsed * balance
    return total


@kernel
def collect_premiums(points: Points) -> Array:
    """Premiums, expenses with commission, annuities paid in advance, and what is saved."""
    count, account = points.policies, points.account
    total = np.zeros((4, count.shape[1]))
    for i, contract in enumerate(points.contract):
        year = points.schedule[contract, points.year]
        saving, premium, advance = year["saving"], year["premium"], year["advance"]
        costs = year["expense"] + year["commission"]
        saved = saving + year["reserve_saving"]
        for p in range(count.shape[1]):
            policies = count[i, p]
            account[i, p] += saving
            total[0, p] += policies * premium
            total[1, p] += policies * costs
            total[2, p] += policies * advance
            total[3, p] += policies * saved
    return total


@kernel
def credit(points: Points, bonus_rate: Array) -> Array:
    """The guaranteed interest, the bonuses above it, and the balance that earned them."""
    count, account, guarantee = points.policies, points.account, points.guarantee
    total = np.zeros((3, count.shape[1]))
    for i, contract in enumerate(points.contract):
        base = points.schedule[contract, points.year]["interest_base"]
        for p in range(count.shape[1]):
            held, guaranteed = account[i, p], guarantee[i, p]
            excess = larger(bonus_rate[p] - guaranteed, 0.0)
            balance = count[i, p] * (held + base)
            account[i, p] += held * (guaranteed + excess) + base * excess
            total[0, p] += balance * guaranteed
            total[1, p] += balance * excess
            total[2, p] += balance
    return total


@kernel
def pay_benefits(points: Points) -> Array:
    """The fields of ``Benefits``, and then the benefits that are in truth due later."""
    count, account, guarantee = points.policies, points.account, points.guarantee
    total = np.zeros((6, count.shape[1]))
    for i, contract in enumerate(points.contract):
        year = points.schedule[contract, points.year]
        mortality, staying, kept = year["mortality"], year["staying"], year["account_kept"]
        death_fixed, death_floor = year["death_fixed"], year["death_floor"]
        survival_fixed, survival_share = year["survival_fixed"], year["survival_share"]
        base, risk_result, late = year["interest_base"], year["risk_result"], year["late"]
        reserve_charge = year["reserve_charge"]
        for p in range(count.shape[1]):
            policies, held = count[i, p], account[i, p]
            deaths = mortality * policies
            survivors = policies - deaths
            ended = deaths + survivors * (1 - staying)
            if_dead = death_fixed + larger(held, death_floor)
            if_alive = survival_fixed + survival_share * held
            total[0, p] += ended
            total[1, p] += deaths * if_dead + survivors * if_alive
            total[2, p] += ended * (held + base)
            total[3, p] += policies * risk_result
            tariff = base * (1 + guarantee[i, p])
            charged = held * (1 - kept) + reserve_charge
            total[4, p] += ended * (held + tariff) + survivors * staying * charged
            total[5, p] += survivors * if_alive * late
            count[i, p], account[i, p] = survivors * staying, held * kept
    return total


@kernel
def whole_year(points: Points, lapse_rates: Array, bonus_rate: Array) -> Array:
    """The four events above in one pass, with only the fields of ``YearFlows``."""
    count, account, guarantee = points.policies, points.account, points.guarantee
    total = np.zeros((3, count.shape[1]))
    for i, contract in enumerate(points.contract):
        year = points.schedule[contract, points.year]
        costs = year["expense"] + year["commission"] + year["advance"] - year["premium"]
        q, base = year["mortality"], year["interest_base"]
        for s in strips(count.shape[1]):
            p = strip(s)
            lapsed = year["may_lapse"] * count[i, p] * lapse_rates[i, p]
            others, held = count[i, p] - lapsed, account[i, p] + year["saving"]
            surrender = year["surrender_fixed"] + year["surrender_share"] * account[i, p]
            excess = larger(bonus_rate[p] - guarantee[i, p], 0.0)
            closing = held + held * (guarantee[i, p] + excess) + base * excess
            if_dead = year["death_fixed"] + larger(closing, year["death_floor"])
            if_alive = year["survival_fixed"] + year["survival_share"] * closing
            total[0, p] += lapsed * surrender + others * costs
            total[1, p] += others * (held + base)
            total[2, p] += others * (q * if_dead + (1 - q) * if_alive)
            count[i, p] = others * ((1 - q) * year["staying"])
            account[i, p] = closing * year["account_kept"]
    return total


@kernel
def totals(points: Points) -> Array:
    """Policies, their accounts and tariff reserves, and a year's guaranteed interest on those."""
    count = points.policies
    total = np.zeros((3, count.shape[1]))
    for i, contract in enumerate(points.contract):
        reserve = points.schedule[contract, points.year]["reserve"]
        for p in range(count.shape[1]):
            balance = count[i, p] * (points.account[i, p] + reserve)
            total[0, p] += count[i, p]
            total[1, p] += balance
            total[2, p] += balance * points.guarantee[i, p]
    return total


@kernel
def bonus_bases(points: Points, lapse_rates: Array) -> Array:
    """The balances (point, path) that will earn the coming year's bonus."""
    bases = np.empty_like(points.account)
    for i, contract in enumerate(points.contract):
        year = points.schedule[contract, points.year]
        may_lapse, paid_in = year["may_lapse"], year["saving"] + year["interest_base"]
        for p in range(bases.shape[1]):
            staying = points.policies[i, p] * (1 - may_lapse * lapse_rates[i, p])
            bases[i, p] = staying * (points.account[i, p] + paid_in)
    return bases


@kernel
def claims(points: Points, lapse_rates: Array, mass_surrender: float) -> Array:
    """All surrender values, and the coming year's outgo after a mass surrender."""
    totals = np.zeros((2, points.policies.shape[1]))
    for i, contract in enumerate(points.contract):
        year = points.schedule[contract, points.year]
        at_start = year["expense"] + year["commission"] + year["advance"] - year["premium"]
        may_lapse, mortality, saving = year["may_lapse"], year["mortality"], year["saving"]
        fixed, share = year["surrender_fixed"], year["surrender_share"]
        death_fixed, death_floor = year["death_fixed"], year["death_floor"]
        survival_fixed, survival_share = year["survival_fixed"], year["survival_share"]
        for p in range(totals.shape[1]):
            count, account = points.policies[i, p], points.account[i, p]
            value = fixed + share * account
            if_dead = death_fixed + larger(account + saving, death_floor)
            if_alive = survival_fixed + survival_share * (account + saving)
            held = at_start + if_alive + mortality * (if_dead - if_alive)
            outgo = held + may_lapse * lapse_rates[i, p] * (value - held)
            totals[0, p] += count * may_lapse * value
            totals[1, p] += count * (1 - may_lapse * mass_surrender) * outgo
    return totals
