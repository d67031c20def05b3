"""The finished steps of a comparison, from which an interrupted one goes on."""

import itertools
import logging
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import TypeVar

import numpy as np

from alm.execution.blocks import Workers, run_blocks
from alm.results.layout import CUBE, Record
from alm.results.resuming import check_same_results
from alm.results.saved_blocks import SavedBlocks

T = TypeVar("T")
_log = logging.getLogger(__name__)


class Checkpoints:
    """Each step is saved as a block, under its number. The same inputs ask for the same steps in
    the same order, so a resumed comparison finds them there. Without ``saved`` nothing is kept.
    """

    def __init__(self, saved: SavedBlocks | None, *, recheck: bool = False) -> None:
        """``recheck`` computes one saved block again, for plug-ins that no hash covers."""
        self._saved, self._recheck, self._numbers = saved, recheck, itertools.count()

    def blocks(
        self, work: Callable[[T], Record], tasks: Sequence[T], workers: Workers
    ) -> Generator[Record, None, None]:
        """As ``run_blocks``, but only the tasks that are not yet saved are computed."""
        steps = {next(self._numbers): task for task in tasks}
        missing = {step: task for step, task in steps.items() if self._read(step) is None}
        if done := len(steps) - len(missing):
            _log.info(f"Resuming: {done:,} of {len(steps):,} blocks were finished.")
        with closing(run_blocks(work, list(missing.values()), workers)) as computed:
            for step, task in steps.items():
                if step in missing:
                    self._save(step, record := next(computed))
                    yield record
                    continue
                if (kept := self._read(step)) is None:
                    raise OSError(f"the saved block {step:,} is damaged")
                if self._recheck:
                    (again,) = run_blocks(work, [task], workers)
                    check_same_results(again, kept[CUBE])
                    self._recheck = False
                yield kept

    def step(self, compute: Callable[[], Record]) -> Record:
        """One that spreads its own work, such as a fit."""
        if (kept := self._read(step := next(self._numbers))) is None:
            self._save(step, kept := compute())
        return kept

    def text(self, compute: Callable[[], str]) -> str:
        kept = self.step(lambda: {"text": np.array(compute().encode())})
        return bytes(kept["text"].item()).decode()

    def _read(self, step: int) -> Record | None:
        return self._saved.read(range(step, step + 1)) if self._saved else None

    def _save(self, step: int, record: Record) -> None:
        if self._saved:
            self._saved.save(range(step, step + 1), record)
