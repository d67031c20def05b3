"""Compiling hot loops with numba.

numba's cache notices no change outside a kernel's own file. So the name of a kernel's cache file
holds a checksum of the modules that shape its code, and the kernel's ``fingerprint``.
"""

import gc
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, sigutils
from numba.core.compiler_lock import global_compiler_lock

from alm.execution import compiler, lanes, lowering
from alm.execution.fingerprint import fingerprint
from alm.execution.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
KERNELS: set[Callable[..., Any]] = set()
_TOOLS = zlib.crc32(
    b"".join(Path(str(each.__file__)).read_bytes() for each in (compiler, lanes, lowering))
)


def inlined(function: F) -> F:
    """A part of kernels, which neither makes nor returns an array.

    It counts no references to its arguments. In an inner loop that would take half the time.
    """
    compiler.offer_to_kernels(function, inline=True, counts_references=False)
    return function


def subroutine(function: F) -> F:
    """Such a part that is long and has several callers, so that one copy of it must do."""
    compiler.offer_to_kernels(function, inline=False, counts_references=False)
    return function


def formula(function: F) -> F:
    """Arithmetic that kernels inline, and that NumPy code calls too."""
    compiler.offer_to_kernels(function, inline=True, counts_references=True)
    return function


def kernel(function: F) -> F:
    """Compile on first use, and keep the result beside the source or in the user's cache."""
    dispatcher = numba.njit(pipeline_class=compiler.KernelCompiler, **_OPTIONS)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set.
        return function
    name, load_or_compile = function.__qualname__, dispatcher.compile
    setting = zlib.crc32(repr(_OPTIONS).encode(), _TOOLS)

    def compile_under_its_name(signature: Any) -> Any:
        # Only now are the types of the arguments known, and the globals below the kernel.
        arguments, _ = sigutils.normalize_signature(signature)
        with global_compiler_lock, _no_collection():
            if tuple(arguments) not in dispatcher.overloads:
                function.__qualname__ = f"{name}_{fingerprint(function, arguments) ^ setting:08x}"
                with suppress(RuntimeError):  # Neither place can be written to.
                    dispatcher._cache = KernelCache(function)
            return load_or_compile(signature)

    dispatcher.compile = compile_under_its_name
    KERNELS.add(dispatcher)
    return cast(F, dispatcher)


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage takes a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call ``tell`` as each kernel starts to compile, which takes a while."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] in KERNELS:
                tell()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
