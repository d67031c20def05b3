"""From the market curve to the curves of Solvency II: extrapolated, adjusted and shocked.

All curves are annually compounded zero rates for 1, 2, … years, with the path axis last.
"""

import datetime
from collections.abc import Iterator
from typing import Annotated, Literal, Protocol

from alm.arrays import Array
from alm.inputs.rules import as_shipped, over_shipped
from alm.inputs.settings import Fault, Rate, Settings, Weights
from alm.market.curves.curve import Curve, VolatilityAdjustment
from alm.solvency.curves.amended import Amended, AmendedFigures, weight_faults
from alm.solvency.curves.shocks import Curves, InterestShocks

__all__ = [
    "AMENDED_FROM",
    "Curves",
    "Regime",
    "TermStructure",
    "TermStructureSettings",
    "term_structure",
]

AMENDED_FROM = datetime.date(2027, 1, 30)
Regime = Literal["2016", "2027"]


class TermStructureSettings(Settings):
    """The curves on which liabilities are discounted, and their shocks."""

    ufr: Rate | None = None
    """The ultimate forward rate, in place of that of `market.curve`. It is the same in all
    years."""
    volatility_adjustment: VolatilityAdjustment | None = None
    """The volatility adjustment, in place of that of `market.curve`. It is constant, unless
    `solvency.moving_adjustment` is given."""
    llfr_weights: Weights | None = None
    """From 2027: the weights of the last liquid forward rate, by maturity. By default an unverified
    example, cut to the traded maturities."""
    phase_in: bool = False
    """From 2027: phase in the speed of convergence until 2032, which needs approval."""
    rules_2016: Annotated[InterestShocks, over_shipped("interest-2016")] = as_shipped()
    """Changes to the figures of `regulation/interest-2016.toml`."""
    rules_2027: Annotated[AmendedFigures, over_shipped("interest-2027")] = as_shipped()
    """Changes to the figures of `regulation/interest-2027.toml`, which marks the unverified."""

    def faults(self) -> Iterator[Fault]:
        first = self.rules_2027.extrapolation.first_smoothing_point
        yield from weight_faults("llfr_weights", self.llfr_weights or {}, first)


class TermStructure(Protocol):
    """Built once per run and never changed, so threads can share it."""

    @property
    def market_years(self) -> int:
        """How far the market curve must reach."""

    @property
    def description(self) -> str: ...

    def alpha(self, calendar_year: int) -> float | None:
        """The speed of convergence of the liability curve."""

    def liability(
        self, market_curve: Array, years: int, calendar_year: int, move: Array | None = None
    ) -> Array:
        """The curve (years, path) with the volatility adjustment, plus its ``move`` by path."""

    def curves(
        self, market_curve: Array, years: int, calendar_year: int, move: Array | None = None
    ) -> Curves: ...


def term_structure(regime: Regime, curve: Curve, settings: TermStructureSettings) -> TermStructure:
    curve = curve.changed(ufr=settings.ufr).adjusted(settings.volatility_adjustment)
    published_amended = curve.published and curve.date is not None and curve.date >= AMENDED_FROM
    if regime == "2016":
        return Original(curve.refitted() if published_amended else curve, settings.rules_2016)
    method = Amended(curve, settings.rules_2027, settings.llfr_weights, phase_in=settings.phase_in)
    return method.anchor(curve) if published_amended else method


class Original:
    """Until 29 January 2027: Smith-Wilson, and shocks of the extrapolated curve.

    The volatility adjustment is not shocked: its effect at each maturity is added afterwards.
    """

    def __init__(self, curve: Curve, shocks: InterestShocks) -> None:
        self._basic = curve.extrapolator(with_va=False)
        self._adjusted = curve.extrapolator(with_va=True) if curve.volatility_adjustment else None
        self._shocks = shocks
        self.market_years = curve.last_liquid_point
        self.description = curve.description
        self._alpha = curve.alpha_with_va

    def alpha(self, calendar_year: int) -> float | None:
        return self._alpha

    def liability(
        self, market_curve: Array, years: int, calendar_year: int, move: Array | None = None
    ) -> Array:
        moved = market_curve if move is None else market_curve + move
        return (self._adjusted or self._basic).extrapolate(moved, years)

    def curves(
        self, market_curve: Array, years: int, calendar_year: int, move: Array | None = None
    ) -> Curves:
        basic = liability = self._basic.extrapolate(market_curve, years)
        shocked = self._shocks.shocked(basic)
        if self._adjusted or move is not None:
            liability = self.liability(market_curve, years, calendar_year, move)
            shocked += liability - basic
        return Curves(basic, liability, shocked, self._shocks.shocked(market_curve))
