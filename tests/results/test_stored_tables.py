"""Tables within assumptions: whose folder they lie in, reading them once, and the run's copy."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Annotated

import pandas as pd
import pytest
import xarray as xr
from pydantic import model_validator

import alm
from alm.inputs.plugins import Model
from alm.inputs.settings import Settings
from alm.inputs.tables import Column, Layout, Table, read_cells, split_source
from alm.lapse import LAPSE_MODELS
from tests.reading import LOW, faults, metric

RATES = Layout("rates", [Column("rate", "rate", "", low=0, high=1)])
KEY = "lines.savings.lapse.rates"
SMALL = {"paths": 2, "years": 2}


class Loading(Settings):
    """A special reader, whose file holds a factor above a rate."""

    table: Annotated[Table, RATES]
    factor: float

    @model_validator(mode="before")
    @classmethod
    def _read(cls, data):
        if isinstance(data, Loading) or (isinstance(data, dict) and "table" in data):
            return data
        source, own_keys = split_source(data)
        cells = read_cells(source)
        factor, rate = cells.numbers([0, 1], [0])[:, 0].tolist()
        table = RATES.table_of(pd.DataFrame({"rate": [rate]}), cells.name, cells.sha256)
        return {"table": table, "factor": factor} | own_keys


class Tabled(Model):
    model: str = "tabled"
    rates: Annotated[Table, RATES]
    loading: Loading | None = None

    def __call__(self, market, policies):
        extra = self.loading.factor * self.loading.table["rate"][0] if self.loading else 0
        return self.rates["rate"][0] + extra


@pytest.fixture(autouse=True)
def company(tmp_path, monkeypatch, _forget_registered_models):
    LAPSE_MODELS.classes["tabled"] = Tabled
    monkeypatch.chdir(tmp_path)
    Path("base/q3").mkdir(parents=True)
    Path("base/rates.csv").write_text("Jahr;Storno\n1;2,5\n")
    Path("base/q3/loading.txt").write_text("2\n0.01\n")
    Path("other.csv").write_text("rate\n0.07\n")
    Path("base/assumptions.toml").write_text(
        f'format = 1\nextends = "{LOW}"\n[lines.savings.lapse]\nmodel = "tabled"\n'
        'rates = { file = "rates.csv", columns.rate = "Storno", units.rate = "percent" }\n'
    )
    Path("base/q3/assumptions.toml").write_text(
        'format = 1\nextends = "../assumptions.toml"\nlines.savings.lapse.loading = "loading.txt"\n'
    )


def rate(source, overrides=None):
    return alm.load(source, overrides=overrides).tables[KEY]["rate"][0]


def test_a_folder_repeats_its_run_after_the_users_files_are_gone():
    digest = hashlib.sha256(Path("base/rates.csv").read_bytes()).hexdigest()
    run = alm.project("base/q3", **SMALL, out="run")
    assert metric(run, "lapse_rate")[0, 1] == pytest.approx(0.025 + 2 * 0.01)
    shutil.rmtree("base")
    Path("run").rename("moved")

    xr.testing.assert_equal(alm.project("moved", out="again"), run)
    for name in ("assumptions.toml", f"tables/{KEY}.csv"):
        assert Path("again", name).read_bytes() == Path("moved", name).read_bytes()
    manifest = json.loads(Path("moved/manifest.json").read_text())
    assert manifest["inputs"][str(Path("base/rates.csv"))] == digest
    assert manifest["tables"][f"tables/{KEY}.csv"]["sha256"] == digest


@pytest.mark.parametrize(
    "overrides",
    [
        {KEY: "other.csv"},
        {f"{KEY}.file": Path("other.csv")},
        {KEY: pd.DataFrame({"rate": [0.07]})},
        {KEY: {"frame": pd.DataFrame({"x": [0.07]}), "columns": {"rate": "x"}}},
        {KEY: [{"rate": 0.07}]},
    ],
)
def test_another_table_drops_the_old_ones_settings(overrides):
    assert rate("base/q3", overrides) == 0.07


def test_the_same_file_keeps_its_settings_and_overrides_keep_theirs():
    assert rate("base", {KEY: "base/rates.csv"}) == 0.025
    assert rate("base", {f"{KEY}.units.rate": "percent", f"{KEY}.file": "other.csv"}) == 0.0007


def test_a_new_file_takes_nothing_from_a_stored_one():
    alm.project("base/q3", **SMALL, out="run")
    Path("new.txt").write_text("3\n0.02\n")
    changed = alm.load("run", overrides={"lines.savings.lapse.loading.file": "new.txt"})
    assert changed.settings.lines["savings"].lapse.loading.factor == 3


def test_loaded_assumptions_keep_what_was_read():
    loaded = alm.load("base/q3")
    shutil.rmtree("base")
    changed = alm.load(
        alm.load(loaded, overrides={"run.seed": 2}),
        overrides={"lines.savings.surrender_penalty": 0.1},
    )
    assert [changed.tables[key] is table for key, table in loaded.tables.items()] == [True] * 3


def test_new_settings_for_a_file_that_has_changed_are_refused():
    loaded = alm.load("base")
    assert rate(loaded, {f"{KEY}.units.rate": "per_mille"}) == 0.0025
    Path("base/rates.csv").write_text("Jahr;Storno\n1;9\n")
    assert "has changed since" in faults(loaded, {f"{KEY}.units.rate": "per_mille"})


def test_a_dataframe_is_copied():
    frame = pd.DataFrame({"rate": [0.07]})
    loaded = alm.load("base", overrides={KEY: frame})
    frame.loc[0, "rate"] = 0.5
    assert (rate(loaded), rate(loaded, {f"{KEY}.units.rate": 2})) == (0.07, 0.14)


def test_a_fault_names_the_key_as_well_as_the_cell():
    message = faults("base", {f"{KEY}.units.rate": "decimal"})
    assert f"{KEY}: {Path('base/rates.csv')}, row 2, column 'Storno': found '2,5'" in message
    assert f"{KEY}.shet: unknown key; did you mean 'sheet'?" in faults("base", {f"{KEY}.shet": 1})


def test_replacing_a_run_spares_a_users_file_among_its_tables():
    alm.project("base", **SMALL, out="run")
    alm.project("run", out="run", overwrite=True)
    Path("run/tables/mine.csv").write_text("mine")
    with pytest.raises(alm.InputError, match=r"also holds tables/mine\.csv"):
        alm.project("base", **SMALL, out="run", overwrite=True)
