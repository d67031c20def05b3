"""The months in which single policies pay and are paid, before any grouping or summing.

A payment stays in the year in which the ledger has it: see ``company.accruals``.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm.arrays import Array, Integers
from alm.inputs.errors import InputError
from alm.inputs.months import MONTHS, Months
from alm.inputs.tables import Table
from alm.liabilities.classes.expectation import accounts_under, end_benefits, policies_in_force
from alm.liabilities.payment_months import PAYMENTS
from alm.liabilities.schedules.contracts import Contracts
from alm.liabilities.schedules.timing import unchecked_timing

UNDATED = -1
_COLUMN = "premium_frequency"
_FREQUENCIES = {
    name: times
    for times, names in {
        1: ("yearly", "annual", "annually", "jährlich", "single", "einmalig"),
        2: ("half-yearly", "half yearly", "semi-annual", "semiannual", "halbjährlich"),
        4: ("quarterly", "vierteljährlich"),
        12: ("monthly", "monatlich"),
    }.items()
    for name in (*names, str(times), f"{times}.0")
}


class PolicyDates(NamedTuple):
    """By policy."""

    anniversary: Integers
    """The month of the projection year, or ``UNDATED``."""
    maturity: Integers
    """The month of the projection, or ``UNDATED`` where only the anniversary tells."""
    frequency: Integers
    """Premiums per year."""

    @classmethod
    def of(cls, table: Table, months: Months, frequency: int) -> "PolicyDates":
        """Whole years are no date: such a model point stands for policies of the whole year."""
        elapsed, left, _ = unchecked_timing(table, months.start)
        ahead = np.ceil(elapsed) - elapsed
        anniversary = np.where(ahead > 0, months.at(ahead), UNDATED)
        if "issue_date" in table and (given := ~np.isnat(table["issue_date"])).any():
            anniversary[given] = months.of_anniversaries(table["issue_date"][given])
        stated = ~np.isnat(table.get("maturity_date", np.datetime64("NaT", "D")))
        stated |= table.get("remaining_term", 0.0) % 1 > 0
        maturity = np.where(stated, months.at(np.nan_to_num(left)), UNDATED)
        return cls(anniversary, maturity, _frequencies(table, frequency))

    @classmethod
    def none(cls, policies: int) -> "PolicyDates":
        return cls(*np.full((2, policies), UNDATED), np.ones(policies, dtype=np.int64))  # type: ignore[call-arg]

    @property
    def known(self) -> bool:
        return bool((self.anniversary != UNDATED).any() or (self.maturity != UNDATED).any())

    def of_rows(self, rows: slice) -> "PolicyDates":
        return PolicyDates(*(column[rows] for column in self))


def expected_by_month(
    contracts: Contracts, dates: PolicyDates, years: int, *, earning: bool, monthly_annuities: bool
) -> Array:
    """(2, flow, month): of the policies that can be surrendered, and of the others.

    Nobody lapses here, and accounts earn their guarantee if they are ``earning``.
    """
    contracts = replace(
        contracts,
        schedule=contracts.schedule[:, : years + 1],
        guarantee=contracts.guarantee * earning,
    )
    schedule, nothing = contracts.schedule, np.zeros(contracts.schedule.shape)
    policies, dying = policies_in_force(contracts, nothing), schedule["mortality"]
    accounts = accounts_under(contracts, nothing).credited
    on_death, on_survival = end_benefits(contracts, accounts)
    on_survival += np.maximum(1 - schedule["staying"] - schedule["survival_share"], 0) * accounts

    # A policy whose anniversary is the valuation date pays on the first day, and ends on the last.
    off_grid = (schedule["early"] + schedule["late"]).any(axis=1, keepdims=True)
    anniversary = dates.anniversary[:, None] + np.zeros(schedule.shape, dtype=np.int64)
    pays = np.where(~off_grid & (anniversary == MONTHS - 1), 0, anniversary)
    year = np.arange(schedule.shape[1]) + 0 * anniversary
    first, last = year - (schedule["early"] > 0), year + (schedule["late"] > 0)
    matures = (schedule["staying"] < 1) & (dates.maturity != UNDATED)[:, None]
    ends = np.where(matures, (dates.maturity[:, None] - MONTHS * last).clip(0, 11), anniversary)
    annuity = monthly_annuities & (schedule["advance"] != 0)
    once, always = np.ones_like(year), np.full_like(year, UNDATED)
    instalments = dates.frequency[:, None] * once
    with_premiums = schedule["expense"] + schedule["commission"] - schedule["upkeep"]

    amounts = np.zeros((2, len(PAYMENTS), years + 2, MONTHS))
    group = (schedule["may_lapse"][:, :1] == 0) * once
    for flow, paid, in_year, month, times in (
        ("premiums", schedule["premium"], first, pays, instalments),
        ("expenses", with_premiums, first, pays, instalments),
        ("expenses", schedule["upkeep"], year, always, once),
        ("benefits", schedule["advance"], first, np.where(annuity, UNDATED, pays), once),
        ("benefits", dying * on_death, year, always, once),
        ("benefits", (1 - dying) * on_survival, last, np.where(annuity, UNDATED, ends), once),
    ):
        times = np.where(month == UNDATED, MONTHS, times)
        for count in np.unique(times).tolist():
            rows, by_first = times == count, np.zeros((2, years + 2, MONTHS))
            place = group[rows], in_year[rows], month[rows]
            np.add.at(by_first, place, (policies * paid)[rows] / count)
            for later in range(0, MONTHS, MONTHS // count):
                amounts[:, PAYMENTS.index(flow)] += np.roll(by_first, later, axis=2)
    return amounts[:, :, :years].reshape(2, len(PAYMENTS), -1)


def _frequencies(table: Table, usual: int) -> Integers:
    if _COLUMN not in table:
        return np.full(len(table), usual)
    codes, entries = pd.factorize(table.frame[_COLUMN], use_na_sentinel=False)
    known = _FREQUENCIES | dict.fromkeys(("", "nan", "none", "<na>", "0", "0.0"), usual)
    times = np.array([known.get(str(entry).strip().casefold(), 0) for entry in entries])[codes]
    problem = "expected 1, 2, 4 or 12 premiums a year, or yearly, half-yearly, quarterly, monthly"
    if faults := table.faults(times == 0, _COLUMN, problem):
        raise InputError(*faults)
    return times.astype(np.int64)
