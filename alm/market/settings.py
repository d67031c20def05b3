"""The ``[market]`` section."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from alm.inputs.plugins import Model
from alm.inputs.settings import Correlation, Fault, Rate, Series, Settings, Volatility, between
from alm.market import RATE_MODELS
from alm.market.correlation import ALL_SPREADS, RATES, correlation_faults
from alm.market.vasicek import MeanReversion


class Spread(Settings):
    """One spread for all maturities of an issuer: Ornstein-Uhlenbeck, cut off at zero each year."""

    mean: Annotated[float, between(0, 0.25)]
    """The opening spread and its long-run mean."""
    volatility: Annotated[float, between(0, 0.1)]
    """Per year."""
    mean_reversion: MeanReversion
    """Per year."""


class Index(Settings):
    """A lognormal price index, with income paid at year end on the opening value."""

    drift: Annotated[float, between(-0.25, 0.25)]
    """Expected price growth, continuously compounded."""
    volatility: Volatility
    """Per year."""
    income_yield: Annotated[float, between(0, 0.25)]
    """Dividends or rents."""


class MarketSettings(Settings):
    rates: Annotated[Model, RATE_MODELS]
    """The rate model."""
    spreads: dict[str, Spread] = Field(default_factory=dict)
    """Credit spreads, by issuer."""
    indices: dict[str, Index] = Field(default_factory=dict)
    """Equity and property indices, by name."""
    correlations: dict[str, dict[str, Correlation]] = Field(default_factory=dict)
    """Of the yearly shocks, as `first.second`: `rates`, a spread, all `spreads`, or an index."""
    past_yields: Series[Rate]
    """Past 10-year yields, oldest first, up to the year that ends at the valuation date."""
    longest_maturity: Annotated[int, Field(ge=10, le=150)] = 30
    """The curve reaches at least this far, and further if bonds or policies need it."""

    def faults(self) -> Iterator[Fault]:
        taken = {RATES, ALL_SPREADS}
        for section, names in (("spreads", self.spreads), ("indices", self.indices)):
            for name in names:
                if name in taken:
                    yield (section, name), "another risk factor has this name already"
                taken.add(name)
        yield from correlation_faults(self.correlations, list(self.spreads), list(self.indices))
