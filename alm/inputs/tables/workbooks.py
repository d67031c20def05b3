"""The cells of a workbook's sheet."""

import io
from collections.abc import Callable
from itertools import zip_longest
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from alm.inputs.errors import InputError, listed, suggest
from alm.inputs.tables.cells import Cells, check_size
from alm.inputs.tables.entries import Entries, folded
from alm.inputs.tables.sheet_xml import SheetXml
from alm.inputs.tables.source import TableSource

MOST_CELLS = 50_000_000


def sheet_cells(
    content: bytes, name: str, sha256: str, source: TableSource, fits: Callable[[Cells], bool]
) -> Cells:
    """The sheet that the source names, or else the only visible one that ``fits``."""
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheets = {}
            for title in _candidates(book, name, source.sheet):
                place = f"{name}, sheet '{title}'" if len(book.sheet_names) > 1 else name
                xml = SheetXml.of(content, title)
                rows = _rows(book, title, place, xml)
                sheets[title] = Cells(
                    place,
                    sha256,
                    source,
                    [Entries.of(column) for column in zip_longest(*rows, fillvalue="")],
                    np.arange(1, len(rows) + 1),
                    percent_columns=xml.percent_columns() if source.units else frozenset(),
                )
    except (CalamineError, ParseError) as error:
        raise InputError(f"{name}: cannot be read as a workbook ({error})") from None
    filled = [title for title, cells in sheets.items() if cells.filled.any()] or list(sheets)[:1]
    fitting = [title for title in filled if fits(sheets[title])] or filled
    if len(fitting) != 1:
        raise InputError(f'{name}: has the sheets {listed(fitting)}; name one with sheet = "…"')
    return sheets[fitting[0]]


def _candidates(book: CalamineWorkbook, name: str, sheet: str | int | None) -> list[str]:
    titles = book.sheet_names
    if sheet is None:
        return [
            about.name
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
        ]
    if isinstance(sheet, int):
        if not 1 <= sheet <= len(titles):
            raise InputError(f"{name}: sheet: found {sheet}, expected 1 to {len(titles)} or a name")
        return [titles[sheet - 1]]
    found = [sheet] if sheet in titles else [t for t in titles if folded(t) == folded(sheet)]
    if not found:
        raise InputError(f"{name}: has no sheet '{sheet}'; {suggest(sheet, titles)}")
    return found


def _rows(book: CalamineWorkbook, title: str, place: str, xml: SheetXml) -> list[list[Any]]:
    if extent := xml.extent_beyond(MOST_CELLS):
        check_size(place, *extent, MOST_CELLS)
    sheet = book.get_sheet_by_name(title)
    last_row, last_column = sheet.end or (0, 0)
    check_size(place, last_row + 1, last_column + 1, MOST_CELLS)
    rows = sheet.to_python(skip_empty_area=False)
    for row, column, error in xml.errors():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    return rows
