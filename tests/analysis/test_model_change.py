"""Stored figures that no longer come out: a model change, or a failure.

A change of the model is planted as one of the equity drift, which leaves year 0 alone, or as one
of the assets, which does not. The folder then gets the assumptions from before that change.
"""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import alm
from alm.inputs.files.checksums import add_checksum

LOW = "german-2015-low-rates"
SIZE = {"paths": 3, "years": 3, "progress": False}
PRESENT = {"market.indices.equity.drift": 0.03}
LATER_YEARS = {"market.indices.equity.drift": 0.03003}
YEAR_ZERO = PRESENT | {"solvency.opening_ratio": 1.5}
EARLIER = "0.0.9"

pytestmark = pytest.mark.filterwarnings("always::UserWarning")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    for name, keys in {
        "present": PRESENT,
        "later_years": LATER_YEARS,
        "year_zero": YEAR_ZERO,
    }.items():
        alm.project(LOW, overrides=keys, out=folder / name, **SIZE)
        if keys is not YEAR_ZERO:
            alm.stress(LOW, "equity", overrides=keys, out=folder / f"{name}_stress", **SIZE)
    return folder


@pytest.fixture
def stored(made, command, monkeypatch):
    """A folder with the present assumptions, and with the figures of another model."""
    monkeypatch.setattr("alm.report.document.writing.page", lambda _: "")  # Charts are slow.

    def plant(name, version=alm.__version__, change=None):
        folder = Path(shutil.copytree(made / name, f"{name}-{version}"))
        (file,) = folder.glob("*.nc")
        present = made / ("present_stress" if name.endswith("stress") else "present")
        for copied in ("assumptions.toml", "manifest.json"):
            shutil.copy(present / copied, folder)
        results = xr.load_dataset(file)
        manifest = json.loads(results.manifest)
        manifest["versions"]["alm"] = version
        results.attrs["manifest"] = json.dumps(manifest)
        results.attrs["assumptions"] = (present / "assumptions.toml").read_text("utf-8")
        if change:
            change(results)
        results.to_netcdf(file)
        add_checksum(file, folder / "manifest.json")
        return folder

    return plant


def cube(folder):
    with alm.open(folder) as run:
        return run.cube.load()


def checks(folder):
    """The sheet's rows, by their first cell."""
    sheet = pd.read_excel(folder / "report.xlsx", "Checks", header=None, engine="calamine")
    return {row[0]: row[1:] for row in sheet.to_numpy().tolist()}


def results(folder):
    rows = checks(folder).items()
    return [row[0] for label, row in rows if str(label).startswith("The stored assumptions")]


def test_the_planted_drift_leaves_year_0_alone(made):
    old, new = cube(made / "later_years"), cube(made / "present")
    assert old.sel(year=0).equals(new.sel(year=0))
    assert not old.equals(new)


@pytest.mark.parametrize("version", [alm.__version__, "10.0.0"])
def test_a_move_after_year_0_is_a_failure_unless_the_run_is_earlier(made, stored, command, version):
    run = stored("later_years", version)
    for arguments in (("explain", run), ("compare", run, made / "present")):
        code, output, errors = command(*arguments, "--json")
        content = json.loads(output)
        assert (code, content["reproduced"], content["model_change"]) == (1, False, False)
        assert "does NOT" in errors
    assert "no longer give the stored figures of the run" in command("report", run)[2]
    assert results(run) == ["NOT CONFIRMED"]


@pytest.mark.parametrize("name", ["later_years", "year_zero"])
def test_an_earlier_versions_move_is_shown_as_a_model_change(made, stored, command, name):
    run = stored(name, EARLIER)
    moves = cube(made / "present") - cube(run)
    funds = moves.sel(metric="own_funds")
    for arguments in (("explain", run), ("compare", run, made / "present"), ("report", run)):
        code, output, errors = command(*arguments)
        assert code == 0
        assert errors.count("Warning: Model change") == errors.count(f"alm {EARLIER}") == 1
        assert arguments[0] == "report" or "Model change: this version less" in output

    content = json.loads(command("explain", run, "--path", 1, "--json")[1])
    assert (content["reproduced"], content["model_change"]) == (False, True)
    assert content["ledger"]["model_change.own_funds"] == pytest.approx(funds.sel(path=1).values)
    assert "model_change.yield_10y" not in content["ledger"]

    content = json.loads(command("compare", run, made / "present", "--json")[1])
    assert (content["reproduced"], content["model_change"]) == (False, True)
    assert list(content["model_effects"]) == ["first"]
    effect = content["model_effects"]["first"]["own_funds"]
    assert effect == pytest.approx(funds.mean("path").values)
    assert effect[0] == pytest.approx(content["opening"]["own_funds"]["change"])
    assert [step["own_funds"] for step in content["effects"].values()] == [0] * 5

    assert results(run) == ["model change"]
    before, _, change = checks(run)["Own funds"][:3]
    assert before == pytest.approx(cube(run).sel(metric="own_funds", year=0, path=0).item())
    assert change == pytest.approx(effect[0])
    assert checks(run)[2015 + 3][2] == pytest.approx(effect[3])


