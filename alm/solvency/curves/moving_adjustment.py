"""A volatility adjustment (VA) that follows the spreads of a reference portfolio.

The portfolio's weights and long-term averages are held. Its spreads open at the one multiple of
their averages that gives today's risk-corrected spread (RCS), and then move as the market's do.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import brentq

from alm.arrays import Array
from alm.inputs.rules import as_shipped, over_shipped
from alm.inputs.settings import Fault, Series, Settings, Share, between
from alm.market.state import Market
from alm.solvency.curves.term_structure import Regime

_BASIS_POINT = 1e-4
_WIDEST = 1e4
"""The multiples of the average spreads between which today's is sought."""
Shares = Annotated[Series[Annotated[float, between(0, 5)]], Field(min_length=4, max_length=4)]


class ReferenceBonds(Settings):
    """A part of the reference portfolio."""

    weight: Share
    """Its share of all the reference portfolio's assets, which need not all be bonds."""
    average: Annotated[float, between(0.0001, 0.1)]
    """The long-term average of its spread."""
    state: bool = False
    """Whether the issuers are states of the EEA."""


class OriginalRules(Settings):
    share: Share
    of_states: Share
    of_others: Share


class AmendedRules(Settings):
    share: Share
    of_states: Shares
    of_others: Shares
    largest_own_spread_ratio: float

    def risk_correction(self, spread: Array, bonds: ReferenceBonds) -> Array:
        first, second, third, cap = self.of_states if bonds.state else self.of_others
        spread, average = np.maximum(spread, 0.0), bonds.average
        correction = first * np.minimum(spread, average)
        correction += second * np.clip(spread - average, 0.0, average)
        correction += third * np.maximum(spread - 2 * average, 0.0)
        capped: Array = np.minimum(correction, cap * average)
        return capped


class AdjustmentRules(Settings):
    rules_2016: OriginalRules
    rules_2027: AmendedRules
    default_portfolio: dict[str, ReferenceBonds]


class MovingAdjustment(Settings):
    """The volatility adjustment (VA) follows spreads, by the rules of each date."""

    portfolio: Annotated[dict[str, ReferenceBonds], Field(min_length=1)] | None = None
    """The reference portfolio, by the name of the spread that each part follows. Without it an
    assumed one is taken, with a warning."""
    risk_corrected_spread: Annotated[float, between(-0.01, 0.05)] | None = None
    """The reference portfolio's risk-corrected spread today, as EIOPA publishes it. By default the
    opening VA over 65%, or 85% from 2027."""
    sensitivity_ratio: Share | None = None
    """From 2027: the credit spread sensitivity ratio (CSSR). By default it is computed at the
    valuation date by the fast method. It is held in all years."""
    own_spread_ratio: Annotated[float, between(0, 2)] = 1.0
    """From 2027, with approval: the company's risk-corrected spread over the portfolio's."""
    rules: Annotated[AdjustmentRules, over_shipped("volatility-adjustment")] = as_shipped()
    """Changes to the figures of `regulation/volatility-adjustment.toml`."""

    def faults(self) -> Iterator[Fault]:
        if not 0 < (total := sum(part.weight for part in self.parts.values())) <= 1 + 1e-9:
            yield ("portfolio",), f"its weights add up to {total:g}, expected above 0 and up to 1"

    @property
    def parts(self) -> Mapping[str, ReferenceBonds]:
        return self.portfolio or self.rules.default_portfolio

    def share(self, regime: Regime) -> float:
        return (self.rules.rules_2016 if regime == "2016" else self.rules.rules_2027).share

    def corrected(self, spreads: Mapping[str, Array], regime: Regime) -> Array:
        """The RCS, from each part's spread. From 2027 the weights are of the bonds alone."""
        old, new, parts = self.rules.rules_2016, self.rules.rules_2027, self.parts
        total = np.zeros_like(next(iter(spreads.values())))
        for name, part in parts.items():
            if regime == "2016":
                correction = (old.of_states if part.state else old.of_others) * part.average
                total += part.weight * (np.maximum(spreads[name], 0.0) - correction)
            else:
                total += part.weight * (spreads[name] - new.risk_correction(spreads[name], part))
        return total if regime == "2016" else total / sum(part.weight for part in parts.values())


class ReferenceSpreads:
    """Built once per run. ``published`` is the opening VA, under the rules of ``regime``."""

    def __init__(
        self, settings: MovingAdjustment, opening: Market, published: float, regime: Regime
    ) -> None:
        self._settings, self.published = settings, published
        wanted = settings.risk_corrected_spread
        wanted = published / settings.share(regime) if wanted is None else wanted

        def spreads(multiple: float) -> dict[str, Array]:
            return {name: np.array([multiple * p.average]) for name, p in settings.parts.items()}

        def missed(multiple: float) -> float:
            return float(settings.corrected(spreads(multiple), regime)[0]) - wanted

        reachable = missed(-_WIDEST) < 0 < missed(_WIDEST)
        opened = spreads(brentq(missed, -_WIDEST, _WIDEST, xtol=1e-14) if reachable else 0.0)
        self._above_market = {name: opened[name] - opening.spread(name)[0] for name in opened}
        today = self._corrected(opening, "2016")[0]
        # Until 2027 it moves from the published one, if that is of the same rules.
        self._rest = published - _rounded(settings.share("2016") * today) if regime == "2016" else 0

    def notional(self, market: Market) -> Array:
        """From 2027: the VA of a company whose sensitivity ratio is 1."""
        return _rounded(self._settings.share("2027") * self._corrected(market, "2027"))

    def adjustment(self, market: Market, regime: Regime, sensitivity_ratio: float) -> Array:
        """The volatility adjustment by path, rounded to whole basis points."""
        settings = self._settings
        adjustment = settings.share(regime) * self._corrected(market, regime)
        if regime == "2016":
            return self._rest + _rounded(adjustment)
        own = min(settings.own_spread_ratio, settings.rules.rules_2027.largest_own_spread_ratio)
        return _rounded(own * sensitivity_ratio * adjustment)

    def _corrected(self, market: Market, regime: Regime) -> Array:
        spreads = {name: market.spread(name) + gap for name, gap in self._above_market.items()}
        return self._settings.corrected(spreads, regime)


def sensitivity_ratio(loss_on_bonds: float, fall_in_best_estimate: float) -> float:
    """The CSSR (Art. 51a), from what a rise by the notional VA does to both."""
    if fall_in_best_estimate <= 0:
        return 1.0
    return min(max(loss_on_bonds / fall_in_best_estimate, 0.0), 1.0)


def _rounded(rate: Array) -> Array:
    rounded: Array = np.round(rate / _BASIS_POINT) * _BASIS_POINT
    return rounded
