"""Compiling hot loops with numba.

numba's cache does not notice a change in another file. So the name of a kernel's cache file holds
a checksum of ``lanes`` and of every file whose kernels its module imports by name. Constants from
other files must come in as arguments.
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
_CHECKSUMS: dict[str, int] = {}
"""By module with kernels: of its source and of all that its kernels may call."""


def kernel(function: F) -> F:
    """Compile on first use, and keep the result beside the source or in the user's cache."""
    return _compiled(function, _OPTIONS)


def inlined(function: F) -> F:
    """A part of kernels, which neither makes nor returns an array.

    It counts no references to its arguments. In an inner loop that would take half the time.
    """
    return _compiled(function, _OPTIONS | {"_nrt": False})


def _compiled(function: F, options: dict[str, Any]) -> F:
    module = function.__module__
    if module not in _CHECKSUMS:
        imported = (item for item in function.__globals__.values() if hasattr(item, "py_func"))
        callees = sorted({_CHECKSUMS[item.__module__] for item in imported})
        sources = (
            Path(file).read_bytes() for file in (lanes.__file__, function.__code__.co_filename)
        )
        _CHECKSUMS[module] = zlib.crc32(b"".join(sources) + repr(callees).encode())
    function.__qualname__ += f"_{_CHECKSUMS[module]:08x}"
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither place can be written to.
        return cast(F, numba.njit(**options)(function))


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
