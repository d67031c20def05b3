from pathlib import Path

import pandas as pd
import pytest

import alm
from alm.studies.de_giovanni import value_cell

CONVERGED = pd.read_csv(Path(__file__).with_name("de_giovanni_converged.csv"), comment="#")
RESULTS = ["european", "rational_option", "american_option"]


@pytest.mark.parametrize("cell", CONVERGED[::19].to_dict("records"))
def test_some_cells_match_the_converged_values(cell):
    computed = value_cell(cell)
    expected = {name: cell[name] for name in RESULTS if pd.notna(cell[name])}
    assert {name: computed[name] for name in expected} == pytest.approx(expected, abs=0.02)


@pytest.mark.slow
def test_all_cells_match_the_converged_values_and_none_the_print(tmp_path):
    comparison = alm.reproduce("de-giovanni", out=tmp_path)
    assert list(comparison["verdict"]) == ["not reproduced"] * 307
    computed = pd.read_csv(tmp_path / "values.csv")
    assert computed[RESULTS].notna().all(axis=None)
    assert (computed[RESULTS] - CONVERGED[RESULTS]).abs().max(axis=None) < 0.02
    assert {file.stem for file in tmp_path.glob("*.png")} == {"options", "elasticities"}
