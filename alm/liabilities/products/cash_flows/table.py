"""The table of cash flows: its columns, and its rows put on the grid of projection years."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from alm.arrays import Array, Flags, Integers
from alm.inputs.dates import years_between
from alm.inputs.errors import InputError, listed
from alm.inputs.tables import Column, Layout, Table
from alm.liabilities.schedules.model_points import LONGEST_TERM

BASE = "base"
OF_RISK = ("mortality", "longevity", "disability", "catastrophe")
OF_LAPSES = ("lapse_up", "lapse_down", "lapse_mass")
SHOCKS = (*OF_RISK, *OF_LAPSES, "expense")
_CODES = {name: name for name in (BASE, *SHOCKS)}
_CODES |= {name.replace("_", " "): name for name in SHOCKS}
_CODES |= {"mass_lapse": "lapse_mass", "mass lapse": "lapse_mass", "expenses": "expense"}
_CODES |= {"morbidity": "disability", "cat": "catastrophe", "best estimate": BASE}

_AT_START = ("premiums", "surrenders", "expenses", "commission")
_SUMMED = (*_AT_START, "benefits", "benefits_in_advance", "risk_result")
_STOCKS = ("reserve", "surrender_value", "policies")
_A_FEW_DAYS = 0.15
"""In months."""


def _amount(name: str, about: str, *, optional: bool = False, signed: bool = False) -> Column:
    default, low = None if optional else ..., None if signed else 0
    return Column(name, "number", about, default, low=low, blank=True)


def _share(name: str, about: str, high: float = 1) -> Column:
    return Column(name, "rate", about, None, low=0, high=high, blank=True)


def _faults(table: Table) -> Iterator[str]:
    if ("year" in table) == ("date" in table):
        yield f"{table.name}: needs either a column year or a column date"
    if "benefits_in_advance" in table:
        amount = {name: np.nan_to_num(table[name]) if name in table else 0.0 for name in _SUMMED}
        most = amount["benefits"] + amount["premiums"]
        least = -amount["surrenders"] - amount["expenses"] - amount["commission"]
        advance = amount["benefits_in_advance"] * (1 - 1e-9)
        problem = "expected the part of benefits that falls at the start"
        yield from table.faults(
            (advance > most) | (advance < least), "benefits_in_advance", problem
        )


FLOWS = Layout(
    "cash flows",
    (
        Column("line", "text", "Where the table holds several lines", None),
        Column("class", "text", "Policies with one guarantee that behave alike"),
        Column(
            "shock", "code", f"Blank, or one of {listed(SHOCKS)}", None, codes=_CODES, blank=True
        ),
        Column("year", "whole", "From 0, the valuation date; or calendar years", None, low=0),
        Column("date", "date", "In place of the year: the last day of the row's period", None),
        Column(
            "guarantee",
            "rate",
            "The guaranteed rate that the reserve earns",
            low=-0.02,
            high=0.1,
            blank=True,
        ),
        _amount(
            "premiums",
            "Paid at the start of the period, as are surrenders, expenses and commission",
        ),
        _amount("surrenders", "Paid on lapse"),
        _amount("expenses", "Without the commission, if that has a column"),
        _amount("commission", "Not hit by an expense shock", optional=True),
        _amount("benefits", "On death, disability and maturity, and annuities; at the end"),
        _amount(
            "benefits_in_advance",
            "The part of the benefits that is paid at the start of the period",
            optional=True,
            signed=True,
        ),
        _amount("reserve", "At the end of the period, without an interest reserve"),
        _amount(
            "surrender_value",
            "The surrender values of all policies at the end of the period",
            optional=True,
        ),
        _amount("policies", "In force at the end of the period", optional=True),
        _amount("risk_result", "Claims as priced less as expected", optional=True, signed=True),
        _amount("interest_base", "The reserve that earns the period's interest", optional=True),
        _share(
            "lapse_rate",
            "The period's lapse rate. It is read only where the surrender value is zero",
        ),
        _share("surrenderable", "The share of the class, by value, that can lapse in the period"),
        _share("ending_share", "The share of the reserve whose policies die or mature", high=2),
        _share("bonus_payout", "The share of accumulated bonuses that is paid with the benefits"),
        _share("bonus_charge", "The share of them that the company takes"),
        Column(
            "tariff_persistency",
            "number",
            "The share of the policies that the interest reserve expects to outlast the period",
            None,
            low=0,
            blank=True,
        ),
        Column(
            "duration",
            "whole",
            "The policies' duration in year 0, for lapse models",
            None,
            0,
            130,
            blank=True,
        ),
    ),
    check=_faults,
)


@dataclass(frozen=True)
class Grid:
    """One line's rows under one shock. Arrays are (class, year), with year 0 as their first."""

    columns: dict[str, Array]
    """Those that the table has. Blank amounts are zero, and other blanks NaN."""
    rows: Integers
    """The place in the table of each year's last row, or -1."""

    @property
    def given(self) -> Flags:
        """The classes that have rows."""
        given: Flags = self.rows[:, 0] >= 0
        return given

    def __getitem__(self, name: str) -> Array:
        return self.columns.get(name, np.zeros(self.rows.shape))


