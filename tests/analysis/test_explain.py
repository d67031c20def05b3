"""One path's ledger against the cube, and the worst paths."""

import json
from pathlib import Path

import numpy as np
import pytest

import alm
from alm.results.statistics import worst_paths
from tests.reading import GERMAN, SUDDEN, metric

PLUGIN = """
import alm

@alm.lapse_model("panic")
def panic(market, policies, *, share: float = 0.97):
    return share * (market.year == 1)
"""
RUN_ON_THE_COMPANY = (
    "--plugin",
    "panic.py",
    "--lapse",
    "panic",
    "--set",
    "solvency.opening_ratio=0.4",
)


@pytest.fixture(scope="module")
def german(tmp_path_factory):
    """Its last paths are in a second, padded block."""
    folder = tmp_path_factory.mktemp("explain") / "run"
    return folder, alm.project(GERMAN, paths=680, years=3, out=folder)


def test_the_printed_cash_flows_add_up(german, command):
    printed = command("explain", german[0], "--path", 5)[1]
    row = next(line.split() for line in printed.splitlines() if line.split()[:1] == ["1"])
    premiums, income, *outflows, free = (float(cell.replace(",", "")) for cell in row[1:])
    assert premiums + income - sum(outflows) == pytest.approx(free, abs=0.4)  # Eight roundings.


@pytest.mark.parametrize("path", [5, 679])
def test_the_ledger_is_the_cube_and_its_details_add_up(german, path):
    folder, run = german
    ledger = alm.explain(folder, path=path)
    np.testing.assert_array_equal(ledger.loc[run.metric.values].T, run.cube.sel(path=path))
    assert ledger.attrs["equal"]
    for total, parts in (
        ("assets_market", "market_value"),
        ("assets_book", "book_value"),
        ("policies", "policies"),
    ):
        details = ledger.filter(regex=rf"^(assets|lines)\..*\.{parts}$", axis=0)
        np.testing.assert_allclose(details.sum(), ledger.loc[total], rtol=1e-13)
    sold, lapsed, ended = (
        ledger.loc[f"postings.{name}_policies"] for name in ("new", "lapsed", "ended")
    )
    np.testing.assert_allclose(ledger.loc["policies"].diff()[1:], (sold - lapsed - ended)[1:])


def test_the_worst_path_is_the_default(german, command):
    folder, run = german
    worst = metric(run, "solvency_ratio")[:, 1:].min(axis=1).argmin()
    content = json.loads(command("explain", folder, "--year", 2, "--json")[1])
    assert (content["path"], content["rank"], content["years"]) == (worst, 1, [1, 2])
    assert content["ledger"]["scr"] == list(metric(run, "scr")[worst, 1:3])
    assert "government: market value" in command("explain", folder, "--year", 0)[1]


def test_a_failed_path_of_a_plug_in_is_named_and_explained(command):
    Path("panic.py").write_text(PLUGIN)
    summary = command(
        "run", SUDDEN, *RUN_ON_THE_COMPANY, "--paths", 50, "--years", 4, "--out", "run"
    )[1]
    with alm.open("run") as run:
        failed, ranking = metric(run, "failed"), worst_paths(run)
    assert 0 < failed[:, -1].mean() < 1
    assert ranking["failed"].tolist() == sorted(failed[:, -1] > 0, reverse=True)
    assert f"The worst paths are {ranking.index[0]} (fails in 2017)" in summary

    ledger = alm.explain("run")
    assert (ledger.attrs["equal"], ledger.attrs["fails_in_year"]) == (True, 2)
    assert not ledger.filter(like="postings.", axis=0)[[3, 4]].any(axis=None)
    held = ledger.filter(like=".market_value", axis=0).sum()
    np.testing.assert_allclose(held, ledger.loc["assets_market"])
    code, output, _ = command("explain", "run", "--plugin", "panic.py", "--out", "worst")
    assert (code, "run out in year 2" in output, Path("worst/path.png").exists()) == (0, True, True)

    Path("panic.py").write_text(PLUGIN.replace("== 1", "== 2"))
    code, _, errors = command("explain", "run", "--plugin", "panic.py")
    assert (code, "has changed since this run" in errors) == (2, True)


@pytest.mark.parametrize(
    ("factor", "code", "cause"), [(1 + 1e-15, 0, "up to rounding"), (1.01, 1, "does NOT equal")]
)
@pytest.mark.filterwarnings("always:.*does NOT")
def test_any_gap_to_the_cube_is_reported(german, command, monkeypatch, factor, code, cause):
    run = german[1].copy(deep=True)
    run.cube.loc[{"path": 3, "year": 2, "metric": "scr"}] *= factor
    monkeypatch.setattr("alm.api.auditing.open_run", lambda _: run)
    found, output, errors = command("explain", german[0], "--path", 3, "--year", 1)
    assert (found, cause in errors) == (code, code == 1)
    for text in ("scr in year 2", cause):
        assert text in " ".join(output.split())


def test_a_path_or_year_outside_the_run_is_refused(german):
    with pytest.raises(alm.InputError, match=r"(?s)from 0 to 679.*from 0 to 3"):
        alm.explain(german[0], path=680, year=-1)
