"""Savings policies whose account earns the bonus rate or their guarantee, whichever is higher."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array, Integers
from alm.inputs.settings import Fault, Rate, Series, Settings, Share
from alm.liabilities.book import Book, Line, Start
from alm.liabilities.contracts import Contracts, blank_schedule, joined
from alm.liabilities.in_force import InForce
from alm.liabilities.new_business import NewBusiness, Term


class Cohorts(Settings):
    """A back book with one cohort for each past year, built up from its premiums and bonuses."""

    term: Term
    """In years."""
    policies: Annotated[float, Field(gt=0)]
    """Policies sold each year."""
    premium: Annotated[float, Field(gt=0)]
    """Per policy, at the start of each year."""
    lapse_rate: Share
    """By which each cohort has shrunk in every year but its first."""
    guarantees: Annotated[Series[Rate], Field(min_length=1)]
    """One per cohort, oldest first. The last was sold a year before the valuation date."""

    def faults(self) -> Iterator[Fault]:
        if (found := len(self.guarantees)) >= self.term:
            yield (
                ("guarantees",),
                f"found {found} cohorts, but only {self.term - 1} can be in force",
            )

    def accounts(self, past_bonus_rates: Sequence[float]) -> Array:
        guarantee = np.array(self.guarantees)
        account = np.zeros_like(guarantee)
        for sold, bonus_rate in enumerate(past_bonus_rates[-len(guarantee) :], start=1):
            account[:sold] += self.premium
            account[:sold] *= 1 + np.maximum(guarantee[:sold], bonus_rate)
        return account


class Participating(Line):
    product: Literal["participating"] = "participating"
    cohorts: Cohorts
    """The policies at the valuation date."""
    new_business: NewBusiness | None = None
    """Without it the line runs off."""
    surrender_penalty: Share = 0.0
    """The share of the account that a surrendering policyholder forfeits."""

    @property
    def longest_term(self) -> int:
        return max(self.cohorts.term, self.new_business.term if self.new_business else 0)

    @property
    def years_of_history(self) -> int:
        return len(self.cohorts.guarantees)

    def open(self, name: str, start: Start) -> Book:
        old = self.cohorts
        duration = np.arange(len(old.guarantees), 0, -1)
        count = old.policies * (1 - old.lapse_rate) ** (duration - 1)
        account, guarantee = old.accounts(start.past_bonus_rates), np.array(old.guarantees)
        parts = [self._contracts(duration, old.term, old.premium, count, account, guarantee)]
        if new := self.new_business:
            none, count = np.zeros(1), np.full(1, new.policies)
            sold = self._contracts(np.zeros(1, dtype=int), new.term, new.premium, count, none, none)
            parts += [sold] * start.years
        contracts = joined(parts, [0, *range(len(parts) - 1)])
        return InForce.opening(name, self, contracts, len(duration), self.new_business, start)

    def _contracts(
        self,
        duration: Integers,
        term: int,
        premium: float,
        count: Array,
        account: Array,
        guarantee: Array,
    ) -> Contracts:
        schedule = blank_schedule(len(duration), term)
        matures = np.arange(1, term + 1) == (term - duration)[:, None]
        schedule["may_lapse"] = schedule["account_kept"] = 1
        schedule["surrender_share"] = 1 - self.surrender_penalty
        schedule["premium"] = schedule["saving"] = premium
        schedule["survival_share"], schedule["staying"] = matures, ~matures
        return Contracts(schedule, -duration, term - duration, count, account, guarantee, {})
