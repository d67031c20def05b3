"""The settings of a unit-linked line, and its policies at the valuation date."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.inputs.errors import InputError
from alm.inputs.settings import Fault, Share, between
from alm.inputs.tables import Column, Table
from alm.lapse.models.lapse_and_reentry import ReentryDecisions
from alm.lapse.models.moneyness import Moneyness
from alm.lapse.offer import Offer
from alm.liabilities.book import Book
from alm.liabilities.line import Start
from alm.liabilities.new_business import NewBusiness
from alm.liabilities.products.unit_linked.book import CONTRACT_TYPE, LinkedBook, Product
from alm.liabilities.products.unit_linked.fund import Fund, FundModel
from alm.liabilities.products.unit_linked.summing import LinkedAccounts
from alm.liabilities.products.unit_linked.terms import Guarantee, Terms
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import Contracts, Schedule
from alm.liabilities.schedules.line import ScheduledLine
from alm.liabilities.schedules.model_points import (
    enter_savings,
    mean_account,
    policy_layout,
)

_MONEYNESS_BAND = 0.1
_TRIAL_PATHS = 32
_NO_GUARANTEE = Guarantee.model_construct(on=())
_PREMIUM = Column("premium", "number", "Per year, or the single premium", 0.0, low=0)
POLICIES = policy_layout(
    "unit-linked policies",
    Column("account_value", "number", "The market value of the units", low=0),
    Column(
        "guaranteed_amount",
        "number",
        "The amount that is guaranteed today. Needed if the line has a guarantee",
        None,
        low=0,
    ),
    _PREMIUM,
)
NEW_POLICIES = policy_layout(
    "new unit-linked policies",
    Column("premium", "number", _PREMIUM.about, low=0),
    Column(
        "guaranteed_amount",
        "number",
        "The amount that is guaranteed before the first premium adds to it",
        0.0,
        low=0,
    ),
)

Fee = Annotated[float, between(0, 0.25)]


class LinkedSales(NewBusiness):
    """The policies that are sold at the start of every year."""

    model_points: Annotated[Table, NEW_POLICIES]
    """One year's sales, with amounts per policy."""

    def faults(self) -> Iterator[Fault]:
        for key in ("guarantee", "demand"):
            if getattr(self, key):
                yield (key,), "does not apply to a unit-linked line"


