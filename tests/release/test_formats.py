"""What an earlier version stored still works, and what a later one stores is refused by name."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import alm

STORED = Path(__file__).parent / "format-1"


@pytest.fixture(autouse=True)
def _copy(tmp_path, monkeypatch):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def assert_same(computed, stored):
    """A later version may add metrics. Another machine gives other last digits."""
    computed = computed.sel({axis: stored[axis].values for axis in stored.dims})
    np.testing.assert_allclose(computed, stored, rtol=1e-7, atol=1e-5)


def test_the_stored_files_are_small_and_name_no_machines_path():
    files = [file for file in STORED.rglob("*") if file.is_file()]
    assert sum(file.stat().st_size for file in files) < 300_000
    absolute = re.compile(rb"""["' ](/\w+/\w+|[A-Z]:\\\\\w+)""")
    assert [file.name for file in files if absolute.search(file.read_bytes())] == []


def test_a_run_opens_with_the_figures_of_its_summary():
    written = pd.read_csv("run/summary.csv", index_col=["metric", "year"])
    with alm.open("run") as run:
        assert run.cube.dims == ("path", "year", "metric")
        pd.testing.assert_frame_equal(run.alm.summary(), written)


@pytest.mark.parametrize("source", ["company", "run"])
def test_assumptions_and_a_run_give_the_stored_cube_again(source):
    with alm.open("run") as stored:
        assert_same(alm.project(source).cube, stored.cube)


def test_a_stress_folder_gives_its_results_again():
    again = alm.stress("stress")
    with alm.open("stress") as stored:
        for name in ("instant", "loss", "cube"):
            assert_same(again[name], stored[name])


def test_a_run_is_explained():
    assert alm.explain("run", path=2).attrs["reproduced"]


def test_a_run_is_compared_with_a_new_one():
    alm.project("run", overrides={"assets.cash": 5e6}, out="new")
    movement = alm.compare("run", "new")
    assert movement.reproduced
    assert movement.keys.index.tolist() == ["assets.cash"]
    assert movement.opening["change"]["assets_market"] == pytest.approx(1e6)


def test_a_run_and_its_stresses_are_reported():
    page, workbook = alm.write_report("run", stress="stress")
    assert "A small company in format 1" in page.read_text("utf-8")
    assert pd.read_excel(workbook, sheet_name=None, engine="calamine")


@pytest.mark.parametrize(
    ("file", "arguments"),
    [
        ("company/assumptions.toml", "check company"),
        ("company/shock.toml", "stress company company/shock.toml"),
        ("company/shock.toml", "price term-life company/shock.toml"),
        ("company/shock.toml", "calibrate market company/shock.toml"),
        ("run/assumptions.toml", "run run"),
        ("run/manifest.json", "run run"),
        ("run/manifest.json", "run company --out run --overwrite"),
        ("run/manifest.json", "explain run"),
        ("run/manifest.json", "compare run run"),
        ("run/manifest.json", "report run"),
        ("stress/manifest.json", "stress stress"),
        ("stress/manifest.json", "report run --stress stress"),
    ],
)
def test_a_newer_format_is_refused_by_name(command, file, arguments):
    text = Path(file).read_text("utf-8")
    Path(file).write_text(re.sub(r'(format =|"format":) 1', r"\1 2", text), encoding="utf-8")
    code, _, errors = command(*arguments.split())
    assert code == 2
    assert re.search(rf"{Path(file).name}: format: found 2, .* 1\n", errors)


def test_a_stress_folder_is_not_taken_for_a_run():
    assert json.loads(Path("stress/manifest.json").read_bytes())["kind"] == "stress"
    with pytest.raises(alm.InputError, match="stress: holds a stress test, expected a run"):
        alm.explain("stress")
