"""The limits that a container, a batch system or ``ulimit`` sets to this process."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
"""In versions 2 and 1 of control groups: the limit, the use, and the prefix in ``memory.stat``."""


def free_memory() -> int:
    """The available memory in bytes. A container may have less than its machine."""
    return int(min(psutil.virtual_memory().available, container_memory()))


def container_memory() -> float:
    """The bytes that are left to all processes of the container. Cached files count as free."""
    free = math.inf
    for group in _control_groups("memory"):
        for limit, use, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # The other version, or the word "max".
                allowed = int((group / limit).read_bytes())
                free = min(free, allowed - _memory_used(group, use, prefix))
    return free


def container_cores() -> float:
    """The processor time that the container may use, in cores."""
    cores = math.inf
    for group in _control_groups("cpu"):
        for files in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            with suppress(OSError, ValueError):
                words = b" ".join((group / file).read_bytes() for file in files).split()
                quota, period = map(int, words)
                if quota > 0:
                    cores = min(cores, quota / period)
    return cores


def address_space() -> float:
    """The bytes that ``ulimit -v`` and ``ulimit -d`` leave. What is only reserved counts too."""
    free = math.inf
    if sys.platform == "linux":  # Other systems do not enforce these limits.
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                free = min(free, limit - taken)
    return free


def _memory_used(group: Path, use: str, prefix: str) -> int:
    try:
        counts = dict(map(str.split, (group / "memory.stat").read_text("ascii").splitlines()))
        cached = sum(int(counts[f"{prefix}{kind}_file"]) for kind in ("active", "inactive"))
        return int((group / use).read_bytes()) - cached
    except (OSError, KeyError):  # Some sandboxes tell only the limit.
        return int(psutil.Process().memory_info().rss)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group and of each above it, since all their limits hold."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text("utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root = _GROUPS / controller if controllers else _GROUPS
                group = PurePosixPath(name.lstrip("/"))
                yield from (root / part for part in (group, *group.parents))