class UnitLinked(ScheduledLine):
    """An account in fund units, with guarantees on death, maturity or surrender."""

    AMOUNTS = ("account_value", "guaranteed_amount", "premium")
    HOLDS_OWN_ASSETS = True
    SUMMING = LinkedAccounts()

    product: Literal["unit_linked"] = "unit_linked"
    model_points: Annotated[Table, POLICIES]
    """The policies at the valuation date."""
    new_business: LinkedSales | None = None
    """The policies that are sold each year. Without it the line is closed and runs off."""
    fund: Fund
    """What the units are invested in."""
    guarantee: Guarantee | None = None
    """The guaranteed minimum benefits (GMDB, GMAB). Without it every payout is the account."""
    premium_charge: Share = 0.0
    """The share of each premium that does not reach the account."""
    fee: Fee = 0.0
    """The share of the account that is charged at the start of each year."""
    fee_threshold: Annotated[float, between(0, 2)] | None = None
    """If a year opens with the account above (1 + this) × the guaranteed amount, only `reduced_fee`
    is charged."""
    reduced_fee: Fee | None = None
    """The fee in place of `fee` while the account is above the threshold."""
    account_commission: Annotated[float, between(0, 0.1)] = 0.0
    """The share of the account that the company pays out of its own money as each year starts."""
    penalty_at_maturity: bool = False
    """Charge `surrender_penalty` at maturity too, if its schedule has not run out."""
    option_paths: Literal[128, 256, 512, 1024, 2048, 4096, 8192, 16384] = 1024
    """The fund paths on which the fast method values a ratchet, a fee threshold or re-entry."""

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if (self.fee_threshold is None) != (self.reduced_fee is None):
            absent = "reduced_fee" if self.reduced_fee is None else "fee_threshold"
            yield (absent,), "missing; fee_threshold and reduced_fee go together"
        if self.fee_threshold is not None and self.guarantee is None:
            yield ("fee_threshold",), "needs a guarantee to compare the account with"
        given = "guaranteed_amount" in self.model_points
        if self.guarantee and not given:
            yield ("model_points",), "needs a column guaranteed_amount, because of the guarantee"
        if not self.guarantee and given and self.model_points["guaranteed_amount"].any():
            yield ("guarantee",), "missing; model_points has guaranteed amounts"

    @property
    def shares_profits(self) -> bool:
        return False

    def terms(self, steps_per_year: int = 1) -> Terms:
        guarantee = self.guarantee or _NO_GUARANTEE
        reduced = self.fee if self.reduced_fee is None else self.reduced_fee
        return Terms(
            fee=self.fee / steps_per_year,
            reduced_fee=reduced / steps_per_year,
            fee_limit=1.0 + (self.fee_threshold or 0.0),
            account_commission=self.account_commission / steps_per_year,
            reentry_commission=float(self.commission.initial),
            penalties=np.array(self.surrender_penalty, dtype=np.float64),
            penalty_at_maturity=self.penalty_at_maturity,
            on_death="death" in guarantee.on,
            on_maturity="maturity" in guarantee.on,
            on_surrender="surrender" in guarantee.on,
            premium_share=float(guarantee.premium_share) if self.guarantee else 0.0,
            roll_up=(1 + guarantee.roll_up) ** (1 / steps_per_year) - 1,
            ratchet=guarantee.ratchet,
            participation=float(guarantee.participation),
            earnings_share=float(guarantee.earnings_share),
            earnings_cap=float(guarantee.earnings_cap),
        )

    def _needs_points(self) -> str:
        if (
            self.lapse
            and not isinstance(self.lapse, Moneyness)
            and hasattr(self.lapse.build(), "solved")
        ):
            return "its lapse model solves each holder's own problem"
        return super()._needs_points()

    def _held(
        self, policies: ScheduledBook, name: str, start: Start, *, trial: bool = False
    ) -> LinkedBook:
        """The policies with the fund that the company holds for them."""
        assert start.volatilities is not None
        fund = FundModel.of(self.fund, start.volatilities, name, guaranteed=bool(self.guarantee))
        book = self.linked(policies, fund, f"lines.{name}.lapse")
        product = book.product
        if product.terms.ratchet or product.reentry or self.fee_threshold is not None:
            paths = _TRIAL_PATHS if trial else self.option_paths
            sample = fund.noise.sample(paths, book.in_force.contracts.schedule.shape[1])
            book.product = replace(product, sample=sample)
        return book

    def linked(
        self, policies: Book, fund: FundModel, place: str, steps_per_year: int = 1
    ) -> LinkedBook:
        """Give scheduled policies their terms, and let the lapse model study those."""
        assert isinstance(policies, ScheduledBook)
        rows, behaviour, reentry = policies.in_force, policies.behaviour, None
        if behaviour and (solve := getattr(behaviour.model, "solved", None)):
            offer = self._offer(rows.contracts, steps_per_year)
            try:
                behaviour.model = solve(offer)
            except InputError as error:
                faults = (f"{place} ({behaviour.name}): {fault}" for fault in error.faults)
                raise InputError(*faults) from None
            reentry = behaviour.model if isinstance(behaviour.model, ReentryDecisions) else None
            columns = rows.contracts.columns | {CONTRACT_TYPE: offer.types[1]}
            policies.in_force = replace(rows, contracts=replace(rows.contracts, columns=columns))

        count, paths = policies.count, policies.count.shape[1]
        accounts = (count * policies.account).sum(axis=0)
        costs = (rows.entry("expense") + rows.entry("commission"))[:, 0] @ count
        return LinkedBook(
            **{field.name: getattr(policies, field.name) for field in fields(policies)},
            product=Product(self.terms(steps_per_year), self.terms().roll_up, fund, None, reentry),
            years_held=policies.duration[:, None] + np.zeros_like(count),
            reentering=np.zeros_like(count),
            returning=np.zeros(paths),
            reinvested=np.zeros(paths),
            commissionable=np.zeros(paths),
            units=accounts,
            # The first year's stand in for those of the year before.
            expenses=costs + self.account_commission * accounts,
        )

    def _offer(self, contracts: Contracts, steps_per_year: int) -> Offer:
        guarantee, schedule = self.guarantee or _NO_GUARANTEE, contracts.schedule
        years = np.arange(schedule.shape[1])
        later = (years > contracts.issue_year[:, None]) & (years < contracts.end_year[:, None])
        # Back from maturity, so that policies sold in different years can share a solution.
        left = contracts.end_year - contracts.issue_year.clip(min=0)
        back = np.arange(left.max(initial=1))
        rates = np.take_along_axis(
            schedule["mortality"], (contracts.end_year[:, None] - 1 - back).clip(min=0), axis=1
        )
        fees = np.array([self.fee, self.reduced_fee or 0.0])
        kept = (1 - fees / steps_per_year) ** steps_per_year
        return Offer(
            covered=frozenset(guarantee.on),
            **guarantee.model_dump(exclude={"on"}),
            fee=-float(np.log(kept[0])),
            reduced_fee=-float(np.log(kept[1])),
            fee_threshold=self.fee_threshold,
            penalties=self.surrender_penalty,
            penalty_at_maturity=self.penalty_at_maturity,
            regular_premiums=bool(schedule["premium"][later].any()),
            steps_per_year=steps_per_year,
            terms=left + (contracts.issue_year < 0),
            death_rates=rates * (back < left[:, None]),
        )

    def _contracts(self, policies: pd.DataFrame, start: Start, sale_year: int) -> Contracts:
        amounts = policies.assign(guarantee=policies.get("guaranteed_amount", 0.0))
        amounts = amounts.drop(columns="guaranteed_amount", errors="ignore")
        return super()._contracts(amounts, start, sale_year)

    def _prepare_grouping(self, policies: pd.DataFrame, start: Start) -> Array:
        """An option on an average is worth less than the average option, hence the bands."""
        if "guaranteed_amount" in policies:
            amounts = policies[["account_value", "guaranteed_amount"]].to_numpy() + 1e-9
            steps = np.log(amounts[:, 0] / amounts[:, 1]) / _MONEYNESS_BAND
            policies["moneyness_band"] = np.floor(steps).clip(-20, 20)
        return mean_account(policies)

    def _fill(self, schedule: Schedule, policies: pd.DataFrame, calendar_year: int) -> None:
        enter_savings(schedule, policies, self.premium_charge)
