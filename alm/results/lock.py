"""A lock between runs. The system holds it, so it ends with its process, however that ends."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


class Taken(Exception):
    """Another process, or another thread, holds the lock."""


@contextmanager
def locked(file: Path) -> Iterator[None]:
    """Hold the lock that ``file`` stands for. The file exists only meanwhile, or after a kill."""
    while True:
        with file.open("ab") as stream:
            _acquire(stream)
            if not _is_at(stream, file):  # Its last holder has just removed it.
                continue
            try:
                yield
            finally:
                if sys.platform == "win32":  # There, no file can be removed that anyone has open.
                    stream.close()
                with suppress(OSError):
                    file.unlink()
            return


def _acquire(stream: BinaryIO) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise Taken from None


def _is_at(stream: BinaryIO, file: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(stream.fileno()), file.stat())
    except FileNotFoundError:
        return False
