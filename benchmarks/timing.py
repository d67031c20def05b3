"""Measuring, and holding a measurement against its target."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    what: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or float("inf"))

    def __str__(self) -> str:
        line = f"{self.what:<58}{self.value:>9.2f} {self.unit:<4}"
        if self.at_least is None and self.at_most is None:
            return line
        target = f"at least {self.at_least:g}" if self.at_least else f"at most {self.at_most:g}"
        return f"{line} target {target}: {'met' if self.met else 'MISSED'}"


def median_seconds(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Run the jobs in turn, so that a busy spell of the machine slows them all. One round warms."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            started = time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - started)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def command_cost(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes of an ``alm`` command. Memory is measured on Linux."""
    # A process of its own asks, because a child starts out with its parent's peak.
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", script, sys.executable, "-m", "alm", *arguments]
    started = time.perf_counter()
    kibibytes = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - started, int(kibibytes) * 1024 / 1e9
