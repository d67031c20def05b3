"""The figures of the capital formula: shipped as tables, and overridable key by key."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, get_args

import numpy as np
from pydantic import BeforeValidator

from alm.arrays import Array
from alm.assets.settings import Rating
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, strip, strips
from alm.inputs import shipped
from alm.inputs.documents import merge
from alm.inputs.settings import Correlation, Fault, Rate, Series, Settings, Share


def over_shipped(name: str) -> BeforeValidator:
    """Validates a table as a set of changes to the shipped table of that name."""
    return BeforeValidator(lambda changes: merge(shipped.regulation(name), changes))


class InterestShocks(Settings):
    """Relative shifts of the zero rates. Negative rates do not fall."""

    maturities: Series[int]
    up: Series[Share]
    down: Series[Share]
    minimum_rise: Rate

    def faults(self) -> Iterator[Fault]:
        if not self.maturities or list(self.maturities) != sorted(set(self.maturities)):
            yield ("maturities",), "expected rising maturities"
        for key, factors in (("up", self.up), ("down", self.down)):
            if len(factors) != len(self.maturities):
                yield (key,), f"found {len(factors)} factors for {len(self.maturities)} maturities"

    def shocked(self, curve: Array) -> Array:
        """The curve (maturity, path) shocked up, and shocked down."""
        return _shift(curve, *_factors(self, len(curve)), self.minimum_rise)


@lru_cache
def _factors(shocks: InterestShocks, longest: int) -> tuple[Array, Array]:
    maturities = np.arange(1.0, longest + 1)
    return (
        np.interp(maturities, shocks.maturities, shocks.up),
        np.interp(maturities, shocks.maturities, shocks.down),
    )


@kernel
def _shift(curve: Array, up: Array, down: Array, minimum_rise: float) -> Array:
    curves = np.empty((2, *curve.shape))
    for k in range(len(curve)):
        for s in strips(curve.shape[1]):
            p = strip(s)
            curves[0, k, p] = curve[k, p] + larger(up[k] * curve[k, p], minimum_rise)
            curves[1, k, p] = curve[k, p] - down[k] * larger(curve[k, p], 0.0)
    return curves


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
    interest: InterestShocks
    spread: TwoBandSpread
    lapse: LapseShocks
    correlations: MarketCorrelations


Simplified = Annotated[SimplifiedFigures, over_shipped("simplified")]
