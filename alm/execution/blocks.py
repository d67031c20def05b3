"""Fixed blocks of paths, and running them on threads."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

BLOCK_SIZE = 2528
"""Paths per block. Random streams are keyed by block, so changing this changes every result.

It is large, so that threads seldom wait for the interpreter, and an odd number of strips, because
rows that lie a power of two apart evict each other from the cache.
"""

_LARGE_ALLOCATION = 30_000_000

T = TypeVar("T")


def block_count(paths: int) -> int:
    """The last block is computed whole, because the shape of an array changes its last bits."""
    return -(-paths // BLOCK_SIZE)


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_blocks(work: Callable[[int], T], blocks: int, workers: int) -> Iterator[T]:
    """Yield ``work(0)``, ``work(1)``, … in order, with few results waiting at any time."""
    # Once glibc has freed a piece this large, it keeps smaller ones instead of returning them to
    # the system, from which every year's temporary arrays would have to be faulted in again.
    np.empty(_LARGE_ALLOCATION, dtype=np.uint8)
    with _native_threads().limit(limits=1), ThreadPoolExecutor(workers) as pool:
        waiting: deque[Future[T]] = deque()
        try:
            for block in range(blocks):
                waiting.append(pool.submit(work, block))
                if len(waiting) > 2 * workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


@cache
def _native_threads() -> ThreadpoolController:
    """The linear algebra library's own threads, which would compete with the blocks."""
    return ThreadpoolController()
