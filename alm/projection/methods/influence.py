"""How far an error in one item of a valuation would move the solvency ratio."""

import numpy as np

from alm.arrays import Array, ratio
from alm.solvency.interface import Appraisal, Items


def solvency_ratios(figures: dict[str, Array]) -> Array:
    """Beyond ±100 a ratio says only that there is hardly an SCR."""
    return np.clip(ratio(figures["own_funds"], figures["scr"], undefined=100.0), -100.0, 100.0)


def moves_of_ratio(appraisal: Appraisal, items: Items, errors: Items) -> Array:
    """(item, path), if each item alone were higher by its error.

    Above a ratio of 200% a move counts as a share of half the ratio.
    """
    trials = [items, *(items | {name: items[name] + error} for name, error in errors.items())]
    before, *after = (solvency_ratios(appraisal.figures(trial)) for trial in trials)
    moves: Array = np.abs(np.reshape(after, (-1, len(before))) - before)
    return moves / np.maximum(np.abs(before) / 2, 1.0)
