"""Compiling hot loops with numba.

numba's cache does not notice a change in another file. So a kernel and the kernels that it calls
share one file, and constants come in as arguments. The one exception is ``lanes``, whose content
is part of the name of every cache file.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from alm.execution import lanes

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "forceinline": True}
_LANES_VERSION = f"{zlib.crc32(Path(lanes.__file__).read_bytes()):08x}"


def kernel(function: F) -> F:
    """Compile on first use, and keep the result beside the source or in the user's cache."""
    function.__qualname__ += f"_{_LANES_VERSION}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither place can be written to.
        return cast(F, numba.njit(**_OPTIONS)(function))


@contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call ``tell`` once if a kernel has to be compiled, which takes a while."""
    once = cache(tell)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            once()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
