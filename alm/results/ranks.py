"""The values of given ranks among more numbers than memory holds, exactly."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from alm.arrays import Array, Integers

_DIGIT = 16
_SIGN = np.uint64(1 << 63)


def select(read: Callable[[], Iterable[Array]], ranks: Integers) -> Array:
    """``np.sort(numbers)[ranks]``, in four passes over the pieces that ``read`` gives.

    Numbers map to integers of the same order. Each pass counts the next 16 bits of those that
    start like a wanted one, and so finds the next 16 bits of that.
    """
    starts, left = [0] * len(ranks), ranks.tolist()
    for shift in range(64 - _DIGIT, -1, -_DIGIT):
        counts = {start: np.zeros(1 << _DIGIT, dtype=np.int64) for start in starts}
        for piece in read():
            keys = _keys(piece) >> shift
            leading = keys >> _DIGIT
            for start, count in counts.items():
                digits = keys[leading == start] % (1 << _DIGIT)
                count += np.bincount(digits.astype(np.int64), minlength=len(count))
        for k, start in enumerate(starts):
            digit = int(np.searchsorted(counts[start].cumsum(), left[k], side="right"))
            left[k] -= int(counts[start][:digit].sum())
            starts[k] = start << _DIGIT | digit
    keys = np.array(starts, dtype=np.uint64)
    return np.where(keys >= _SIGN, keys ^ _SIGN, ~keys).view(np.float64)


def _keys(numbers: Array) -> NDArray[np.uint64]:
    bits = numbers.ravel().view(np.uint64)
    return np.where(bits >= _SIGN, ~bits, bits | _SIGN)
