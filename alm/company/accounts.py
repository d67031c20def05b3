"""The ``[accounts]`` section: book values, the reference rate and profit sharing."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.company.ledger import Ledger
from alm.inputs.choices import Choices
from alm.inputs.settings import Rate, Series, Settings, Share


class ReturnShare(Settings):
    """The bonus rate is a share of the year's return on assets, and never negative."""

    model: Literal["return_share"] = "return_share"
    share: Share
    """The policyholders' part."""

    def bonus_rate(self, ledger: Ledger) -> Array:
        return np.maximum(self.share * ledger.return_on_assets, 0.0)


PROFIT_SHARING = Choices("profit-sharing rule", ReturnShare)


class AccountSettings(Settings):
    write_down_share: Share
    """The part of a bond's fall below par that is written down. 1 is strict lower of cost."""
    reference_years: Annotated[int, Field(ge=1, le=50)]
    """The reference rate is the mean of so many year-end 10-year yields."""
    profit_sharing: Annotated[ReturnShare, PROFIT_SHARING]
    """The rule for the bonus rate."""
    past_bonus_rates: Series[Rate]
    """Oldest first, up to the year that ends at the valuation date."""
