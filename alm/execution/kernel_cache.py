"""numba's cache of compiled kernels, in which a damaged file counts as a missing one.

A full disk or a power cut leaves files that are empty, cut short or partly zeros. numba would fail
on those in every later run, or run the damaged code.
"""

import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile


class KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)


def _checksum(key: Any, packed: bytes) -> int:
    """With the signature, since two processes can give one file's name to different ones."""
    return zlib.crc32(packed, zlib.crc32(repr(key).encode()))


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    def save(self, key: Any, data: Any) -> None:
        packed = self._dump(data)
        with suppress(OSError):  # The run has its kernel, and the next one compiles it again.
            super().save(key, (_checksum(key, packed), packed))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # A damaged pickle raises any kind of error.
            checksum, packed = super().load(key)
            if _checksum(key, packed) == checksum:
                return pickle.loads(packed)
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return super()._load_index()
        return {}
