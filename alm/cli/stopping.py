"""How a command ends when it cannot finish."""

import os
import sys
import threading
import time
from collections.abc import Callable
from functools import wraps
from typing import Any

_GRACE_SECONDS = 0.3


def print_error(headline: str, error: BaseException) -> None:
    """The notes say where the error arose, and how to go on."""
    print(headline, *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)


def stoppable(command: Callable[..., None]) -> Callable[..., None]:
    """Ctrl-C ends the command at once, with the exit code 1."""

    @wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        before = set(threading.enumerate())
        try:
            command(*arguments, **options)
        except KeyboardInterrupt as interrupt:
            print_error("Interrupted.", interrupt)
            busy = [t for t in threading.enumerate() if t not in before and not t.daemon]
            deadline = time.monotonic() + _GRACE_SECONDS
            for thread in busy:
                thread.join(max(deadline - time.monotonic(), 0))
            if any(thread.is_alive() for thread in busy):
                # Python would wait for a compilation or a slow plug-in. Such threads write nothing.
                sys.stderr.flush()
                os._exit(1)
            sys.exit(1)

    return run
