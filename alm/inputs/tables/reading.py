"""Converting the chosen rows and columns of a file, and collecting all that is wrong."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm.inputs.doubts import doubt
from alm.inputs.settings import LARGEST
from alm.inputs.tables.columns import Column
from alm.inputs.tables.entries import (
    UNCALCULATED,
    UNCALCULATED_ADVICE,
    Entries,
    Problem,
    folded,
    text_of,
)
from alm.inputs.tables.formats.cells import Cells, position_name
from alm.inputs.tables.header_units import StatedUnit, Unit, scale_faults, stated_unit
from alm.inputs.tables.headers import Header
from alm.inputs.tables.numbers import Numbers, shared_mark
from alm.inputs.tables.source import TableSource
from alm.inputs.tables.table import Places
from alm.inputs.tables.unit_words import SCALES, SHARES, unit_in

_TITLE_LINES = 10
_is_figure = re.compile(r"[-+(]?[\d.,' ]*\d([eE][-+]?\d+)?\s?[-%)€]?").fullmatch


class Reading:
    """The state of one reading. ``found`` has the index in the file of each column by our name."""

    def __init__(
        self,
        cells: Cells,
        header: Header,
        rows: NDArray[Any],
        found: Mapping[str, int],
        columns: Sequence[Column],
    ) -> None:
        self.cells, self.header, self.rows, self.found = cells, header, rows, found
        self.source = cells.source
        self.faults: list[str] = []
        labels = {name: header.label(index) for name, index in found.items()}
        labels |= {name: f"'{name}' (from constants)" for name in self.source.constants}
        self.places = Places(cells.name, cells.labels[rows], labels)
        self.notes: list[str] = []
        numeric = [column for column in columns if column.is_numeric and column.name in found]
        self._numeric = [found[column.name] for column in numeric]
        self._numbers = {c.name: Numbers.of(self._entries(c.name, words=c.words)) for c in numeric}
        self._stated = {} if self.source.stored else {c.name: self._unit(c) for c in numeric}
        self._mark = shared_mark(self._numbers.values(), cells.delimiter)

    def scale(self) -> str | None:
        """The unit, such as thousands, that the file states for all its amounts."""
        converted = (*self.source.units, *self.source.times)
        amounts = {
            name: stated
            for name, stated in self._stated.items()
            if stated.column.is_amount and name not in converted
        }
        # Counts need not be in the unit of money.
        count = amounts.pop("count", None)
        if count and count.unit and count.unit.factor != 1:
            amounts["count"] = count
        self.faults += scale_faults(amounts)
        units = {stated.unit.key if stated.unit else "decimal" for stated in amounts.values()}
        return str(units.pop()) if len(units) == 1 and units != {"decimal"} else None

    def column(self, column: Column) -> NDArray[Any]:
        """One of our columns, by row. What is wrong with it is added to ``faults``."""
        name, before = column.name, len(self.faults)
        if column.kind == "code" and name not in (*self.found, *self.source.constants):
            return np.full(len(self.rows), column.default, dtype=object)
        numbers = self._numbers.pop(name, None)
        entries = numbers.entries if numbers else self._entries(name, column.default, column.words)
        if name in self.found:
            self._check_sheet(column)
        source = self.source
        if column.is_numeric:
            numbers = numbers or Numbers.of(entries)
            source = self._with_stated_unit(name)
            values, problems = column.from_numbers(numbers, source, self._mark)
        else:
            values, problems = column.from_text(entries, source, self.cells.epoch)
        if column.caveat and name in self.found and not source.stored:
            title = self.header.titles[self.found[name]]
            if caveat := column.caveat(title, entries.texts()):
                doubt(f"{self._place(name)}: {caveat}")
        if not column.blank and name in (*self.found, *self.source.constants):
            problems.append((entries.blank(), f"{column.expected}; fill it, or set blanks.{name}"))
        self._report(self.places, name, entries, problems, codes=column.kind in ("code", "flag"))
        values = values[entries.codes]
        if column.is_numeric:
            for theirs in self.source.times.get(name, ()):
                with np.errstate(over="ignore"):
                    values = values * self._multiplier(theirs, name)
            for mask, message in column.out_of_range(values, source):
                self.faults += self.places.faults(mask, name, message, entries.__getitem__)
        return column.typed(values) if len(self.faults) == before else values

    def further(self, name: str) -> NDArray[Any]:
        """A column that no layout describes: numbers if that is certain, and otherwise text."""
        entries, stored = self._entries(name), self.source.stored
        if name in (*self.source.units, *self.source.times) or (stored and name not in stored.text):
            return self.column(Column(name, "rate", "", blank=stored is not None))
        # The first value spares sorting a million names into shapes.
        first = Numbers.of(Entries.of([entries[0]]))
        if not stored and first.all_numbers and (numbers := Numbers.of(entries)).all_numbers:
            values, problems = numbers.read(self.source.decimal, self._mark)
            if not problems and np.abs(values).max() <= LARGEST:
                return values.take(entries.codes)
        texts, _ = Column(name, "text", "").from_text(entries, self.source)
        return texts.take(entries.codes)

    def header_advice(self) -> str:
        """What to add to a fault if the first row looks like a further line of the header."""
        if self.cells.titles is not None or len(self.rows) < 2:
            return ""

        def has_figures(row: int) -> bool:
            cells = (text_of(self.cells.columns[index][row]) for index in self._numeric)
            return any(map(_is_figure, cells))

        if has_figures(self.rows[0]) or not has_figures(self.rows[1]):
            return ""
        first, second = self.places.rows[:2]
        return f"; if row {first} belongs to the header, set first_row = {second}"

    def columns_by_position(self) -> Iterator[str]:
        """For each column that is named by its position, what the file says above its data."""
        if not len(self.rows) or self.source.stored or not self.header.end:
            return
        start = min(self.source.first_row - 1, self.rows[0]) if self.source.first_row else 0
        top = range(max(start, self.header.end))[:_TITLE_LINES]
        for name, position in self.source.columns.items():
            if isinstance(position, int) and name in self.found:
                index = self.found[name]
                above = (self.cells.row(row)[index] for row in top)
                if heading := ", ".join(c for c in above if c and not _is_figure(c)):
                    yield f"{name} is column {position_name(index)}, headed '{heading}'"

    def _place(self, name: str) -> str:
        return f"{self.places.name}, column {self.places.headers[name]}"

    def _unit(self, column: Column) -> StatedUnit:
        """A unit may also stand in a row below the header that is skipped, or in a line above."""
        cells, index, end = self.cells, self.found[column.name], self.header.end
        title = self.header.titles[index]
        if 0 < end < self.rows[0] and (self.source.first_row or self.source.skip_rows):
            below = text_of(cells.columns[index][end])
            if not any(shape.marks for shape in Numbers.of(Entries.of([below])).shapes):
                title += f" {below}"
        lines = np.flatnonzero(cells.filled[: max(end - 1, 0)])[:_TITLE_LINES]
        rows = ([cell for cell in cells.row(k) if cell] for k in lines)
        above = " | ".join(" ".join(row) for row in rows if len(row) <= 2)
        return StatedUnit(
            column, title, self._place(column.name), stated_unit(column, title, above)
        )

    def _with_stated_unit(self, name: str) -> TableSource:
        """The settings, with the unit that the file states for this column."""
        source, stated = self.source, self._stated.get(name)
        if stated is None or name in source.times:
            return source
        figures, index = np.zeros(0), self.found[name]
        if stated.unit and not stated.column.is_amount and index not in self.cells.percent_columns:
            # Cells such as 2.5% or 10Y carry their own unit.
            written = Numbers.of(self.cells.entries(index, self.rows))
            values, _ = written.read(source.decimal, self._mark)
            own = written.having(shape.percent or not shape.marks for shape in written.shapes)
            figures = values[~own] if 2 * own.sum() <= len(own) else figures
        if (factor := stated.factor(figures, source.units.get(name))) is None:
            return source
        assert stated.unit
        self.notes.append(f"{self.places.headers[name]} is read in {stated.unit.words}")
        return source.model_copy(update={"units": source.units | {name: factor}})

    def _check_sheet(self, column: Column) -> None:
        """Refuse where a sheet's per cent formats or errors would change the values unseen."""
        name, index, cells = column.name, self.found[column.name], self.cells
        place = self._place(name)
        factor = self.source.units.get(name, 1)
        if factor != 1 and index in cells.percent_columns:
            self.faults.append(
                f"{place}: is formatted as per cent, so the workbook holds decimals already; "
                f"remove units.{name}"
            )
        if not cells.values_only:
            return
        entries = cells.columns[index].take(self.rows)
        typed = [abs(value) for value in entries.values if isinstance(value, int | float)]
        if column.kind == "rate" and factor < 1 and 0 < max(typed, default=0) <= (column.high or 1):
            self.faults.append(
                f"{place}: may be formatted as per cent, which .xls and .ods do not tell; if so, "
                f"remove units.{name}, and if not, save the file as .xlsx or CSV"
            )
        if (column.blank or name in self.source.blanks) and "#N/A" not in self.source.missing:
            problem = (
                "which in .xls and .ods may be an error such as #N/A; save the file as .xlsx or "
                'CSV, or let errors count as blanks with missing = ["#N/A"]'
            )
            self._report(self.places, name, entries, [(entries.blank(), problem)])

    def _entries(
        self, name: str, default: Any = None, words: Mapping[str, float] | None = None
    ) -> Entries:
        codes: dict[str, Any] = {folded(word): number for word, number in (words or {}).items()}
        if name not in self.found:
            one = Entries.of([self.source.constants.get(name, default)])
            one = one.replaced(lambda text: codes.get(folded(text))) if codes else one
            return Entries(np.zeros(len(self.rows), dtype=np.int32), one.values)
        entries = self.cells.entries(self.found[name], self.rows)
        codes |= {folded(theirs): ours for theirs, ours in self.source.codes.get(name, {}).items()}
        if name in self.source.blanks:
            codes[""] = self.source.blanks[name]
        return entries.replaced(lambda text: codes.get(folded(text))) if codes else entries

    def _multiplier(self, theirs: str | int, name: str) -> NDArray[Any]:
        index = self.header.find(theirs, f"times.{name}")
        entries = self.cells.entries(index, self.rows)
        numbers, title = Numbers.of(entries), self.header.titles[index]
        values, problems = numbers.read(self.source.decimal, self._mark)
        unit = unit_in(title, SHARES) or unit_in(title, SCALES) or "decimal"
        converted = numbers.percent.any() or index in self.cells.percent_columns
        if unit != "decimal" and name not in self.source.units and not converted:
            doubt(
                f"{self.places.name}, column {self.header.label(index)}: is said to be in "
                f"{Unit(unit).words}, but multiplies as it stands; convert the product with "
                f"{Unit(unit).setting(name)}, or keep it with units.{name} = 1"
            )
        places = Places(self.places.name, self.places.rows, {name: self.header.label(index)})
        self._report(places, name, entries, [*problems, (entries.blank(), "expected a number")])
        return values.take(entries.codes)

    def _report(
        self, places: Places, name: str, entries: Entries, found: list[Problem], codes: bool = False
    ) -> None:
        """Add a fault for each wrong cell or, with ``codes``, one for each distinct wrong value."""
        if not any(mask.any() for mask, _ in found):
            return
        texts = np.array(entries.texts(), dtype=object)
        formulas = texts == UNCALCULATED
        found = [(formulas, UNCALCULATED_ADVICE), *((m & ~formulas, text) for m, text in found)]
        for mask, message in found:
            wrong = mask[entries.codes]
            if codes:
                self.faults += places.code_faults(wrong, name, message, texts[entries.codes])
            else:
                self.faults += places.faults(wrong, name, message, entries.__getitem__)
