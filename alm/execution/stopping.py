"""Telling threads that their results are no longer wanted."""

import threading
from collections.abc import Iterable


class Stopped(BaseException):
    """Ends the work of a thread. It is no ``Exception``, so that no plug-in swallows it."""


class _Flags(threading.local):
    watched: tuple[threading.Event, ...] = ()


_flags = _Flags()


def watched() -> tuple[threading.Event, ...]:
    """The flags that stop this thread. Threads that it starts must watch them too."""
    return _flags.watched


def watch(flags: Iterable[threading.Event]) -> None:
    _flags.watched = tuple(flags)


def stop_if_asked() -> None:
    """Every loop over years calls this, because Ctrl-C reaches only the main thread."""
    for flag in _flags.watched:
        if flag.is_set():
            raise Stopped
