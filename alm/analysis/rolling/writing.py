"""A rolled company as a folder of assumptions and tables, for people to read and to edit."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from alm.inputs.documents import STORED_NAME, read_document
from alm.inputs.doubts import held_doubts
from alm.inputs.errors import InputError
from alm.inputs.references import tables_in, with_pointers
from alm.inputs.tables import Layout, Table
from alm.inputs.tables.storing import pointer, stored_names, write_table
from alm.projection.assumptions import Assumptions
from alm.projection.settings import AllSettings

_CHOICES = ("model", "product")
_POLICIES = ("model_points", "cash_flows")
_LIST_OF_NUMBERS = re.compile(r"\[\n((?: +[-+.\de]+,\n)+)\]")


def write_company(
    settings: AllSettings, source: Assumptions, notes: Sequence[str], folder: Path
) -> None:
    """With the keys that ``source`` gives or that have changed. Defaults stay unwritten."""
    new, old = (
        each.model_dump(exclude_none=True, serialize_as_any=True)
        for each in (settings, source.settings)
    )
    tables = dict(tables_in(new))
    names = {key: ".".join(map(str, key)).removesuffix(".table") for key in tables}
    files, pointers = stored_names(names.values()), {}
    for key, table in tables.items():
        table = _rounded(table) if key[0] == "assets" or key[-1] in _POLICIES else table
        write_table(table, folder / (file := files[names[key]]))
        plain = _reads_plainly(table, folder / file)
        pointers[key] = {"file": file} if plain else pointer(table, file)
    _write_keys(with_pointers(_needed(new, old, source.document.data), pointers), notes, folder)
    if not _gives(folder, new):  # Some keys are stored under other names than a user gives them.
        _write_keys(with_pointers(new, pointers), notes, folder)


def _write_keys(keys: dict[str, Any], notes: Sequence[str], folder: Path) -> None:
    if "table" in (curve := keys["market"].get("curve", {})):
        keys["market"]["curve"] = curve.pop("table") | curve
    text = _LIST_OF_NUMBERS.sub(
        lambda found: f"[{' '.join(found[1].split()).rstrip(',')}]", tomli_w.dumps(keys)
    )
    heading = "".join(f"# {line}\n" for note in notes for line in textwrap.wrap(note, 96))
    (folder / STORED_NAME).write_text(f"{heading}\n{text}", encoding="utf-8")


def _gives(folder: Path, dumped: dict[str, Any]) -> bool:
    """Whether the folder's keys are read as these, apart from the tables."""
    with suppress(InputError), held_doubts():
        read = read_document(folder).validate(AllSettings)
        keys = read.model_dump(exclude_none=True, serialize_as_any=True)
        blanks = {key: "" for key, _ in tables_in(dumped)}
        return bool(with_pointers(keys, blanks) == with_pointers(dumped, blanks))
    return False


def _needed(new: Mapping[str, Any], old: Any, given: Any) -> dict[str, Any]:
    kept = {}
    for key, value in new.items():
        before = old.get(key) if isinstance(old, Mapping) else None
        stated = isinstance(given, Mapping) and key in given
        shorthand = stated and not isinstance(given[key], Mapping)
        if isinstance(value, Mapping) and "table" not in value and not shorthand:
            inner = _needed(value, before, given[key] if stated else None)
            if inner or stated:
                kept[key] = {name: value[name] for name in _CHOICES if name in value} | inner
        elif stated or value != before or any(tables_in(value)):
            kept[key] = value
    return kept


def _rounded(table: Table) -> Table:
    """To twelve digits, so that 3255 does not read 3255.0000000000005."""
    numbers = table.frame.select_dtypes(float).map(lambda number: float(f"{number:.12g}"))
    return table.changed(table.frame.assign(**numbers))


def _reads_plainly(table: Table, file: Path) -> bool:
    """Whether the file gives the same table again without any setting."""
    assert isinstance(table.layout, Layout)
    with suppress(InputError), held_doubts():
        again = table.layout.read({"file": str(file)})
        return (
            again == table and not again.doubts_of_file and again.doubts == table.doubts_of_content
        )
    return False
