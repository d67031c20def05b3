"""The ``[management]`` section: what the company invests in and what it pays out."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.assets.settings import AssetSettings
from alm.company.ledger import Ledger
from alm.inputs.choices import Choices
from alm.inputs.settings import Settings, Weights

SolvencyRatio = Annotated[float, Field(ge=0, le=20)]


class FreeCashFlowDividend(Settings):
    """Pay out the year's free cash flow, as far as the solvency ratio stays above a target."""

    model: Literal["free_cash_flow"] = "free_cash_flow"
    target_ratio: SolvencyRatio
    """The lowest solvency ratio that a dividend may leave."""

    def dividend(self, ledger: Ledger, own_funds: Array, scr: Array) -> Array:
        spare = own_funds - self.target_ratio * scr
        return np.maximum(np.minimum(ledger.free_cash_flow, spare), 0.0)


class NoDividend(Settings):
    """Retain everything."""

    model: Literal["none"] = "none"

    def dividend(self, ledger: Ledger, own_funds: Array, scr: Array) -> Array:
        return np.zeros_like(own_funds)


DividendRule = FreeCashFlowDividend | NoDividend
DIVIDENDS = Choices[DividendRule]("dividend rule", FreeCashFlowDividend, NoDividend)


class ManagementSettings(Settings):
    allocation: Weights
    """Market-value weights by asset class, restored at the start of every year."""
    dividends: Annotated[DividendRule, DIVIDENDS]
    """The dividend rule."""

    def weights(self, assets: AssetSettings) -> Array:
        """The target weight of each segment, as a column."""
        by_class = [self.allocation.get(kind, 0.0) for kind in assets.kinds]
        return np.multiply(by_class, assets.shares)[:, None]
