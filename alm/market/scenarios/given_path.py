"""A path of markets as a planner writes it: a few rates, spreads and index returns by year.

It takes the place of the generator's central path, the one without shocks. Any shocks come on top.
"""

import datetime
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.execution.lanes import WIDTH
from alm.execution.streams import Streams
from alm.inputs.errors import suggest
from alm.inputs.settings import Fault, Key, Rate, Settings, between
from alm.inputs.years import ByYear, from_opening
from alm.market.scenarios.generator import Scenarios
from alm.market.settings import MarketSettings
from alm.market.state import Market

_SUSPECT_LEVEL, _SUSPECT_MULTIPLE = 0.1, 3
"""A rate or spread from this level may be in per cent, unless it is under that many means."""


class MarketPath(Settings):
    """What is left out follows the central path of `market`. Stochastic paths spread around it."""

    rates: dict[str, ByYear[Rate]] = Field(default_factory=dict)
    """Risk-free zero rates at the year's end, by maturity, as in `10y = { 2026 = 0.03 }`."""
    spreads: dict[str, ByYear[Annotated[float, between(0, 0.25)]]] = Field(default_factory=dict)
    """At the year's end, by the name in `market.spreads`."""
    returns: dict[str, ByYear[Annotated[float, between(-0.7, 0.9)]]] = Field(default_factory=dict)
    """The year's total return, with dividends or rents, by the name in `market.indices`."""

    def faults(self) -> Iterator[Fault]:
        for name in self.rates:
            if not re.fullmatch(r"[1-9][0-9]*y", name):
                yield ("rates", name), "expected a maturity in whole years, such as 10y"

    @property
    def maturities(self) -> list[int]:
        return [_maturity(name) for name in self.rates]

    def entries(self) -> Iterator[tuple[Key, Mapping[str, float]]]:
        """Each row of figures by year, under its key."""
        for kind, rows in self:
            yield from (((kind, name), row) for name, row in rows.items())

    def market_faults(self, market: MarketSettings) -> Iterator[Fault]:
        if market.scenarios:
            yield (), "market.scenarios gives the markets already; keep one of the two"
        for name in self.rates:
            if _maturity(name) > (longest := market.longest_maturity):
                yield ("rates", name), f"is beyond market.longest_maturity, which is {longest}"
        for key, source, names, known in (
            ("spreads", "spreads", self.spreads, market.spreads),
            ("returns", "indices", self.returns, market.indices),
        ):
            for name in names:
                if name not in known:
                    problem = f"market.{source} has no entry of this name; {suggest(name, known)}"
                    yield (key, name), problem

    def likely_slips(self, market: MarketSettings) -> Iterator[str]:
        """Warnings of a 0.2 that is meant as 0.2%, which is within the range of a decimal."""
        for (kind, name), row in self.entries():
            mean = market.spreads[str(name)].mean if kind == "spreads" else 0.0
            least = max(_SUSPECT_LEVEL, _SUSPECT_MULTIPLE * mean)
            for year, level in row.items() if kind != "returns" else ():
                if abs(level) >= least:
                    yield (
                        f"plan.markets.{kind}.{name}.{year}: {level:g} is read as {level:.0%}; "
                        f"if {level:g}% is meant, write {level / 100:g}"
                    )


@dataclass(frozen=True)
class AlongPath:
    """The markets of a generator, moved by what the given path differs from its central one."""

    base: Scenarios
    rate_shifts: Array
    """(year, maturity). After the last year the shifts stay."""
    spread_shifts: Array
    """(year, spread). After the last year they fade."""
    fading: Array
    """What is left of each spread's shift after a further year."""
    index_factors: Array
    """(year, index). After the last year they stay."""

    @classmethod
    def of(
        cls, base: Scenarios, path: MarketPath, market: MarketSettings, date: datetime.date
    ) -> "AlongPath":
        years = max([0, *(k for _, row in path.entries() for k in from_opening(row, date))])
        central = [base.opening()]
        for _ in range(years):
            central.append(base.advance(central[-1], Streams.at_rest(WIDTH)))
        curves, spreads, indices = (
            np.array([getattr(each, name)[:, 0] for each in central])
            for name in ("curve", "spreads", "indices")
        )

        rate_shifts, given = np.zeros_like(curves), sorted(path.rates, key=_maturity)
        if given:
            rows = [_maturity(name) - 1 for name in given]
            known = [
                _shifts(from_opening(path.rates[name], date), curves[:, row], fading=1.0)
                for name, row in zip(given, rows, strict=True)
            ]
            for shifts, of_year in zip(rate_shifts, np.transpose(known), strict=True):
                shifts[:] = np.interp(np.arange(len(shifts)), rows, of_year)

        fading = np.exp([-spread.mean_reversion for spread in market.spreads.values()])
        spread_shifts = np.zeros_like(spreads)
        for row, name in enumerate(market.spreads):
            levels = from_opening(path.spreads.get(name, {}), date)
            spread_shifts[:, row] = _shifts(levels, spreads[:, row], fading[row])

        extra_growth = np.ones_like(indices)
        for row, (name, index) in enumerate(market.indices.items()):
            for year, total in from_opening(path.returns.get(name, {}), date).items():
                usual = indices[year, row] / indices[year - 1, row]
                extra_growth[year, row] = (1 + total - index.income_yield) / usual
        return cls(base, rate_shifts, spread_shifts, fading, extra_growth.cumprod(axis=0))

    def opening(self) -> Market:
        return self.base.opening()

    def advance(self, market: Market, streams: Streams) -> Market:
        _, spreads, indices = self._moves(market.year)
        unmoved = replace(
            market, spreads=market.spreads - spreads, indices=market.indices / indices
        )
        new = self.base.advance(unmoved, streams)
        rates, spreads, indices = self._moves(new.year)
        return replace(
            new,
            curve=new.curve + rates,
            spreads=np.maximum(new.spreads + spreads, 0.0),
            indices=new.indices * indices,
            previous=market,
        )

    def _moves(self, year: int) -> tuple[Array, Array, Array]:
        """Of the curve, the spreads and the indices, each as a column."""
        last = min(year, len(self.rate_shifts) - 1)
        spreads = self.spread_shifts[last] * self.fading ** (year - last)
        return self.rate_shifts[last, :, None], spreads[:, None], self.index_factors[last, :, None]


def _maturity(name: str) -> int:
    return int(name.removesuffix("y"))


def _shifts(levels: Mapping[int, float], central: Array, fading: float) -> Array:
    """By year. Levels are joined by straight lines, and after the last one its shift fades."""
    years, last = np.arange(len(central)), max(levels, default=0)
    shifts: Array = np.interp(years, [0, *levels], [central[0], *levels.values()]) - central
    shifts[last:] = shifts[last] * fading ** (years[last:] - last)
    return shifts
