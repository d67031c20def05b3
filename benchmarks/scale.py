"""A million paths, ten times the paths and the years, and the time before anything starts.

It needs 15 GB in the folder for temporary files.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

import alm
from benchmarks.timing import Finding, command_cost, median_seconds

PRESET = "german-2015-sudden-rise"
PATHS, YEARS = 10_112, 10
"""Two whole blocks, so that ten times the paths are ten times the work."""


def _alm(*arguments: str, **environment: str) -> None:
    command = [sys.executable, "-m", "alm", *arguments]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


def starting() -> Iterator[Finding]:
    seconds = median_seconds({"help": partial(_alm, "--help")}, rounds=7)
    yield Finding("alm --help", seconds["help"], "s", at_most=0.3)
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for name in ("first", "second"):
            started = time.perf_counter()
            _alm("run", "--paths=1", f"--out={folder}/{name}", NUMBA_CACHE_DIR=f"{folder}/cache")
            times.append(time.perf_counter() - started)
    yield Finding("Compilation, from an empty cache", times[0] - times[1], "s", at_most=30)
    yield Finding("The same small run again", times[1], "s")


def growth() -> Iterator[Finding]:
    project = partial(alm.project, PRESET, paths=PATHS, years=YEARS, workers=1, progress=False)
    jobs = {
        "paths": partial(project, paths=10 * PATHS),
        "years": partial(project, years=10 * YEARS),
    }
    seconds = median_seconds({"usual": project} | jobs, rounds=3)
    for name in jobs:
        yield Finding(
            f"Ten times the {name} take", seconds[name] / seconds["usual"], "×", at_most=12
        )


def million() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as folder:
        out = f"{folder}/run"
        wall, peak = command_cost("run", PRESET, "--paths=1000000", "--workers=2", "--out", out)
        with alm.open(out) as run:
            yield Finding("The cube of a million paths × 20 years", run.cube.nbytes / 1e9, "GB")
        yield Finding("alm run, with its summary and its chart", wall, "s")
        yield Finding("Its peak memory", peak, "GB", at_most=1)
        _, peak = command_cost("explain", out, "--out", f"{folder}/ledger")
        yield Finding("Peak memory of alm explain, with its chart", peak, "GB", at_most=1)
        yield Finding("Peak memory of alm report", command_cost("report", out)[1], "GB", at_most=1)


def measure() -> Iterator[Finding]:
    yield from starting()
    yield from growth()
    yield from million()
