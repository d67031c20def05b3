"""What follows from a decision rule, by carrying the distribution of contracts forwards."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.lapse.solvers.reentry.grid import STRIDE, Grid, Year
from alm.lapse.solvers.reentry.solution import ReentryRule


class Costs(NamedTuple):
    """Present values per unit of the first premium, under the pricing measure."""

    benefits: float
    accounts: float
    """The sum of the accounts at the start of each year, on which recurring expenses fall."""
    reentries: float
    """The sum of the premiums of all later contracts."""


def insurer_costs(rule: ReentryRule) -> Costs:
    annuity = rule.grid.annuity
    benefit, alive = annuity.death_benefit(rule.grid.moneyness), annuity.survival
    benefits, accounts, reentries, kept = 0.0, 1.0, 0.0, annuity.after_charge
    for year, (mass, lapsing) in enumerate(_anniversaries(rule, annuity.rate, 1.0), start=1):
        discount = math.exp(-annuity.rate * year)
        deaths = alive[year - 1] - alive[year]
        benefits += discount * deaths * (mass.sum(axis=(0, 1)) @ benefit)
        weight, renewed = discount * alive[year], lapsing @ kept
        if year < annuity.term:
            accounts += weight * (mass.sum() - lapsing.sum() + renewed)
            reentries += weight * renewed
        else:
            benefits += weight * mass.sum(axis=(1, 2)) @ kept
    return Costs(float(benefits), float(accounts), float(reentries))


def lapse_probabilities(rule: ReentryRule) -> Array:
    """The real-world chance that a living holder lapses on the anniversaries 1, …, term − 1."""
    years = _anniversaries(rule, rule.grid.annuity.expected_return, 0.0)
    return np.array([lapsing.sum() for _, lapsing in years][:-1])


def _anniversaries(
    rule: ReentryRule, fund_return: float, exponent: float
) -> Iterator[tuple[Array, Array]]:
    """For each year's end, E[A ** exponent] by node, and its part that lapses by years held."""
    grid, annuity, zero = rule.grid, rule.grid.annuity, rule.grid.at_the_money
    years = [Year(grid, fund_return - regime.fee, exponent) for regime in grid.regimes]
    weights = np.array([grid.weights(regime) for regime in grid.regimes])[:, None, None]
    opening = np.zeros((len(years), *grid.shape))
    opening[0, 0, grid.first_level, zero] = 1.0
    for year in range(annuity.term):
        mass = reduce(np.add, map(Year.spread, years, opening))
        staying = weights * mass
        lapsing, renewed = np.zeros(len(mass)), np.zeros(len(grid.levels))
        if annuity.ratchet:
            rising = _take(grid, staying, mass, np.ones(staying[..., zero:].shape))
            staying[0, :, :, zero] += [_by_new_level(grid, part, 1.0) for part in rising]
        elif rule.gain is not None and year < annuity.term - 1:
            leaving = _take(grid, staying, mass, rule.gain[year])
            lapsing = leaving.sum(axis=(1, 2))
            for part, kept in zip(leaving, annuity.after_charge, strict=True):
                renewed += kept**exponent * _by_new_level(grid, part, kept)
        yield mass, lapsing

        opening[:, 0] = 0.0
        opening[:, 1:] = staying[:, :-1]
        opening[:, -1] += staying[:, -1]
        opening[0, 0, :, zero] += renewed


def _take(grid: Grid, staying: Array, mass: Array, gains: Array) -> Array:
    """Remove from ``staying`` what has a gain, and return it for the nodes from A = G up."""
    zero = grid.at_the_money
    shares = [grid.resetting(regime, g) for regime, g in zip(grid.regimes, gains, strict=True)]
    taken = np.array(shares) * mass[..., zero:]
    staying[..., zero:] -= taken
    return np.asarray(taken.sum(axis=0))


def _by_new_level(grid: Grid, mass: Array, kept: float) -> Array:
    """Share out ``mass`` (level, moneyness from 0 up) between the nodes around its new level."""
    count = len(grid.levels)
    if count == 1:
        return np.array([mass.sum()])
    sums = STRIDE * np.arange(count)[:, None] + np.arange(mass.shape[1])
    by_sum = np.bincount(sums.ravel(), mass.ravel())
    position = np.interp(grid.reset_levels + math.log(kept), grid.levels, np.arange(count))
    below = np.minimum(position.astype(int), count - 2)
    upper = by_sum * (position - below)
    return np.asarray(
        np.bincount(below, by_sum - upper, count) + np.bincount(below + 1, upper, count)
    )
