"""The instant results of the whole library of stresses against one default run."""

from collections.abc import Iterator
from functools import partial

import alm
from benchmarks.timing import Finding, median_seconds


def measure() -> Iterator[Finding]:
    for preset in ("german-2025", "german-2015-low-rates"):
        jobs = {
            "library": partial(alm.stress, preset, progress=False),
            "run": partial(alm.project, preset, progress=False),
        }
        library, run = median_seconds(jobs, rounds=3).values()
        yield Finding(f"Instant results of the library, {preset}", library, "s")
        yield Finding("As a share of its default run", library / run, "×", at_most=1)
