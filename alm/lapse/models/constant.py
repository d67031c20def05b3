"""The same lapse rate for every policy, year and path."""

from typing import Literal

from alm.inputs.plugins import Model
from alm.inputs.settings import Share
from alm.lapse.interface import Policies
from alm.market.state import Market


class Constant(Model):
    """One rate throughout."""

    model: Literal["constant"] = "constant"
    rate: Share = 0.0286
    """The yearly lapse rate. The default is the German market's of 2015."""

    def __call__(self, market: Market, policies: Policies) -> float:
        return self.rate
