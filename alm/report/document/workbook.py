"""The report as an Excel workbook: numbers in full precision with formats, and never a formula."""

import io
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import xlsxwriter

from alm.report.amounts import decimals
from alm.report.document.content import Cell, FigureTable, Number, Report, Row, Section

_FORMATS = {
    "ratio": "0.0%",
    "chance": "0.00%",
    "decimal": "0.00%",
    "count": "#,##0",
    "year": "0",
    "years": "0.00",
    "residual": "0.0E+00",
    "given": "General",
}
_HEADER = {"bold": True, "bg_color": "#E3EDF4", "bottom": 1, "text_wrap": True}
_WIDEST, _NUMBER_WIDTH, _NOTE_WIDTH, _HEADER_HEIGHT = 60, 19, 110, 32


def workbook(report: Report) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        for section in report.sections:
            _Sheet(book, report, section.sheet or section.title).write(section)
    return stream.getvalue()


class _Sheet:
    def __init__(self, book: Any, report: Report, name: str) -> None:
        self._book, self._report, self._sheet = book, report, book.add_worksheet(name)
        places = decimals(report.size, 6)
        self._formats = _FORMATS | {"amount": "#,##0" + "." * (places > 0) + "0" * places}
        self._styles: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, int] = {}
        self._row = 0

    def write(self, section: Section) -> None:
        report, sheet = self._report, self._sheet
        self._line(f"{section.title}: {report.title}", bold=True, font_size=13)
        self._line(f"{report.subtitle}. Amounts in {report.unit}.")
        for finding in section.findings:
            self._paragraph(f"{finding.level.word}: {finding.text}", bold=finding.level > 0)
            self._paragraph(finding.detail, italic=True)
        for warning in section.warnings:
            self._paragraph(warning, bold=True, font_color="#A84A00")
        for note in section.notes:
            self._paragraph(note)
        tables = [table for table in section.tables if table.in_workbook]
        if section.figures:
            rows = [Row([each.label, each.number, each.remark]) for each in section.figures]
            tables.insert(0, FigureTable("At a glance", ["Figure", "Value", "Remark"], rows))
        for table in tables:
            self._table(table, filtered=len(tables) == 1 and len(table.rows) > 50)
        for column, width in self._widths.items():
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def _table(self, table: FigureTable, *, filtered: bool) -> None:
        self._row += 1
        self._line(table.title, bold=True)
        columns = range(len(table.headers))
        estimated = [any(number.estimated for number in table.column(k)) for k in columns]
        top, column = self._row, 0
        self._sheet.set_row(top, _HEADER_HEIGHT)
        for k, header in enumerate(table.headers):
            for end in ("", ", interval from", ", interval to") if estimated[k] else ("",):
                align = "right" if table.column(k) else "left"
                self._text(column, header + end, align=align, **_HEADER)
                column += 1
        for row in table.rows:
            self._row += 1
            for k, cell in enumerate(_spread(row, estimated)):
                self._cell(k, cell, bold=row.strong, indent=0 if k else int(row.depth))
        if filtered:
            self._sheet.autofilter(top, 0, self._row, column - 1)
            self._sheet.freeze_panes(top + 1, 1)
        self._row += 1
        if table.note:
            self._paragraph(table.note, italic=True)

    def _cell(self, column: int, cell: Cell, **style: Any) -> None:
        width = _NUMBER_WIDTH
        if isinstance(cell, str):
            if cell:
                self._text(column, cell, **style)
            width = min(len(cell) + 2 * style["indent"] + 2, _WIDEST)
        elif math.isinf(cell.value):
            self._text(column, "unbounded", align="right", **style)
        elif not math.isnan(cell.value):
            shown = self._style(num_format=self._formats[cell.unit], **style)
            self._sheet.write_number(self._row, column, cell.value, shown)
        self._widths[column] = max(self._widths.get(column, 8), width)

    def _paragraph(self, text: str, **style: Any) -> None:
        for line in textwrap.wrap(text, _NOTE_WIDTH, break_on_hyphens=False):
            self._line(line, **style)

    def _line(self, text: str, **style: Any) -> None:
        self._text(0, text, **style)
        self._row += 1

    def _text(self, column: int, text: str, **style: Any) -> None:
        # The prefix keeps a cell text when it is edited.
        shown = self._style(quote_prefix=text.startswith(tuple("=+-@")), **style)
        if text.startswith("<r>"):  # XlsxWriter would take this for its own markup.
            self._sheet.write_rich_string(self._row, column, "<", self._style(), text[1:], shown)
        else:
            self._sheet.write_string(self._row, column, text, shown)

    def _style(self, **properties: Any) -> Any:
        if (key := tuple(properties.items())) not in self._styles:
            self._styles[key] = self._book.add_format(properties)
        return self._styles[key]


def _spread(row: Row, estimated: list[bool]) -> Iterator[Cell]:
    """The ends of an interval get columns of their own."""
    for cell, with_ends in zip(row.cells, estimated, strict=True):
        yield cell
        if with_ends:
            number = cell if isinstance(cell, Number) else Number(math.nan)
            yield from (Number(end, number.unit) for end in (number.low, number.high))
