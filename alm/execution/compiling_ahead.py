"""Compiling on a second core, the first time that alm runs.

numba compiles each kernel as a run first needs it, on one core. Meanwhile another process
rehearses a small run in plain Python, which shows the kernels and the types of their arguments.
It compiles the later ones, which the run then finds in the cache.
"""

import atexit
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import Any

from alm.execution.blocks import available_cores
from alm.execution.kernels import KERNELS
from alm.execution.processes import Process, room_for_processes


@cache
def compile_ahead(rehearsal: str) -> None:
    """Start that process, once. The ``rehearsal`` names the module with the small run."""
    if available_cores() > 1 and room_for_processes():
        with suppress(OSError):
            process = Process(compile_for, rehearsal)
            atexit.register(process.end)


def compile_for(rehearsal: str) -> None:
    """The run starts with valuing, which has the largest kernels. So the last of those come first
    here. Then the two work through the year step from both ends, and meet at a small kernel."""
    stages = import_module(rehearsal)
    valuing = kernels_called(stages.valued)
    stepping = [call for call in kernels_called(stages.stepped) if call not in valuing]
    for kernel, signature in valuing[-len(valuing) // 5 :] + stepping[::-1]:
        kernel.compile(signature)


def kernels_called(job: Callable[[], object]) -> list[tuple[Any, tuple[Any, ...]]]:
    """Those that are not loaded yet, in the order of their first calls. None is compiled."""
    called: dict[tuple[Any, tuple[Any, ...]], None] = {}

    def in_python(kernel: Any, *arguments: Any) -> Any:
        called[kernel, tuple(map(kernel.typeof_pyval, arguments))] = None
        return kernel.py_func

    kernels: list[Any] = list(KERNELS)
    for kernel in kernels:
        kernel._compile_for_args = partial(in_python, kernel)
    try:
        job()
    finally:
        for kernel in kernels:
            del kernel._compile_for_args
    return list(called)
