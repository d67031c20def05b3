"""Dates as people and spreadsheets write them."""

import calendar
import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm.inputs.tables.entries import Problem

_TIME = re.compile(
    r",?[T ]\s*\d\d?:\d\d(:\d\d([.,]\d+)?)?\s?([AP]M)?\s?(Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE
)
_PARTS = re.compile(r"(\d{1,4})\s?([-./])\s?(\d\d?)\s?\2\s?(\d{1,4})", re.ASCII)
# Administration systems write 29991231 or 99991231 for a contract without an end.
_COMPACT = re.compile(r"((?:19|2[01])\d\d|[29]999)(\d\d)(\d\d)", re.ASCII)
_MONTH_ONLY = re.compile(r"(\d{4})-(0[1-9]|1[0-2])", re.ASCII)
_SERIAL = re.compile(r"(\d{5})([.,]\d{1,2}|[.,]\d{4,})?", re.ASCII)
_DAY_FIRST = re.compile(r"(?P<d>\d\d?)[-./ ]*(?P<m>[^\W\d]+)[-./, ]*(?P<y>\d\d|\d{4})")
_NAME_FIRST = re.compile(r"(?P<m>[^\W\d]+)[. ]+(?P<d>\d\d?)[, ]+(?P<y>\d{4})")
_MONTH_NAMES = (
    "january januar, february februar, march märz mrz, april, may mai, june juni, july juli, "
    "august, september sept, october oktober, november, december dezember"
)
_MONTHS = {
    spelling: str(month)
    for month, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_DAY_ZERO = {1900: datetime.date(1899, 12, 30), 1904: datetime.date(1904, 1, 1)}
_EXPECTED = "expected a date such as 2031-12-31"
_FEW_YEARS = re.compile(r"\d{1,3}([.,]\d+)?", re.ASCII)
_YEARS = f"{_EXPECTED}; years or months belong in a column for those, such as remaining_term"
_SHORT_YEAR = "whose year has two digits; set earliest_year, such as earliest_year = 1980"
_UNSETTLED = 'which may have the day or the month first; set date_order = "dmy" or "mdy"'

Reading = datetime.date | str
"""A date, or why there is none."""


def read_dates(
    texts: list[str], order: str | None, earliest_year: int | None, epoch: int = 1900
) -> tuple[NDArray[Any], list[Problem]]:
    """Dates, with NaT for blanks and faults. Without ``order``, the whole column settles it."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    bare = [_TIME.sub("", text) for text in distinct]

    def read(order: str) -> dict[str, Reading]:
        return {day: _date(day, order, earliest_year, epoch) for day in set(bare) - {""}}

    readings = read(order) if order else _settled(read("dmy"), read("mdy"))
    found = [readings.get(day) for day in bare]
    reasons = sorted({reading for reading in readings.values() if isinstance(reading, str)})
    problems = [(np.array([reading == why for reading in found])[codes], why) for why in reasons]
    days = [reading if isinstance(reading, datetime.date) else None for reading in found]
    return np.array(days, dtype="datetime64[s]")[codes], problems


def _settled(dmy: dict[str, Reading], mdy: dict[str, Reading]) -> dict[str, Reading]:
    differing = [text for text in dmy if dmy[text] != mdy[text]]
    only_dmy = [text for text in differing if isinstance(mdy[text], str)]
    only_mdy = [text for text in differing if isinstance(dmy[text], str)]
    if only_dmy and only_mdy:
        readings, many, few = max(
            (dmy, only_dmy, only_mdy), (mdy, only_mdy, only_dmy), key=lambda way: len(way[1])
        )
        clash = f"but '{min(many)}' in this column has day and month the other way round"
        return readings | dict.fromkeys(few, clash)
    if only_mdy:
        return mdy
    # Nobody writes the month first with points.
    unsettled = [] if only_dmy else [text for text in differing if "." not in text]
    return dmy | dict.fromkeys(unsettled, _UNSETTLED)


def _date(text: str, order: str, earliest_year: int | None, epoch: int) -> Reading:
    if match := _PARTS.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.group(1, 3, 4), strict=True))
    elif match := _COMPACT.fullmatch(text):
        parts = dict(zip("ymd", match.groups(), strict=True))
    elif match := _MONTH_ONLY.fullmatch(text):
        last_day = calendar.monthrange(int(match[1]), int(match[2]))[1]
        parts = {"y": match[1], "m": match[2], "d": str(last_day)}
    elif match := _DAY_FIRST.fullmatch(text) or _NAME_FIRST.fullmatch(text):
        parts = match.groupdict() | {"m": _MONTHS.get(match["m"].lower(), "0")}
    elif (match := _SERIAL.fullmatch(text)) and "10000" <= match[1] < "99999":
        return _DAY_ZERO[epoch] + datetime.timedelta(int(match[1]))
    else:
        return _YEARS if _FEW_YEARS.fullmatch(text) else _EXPECTED
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        if earliest_year is None:
            return _SHORT_YEAR
        year = earliest_year + (year - earliest_year) % 100
    try:
        return datetime.date(year, int(parts["m"]), int(parts["d"])) if year > 999 else _EXPECTED
    except ValueError:
        return _EXPECTED
