"""Amounts and years as people read them."""

import pytest
from matplotlib.figure import Figure

from alm.report.amounts import calendar_year, in_words, shown_years, year_heading
from alm.report.charts.panels import tick_calendar_years


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        (1_109_883_000, "1.11 billion euros"),
        (999_900_000, "1.00 billion euros"),
        (-45_670_000, "−45.7 million euros"),
        (12_345.6, "12,300 euros"),
        (0.5, "0.500 euros"),
        (0, "0 euros"),
    ],
)
def test_an_amount_in_a_sentence(amount, words):
    assert in_words(amount, "euros") == words


@pytest.mark.parametrize(
    ("date", "first", "heading"),
    [
        ("2025-12-31", 2026, "Year"),
        ("2026-01-01", 2026, "Year"),
        ("2026-03-31", 2027, "Year to 31 March"),
    ],
)
def test_a_year_is_named_after_the_one_it_ends_in(date, first, heading):
    assert (calendar_year(date, 1), year_heading(date)) == (first, heading)


def test_none_of_the_first_five_years_is_skipped():
    assert shown_years(range(13)) == [0, 1, 2, 3, 4, 5, 10, 12]


def test_an_axis_ticks_at_round_calendar_years():
    ax = Figure().subplots()
    ax.set_xlim(0, 20)
    tick_calendar_years(ax.xaxis, "2023-12-31")
    ticks = {tick.get_position()[0]: tick.get_text() for tick in ax.get_xticklabels()}
    assert (ticks[2], ticks[7]) == ("2025", "2030")
