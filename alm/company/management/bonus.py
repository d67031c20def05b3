"""What management aims at when it declares bonuses."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array, ratio
from alm.inputs.settings import Rate, Settings, Share, between


class BonusPolicy(Settings):
    """For `profit_sharing = "bonus_reserve"`."""

    smoothing_years: Annotated[float, Field(ge=1, le=50)] = 4.0
    """The rate aimed at is the one that would use up the free bonus reserve in so many years."""
    target_share: Annotated[float, between(0, 2)] = 0.0
    """The rate aimed at is at least this share of the 10-year yield, plus `target_margin`."""
    target_margin: Rate = 0.0
    """What is added to `target_share` of the 10-year yield."""
    largest_change: Annotated[float, between(0, 0.1)] = 0.005
    """The largest yearly change of the declared rate, unless the free bonus reserve is too small
    for the rate or above its legal cap."""
    sustainable_margin: Rate | None = None
    """The rate aimed at is at most the return that the assets can sustain, plus this margin."""
    reinvestment_weight: Share = 0.5
    """The sustainable return is the running yield, moved this share of the way to the 10-year
    yield."""
    strain_buffer: Share = 0.0
    """Bonuses are cut once the buffers fall below this share of the reserves. 0: never."""
    strain_cut: Annotated[float, between(0, 0.1)] = 0.01
    """With no buffers left, the rate may fall by this much a year beyond `largest_change`."""
    above_cap: Literal["declare", "terminal"] = "declare"
    """Free bonus reserve above its legal cap raises the rate, or becomes terminal bonuses."""
    terminal_share: Share = 0.0
    """The part of each allocation that goes to the terminal bonus fund."""
    surplus_share: Share = 0.0
    """Allocate at least this share of the surplus, even where the law asks for less."""
    emergency_share: Share = 0.0
    """The share of a loss that the uncommitted bonus reserve bears, if the supervisor agrees."""

    def ceiling(self, running_yield: Array, reinvestment_yield: Array) -> Array | float:
        """The highest rate to aim at, given what the assets earn now and what new money earns."""
        if self.sustainable_margin is None:
            return np.inf
        move = self.reinvestment_weight * (reinvestment_yield - running_yield)
        return np.maximum(running_yield + move + self.sustainable_margin, 0.0)

    def strain(self, buffers: Array, reserves: Array) -> Array:
        """0 while the buffers are as large as management wants them, rising to 1 as they go."""
        return 1 - np.clip(ratio(buffers, self.strain_buffer * reserves, undefined=1.0), 0.0, 1.0)

    def without_actions(self) -> "BonusPolicy":
        """It holds the rate wherever the bonus reserve allows, and never calls on that reserve."""
        held = {"largest_change": 0.0, "sustainable_margin": None, "strain_buffer": 0.0}
        return self.model_copy(update=held | {"above_cap": "declare", "emergency_share": 0.0})
