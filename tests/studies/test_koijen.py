from pathlib import Path

import numpy as np
import pandas as pd

import alm


def test_every_cell_agrees_with_the_paper_and_with_a_separate_implementation(tmp_path):
    comparison = alm.reproduce("koijen", out=tmp_path / "study")
    assert list(comparison["verdict"]) == ["reproduced"] * 153
    reference = pd.read_csv(Path(__file__).with_name("koijen_reference.csv"), comment="#")
    cells = pd.read_csv(tmp_path / "study" / "cells.csv").merge(reference)
    assert len(cells) == 153
    np.testing.assert_allclose(cells["computed"], cells["reference"], atol=0.01, rtol=0)
    assert (tmp_path / "study" / "mispricing.png").exists()
