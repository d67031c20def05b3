"""The figures of the standard formula, as ``standard-formula.toml`` lays them out."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from alm.inputs import shipped
from alm.inputs.rules import as_shipped, over_shipped
from alm.inputs.settings import Correlation, Fault, Series, Settings, Share
from alm.solvency.curves.term_structure import Regime
from alm.solvency.standard.asset_figures import (
    ConcentrationFigures,
    DefaultFigures,
    EquityFigures,
    SpreadFigures,
)

MarketRisk = Literal["interest", "equity", "property", "spread", "concentration", "currency"]
LifeRisk = Literal["mortality", "longevity", "disability", "expense", "lapse", "catastrophe"]
Module = Literal["market", "default", "life", "health", "non_life"]


class LifeFigures(Settings):
    mortality: Share
    longevity: Share
    expense: Share
    expense_inflation: Share
    lapse_up: Share
    lapse_down: Share
    largest_lapse_fall: Share
    mass_lapse: Share
    catastrophe: Share


class Correlations(Settings):
    basic: dict[Module, dict[Module, Correlation]]
    market: dict[MarketRisk, dict[MarketRisk, Correlation]]
    life: dict[LifeRisk, dict[LifeRisk, Correlation]]

    def faults(self) -> Iterator[Fault]:
        for level, pairs in self:
            for first in pairs:
                for second in pairs[first]:
                    if first >= second and first in pairs.get(second, {}):
                        yield (level, first, second), f"the pair is also given as {second}.{first}"


class OperationalFigures(Settings):
    premiums: Share
    premium_growth: float
    provisions: Share
    linked_expenses: Share
    cap: Share


class McrFigures(Settings):
    guaranteed: Share
    discretionary: Correlation
    linked: Share
    other: Share
    capital_at_risk: Share
    corridor: Annotated[Series[Share], Field(min_length=2, max_length=2)]
    floor_in_euros: Annotated[float, Field(ge=0)]

    def faults(self) -> Iterator[Fault]:
        if self.corridor[0] > self.corridor[1]:
            yield ("corridor",), "expected the lower limit first"


def _shipped_limit(name: str) -> float:
    """A tier limit as shipped, for the stored assumptions of earlier versions that lack it."""
    return float(shipped.regulation("standard-formula")["tiers"][name])


class TierLimits(Settings):
    restricted_tier_1: Annotated[float, Field(ge=0, lt=1)]
    tier_2: Share
    tier_3: Share = Field(default_factory=lambda: _shipped_limit("tier_3"))
    tier_2_for_mcr: Share = Field(default_factory=lambda: _shipped_limit("tier_2_for_mcr"))


class RegimeFigures(Settings):
    cost_of_capital: Share
    margin_decay: Share
    margin_floor: Share
    adjustment_limit: Share
    if_rates_fall: dict[Literal["equity", "property", "spread"], Correlation]


class StandardFigures(Settings):
    property: Share
    currency: Share
    pegged_to_euro: dict[str, Share] = as_shipped()
    equity: EquityFigures
    spread: SpreadFigures
    concentration: ConcentrationFigures
    default: DefaultFigures
    life: LifeFigures
    correlations: Correlations
    operational: OperationalFigures
    mcr: McrFigures
    tiers: TierLimits
    regimes: dict[Regime, RegimeFigures]


Standard = Annotated[StandardFigures, over_shipped("standard-formula")]
