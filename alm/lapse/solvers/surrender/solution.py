"""Marching from maturity to issue, and the decision rule that this leaves behind."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import interpn

from alm.arrays import Array, Flags
from alm.lapse.solvers.surrender.grid import Grid
from alm.lapse.solvers.surrender.problem import HOLDING, OPTIMAL, Economy, Holder, Policy
from alm.lapse.solvers.surrender.steps import Diffusion, exercise, lapse

_STEPS_PER_YEAR, _FEWEST_STEPS = 20, 40
_STEPS_PER_LAPSE, _MOST_STEPS_PER_YEAR = 8, 160
_RECORDS_PER_YEAR, _FEWEST_RECORDS = 4, 20
_DAMPED_STEPS = 2
_TIE = 1e-10


@dataclass(frozen=True)
class SurrenderRule:
    """Where leaving is worthwhile. Beyond the grid, the nearest node decides."""

    holder: Holder
    times: Array
    """Years since issue, from 0 to the last date before maturity."""
    moneyness: Array
    """The fund over the guarantee."""
    rates: Array
    """The short rate, continuously compounded."""
    gain: Array
    """(time, moneyness, rate): positive where the holder gains by leaving."""

    def worthwhile(self, time: Array | float, moneyness: Array, rate: Array) -> Flags:
        """The arguments broadcast."""
        axes = self.times, self.moneyness, self.rates
        given = time, moneyness, rate
        inside = (np.clip(x, axis[0], axis[-1]) for x, axis in zip(given, axes, strict=True))
        points = np.stack(np.broadcast_arrays(*inside), axis=-1)
        return np.asarray(interpn(axes, self.gain, points) > _TIE)

    def intensity(self, time: Array | float, moneyness: Array, rate: Array) -> Array:
        """Lapses per year. The share 1 − exp(−intensity × interval) leaves at a decision date."""
        keen = self.holder.intensity_if_worthwhile(rate)
        idle = self.holder.irrational_intensity
        return np.where(self.worthwhile(time, moneyness, rate), keen, idle)


@dataclass(frozen=True)
class Solution:
    value: float
    """At issue, per unit of premium."""
    elasticity: float
    """−(∂F/∂r) / F at issue, with the fund held fixed."""
    rule: SurrenderRule


def solve(
    policy: Policy,
    economy: Economy,
    holder: Holder,
    resolution: int = 2,
    dates_per_year: int | None = None,
) -> Solution:
    """Value the policy on one grid. The error falls with the square of the resolution.

    The holder may leave at any moment or, given ``dates_per_year``, only on those dates between
    issue and maturity. The term must then be a whole number of their intervals.
    """
    grid = Grid.around(policy, economy, resolution)
    periods, steps = _calendar(policy, economy, holder, dates_per_year)
    steps *= resolution
    step = policy.term / (periods * steps)
    diffusion = Diffusion(grid.operator(policy, economy), step)
    payout = policy.payout(grid.moneyness)
    value = np.repeat(payout[:, None], len(grid.rates), axis=1)
    support, gains = np.zeros_like(value), np.zeros((periods, *value.shape))

    interval = 1 / dates_per_year if dates_per_year else step / 2
    idle = -math.expm1(-holder.irrational_intensity * interval)
    keen = -np.expm1(-holder.intensity_if_worthwhile(grid.rates) * interval)
    kept = 1 - holder.transaction_cost
    exercising = not dates_per_year and holder == OPTIMAL
    lapsing = not dates_per_year and holder not in (OPTIMAL, HOLDING)

    for period in reversed(range(periods)):
        gain = gains[period]
        for count in range(steps):
            if lapsing:
                lapse(value, payout, kept, idle, keen, gain)
            damped = period == periods - 1 and count < _DAMPED_STEPS
            (diffusion.damped_step if damped else diffusion.step)(value, support)
            if lapsing:
                lapse(value, payout, kept, idle, keen, gain)
            elif exercising:
                exercise(value, payout, step, support, gain)
        if dates_per_year and period:
            lapse(value, payout, kept, idle, keen, gain)

    money, today = grid.start
    lower, at_issue, higher = value[money, today - 1 : today + 2]
    slope = (higher - lower) / (2 * grid.log_rate_step * economy.rate)
    times = np.arange(periods) * policy.term / periods
    rule = SurrenderRule(holder, times, grid.moneyness, grid.rates, gains)
    return Solution(float(at_issue), float(-slope / at_issue), rule)


def _calendar(
    policy: Policy, economy: Economy, holder: Holder, dates_per_year: int | None
) -> tuple[int, int]:
    """The periods at whose start the rule is kept, and the steps in each at resolution 1."""
    per_year: float = _STEPS_PER_YEAR
    if dates_per_year:
        periods = round(policy.term * dates_per_year)
        if not math.isclose(periods, policy.term * dates_per_year):
            raise ValueError("the term must be a whole number of intervals between decisions")
    else:
        periods = max(_FEWEST_RECORDS, math.ceil(_RECORDS_PER_YEAR * policy.term))
        if holder != OPTIMAL:
            ends = economy.central_rate(np.array([0, policy.term]))
            needed = _STEPS_PER_LAPSE * holder.intensity_if_worthwhile(ends).max()
            per_year = min(max(per_year, needed), _MOST_STEPS_PER_YEAR)
    return periods, math.ceil(max(_FEWEST_STEPS, per_year * policy.term) / periods)
