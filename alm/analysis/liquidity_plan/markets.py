"""Markets at month ends, between two year ends of the same paths.

They follow a Brownian bridge. Its twelve steps are other years that the same source of scenarios
could have brought, scaled to a month. So every rate model and every scenario set brings its own
volatilities and correlations, and the bridge needs to know none of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from alm.analysis.stress.market_shocks import ShiftedMarket
from alm.arrays import Array
from alm.execution.streams import Streams
from alm.inputs.months import MONTHS
from alm.market.scenarios.generator import Scenarios
from alm.market.state import Market

_MOST_FOR_A_MEAN = 10_000


class MonthlyMarkets(NamedTuple):
    """One for each month's end."""

    actual: list[Market]
    unexpected: list[Market] | None
    """The year's opening market, moved only by what was not expected. None without volatility."""


class Years(Protocol):
    """Changes over the year that follows a market: (factor, path), as in ``_levels``."""

    def expected(self, market: Market, streams: Streams) -> Array: ...

    def another(self, market: Market, streams: Streams) -> Array: ...


@dataclass(frozen=True)
class GeneratedYears:
    """From the same state, on other random numbers."""

    scenarios: Scenarios

    def expected(self, market: Market, streams: Streams) -> Array:
        return self.another(market, Streams(None, streams.paths, 0))

    def another(self, market: Market, streams: Streams) -> Array:
        return _levels(self.scenarios.advance(market, streams)) - _levels(market)


@dataclass(frozen=True)
class SuppliedYears:
    """The same year on other paths of a scenario set."""

    changes: Sequence[Array]
    """By year."""

    @classmethod
    def of(cls, scenarios: Scenarios, paths: int, years: int) -> "SuppliedYears":
        streams = Streams(None, range(min(paths, _MOST_FOR_A_MEAN)), 0)
        market, changes = scenarios.opening(), []
        before = _levels(market)[:, :1]
        for _ in range(years):
            market = scenarios.advance(market, streams)
            changes.append(_levels(market) - before)
            before = _levels(market)
        return cls(changes)

    def expected(self, market: Market, streams: Streams) -> Array:
        mean: Array = self.changes[market.year].mean(axis=1, keepdims=True)
        return mean

    def another(self, market: Market, streams: Streams) -> Array:
        changes, drawn = self.changes[market.year], streams.normals(["path"], market.year + 1)[0]
        paths = (ndtr(drawn) * changes.shape[1]).astype(np.int64)
        other: Array = changes.take(paths, axis=1, mode="clip")
        return other


class _OfMonth(Streams):
    """Random numbers of its own for each step of the bridge."""

    def __init__(self, streams: Streams, month: int, years: int) -> None:
        super().__init__(streams.seed, streams.paths, years)
        self._month = month

    def normals(self, factors: Sequence[str], year: int) -> Array:
        return super().normals([f"month {self._month}: {name}" for name in factors], year)


def monthly_markets(
    old: Market, new: Market, years: Years, streams: Streams, shock_months: int = 0
) -> MonthlyMarkets:
    """A stress that has struck the opening market arrives in equal steps over ``shock_months``."""
    base, rows = _unstressed(old), _rows_in_base(old)
    start, end = _levels(old), _levels(new)
    elapsed = np.arange(1, MONTHS + 1)[:, None, None] / MONTHS
    levels, unexpected = start + elapsed * (end - start), None
    if streams.seed is not None:
        others = (_OfMonth(streams, month, new.year) for month in range(MONTHS))
        walk = np.cumsum([years.another(base, each) for each in others], axis=0) / np.sqrt(MONTHS)
        bridge = (walk - elapsed * walk[-1])[:, rows]
        surprise = _levels(_unstressed(new)) - _levels(base) - years.expected(base, streams)
        levels += bridge
        unexpected = [_market(old, new, each) for each in start + bridge + elapsed * surprise[rows]]
    if shock_months and not old.year:
        to_come = np.maximum(1 - elapsed * MONTHS / shock_months, 0.0)
        levels -= to_come * (start - _levels(base)[rows])
    return MonthlyMarkets([*(_market(old, new, each) for each in levels[:-1]), new], unexpected)


def _unstressed(market: Market) -> Market:
    return market.base if isinstance(market, ShiftedMarket) else market


def _levels(market: Market) -> Array:
    """(factor, path): the curve, the spreads and the logarithms of the indices."""
    return np.concatenate([market.curve, market.spreads, np.log(market.indices)])


def _rows_in_base(market: Market) -> list[int]:
    """A stress splits factors, whose parts then share their moves."""
    factors, base = market.factors, _unstressed(market).factors
    known, first = (*base.spreads, *base.indices), len(market.curve)
    names = (factors.origin(name) for name in (*factors.spreads, *factors.indices))
    return [*range(first), *(first + known.index(name) for name in names)]


def _market(old: Market, new: Market, levels: Array) -> Market:
    """It has the year and the history of ``old``. Noise takes no spread below zero."""
    curve, spreads, indices = np.split(levels, np.cumsum([len(old.curve), len(old.spreads)]))
    floor = np.minimum(np.minimum(old.spreads, new.spreads), 0.0)
    curve, spreads = np.ascontiguousarray(curve), np.maximum(spreads, floor)
    return replace(old, curve=curve, spreads=spreads, indices=np.exp(indices))
