"""Tables of policies: their common columns, and their place on the yearly grid.

Every policy's anniversary is moved to the nearest anniversary of the valuation date.
"""

import datetime
from collections.abc import Iterator

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.inputs.dates import years_between
from alm.inputs.errors import InputError
from alm.inputs.tables import Column, Layout, Table

MOST_POLICIES = 20_000_000
LONGEST_TERM = 130

_SEXES = dict.fromkeys(("m", "male", "man", "männlich", "mann", "h", "homme"), "male")
_SEXES |= dict.fromkeys(("f", "female", "woman", "w", "weiblich", "frau", "femme"), "female")
_PREMIUM_TYPES = dict.fromkeys(("regular", "level", "annual", "laufend"), "regular")
_PREMIUM_TYPES |= dict.fromkeys(("single", "Einmalbeitrag"), "single")
_PREMIUM_TYPES |= dict.fromkeys(("paid_up", "paid up", "paid-up", "beitragsfrei"), "paid_up")

_COMMON = (
    Column("id", "text", "Unique in the table", None),
    Column("count", "number", "Policies in the row", 1.0, low=0),
    Column("sex", "code", "Needed if mortality is by sex", None, codes=_SEXES),
    Column("age", "number", "At the valuation date; or one of the next two", None, low=0, high=130),
    Column("entry_age", "number", "At the sale", None, low=0, high=130),
    Column("birth_date", "date", "In place of an age", None),
    Column("duration", "number", "Years since the sale; or the next", None, low=0, high=130),
    Column("issue_date", "date", "In place of the duration", None),
    Column(
        "term",
        "number",
        "Years from sale to end; or one of the next two. Blank: for life",
        None,
        low=0,
        blank=True,
    ),
    Column("remaining_term", "number", "Years from the valuation date", None, low=0, blank=True),
    Column("maturity_date", "date", "In place of the term", None, blank=True),
    Column("premium_type", "code", "regular, single or paid_up", "regular", codes=_PREMIUM_TYPES),
    Column(
        "premium_term",
        "number",
        "Years of regular premiums from the sale. Blank: the term",
        None,
        low=0,
        blank=True,
    ),
)
_ALTERNATIVES = (
    ("age", "entry_age", "birth_date"),
    ("duration", "issue_date"),
    ("term", "remaining_term", "maturity_date"),
)
_SPENT = {name for names in _ALTERNATIVES for name in names} | {
    "id",
    "premium_type",
    "premium_term",
}


def policy_layout(noun: str, *columns: Column) -> Layout:
    return Layout(
        noun, (*_COMMON, *columns), unique=("id",), keep_others=True, max_rows=MOST_POLICIES
    )


def on_grid(table: Table, date: datetime.date, *, new: bool) -> pd.DataFrame:
    """The policies with whole years in ``duration``, ``remaining_term`` and ``entry_age``.

    ``premiums_left`` counts the premiums still to come, and ``unsold`` marks rows whose sale falls
    on the first day of the projection. A term for life is far longer than any table of mortality.
    """
    rows = len(table)
    elapsed = np.zeros(rows) if new else _years(table, "duration", "issue_date", date, past=True)
    if elapsed is None:
        raise InputError(f"{table.name}: needs a column duration or issue_date")
    left = _years(table, "remaining_term", "maturity_date", date, past=False)
    if left is None:
        left = table["term"] - elapsed if "term" in table else np.full(rows, np.nan)
    age = _years(table, "age", "birth_date", date, past=True)
    if age is None and "entry_age" in table:
        age = table["entry_age"] + elapsed
    if faults := list(_timing_faults(table, date, elapsed, left, age)):
        raise InputError(*faults)

    left = np.nan_to_num(np.minimum(left, 9999), nan=9999)
    remaining_term = np.maximum(_rounded(left), 1)
    duration = np.maximum(_rounded(elapsed + left) - remaining_term, 0)
    unsold = elapsed == 0
    for balance in ("account_value", "reserve"):
        if balance in table and not new:
            unsold &= ~(table[balance] > 0)
    premium_term = table["premium_term"] if "premium_term" in table else np.full(rows, np.nan)
    regular = np.clip(
        _rounded(np.nan_to_num(premium_term, nan=99_999)) - duration, 0, remaining_term
    )
    kinds = table["premium_type"]

    frame = table.frame.drop(columns=[name for name in _SPENT if name in table])
    frame["duration"], frame["remaining_term"], frame["unsold"] = duration, remaining_term, unsold
    frame["premiums_left"] = np.select(
        [kinds == "regular", kinds == "single"], [regular, unsold], 0
    )
    if age is not None:
        frame["entry_age"] = np.maximum(_rounded(age) - duration, 0)
    return frame


def term_column(table: Table) -> str:
    """The column to name in a fault about how long policies run."""
    return _given(table, "remaining_term", "maturity_date", "term") or "count"


def age_column(table: Table) -> str:
    return _given(table, "age", "birth_date", "entry_age") or "count"


def _given(table: Table, *names: str) -> str | None:
    return next((name for name in names if name in table), None)


def _years(
    table: Table, number: str, dates: str, date: datetime.date, *, past: bool
) -> Array | None:
    if number in table:
        return np.asarray(table[number], dtype=np.float64)
    if dates not in table:
        return None
    years = np.where(np.isnat(table[dates]), np.nan, years_between(date, table[dates]))
    return -years if past else years


def _timing_faults(
    table: Table, date: datetime.date, elapsed: Array, left: Array, age: Array | None
) -> Iterator[str]:
    if "issue_date" in table:
        yield from table.faults(elapsed < 0, "issue_date", f"expected a date up to {date}")
    yield from table.faults(left <= 0, term_column(table), f"the policy has ended by {date}")
    if age is not None:
        problem = "expected an age up to 130, and a birth before the sale"
        yield from table.faults((age > 130) | (age < elapsed - 1), age_column(table), problem)


def _rounded(years: Array) -> "np.ndarray[tuple[int, ...], np.dtype[np.int64]]":
    return np.floor(years + 0.5).astype(np.int64)
