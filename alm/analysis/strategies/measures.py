"""The measures by which strategies are compared, as functions of their outcomes by path."""

from typing import NamedTuple

import numpy as np

from alm.analysis.strategies.outcomes import Outcomes
from alm.arrays import Array

TAIL = 0.05
"""The share of paths that lie beyond the low ratio, and beyond the margin call."""


class Measure(NamedTuple):
    label: str
    unit: str
    """``decimal``, ``amount``, ``ratio`` or ``chance``."""
    always_shown: bool = True
    """The others concern only some companies."""


MEASURES = {
    "shareholder_return": Measure("Shareholder return a year", "decimal"),
    "shareholder_gain": Measure("Gain over risk-free", "amount"),
    "credited_rate": Measure("Credited rate", "decimal"),
    "future_bonuses": Measure("Bonuses still to come", "amount", always_shown=False),
    "opening_ratio": Measure("Opening ratio", "ratio"),
    "low_ratio": Measure(f"Low ratio ({TAIL:.0%} of paths)", "ratio"),
    "breach_chance": Measure("Chance of a breach", "chance"),
    "negative_equity_chance": Measure("Chance of negative equity", "chance"),
    "forced_sale_chance": Measure("Chance of forced sales", "chance"),
    "injection_chance": Measure("Chance of an injection", "chance", always_shown=False),
    "margin_call": Measure(f"Margin call ({TAIL:.0%} of paths)", "amount", always_shown=False),
    "realised_gains": Measure("Gains realised, first year", "amount", always_shown=False),
}


def measured(outcomes: Outcomes, capital: Array | float, years: int) -> dict[str, Array]:
    """Every measure but the opening ratio, over the last axis of the outcomes.

    ``capital`` is the shareholders' at the opening of the base, with anything that they pay in
    then. A strategy's own would hide what the valuation of the first day makes of its rules.
    """
    gain = shareholder_gain(outcomes, capital)
    return {
        "shareholder_return": yearly_return(gain, capital, outcomes.growth.mean(axis=-1), years),
        "shareholder_gain": gain,
        "credited_rate": outcomes.credited_rate.mean(axis=-1),
        "future_bonuses": outcomes.future_bonuses.mean(axis=-1),
        "low_ratio": np.quantile(outcomes.lowest_ratio, TAIL, axis=-1),
        "breach_chance": outcomes.breach.mean(axis=-1),
        "negative_equity_chance": outcomes.negative_equity.mean(axis=-1),
        "forced_sale_chance": outcomes.forced_sale.mean(axis=-1),
        "injection_chance": outcomes.injection.mean(axis=-1),
        "margin_call": np.quantile(outcomes.margin_call, 1 - TAIL, axis=-1),
        "realised_gains": outcomes.realised_gains.mean(axis=-1),
    }


def shareholder_gain(outcomes: Outcomes, capital: Array | float) -> Array:
    """Mean wealth at the horizon beyond what the capital would earn risk-free, in today's money."""
    gain: Array = outcomes.wealth.mean(axis=-1) / outcomes.growth.mean(axis=-1) - capital
    return gain


def yearly_return(gain: Array, capital: Array | float, growth: Array | float, years: int) -> Array:
    """The rate at which the capital grows to the mean wealth. Without capital there is none."""
    multiple = np.maximum(gain + capital, 0.0) * growth / np.where(capital > 0, capital, np.nan)
    rate: Array = multiple ** (1 / years) - 1
    return rate
