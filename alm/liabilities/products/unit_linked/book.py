"""The policies in force of a unit-linked line, and the fund units that the company holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from alm.arrays import Array, Integers, ratio
from alm.lapse.interface import Columns, Policies
from alm.lapse.models.lapse_and_reentry import ReentryDecisions
from alm.liabilities.book import (
    Benefits,
    BookReserve,
    ComingYear,
    FundPosition,
    Interest,
    Payments,
    Premiums,
    Sales,
    Surrenders,
    Totals,
)
from alm.liabilities.products.unit_linked import policy_year
from alm.liabilities.products.unit_linked.fund import FundModel
from alm.liabilities.products.unit_linked.options import Sample
from alm.liabilities.products.unit_linked.run_off import Outlook, run_off
from alm.liabilities.products.unit_linked.terms import Accounts, Terms
from alm.liabilities.run_off.later import CostShock
from alm.liabilities.run_off.totals import NO_DETAIL, Basis, RunOff
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.options import with_shocked_options
from alm.liabilities.shocks import Shock, shock_table
from alm.market.jump import Jump
from alm.market.state import Market

CONTRACT_TYPE = "contract_type"
"""The column by which a model that has solved the holder's problem finds its solution."""


@dataclass(frozen=True)
class Product:
    """What is the same on all paths."""

    terms: Terms
    roll_up: float
    """Per year, whatever the length of a step."""
    fund: FundModel
    sample: Array | None
    """Fund paths on which to value guarantees for which no formula does."""
    reentry: ReentryDecisions | None


