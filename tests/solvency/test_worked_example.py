"""The engine and the page, each against the working in scalars."""

import re

import pytest

import alm
from tests.reading import one_path
from tests.small import PAGE, small
from tests.solvency import working

CENT = 0.01
"""The page gives the bonds' prices to the cent."""


def test_the_opening_balance_sheets_and_the_scr():
    values = alm.value(small())
    assert values[list(working.OPENING)].to_dict() == pytest.approx(working.OPENING, abs=CENT)


def test_the_first_years_accounts():
    year = one_path(small(), years=1).loc[1]
    expected = pytest.approx(working.FIRST_YEAR, rel=1e-8)
    assert year[list(working.FIRST_YEAR)].to_dict() == expected


def test_the_page_prints_the_working():
    page = {}
    for section in PAGE.read_text("utf-8").split("\n## ")[2:]:
        heading, *lines = section.splitlines()
        rows = [[cell.strip(" *") for cell in line.split("|")[1:-1]] for line in lines]
        figures = {
            row[0]: [cell for cell in row[1:] if re.fullmatch(r"−?[\d,]+\.\d+%?", cell)]
            for row in rows
            if row
        }
        page[heading] = {label: cells for label, cells in figures.items() if cells}
    assert page == {
        heading: {label: list(map(working.printed, cells)) for label, cells in rows.items()}
        for heading, rows in working.TABLES.items()
    }
