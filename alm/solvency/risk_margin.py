"""The methods for the risk margin."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np

from alm.arrays import Array
from alm.inputs.choices import Choices
from alm.inputs.settings import Settings, between
from alm.solvency.standard.figures import RegimeFigures


class ProportionalMargin(Settings):
    """A fixed share of the best estimate."""

    model: Literal["proportional"] = "proportional"
    share: Annotated[float, between(0, 0.25)] = 0.0183
    """The risk margin over the best estimate. The default is that of Berdin, Gründl and Kubitza
    (2017)."""

    def margin(self, best_estimate: Array, *_: object) -> Array:
        return self.share * np.maximum(best_estimate, 0.0)


class CostOfCapital(Settings):
    """Art. 37: the cost of the capital for life and operational risk until the policies end."""

    model: Literal["cost_of_capital"] = "cost_of_capital"

    def margin(
        self,
        best_estimate: Array,
        capital: Callable[[], Array],
        discount: Array,
        regime: RegimeFigures,
    ) -> Array:
        """``capital`` gives that of each date (date, path). Its cost falls due a year later."""
        held = capital()[:-1]
        weights = np.maximum(regime.margin_decay ** np.arange(len(held)), regime.margin_floor)
        margin: Array = regime.cost_of_capital * (weights @ (held * discount[1:]))
        return margin


RiskMargin = ProportionalMargin | CostOfCapital
RISK_MARGINS = Choices[RiskMargin]("risk margin", CostOfCapital, ProportionalMargin)
