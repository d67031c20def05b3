"""Lapse rates by duration."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.plugins import Model
from alm.inputs.settings import Series, Share
from alm.lapse.interface import Policies
from alm.market.state import Market

RatesByDuration = Annotated[Series[Share], Field(min_length=1)]
ASSUMED_RATES = (0.06, 0.05, 0.045, 0.04, 0.035, 0.03, 0.03, 0.025, 0.025, 0.025, 0.02)


class ByDuration(Model):
    """A rate for each duration, whatever the market does."""

    model: Literal["table"] = "table"
    rates: RatesByDuration = ASSUMED_RATES
    """After 0, 1, … completed years, as a list or a table; the last holds on. Default assumed."""

    def __call__(self, market: Market, policies: Policies) -> Array:
        return rates_ahead(self.rates, policies, 1)[0, :, :]

    def expected(self, market: Market, policies: Policies, years: int) -> Array:
        return rates_ahead(self.rates, policies, years)


def rates_ahead(rates: RatesByDuration, policies: Policies, years: int) -> Array:
    """The table's rates (year, point, 1) as the durations advance."""
    durations = policies.duration.astype(np.int64) + np.arange(years)[:, None, None]
    return np.take(np.asarray(rates), durations, mode="clip")
