"""A back book that is made up from its history, where there is no extract."""

from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from alm.inputs.settings import Fault, Rate, Series, Settings, Share


class Cohorts(Settings):
    """One cohort for each past year, built up from its premiums and the past bonus rates."""

    term: Annotated[int, Field(ge=2, le=120)]
    """The term of each policy, in years."""
    policies: Annotated[float, Field(gt=0)]
    """Policies sold each year."""
    premium: Annotated[float, Field(gt=0)]
    """The premium of a policy, paid at the start of each year."""
    lapse_rate: Share
    """The rate at which each cohort has lapsed in every past year but its first."""
    guarantees: Annotated[Series[Rate], Field(min_length=1)]
    """The guaranteed rate of each cohort, oldest first. The last was sold a year before the
    valuation date."""

    def faults(self) -> Iterator[Fault]:
        if (found := len(self.guarantees)) >= self.term:
            yield (
                ("guarantees",),
                f"found {found} cohorts, but only {self.term - 1} can be in force",
            )

    def in_force(self, past_bonus_rates: Sequence[float]) -> pd.DataFrame:
        guarantee = np.array(self.guarantees)
        account, duration = np.zeros_like(guarantee), np.arange(len(guarantee), 0, -1)
        for sold, bonus_rate in enumerate(past_bonus_rates[-len(guarantee) :], start=1):
            account[:sold] += self.premium
            account[:sold] *= 1 + np.maximum(guarantee[:sold], bonus_rate)
        columns = {
            "count": self.policies * (1 - self.lapse_rate) ** (duration - 1),
            "duration": duration,
            "remaining_term": self.term - duration,
            "premiums_left": self.term - duration,
            "unsold": False,
            "just_passed": 0.0,
            "just_ahead": 0.0,
            "premium": self.premium,
            "account_value": account,
            "guarantee": guarantee,
            "death_benefit": 0.0,
        }
        return pd.DataFrame(columns)
