"""One step back in time: diffusion by alternating directions, lapses, and early exercise."""

import numpy as np

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.lapse.solvers.surrender.grid import Operator


class Diffusion:
    """The Craig–Sneyd scheme with weight ½. Values are changed in place."""

    def __init__(self, operator: Operator, step: float) -> None:
        self._step = step
        self._operator = operator
        self._factors = _factorise(operator.fund, step / 2), _factorise(operator.rate, step / 2)
        self._change, self._trial = np.empty((2, *operator.fund.shape[1:]))

    def step(self, value: Array, source: Array) -> None:
        _explicit(value, *self._operator, source, self._step, self._change)
        _implicit(self._change, *self._factors, self._trial)
        _add_mixed(self._trial, self._operator.mixed, self._step / 2, self._change)
        _implicit(self._change, *self._factors, self._trial)
        value += self._trial

    def damped_step(self, value: Array, source: Array) -> None:
        """Two fully implicit half steps, which smooth a kink. They share the scheme's factors."""
        for _ in range(2):
            _explicit(value, *self._operator, source, self._step / 2, self._change)
            _implicit(self._change, *self._factors, self._trial)
            value += self._trial


def _factorise(stencil: Array, step: float) -> Array:
    """Thomas's factors of 1 − step × stencil: lower and upper over the pivot, and its inverse."""
    factors = -step * stencil
    lower, pivot, upper = factors
    pivot += 1
    for i in range(1, len(pivot)):
        pivot[i] -= lower[i] * upper[i - 1] / pivot[i - 1]
    return np.array([lower / pivot, 1 / pivot, upper / pivot])


@kernel
def _explicit(
    value: Array, fund: Array, rate: Array, mixed: Array, source: Array, step: float, change: Array
) -> None:
    """change = step × (operator applied to value + source)."""
    rows, columns = value.shape
    for i in range(rows):
        below, row, above = value[max(i - 1, 0)], value[i], value[min(i + 1, rows - 1)]
        down, middle, up, out = fund[0, i], fund[1, i], fund[2, i], change[i]
        for j in range(columns):
            own = (middle[j] + rate[1, j]) * row[j] + source[i, j]
            out[j] = step * (down[j] * below[j] + own + up[j] * above[j])
        for j in range(columns - 1):
            out[j] += step * rate[2, j] * row[j + 1]
        for j in range(columns - 1):
            out[j + 1] += step * rate[0, j + 1] * row[j]
    _add_mixed(value, mixed, step, change)


@kernel
def _add_mixed(value: Array, mixed: Array, step: float, change: Array) -> None:
    rows, columns = value.shape
    for i in range(rows):
        below, row, above = value[max(i - 1, 0)], value[i], value[min(i + 1, rows - 1)]
        down, middle, up = step * mixed[0, i], step * mixed[1, i], step * mixed[2, i]
        for j in range(columns - 2):
            change[i, j + 1] += (
                down * (below[j + 2] - below[j])
                + middle * (row[j + 2] - row[j])
                + up * (above[j + 2] - above[j])
            )


@kernel
def _implicit(change: Array, fund: Array, rate: Array, out: Array) -> None:
    """Solve along the moneyness and then along the rate. Inner loops run across the recursion."""
    rows, columns = change.shape
    for j in range(columns):
        out[0, j] = fund[1, 0, j] * change[0, j]
    for i in range(rows - 1):
        done, row, lower, inverse = out[i], out[i + 1], fund[0, i + 1], fund[1, i + 1]
        for j in range(columns):
            row[j] = inverse[j] * change[i + 1, j] - lower[j] * done[j]
    for i in range(rows - 2, -1, -1):
        done, row, upper = out[i + 1], out[i], fund[2, i]
        for j in range(columns):
            row[j] -= upper[j] * done[j]

    for i in range(rows):
        out[i, 0] *= rate[1, 0]
    for j in range(1, columns):
        done, column, down, scale = out[:, j - 1], out[:, j], rate[0, j], rate[1, j]
        for i in range(rows):
            column[i] = scale * column[i] - down * done[i]
    for j in range(columns - 2, -1, -1):
        done, column, up = out[:, j + 1], out[:, j], rate[2, j]
        for i in range(rows):
            column[i] -= up * done[i]


@kernel
def lapse(value: Array, payout: Array, kept: float, idle: float, keen: Array, gain: Array) -> None:
    """Pay those who leave: the share ``keen`` (by rate) where that is worthwhile, else ``idle``.

    ``gain`` becomes what leaving gains a holder who keeps the share ``kept`` of the payout. The
    insurer pays that and the holder's cost, so its loss jumps at the boundary. A cell which the
    boundary crosses bears the cost in part, or the error would jump about as the grid changes.
    """
    rows, columns = value.shape
    for i in range(rows):
        for j in range(columns):
            gain[i, j] = kept * payout[i] - value[i, j]
    for i in range(rows):
        below, row, above = gain[max(i - 1, 0)], gain[i], gain[min(i + 1, rows - 1)]
        cost = (1 - kept) * payout[i]
        for j in range(columns):
            part = 0.5 + row[j] / (abs(above[j] - below[j]) / 2 + 1e-300)
            worthwhile = max(row[j], 0.0) + min(max(part, 0.0), 1.0) * cost
            value[i, j] += idle * (row[j] + cost) + (keen[j] - idle) * worthwhile


@kernel
def exercise(value: Array, payout: Array, step: float, support: Array, gain: Array) -> None:
    """Ikonen and Toivanen's splitting. ``support`` is the flow that keeps value at payout."""
    rows, columns = value.shape
    for i in range(rows):
        for j in range(columns):
            gain[i, j] = payout[i] - value[i, j] + step * support[i, j]
            value[i, j] = payout[i] - min(gain[i, j], 0.0)
            support[i, j] = max(gain[i, j], 0.0) / step
