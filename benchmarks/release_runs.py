"""Whole commands beside the first release, on the German company that it shipped.

The two versions run in turn, and count with their medians. It needs the repository's history.
"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.release import ROOT, checked_out
from benchmarks.timing import Finding

FAST, PROXY = ("--set", "valuation.method=fast"), ("--set", "valuation.method=proxy")


def measure() -> Iterator[Finding]:
    with checked_out() as release:
        before, now = _in_turn(release, partial(_compiling, release), 3)
        yield Finding("The release's compilation", before, "s")
        yield Finding("Compilation, against that", now / before, "×", at_most=0.6)

        for code in (release, ROOT):  # Compiles what inner paths need besides.
            _seconds(release, code, *PROXY, "--paths=1", "--years=0")
        before, now = _in_turn(release, partial(_seconds, release), 5)
        yield Finding("The release's fast run", before, "s")
        yield Finding("The default run, against that", now / before, "×", at_most=2.5)

        before, now = (_seconds(release, code, *PROXY, "--paths=10000") for code in (release, ROOT))
        yield Finding("Its proxy run of 10,000 paths, timed once", before, "s")
        yield Finding("The same, against that", now / before, "×", at_most=0.25)


def _in_turn(release: Path, timed: Callable[[Path], float], times: int) -> list[float]:
    pairs = [(timed(release), timed(ROOT)) for _ in range(times)]
    return [median(seconds) for seconds in zip(*pairs, strict=True)]


def _compiling(release: Path, code: Path) -> float:
    """What a first run takes more than a second."""
    shutil.rmtree(_kernels(release, code), ignore_errors=True)
    first, second = (_seconds(release, code, *FAST, "--paths=1") for _ in range(2))
    return first - second


def _kernels(release: Path, code: Path) -> Path:
    return release / ("its kernels" if code == release else "our kernels")


def _seconds(release: Path, code: Path, *options: str) -> float:
    out, company = release / f"run {time.monotonic()}", release / "assumptions/german-2025.toml"
    command = [sys.executable, "-m", "alm", "run", company, "--out", out, *options]
    places = {"PYTHONPATH": str(code), "NUMBA_CACHE_DIR": str(_kernels(release, code))}
    started = time.perf_counter()
    subprocess.run(command, cwd=code, env=os.environ | places, check=True, capture_output=True)
    return time.perf_counter() - started
