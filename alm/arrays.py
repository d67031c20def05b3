"""Arrays whose last axis is the path, and states that are made of them."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

T = TypeVar("T")


class ByPath:
    """Marks a dataclass in which every array, also in dicts and lists, has the path axis last.

    What is the same on all paths belongs in a field of another class, which copies share.
    """

    __slots__ = ()


def take_paths(state: T, paths: Integers) -> T:
    """Copy a state, keeping the given paths. A path that is named twice is repeated."""
    return _each_array(state, lambda array: array.take(paths, axis=-1))


def first_paths(state: T, count: int) -> T:
    """A view of a state's first paths, to be copied or joined. Kernels cannot work on it."""
    return _each_array(state, lambda array: array[..., :count])


def _each_array(state: T, change: Callable[[NDArray[Any]], NDArray[Any]]) -> T:
    changed: Any = state
    if isinstance(state, np.ndarray):
        changed = change(state)
    elif isinstance(state, ByPath):
        kind: Any = type(state)
        names = _field_names(kind)
        changed = kind(**{name: _each_array(getattr(state, name), change) for name in names})
    elif isinstance(state, dict):
        changed = {key: _each_array(item, change) for key, item in state.items()}
    elif isinstance(state, list):
        changed = [_each_array(item, change) for item in state]
    return cast(T, changed)


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def join_paths(states: Sequence[T]) -> T:
    """States of one build, side by side. What is the same on all paths is taken from the first."""
    first: Any = states[0]
    every: Any = states
    if isinstance(first, np.ndarray):
        return cast(T, np.concatenate(every, axis=-1))
    if isinstance(first, dict):
        return cast(T, {key: join_paths([state[key] for state in every]) for key in first})
    if isinstance(first, list):
        return cast(T, [join_paths(items) for items in zip(*every, strict=True)])
    if isinstance(first, ByPath):
        kind: Any = type(first)
        names = _field_names(kind)
        parts = {name: join_paths([getattr(state, name) for state in every]) for name in names}
        return cast(T, kind(**parts))
    return states[0]


def repeat_path(state: T, times: int) -> T:
    """Copy the first path of a state into a state of ``times`` equal paths."""
    return take_paths(state, np.zeros(times, dtype=np.int64))


def copy_of(state: T) -> T:
    """A state that can change without the original."""
    return _each_array(state, np.copy)


def bytes_of(state: Any) -> int:
    """The memory that a copy of a state takes."""
    if isinstance(state, ByPath):
        return bytes_of([getattr(state, part.name) for part in fields(cast(Any, state))])
    if isinstance(state, dict | list):
        return sum(map(bytes_of, state.values() if isinstance(state, dict) else state))
    return state.nbytes if isinstance(state, np.ndarray) else 0


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view through which a plug-in cannot change the engine's state."""
    view = array.view()
    view.flags.writeable = False
    return view


def ratio(amount: Array, base: Array, undefined: float = 0.0) -> Array:
    """``amount / base``, and ``undefined`` where the base is zero."""
    nothing = base == 0
    if not np.count_nonzero(nothing):
        return amount / base
    quotient: Array = amount / (base + nothing)
    quotient[nothing] = undefined
    return quotient


def append_latest(history: Array, latest: Array) -> Array:
    """Move a window (year, path) on by one year."""
    return np.concatenate([history[1:], latest[None]])
