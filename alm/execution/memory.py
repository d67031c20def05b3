"""Spending less time on memory. The allocator's settings do nothing with a C library but glibc.

Each projected year frees and allocates the same large arrays. By default they go back to the
system and are faulted in again, which takes a sixth of a run's time.
"""

import atexit
import ctypes
import gc
import platform
from functools import cache

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MEBIBYTE = 2**20
_NEW_OBJECTS = 20_000


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def keep_freed_memory() -> None:
    """It holds for the whole process, and cannot be undone."""
    if glibc := _glibc():
        for setting, size in ((_TRIM_THRESHOLD, 256), (_TOP_PAD, 64), (_MMAP_THRESHOLD, 32)):
            glibc.mallopt(setting, size * _MEBIBYTE)


def collect_less_garbage() -> None:
    """Only for a process that is alm's own.

    Its libraries make a million objects that live to the end. Searching those for garbage, while
    they are imported and again at the exit, takes a second.
    """
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)


def release_freed_memory() -> None:
    if glibc := _glibc():
        glibc.malloc_trim(0)
