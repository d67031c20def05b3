"""Shocks in words."""

import pytest

from alm.analysis.stress.scenario import LIMITS
from alm.report.findings.shock_sizes import shock_sizes


@pytest.mark.parametrize(
    ("definition", "words"),
    [
        ("rates = { all = -0.01 }", "interest rates −1 point"),
        (
            "rates = { 1 = 0.03, 10 = 0.0 }",
            "interest rates +3 points at 1 year and +0 points at 10 years",
        ),
        (
            "rates = { 1 = 0.01, 2 = 0.03, 5 = -0.005, 9 = 0.02 }",
            "interest rates −0.5 to +3 points by maturity",
        ),
        (
            "equity = { type_2 = -0.49, all = -0.39 }\nmass_lapse = 0.2\nover_years = 2",
            "equity prices −49% for type_2 and −39% for all others; 20% of policies surrendered; "
            "building up over 2 years",
        ),
        (
            "lapse = 0.5\nlines = ['savings']\n[management]\ndividends = 'none'",
            "lapse rates +50%; shocks to policies hit only savings; management changes dividends",
        ),
        ("equity = 0.0", "no shock"),
    ],
)
def test_a_scenario_in_words(definition, words):
    assert shock_sizes(definition) == words


@pytest.mark.parametrize("shock", LIMITS)
def test_every_shock_has_its_size(shock):
    assert "1.25" in shock_sizes(f"{shock} = 0.0125")


def test_a_reverse_stress_comes_at_once_and_is_rounded_so_that_it_still_breaches():
    found = shock_sizes("rates = 0.01\nequity = -0.2\nover_years = 3", multiple=1.2341)
    assert found == "interest rates +1.24 points; equity prices −24.7%"
