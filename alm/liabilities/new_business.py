"""New policies and the guarantee that they get."""

from typing import Annotated, Literal, Protocol

import numpy as np
from pydantic import Field

from alm.arrays import Array, Flags
from alm.inputs.choices import Choices
from alm.inputs.settings import Rate, Settings, Share, between
from alm.inputs.tables import Table


class TechnicalRate(Settings):
    """A share of the mean of past 10-year yields, rounded down to a grid from the floor up."""

    model: Literal["technical_rate"] = "technical_rate"
    share: Share
    """The share of the mean yield that is guaranteed."""
    step: Annotated[float, between(0.0001, 0.02)]
    """The step to which the guarantee is rounded down."""
    floor: Rate
    """The lowest guarantee."""

    def __call__(self, mean_yield: Array) -> Array:
        steps = np.floor((self.share * mean_yield - self.floor) / self.step)
        return self.floor + self.step * np.maximum(steps, 0.0)

    def rates_up_to(self, highest: float) -> Array:
        """The rates of the grid below ``highest``, and then that rate itself."""
        below = np.ceil((highest - self.floor) / self.step - 1e-6)
        return np.append(self.floor + self.step * np.arange(below), highest)


GUARANTEES = Choices("guarantee rule", TechnicalRate)


class Offering(Protocol):
    """What a book needs of ``NewBusiness`` in order to sell its contracts."""

    @property
    def demand(self) -> bool: ...

    def terms(self, guarantees: Array, mean_yield: Array) -> tuple[Flags, Array]: ...


class NewBusiness(Settings):
    """The policies that are sold at the start of every year."""

    model_points: Table
    guarantee: Annotated[TechnicalRate, GUARANTEES] | None = None
    """A rule that sets the guarantee of participating policies, in place of the table's."""
    growth: Annotated[float, between(-1, 0.5)] = 0.0
    """The yearly growth of the number of policies sold."""
    indexation: Rate = 0.0
    """The yearly growth of each new policy's premiums and benefits."""
    years: Annotated[int, Field(ge=0)] | None = None
    """The number of years in which policies are sold. By default every year."""
    demand: bool = False
    """Sell fewer policies, by the share that would lapse a new policy at once."""

    def terms(self, guarantees: Array, mean_yield: Array) -> tuple[Flags, Array]:
        """Where each of a year's contracts is sold, and at what guarantee: both (contract, path).

        ``guarantees`` are the contracts' own, and ``mean_yield`` is that of past 10-year yields.
        """
        on_sale = np.ones((len(guarantees), len(mean_yield)), dtype=bool)
        rates = self.guarantee(mean_yield) if self.guarantee else guarantees[:, None]
        return on_sale, np.zeros(on_sale.shape) + rates
