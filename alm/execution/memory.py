"""Asking glibc's allocator to keep freed memory. With any other C library this does nothing.

Each projected year frees and allocates the same large arrays. By default they go back to the
system and are faulted in again, which takes a sixth of a run's time.
"""

import ctypes
import platform
from functools import cache

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MEBIBYTE = 2**20


@cache
def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def keep_freed_memory() -> None:
    """It holds for the whole process, and cannot be undone."""
    if glibc := _glibc():
        for setting, size in ((_TRIM_THRESHOLD, 256), (_TOP_PAD, 64), (_MMAP_THRESHOLD, 32)):
            glibc.mallopt(setting, size * _MEBIBYTE)


def release_freed_memory() -> None:
    if glibc := _glibc():
        glibc.malloc_trim(0)
