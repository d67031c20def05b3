"""Running blocks on dask.distributed. A worker is sent all that it needs, and reads no file."""

import logging
import pickle
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import distributed
from distributed.comm.core import CommClosedError

from alm.execution.blocks import PATIENCE, run_blocks
from alm.execution.packing import pack
from alm.execution.stopping import stop_if_asked
from alm.execution.versions import computing_versions

B = TypeVar("B")
T = TypeVar("T")

_RECOUNT_SECONDS = 2.0
_KEPT_JOBS = 2
_log = logging.getLogger(__name__)


class ClusterError(OSError):
    """The cluster cannot do the work, through no fault of the assumptions."""


class DaskCluster:
    local_threads = 0

    def __init__(self, client: distributed.Client) -> None:
        self._client: Any = client
        self._threads, self._counted = 1, -float("inf")

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        """Work that is on a worker hands nothing on: there, the cluster stands for one thread."""
        return int, (1,)

    @property
    def threads(self) -> int:
        """Of all workers, which may come and go."""
        self._count_workers()
        return self._threads

    def leave_room(self, needed: int) -> None:
        """Its workers are not the run's to end."""

    def _count_workers(self) -> None:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._explained():
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                _log.info("The cluster has no workers. Waiting for one.")
            self._threads, self._counted = threads, time.monotonic()

    def run(self, work: Callable[[B], T], blocks: Iterable[B]) -> Iterator[T]:
        with self._explained():
            yield from self._run(work, blocks)

    def _run(self, work: Callable[[B], T], blocks: Iterable[B]) -> Iterator[T]:
        job, versions = uuid.uuid4().hex, computing_versions()
        # Unlike scattered data, a task stays on the scheduler, and outlives every worker.
        packed = self._submit(bytes, _pack(work), key=f"inputs-{job}")
        waiting: deque[Any] = deque()
        try:
            for number, block in enumerate(blocks):
                task = (_compute, job, versions, packed, _pack(block))
                waiting.append(self._submit(*task, key=(f"block-{job}", number), priority=-number))
                while len(waiting) > 3 * max(self.threads, 1):
                    yield self._result(waiting.popleft())
            while waiting:
                yield self._result(waiting.popleft())
        finally:
            for future in (*waiting, packed):
                future.release()

    def _submit(self, *task: Any, **options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(*task, **options)

    def _result(self, future: Any) -> Any:
        try:
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=PATIENCE)
                stop_if_asked()
                if self._client.status != "running":
                    raise CancelledError
                self._count_workers()
            return future.result()
        finally:
            future.release()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker as error:
            problem = "every worker that took one of the blocks died; they may be short of memory"
            raise ClusterError(problem) from error
        except Exception as error:
            lost = isinstance(error, CancelledError | CommClosedError)
            if lost or self._client.status != "running":
                raise ClusterError("the scheduler has gone, or has cancelled the run") from error
            raise


def _pack(work: object) -> bytes:
    try:
        return pack(work)
    except (pickle.PicklingError, TypeError) as error:
        raise ClusterError(f"a model holds what cannot be sent to a worker: {error}") from error


_jobs: dict[str, Callable[[Any], Any]] = {}
_unpacking = threading.Lock()


def _compute(job: str, versions: dict[str, str], packed: bytes, block: bytes) -> Any:
    """On a worker, whose threads share what was sent as those of a local run do."""
    with _unpacking:
        if job not in _jobs:
            _jobs[job] = _unpack(packed, versions)
            for old in list(_jobs)[:-_KEPT_JOBS]:
                del _jobs[old]
        work = _jobs[job]
    (result,) = run_blocks(work, [pickle.loads(block)], 1)
    return result


def _unpack(packed: bytes, versions: dict[str, str]) -> Any:
    here = computing_versions()
    if other := [f"{n} {here.get(n)}, not {v}" for n, v in versions.items() if here.get(n) != v]:
        raise ClusterError(f"a worker has {'; '.join(other)}. Install the same versions on it")
    try:
        return pickle.loads(packed)
    except ImportError as error:
        raise ClusterError(f"a worker lacks the package '{error.name}'; install it there") from None
