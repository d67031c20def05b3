"""Where the blocks of a run are computed."""

from alm.execution.blocks import available_cores
from alm.inputs.errors import InputError


def thread_count(workers: int | None) -> int:
    if workers is None:
        return available_cores()
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers: found {workers!r}, expected a whole number from 1")
    return workers
