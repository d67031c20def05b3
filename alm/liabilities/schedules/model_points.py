"""Tables of policies: their common columns, and their place on the yearly grid.

Every policy's anniversary is moved to the nearest anniversary of the valuation date. What fell due
on it before the valuation date is not paid again.
"""

import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm.arrays import Array, Integers
from alm.inputs.tables import Column, Layout, Table
from alm.liabilities.schedules.contracts import Schedule
from alm.liabilities.schedules.timing import timing

MOST_POLICIES = 20_000_000
LONGEST_TERM = 130
_HALF_A_DAY = 0.5 / 366

_SEXES = dict.fromkeys(("m", "male", "man", "männlich", "mann", "h", "homme"), "male")
_SEXES |= dict.fromkeys(("f", "female", "woman", "w", "weiblich", "frau", "femme"), "female")
_PREMIUM_TYPES = dict.fromkeys(("regular", "level", "annual", "laufend"), "regular")
_PREMIUM_TYPES |= dict.fromkeys(("single", "Einmalbeitrag"), "single")
_PREMIUM_TYPES |= dict.fromkeys(("paid_up", "paid up", "paid-up", "beitragsfrei"), "paid_up")

_COMMON = (
    Column("id", "text", "Unique in the table", None),
    Column("count", "number", "Policies in the row", 1.0, low=0),
    Column("sex", "code", "Needed if mortality is by sex", None, codes=_SEXES),
    Column(
        "age",
        "number",
        "The age at the valuation date. Or give entry_age or birth_date",
        None,
        low=0,
        high=130,
    ),
    Column("entry_age", "number", "The age at the sale", None, low=0, high=130),
    Column("birth_date", "date", "In place of an age", None),
    Column("duration", "number", "Years since the sale. Or give issue_date", None, low=0, high=130),
    Column("issue_date", "date", "In place of the duration", None),
    Column(
        "term",
        "number",
        "Years from sale to end; blank for life. Or give remaining_term or maturity_date",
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
    Column(
        "premium_growth",
        "rate",
        "The agreed yearly rise of regular premiums, after the first projection year",
        None,
        low=0,
        high=0.2,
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

    ``premiums_left`` counts the due dates from the first day of the projection, and ``unsold``
    marks rows whose sale falls on that day. The anniversary that is moved to it has in truth
    ``just_passed``, or lies ``just_ahead``. A term for life is longer than any table of mortality.
    """
    rows = len(table)
    elapsed, left, age = timing(table, date, new=new)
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
    if "premium_growth" in frame:
        frame["premium_growth"] = frame["premium_growth"].fillna(0.0)
    frame["just_passed"] = 1.0 * (elapsed - duration > _HALF_A_DAY)
    frame["just_ahead"] = 1.0 * (duration - elapsed > _HALF_A_DAY)
    if age is not None:
        # A policy in its last half year runs for a whole one, and must still end at the true age.
        age_now = np.where(_rounded(left) < 1, _rounded(age + left) - 1, _rounded(age))
        frame["entry_age"] = np.maximum(age_now - duration, 0)
    return frame


def by_point(policies: pd.DataFrame, name: str) -> NDArray[Any]:
    """A column as (point, 1), to meet arrays by (point, year)."""
    return policies[name].to_numpy()[:, None]


def premiums_due(policies: pd.DataFrame, years: int) -> Array:
    """The share of a premium that is paid as each year starts (point, year)."""
    due = np.where(np.arange(years) < by_point(policies, "premiums_left"), 1.0, 0.0)
    due[:, 0] *= 1 - policies["just_passed"].to_numpy()
    return due


def premium_index(policies: pd.DataFrame, years: int) -> Array:
    """Each year's premium over the first year's (point, year). It stays where premiums end."""
    if "premium_growth" not in policies:
        return np.ones((len(policies), 1))
    rises = np.clip(by_point(policies, "premiums_left") - 1, 0, np.arange(years))
    index: Array = (1 + by_point(policies, "premium_growth")) ** rises
    return index


def enter_savings(schedule: Schedule, policies: pd.DataFrame, premium_charge: float) -> None:
    """Premiums that go into an account, less the share ``premium_charge``."""
    years = schedule.shape[1]
    due = premiums_due(policies, years) * premium_index(policies, years)
    schedule["premium"] = by_point(policies, "premium") * due
    schedule["saving"] = (1 - premium_charge) * schedule["premium"]


def mean_account(policies: pd.DataFrame) -> Array:
    """Roughly, over the remaining term: today's account and half of the premiums to come."""
    to_come = policies["premium"] * policies["premiums_left"]
    return (policies["account_value"] + to_come / 2).to_numpy(np.float64)


def _rounded(years: Array) -> Integers:
    return np.floor(years + 0.5).astype(np.int64)
