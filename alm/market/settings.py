"""The ``[market]`` section."""

import datetime
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

from pydantic import Field

from alm.inputs.errors import InputError, suggest
from alm.inputs.plugins import Model, OutsideModel
from alm.inputs.settings import Correlation, Fault, Rate, Series, Settings, Volatility, between
from alm.market import RATE_MODELS
from alm.market.correlation import ALL_SPREADS, RATES, correlation_faults
from alm.market.curves.curve import Curve
from alm.market.curves.settings import CurveSettings
from alm.market.models.affine import Affine
from alm.market.models.autoregressive import Autoregressive
from alm.market.models.hull_white import HullWhite
from alm.market.models.vasicek import MeanReversion
from alm.market.scenarios.scenario_set import ScenarioSet, read_set
from alm.market.scenarios.settings import ScenarioSettings
from alm.market.state import Market

Fitting = HullWhite | Autoregressive | Affine
"""The rate models that can open on `market.curve`."""


class Spread(Settings):
    """One spread for all maturities of an issuer: Ornstein-Uhlenbeck, cut off at zero each year."""

    mean: Annotated[float, between(0, 0.25)]
    """The opening spread and its long-run mean."""
    volatility: Annotated[float, between(0, 0.1)] = 0.0
    """The volatility of the spread, per year. Required unless there is a scenario set."""
    mean_reversion: MeanReversion = 1.0
    """The speed at which the spread returns to its mean, per year. Required unless there is a
    scenario set."""


class Index(Settings):
    """A lognormal price index, with income paid at year end on the opening value."""

    drift: Annotated[float, between(-0.25, 0.25)] = 0.0
    """Expected price growth, continuously compounded. Required unless there is a scenario set."""
    volatility: Volatility = 0.0
    """The volatility of the index, per year. Required unless there is a scenario set."""
    income_yield: Annotated[float, between(0, 0.25)]
    """The yearly dividends or rents, as a share of the value at the start of the year."""


class MarketSettings(Settings):
    curve: CurveSettings | None = None
    """The risk-free curve at the valuation date."""
    rates: Annotated[Model, RATE_MODELS] | None = None
    """The rate model. Required unless there is a scenario set."""
    scenarios: ScenarioSettings | None = None
    """A scenario set from another economic scenario generator (ESG). It replaces `rates` and all
    random shocks."""
    spreads: dict[str, Spread] = Field(default_factory=dict)
    """Credit spreads, by issuer."""
    indices: dict[str, Index] = Field(default_factory=dict)
    """Equity and property indices, by name."""
    correlations: dict[str, dict[str, Correlation]] = Field(default_factory=dict)
    """The correlations of the yearly shocks, as `first.second`. Each name is `rates`, a spread, all
    `spreads`, or an index."""
    past_yields: Series[Rate] = ()
    """Past 10-year yields, oldest first, up to the year that ends at the valuation date."""
    longest_maturity: Annotated[int, Field(ge=10, le=150)] = 30
    """The least length of the curve, in years. It is longer if bonds or policies need that."""

    def faults(self) -> Iterator[Fault]:
        taken = {RATES, ALL_SPREADS}
        for section, names in (("spreads", self.spreads), ("indices", self.indices)):
            for name in names:
                if name in taken:
                    yield (section, name), "another risk factor has this name already"
                taken.add(name)
        yield from correlation_faults(self.correlations, list(self.spreads), list(self.indices))
        yield from self._set_faults() if self.scenarios else self._generator_faults()

    def run_faults(
        self, valuation_date: datetime.date, *, paths: int, years: int, deterministic: bool
    ) -> Iterator[Fault]:
        """What does not fit the run, under keys from the top of the assumptions."""
        if self.curve is not None:
            yield from (
                (("market", "curve"), text) for text in self.curve.date_faults(valuation_date)
            )
        if self.scenario_set is not None:
            yield from self.scenario_set.run_faults(paths, years, deterministic=deterministic)

    def opening_curve(self, opening: Market) -> Curve:
        """``market.curve`` or, where none is given, the curve on which the market opens."""
        return self.curve.built if self.curve else Curve.of(opening.curve[:, 0])

    @property
    def fits_curve(self) -> bool:
        """Whether the rate model is fitted to ``market.curve``."""
        if self.curve is None or not isinstance(self.rates, Fitting):
            return False
        return isinstance(self.rates, HullWhite) or not self.curve.parameters_only

    @cached_property
    def scenario_set(self) -> ScenarioSet | None:
        if self.scenarios is None:
            return None
        return read_set(self.scenarios, tuple(self.spreads), tuple(self.indices))

    def _generator_faults(self) -> Iterator[Fault]:
        missing = "missing; only a scenario set does without it"
        for section, entries in (("spreads", self.spreads), ("indices", self.indices)):
            for name, entry in entries.items():
                for key in sorted(type(entry).model_fields.keys() - entry.model_fields_set):
                    yield (section, name, key), missing
        if isinstance(self.rates, Affine):
            for place, issuer in enumerate(self.rates.issuers):
                if issuer not in self.spreads:
                    problem = f"no spread '{issuer}' (write [] for none); "
                    yield ("rates", "issuers", place), problem + suggest(issuer, self.spreads)
        if self.rates is None:
            yield ("rates",), missing
        elif isinstance(self.rates, HullWhite):
            if self.curve is None:
                yield ("curve",), "missing; the rate model 'hull_white' is fitted to it"
        elif self.curve and not (
            self.fits_curve or self.curve.parameters_only or isinstance(self.rates, OutsideModel)
        ):
            problem = (
                f"'{self.rates.model}' opens on a curve of its own and not on market.curve; "
                "choose 'hull_white', or set market.curve.parameters_only = true"
            )
            yield ("rates",), problem

    def _set_faults(self) -> Iterator[Fault]:
        try:
            found = self.scenario_set
        except InputError as error:
            yield ("scenarios",), "\n".join(error.faults)
            return
        if found and self.curve and not self.curve.parameters_only:
            yield from ((("scenarios",), text) for text in found.opening_faults(self.curve.built))
