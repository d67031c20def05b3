"""Finding the header, and our columns in it."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property

import numpy as np

from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError, collecting, listed, suggest
from alm.inputs.tables.columns import REQUIRED, Column
from alm.inputs.tables.entries import snake_case
from alm.inputs.tables.formats.cells import Cells, position_name
from alm.inputs.tables.header_units import stated_unit

_ROWS_SEARCHED = 100
_READ_LATER = frozenset({"premiumfrequency"})
"""Further columns that an analysis reads. They are no misspelling of any other."""
_DATA = re.compile(r"[-+]?[\d.,/ -]*\d([eE][-+]?\d+)?\s?%?")


@dataclass(frozen=True)
class Header:
    name: str
    titles: list[str]
    end: int
    """The index of the first row below it."""

    @cached_property
    def _keys(self) -> list[str]:
        return [key_of(title) for title in self.titles]

    def matches(self, wanted: str | int) -> list[int]:
        if isinstance(wanted, int):
            return [wanted - 1] if 1 <= wanted <= len(self.titles) else []
        key = key_of(wanted)
        return [j for j, found in enumerate(self._keys) if found == key and self.titles[j]]

    def find(self, wanted: str | int, setting: str) -> int:
        """The index of the one column that a setting names."""
        found = self.matches(wanted)
        exact = [j for j in found if self.titles[j] == wanted]
        if len(exact) == 1 and setting:
            return exact[0]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{self.name}: the columns {listed(j + 1 for j in found)} are all headed "
                f"'{wanted}'; give the position of one under {setting or f'columns.{wanted}'}"
            )
        hint = suggest(wanted, filter(None, self.titles))
        if isinstance(wanted, int):
            hint = f"positions run from 1 to {len(self.titles)}"
        raise InputError(f"{self.name}: has no column {wanted!r}, which {setting} names; {hint}")

    def label(self, index: int) -> str:
        title = self.titles[index]
        return f"'{title}'" if title and self.titles.count(title) == 1 else position_name(index)


def key_of(title: str) -> str:
    """A header without its case, spacing and punctuation. Numbers, such as years, stay whole."""
    return title if _DATA.fullmatch(title) else snake_case(title).replace("_", "").casefold()


def find_header(
    cells: Cells, columns: Sequence[Column], coded: Callable[[str], object] | None = None
) -> Header:
    """The rows that the settings name, or else the first row with most of the wanted names.

    The titles that ``coded`` knows are wanted too.
    """
    source, (height, width) = cells.source, cells.shape
    if cells.titles is not None:
        return Header(cells.name, list(cells.titles), 1)
    if not cells.filled.any():
        raise InputError(f"{cells.name}: is empty")
    if source.header_row == (0,):
        return Header(cells.name, [""] * width, 0)
    if source.header_row:
        if (last := max(source.header_row)) > height:
            raise InputError(f"{cells.name}: header_row: found {last}, but it has {height} rows")
        rows = zip(*(cells.row(row - 1) for row in source.header_row), strict=True)
        return Header(cells.name, [" ".join(filter(None, parts)) for parts in rows], last)

    wanted = {column.name: column.name for column in columns} | source.columns
    names = {key_of(name) for name in wanted.values() if isinstance(name, str)}
    top = {int(k): cells.row(k) for k in np.flatnonzero(cells.filled)[:_ROWS_SEARCHED]}
    hits = {k: len(names.intersection(map(key_of, row))) for k, row in top.items()}
    if coded:
        hits = {k: hits[k] + sum(bool(coded(title)) for title in row) for k, row in top.items()}
    best = max(hits, key=hits.__getitem__)
    # With columns given by position, a row of data may be the only one to hold a wanted word.
    by_position = any(isinstance(theirs, int) for theirs in source.columns.values())
    if not hits[best] or (by_position and any(map(_DATA.fullmatch, top[best])) and hits[best] < 2):
        sizes = {k: sum(map(bool, row)) for k, row in top.items()}
        best = next(k for k, size in sizes.items() if 2 * size > max(sizes.values()))
        if any(map(_DATA.fullmatch, top[best])) and by_position:
            raise InputError(
                f"{cells.name}, row {best + 1}: may be the header or data; "
                f"set header_row = {best + 1}, or header_row = 0 if there is no header"
            )
    return Header(cells.name, top[best], best + 1)


def match_columns(
    header: Header, cells: Cells, columns: Sequence[Column]
) -> tuple[dict[str, int], list[int]]:
    """The index of each of our columns that the file has, and the indices that are left over."""
    source, faults = cells.source, list[str]()
    ignored = {j for name in source.ignore for j in header.matches(name)}
    wanted = {name: (theirs, f"columns.{name}") for name, theirs in source.columns.items()}
    for name in (c.name for c in columns if c.name not in (*wanted, *source.constants)):
        if set(header.matches(name)) - ignored:
            wanted[name] = name, ""
    found = {}
    for name, (theirs, setting) in wanted.items():
        with collecting(faults):
            found[name] = header.find(theirs, setting)
    left = [j for j in range(len(header.titles)) if j not in {*found.values(), *ignored}]
    unused = [header.titles[j] for j in left if header.titles[j]]

    missing = [c for c in columns if c.name not in (*wanted, *source.constants)]
    for column in missing:
        near = [title for title in dict.fromkeys(unused) if _resembles(title, column.name)]
        lacking = f"{cells.name}: has no column '{column.name}'"
        choices = "; ".join(f"if '{t}' is meant, set {_mapping(column, t)}" for t in near)
        if column.default is REQUIRED:
            advice = f"name yours under columns.{column.name}, or give constants.{column.name}"
            faults.append(f"{lacking}; {choices or advice}")
        elif near and not source.stored:
            # A new list replaces the old one, so it must repeat what is ignored already.
            others = json.dumps([*source.ignore, *near], ensure_ascii=False)
            report = doubt if column.rare else faults.append
            report(f"{lacking}; {choices}; otherwise set ignore = {others}")
    if any(column.default is REQUIRED for column in missing) and unused:
        faults[-1] += f" (not yet used: {listed(unused)})"
    if faults:
        raise InputError(*faults)
    return found, left


def _mapping(column: Column, title: str) -> str:
    """The settings that read a column. Per cent needs none, and may head a column of decimals."""
    settings, unit = f'columns.{column.name} = "{title}"', stated_unit(column, title)
    if unit is None or unit.key in ("decimal", "percent"):
        return settings
    unless = ", unless all amounts are in that unit" if column.is_amount else ""
    return f"{settings} and {unit.setting(column.name)}{unless}"


def _resembles(title: str, name: str) -> bool:
    """A misspelling, an abbreviation, or our name with further words."""
    theirs, ours = key_of(title), key_of(name)
    return theirs not in _READ_LATER and (
        set(name.split("_")) <= set(snake_case(title).split("_"))
        or (len(theirs) >= 4 and "_" not in name and ours.startswith(theirs))
        or SequenceMatcher(None, theirs, ours).ratio() >= 0.82
    )
