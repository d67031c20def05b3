"""Further processes on the same machine."""

import os
import pickle
import threading
import time
import warnings
from collections import OrderedDict

import numpy as np
import psutil
import pytest

import alm
from alm.api.workers import workers_of
from alm.execution import processes
from alm.execution.blocks import run_blocks
from alm.execution.kernels import kernel
from alm.projection.year_zero import YearZero
from tests.reading import GERMAN, LOW


def wait_until_ready(workers):
    workers._idle.put(workers._idle.get(timeout=120))


@pytest.fixture(scope="module")
def workers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(processes, "MOST_PROCESSES", 1)
        with processes.with_processes(2, []) as started:
            wait_until_ready(started)
            yield started


def where(workers, work):
    """The process that does a single block."""
    (pid,) = run_blocks(lambda _: (work(), os.getpid())[1], [0], workers)
    return "here" if pid == os.getpid() else "there"


def test_blocks_come_back_in_order_from_both_processes(workers):
    def work(block):
        time.sleep(0.05)
        print("This must not get among the answers.")
        return block**2, os.getpid()

    squares, pids = zip(*run_blocks(work, range(8), workers), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25, 36, 49)
    assert len(set(pids)) == 2


def test_errors_and_warnings_are_raised_in_the_runs_own_process(workers):
    with pytest.raises(ZeroDivisionError):
        where(workers, lambda: 1 / 0)
    for _ in range(2):
        with pytest.warns(UserWarning, match="doubtful"):
            assert where(workers, lambda: warnings.warn("doubtful", stacklevel=1)) == "here"
    assert where(workers, lambda: None) == "there"


def test_what_cannot_be_sent_or_must_be_compiled_stays_here(workers):
    lock = threading.Lock()
    assert where(workers, lambda: lock.locked()) == "here"

    def compiling():
        if os.getpid() != own:
            kernel(lambda x: x + 1)(np.float32(1))

    own = os.getpid()
    assert where(workers, compiling) == "here"


def test_a_block_outlives_its_process_and_no_process_outlives_the_run(monkeypatch):
    monkeypatch.setattr(processes, "MOST_PROCESSES", 2)
    own, before = os.getpid(), set(psutil.Process().children())
    with processes.with_processes(3, []) as workers:
        wait_until_ready(workers)
        assert len(set(psutil.Process().children()) - before) == 2
        assert where(workers, lambda: os.getpid() == own or os._exit(1)) == "here"
    assert set(psutil.Process().children()) <= before


def test_processes_give_way_to_a_cube_that_needs_their_memory(monkeypatch):
    monkeypatch.setattr(processes, "MOST_PROCESSES", 1)
    monkeypatch.setattr(processes, "free_memory", lambda: 4e9)
    with processes.with_processes(2, []) as workers:
        (process,) = workers._started
        workers.leave_room(3e9)
        assert process.is_alive
        workers.leave_room(3.8e9)
        assert not process.is_alive
        assert where(workers, lambda: None) == "here"


@pytest.mark.parametrize("preset", ["german-2025", "german-sector-2025"])
def test_a_company_that_is_opened_from_a_copy_of_its_settings_is_the_same(preset):
    settings = alm.load(preset, overrides={"valuation.method": "fast", "run.years": 0}).settings
    copied = YearZero.of(pickle.loads(pickle.dumps(settings)))
    np.testing.assert_equal(copied.figures, YearZero.of(settings).figures)


def test_only_inner_paths_without_plug_ins_get_processes(monkeypatch):
    monkeypatch.setattr(processes, "MOST_PROCESSES", 1)
    proxy = {"valuation.method": "proxy"}

    def gets_one(*companies, workers=2):
        with workers_of(workers, None, *companies) as chosen:
            return chosen != workers

    assert gets_one(alm.load(GERMAN, overrides=proxy))
    assert not gets_one(alm.load(GERMAN, overrides=proxy), workers=1)
    assert not gets_one(alm.load(GERMAN, overrides=proxy, lapse=lambda market, policies: 0.03))
    assert not gets_one(alm.load(GERMAN), alm.load(LOW))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:In year")
def test_a_proxy_run_has_the_same_bits_with_a_process_as_without(monkeypatch):
    fit = {"method": "proxy", "fit_states": 1000, "shock_states": 250, "fit_years": 2}
    company = alm.load(GERMAN, overrides={"valuation": fit, "run": {"paths": 1400, "years": 2}})
    alone = alm.project(company, workers=1)

    answers, start, compute = [], processes.Processes.start, processes.Process.compute
    monkeypatch.setattr("alm.projection.methods.proxy._fits", OrderedDict())
    monkeypatch.setattr(processes, "MOST_PROCESSES", 1)
    monkeypatch.setattr(
        processes.Processes, "start", lambda self, *a: (start(self, *a), wait_until_ready(self))
    )
    monkeypatch.setattr(
        processes.Process, "compute", lambda *a: (answers.append(compute(*a)), answers[-1])[1]
    )
    np.testing.assert_array_equal(alm.project(company, workers=2).cube, alone.cube)
    assert len(answers) > 4
    assert all(isinstance(answer, tuple) for answer in answers)
