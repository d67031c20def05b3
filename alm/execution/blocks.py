"""Fixed blocks of paths, and running them on threads or on a cluster."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from threadpoolctl import ThreadpoolController

from alm.execution.limits import container_cores
from alm.execution.memory import keep_freed_memory
from alm.execution.stopping import stop_if_asked, watch, watched

WIDEST_BLOCK = 5056
PATIENCE = 0.1
"""Seconds. No wait is longer, because on Windows Ctrl-C does not end one."""

B = TypeVar("B")
T = TypeVar("T")


class Cluster(Protocol):
    @property
    def threads(self) -> int: ...

    @property
    def local_threads(self) -> int:
        """Those of them that are known to run on this machine."""

    def leave_room(self, needed: int) -> None:
        """Give way, if this machine would otherwise not have so many bytes free."""

    def run(self, work: Callable[[B], T], blocks: Iterable[B]) -> Iterator[T]: ...


Workers = int | Cluster
"""So many threads of this process, or other processes, to which work is sent as a copy."""


def block_size(rows: int) -> int:
    """Paths per block for a company with so many model points and bonds.

    A small company gets wide blocks, so that threads seldom wait for the interpreter, and a large
    one narrow blocks, so that its state stays small. Each is an odd multiple of 32, because rows
    that lie a power of two apart evict each other from the cache. The size depends on neither
    paths, years nor workers: the shape of an array changes the last bits of some results.
    """
    return WIDEST_BLOCK if rows <= 50 else 672 if rows <= 1500 else 160 if rows <= 5000 else 32


def available_cores() -> int:
    """Those that this process may run on, and no more than its container's share."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, container_cores()))


def count_threads(workers: Workers) -> int:
    return workers if isinstance(workers, int) else workers.threads


def local_threads(workers: Workers) -> int:
    return workers if isinstance(workers, int) else workers.local_threads


def own_threads(workers: Workers) -> int:
    """For work that is too short to be sent to another process."""
    return local_threads(workers) or available_cores()


def run_blocks(
    work: Callable[[B], T], blocks: Iterable[B], workers: Workers
) -> Generator[T, None, None]:
    """Yield the result of each block in order, with few results waiting at any time.

    After an error or Ctrl-C, blocks under way end at their next ``stop_if_asked``.
    """
    if not isinstance(workers, int):
        yield from workers.run(work, blocks)
        return
    keep_freed_memory()
    stop = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=watch, initargs=([*watched(), stop],))
    waiting: deque[Future[T]] = deque()
    with one_native_thread():
        try:
            for block in blocks:
                waiting.append(pool.submit(work, block))
                if len(waiting) > 2 * workers:
                    yield _result(waiting.popleft())
            while waiting:
                yield _result(waiting.popleft())
        finally:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)


def _result(future: Future[T]) -> T:
    while not wait([future], PATIENCE).done:
        stop_if_asked()
    return future.result()


class _NativeThreads:
    """The linear algebra library's own threads, which would compete with the blocks.

    Their number belongs to the process. So the first run to start limits it, and the last to end
    restores it.
    """

    def __init__(self) -> None:
        self._lock, self._runs = threading.RLock(), 0
        self._libraries: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._runs:
                self._libraries = self._libraries or ThreadpoolController().select(user_api="blas")
                self._limit = self._libraries.limit(limits=1)
            self._runs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._runs -= 1
            if not self._runs:
                self._limit.restore_original_limits()


_NATIVE_THREADS = _NativeThreads()


def one_native_thread() -> AbstractContextManager[None]:
    """Within this context, results do not depend on the number of cores."""
    return _NATIVE_THREADS