def grids(table: Table, line: str, date: datetime.date) -> tuple[list[str], dict[str, Grid]]:
    """The names of the classes, and their years under the base case and each shock."""
    frame = _periods(table, line, date)
    names = list(frame[frame["shock"] == BASE].sort_index()["class"].unique())
    frame["number"] = pd.Index(names).get_indexer(frame["class"])
    frame["year"] = (frame["month"] + 11) // 12
    shape = len(names), int(frame["year"].max()) + 1
    _keep_unshocked(frame)
    if "date" in frame:
        _to_year_ends(frame)
    return names, {str(shock): _grid(rows, shape) for shock, rows in frame.groupby("shock")}


def by_month(table: Table, line: str, date: datetime.date, months: int) -> dict[str, Array]:
    """The base case's flows of the first months. A longer period's are spread over it."""
    frame = _periods(table, line, date)
    frame = frame[(frame["shock"] == BASE) & (frame["month"] > 0)]
    rows = frame.reindex(columns=[*_AT_START, "benefits"]).fillna(0.0)
    rows["expenses"] += rows.pop("commission")
    rows["benefits"] += frame["reserve"] * frame["next_span"].isna()  # What is left is paid out.
    periods = rows.groupby([frame["month"], frame["span"]]).sum()
    last, span = (periods.index.get_level_values(level).to_numpy() for level in (0, 1))
    month = np.arange(months)[:, None]
    shares = ((month >= last - span) & (month < last)) / span
    return {str(name): shares @ amounts.to_numpy() for name, amounts in periods.items()}


def _periods(table: Table, line: str, date: datetime.date) -> pd.DataFrame:
    """The line's rows in order of time, each with its last ``month`` and its ``span``."""
    frame = table.frame[_of_line(table, line)]
    frame["shock"] = frame["shock"].replace("", BASE) if "shock" in frame else BASE
    frame["month"] = _months(table, frame, date)
    frame = frame.sort_values("month", kind="stable")
    periods = frame.groupby(["shock", "class"], sort=False)["month"]
    frame["span"] = periods.diff()
    frame["next_span"] = -periods.diff(-1)
    frame["last_span"] = frame["month"] - frame["span"] - periods.shift(2)
    if faults := list(_row_faults(table, frame, date)):
        raise InputError(*faults)
    return frame


def _of_line(table: Table, line: str) -> Flags:
    names = list(dict.fromkeys(table["line"])) if "line" in table else []
    if len(names) < 2:
        return np.ones(len(table), dtype=bool)
    if line not in names:
        raise InputError(
            f"{table.name}: holds the lines {listed(names)}, but none is named '{line}'; "
            f'choose one with where = {{ line = "{names[0]}" }}'
        )
    chosen: Flags = table["line"] == line
    return chosen


def _marked(table: Table, wrong: "pd.Series[bool]") -> Flags:
    mask = np.zeros(len(table), dtype=bool)
    mask[wrong.index[wrong]] = True
    return mask


def _months(table: Table, frame: pd.DataFrame, date: datetime.date) -> "pd.Series[int]":
    """From the valuation date to the end of each row's period."""
    if "year" in frame:
        column, years = "year", frame["year"]
        months = 12.0 * (years - date.year if years.min() > LONGEST_TERM else years)
    else:
        column = "date"
        months = pd.Series(12 * years_between(date, frame["date"]), frame.index)
    whole = months.round()
    faults = [
        fault
        for wrong, problem in (
            (whole < 0, f"which is before the valuation date, {date}"),
            (whole > 12 * LONGEST_TERM, f"expected at most {LONGEST_TERM} years from {date}"),
            ((months - whole).abs() > _A_FEW_DAYS, f"expected whole months from {date}"),
        )
        for fault in table.faults(_marked(table, wrong), column, problem)
    ]
    if faults:
        raise InputError(*faults)
    return whole.astype(np.int64)


