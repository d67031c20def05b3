"""Expected values are read off the files by eye."""

import math

import pytest

from tests.mortality.lives import load, q


@pytest.mark.parametrize(
    ("file", "rates"),
    [
        ("t17.xml", {40: 0.00144, 65: 0.01145}),
        ("t17.csv", {40: 0.00144, 65: 0.01145}),
        ("t1152.xml", {40: 0.00092, 65: 0.00966}),
        ("t1152.csv", {40: 0.00092, 65: 0.00966}),
        ("t33003.xml", {40: 0.002569, 65: 0.027073, 100: 1}),
        ("t33004.xml", {40: 0.001524, 65: 0.013054, 100: 1}),
        ("t42.xml", {0: 0.00418, 98: 0.65798}),
        ("t2581.xml", {55: 0.003616, 79: 0.032858}),
    ],
)
def test_files_of_the_table_service(public_data, file, rates):
    mortality = load({"file": public_data / "mortality" / file})
    assert {age: q(mortality, age)[0] for age in rates} == rates


def test_both_formats_give_the_same_select_rates(public_data):
    xml, csv = (load(public_data / "mortality" / f"t1152.{kind}") for kind in ("xml", "csv"))
    assert xml.table == csv.table
    assert q(csv, 0, 3, duration=0) == [0.00041, 0.00028, 0.00019]
    assert q(csv, 24, 3, duration=24) == [0.00039, 0.00039, 0.00041]
    assert q(csv, 119, 3, duration=19) == [0.83617, 1, 1]


@pytest.mark.parametrize(
    ("name", "number"),
    [("cso-1980-male", 42), ("iam-2012-basic-male", 2581), ("cso-2017-loaded-male", 3287)],
)
def test_shipped_tables_equal_their_sources(public_data, name, number):
    assert load(name).table == load(public_data / "mortality" / f"t{number}.xml").table


def test_dav_2008_t(public_data):
    file = {"file": public_data / "mortality/Germany_Endowments_DAV2008T.csv", "header_row": 5}
    men, women, second = (file | {"columns": {"age": 1, "q": column}} for column in (8, 18, 5))
    first = load({"male": men, "female": women})
    assert q(first, 40, female=False) + q(first, 40, female=True) == [0.001301, 0.000872]
    assert q(load(second), 40) == [0.000971]


def test_dav_2004_r_with_its_trend(public_data):
    def column(file, name, position):
        file = public_data / "mortality" / f"Germany_Annuities_DAV2004R{file}.csv"
        return {"file": file, "columns": {"age": "Alter", name: position}}

    def basis(rates, trend):
        improvement = {"rate": column("_Trends", "rate", trend), "base_year": 1999}
        return column("", "q", rates) | {"improvement": improvement | {"compounding": "continuous"}}

    dav = load({"male": basis(12, 10), "female": basis(13, 11)})
    for female, rate, trend in [(False, 0.008886, 0.02591357), (True, 0.00483, 0.02494674)]:
        assert q(dav, 65, female=female, year=1999) == [rate]
        assert q(dav, 60, 6, female=female)[5] == pytest.approx(rate * math.exp(-31 * trend))
    assert q(load(column("", "q", 8)), 120, 2) == [0.689333, 1]  # The file ends in 0.


def test_lifelib(public_data):
    file = public_data / "third_party_models/lifelib_savings/mort_table.xlsx"
    mortality = load({"file": file, "columns": {"attained_age": "Age"}})
    assert q(mortality, 18, 3, duration=0) == pytest.approx([231e-6, 259e-6, 290e-6], abs=5e-7)
    assert q(mortality, 21, duration=9) == pytest.approx([0.000394], abs=5e-7)


def test_simbel(public_data):
    folder = public_data / "third_party_models/simbel/input/parametres/tables"
    men, women, tgf05 = (
        {"file": folder / f"{name}.csv", "columns": {"l": "valeur", "birth_year": "gen"}}
        for name in ("Table_Exp_H", "Table_Exp_F", "TGF05_lx")
    )
    period, cohorts = load({"male": men, "female": women}), load(tgf05)
    assert q(period, 0, female=False) + q(period, 0, female=True) == pytest.approx([317e-5, 255e-5])
    assert q(cohorts, 94, 2, year=2044) == pytest.approx([1 - 41226 / 45848, 1 - 36632 / 41226])
    assert q(cohorts, 119, 2, year=2124) == pytest.approx([1 - 516 / 782, 1])
    assert q(cohorts, 118, year=2018) == [1]
