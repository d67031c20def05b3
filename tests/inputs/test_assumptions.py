"""Assumption files: inheritance, overrides, and the messages that bad ones get."""

import datetime
import re

import numpy as np
import pytest

import alm
from alm.inputs import shipped
from alm.inputs.documents import parse_override
from tests.reading import GRADUAL, LOW, SUDDEN, faults


@pytest.fixture
def file(tmp_path):
    def write(text, name="company.toml", head=f'format = 1\nextends = "{LOW}"\n', encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes((head + text).encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"market.rates.volatilty": 0.01},
            "rates.volatilty: unknown key; did you mean 'volatility'?",
        ),
        (
            {"market.rates.volatility": -0.01},
            "volatility: found -0.01, expected a decimal from 0 to",
        ),
        ({"management.allocation.equity": 0.1}, "allocation: the weights sum to 1.044, expected 1"),
        ({"market.correlations.spreads.equity": -0.95}, "not positive semi-definite"),
        ({"market.correlations.property.equity": 0.2}, "found 0.2, but equity.property is 0.3"),
        ({"market.correlations.equty.rates": 0.2}, "did you mean 'equity'?"),
        (
            {"lines.savings.lapse": {"model": "constant", "rate": 2.86}},
            "2.86% is meant, write 0.0286",
        ),
        (
            {"lines.savings.lapse": "konstant"},
            "unknown lapse model 'konstant'; did you mean 'constant'?",
        ),
        ({"run.paths": "many"}, "run.paths: found 'many', expected a whole number"),
        ({"run.paths": True}, "run.paths: found True, expected a whole number"),
        ({"market.rates.long_rate": float("nan")}, "long_rate: found nan"),
        ({"market.past_yields": [0.01, 4.0]}, "past_yields (entry 2): found 4"),
        ({"market.past_yields": [0.01]}, "found 1 years, but the longest ladder needs 20"),
        ({"assets.funds.equities": {"kind": "equity"}}, "market.indices has no entry of this name"),
        ({"solvency.opening_ratio": 120}, "opening_ratio: found 120"),
        (
            {"solvency.opening_ratio": 19.0},
            "no amount of these assets gives a solvency ratio of 1900%",
        ),
        ({"assets.model_portfolio.duration": 30}, "can only have a duration from"),
        ({"solvency.simplified.equity": 39}, "39% is meant, write 0.39"),
        (
            {"valuation.index_volatilities.equty": 0.2},
            "valuation.index_volatilities.equty: no such index; did you mean 'equity'?",
        ),
        ({"valuation_date": datetime.date.max}, "valuation_date: found"),
        ({"lines.savings.cohorts.premium": 1e308}, "cohorts.premium: expected 0, or a number"),
        ({"market.curve": "n" * 5000 + ".csv"}, "market.curve: "),
    ],
)
def test_a_fault_is_named(overrides, message):
    assert message in faults(LOW, overrides)


def test_all_faults_come_at_once_each_with_its_file(file):
    path = file("[run]\nyeras = 3\n[accounts]\nwrite_down_share = 57\n")
    assert faults(path, {"run.seed": -1}).splitlines() == [
        "3 faults:",
        "- override: run.seed: found -1, expected greater than or equal to 0",
        f"- {path}: run.yeras: unknown key; did you mean 'years'?",
        f"- {path}: accounts.write_down_share: found 57, expected a decimal from 0 to 1; "
        "if 57% is meant, write 0.57",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "format: missing"),
        ("format = 2", "found 2, this version of alm reads format 1"),
        ("format = 1\nrun = [", "is not valid TOML"),
        ('format = 1\nextends = "company.toml"', "extends itself"),
        ('format = 1\nextends = "german-2015-low-rate"', f"did you mean '{LOW}'?"),
        ("format = 1", "valuation_date: missing"),
        ('format = 1\nextends = "C:\\Users\\q3.toml"', "write paths with / or in single quotes"),
        ('format = 1\nextends = "..\\base.toml"', "write paths with / or in single quotes"),
        ("format = 1\nunit = “euros”", "typographic quotation marks"),
        ("format = 1\nrun = { paths = 1 }\nrun.years = 2", "move this key into it"),
        ("format =\xa01", "no-break space"),
        pytest.param("format = " + "9" * 5000, "number that is too long", id="long"),
        pytest.param("a." * 1500 + "a = 1", "nests too deeply", id="deep"),
    ],
)
def test_a_broken_file_is_refused(file, text, message):
    assert message in faults(file(text, head=""))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_is_read_however_an_editor_saved_it(file, encoding):
    path = file('description = "Süd €"\r\n', encoding=encoding)
    assert alm.load(path).settings.description == "Süd €"


def test_an_endless_chain_of_parents_is_refused(file):
    for number in range(200):
        last = file(f'format = 1\nextends = "{number - 1}.toml"', f"{number}.toml", head="")
    assert "extends more than 100 files" in faults(last)


def test_a_parent_file_is_found_relative_to_its_child(file):
    file("[run]\nseed = 5\nyears = 4\n", "base.toml")
    child = file("[run]\nyears = 9\n", "q3/q3.toml", 'format = 1\nextends = "../base.toml"\n')
    run = alm.load(child).settings.run
    assert (run.seed, run.years, run.paths) == (5, 9, 10_000)


def test_naming_another_model_drops_the_old_parameters_and_the_same_model_keeps_them():
    steep = alm.load(LOW, overrides={"lines.savings.lapse.rate_effect": 0.9})
    assert (
        alm.load(steep, lapse="rate_sensitive").settings.lines["savings"].lapse.rate_effect == 0.9
    )
    constant = alm.load(steep, overrides={"lines.savings.lapse.rate": 0.05}, lapse="constant")
    assert constant.settings.lines["savings"].lapse.model_dump() == {
        "model": "constant",
        "rate": 0.05,
    }


def test_a_file_can_replace_the_inherited_lines_and_check_lists_what_is_left(file):
    line = """
        [lines.own]
        product = "participating"
        lapse = "constant"
        cohorts = { term = 5, policies = 1, premium = 1, lapse_rate = 0, guarantees = [0.01] }
    """
    mixed = alm.check(file(line)).loc["Taken from", "value"].item()
    assert "lines.savings" in mixed
    partly = alm.check(file("lines.savings.surrender_penalty = 0.02")).loc["Taken from", "value"]
    assert "lines.savings.new_business" in partly.item()
    alone = file('replace = ["lines"]' + line)
    assert list(alm.load(alone).settings.lines) == ["own"]
    assert "lines" not in alm.check(alone).loc["Taken from", "value"].item()
    assert "did you mean 'lines'?" in faults(file('replace = ["line"]'))


def test_overrides_take_toml_bare_words_and_numpy_numbers():
    assert parse_override("a.b=0.5") == ("a.b", 0.5)
    assert parse_override("a = constant") == ("a", "constant")
    assert parse_override("a={ b = [1] }") == ("a", {"b": [1]})
    assert alm.load(LOW, overrides={"run.years": np.int64(3)}).settings.run.years == 3


@pytest.mark.parametrize("preset", [LOW, SUDDEN, GRADUAL])
def test_every_figure_of_the_papers_insurer_says_where_it_comes_from(preset):
    lines = shipped.presets()[preset].read_text(encoding="utf-8").splitlines()
    figures = [
        line for line in lines if re.match(r"(?!format)[\w.]+ += [^\"]*(\"\w+\".*)?[\d\[]", line)
    ]
    assert len(figures) >= 7
    assert [line for line in figures if not re.search("# (published|assumed|fitted)", line)] == []
