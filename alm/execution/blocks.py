"""Fixed blocks of paths, and running them on threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

WIDEST_BLOCK = 2528
_LARGE_ALLOCATION = 30_000_000

B = TypeVar("B")
T = TypeVar("T")


def block_size(rows: int) -> int:
    """Paths per block for a company with so many model points and bonds.

    A small company gets wide blocks, so that threads seldom wait for the interpreter, and a large
    one narrow blocks, so that its state stays small. Each is an odd number of strips, because rows
    that lie a power of two apart evict each other from the cache. The size depends on neither
    paths, years nor workers: the shape of an array changes the last bits of some results.
    """
    return WIDEST_BLOCK if rows <= 50 else 672 if rows <= 500 else 160 if rows <= 5000 else 32


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_blocks(work: Callable[[B], T], blocks: Iterable[B], workers: int) -> Iterator[T]:
    """Yield the result of each block in order, with few results waiting at any time."""
    # Once glibc has freed a piece this large, it keeps smaller ones instead of returning them to
    # the system, from which every year's temporary arrays would have to be faulted in again.
    np.empty(_LARGE_ALLOCATION, dtype=np.uint8)
    with _native_threads().limit(limits=1), ThreadPoolExecutor(workers) as pool:
        waiting: deque[Future[T]] = deque()
        try:
            for block in blocks:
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
