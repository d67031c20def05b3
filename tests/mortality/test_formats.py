import pandas as pd
import pytest

import alm
from alm.inputs.references import tables_in, with_pointers
from alm.inputs.tables.storing import pointer, write_table
from tests.mortality.lives import load, q

XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><ContentType>Insured Lives</ContentType></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor>
<AxisDef id="Age"><MaxScaleValue>62</MaxScaleValue></AxisDef></MetaData>
<Values><Axis><Y t="60">0.1</Y><Y t="61">0.2</Y><Y t="62">0.4</Y></Axis></Values></Table></XTbML>
"""
EXPORT = """Table Name:,Example
Table # ,1
"Row, Column (if applicable)->AxisName:",Age
"Row, Column (if applicable)->MaxScaleValue:",62

Row\\Column,1
60,0.1
61,0.2
62,0.4
"""
ATTAINED = {"columns": {"attained_age": "age"}}


@pytest.fixture
def read(tmp_path):
    def from_text(text, **keys):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return load({"file": tmp_path / "table.csv"} | keys)

    return from_text


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (XTBML, {}),
        (EXPORT, {}),
        (EXPORT.replace(",", ";").replace("Row;", "Row,").replace(".", ","), {}),
        ("Age,qx\n62,0.4\n60,0.1\n61,0.2\n", {}),
        ("x,lx\n60,1000\n61,900\n62,720\n63,0\n64,0\n", {}),
        ("age,q,alive\n60,0,1000\n61,0,900\n62,0,720\n", {"columns": {"l": "alive"}}),
        ("age;q\n60;100,0\n61;200,0\n62;400,0\n", {"units": {"q": "per_mille"}}),
    ],
)
def test_every_format_gives_the_same_rates(read, text, keys):
    mortality = read(text, **keys)
    assert q(mortality, 60, 4) == pytest.approx([0.1, 0.2, 1, 1])
    assert (mortality.first_age, mortality.last_age, mortality.by_sex) == (60, 62, False)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("age,0,1\n60,0.01,0.1\n61,0.02,0.2\n62,0.03,0.3\n63,,1\n", ATTAINED),
        ("issue_age,1.0,Ultimate\n60,0.01,0.2\n61,0.02,0.3\n62,0.03,1\n", {}),
        ("issue_age,0,1+\n60,1,20\n61,2,30\n62,3,100\n", {"units": {"q": "percent"}}),
        ("attained_age,duration,q\n60,1,.01\n61,1,.02\n62,1,.03\n61,2,.2\n62,2,.3\n63,2,1\n", {}),
    ],
)
def test_select_tables_long_or_wide_by_either_age(read, text, keys):
    mortality = read(text, **keys)
    assert q(mortality, 60, 4, duration=0) == pytest.approx([0.01, 0.2, 0.3, 1])
    assert q(mortality, 61, 3, duration=0) == pytest.approx([0.02, 0.3, 1])


def test_a_sex_column(read):
    mortality = read("sex,age,q\nM,60,0.1\nM,61,1\nF,60,0.05\nF,61,1\n")
    assert q(mortality, 60, female=False) + q(mortality, 60, female=True) == [0.1, 0.05]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("age,q\n60,0.1\n63,0.2\n", {}, "has no figure for age 61, 62"),
        ("age,q\n60,0.1\n60,0.2\n", {}, "row 3.*duplicate of row 2"),
        ("age,q\n60,0.9\n61,200\n", {}, "row 3.*per_mille"),
        ("age,q\n60,\n61,0.2\n", {}, "row 2.*blank"),
        ("age,l\n60,900\n61,950\n", {}, "l rises from age 60 to 61"),
        ("age,male,female\n60,0.1,0.1\n", {}, "columns.q or columns.l.*male, female"),
        ("age,0,1\n60,0.1,0.2\n61,0.1,0.2\n", {}, "columns.issue_age or columns.attained_age"),
        ("age,0,1,2\n60,.1,,.2\n61,.1,,.2\n", ATTAINED, "no rows for duration 1"),
        ("age,0,1\n60,.1,.2\n61,,.2\n62,.1,.2\n", ATTAINED, "age 61 at duration 0"),
        ("age,0,1\n60,.1,.2\n61,.1,\n", ATTAINED, "age 61 at duration 1"),
        ("age,0,1,2\n60,,.1,.2\n61,,.1,.2\n", ATTAINED, "no rows for duration 0"),
        ("age,0,1,later\n60,.1,.2,.3\n", ATTAINED, "but also later"),
        ("age,2020,2021\n60,0.1,0.2\n", {}, "calendar year or year of birth is not supported"),
        (XTBML[:-30], {}, "not valid XML"),
        (XTBML.replace(">0<", ">3<"), {}, "scaling factor 3 is not supported"),
        (XTBML.replace("Insured Lives", "Projection Scale"), {}, "holds 'Projection Scale'"),
        (XTBML.replace('"Age"', '"Year"'), {}, "tables by year, which is not supported"),
        (XTBML.replace('"61"', '"60"'), {}, "age 60: occurs twice"),
        (XTBML.replace("0.2", ""), {}, "no figure for age 61"),
        (XTBML.replace("0.2", "200"), {}, "age 61: found 200"),
        (XTBML, {"units": {"q": "percent"}}, "leave out units"),
        (EXPORT.removesuffix("62,0.4\n"), {}, "end at age 61, but its heading says 62"),
        (EXPORT, {"factor": 80}, "write 0.8"),
        (EXPORT, {"colums": {}}, "did you mean 'columns'"),
        (EXPORT, {"male": "cso-1980-male"}, "found table, male, expected one of"),
        (EXPORT, {"improvement": {"rate": 1, "base_year": 2020}}, "write 0.01"),
    ],
)
def test_faults_are_named(read, text, keys, message):
    with pytest.raises(alm.InputError, match=message):
        read(text, **keys)


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(alm.InputError, match="did you mean 'cso-1980-male'"):
        load("cso-1980")


def test_stored_mortality_needs_no_original_file(read, tmp_path):
    women = read("issue_age,1,2\n60,0.01,0.2\n61,0.02,0.3\n62,0.03,1\n")
    trend = pd.DataFrame({"age": [60, 61], "rate": [0.01, 0.02]})
    both = {"male": read(XTBML), "female": women, "factor": 0.9}
    original = load(both, improvement={"rate": trend, "base_year": 2020})
    (tmp_path / "table.csv").unlink()

    dumped, pointers = original.model_dump(exclude_none=True, serialize_as_any=True), {}
    for key, table in tables_in(dumped):
        write_table(table, file := tmp_path / f"{key[0]}.csv")
        pointers[key] = pointer(table, str(file))
    replayed = load(with_pointers(dumped, pointers))
    assert len(pointers) == 3
    for female in (False, True):
        life = {"age": 60, "years": 4, "duration": 0, "female": female}
        assert q(replayed, **life) == q(original, **life)
