"""Sorting model points into classes, coarse to fine, by the traits in which they differ most."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers


class Traits(NamedTuple):
    """The features by which model points are sorted into classes."""

    size: Array
    """Its weight, in money."""
    kinds: Array
    """(point, kind). Points that differ in one of these never share a class."""
    measures: Array
    """(point, measure), scaled so that equal differences matter about equally."""


def partitions(traits: Traits, counts: Sequence[int]) -> list[Integers]:
    """Each point's class, for each number of classes that is aimed at. Each divides the last.

    The class and the measure with the largest weighted spread are cut at their mean, again and
    again. There are more classes if there are more kinds, and fewer if nothing is left to cut.
    """
    classes = np.unique(traits.kinds, axis=0, return_inverse=True)[1].reshape(-1)
    count = int(classes.max()) + 1
    found: list[Integers] = []
    cuts: list[tuple[float, int, Integers, Integers]] = []

    def consider(number: int, members: Integers) -> None:
        weights, measures = traits.size[members], traits.measures[members]
        deviations = measures - weights @ measures / weights.sum()
        spreads = weights @ deviations**2
        above = deviations[:, spreads.argmax()] > 0
        if spreads.max() > 1e-16 * weights.sum() and 0 < above.sum() < len(members):
            heapq.heappush(cuts, (-spreads.max(), number, members[~above], members[above]))

    for number in range(count):
        consider(number, np.flatnonzero(classes == number))
    for wanted in counts:
        while count < wanted and cuts:
            _, number, below, above = heapq.heappop(cuts)
            classes[above] = count
            consider(number, below)
            consider(count, above)
            count += 1
        if not found or count > found[-1].max() + 1:
            found.append(classes.copy())
    return found
