import os
import subprocess
import sys

import numpy as np
import pytest

from alm.execution.kernels import kernel
from tests.processes import ROOT

KERNELS = """
import callees, elsewhere
from alm.execution.kernels import kernel
from callees import compiled, plain
from elsewhere import ARRAY, NUMBER, PAIR, TYPE, Made
import numpy as np

@kernel
def number(): return NUMBER
@kernel
def pair(): return PAIR[1]
@kernel
def array(): return ARRAY[1000]
@kernel
def dtype(): return np.empty(1, TYPE).itemsize
@kernel
def attribute(): return elsewhere.ATTRIBUTE
@kernel
def made_tuple(): return Made(1, 2).wanted
@kernel
def given_tuple(nested): return nested[0].wanted
@kernel
def through_a_kernel(): return compiled()
@kernel
def through_a_module(): return callees.compiled()
@kernel
def through_a_function(): return plain()
@kernel
def defined_below(): return BELOW
@kernel
def unchanged(): return elsewhere.SAME
BELOW = elsewhere.LATE

for name, item in list(globals().items()):
    if hasattr(item, "py_func") and item.__module__ == __name__:
        result = item((elsewhere.Given(1, 2),)) if item is given_tuple else item()
        print(name, result, len(item.stats.cache_hits))
"""
ELSEWHERE = """
from collections import namedtuple
import numpy as np

NUMBER = ATTRIBUTE = LATE = DEEP = {n}
SAME, PAIR, TYPE = 7, (0, {n}), np.dtype("i{n}")
ARRAY = np.zeros(2000, int)
ARRAY[1000] = {n}
Made, Given = namedtuple("Made", "{fields}"), namedtuple("Given", "{fields}")
"""
CALLEES = """
from numba.extending import register_jitable
from alm.execution.kernels import kernel
from elsewhere import DEEP

@kernel
def compiled(): return DEEP
@register_jitable
def plain(): return DEEP
"""
PROJECTING = """
import sys
import numpy as np
import alm
from alm.execution import blocks

blocks.block_size = lambda rows: 16  # Python would take minutes over a block of the usual size.
size = {"paths": 16, "years": 1, "progress": False}
runs = {name: alm.project(name, method="fast", **size) for name in sys.argv[2:]}
np.savez(sys.argv[1], **{name: run.cube.values for name, run in runs.items()})
"""


def python(*arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-B", *map(str, arguments)]
    return subprocess.check_output(command, env=environment, text=True)


def test_a_kernel_is_compiled_anew_just_if_something_that_it_bakes_in_has_changed(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "callees.py").write_text(CALLEES)
    for n, fields in ((1, "wanted other"), (2, "other wanted")):
        (tmp_path / "elsewhere.py").write_text(ELSEWHERE.format(n=n, fields=fields))
        printed = python(tmp_path / "kernels.py", NUMBA_DISABLE_JIT="0")
        found = {
            name: (int(x), int(hits)) for name, x, hits in map(str.split, printed.splitlines())
        }
        unchanged = found.pop("unchanged")
        assert len(found) == 11
        assert found == dict.fromkeys(found, (n, 0))
        assert unchanged == (7, n - 1)


@pytest.mark.slow
def test_the_engine_gives_the_same_figures_without_the_compiler(tmp_path):
    presets = "german-2015-low-rates", "german-2025"
    for name, disabled in (("interpreted", "1"), ("compiled", "0")):
        python("-c", PROJECTING, tmp_path / name, *presets, NUMBA_DISABLE_JIT=disabled)
    with np.load(tmp_path / "interpreted.npz") as found, np.load(tmp_path / "compiled.npz") as due:
        for preset in presets:
            assert np.isfinite(due[preset]).mean() > 0.5
            np.testing.assert_allclose(found[preset], due[preset], rtol=1e-9, atol=1e-4)


def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))

    def result_and_hits():
        def constant():
            return 0x1122334455667788

        compiled = kernel(constant)
        return compiled(), len(compiled.stats.cache_hits)

    right = 0x1122334455667788
    assert result_and_hits() == (right, 0)
    for kind, damage in [
        ("nbi", lambda content: b""),
        ("nbc", lambda content: b""),
        ("nbi", lambda content: content[:-20]),
        ("nbc", lambda content: bytes(len(content))),
        ("nbc", lambda content: content.replace(right.to_bytes(8, "little"), bytes(8))),
    ]:
        (file,) = tmp_path.rglob(f"*.{kind}")
        file.write_bytes(damage(file.read_bytes()))
        assert [result_and_hits(), result_and_hits()] == [(right, 0), (right, 1)]


AHEAD = """
import alm
from alm.execution.compiling_ahead import kernels_called
from alm.execution.kernels import KERNELS
from alm.projection.rehearsal import stepped

rehearsed = set(kernels_called(stepped))
assert not any(kernel.signatures for kernel in KERNELS)
alm.project("german-2025", method="fast", paths=1, years=1, workers=1, progress=False)
needed = {(kernel, signature) for kernel in KERNELS for signature in kernel.signatures}
print(len(rehearsed & needed), len(rehearsed), len(needed))
"""


@pytest.mark.slow
def test_the_rehearsal_foresees_most_kernels_of_a_run_without_compiling_any():
    both, rehearsed, needed = map(int, python("-c", AHEAD, NUMBA_DISABLE_JIT="0").split())
    assert both > 0.8 * max(rehearsed, needed)
