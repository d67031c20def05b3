"""A cube that is streamed, cut down or read in pieces says what a whole one in memory says."""

import json
import shutil
import tracemalloc

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import alm
from alm.execution.blocks import WIDEST_BLOCK
from alm.projection.reconciliation import ReconciliationError
from alm.report.findings.breaches import Breaches
from alm.results import pieces, statistics, storing
from alm.results.folder import write_run
from alm.results.ranks import select
from tests.reading import LOW, SUDDEN, faults

ALWAYS = ["solvency_ratio", "insolvent", "failed"]


@pytest.fixture
def streamed(monkeypatch):
    """Every block is a piece of its own, as in a cube of many gigabytes."""
    monkeypatch.setattr(storing, "PIECE_BYTES", 1)
    monkeypatch.setattr("alm.api.projecting.write_files", write_run)


@pytest.fixture(scope="module")
def run():
    overrides = {"run.record_liquidity": True, "lines.savings.lapse": "constant"}
    return alm.project(SUDDEN, paths=301, years=6, overrides=overrides)


@pytest.mark.usefixtures("streamed")
def test_a_streamed_cube_is_the_one_in_memory_and_comes_back_lazily(tmp_path):
    size = {"paths": WIDEST_BLOCK + 7, "years": 4, "overrides": {"run.record_cohorts": True}}
    with alm.project(LOW, **size, out=tmp_path / "run") as stored:
        assert stored.encoding["source"] == str((tmp_path / "run" / "cube.nc").resolve())
        xr.testing.assert_equal(stored, alm.project(LOW, **size))
    with netCDF4.Dataset(tmp_path / "run" / "cube.nc") as file:
        assert file["cube"].chunking()[2] == 1


@pytest.mark.slow
@pytest.mark.usefixtures("streamed")
def test_memory_does_not_grow_with_the_cube(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "VALUES", 100_000)
    alm.project(LOW, paths=1, years=1)

    def peak_and_cube(paths):
        out = tmp_path / str(paths)
        tracemalloc.start()
        try:
            with alm.project(LOW, paths=paths, years=5, workers=1, out=out) as stored:
                stored.alm.summary(), stored.alm.liquidity(), Breaches.of(stored)
                return np.array([tracemalloc.get_traced_memory()[1], stored.cube.nbytes])
        finally:
            tracemalloc.stop()

    more_memory, more_cube = peak_and_cube(24 * WIDEST_BLOCK) - peak_and_cube(4 * WIDEST_BLOCK)
    assert more_memory < more_cube / 8


def test_chosen_metrics_in_single_precision_are_the_rounded_ones_of_a_full_run():
    whole = alm.project(LOW, paths=9, years=3)
    few = alm.project(LOW, paths=9, years=3, metrics=["scr", "premiums"], single_precision=True)
    assert sorted(few.metric.values) == sorted(["scr", "premiums", *ALWAYS])
    assert few.cube.dtype == np.float32
    np.testing.assert_array_equal(few.cube, whole.cube.sel(metric=few.metric).astype(np.float32))
    assert json.loads(few.manifest)["checks"] == json.loads(whole.manifest)["checks"]


def test_metrics_that_are_not_kept_are_still_reconciled(monkeypatch):
    monkeypatch.setattr("alm.projection.reconciliation.INFLOWS", ("premiums",))
    with pytest.raises(ReconciliationError, match="assets_market does not roll forward"):
        alm.project(LOW, paths=2, years=1, metrics="scr")


def test_a_bad_choice_of_metrics_is_named():
    assert "did you mean 'own_funds'" in faults(LOW, overrides={"run.metrics": ["own_fund"]})
    assert "found none" in faults(LOW, overrides={"run.metrics": []})
    with pytest.raises(alm.InputError, match=r"'duration_gap' needs run\.record_liquidity"):
        alm.project(LOW, metrics="duration_gap")


def test_the_commands_cope_with_few_metrics_in_single_precision(command):
    size = ("--paths", 9, "--years", 2, "--metrics", "scr, premiums", "--single-precision")
    code, printed, _ = command("run", LOW, *size, "--out", "few")
    assert (code, "has not kept free_cash_flow" in printed) == (0, True)
    assert set(pd.read_csv("few/summary.csv")["metric"]) == {"scr", "premiums", *ALWAYS}
    assert command("report", "few")[0] == 0
    assert alm.explain("few", out="ledger").attrs["equal"]
    assert command("run", LOW, *size[:4], "--out", "all")[0] == 0
    assert command("compare", "few", "all")[::2] == (0, "")
    with alm.open("few") as few:
        xr.testing.assert_equal(alm.project("few"), few)
        with pytest.raises(alm.InputError, match="has not kept the metric 'investment_income'"):
            few.alm.liquidity()


def test_a_run_that_will_not_fit_is_refused_with_its_size(tmp_path, monkeypatch):
    size = {"paths": 200 * WIDEST_BLOCK, "years": 24, "metrics": ["scr", "premiums"], "workers": 1}
    usage = shutil.disk_usage(tmp_path)._replace(free=1_500_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    monkeypatch.setattr("alm.results.capacity.free_memory", lambda: 900_000_000)
    # 1,011,200 paths × 25 dates × 5 metrics × 8 bytes are 1.01 GB.
    with pytest.raises(alm.InputError, match=r"5 metrics need 1\.1 GB of memory, and 900\.0 MB"):
        alm.project(LOW, **size)
    with pytest.raises(alm.InputError, match=r"need 2\.0 GB on the disk of .*, and 1\.5 GB are"):
        alm.project(LOW, **size, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())
    with pytest.raises(alm.InputError, match=r"4 projections of 100,000 paths need .* of memory"):
        alm.stress(LOW, {"name": "up", "rates": 0.01}, paths=100_000)


@pytest.mark.parametrize("values", [10**6, 700, 100], ids=["whole", "by years", "by passes"])
def test_statistics_are_those_of_numpy_whatever_the_pieces(run, values, monkeypatch):
    expected = statistics.worst_paths(run), run.alm.liquidity(), run.alm.shortfalls()
    monkeypatch.setattr(pieces, "VALUES", values)
    for name in ("own_funds", "free_cash_flow", "failed"):
        found, numbers = statistics.describe(run, name), run.cube.sel(metric=name).values
        quantiles = np.quantile(numbers, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        np.testing.assert_allclose(found.T, [numbers.mean(axis=0), *quantiles], rtol=1e-12)
    short = (run.cube.sel(metric="own_funds") < run.cube.sel(metric="scr") * (1 - 1e-9)).values
    breaches = Breaches.of(run)
    assert 0 < breaches.chance("solvency_ratio") == short.any(axis=1).mean() < 1
    np.testing.assert_array_equal(breaches.tallies["solvency_ratio"].by_year, short.sum(axis=0))
    pd.testing.assert_frame_equal(statistics.worst_paths(run, 5), expected[0].head(5))
    pd.testing.assert_frame_equal(run.alm.liquidity(), expected[1])
    pd.testing.assert_frame_equal(run.alm.shortfalls(), expected[2])


def test_selection_in_passes_is_sorting():
    random = np.random.default_rng(1)
    wide = random.normal(size=60) * 10.0 ** random.integers(-300, 300, 60)
    close = 1 + random.integers(0, 9, 30) * 2.0**-52
    numbers = random.permutation([*wide, *close, 0.0, -0.0, np.inf, -np.inf, 5e-324])
    found = select(lambda: np.array_split(numbers, 3), np.arange(len(numbers)))
    np.testing.assert_array_equal(found, np.sort(numbers))
