"""New policies and the guarantee that they get."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.choices import Choices
from alm.inputs.settings import Rate, Settings, Share, between
from alm.inputs.tables import Table


class TechnicalRate(Settings):
    """A share of the mean of past 10-year yields, rounded down to a grid from the floor up."""

    model: Literal["technical_rate"] = "technical_rate"
    share: Share
    """Of the mean yield."""
    step: Annotated[float, between(0.0001, 0.02)]
    """The width of the grid."""
    floor: Rate
    """The lowest guarantee."""

    def __call__(self, mean_yield: Array) -> Array:
        steps = np.floor((self.share * mean_yield - self.floor) / self.step)
        return self.floor + self.step * np.maximum(steps, 0.0)


GUARANTEES = Choices("guarantee rule", TechnicalRate)


class NewBusiness(Settings):
    """The policies that are sold at the start of every year."""

    model_points: Table
    guarantee: Annotated[TechnicalRate, GUARANTEES] | None = None
    """A rule that sets the guarantee of participating policies, in place of the table's."""
    growth: Annotated[float, between(-1, 0.5)] = 0.0
    """Of the number of policies, per year."""
    indexation: Rate = 0.0
    """Of their premiums and benefits, per year."""
    years: Annotated[int, Field(ge=0)] | None = None
    """For how long the line stays open. By default for good."""
    demand: bool = False
    """Sell fewer policies, by the share that would lapse a new policy at once."""
