"""The correlation matrix of the yearly shocks, from the pairs that an assumptions file lists."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from alm.arrays import Array
from alm.inputs.errors import suggest
from alm.inputs.settings import Fault

RATES = "rates"
ALL_SPREADS = "spreads"
_ROUNDING = 1e-10

Pairs = Mapping[str, Mapping[str, float]]


def correlation_matrix(pairs: Pairs, spreads: Sequence[str], indices: Sequence[str]) -> Array:
    """The matrix over the rate, the spreads and the indices, in that order.

    Pairs that are not listed are uncorrelated. A named spread overrules the group of all spreads.
    """
    names = [RATES, *spreads, *indices]
    rows = {name: [row] for row, name in enumerate(names)}
    rows[ALL_SPREADS] = list(range(1, 1 + len(spreads)))
    listed = [(first, second, value) for first in pairs for second, value in pairs[first].items()]
    matrix = np.zeros((len(names), len(names)))
    for first, second, value in sorted(listed, key=lambda pair: -pair.count(ALL_SPREADS)):
        for row, column in product(rows[first], rows[second]):
            matrix[row, column] = matrix[column, row] = value
    np.fill_diagonal(matrix, 1.0)
    return matrix


def correlation_faults(pairs: Pairs, spreads: Sequence[str], indices: Sequence[str]) -> list[Fault]:
    if faults := list(_naming_faults(pairs, [RATES, ALL_SPREADS, *spreads, *indices])):
        return faults
    smallest = np.linalg.eigvalsh(correlation_matrix(pairs, spreads, indices))[0]
    if smallest >= -_ROUNDING:
        return []
    message = (
        "these correlations contradict each other: the matrix is not positive semi-definite "
        f"(its smallest eigenvalue is {smallest:.3g})"
    )
    return [(("correlations",), message)]


def _naming_faults(pairs: Pairs, names: list[str]) -> Iterator[Fault]:
    for first, partners in pairs.items():
        for second, value in partners.items():
            key = ("correlations", first, second)
            for name in dict.fromkeys((first, second)):
                if name not in names:
                    yield key, f"unknown risk factor '{name}'; {suggest(name, names)}"
            if first == second != ALL_SPREADS and value != 1:
                yield key, f"found {value:g}, but a risk factor's correlation with itself is 1"
            elif first > second and pairs.get(second, {}).get(first, value) != value:
                yield key, f"found {value:g}, but {second}.{first} is {pairs[second][first]:g}"


def cholesky(matrix: Array) -> Array:
    """The lower Cholesky factor. Unlike NumPy's, it accepts perfectly correlated factors."""
    factor = np.zeros_like(matrix)
    for k in range(len(matrix)):
        column = matrix[k:, k] - factor[k:, :k] @ factor[k, :k]
        if column[0] > _ROUNDING:
            factor[k:, k] = column / np.sqrt(column[0])
    return factor
