"""The copy of a table in a run folder: a plain CSV file that reads back bit for bit."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from alm.inputs.tables.layout import Layout
from alm.inputs.tables.table import Table

FOLDER = "tables"
_BATCH_ROWS = 50_000
_FORMULA = re.compile(r"[=+\-@'＝＋－＠]")


def stored_names(keys: Iterable[str]) -> dict[str, str]:
    """For each dotted key, a file in the run folder that is its own on any file system."""
    names: dict[str, str] = {}
    for key in keys:
        stem = quote(key, safe="")[:200]
        while f"{FOLDER}/{stem}.csv".lower() in map(str.lower, names.values()):
            stem += "_"
        names[key] = f"{FOLDER}/{stem}.csv"
    return names


def pointer(table: Table, file: str) -> dict[str, Any]:
    """The settings that read a stored table."""
    assert isinstance(table.layout, Layout)
    ours = {column.name for column in table.layout.columns}
    text = [str(n) for n in table.frame if n not in ours and table[str(n)].dtype == object]
    stored = {"text": text, "defaults": list(table.defaults)}
    keys = {"file": file, "header_row": 1, "delimiter": ",", "decimal": ".", "encoding": "utf-8"}
    return keys | {"stored": {key: names for key, names in stored.items() if names}}


def write_table(table: Table, file: Path) -> None:
    file.parent.mkdir(exist_ok=True)
    columns = {str(name): table[str(name)] for name in table.frame}
    # The byte-order mark makes Excel show umlauts.
    with file.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(columns)
        for start in range(0, len(table), _BATCH_ROWS):
            batch = (_written(values[start : start + _BATCH_ROWS]) for values in columns.values())
            writer.writerows(zip(*batch, strict=True))


def _written(values: NDArray[Any]) -> list[Any]:
    """Floats get their shortest exact digits. An apostrophe makes a formula harmless."""
    if values.dtype == object:
        return [f"'{text}" if _FORMULA.match(text) else text for text in map(str, values)]
    if values.dtype.kind in "fM":
        values = np.where(np.isnan(values), "", values.astype(object))
    written: list[Any] = values.tolist()
    return written
