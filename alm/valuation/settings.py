"""The ``[valuation]`` section."""

from typing import Annotated, Literal

from pydantic import Field

from alm.inputs.settings import RateVolatility, Settings, Volatility, between
from alm.market.models.vasicek import MeanReversion
from alm.market.scenarios.settings import ScenarioSettings
from alm.market.settings import MarketSettings
from alm.market.volatilities import Volatilities

Paths = Annotated[int, Field(ge=64, le=1_000_000, multiple_of=2)]


class ValuationSettings(Settings):
    method: Literal["fast", "nested", "proxy"] | None = None
    """How states are valued. By default `proxy` (least-squares Monte Carlo) under the standard
    formula, and `fast` under the simplified one. All but `fast` value the opening state and instant
    stresses on risk-neutral paths."""
    tolerance: Annotated[float, between(0.001, 0.5)] = 0.01
    """Proxy: the standard error aimed at for an opening ratio, as a share of it or of 50% if
    that is more."""
    paths: Paths = 5000
    """Risk-neutral paths at the valuation date, for `--stochastic` and for `nested`."""
    inner_paths: Annotated[int, Field(ge=32, le=100_000, multiple_of=32)] = 256
    """Risk-neutral paths from each later state, for `nested`. Half as many validate a proxy."""
    horizon: Annotated[int, Field(ge=1, le=150)] = 60
    """The year in which inner paths end at the latest. Policyholders then get their share of what
    is left."""
    shocks: bool = True
    """Revalue under every shock. Without it the SCR rests on the fast method's losses."""
    mean_reversion: MeanReversion | None = None
    """The mean reversion of the risk-neutral Hull-White model. By default that of
    `market.rates`."""
    rate_volatility: RateVolatility | None = None
    """The volatility of that model. By default that of `market.rates`. `alm calibrate hull-white`
    fits both to swaptions."""
    index_volatilities: dict[str, Volatility] = Field(default_factory=dict)
    """Implied volatilities by index. By default those of `market.indices`."""
    scenarios: ScenarioSettings | None = None
    """A risk-neutral set for the valuation date. By default `market.scenarios`, with deflators."""
    fit_states: Annotated[int, Field(ge=1000, le=1_000_000)] = 5000
    """Proxy: the least number of pairs of inner paths that the best estimate is fitted on."""
    shock_states: Annotated[int, Field(ge=250, le=1_000_000)] = 600
    """Proxy: the mean number of pairs of inner paths for each shock. The shocks that decide the
    ratio get most."""
    fit_years: Annotated[int, Field(ge=1, le=150)] = 20
    """Proxy: the horizon within which up to ten dates are chosen for the fit. A run may be
    longer."""
    validation_states: Annotated[int, Field(ge=2, le=32)] = 12
    """Proxy: the number of the run's typical states that are checked by nested valuation in the
    years 1, 5 and 10."""

    def volatilities(self, market: MarketSettings) -> Volatilities:
        """Those of this section, or else the market's own."""

        def of_rates(given: float | None, key: str) -> float | None:
            return getattr(market.rates, key, None) if given is None else given

        # Beside a scenario set an index needs no volatility, and then has zero.
        own = {
            name: index.volatility
            for name, index in market.indices.items()
            if index.volatility or not market.scenarios
        }
        return Volatilities(
            market,
            own | self.index_volatilities,
            of_rates(self.rate_volatility, "volatility"),
            of_rates(self.mean_reversion, "mean_reversion"),
        )
