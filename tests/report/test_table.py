"""Results as formatted tables, in a notebook and as text."""

import re

import numpy as np
import pandas as pd
import pytest

import alm
from tests.reading import GERMAN, LOW


def rows(result):
    """The cells of the HTML, by row."""
    html = alm.table(result)._repr_html_()
    assert not re.search(r"\bnan\b|\de[+-]\d", (html + repr(alm.table(result))).lower())
    return [
        [re.sub("<.*?>|&emsp;", "", cell) for cell in re.findall("<t[dh] .*?>(.*?)</t[dh]>", row)]
        for row in re.findall("<tr>(.*?)</tr>", html)
    ]


@pytest.fixture(scope="module")
def run():
    return alm.project(GERMAN, paths=4, years=2)


def test_a_valuation_is_in_millions_and_per_cent():
    values = alm.value(GERMAN)
    found = dict(rows(values))
    assert found["Own funds"] == f"{values['own_funds'] / 1e6:,.0f}"
    assert found["Solvency ratio"] == f"{values['solvency_ratio']:.0%}"
    assert "Amounts in millions of euros" in repr(alm.table(values))
    assert [row[0] for row in rows(values[["scr", "mcr"]])] == ["Figure", "SCR", "MCR"]


def test_a_summary_has_calendar_years_and_no_flow_at_the_valuation_date(run):
    header, *years = rows(run.alm.summary("lapse_rate"))
    median = np.median(run.cube.sel(metric="lapse_rate", year=2))
    assert [row[0] for row in years] == ["2026", "2027"]
    assert years[1][header.index("Median")] == f"{median:.2%}"
    every = {row[0]: row[1:] for row in rows(run.alm.summary())}
    assert (every["Metric"], every["Premiums"][0]) == (["2025", "2026", "2027"], "")
    assert "Failed" not in every


def test_a_selection_keeps_the_unit_of_its_metric(run):
    ratios = run.cube.sel(metric="solvency_ratio").median("path")
    assert rows(ratios[1:])[-1] == ["2027", f"{float(ratios[-1]):.0%}"]
    assert rows(run)[3][:3:2] == rows(ratios)[-1]


def test_a_stress_test_begins_with_its_findings_and_names_stay_text():
    results = alm.stress(LOW, {"name": "<i>crash", "equity": -0.9}, project=False)
    shown = alm.table(results)
    assert repr(shown).startswith('Alarm: Just after the stress "<i>crash", the solvency ratio is')
    assert "<i>crash" not in shown._repr_html_()
    assert ["&lt;i&gt;crash", "equity prices −90%"] in rows(results)


def test_a_reverse_stress_shows_the_shock_that_costs_so_much():
    base = alm.value(LOW)
    found = alm.reverse_stress(LOW, "equity", metric="own_funds", threshold=base.own_funds - 10)
    fall = 100 * 10 / (0.056 * base.assets_market)  # The preset holds 5.6% in equity.
    shown = float(re.fullmatch("equity prices −(.*)%", rows(found)[1][1])[1])
    assert fall <= shown < 1.01 * fall


def test_any_other_table_loses_its_empty_rows():
    frame = pd.DataFrame({"x": [1.109883e9, np.nan, 0.012346]}, index=["A", "B", "C"])
    assert rows(frame)[1:] == [["A", "1,109,883,000"], ["C", "0.01235"]]


def test_what_is_no_table_is_refused(run):
    for result, cause in (([1, 2], "found a list"), (run.cube, "select one or two")):
        with pytest.raises(alm.InputError, match=cause):
            alm.table(result)


def test_the_text_has_no_colour_codes_in_a_notebooks_kernel(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert "\x1b" not in repr(alm.table(pd.DataFrame({"own_funds": [1.0]})))
