"""Telling the user that a long run is under way."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

from alm.execution.compiling_ahead import compile_ahead
from alm.execution.kernels import on_compiling
from alm.inputs.errors import printable
from alm.projection import rehearsal

_COMPILING = "Compiling the parts of the engine that this needs. Each is compiled only once."
_QUIET_SECONDS, _SECONDS_BETWEEN_NOTES = 1.0, 5.0
_MANY_PARTS = 2
"""One alone may be a rare kernel, whose compiling ends before any help could start."""


class _Notes(logging.Handler):
    """Shows what the engine logs as it starts on something long."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(printable(record.getMessage()), markup=False, highlight=False)


class _Compiling:
    """Says that the engine is being compiled, and then every few seconds how far that has got."""

    def __init__(self, console: Console) -> None:
        self._console, self._parts, self._last_note = console, 0, 0.0

    def note(self) -> None:
        now = time.monotonic()
        if not self._parts or now - self._last_note > _SECONDS_BETWEEN_NOTES:
            so_far = f"  {self._parts} compiled, of at most about 50 for a whole run"
            self._console.print(so_far if self._parts else _COMPILING, highlight=False)
            self._last_note = now
        self._parts += 1
        if self._parts == _MANY_PARTS:
            compile_ahead(rehearsal.__name__)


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
        elif done == total and bar.live.is_started:
            bar.stop()

    notes, logger = _Notes(console), logging.getLogger("alm")
    logger.addHandler(notes)
    logger.setLevel(logger.level or logging.INFO)
    try:
        with on_compiling(_Compiling(console).note):
            yield advance
    finally:
        logger.removeHandler(notes)
        if bar.live.is_started:
            bar.stop()
