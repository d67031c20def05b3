"""The notebooks are stored with outputs that are current, and their conclusions hold."""

import copy
import inspect
import re

import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

import alm
from tests.notebook_claims import CLAIMS
from tools.notebooks import (
    NOTEBOOKS,
    code_cells,
    first_edited_cell,
    read,
    run,
    shown_lines,
    stale_outputs,
)

RENEW = "run `make notebooks`, and read the result"
UNFIT_TO_READ = r"\b(nan|NaN|inf)\b|\de[+-]\d|/(tmp|home|Users|var)/|[A-Z]:\\| at 0x|Compiling"

each_notebook = pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)


@each_notebook
def test_no_cell_was_edited_after_it_was_run(file):
    assert first_edited_cell(read(file)) is None, RENEW


@each_notebook
def test_the_stored_outputs_are_fit_to_read(file):
    cells = code_cells(read(file))
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [each for each in outputs if each.get("name") == "stderr" or "traceback" in each]
    assert {"image/png", "text/html"} <= {kind for each in outputs for kind in each.get("data", ())}
    lines = [line for cell in cells for line in shown_lines(cell)]
    assert not [line for line in lines if re.search(UNFIT_TO_READ, line)]
    assert file.stat().st_size < 400_000


@each_notebook
def test_only_public_names_are_used(file):
    code = "\n".join(cell.source for cell in code_cells(read(file)))
    assert set(re.findall(r"(?<![.\w])alm\.(\w+)", code)) <= set(alm.__all__)
    assert "from alm" not in code


@each_notebook
def test_links_lead_to_files(file):
    text = "\n".join(cell.source for cell in read(file).cells if cell.cell_type == "markdown")
    links = re.findall(r"\]\(([^)#]+)", text)
    assert links
    assert not [link for link in links if not (file.parent / link).exists()]


@each_notebook
def test_it_asks_a_question_and_each_point_of_its_conclusion_has_a_check(file):
    first, *_, last = read(file).cells
    assert first.source.splitlines()[0].endswith("?")
    assert last.source.startswith("## Conclusion")
    points = re.findall(r"^- (.*(?:\n  .*)*)", last.source, re.MULTILINE)
    assert [" ".join(point.replace("**", "").split()) for point in points] == [*CLAIMS[file.stem]]


@pytest.mark.slow
@each_notebook
def test_a_fresh_run_bears_out_the_conclusion_and_the_stored_outputs(file):
    stored, claims = read(file), CLAIMS[file.stem]
    needs = {claim: list(inspect.signature(check).parameters) for claim, check in claims.items()}
    fresh, variables = run(stored, keep={name for names in needs.values() for name in names})
    untrue = [claim for claim in claims if not claims[claim](*map(variables.get, needs[claim]))]
    assert not untrue
    assert not list(stale_outputs(stored, fresh)), RENEW


@pytest.mark.slow
def test_a_notebook_goes_stale_when_its_results_or_its_code_change(monkeypatch):
    cells = [
        new_code_cell("import os\nratio = float(os.environ['RATIO'])", id="compute"),
        new_code_cell("print(f'The ratio is {ratio:.0%}')", id="show"),
    ]
    monkeypatch.setenv("RATIO", "3.51")
    stored, variables = run(new_notebook(cells=cells), keep=["ratio"])
    assert variables == {"ratio": 3.51}
    assert first_edited_cell(stored) is None

    monkeypatch.setenv("RATIO", "3.54")
    assert list(stale_outputs(stored, run(stored)[0])) == [
        "cell 'show' has stored 'The ratio is 351%', and now shows 'The ratio is 354%'"
    ]

    edited, shortened = copy.deepcopy(stored), copy.deepcopy(stored)
    edited.cells[0].source += " / 2"
    del shortened.cells[0]
    assert (first_edited_cell(edited), first_edited_cell(shortened)) == ("compute", "show")


def showing(*rows, tolerance):
    table = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
    output = new_output("display_data", {"text/html": f"<table>{table}</table>"})
    cell = new_code_cell(outputs=[output], metadata={"tolerance": tolerance})
    return new_notebook(cells=[cell])


PROXY = {"share": 0.02, "points": 0.2}


@pytest.mark.parametrize(
    ("was", "now", "tolerance", "stale"),
    [
        ("Own funds 1,062", ["Own funds 1,063"], {}, False),
        ("Own funds 1,062", ["Own funds 1,064"], {}, True),
        ("Own funds 999", ["Own funds 1,000"], {}, False),
        ("Loss −0.1", ["Loss 0.0"], {}, False),
        ("Loss −40", ["Loss 40"], {}, True),
        ("Ratio 351%", ["Ratio 351"], {}, True),
        ("It rises by 5", ["It falls by 5"], {}, True),
        ("Short in 2026", ["Short in 2027"], PROXY, True),
        ("Short in 2026-03", ["Short in 2026-04"], PROXY, True),
        ("Ratio 351%", ["Ratio 358%"], {}, True),
        ("Ratio 351%", ["Ratio 358%"], PROXY, False),
        ("Ratio 351%", ["Ratio 361%"], PROXY, True),
        ("Breach 0.3%", ["Breach 0.5%"], PROXY, False),
        ("Breach 0.3%", ["Breach 0.8%"], PROXY, True),
        ("SCR 303", [], {}, True),
        ("SCR 303", ["SCR 303", "MCR 136"], {}, True),
    ],
)
def test_only_last_digits_may_differ(was, now, tolerance, stale):
    stored, fresh = showing(was, tolerance=tolerance), showing(*now, tolerance=tolerance)
    assert any(stale_outputs(stored, fresh)) == stale
