"""The figures of the capital formula: shipped as tables, and overridable key by key."""

from typing import Annotated, get_args

import numpy as np
from pydantic import BeforeValidator

from alm.arrays import Array
from alm.assets.settings import Rating
from alm.inputs import shipped
from alm.inputs.documents import merge
from alm.inputs.settings import Correlation, Settings, Share
from alm.solvency.term_structure_shocks import InterestShocks


def over_shipped(name: str) -> BeforeValidator:
    """Validates a table as a set of changes to the shipped table of that name."""
    return BeforeValidator(lambda changes: merge(shipped.regulation(name), changes))


class TwoBandSpread(Settings):
    """The loss per year of duration, up to the band's edge and beyond it, by rating."""

    band_edge: float
    short: dict[Rating, Share]
    long: dict[Rating, Share]

    @property
    def slopes(self) -> Array:
        """(rating, band)"""
        return np.array([(self.short[rating], self.long[rating]) for rating in get_args(Rating)])


class LapseShocks(Settings):
    up: Share
    down: Share
    mass: Share


class MarketCorrelations(Settings):
    interest_if_up: Correlation
    interest_if_down: Correlation
    equity_property: Correlation
    equity_spread: Correlation
    property_spread: Correlation


class SimplifiedFigures(Settings):
    equity: Share
    property: Share
    market_life_correlation: Correlation
    interest: Annotated[InterestShocks, over_shipped("interest-2016")]
    spread: TwoBandSpread
    lapse: LapseShocks
    correlations: MarketCorrelations


Simplified = Annotated[SimplifiedFigures, over_shipped("simplified")]
