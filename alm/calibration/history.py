"""One dated series, from a table or a download: daily, monthly, quarterly or yearly.

Months are numbered as 12 × year + 0 to 11.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from alm.calibration.downloads import MISSING, Download, recognise
from alm.inputs.errors import InputError, listed
from alm.inputs.settings import Fault, Settings
from alm.inputs.tables import Cells, Column, Layout, Table, read_cells, split_source
from alm.inputs.tables.headers import Header, find_header

Year = Annotated[int, Field(ge=1000, le=9999)]

_DATES = ("date", "observation_date", "datum", "time_period", "month", "quarter", "year", "jahr")
_PERIOD = re.compile(r"(\d{4})(?:\.0|[- ]?Q([1-4]))?", re.IGNORECASE)
_FREQUENCIES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}


class History(Settings):
    """A table of `date` and `value`. It takes the keys of any table."""

    column: ClassVar[Column]
    titles: ClassVar[tuple[str, ...]] = ()
    """Headers that stand for `value`."""

    table: Table
    name: str
    """The file and the column, for messages."""
    remark: str = ""
    """How the unit was settled."""

    @model_validator(mode="before")
    @classmethod
    def _read(cls, data: Any) -> Any:
        if isinstance(data, History):
            return data
        source, own = split_source(as_table(data))
        cells = read_cells(source)
        header, date, value = _columns(cells, (own.pop("name", ""), *cls.titles))
        title = header.titles[value]
        found = recognise(header.titles, title)
        periods = {text: end for text in set(cells.texts(date)) if (end := _period_end(text))}
        given = cells.source
        source |= {
            "header_row": given.header_row or ([] if cells.titles else [header.end]),
            "columns": given.columns | {"date": date + 1, "value": value + 1},
            "codes": given.codes | {"date": periods | given.codes.get("date", {})},
            "missing": [*given.missing, *MISSING],
        }
        if found.in_percent and cls.column.kind == "rate" and "value" not in given.units:
            source["units"] = given.units | {"value": "percent"}
            own["remark"] = ", in per cent as FRED gives it"
        layout = Layout("a history", (Column("date", "date", ""), cls.column), unique=("date",))
        table = layout.read(source)
        name = f"{table.name}, column {header.label(value)}"
        if np.isnan(table["value"]).all():
            raise InputError(f"{name}: has no values")
        if cls.column.kind == "rate":
            check_unit(name, table["value"])
        if "maturity" in cls.model_fields and found.maturity:
            own.setdefault("maturity", found.maturity)
        return {"table": table, "name": name} | own

    @cached_property
    def observed(self) -> "pd.Series[float]":
        """The history's values in order of date, without blanks."""
        return (
            pd.Series(self.table["value"], pd.DatetimeIndex(self.table["date"]))
            .dropna()
            .sort_index()
        )

    @cached_property
    def spacing(self) -> int:
        """The usual number of months from one value to the next. Daily data count as monthly."""
        steps = np.diff(np.unique(_months(pd.DatetimeIndex(self.table["date"]))))
        return int(np.bincount(steps).argmax()) if len(steps) else 1

    def faults(self) -> Iterator[Fault]:
        if self.spacing not in _FREQUENCIES:
            problem = f"has gaps: most values are {self.spacing} months apart"
            yield (), f"{self.name}: {problem}, expected 1, 3, 6 or 12"

    def by_month(self, how: str = "last") -> "pd.Series[float]":
        """The "last" or "mean" value of each period, under its last month. Gaps are left out."""
        dates = pd.DatetimeIndex(self.observed.index)
        months = _months(dates)
        if (dates.day == 1).all() and not (months % self.spacing).any():
            months = months + self.spacing - 1  # FRED dates a period by its first day.
        values: pd.Series[float] = self.observed.groupby(months).agg(how)
        return values

    def by_year(self, *, compounded: bool = False) -> "pd.Series[float]":
        """The mean of each complete calendar year, or Π(1 + value / n) − 1 over its n periods."""
        values, periods = self.by_month("mean"), 12 // self.spacing
        years = values.index.to_numpy() // 12
        groups = (1 + values / periods if compounded else values).groupby(years)
        yearly: pd.Series[float] = groups.prod() - 1 if compounded else groups.mean()
        return yearly[groups.size() >= periods]

    def for_years(self, years: Sequence[int], *, compounded: bool = False) -> "pd.Series[float]":
        values = self.by_year(compounded=compounded).reindex(list(years))
        if len(absent := values.index[values.isna()]):
            raise InputError(f"{self.name}: has gaps: no complete year for {listed(absent)}")
        return values

    @property
    def note(self) -> str:
        dates = self.observed.index
        frequent = len(dates) > 1.5 * len(self.by_month())
        frequency = "daily or weekly" if frequent else _FREQUENCIES[self.spacing]
        return (
            f"{self.name}: {len(dates):,} {frequency} values from {dates[0]:%Y-%m} to "
            f"{dates[-1]:%Y-%m}{self.remark}."
        )


