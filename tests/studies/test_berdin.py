"""Which statements of Berdin, Gründl and Kubitza (2017) the reconstruction reproduces."""

import re
from pathlib import Path

import pytest

from alm.report.papers.berdin import charts
from alm.studies import berdin
from alm.studies.berdin_runs import CONSTANT, GRADUAL, LOW, PENALTY, SENSITIVE, SUDDEN, WEAK

PAGE = Path(__file__).parents[2] / "docs/papers/berdin.md"


@pytest.fixture(scope="module")
def study():
    return berdin.reproduce()


def test_every_claim_is_reproduced_but_those_that_the_manual_lists(study):
    text = PAGE.read_text(encoding="utf-8")
    section = text.partition("| Not reproduced |")[2].partition("\n\n")[0]
    missed = [row.item for row in study.comparisons if row.verdict == "not reproduced"]
    assert missed == re.findall(r"^\| (.+?) \|", section, re.MULTILINE)
    verdicts = [row.verdict for row in study.comparisons]
    assert f"{verdicts.count('reproduced')} of {len(verdicts)} items are reproduced" in text
    assert verdicts.count("fitted") == 6


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ((LOW, SENSITIVE, "free_cash_flow", 20), -0.033),
        ((LOW, CONSTANT, "solvency_ratio", 10), 1.92),
        ((SUDDEN, SENSITIVE, "own_funds", 20), 0.303),
        ((SUDDEN, CONSTANT, "lapse_share", 2), 0.88),
        ((SUDDEN, PENALTY, "solvency_ratio", 2), 1.98),
        ((SUDDEN, WEAK, "solvency_ratio", 2), 1.19),
        ((GRADUAL, SENSITIVE, "solvency_ratio", 10), 2.41),
    ],
)
def test_medians_are_those_of_an_earlier_implementation(study, key, expected):
    """It had other random numbers, and its figures are rounded."""
    assert study.tables["quantiles"].sort_index()["p50"][key] == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_a_chart_shows_the_studys_medians(study):
    lines = charts(study)[SUDDEN].axes[4].get_lines()
    medians = study.tables["quantiles"].sort_index()["p50"][SUDDEN]
    for line, variant in zip(lines, (SENSITIVE, CONSTANT), strict=False):
        assert list(line.get_ydata()) == list(medians[variant]["solvency_ratio"][:21])
