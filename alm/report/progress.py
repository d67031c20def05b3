"""Telling the user that a long run is under way."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

from alm.execution.kernels import on_compiling

_QUIET_SECONDS = 1.0


@contextmanager
def progress_bar(*, shown: bool) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of paths done and paths in all. A bar appears once a run proves long."""
    console = Console(stderr=True, quiet=not shown)
    counter = "{task.completed:,.0f} of {task.total:,.0f} paths"
    bar = Progress(
        "Projecting", BarColumn(), counter, TimeRemainingColumn(), console=console, transient=True
    )
    task, started = bar.add_task(""), time.monotonic()

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if console.is_terminal and done < total and time.monotonic() - started > _QUIET_SECONDS:
            bar.start()

    try:
        with on_compiling(lambda: console.print("Compiling the engine. This happens only once.")):
            yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