class Yields(History):
    column = Column("value", "rate", "A risk-free yield", low=-0.05, high=0.25, blank=True)
    titles = ("interest_rate", "yield", "rate", "rates")

    maturity: Annotated[float, Field(gt=0, le=50)] | None = None
    """Of the yield, in years. FRED's names of Treasury yields give it."""


class Spreads(History):
    column = Column("value", "rate", "A credit spread", low=-0.02, high=0.3, blank=True)
    titles = ("spread", "spreads")


def check_unit(name: str, decimals: Any) -> None:
    """Refuse rates that are all so small that they must have been divided by 100 twice."""
    if 0 < (largest := np.nanmax(np.abs(decimals))) < 0.0025:
        raise InputError(
            f"{name}: no value exceeds {100 * largest:.3g}%, which points to a wrong unit; if the "
            'file holds decimals, set its unit under units to "decimal"'
        )


def month_name(month: int) -> str:
    return f"{month // 12}-{month % 12 + 1:02}"


def as_table(source: Any) -> Any:
    """A Series, or a DataFrame that has its dates in the index, as a table with a date column."""
    if isinstance(source, dict) and "frame" in source:
        return source | {"frame": as_table(source["frame"])}
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or "value").rename_axis(
            str(source.index.name or "date")
        )
    if isinstance(source, pd.DataFrame) and isinstance(source.index, pd.DatetimeIndex):
        return source.rename_axis(str(source.index.name or "date"))
    return source


def download_of(source: Any) -> Download:
    """What a table's header says about its only series."""
    cells = read_cells(as_table(source))
    try:
        header, _, value = _columns(cells, ())
    except InputError:
        if not cells.filled.any():
            raise
        return Download()
    return recognise(header.titles, header.titles[value])


def _columns(cells: Cells, titles: Sequence[str]) -> tuple[Header, int, int]:
    """The header, and the positions of the date and of the value."""
    titles = [title for title in ("value", *titles, "Close") if title]
    header = find_header(cells, [Column(name, "text", "") for name in (*_DATES, *titles)])
    if cells.titles is None and header.end and re.match(r"\d+[-./]\d|\d{4}$", header.titles[0]):
        raise InputError(f"{cells.name}: starts with data; give it a header such as date,value")

    def find(ours: str, names: Sequence[str], others: list[int]) -> int:
        if ours in cells.source.columns:
            return header.find(cells.source.columns[ours], f"columns.{ours}")
        found = next(filter(None, map(header.matches, names)), others)
        if len(found) != 1:
            raise InputError(
                f"{cells.name}: has no one column '{ours}'; name yours under columns.{ours} "
                f"(found {listed(filter(None, header.titles))})"
            )
        return found[0]

    date = find("date", _DATES, [0])
    others = [j for j, title in enumerate(header.titles) if title and j != date]
    known = [j for j in others if recognise((), header.titles[j]).key]
    return header, date, find("value", titles, known or others)


def _period_end(text: str) -> str | None:
    """A year or a quarter, as its last month."""
    match = _PERIOD.fullmatch(text)
    return f"{match[1]}-{3 * int(match[2] or 4):02}" if match else None


def _months(dates: pd.DatetimeIndex) -> Any:
    return (12 * dates.year + dates.month - 1).to_numpy()
