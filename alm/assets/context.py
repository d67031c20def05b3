"""What holdings need to know of the other assumptions in order to open."""

import datetime
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm.arrays import Array
from alm.assets.hedge_rules import HedgeRules
from alm.assets.holdings import Holdings, Texts, foreign
from alm.assets.instruments.options import RateVolatility
from alm.inputs.dates import years_between
from alm.inputs.errors import InputError
from alm.inputs.tables import Table
from alm.market.settings import MarketSettings
from alm.market.state import Market
from alm.market.volatilities import Volatilities


@dataclass(frozen=True)
class Origin:
    """An earlier date and market, in which holdings have the values that their settings give.

    The bridge between two runs moves them on from there, untraded. What falls due in between is
    received as cash and earns nothing. Book values wait for a closing.
    """

    date: datetime.date
    markets: MarketSettings
    market: Market
    index_moves: Mapping[str, float]
    """The relative change since then. An index that is left out has not moved."""


@dataclass(frozen=True)
class Context:
    date: datetime.date
    market: Market
    """On one strip of equal paths."""
    markets: MarketSettings
    currency: str
    allocation: Mapping[str, float]
    write_down_share: float
    lasting_fall: float
    volatilities: Volatilities
    hedging: HedgeRules
    inflation: float
    origin: Origin | None = None
    currencies: tuple[str, ...] = ()
    """The foreign ones that holdings are in."""

    @property
    def stated_on(self) -> datetime.date:
        """The date that the tables of holdings describe."""
        return self.origin.date if self.origin else self.date

    @property
    def stated_market(self) -> Market:
        return self.origin.market if self.origin else self.market

    @property
    def as_stated(self) -> "Context":
        """The context as of the date that the tables describe."""
        return replace(self, date=self.stated_on, market=self.stated_market, origin=None)

    @property
    def elapsed(self) -> float:
        """The years since then."""
        return float(years_between(self.stated_on, self.date))

    def index_growth(self, names: Iterable[str]) -> Array:
        """Since then, as a factor."""
        moves = self.origin.index_moves if self.origin else {}
        return np.array([1 + moves.get(name, 0.0) for name in names])

    def foreign(self, currencies: NDArray[Any]) -> Texts:
        return foreign(currencies, self.currency)

    def rate_volatility(self, valued: str) -> RateVolatility:
        given = self.volatilities
        if given.mean_reversion is None or given.rates is None:
            raise InputError(*given.missing((), f"{valued} are valued with it"))
        return RateVolatility(given.mean_reversion, given.rates)

    def index_volatility(self, name: str) -> float:
        if name not in self.volatilities.indices:
            raise InputError(self.volatilities.missing((name,), "puts are valued with it")[-1])
        return self.volatilities.indices[name]


@dataclass(frozen=True)
class OpenedBy:
    """Marks a table of ``[assets]`` as a kind of holdings, with the function that opens it."""

    open: Callable[[Table, Context], Holdings | None]
