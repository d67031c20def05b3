"""Published tables head a column over several rows, so users name it by its position."""

import pytest

import alm
from alm.inputs.tables import Column, Layout

DEATHS = Layout("deaths", (Column("age", "whole", ""), Column("q", "rate", "")))
TEXT = """,2. Ordnung,1. Ordnung
Alter,Männer,Männer
,Aggregat,Raucher
40,0.001,0.002
41,0.003,0.004
"""


@pytest.fixture
def source(tmp_path):
    (file := tmp_path / "tafel.csv").write_text(TEXT, encoding="utf-8")
    return {"file": str(file), "columns": {"age": "Alter", "q": 3}}


def test_a_further_row_of_the_header_is_recognised(source):
    with pytest.raises(alm.InputError, match="if row 3 belongs to the header, set first_row = 4"):
        DEATHS.read(source)


def test_a_faulty_row_of_data_is_not_taken_for_one(source, tmp_path):
    (tmp_path / "tafel.csv").write_text(TEXT.replace(",Aggregat", "39,Aggregat"), encoding="utf-8")
    with pytest.raises(alm.InputError, match=r"found 'Raucher', expected a number$"):
        DEATHS.read(source)


def test_the_whole_heading_of_a_column_is_shown(source):
    table = DEATHS.read(source | {"first_row": 4})
    assert list(table["q"]) == [0.002, 0.004]
    assert "q is column 3 (C), headed '1. Ordnung, Männer, Raucher'" in table.notes
