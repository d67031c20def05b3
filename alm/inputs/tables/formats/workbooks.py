"""The cells of a workbook's sheet."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from alm.inputs.errors import InputError, listed, suggest
from alm.inputs.tables.entries import Entries, folded
from alm.inputs.tables.formats.archives import ZIP, Archive
from alm.inputs.tables.formats.cells import Cells, check_size, position_name
from alm.inputs.tables.formats.sheet_xml import Place, SheetFacts, Xlsx, ods_extents
from alm.inputs.tables.source import TableSource

MARKS = (ZIP, b"\xd0\xcf\x11\xe0")
"""How a workbook starts: as a zip file, or as .xls."""
MOST_CELLS = 50_000_000
_SMALL_SHEET = 2_000_000
_ODS_1904 = re.compile(rb"<table:null-date [^<>]*1904-01-01")
_XLS_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")
"""The record Date1904 with the value 1, and the start of the record that follows it."""


class Workbook:
    """An .xlsx, .xls or .ods file."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        archive = Archive(content, name) if content.startswith(ZIP) else None
        members = {member.lower() for member in archive.members} if archive else set()
        if "xl/workbook.bin" in members:  # Nothing tells the size of its sheets beforehand.
            raise InputError(f"{name}: is a binary workbook (.xlsb); save it as .xlsx or CSV")
        with self._reading():
            self._xlsx = Xlsx(archive) if archive and "content.xml" not in members else None
            if self._xlsx:
                self._epoch = self._xlsx.epoch
            elif archive:  # All sheets of .ods are loaded at once.
                extents = list(ods_extents(xml := archive.read("content.xml")))
                height, width = max(extents, key=math.prod, default=(0, 0))
                check_size(name, height, width, MOST_CELLS)
                _check_density(name, height, width, len(extents))
                self._epoch = 1904 if _ODS_1904.search(xml) else 1900
            else:
                self._epoch = 1904 if _XLS_1904 in content else 1900
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.titles = self._book.sheet_names

    def candidates(self, sheet: str | int | None) -> list[str]:
        """The titles that a name or a position can mean. Without one, all visible sheets."""
        name, titles = self.name, self.titles
        if sheet is None:
            return [
                about.name
                for about in self._book.sheets_metadata
                if about.typ == SheetTypeEnum.WorkSheet
                and about.visible == SheetVisibleEnum.Visible
            ]
        if isinstance(sheet, int):
            if not 1 <= sheet <= len(titles):
                expected = f"expected 1 to {len(titles)} or a name"
                raise InputError(f"{name}: sheet: found {sheet}, {expected}")
            return [titles[sheet - 1]]
        found = [sheet] if sheet in titles else [t for t in titles if folded(t) == folded(sheet)]
        if not found:
            raise InputError(f"{name}: has no sheet '{sheet}'; {suggest(sheet, titles)}")
        return found

    def cells(self, title: str, sha256: str, source: TableSource) -> Cells:
        with self._reading():
            facts = self._facts(title)
            if self._xlsx and _is_sparse(facts.height, facts.width, facts.filled):
                columns = _scattered(*self._xlsx.stacked(title), title, facts)
            else:
                rows = self._rows(title, facts)
                columns = [Entries.of(column) for column in zip(*rows, strict=True)]
        return Cells(
            self._place(title),
            sha256,
            source,
            columns,
            np.arange(1, len(columns[0].codes) + 1),
            percent_columns=frozenset(facts.percent_columns),
            hidden=frozenset(facts.hidden),
            epoch=self._epoch,
            values_only=self._xlsx is None,
        )

    def rows(self, title: str) -> list[list[Any]]:
        """A sheet's rows from cell A1 on, all of one length."""
        with self._reading():
            facts = self._facts(title)
            _check_density(self._place(title), facts.height, facts.width, facts.filled)
            return self._rows(title, facts)

    def _place(self, title: str) -> str:
        return f"{self.name}, sheet '{title}'" if len(self.titles) > 1 else self.name

    def _facts(self, title: str) -> SheetFacts:
        facts = self._xlsx.facts(title) if self._xlsx else SheetFacts()
        check_size(self._place(title), facts.height, facts.width, MOST_CELLS)
        return facts

    def _rows(self, title: str, facts: SheetFacts) -> list[list[Any]]:
        sheet = self._book.get_sheet_by_name(title)
        corners = [*facts.errors, sheet.end or (0, 0)]
        height, width = (max(indices) + 1 for indices in zip(*corners, strict=True))
        check_size(self._place(title), height, width, MOST_CELLS)
        rows = sheet.to_python(skip_empty_area=False)
        rows += [[] for _ in range(height - len(rows))]
        for row in rows:
            row += [""] * (width - len(row))
        for (row_index, column), error in facts.errors.items():
            rows[row_index][column] = error
        return rows

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Damage shows as any kind of error, and calamine's panics are not even an Exception."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except BaseException as error:
            if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
                raise
            raise InputError(f"{self.name}: cannot be read as a workbook ({error})") from None


def _is_sparse(height: int, width: int, filled: int) -> bool:
    """calamine needs 32 bytes for every cell of the rectangle, however few are filled."""
    return height * width > max(_SMALL_SHEET, 100 * filled)


def _check_density(name: str, height: int, width: int, filled: int) -> None:
    if _is_sparse(height, width, filled):
        raise InputError(
            f"{name}: is almost empty, but reaches to row {height:,} and column "
            f"{position_name(width - 1)}; delete the stray cells"
        )


def _scattered(stacked: bytes, places: list[Place], title: str, facts: SheetFacts) -> list[Entries]:
    """The columns of a sparse sheet, from a copy that has all its cells in column A."""
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(stacked)).get_sheet_by_name(title)
    values = (row[0] for row in sheet.to_python(skip_empty_area=False))
    by_column = defaultdict[int, dict[int, Any]](dict)
    for (row, column), value in (dict(zip(places, values, strict=False)) | facts.errors).items():
        by_column[column][row] = value
    columns = [
        Entries(np.zeros(facts.height, dtype=np.uint8), Entries.of([""]).values)
    ] * facts.width
    for column, cells in by_column.items():
        entries = Entries.of(["", *cells.values()])
        codes = np.zeros(facts.height, dtype=np.min_scalar_type(len(entries.values)))
        codes[list(cells)] = entries.codes[1:]
        columns[column] = Entries(codes, entries.values)
    return columns


def sheet_cells(
    content: bytes, name: str, sha256: str, source: TableSource, fits: Callable[[Cells], bool]
) -> Cells:
    """The sheet that the source names, or else the only visible one that ``fits``."""
    book = Workbook(content, name)
    sheets = {title: book.cells(title, sha256, source) for title in book.candidates(source.sheet)}
    if not sheets:
        raise InputError(f"{name}: has no visible sheet")
    filled = [title for title, cells in sheets.items() if cells.filled.any()] or list(sheets)[:1]
    fitting = [title for title in filled if fits(sheets[title])] or filled
    if len(fitting) != 1:
        raise InputError(f'{name}: has the sheets {listed(fitting)}; name one with sheet = "…"')
    return sheets[fitting[0]]
