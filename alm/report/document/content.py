"""What a report is made of. Every string here is plain text, wherever it is written."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.figure import Figure

from alm.report.findings import Finding, Level


class Number(NamedTuple):
    """A figure in full precision. NaN leaves its cell blank."""

    value: float
    unit: str = "amount"
    """A metric's unit, or ``chance``, ``ratio``, ``residual`` or ``plain``."""
    low: float = math.nan
    """With ``high``, the Monte Carlo interval of an estimate."""
    high: float = math.nan
    level: Level = Level.NOTE
    """A graver figure stands out."""

    @property
    def estimated(self) -> bool:
        return not math.isnan(self.low)


Cell = str | Number


class Row(NamedTuple):
    cells: Sequence[Cell]
    depth: int = 0
    """How far the first cell is indented."""
    strong: bool = False


@dataclass(frozen=True)
class FigureTable:
    title: str
    headers: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    on_page: bool = True
    in_workbook: bool = True
    detail: bool = False
    """The page folds it away."""

    def column(self, index: int) -> list[Number]:
        """Its numbers. A column of words has none."""
        return [cell for row in self.rows if isinstance(cell := row.cells[index], Number)]


@dataclass(frozen=True)
class Chart:
    about: str
    """For those who cannot see it."""
    draw: Callable[[], Figure]
    detail: bool = False


class KeyFigure(NamedTuple):
    label: str
    number: Number
    remark: str = ""
    on_page: bool = True


@dataclass(frozen=True)
class Section:
    """A part of the page, and a sheet of the workbook. Its findings show first."""

    title: str
    figures: Sequence[KeyFigure] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    tables: Sequence[FigureTable] = ()
    on_page: bool = True
    findings: Sequence[Finding] = ()
    """The gravest of them also stands at the top of the page."""
    sheet: str = ""
    """The name of its sheet, if that is not its title."""


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    unit: str
    size: float
    """The company's assets, which set how amounts are rounded."""
    sections: Sequence[Section]
    """The first has the main findings of all others."""


def filled(rows: Iterator[Row] | Sequence[Row]) -> list[Row]:
    """The rows that hold at least one figure."""
    return [
        row
        for row in rows
        if any(isinstance(cell, Number) and not math.isnan(cell.value) for cell in row.cells)
    ]
