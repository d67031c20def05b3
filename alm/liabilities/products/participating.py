"""Savings policies whose account earns the bonus rate or their guarantee, whichever is higher."""

from collections.abc import Iterator
from typing import Annotated, Literal

import pandas as pd

from alm.arrays import Array
from alm.inputs.settings import Fault, Share, between
from alm.inputs.tables import Column, Table
from alm.liabilities.line import Start
from alm.liabilities.new_business import NewBusiness
from alm.liabilities.products.cohorts import Cohorts
from alm.liabilities.schedules.contracts import Schedule
from alm.liabilities.schedules.line import ScheduledLine
from alm.liabilities.schedules.model_points import (
    by_point,
    enter_savings,
    mean_account,
    policy_layout,
)

_PREMIUM = Column("premium", "number", "Per year, or the single premium", 0.0, low=0)
_DEATH = Column("death_benefit", "number", "The least that is paid on death", 0.0, low=0)
POLICIES = policy_layout(
    "participating policies",
    Column("account_value", "number", "The account, with all bonuses credited so far", low=0),
    Column(
        "guarantee", "rate", "The guaranteed rate of interest on the account", low=-0.02, high=0.1
    ),
    _PREMIUM,
    _DEATH,
)
NEW_POLICIES = policy_layout(
    "new participating policies",
    Column(
        "guarantee",
        "rate",
        "The guaranteed rate, unless new_business.guarantee sets it",
        None,
        low=-0.02,
        high=0.1,
    ),
    Column("premium", "number", _PREMIUM.about, low=0),
    _DEATH,
)


class ParticipatingSales(NewBusiness):
    """The policies that are sold at the start of every year."""

    model_points: Annotated[Table, NEW_POLICIES]
    """One year's sales, with amounts per policy."""

    def faults(self) -> Iterator[Fault]:
        if self.guarantee is None and "guarantee" not in self.model_points:
            yield ("guarantee",), "missing; give this rule, or a column guarantee in model_points"


class Participating(ScheduledLine):
    """An account that is paid out on surrender, death or maturity."""

    AMOUNTS = ("account_value", "premium", "death_benefit")

    product: Literal["participating"] = "participating"
    model_points: Annotated[Table, POLICIES] | None = None
    """The policies at the valuation date."""
    cohorts: Cohorts | None = None
    """A generated book of past sales, in place of `model_points`."""
    new_business: ParticipatingSales | None = None
    """The policies that are sold each year. Without it the line is closed and runs off."""
    premium_charge: Share = 0.0
    """The share of each premium that does not reach the account."""
    account_charge: Annotated[float, between(0, 0.1)] = 0.0
    """The share of the account that is charged at each year end, on policies that stay in force."""

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        if self.model_points is None and self.cohorts is None:
            yield ("model_points",), "missing; give this table, or cohorts"
        if self.model_points is not None and self.cohorts:
            yield (
                ("cohorts",),
                'cannot stand beside model_points; drop inherited lines with replace = ["lines"]',
            )
        if self.cohorts and self.mortality:
            yield ("mortality",), "cohorts have no ages; give model_points instead"

    @property
    def shares_profits(self) -> bool:
        return True

    @property
    def years_of_history(self) -> int:
        return len(self.cohorts.guarantees) if self.cohorts else 0

    def _back_book(self, start: Start) -> pd.DataFrame:
        return (
            self.cohorts.in_force(start.past_bonus_rates)
            if self.cohorts
            else super()._back_book(start)
        )

    def _prepare_grouping(self, policies: pd.DataFrame, start: Start) -> Array:
        return mean_account(policies)

    def _fill(self, schedule: Schedule, policies: pd.DataFrame, calendar_year: int) -> None:
        enter_savings(schedule, policies, self.premium_charge)
        schedule["death_floor"] = by_point(policies, "death_benefit")
        schedule["survival_share"] = 1 - schedule["staying"]
        schedule["account_kept"] = 1 - self.account_charge
