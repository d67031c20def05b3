"""The curves of a state, under the rules of its date and with its volatility adjustment (VA)."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

from alm.arrays import Array
from alm.inputs.dates import anniversary
from alm.market.state import Market
from alm.solvency.curves.moving_adjustment import ReferenceSpreads
from alm.solvency.curves.term_structure import Curves, Regime, TermStructure
from alm.solvency.settings import SolvencySettings


@dataclass(frozen=True)
class Discounting:
    settings: SolvencySettings
    date: datetime.date
    structures: Mapping[Regime, TermStructure]
    held: float
    """The VA that those have. A stress may have shifted it, which comes on top of any move."""
    spreads: ReferenceSpreads | None = None
    """Without them the VA does not move."""
    sensitivity_ratio: float = 1.0

    def regime(self, market: Market) -> Regime:
        return self.settings.regime_on(anniversary(self.date, market.year))

    def curves(self, market: Market, years: int, move: Array | None = None) -> Curves:
        """The valuation curves, with the VA that the spreads give unless its ``move`` is given."""
        move = self.move(market) if move is None else move
        structure = self.structures[self.regime(market)]
        return structure.curves(market.curve, years, self.date.year + market.year, move)

    def liability(self, market: Market, years: int) -> Array:
        structure, calendar_year = (
            self.structures[self.regime(market)],
            self.date.year + market.year,
        )
        return structure.liability(market.curve, years, calendar_year, self.move(market))

    def move(self, market: Market) -> Array | None:
        """The change in the VA since the valuation date, by path. None if it is constant."""
        if self.spreads is None:
            return None
        now = self.spreads.adjustment(market, self.regime(market), self.sensitivity_ratio)
        return now - self.spreads.published
