"""The columns that a kind of table needs, and reading a source into them."""

import pkgutil
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, SupportsIndex, get_args

import numpy as np
import pandas as pd
from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from alm.inputs.doubts import doubt, held_doubts
from alm.inputs.errors import InputError, suggest
from alm.inputs.tables.columns import REQUIRED, Column
from alm.inputs.tables.entries import snake_case
from alm.inputs.tables.formats.cells import Cells
from alm.inputs.tables.formats.files import read_cells
from alm.inputs.tables.headers import Header, find_header, key_of, match_columns
from alm.inputs.tables.reading import Reading
from alm.inputs.tables.rows import data_rows
from alm.inputs.tables.source import TableSource, as_keys
from alm.inputs.tables.table import Places, Table


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table. As ``Annotated[Table, layout]`` it validates a field of settings."""

    noun: str
    columns: Sequence[Column]
    unique: Sequence[str] = ()
    """The columns that together identify a row. Those that are absent do not count."""
    keep_others: bool = False
    """Keep further columns, under their names in snake case."""
    max_rows: int = 10_000_000
    check: Callable[[Table], Iterable[str]] | None = None
    """Gives the faults between columns, once each column is valid."""
    adapt: Callable[[TableSource, Header], tuple[TableSource, Sequence[Column]]] | None = None
    """Gives the settings and the columns to read, where these depend on the file."""
    settle: Callable[[Table, TableSource], Table] | None = None
    """Joins columns or drops rows before ``check``. A run stores the result."""
    field_code: Callable[[str], str] | None = None
    """For a template: the code of a field in a title, or "". It helps to find the header."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        """Tables are told apart by their layouts, so a copy must be the very same one."""
        for module, content in list(sys.modules.items()):
            for name, value in vars(content).copy().items() if module.startswith("alm.") else ():
                if value is self:
                    return pkgutil.resolve_name, (f"{module}:{name}",)
        return super().__reduce_ex__(protocol)

    def read(self, source: Any) -> Table:
        """Read a file's name, a dict of settings, a DataFrame, a list of rows or a Table."""
        if isinstance(source, Table) and source.layout is self:
            return source
        source = TableSource.of(source)
        if faults := list(self._setting_faults(source)):
            raise InputError(*faults)
        return self.from_cells(read_cells(source, fits=self._fits))

    def table_of(self, frame: pd.DataFrame, name: str, sha256: str | None = None) -> Table:
        """Validate the frame that a special reader made. Faults name the rows by its index."""
        cells = read_cells({"frame": frame, "totals": False})
        return self.from_cells(replace(cells, name=name, sha256=sha256))

    def from_cells(self, cells: Cells) -> Table:
        with held_doubts() as of_file:
            table = self._converted(cells)
        with held_doubts() as of_content:
            if self.check and (faults := list(self.check(table))):
                raise InputError(*faults)
        table.doubts_of_file, table.doubts_of_content = tuple(of_file), tuple(of_content)
        doubt(*table.doubts)
        return table

    def _converted(self, cells: Cells) -> Table:
        cells, header, columns = self._adapted(cells)
        found, left = match_columns(header, cells, columns)
        selection, notes = data_rows(cells, header, found, columns)
        source, rows = cells.source, selection.taken
        if len(rows) > self.max_rows:
            raise InputError(
                f"{cells.name}: has {len(rows):,} rows, "
                f"the limit for {self.noun} is {self.max_rows:,}"
            )
        if self.keep_others:
            found |= self._others(header, left, [*found, *source.constants])
        given = [*found, *source.constants]
        if faults := list(_settings_without_column(cells, given)):
            raise InputError(*faults)

        reading = Reading(cells, header, rows, found, columns)
        scale = reading.scale()
        present = [c for c in columns if c.name in given or c.default is not None]
        data = {column.name: reading.column(column) for column in present}
        data |= {name: reading.further(name) for name in given if name not in data}
        frame = pd.DataFrame(data, index=pd.RangeIndex(len(rows)), copy=False)
        if faults := [*reading.faults, *self._duplicates(frame, reading.places)]:
            faults[-1] += reading.header_advice()
            raise InputError(*faults)

        filled = source.stored.defaults if source.stored else ()
        used = {*found.values()}
        used |= {j for names in source.times.values() for n in names for j in header.matches(n)}
        table = Table(
            frame,
            reading.places,
            self,
            sha256=cells.sha256,
            defaults={
                c.name: c.default for c in present if c.name not in given or c.name in filled
            },
            ignored=tuple(t for j, t in enumerate(header.titles) if t and j not in used),
            notes=(*notes, *reading.columns_by_position(), *reading.notes),
            selection=selection,
            scale=scale,
        )
        return self.settle(table, source) if self.settle else table

    def _adapted(self, cells: Cells) -> tuple[Cells, Header, Sequence[Column]]:
        header = find_header(cells, self.columns, self.field_code)
        if self.adapt is None:
            return cells, header, self.columns
        source, columns = self.adapt(cells.source, header)
        return replace(cells, source=source), header, columns

    def _fits(self, cells: Cells) -> bool:
        try:
            with held_doubts():
                cells, header, columns = self._adapted(cells)
                match_columns(header, cells, columns)
        except InputError:
            return False
        return True

    def _setting_faults(self, source: TableSource) -> Iterator[str]:
        known = {column.name: column for column in self.columns}
        if source.prices and "accrued_interest" not in known:
            yield f"prices: is for bonds and loans, and not for {self.noun}"
        for setting in ("columns", "constants", "blanks", "codes", "units", "times"):
            for name in getattr(source, setting):
                if name not in known and not self.keep_others:
                    yield f"{setting}.{name}: is no column of {self.noun}; {suggest(name, known)}"
                elif name not in known and name != snake_case(name):
                    yield f"{setting}.{name}: expected our name, such as '{snake_case(name)}'"
                elif setting in ("units", "times") and name in known and not known[name].is_numeric:
                    yield f"{setting}.{name}: this column does not hold numbers"
        # A further column with almost one of our names is a slip, which a default would hide.
        absent = [n for n, c in known.items() if c.default is not REQUIRED]
        for setting in ("columns", "constants") if self.keep_others else ():
            for name in getattr(source, setting).keys() - known.keys():
                if near := get_close_matches(name, absent, n=1, cutoff=0.85):
                    yield f"{setting}.{name}: is no column of {self.noun}; {suggest(name, near)}"

    def _others(self, header: Header, left: list[int], taken: list[str]) -> dict[str, int]:
        """Further columns by name. Two that share a name are both left out."""
        names = {j: snake_case(header.titles[j]) for j in left}
        ours = {key_of(name) for name in (*taken, *(column.name for column in self.columns))}
        counts = Counter(names.values())
        return {n: j for j, n in names.items() if n and counts[n] == 1 and key_of(n) not in ours}

    def _duplicates(self, frame: pd.DataFrame, places: Places) -> list[str]:
        key = [name for name in self.unique if name in frame]
        if not key:
            return []
        keys = frame[key]
        repeated = keys.duplicated().to_numpy()
        if not repeated.any():
            return []
        repeated = repeated & (keys.notna() & (keys != "")).any(axis=1).to_numpy()
        groups = keys.groupby(key, sort=False, dropna=False).ngroup().to_numpy()
        together = f" with the same {' and '.join(key[:-1])}" if len(key) > 1 else ""

        def message(row: int) -> str:
            first = places.rows[np.argmax(groups == groups[row])]
            return f"a duplicate of row {first}{together}"

        return places.faults(repeated, key[-1], message, lambda row: keys.iloc[row, -1])

    def _validate(self, data: Any) -> Table:
        if not isinstance(data, Table | TableSource):
            data = TableSource.model_validate(as_keys(data))
        return self.read(data)

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        schema = core_schema.no_info_plain_validator_function(self._validate)
        optional = type(None) in get_args(source)
        return core_schema.nullable_schema(schema) if optional else schema


def _settings_without_column(cells: Cells, given: list[str]) -> Iterator[str]:
    for setting in ("blanks", "codes", "units", "times"):
        for name in getattr(cells.source, setting):
            if name not in given:
                yield (
                    f"{cells.name}: has no column '{name}', which {setting}.{name} is for; "
                    + suggest(name, given)
                )
