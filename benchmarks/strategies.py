"""What a frontier over six classes costs."""

import time
from collections.abc import Callable, Iterator

import alm
from alm.projection.methods import proxy
from benchmarks.timing import Finding

PRESET = "german-2025"


def measure() -> Iterator[Finding]:
    """Each job is timed once, and starts without a fitted proxy."""
    alm.value(PRESET, progress=False)  # These two load the kernels.
    alm.project(PRESET, paths=1, years=1, method="fast", progress=False)
    run = _seconds(lambda: alm.project(PRESET, progress=False))
    yield Finding("A default run", run, "s")
    frontier = _seconds(lambda: alm.strategies(PRESET, frontier=True, progress=False))
    yield Finding("A frontier over six classes against that", frontier / run, "×", at_most=20)


def _seconds(job: Callable[[], object]) -> float:
    proxy._fits.clear()
    started = time.perf_counter()
    job()
    return time.perf_counter() - started
