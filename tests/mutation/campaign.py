"""Run damaged inputs in a process of their own, and end it if one takes too much time or memory.

A case is a reader's name and a number, which seeds the damage. For more cases than the tests run:

    python -m tests.mutation.campaign FIRST LAST [READER…]
"""

import multiprocessing
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

import alm
from tests.mutation.readers import READERS

SECONDS, BYTES = 120, 2_000_000_000
"""A safety net, wide enough for a case that compiles the kernels on a busy machine."""
READ, REFUSED = "read", "refused"


def outcomes(cases, folder, readers=READERS, seconds=SECONDS):
    """Each case with ``READ``, ``REFUSED``, or what went wrong."""
    cases, context = list(cases), multiprocessing.get_context("spawn")
    while cases:
        ours, theirs = context.Pipe(duplex=False)
        arguments = cases, Path(tempfile.mkdtemp(dir=folder)), readers, theirs
        process = context.Process(target=_work, args=arguments)
        process.start()
        theirs.close()
        try:
            while cases:
                try:
                    outcome = _answer(process, ours, seconds)
                except RuntimeError as error:
                    yield cases.pop(0), str(error)
                    break
                yield cases.pop(0), outcome
        finally:
            process.kill()
            process.join()
            ours.close()


def _answer(process, connection, seconds):
    deadline = time.monotonic() + seconds
    try:
        while not connection.poll(0.05):
            if time.monotonic() > deadline:
                raise RuntimeError("took too long")
            with suppress(psutil.Error):
                if psutil.Process(process.pid).memory_info().rss > BYTES:
                    raise RuntimeError("took too much memory")
        return connection.recv()
    except (EOFError, BrokenPipeError):
        raise RuntimeError("ended the process") from None


def _work(cases, folder, readers, connection):
    warnings.simplefilter("ignore")
    # An overflow or an invalid operation means that a bad value got through.
    warnings.filterwarnings("error", "(overflow|invalid value|divide by zero)", RuntimeWarning)
    prepared = {}
    for name, number in cases:
        if name not in prepared:
            (folder / name).mkdir()
            prepared[name] = readers[name](folder / name)
        try:
            prepared[name](number)
            connection.send(READ)
        except alm.InputError:
            connection.send(REFUSED)
        except BaseException:  # A panic in a library of Rust is no Exception.
            connection.send(traceback.format_exc(limit=-12))


if __name__ == "__main__":
    first, last, *names = sys.argv[1:]
    chosen = [(name, k) for name in names or READERS for k in range(int(first), int(last) + 1)]
    counts = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for case, outcome in outcomes(chosen, scratch):
            counts[outcome if outcome in (READ, REFUSED) else "failed"] += 1
            if outcome not in (READ, REFUSED):
                print(*case, outcome)
    print(dict(counts))
    sys.exit(bool(counts["failed"]))
