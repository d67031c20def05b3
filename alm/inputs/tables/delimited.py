"""Splitting a CSV file into cells, whatever its delimiter and encoding."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from alm.inputs.errors import InputError
from alm.inputs.tables.cells import Cells, check_size
from alm.inputs.tables.entries import TEXT, Entries
from alm.inputs.tables.source import TableSource
from alm.inputs.text import decode

_SAMPLE_ROWS = 200
_BATCH_CELLS = 200_000


def split_cells(content: bytes, name: str, sha256: str, source: TableSource) -> Cells:
    content = _as_utf8(content, name, source.encoding)
    check_size(name, max(content.count(b"\n"), content.count(b"\r")) - 1, 1)
    # Excel's line "sep=;" is no row of the sheet.
    declared = re.match(rb'"?sep=([\t -~])"?[;,]*\r?\n', content)
    content = content[declared.end() :] if declared else content
    delimiter = source.delimiter or (declared[1].decode() if declared else _delimiter(content))

    parts: list[list[Entries]] = []
    widths: list[int] = []
    for batch in _batches(content, name, delimiter):
        found = list(map(len, batch))
        width = max(len(parts), *found)
        check_size(name, len(widths) + len(batch), width)
        parts += [[_blanks(len(widths))] for _ in range(width - len(parts))]
        widths += found
        if min(found) < width:
            batch = [row + [""] * (width - len(row)) for row in batch]
        for part, cells in zip(parts, np.array(batch, dtype=object).T, strict=True):
            codes, values = pd.factorize(cells)
            trimmed = np.array(list(map(str.strip, values)), dtype=TEXT)
            part.append(Entries(codes.astype(np.int32), trimmed))
    columns = [_joined(parts.pop(0)) for _ in range(len(parts))]
    labels = np.arange(1, len(widths) + 1)
    return Cells(name, sha256, source, columns, labels, None, delimiter, np.array(widths))


def _as_utf8(content: bytes, name: str, encoding: str | None) -> bytes:
    try:
        text = content.decode(encoding) if encoding else decode(content, name)
    except UnicodeError:
        raise InputError(f"{name}: is not text in {encoding}; check the setting encoding") from None
    if "\0" in text:
        raise InputError(f"{name}: is not text in {encoding}; check the setting encoding")
    # Old exports end with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a").encode(errors="replace")


def _rows(content: bytes, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _batches(content: bytes, name: str, delimiter: str) -> Iterator[list[list[str]]]:
    batch: list[list[str]] = []
    done = size = 0
    try:
        for row in _rows(content, delimiter, strict=True):
            batch.append(row)
            size = max(size, len(row))
            if len(batch) * size >= _BATCH_CELLS and len(batch) >= min(100, done + 1):
                yield batch
                done, batch = done + len(batch), []
    except csv.Error as error:
        raise InputError(
            f"{name}, row {done + len(batch) + 1}: cannot be split into cells ({error}); "
            "look for a stray quotation mark"
        ) from None
    if batch:
        yield batch


def _delimiter(content: bytes) -> str:
    """The one that splits most rows. Commas also occur in numbers, so theirs must agree."""

    def rows_split(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            rows = islice(filter(None, _rows(content, delimiter, strict=False)), _SAMPLE_ROWS)
            widths.update(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0) if delimiter == "," else widths.total()

    counts = {delimiter: rows_split(delimiter) for delimiter in ";\t|,"}
    return max(counts, key=counts.__getitem__)


def _blanks(rows: int) -> Entries:
    return Entries(np.zeros(rows, dtype=np.int32), np.array([""], dtype=TEXT))


def _joined(parts: list[Entries]) -> Entries:
    starts = np.cumsum([0, *(len(part.values) for part in parts[:-1])]).tolist()
    codes = [part.codes + start for part, start in zip(parts, starts, strict=True)]
    return Entries(np.concatenate(codes), np.concatenate([part.values for part in parts]))
