"""Lapse rates by duration, plus a response to the gap between market and credited rate."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, smaller
from alm.inputs.plugins import Model
from alm.inputs.settings import Fault, Series, Share, between, out_of_range
from alm.lapse.expected import ExpectedLapses, RateOutlook
from alm.lapse.interface import Policies
from alm.lapse.models.table import ASSUMED_RATES, RatesByDuration, rates_ahead
from alm.market.curves.discounting import discount_factors
from alm.market.state import Market

_WIDEST_GAP = 0.25
_FADE_WITHOUT_OUTLOOK = 0.2
_ASSUMED_RESPONSE = ((-0.03, -0.01), (-0.01, 0.0), (0.01, 0.0), (0.05, 0.1))


class Dynamic(Model):
    """λ = clip(table(duration) + response(market rate − last credited rate), 0, 1).

    The defaults are assumed, not fitted to any experience.
    """

    model: Literal["dynamic"] = "dynamic"
    rates: RatesByDuration = ASSUMED_RATES
    """The base lapse rates after 0, 1, … completed years, as a list or a table. The last applies
    from then on. The default is assumed."""
    response: Series[Series[Annotated[float, between(-1, 1)]]] = _ASSUMED_RESPONSE
    """Points [market rate less credited rate, added lapse rate], joined by straight lines and flat
    beyond the ends. The default is assumed."""
    maturity: Annotated[int, Field(ge=1, le=150)] = 10
    """The maturity of the risk-free zero rate that policyholders compare with, in years."""
    fade: Share | None = None
    """If given, the best estimate lets today's response shrink by this share each year, and does
    not forecast the gap."""

    @property
    def follows_rate_outlook(self) -> bool:
        return self.fade is None

    def faults(self) -> Iterator[Fault]:
        if len(self.response) < 2 or any(len(point) != 2 for point in self.response):
            yield ("response",), "expected two or more points, such as [[0.01, 0], [0.05, 0.1]]"
            return
        gaps = [gap for gap, _ in self.response]
        for entry, gap in enumerate(gaps):
            if abs(gap) > _WIDEST_GAP:
                yield ("response", entry), f"gap: {out_of_range(gap, -_WIDEST_GAP, _WIDEST_GAP)}"
        for entry, (before, gap) in enumerate(pairwise(gaps), start=1):
            if gap <= before:
                yield ("response", entry), f"the gap {gap:g} follows {before:g}, expected a rise"

    def __call__(self, market: Market, policies: Policies) -> Array:
        return self._response(market, policies, rates_ahead(self.rates, policies, 1)[0], (0.0, 1.0))

    def expected(
        self, market: Market, policies: Policies, years: int, outlook: RateOutlook | None = None
    ) -> tuple[Array, ...]:
        """Durations advance. The response follows the gap of the outlook, or else today's fades."""
        by_duration = rates_ahead(self.rates, policies, years)
        if outlook is None:
            fade = _FADE_WITHOUT_OUTLOOK if self.fade is None else self.fade
            remaining = (1 - fade) ** np.arange(years, dtype=np.float64)[:, None, None]
            return (
                by_duration,
                remaining,
                self._response(market, policies, np.zeros((1, 1)), (-1.0, 1.0)),
            )
        today = market.zero_rate(self.maturity)
        market_rates = _forward_zero_rates(outlook.discount, market.curve, self.maturity, years)
        market_rates[0] = today
        return ExpectedLapses(
            np.ascontiguousarray(by_duration[:, :, 0] + self.response[0][1]),
            np.zeros(1),
            np.zeros((1, 1, len(today))),
            self._ramps,
            market_rates,
            outlook.bonus_rates,
        )

    def _response(
        self, market: Market, policies: Policies, base: Array, bounds: tuple[float, float]
    ) -> Array:
        """Added to a ``base`` (point | 1, 1), and held within the bounds."""
        ramps, credited = self._ramps, policies.credited_rate
        by_point = base[:, 0] + np.full(len(credited), self.response[0][1])
        return _along_ramps(market.zero_rate(self.maturity), credited, ramps, by_point, bounds)

    @property
    def _ramps(self) -> Array:
        """The response as a sum of ramps: rows of start, width and slope."""
        ramps = [
            (gap, next_gap - gap, (next_added - added) / (next_gap - gap))
            for (gap, added), (next_gap, next_added) in pairwise(self.response)
            if next_added != added
        ]
        return np.array(ramps, dtype=np.float64).reshape(-1, 3)


def _forward_zero_rates(discount: Array, market_curve: Array, maturity: int, years: int) -> Array:
    """The forward zero rates of one maturity (year, path), as means of one-year forward rates.

    Where the discount factors end, the market's curve goes on, and then its last forward holds.
    """
    known, needed = len(discount) - 1, years + maturity - 1
    if known < min(needed, len(market_curve)):
        beyond = discount_factors(np.ascontiguousarray(market_curve[:needed]))[known:]
        discount = np.concatenate([discount, beyond[1:] * (discount[-1] / beyond[0])])
    return _mean_forwards(discount, maturity, years)


@kernel
def _mean_forwards(discount: Array, maturity: int, years: int) -> Array:
    paths = discount.shape[1]
    sums = np.zeros((years + maturity, paths))
    for j in range(len(sums) - 1):
        k = min(j, len(discount) - 2)
        for p in range(paths):
            sums[j + 1, p] = sums[j, p] + (discount[k, p] / discount[k + 1, p] - 1) / maturity
    for j in range(years):
        for p in range(paths):
            sums[j, p] = sums[j + maturity, p] - sums[j, p]
    return sums[:years]


@kernel
def _along_ramps(
    market_rate: Array, credited: Array, ramps: Array, base: Array, bounds: tuple[float, float]
) -> Array:
    """Ramps need no search, so this runs on vectors of paths, and a row stays in the cache."""
    rates, (low, high) = np.empty(credited.shape), bounds
    for i in range(len(credited)):
        row, earned = rates[i], credited[i]
        row[:] = base[i]
        for k in range(len(ramps)):
            start, width, slope = ramps[k, 0], ramps[k, 1], ramps[k, 2]
            for p in range(len(row)):
                row[p] += slope * smaller(larger(market_rate[p] - earned[p] - start, 0.0), width)
        for p in range(len(row)):
            row[p] = smaller(larger(row[p], low), high)
    return rates
