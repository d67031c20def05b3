"""Checking what a lapse or rate model returns."""

from typing import Any

import numpy as np

from alm.arrays import Array, read_only
from alm.execution.kernels import kernel
from alm.inputs.errors import InputError
from alm.inputs.settings import out_of_range


def checked_result(
    result: Any, who: str, axes: dict[str, int], bounds: tuple[float, float]
) -> Array:
    """What a model returned, as an array with the given axes, or an error that names the fault.

    A number, or an array with one dimension per axis, broadcasts. A flat array must be by path.
    """
    shape = tuple(axes.values())
    expected = f"a number or an array of shape ({', '.join(axes)}) = {shape}"
    values = np.asarray(result)
    if values.dtype.kind not in "fiu":
        found = "nothing" if result is None else f"{values.dtype} values"
        raise InputError(f"{who} returned {found}, expected {expected}")
    if values.shape != shape and (
        values.ndim not in (0, 1, len(shape))
        or any(n not in (1, m) for n, m in zip(values.shape[::-1], shape[::-1], strict=False))
    ):
        raise InputError(
            f"{who} returned shape {values.shape}, expected {expected}; any axis may have length 1"
        )
    if values.shape != shape or values.dtype != np.float64 or not values.flags.c_contiguous:
        values = np.broadcast_to(values, shape).astype(np.float64, order="C")
    # A copy: the model may keep, and later change, the array that it returned.
    checked = np.empty(shape)
    low, high = map(float, bounds)
    if _copy_and_count_outside(read_only(values).reshape(-1), checked.reshape(-1), low, high):
        if np.isnan(values).any():
            raise InputError(f"{who} returned NaN")
        worst = values.max() if values.max() > high else values.min()
        raise InputError(f"{who} returned a rate out of range: {out_of_range(worst, low, high)}")
    return checked


@kernel
def _copy_and_count_outside(values: Array, copy: Array, low: float, high: float) -> int:
    outside = 0
    for k in range(len(values)):
        copy[k] = values[k]
        outside += not (values[k] >= low) & (values[k] <= high)
    return outside


def checked_memory(memory: Any, who: str, paths: int) -> dict[str, Array]:
    """A model's memory as arrays with the path axis last, so that paths can be selected from it."""
    if not isinstance(memory, dict):
        raise InputError(f"{who} gave {type(memory).__name__} as its memory, expected a dict")
    checked = {}
    for key, value in memory.items():
        array = np.asarray(value, dtype=np.float64)
        if array.shape[-1:] not in ((), (1,), (paths,)):
            raise InputError(
                f"{who} keeps '{key}' with shape {array.shape}, expected {paths} paths as last axis"
            )
        checked[key] = np.broadcast_to(array, (*array.shape[:-1], paths)).copy()
    return checked