def test_an_earlier_run_whose_figures_stand_is_reproduced(made, stored):
    run = stored("present", EARLIER)
    with warnings.catch_warnings(action="error", category=UserWarning):
        movement = alm.compare(run, made / "present")
        alm.write_report(run, stress=stored("present_stress", EARLIER))
    assert (movement.reproduced, movement.model_change) == (True, False)
    assert movement.model_effects.empty
    assert results(run) == ["passed", "passed"]


def test_an_edit_to_an_earlier_run_is_no_model_change(made, stored, command):
    run = stored("present", EARLIER)
    shutil.copy(made / "later_years" / "assumptions.toml", run)
    code, _, errors = command("explain", run)
    assert (code, "assumptions.toml has been edited" in errors) == (1, True)


def test_an_edit_to_an_earlier_runs_table_is_no_model_change(command, monkeypatch):
    monkeypatch.setattr("alm.report.document.writing.page", lambda _: "")
    lapse = {"model": "table", "rates": [{"duration": 0, "rate": 0.03}]}
    with monkeypatch.context() as patch:
        patch.setattr("alm.results.manifest._versions", lambda: {"alm": EARLIER})
        alm.project(LOW, lapse=lapse, out="run", **SIZE)
    table = Path("run/tables/lines.savings.lapse.rates.csv")
    table.write_bytes(table.read_bytes().replace(b"0.03", b"0.04"))
    cause = f"Its tables/{table.name} has been edited"
    for arguments, due in ((("explain",), 1), (("compare", "run"), 1), (("report",), 0)):
        code, _, errors = command(*arguments, "run")
        assert (code, cause in errors, "Model change" in errors) == (due, True, False)

    manifest = json.loads(Path("run/manifest.json").read_bytes())
    del manifest["copies"]  # As 0.1.0 wrote it.
    Path("run/manifest.json").write_text(json.dumps(manifest))
    code, _, errors = command("explain", "run")
    assert (code, "an edit to a cell would look the same" in errors) == (0, True)


def test_a_model_change_hides_no_failure_of_the_other_run(stored, command):
    assert command("compare", stored("year_zero", EARLIER), stored("later_years"))[0] == 1


@pytest.mark.parametrize(
    ("version", "result"), [(EARLIER, "model change"), (alm.__version__, "NOT CONFIRMED")]
)
def test_a_stress_folder_is_computed_again(stored, command, version, result):
    run, stress = stored("present"), stored("later_years_stress", version)
    code, _, errors = command("report", run, "--stress", stress)
    assert (code, "of the stress test" in errors) == (0, True)
    assert results(run) == ["passed", result]
    command("report", stress)
    assert results(stress) == [result]


@pytest.mark.parametrize("variable", ["instant", "loss", "loss_alone", "cube"])
def test_each_result_of_a_stress_is_checked(stored, command, variable):
    def change(results):
        results[variable][-1] *= 1.0001

    errors = command("report", stored("present_stress", change=change))[2]
    assert "in the scenario 'equity'" in errors


def test_an_earlier_run_is_reported_with_todays_stresses_of_that_company_only(stored, command):
    run = stored("year_zero", EARLIER)
    assert command("report", run, "--stress", stored("present_stress"))[0] == 0
    alm.stress(LOW, "equity", project=False, overrides=YEAR_ZERO, out="other")
    code, _, errors = command("report", run, "--stress", "other")
    assert (code, "stresses another company" in errors) == (2, True)


def test_single_precision_may_differ_in_its_last_bit_only(stored):
    def rounded(bits):
        def change(results):
            values = results.cube.values.astype(np.float32)
            results["cube"] = results.cube.dims, values + bits * np.spacing(values)

        return change

    assert alm.explain(stored("present", change=rounded(1))).attrs["reproduced"]
    with pytest.warns(UserWarning, match="does NOT equal"):
        alm.explain(stored("present", "10.0.0", change=rounded(4)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*after the end of the scenarios")
def test_a_nested_run_is_checked_on_its_first_paths(command):
    keys = {"method": "nested", "paths": 64, "inner_paths": 32, "horizon": 5}
    alm.project(LOW, paths=3, years=1, overrides={"valuation": keys}, out="run")
    code, output, _ = command("compare", "run", "run")
    assert code == 0
    assert "exactly: both ends of the bridge, and paths 0 to 1" in " ".join(output.split())
