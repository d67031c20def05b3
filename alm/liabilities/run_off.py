"""The expected cash flows of policies in force, and what shocks to decrements do to their value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.execution.lanes import anywhere, filled, larger, scratch, smaller, strip, strips, where
from alm.liabilities.contracts import Points, Schedule

STRAINED, UNSTRAINED = 1, 2
"""Points whose surrender value exceeds their best estimate, and the others."""


class Basis(NamedTuple):
    """The assumptions of a valuation. Future years count from the date of the state."""

    discount: Array
    """Discount factors (date, path), from now on in yearly steps."""
    bonus_rates: Array
    """(future year, path). A policy is credited this or its guarantee."""
    future_premiums: bool


class Shock(NamedTuple):
    """Each lapse rate w of the points that it hits becomes min(1, max(w × factor, floor))."""

    hits: int
    lapse_factor: float = 1.0
    lapse_floor: float = 0.0


class RunOff(NamedTuple):
    """Totals by path, to which each line adds its own."""

    cash_flows: Array
    """Expected outgo less income (date, path)."""
    rises: Array
    """Of the best estimate (shock, path)."""
    best_estimate: Array
    surrender_strain: Array
    """The excess of surrender value over best estimate, on the points that have one."""

    @classmethod
    def blank(cls, years: int, shocks: int, paths: int) -> "RunOff":
        return cls(np.zeros((years + 1, paths)), np.zeros((shocks, paths)), *np.zeros((2, paths)))


_TERMS = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("may_lapse", "surrender_fixed", "surrender_share", "saving", "bonus_base"),
            *("at_start", "end_fixed", "end_share", "mortality", "death_floor"),
            *("staying", "account_kept"),
        )
    ]
)


def add_run_off(
    total: RunOff, points: Points, lapse_rates: Array, basis: Basis, shocks: Sequence[Shock]
) -> None:
    """Lapse rates are (future year, point, path). Either of the first axes may have length 1."""
    terms = np.empty((len(points.contract), len(basis.discount)), dtype=_TERMS)
    _expected_terms(terms, points, basis.future_premiums)
    table = np.array(shocks, dtype=np.float64).reshape(len(shocks), len(Shock._fields))
    _run_off(total, points, terms, lapse_rates, basis, table)


@kernel
def _expected_terms(terms: Schedule, points: Points, future_premiums: bool) -> None:
    """Weight the schedule with mortality, which is the same on every path."""
    for i, contract in enumerate(points.contract):
        for j in range(points.remaining_term[i]):
            year, out = points.schedule[contract, points.year + j], terms[i, j]
            out["may_lapse"], out["account_kept"] = year["may_lapse"], year["account_kept"]
            out["surrender_fixed"] = year["surrender_fixed"]
            out["surrender_share"] = year["surrender_share"]
            out["saving"], out["bonus_base"] = year["saving"] * future_premiums, year["bonus_base"]
            paid_in = (year["premium"] - year["commission"]) * future_premiums
            out["at_start"] = year["expense"] + year["advance"] - paid_in
            q = out["mortality"] = year["mortality"]
            out["death_floor"] = year["death_floor"]
            out["end_fixed"] = q * year["death_fixed"] + (1 - q) * year["survival_fixed"]
            out["end_share"] = (1 - q) * year["survival_share"]
            out["staying"] = (1 - q) * year["staying"]


@kernel
def _run_off(
    total: RunOff, points: Points, terms: Schedule, lapse_rates: Array, basis: Basis, shocks: Array
) -> None:
    """Follow each point forwards to its end, then value it backwards under each shock."""
    dates, own = len(basis.discount), strip(0)
    discount, bonus_rates, cash_flows = scratch(dates), scratch(dates), scratch(dates)
    # What a policy gets in each year if it lapses and if it does not, discounted to now.
    if_lapsing, if_staying = scratch(dates), scratch(dates)
    last_rates = len(lapse_rates) - 1
    for s in strips(basis.discount.shape[1]):
        p = strip(s)
        for j in range(dates):
            discount[j, own], cash_flows[j, own] = basis.discount[j, p], 0.0
            bonus_rates[j, own] = basis.bonus_rates[min(j, dates - 2), p]

        for i, term in enumerate(points.remaining_term):
            row = min(i, lapse_rates.shape[1] - 1)
            in_force, account = points.policies[i, p], points.account[i, p]
            guarantee = points.guarantee[i, p]
            value = due = lapse = filled(0.0)
            for j in range(term):
                year = terms[i, j]
                surrender = year["surrender_fixed"] + year["surrender_share"] * account
                credited, opening = larger(guarantee, bonus_rates[j, own]), account + year["saving"]
                account = opening + opening * credited + year["bonus_base"] * (credited - guarantee)
                at_end = year["end_fixed"] + year["end_share"] * account
                at_end = at_end + year["mortality"] * larger(account, year["death_floor"])
                lapsed = surrender * discount[j, own]
                stayed = year["at_start"] * discount[j, own] + at_end * discount[j + 1, own]
                if_lapsing[j, own], if_staying[j, own] = lapsed, stayed

                if j <= last_rates:
                    lapse = lapse_rates[j, row, p]
                lapsing = year["may_lapse"] * lapse * in_force
                others = in_force - lapsing
                cash_flows[j, own] += due + lapsing * surrender + others * year["at_start"]
                value = value + lapsing * lapsed + others * stayed
                due, in_force = others * at_end, others * year["staying"]
                account = account * year["account_kept"]
            cash_flows[term, own] += due
            strain = terms[i, 0]["may_lapse"] * (points.policies[i, p] * if_lapsing[0, own] - value)
            total.best_estimate[p] += value
            total.surrender_strain[p] += larger(strain, 0.0)

            for k in range(len(shocks)):
                hits, factor, floor = shocks[k, 0], shocks[k, 1], shocks[k, 2]
                hit = where(strain > 0, hits == STRAINED, hits == UNSTRAINED)
                if not anywhere(hit > 0):
                    continue
                shocked = filled(0.0)
                for j in range(term - 1, -1, -1):
                    if j == term - 1 or j < last_rates:
                        lapse = lapse_rates[min(j, last_rates), row, p]
                        lapse = smaller(larger(lapse * factor, floor), 1.0)
                    held = if_staying[j, own] + terms[i, j]["staying"] * shocked
                    shocked = held + terms[i, j]["may_lapse"] * lapse * (if_lapsing[j, own] - held)
                total.rises[k, p] += hit * (points.policies[i, p] * shocked - value)

        for j in range(dates):
            total.cash_flows[j, p] += cash_flows[j, own]
