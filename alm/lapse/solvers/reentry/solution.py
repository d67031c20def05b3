"""The holder's problem, solved from maturity back to issue."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.ndimage import map_coordinates

from alm.arrays import Array, Flags, Integers
from alm.inputs.errors import InputError
from alm.lapse.solvers.reentry.annuity import Annuity, Fees
from alm.lapse.solvers.reentry.grid import STRIDE, Grid, Year
from alm.lapse.solvers.reentry.holders import Holder, UtilityMaximiser

_ROUNDING = 4e-15
_LARGEST_GROWTH = 1e5


@dataclass(frozen=True)
class ReentryRule:
    """On which anniversaries the holder lapses and buys the same contract again."""

    grid: Grid
    gain: Array | None
    """(anniversary from 1, fee regime, years held, level, moneyness from 0 up): positive where
    re-entry beats staying. None if the holder never lapses."""

    @classmethod
    def never(cls, annuity: Annuity, fees: Fees, resolution: int) -> Self:
        return cls(Grid.around(annuity, fees, resolution, levels=False), None)

    def lapses(
        self, year: Integers | int, years_held: Integers | int, account: Array, guarantee: Array
    ) -> Flags:
        """The decision on an anniversary, ``year`` years after the first issue.

        Amounts are per unit of the first premium, and the guarantee has rolled up for the coming
        year. The arguments broadcast. Beyond the grid, the nearest node decides.
        """
        grid, annuity = self.grid, self.grid.annuity
        steps = np.log(account / guarantee) / grid.step
        level = np.log(guarantee) - year * math.log1p(annuity.roll_up) - grid.levels[0]
        regime = steps > grid.regimes[0].high
        point = np.broadcast_arrays(
            year - 1, regime, years_held - 1, level / (STRIDE * grid.step), steps
        )
        if self.gain is None:
            return np.zeros(point[0].shape, dtype=bool)
        gain = map_coordinates(self.gain, np.reshape(point, (5, -1)), order=1, mode="nearest")
        allowed = (steps > 0) & (year >= 1) & (year < annuity.term)
        return np.asarray(allowed & (gain.reshape(point[0].shape) > 0))


@dataclass(frozen=True)
class Solution:
    value: float
    """What the holder maximises, at issue: a value per unit of premium, or a utility."""
    rule: ReentryRule


def solve(
    annuity: Annuity, fees: Fees, holder: Holder, resolution: int = 20, *, lapsing: bool = True
) -> Solution:
    """Solve on one grid. The error falls with the square of the resolution.

    The holder may lapse only while the account exceeds the guarantee, and stays on a tie. Under a
    ratchet a lapse gains nothing.
    """
    grid = Grid.around(annuity, fees, resolution, levels=isinstance(holder, UtilityMaximiser))
    lapsing = lapsing and not annuity.ratchet and annuity.term > 1
    drift, zero = holder.fund_return(annuity), grid.at_the_money
    years = [Year(grid, drift - regime.fee, holder.exponent) for regime in grid.regimes]
    if lapsing and holder.exponent < 0:
        _check_risk_aversion(years[0], annuity, holder)
    weights = [grid.weights(regime) for regime in grid.regimes]
    discount = math.exp(-holder.discount_rate(annuity))
    benefit = annuity.death_benefit(grid.moneyness)
    accounts = holder.premium * np.exp(grid.levels[:, None] + grid.moneyness)
    gains = np.empty((annuity.term - 1, len(years), *grid.shape[:2], grid.shape[2] - zero))

    rolled = (1 + annuity.roll_up) ** np.arange(annuity.term + 1)
    value = holder.at_maturity(annuity.after_charge[:, None, None], accounts * rolled[-1])
    for year in reversed(range(annuity.term)):
        dying, left = annuity.death_rates[year], annuity.term - year - 1
        death = holder.on_death(benefit, accounts * rolled[year + 1], left, annuity.rate)
        at_year_end = np.broadcast_to(discount * (dying * death + (1 - dying) * value), grid.shape)
        ahead = [move.expected(at_year_end) for move in years]
        if year == 0:
            break
        staying = [values[grid.a_year_later] for values in ahead]
        value = sum((w * stay for w, stay in zip(weights, staying, strict=True)), np.zeros(1))
        if not lapsing and not annuity.ratchet:
            continue
        reset = _value_of_reset(grid, holder, ahead[0][..., zero])
        tie = _ROUNDING * np.abs(at_year_end).max(axis=-1, keepdims=True)
        for regime, stay, gain in zip(grid.regimes, staying, gains[year - 1], strict=True):
            difference = reset - stay[..., zero:]
            gain[:] = 1.0 if annuity.ratchet else difference - tie
            value[..., zero:] += grid.resetting(regime, gain) * difference

    at_issue = holder.premium**holder.exponent * ahead[0][0, grid.first_level, zero]
    return Solution(float(at_issue), ReentryRule(grid, gains if lapsing else None))


def _value_of_reset(grid: Grid, holder: Holder, at_the_money: Array) -> Array:
    """From A = G up, given the value (years held next, level) of a year that opens at A = G."""
    kept, cost = grid.annuity.after_charge, holder.search_cost
    if grid.annuity.ratchet:
        kept, cost, opening = np.ones_like(kept), 0.0, at_the_money[grid.a_year_later]
    else:
        opening = at_the_money[np.zeros(len(kept), dtype=int)]
    if len(grid.levels) == 1:
        values = opening[..., None]
    else:
        levels = np.clip(grid.reset_levels + np.log(kept)[:, None], grid.levels[0], grid.levels[-1])
        by_sum = [
            CubicSpline(grid.levels, row)(at) for row, at in zip(opening, levels, strict=True)
        ]
        width = len(grid.moneyness) - grid.at_the_money
        values = sliding_window_view(np.array(by_sum), width, axis=-1)[:, ::STRIDE]
    return np.asarray(kept[:, None, None] ** holder.exponent * values - cost)


def _check_risk_aversion(year: Year, annuity: Annuity, holder: Holder) -> None:
    if annuity.term * math.log(year.growth) > math.log(_LARGEST_GROWTH):
        raise InputError(
            f"the grid cannot resolve a risk aversion of {1 - holder.exponent:g} at a volatility "
            f"of {annuity.volatility:g} over {annuity.term} years: the fear of a low account at "
            "maturity swamps the death benefit, on which the decision to lapse rests"
        )
