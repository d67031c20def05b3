"""Figures that an assumptions file gives by calendar year, as in ``{ 2026 = 0.03 }``."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator

T = TypeVar("T")


def _keyed_by_year(given: Any) -> Any:
    if not isinstance(given, Mapping):
        raise ValueError(f"found {given!r}, expected figures by year, as in {{ 2026 = … }}")
    for key in given:
        if not re.fullmatch(r"[12][0-9]{3}", str(key)):
            raise ValueError(f"found the key '{key}', expected a calendar year such as 2026")
    return dict(sorted({str(key): value for key, value in given.items()}.items()))


ByYear = Annotated[dict[str, T], BeforeValidator(_keyed_by_year)]


def opening_year(valuation_date: datetime.date) -> int:
    """The calendar year in which year 0 ends. A valuation on 1 January closes the year before."""
    return (valuation_date - datetime.timedelta(days=1)).year


def first_year_in_words(valuation_date: datetime.date) -> str:
    """Empty if the projection's years are calendar years."""
    if (valuation_date.month, valuation_date.day) in ((12, 31), (1, 1)):
        return ""
    start = f"{valuation_date.day} {valuation_date:%B %Y}"
    return f"{opening_year(valuation_date) + 1} stands for the twelve months after {start}"


def from_opening(figures: Mapping[str, T], valuation_date: datetime.date) -> dict[int, T]:
    """By projection year, of which the first is 1."""
    return {int(year) - opening_year(valuation_date): value for year, value in figures.items()}