def _row_faults(table: Table, frame: pd.DataFrame, date: datetime.date) -> Iterator[str]:
    month, span, base = frame["month"], frame["span"], frame["shock"] == BASE
    time, opening = "year" if "year" in table else "date", month == 0
    first = "year 0" if time == "year" else f"the valuation date, {date}"
    # Periods may grow, as from months to years, but one that is longer than the next is a gap.
    gap = (span > 12) | (span > frame["next_span"].replace(0, np.nan))
    gap |= frame["next_span"].isna() & (span > frame["last_span"].replace(0, np.nan))
    gap |= (span > frame["last_span"]) & (frame["last_span"] > 0) & (month % span != 0)
    across = ~gap & ((month - span) // 12 < (month - 1) // 12)
    checks = [
        (span.isna() & ~opening, time, f"but a class starts with its opening reserve, at {first}"),
        (span.isna() & opening & frame["next_span"].isna(), "class", "which has no later row"),
        (span == 0, time, "which this class has already; give each shock and class its own name"),
        (gap, time, "after a gap in this class; add the missing rows, with zeros if need be"),
        (across, time, "but a row's period must lie within one projection year"),
        (~frame["class"].isin(frame["class"][base]), "class", "which has no rows without a shock"),
        (base & frame["reserve"].isna(), "reserve", "expected a number"),
    ]
    known = frame["guarantee"].where(base).groupby(frame["class"]).transform("count") > 0
    checks.append((base & opening & ~known, "guarantee", "and so is the rest of this class"))
    for name in _SUMMED:
        if name in frame:
            problem = f"but {first} holds only the opening reserve; flows start in the next row"
            checks.append((opening & (frame[name].fillna(0) != 0), name, problem))
    for name in ("surrender_value", "policies"):
        if name in frame:
            some = frame[name].groupby([frame["shock"], frame["class"]]).transform("count") > 0
            blank = frame[name].isna() & (some | (base & (name == "policies")))
            checks.append((blank, name, "expected a number"))
    for wrong, column, problem in checks:
        yield from table.faults(_marked(table, wrong), column, problem)


def _keep_unshocked(frame: pd.DataFrame) -> None:
    """A flow that is blank in all of a class's rows under a shock stays as in the base case."""
    flows, periods = [name for name in _SUMMED if name in frame], ["class", "month"]
    base = frame[frame["shock"] == BASE].set_index(periods)[flows]
    unshocked = base.reindex(pd.MultiIndex.from_frame(frame[periods])).set_axis(frame.index)
    given = frame.groupby(["shock", "class"])[flows].transform("count") > 0
    frame[flows] = frame[flows].where(given, unshocked)


def _to_year_ends(frame: pd.DataFrame) -> None:
    """Share each payment between the two year ends around it, by its distance from them.

    That keeps its value. The sharing is done within the benefits, so that each year keeps its
    totals: ``benefits_in_advance`` becomes whatever falls at the start beyond the other flows.
    """
    amount = frame.reindex(columns=list(_SUMMED)).fillna(0.0)
    end = frame["month"] / 12 - (frame["year"] - 1)
    start = end - frame["span"].fillna(0) / 12
    advance = amount["benefits_in_advance"]
    others = amount["surrenders"] + amount["expenses"] + amount["commission"] - amount["premiums"]
    frame["benefits_in_advance"] = (
        (1 - start) * advance + (1 - end) * (amount["benefits"] - advance) - start * others
    )


def _grid(frame: pd.DataFrame, shape: tuple[int, int]) -> Grid:
    frame = frame.assign(place=frame.index)
    complements = [
        name
        for name in ("lapse_rate", "ending_share", "bonus_payout", "bonus_charge")
        if name in frame
    ]
    frame[complements] = 1 - frame[complements]
    years = frame.groupby(["number", "year"])

    def present(*names: str) -> list[str]:
        return [name for name in names if name in frame]

    parts = (
        years[present(*_SUMMED)].sum(),
        years[present(*_STOCKS, "place")].last(),
        years[present("guarantee", "surrenderable", "duration")].first(),
        years[present("interest_base")].mean(),
        years[present("tariff_persistency")].prod(min_count=1),
        1 - years[complements].prod(min_count=1),
    )
    columns = {}
    for name, values in pd.concat(parts, axis=1).items():
        columns[str(name)] = cells = np.full(shape, np.nan)
        cells[tuple(values.index.get_level_values(level) for level in (0, 1))] = values
    rows = np.nan_to_num(columns.pop("place"), nan=-1).astype(np.int64)
    for name in present(*_SUMMED, "reserve", "policies"):
        columns[name] = np.nan_to_num(columns[name])
    return Grid(columns, rows)
