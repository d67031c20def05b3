"""Findings and tables that a notebook shows as HTML, and a console as text."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

from rich.console import Console
from rich.text import Text

from alm.report.amounts import readable_unit
from alm.report.document.content import Cell, FigureTable
from alm.report.document.page import Rounding, with_amounts
from alm.report.findings import Finding, Level
from alm.report.terminal.findings import findings_list
from alm.report.terminal.grids import grid

_PROSE, _FIGURES = 100, 1000
"""Widths of text. Sentences wrap, and figures never do."""
_COLOURS = {Level.WATCH: "#b87900", Level.ALARM: "#d93025"}
"""They can be read on a light and on a dark theme."""


@dataclass(frozen=True, repr=False)
class Display:
    """The same result always gives the same output, so a stored notebook changes only with it."""

    tables: Sequence[FigureTable]
    size: float
    """A large amount, which sets how all are rounded."""
    unit: str
    findings: Sequence[Finding] = ()
    warnings: Sequence[str] = ()

    def __repr__(self) -> str:
        text = io.StringIO()  # Plain, although a notebook's kernel sets FORCE_COLOR.
        console = Console(file=text, width=_FIGURES, force_jupyter=False, color_system=None)
        if self.findings:
            console.print(findings_list(self.findings), "", width=_PROSE)
        for table in (each for each in self.tables if each.rows and not each.detail):
            rows = [
                ["  " * row.depth + self._shown(row.cells[0]), *map(self._shown, row.cells[1:])]
                for row in table.rows
            ]
            words = _words(table)
            console.print(Text(self._title(table)), width=_PROSE)
            width = _PROSE if len(words) > 1 and len(table.headers) < 4 else _FIGURES
            console.print(grid(table.headers, rows, words=words), width=width)
            console.print(Text(f"{table.note}\n" if table.note else ""), width=_PROSE)
        console.print(Text("\n".join(self.warnings)), width=_PROSE)
        return "\n".join(line.rstrip() for line in text.getvalue().splitlines()).strip()

    def _repr_html_(self) -> str:
        parts = [
            f"<p>{_marked(f'<b>{each.level.word}:</b>', each.level)} {escape(each.text)} "
            f"<small>{escape(each.detail)}</small></p>"
            for each in self.findings
        ]
        for table in (each for each in self.tables if each.rows):
            title, body = escape(self._title(table)), "\n".join(self._html(table))
            parts.append(
                f"<details><summary>{title}</summary>\n{body}\n</details>"
                if table.detail
                else f"<p><b>{title}</b></p>\n{body}"
            )
        parts += (f"<p><i>{escape(warning)}</i></p>" for warning in self.warnings)
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"

    def _html(self, table: FigureTable) -> Iterator[str]:
        words = _words(table)

        def cell(tag: str, place: int, content: str) -> str:
            side = "left" if place in words else "right"
            return f'<{tag} style="text-align: {side}">{content}</{tag}>'

        headers = (cell("th", k, escape(header)) for k, header in enumerate(table.headers))
        yield f"<table><thead><tr>{''.join(headers)}</tr></thead><tbody>"
        for row in table.rows:
            texts = [
                _marked(escape(self._shown(each)), getattr(each, "level", Level.NOTE))
                for each in row.cells
            ]
            texts[0] = "&emsp;" * row.depth + texts[0]
            texts = [f"<b>{text}</b>" if row.strong else text for text in texts]
            yield f"<tr>{''.join(cell('td', k, text) for k, text in enumerate(texts))}</tr>"
        yield "</tbody></table>"
        if table.note:
            yield f"<p><small>{escape(table.note)}</small></p>"

    def _shown(self, cell: Cell) -> str:
        return cell if isinstance(cell, str) else Rounding.of(self.size, self.unit, 3).shown(cell)

    def _title(self, table: FigureTable) -> str:
        unit = readable_unit(self.size, self.unit)[1].removesuffix(" of ")
        amounts = f"Amounts in {unit}" if unit and with_amounts(table) else ""
        return ". ".join(filter(None, (table.title, amounts)))


def _words(table: FigureTable) -> list[int]:
    """The columns that stand to the left."""
    return [k for k in range(len(table.headers)) if k == 0 or not table.column(k)]


def _marked(html: str, level: Level) -> str:
    return f'<span style="color: {_COLOURS[level]}">{html}</span>' if level else html