@dataclass
class LinkedBook(ScheduledBook):
    """Here ``guarantee`` is the guaranteed amount per policy. It is its own ``OwnAssets``."""

    product: Product
    years_held: Array
    reentering: Array
    """1 where the policies that do not surrender will re-enter as the coming year starts."""
    returning: Array
    """The policies that have just left in order to re-enter. This and the rest are by path."""
    reinvested: Array
    """Their surrender values, which become their premiums."""
    commissionable: Array
    """The same, raised by any shock to commission."""
    units: Array
    """The market value of the company's units."""
    expenses: Array
    """Of the year just ended, with commission."""

    @property
    def accounts(self) -> Accounts:
        return Accounts(*self._points, self.years_held)

    @property
    def balance(self) -> Array:
        """All accounts, by path."""
        return _total(self.count, self.account)

    def surrender_values(self) -> Array:
        """Per policy (point, path)."""
        return policy_year.surrender_values(self.accounts, self.product.terms)

    def surrender(self, share: float | None = None) -> Surrenders:
        """A re-entry counts as a surrender here, and then as a sale. A mass lapse is for good."""
        exposed, balance, values = self.count.sum(axis=0), self.balance, self.surrender_values()
        leaving = self.count * (self.lapse_rates if share is None else share)
        self.count -= leaving
        left, paid = leaving.sum(axis=0), _total(leaving, values)
        released = _total(leaving, self.account)
        if share is None:
            by_account = self.line.expected_lapses == "mean_by_account"
            self.mean_lapse_rate = ratio(released, balance) if by_account else ratio(left, exposed)
        else:
            self._keep_fixed_costs(self.in_force.contract, share)
        if share is None and self.product.reentry:
            moving = self.count * self.reentering
            self.returning, self.reinvested = moving.sum(axis=0), _total(moving, values)
            rise = self.in_force.entry("commission_rise")
            self.commissionable = self.reinvested + _total(moving * rise, values)
            left, paid = left + self.returning, paid + self.reinvested
            released = released + _total(moving, self.account)
            policy_year.reenter(self.accounts, self.product.terms, self.reentering)
        return Surrenders(exposed, left, paid, released)

    def write_new_business(self, market: Market, mean_yield: Array) -> Sales:
        sales = super().write_new_business(market, mean_yield)
        new = np.zeros((len(self.count) - len(self.years_held), len(mean_yield)))
        self.years_held = np.concatenate([self.years_held, new])
        return sales._replace(policies=sales.policies + self.returning)

    def collect_premiums(self) -> Premiums:
        terms, reinvested, nothing = self.product.terms, self.reinvested, np.zeros_like(self.units)
        premiums, expenses, saved = policy_year.collect_premiums(self.accounts, terms)
        self.expenses = expenses + terms.reentry_commission * self.commissionable
        self.returning = self.reinvested = self.commissionable = nothing
        return Premiums(Payments(premiums + reinvested, self.expenses, nothing), saved + reinvested)

    def credit(self, bonus_rate: Array) -> Interest:
        """The accounts earn no interest, only the fund's return."""
        return Interest(*np.zeros((3, len(bonus_rate))))

    def pay_benefits(self) -> Benefits:
        ended, paid, released, self.not_yet_due = policy_year.pay_benefits(
            self.accounts, self.product.terms
        )
        self.end_year()
        return Benefits(ended, paid, released, np.zeros_like(paid), withdrawn=released)

    @property
    def own_assets(self) -> Self:
        return self

    @property
    def market_value(self) -> Array:
        return self.units

    @property
    def positions(self) -> Sequence[FundPosition]:
        return self.product.fund.positions

    def settle(self) -> Array:
        held, self.units = self.units, self.balance
        return self.units - held

    def roll(self, old: Market, new: Market) -> Array:
        return self._earn(self.product.fund.growth(old, new))

    def jump(self, jump: Jump) -> Array:
        fund, growth = self.product.fund.jumped(jump)
        self.product = replace(self.product, fund=fund)
        return self._earn(growth)

    def _earn(self, growth: Array) -> Array:
        self.account *= growth
        gain = self.units * (growth - 1)
        self.units = self.units + gain
        return gain

    def renew_lapse_rates(self, market: Market) -> None:
        self.bonus_rate = market.zero_rate(10)
        super().renew_lapse_rates(market)
        if decisions := self.product.reentry:
            self.reentering = decisions.reenters(Policies(self.columns, {}))

    def totals(self) -> Totals:
        return Totals(self.count.sum(axis=0), self.balance, np.zeros_like(self.units))

    def coming_year(self, mass_surrender: float) -> ComingYear:
        """The payments of those who stay go into units or come out of them."""
        values = _total(self.count, self.surrender_values())
        return ComingYear(self._coming_premiums(), values, np.zeros_like(values))

    def interest_reserve(self, rate: Array, years: int) -> Array:
        """What the guarantees need beyond the accounts, over their whole term."""
        return policy_year.shortfall(self.accounts, self.product.terms, rate)

    def expected_payouts(self, rate: Array) -> BookReserve:
        lacking = self.interest_reserve(rate, self.longest_term)
        return BookReserve(self.balance + lacking, lacking)

    def add_run_off(
        self, total: RunOff, market: Market, basis: Basis, shocks: Sequence[Shock]
    ) -> None:
        basis, product, rows = self.own_basis(basis), self.product, self.in_force
        others = rows.contracts.schedule[None][:0]
        if shocks and rows.contracts.schedule["stop_rate"].any():
            each = (with_shocked_options(rows.contracts, s, slice(None), rows.year) for s in shocks)
            others = np.array([contracts.schedule for contracts in each])
        outlook = Outlook(
            basis.discount,
            product.fund.noise,
            self.expected_lapses(market),
            float(basis.future_premiums),
            CostShock.of(basis, self.line.expenses),
            others,
        )
        detail, table = total.detail or NO_DETAIL, shock_table(shocks)
        run_off(total[:4], detail, self.accounts, product.terms, outlook, self._sample(), table)

    def without_guarantees(self) -> Self | None:
        """Fees and lapses still heed G."""
        if not self.product.terms.has_guarantees:
            return None
        terms = self.product.terms._replace(
            on_death=False, on_maturity=False, on_surrender=False, earnings_share=0.0
        )
        return replace(self, product=replace(self.product, terms=terms))

    def follow(self, original: Self) -> None:
        self.lapse_rates, self.reentering = original.lapse_rates, original.reentering

    def keep(self, points: Integers | slice) -> None:
        super().keep(points)
        self.years_held = self.years_held[points]

    @property
    def columns(self) -> Columns:
        """A fund is marked to market, so its ``credited_rate`` is the 10-year yield."""

        def everywhere(value: Any) -> Array:
            return np.full(self.count.shape, value)

        return {
            **super().columns,
            "guarantee": lambda: everywhere(self.product.roll_up),
            "credited_rate": lambda: everywhere(self.bonus_rate),
            "account_value": lambda: self.account,
            "surrender_value": self.surrender_values,
            "guaranteed_amount": lambda: self.guarantee,
            "years_held": lambda: self.years_held,
            "part_of_year": lambda: np.zeros((1, 1)),
        }

    def _sample(self) -> Sample | None:
        product, contracts = self.product, self.in_force.contracts
        if product.sample is None:
            return None
        shape = contracts.schedule.shape
        if product.reentry is None:
            return Sample(product.sample, np.zeros((*shape, 0, 2)))
        years_left = contracts.end_year[:, None] - np.arange(shape[1])
        types = contracts.columns[CONTRACT_TYPE][:, None]
        ranges = product.reentry.ranges
        return Sample(product.sample, ranges[types, years_left.clip(0, ranges.shape[1] - 1)])


def _total(count: Array, amount: Array) -> Array:
    total: Array = np.einsum("ip,ip->p", count, amount)
    return total
