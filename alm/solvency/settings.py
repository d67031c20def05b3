"""The ``[solvency]`` section."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.company.management import SolvencyRatio
from alm.inputs.choices import Choices
from alm.inputs.settings import Settings, between
from alm.market.extrapolation import EXTRAPOLATIONS, Extrapolation
from alm.solvency.bonus_forecast import BONUS_FORECASTS, BonusForecast
from alm.solvency.figures import Simplified


class ProportionalMargin(Settings):
    """A fixed share of the best estimate."""

    model: Literal["proportional"] = "proportional"
    share: Annotated[float, between(0, 0.25)]
    """Of the best estimate."""

    def margin(self, best_estimate: Array) -> Array:
        return self.share * np.maximum(best_estimate, 0.0)


RISK_MARGINS = Choices("risk margin", ProportionalMargin)


class SolvencySettings(Settings):
    regime: Literal["simplified"]
    """The capital formula."""
    opening_ratio: SolvencyRatio | None = None
    """Scale the opening assets to this solvency ratio."""
    extrapolation: Annotated[Extrapolation, EXTRAPOLATIONS]
    """Gives the curve on which liabilities are discounted."""
    bonus_forecast: Annotated[BonusForecast, BONUS_FORECASTS]
    """The bonus rates that the best estimate expects."""
    future_premiums: bool = True
    """Whether the best estimate counts future premiums and the benefits that they buy."""
    risk_margin: Annotated[ProportionalMargin, RISK_MARGINS]
    """The method for the risk margin."""
    mass_lapse: Literal["one_off", "permanent"] = "one_off"
    """A single event, as in law, or a floor under the lapse rate of every future year."""
    simplified: Simplified = Field(default={}, validate_default=True)
    """Changes to the figures of the simplified formula."""
