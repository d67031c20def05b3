"""The paper's insurer against the same model in plain NumPy."""

import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import alm
from benchmarks.timing import Finding, command_cost, median_seconds
from tests import oracle

PATHS, YEARS = 10_000, 20
PRESET = "german-2015-sudden-rise"


def numpy_version(block: int) -> np.ndarray:
    """Draw the shocks, project block by block, and gather a cube, as the engine does."""
    random, cube = np.random.default_rng(1), None
    with threadpool_limits(1):
        for first in range(0, PATHS, block):
            metrics = oracle.project("sudden-rise", random.standard_normal((YEARS, 12, block)))
            if cube is None:
                cube = np.empty((len(metrics), YEARS + 1, PATHS))
            cube[..., first : first + block] = list(metrics.values())
    return cube.T


def measure() -> Iterator[Finding]:
    project = partial(alm.project, PRESET, paths=PATHS, years=YEARS, progress=False)
    blocks = {f"numpy {block}": partial(numpy_version, block) for block in (500, 1000)}
    threads = {"one": partial(project, workers=1), "two": partial(project, workers=2)}
    seconds = median_seconds(blocks | threads, rounds=21)
    baseline, per_path_year = min(seconds[name] for name in blocks), 1e6 / (PATHS * YEARS)

    yield Finding(
        "NumPy version at its best block size, per path-year", baseline * per_path_year, "µs"
    )
    yield Finding("alm.project on one thread, per path-year", seconds["one"] * per_path_year, "µs")
    yield Finding("alm.project on two threads, per path-year", seconds["two"] * per_path_year, "µs")
    yield Finding("One thread against NumPy", baseline / seconds["one"], "×", at_least=6)
    yield Finding("Two threads against one", seconds["one"] / seconds["two"], "×", at_least=1.7)
    with tempfile.TemporaryDirectory() as folder:
        wall, peak = command_cost("run", PRESET, "--out", f"{folder}/run")
    yield Finding("alm run, from start to written folder", wall, "s")
    yield Finding("Its peak memory", peak, "GB", at_most=1)
