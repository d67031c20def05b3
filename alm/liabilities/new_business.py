"""New policies and the guarantee that they get."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.choices import Choices
from alm.inputs.settings import Rate, Settings, Share, between

Term = Annotated[int, Field(ge=1, le=120)]


class FixedGuarantee(Settings):
    """The same guarantee in every year."""

    model: Literal["fixed"] = "fixed"
    rate: Rate
    """The guaranteed rate."""

    def __call__(self, reference_rate: Array) -> Array:
        return np.full_like(reference_rate, self.rate)


class TechnicalRate(Settings):
    """A share of the reference rate, rounded down to a grid that starts at the floor."""

    model: Literal["technical_rate"] = "technical_rate"
    share: Share
    """Of the reference rate."""
    step: Annotated[float, between(0.0001, 0.02)]
    """The width of the grid."""
    floor: Rate
    """The lowest guarantee."""

    def __call__(self, reference_rate: Array) -> Array:
        steps = np.floor((self.share * reference_rate - self.floor) / self.step)
        return self.floor + self.step * np.maximum(steps, 0.0)


GUARANTEES = Choices[FixedGuarantee | TechnicalRate](
    "guarantee rule", FixedGuarantee, TechnicalRate
)


class NewBusiness(Settings):
    """The cohort that is sold at the start of every year."""

    policies: Annotated[float, Field(ge=0)]
    """Policies sold each year."""
    term: Term
    """In years."""
    premium: Annotated[float, Field(gt=0)]
    """Per policy, at the start of each year."""
    guarantee: Annotated[FixedGuarantee | TechnicalRate, GUARANTEES]
    """The rule for the guaranteed rate."""
    demand: bool = False
    """Sell fewer policies, by the share that would lapse a new policy at once."""
