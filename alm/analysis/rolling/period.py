"""A part of a calendar year over which a company is carried, and the markets that it expects."""

import calendar
import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from alm.arrays import Array
from alm.inputs.tables import Table
from alm.market.curves.curve import Curve
from alm.market.curves.settings import PLAIN, CurveSettings
from alm.market.curves.smith_wilson import LONGEST
from alm.market.scenarios.generator import scenarios
from alm.market.settings import MarketSettings
from alm.market.state import Market


def months_apart(start: datetime.date, end: datetime.date) -> float:
    """In years, of which each month is a twelfth. So four quarters make exactly one year."""

    def months(date: datetime.date) -> float:
        return (
            12 * date.year + date.month + date.day / calendar.monthrange(date.year, date.month)[1]
        )

    return (months(end) - months(start)) / 12


def closing_dates(start: datetime.date, end: datetime.date) -> Iterator[datetime.date]:
    """The quarter ends after ``start`` and before ``end``, and then ``end``."""
    quarters = pd.date_range(start, end, freq="QE").date
    yield from (date for date in quarters if start < date < end)
    yield end


def expected_growth(market: MarketSettings, years: float) -> dict[str, float]:
    """Of each price index, as a factor."""
    return {name: math.exp(index.drift * years) for name, index in market.indices.items()}


def expected_market(market: MarketSettings, years: float) -> MarketSettings:
    """So many years on, with the forward curve. A market that has a curve of its own keeps it."""
    if not follows_forward_curve(market):
        if not market.curve:
            return market
        terms = {"accept_date": market.curve.built.date}
        return market.model_copy(update={"curve": market.curve.model_copy(update=terms)})
    assert market.curve is not None
    keys = forward_curve(market.curve.built, years)
    keys["country"] = market.curve.country  # The next roll reads this column of a workbook.
    curve = CurveSettings.model_validate(keys)
    return market.model_copy(update={"curve": curve})


def follows_forward_curve(market: MarketSettings) -> bool:
    return market.fits_curve and not market.scenarios


def forward_curve(curve: Curve, years: float) -> dict[str, Any]:
    """The keys of `market.curve`. The UFR, α and the volatility adjustment stay as they are."""
    traded = curve.last_traded > curve.last_liquid_point
    maturities = np.arange(1.0, (math.ceil(curve.last_traded) if traded else LONGEST) + 1)
    frame = pd.DataFrame({"maturity": maturities})
    frame["rate"] = _forward_rates(curve.market, years, maturities)
    keys: dict[str, Table | float | None] = {
        "table": PLAIN.table_of(frame, "the forward curve"),
        "va": curve.volatility_adjustment,
        "last_liquid_point": curve.last_liquid_point,
    }
    if curve.ufr is not None:
        keys |= {"ufr": curve.ufr, "alpha": curve.alpha, "alpha_with_va": curve.alpha_with_va}
        keys["convergence_point"] = curve.convergence_point
    return keys


def _forward_rates(rates: Array, years: float, maturities: Array) -> Array:
    """By a spline through the logarithms of the prices.

    Flat forward rates would smooth the curve a little with each roll, so that four quarters would
    not end on the forward curve of a year.
    """
    dates = np.arange(len(rates) + 2.0)
    logs = np.append(0.0, dates[1:-1] * np.log1p(rates))
    spline = CubicSpline(dates, np.append(logs, 2 * logs[-1] - logs[-2]))
    forward: Array = np.expm1((spline(years + maturities) - spline(years)) / maturities)
    return forward


@dataclass(frozen=True)
class Period:
    """At most a quarter. It lies within one calendar year."""

    start: datetime.date
    end: datetime.date
    opening_markets: MarketSettings
    markets: MarketSettings
    """Those at its end."""
    growth: Mapping[str, float]
    """Of each price index over the period, as a factor."""

    @property
    def years(self) -> float:
        return months_apart(self.start, self.end)

    @property
    def ends_year(self) -> bool:
        return (self.end.month, self.end.day) == (12, 31)

    @cached_property
    def opening(self) -> Market:
        return scenarios(self.opening_markets, LONGEST).opening()

    @cached_property
    def closing(self) -> Market:
        """With the indices at their growth over the period."""
        return _with_indices(scenarios(self.markets, LONGEST).opening(), self.growth)

    @cached_property
    def expected(self) -> Market:
        """What ``closing`` was expected to be."""
        return self._expected_after(self.years)

    @cached_property
    def a_year_on(self) -> Market:
        """As expected. What the engine can move only by whole years is moved to this market."""
        return self._expected_after(1.0)

    @cached_property
    def interest(self) -> float:
        """What cash earns over the period."""
        rates = self.opening.curve[:, 0]
        if not follows_forward_curve(self.opening_markets):
            return float((1 + rates[0]) ** self.years - 1)
        return float((1 + _forward_rates(rates, 0.0, np.array([self.years]))[0]) ** self.years - 1)

    def part_of(self, yearly_growth: Array) -> Array:
        """The period's growth factor: the interest on cash, and its share of what a year has
        above that."""
        above = yearly_growth / (1 + self.opening.curve[0, 0])
        growth: Array = (1 + self.interest) * above**self.years
        return growth

    def _expected_after(self, years: float) -> Market:
        market = scenarios(expected_market(self.opening_markets, years), LONGEST).opening()
        return _with_indices(market, expected_growth(self.opening_markets, years))


def _with_indices(market: Market, growth: Mapping[str, float]) -> Market:
    factors = np.array([growth.get(name, 1.0) for name in market.factors.indices])
    return replace(market, indices=market.indices * factors.reshape(-1, 1))
