"""Further Python processes on this machine, which take blocks off the threads of a long run.

Inner paths spend half their time in the interpreter, so threads that share one gain nothing on
them. A process takes seconds to start. Until then, and whenever it cannot do a block, the thread
does that block itself. So neither results nor errors nor warnings depend on the processes.
"""

import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import cloudpickle
from numba.core.registry import cpu_target

from alm.execution.blocks import Workers, one_native_thread, run_blocks
from alm.execution.kernels import on_compiling
from alm.execution.limits import free_memory
from alm.execution.memory import collect_less_garbage, keep_freed_memory
from alm.execution.versions import computing_versions

B = TypeVar("B")
T = TypeVar("T")

MOST_PROCESSES = 15
_BYTES_TAKEN, _BYTES_FOR_EACH = 0.6e9, 2e9
"""By one process, and what must be free for it to be started."""
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "function, argument = pickle.load(sys.stdin.buffer); function(argument)"
)
_NOT_DONE = "not done"


def room_for_processes() -> int:
    # An application that embeds Python, such as a spreadsheet, would start itself again.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return 0
    return max(min(MOST_PROCESSES, int(free_memory() // _BYTES_FOR_EACH)), 0)


@contextmanager
def with_processes(threads: int, modules: Sequence[str]) -> Iterator[Workers]:
    """So many threads, with a process for all but one. Those import the ``modules`` at once."""
    if (count := min(threads - 1, room_for_processes())) < 1:
        yield threads
        return
    workers = Processes(threads)
    try:
        for _ in range(count):
            workers.start(modules)
        yield workers
    finally:
        workers.close()


class Processes:
    def __init__(self, threads: int) -> None:
        self.threads = self.local_threads = threads
        self._started: list[Process] = []
        self._idle: SimpleQueue[Process] = SimpleQueue()

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        """Work that has been sent to a process hands nothing on."""
        return int, (1,)

    def start(self, modules: Sequence[str]) -> None:
        def admit(process: Process) -> None:
            if process.answer() == computing_versions():
                self._idle.put(process)

        with suppress(OSError):
            self._started.append(process := Process(serve, modules))
            threading.Thread(target=admit, args=[process], daemon=True).start()

    def leave_room(self, needed: int) -> None:
        """They may not have grown yet, so each counts in full."""
        if needed + _BYTES_TAKEN * len(self._started) > free_memory():
            self.close()

    def close(self) -> None:
        for process in self._started:
            process.end()

    def run(self, work: Callable[[B], T], blocks: Iterable[B]) -> Iterator[T]:
        packed = cache(lambda: cloudpickle.dumps(work))

        def anywhere(block: B) -> T:
            with suppress(Empty):
                process = self._idle.get_nowait()
                answer = process.compute(packed, block)
                if process.is_alive:
                    self._idle.put(process)
                if answer != _NOT_DONE:
                    result: T = answer[0]
                    return result
            return work(block)

        return run_blocks(anywhere, blocks, self.threads)


class Process:
    """It calls one function, which may answer on standard output. One thread at a time uses it."""

    def __init__(self, function: Callable[[Any], None], argument: Any) -> None:
        self._work = b""
        self._pipe = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._send(sys.path)
        self._send((function, argument))

    @property
    def is_alive(self) -> bool:
        return self._pipe.poll() is None

    def compute(self, packed: Callable[[], bytes], block: Any) -> Any:
        """The result in a tuple, or ``_NOT_DONE``. The same work is sent only once."""
        try:
            work, task = packed(), cloudpickle.dumps(block)
        except Exception:
            return _NOT_DONE
        is_new, self._work = work is not self._work, work
        self._send((work if is_new else None, task))
        return self.answer()

    def _send(self, message: Any) -> None:
        """If the process has ended, its next answer says so."""
        assert self._pipe.stdin is not None
        with suppress(OSError, ValueError):
            pickle.dump(message, self._pipe.stdin, pickle.HIGHEST_PROTOCOL)
            self._pipe.stdin.flush()

    def answer(self) -> Any:
        assert self._pipe.stdout is not None
        try:
            return pickle.load(self._pipe.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            self.end()
            return _NOT_DONE

    def end(self) -> None:
        self._pipe.kill()
        self._pipe.wait()
        for stream in (self._pipe.stdin, self._pipe.stdout):
            with suppress(OSError):
                assert stream is not None
                stream.close()


def serve(modules: Sequence[str]) -> None:
    """Compute the blocks that are sent, until the run's own process has gone."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nothing else may write among the answers.
    collect_less_garbage()
    for name in modules:
        import_module(name)
    cpu_target.target_context.refresh()  # numba would do this within the first block.
    keep_freed_memory()
    answer: Any = computing_versions()
    work = None
    with one_native_thread(), on_compiling(_refuse_to_compile):
        while True:
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
            new, task = pickle.load(sys.stdin.buffer)
            answer, work = _NOT_DONE, None if new else work
            with suppress(Exception), warnings.catch_warnings(record=True) as given:
                warnings.simplefilter("always", UserWarning)
                work = work or pickle.loads(new)
                result = work(pickle.loads(task))
                answer = _NOT_DONE if given else (result,)


def _refuse_to_compile() -> None:
    raise RuntimeError("the run's own process compiles the kernel, and tells the user of it")
