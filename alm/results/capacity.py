"""Whether results fit in memory and on the disk."""

import shutil
from pathlib import Path

from alm.execution.limits import address_space, free_memory
from alm.inputs.errors import size

_RESERVED = 200_000_000
"""Bytes of address space, for the threads' stacks and heaps and for libraries not yet loaded."""


def memory_faults(what: str, needed: int, advice: str) -> list[str]:
    if (allowed := address_space() - _RESERVED) < (free := free_memory()):
        return _faults(what, needed, int(allowed), "of memory under ulimit", advice)
    return _faults(what, needed, free, "of memory", advice)


def disk_faults(what: str, needed: int, folder: Path, advice: str) -> list[str]:
    return _faults(what, needed, shutil.disk_usage(folder).free, f"on the disk of {folder}", advice)


def _faults(what: str, needed: int, free: int, place: str, advice: str) -> list[str]:
    problem = f"{what} need {size(needed)} {place}, and {size(max(free, 0))} are free"
    return [f"run.paths: {problem}; {advice}"] if needed > free else []
