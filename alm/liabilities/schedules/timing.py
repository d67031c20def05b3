"""How old policies are and how long they run, from whichever columns a table has."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Flags
from alm.inputs.dates import years_between
from alm.inputs.errors import InputError
from alm.inputs.tables import Table

_OLDEST = 130
_FOR_LIFE = (99, 999, 9999)
"""Terms that administration systems write where there is none."""
_AGES = ("birth_date", "age", "entry_age")
_TERMS = ("maturity_date", "remaining_term", "term")


class Timing(NamedTuple):
    """Each row's duration, remaining term and age at the valuation date, in years."""

    elapsed: Array
    left: Array
    """NaN for life."""
    age: Array | None


def timing(table: Table, date: datetime.date, *, new: bool) -> Timing:
    """Dates go before numbers, row by row. Columns that say the same thing must agree."""
    durations, terms, ages = _columns(table, date, new=new)
    found = _chosen(durations, terms, ages)

    # Counting in whole years explains one year of difference, or two where a duration is added.
    faults = list(_faults(table, date, found, new=new)) or [
        *_contradictions(table, durations, 1),
        *_contradictions(table, ages, 2),
        *_contradictions(table, _ending(table, terms, found.age), 2),
    ]
    if faults:
        raise InputError(*faults)
    return found


def unchecked_timing(table: Table, date: datetime.date) -> Timing:
    return _chosen(*_columns(table, date, new=False))


def _columns(table: Table, date: datetime.date, *, new: bool) -> tuple[dict[str, Array], ...]:
    """The durations, the remaining terms and the ages, as each column gives them."""

    def years(*names: str) -> dict[str, Array]:
        return {name: _years(table, name, date) for name in names if name in table}

    durations = {"duration": np.zeros(len(table))} if new else years("issue_date", "duration")
    if not durations:
        raise InputError(f"{table.name}: needs a column duration or issue_date")
    if "issue_date" in durations:  # The day after is the first of the projection.
        first_day = table["issue_date"] == np.datetime64(date) + np.timedelta64(1, "D")
        durations["issue_date"][first_day] = 0.0
    elapsed, terms, ages = _first_filled(durations), years(*_TERMS), years(*_AGES)
    if "term" in terms:
        terms["term"] = terms["term"] - elapsed
    if "entry_age" in ages:
        ages["entry_age"] = ages["entry_age"] + elapsed
    return durations, terms, ages


def _chosen(durations: dict[str, Array], terms: dict[str, Array], ages: dict[str, Array]) -> Timing:
    elapsed = _first_filled(durations)
    left = _first_filled(terms) if terms else np.full(len(elapsed), np.nan)
    return Timing(elapsed, left, _first_filled(ages) if ages else None)


def term_column(table: Table) -> str:
    """The column to name in a fault about how long policies run."""
    return next((name for name in _TERMS if name in table), "count")


def age_column(table: Table) -> str:
    return next((name for name in _AGES if name in table), "count")


def _years(table: Table, name: str, date: datetime.date) -> Array:
    if not name.endswith("_date"):
        return np.asarray(table[name], dtype=np.float64)
    ahead = np.where(np.isnat(table[name]), np.nan, years_between(date, table[name]))
    return ahead if name == "maturity_date" else -ahead


def _first_filled(columns: dict[str, Array]) -> Array:
    chosen, *others = columns.values()
    for other in others:
        chosen = np.where(np.isnan(chosen), other, chosen)
    return chosen


def _ending(table: Table, terms: dict[str, Array], age: Array | None) -> dict[str, Array]:
    """The remaining terms, with NaN for each way of writing that a policy is for life."""
    lifetime = _OLDEST - (0 if age is None else age)
    return {
        name: np.where((left > lifetime) | _marked_for_life(table, name), np.nan, left)
        for name, left in terms.items()
    }


def _marked_for_life(table: Table, name: str) -> Flags | bool:
    return name != "maturity_date" and np.isin(table[name], _FOR_LIFE)


def _contradictions(table: Table, columns: dict[str, Array], slack: float) -> Iterator[str]:
    names = list(columns)
    for place, name in enumerate(names):
        for other in names[:place]:
            apart = np.abs(columns[name] - columns[other]) > slack + 0.01
            yield from table.faults(apart, name, f"which does not agree with {other}")


def _faults(table: Table, date: datetime.date, found: Timing, *, new: bool) -> Iterator[str]:
    elapsed, left, age = found
    advice = "" if new else '; to drop such rows, give the line not_in_force = "leave_out"'
    if "issue_date" in table:
        first_day = date + datetime.timedelta(1)
        yield from table.faults(
            elapsed < 0, "issue_date", f"expected a date up to {first_day}{advice}"
        )
    yield from table.faults(
        left <= 0, term_column(table), f"the policy has ended by {date}{advice}"
    )
    if age is None:
        return
    problem = f"expected an age up to {_OLDEST}, and a birth before the sale"
    yield from table.faults((age > _OLDEST) | (age < elapsed - 1), age_column(table), problem)
    for name, past in (("remaining_term", 0), ("term", elapsed)):
        if name in table:
            endless = (age + table[name] - past > _OLDEST) & ~np.isin(table[name], _FOR_LIFE)
            advice = f"expected years, or a blank for life; convert months with units.{name}"
            yield from table.faults(endless, name, f"which ends above age {_OLDEST}; {advice}")
