"""From a source to its cells. A file's content tells its format, whatever its name."""

import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from alm.inputs.errors import InputError, listed
from alm.inputs.tables.cells import MOST_BYTES, Cells, check_size
from alm.inputs.tables.delimited import split_cells
from alm.inputs.tables.entries import Entries, text_of
from alm.inputs.tables.source import TableSource, is_frame
from alm.inputs.tables.table import Table
from alm.inputs.tables.workbooks import sheet_cells
from alm.inputs.text import read_bytes

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh91AY": bz2.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError)
MOST_PACKING = 200
"""How many times its own size a file may unpack to, beyond its first 50 MB."""


def read_cells(
    source: Any, *, content: bytes | None = None, fits: Callable[[Cells], bool] = lambda _: True
) -> Cells:
    """All cells of a source, read with its ``sheet``, ``encoding`` and ``delimiter``.

    ``content`` stands in for the file's bytes, as for a member of an archive. ``fits`` picks
    among several sheets.
    """
    source = TableSource.of(source)
    if source.file is None:
        return _frame_cells(source)
    file = Path(source.file).expanduser()
    name = shown_path(file)
    if content is None:
        if not file.is_file():
            raise InputError(f"{name}: {'is not a file' if file.exists() else 'no such file'}")
        content = read_bytes(file, MOST_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    try:
        content = _unpacked(content, name)
        if content.startswith((_ZIP, _OLD_EXCEL)):
            return sheet_cells(content, name, sha256, source, fits)
    except _DAMAGED as error:
        raise InputError(f"{name}: is damaged or locked by a password ({error})") from None
    if source.sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheet {source.sheet!r}")
    return split_cells(content, name, sha256, source)


def shown_path(file: Path) -> str:
    """A path as messages give it: from the working folder, if it lies within."""
    return str(file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file)


def open_archive(content: bytes, name: str) -> zipfile.ZipFile:
    """A zip file, unless it unpacks to too much. Its members yield no more than they declare."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    _check_unpacked(sum(member.file_size for member in archive.infolist()), content, name)
    return archive


def _check_unpacked(size: int, content: bytes, name: str) -> None:
    if size > (limit := min(MOST_BYTES, 50_000_000 + MOST_PACKING * len(content))):
        raise InputError(
            f"{name}: unpacks to more than {limit / 1e6:,.0f} MB, the limit for a file of its size"
        )


def _unpacked(content: bytes, name: str) -> bytes:
    for mark, open_packed in _PACKED.items():
        if content.startswith(mark):
            pieces, size = [], 0
            with open_packed(io.BytesIO(content)) as stream:
                while piece := stream.read(2**22):
                    pieces.append(piece)
                    _check_unpacked(size := size + len(piece), content, name)
            return _member(b"".join(pieces), name)
    return _member(content, name)


def _member(content: bytes, name: str) -> bytes:
    """The only file in an archive. A workbook is an archive too, and stays as it is."""
    if not content.startswith(_ZIP):
        return content
    archive = open_archive(content, name)
    members = [m for m in archive.namelist() if not m.endswith("/") and "__MACOSX" not in m]
    if _WORKBOOK_PARTS & set(members):
        return content
    if len(members) != 1:
        raise InputError(f"{name}: holds {listed(members) or 'nothing'}, expected one table")
    if (content := archive.read(members[0])).startswith(_ZIP):
        open_archive(content, name)
    return content


def _named_frame(given: Any) -> tuple[pd.DataFrame, str]:
    if isinstance(given, pd.DataFrame):
        return given, "DataFrame"
    if isinstance(given, Table):
        return given.frame, given.name
    if not is_frame(given):
        raise InputError("frame: expected rows such as [{ age = 40, q = 0.002 }]")
    return pd.DataFrame(given, range(1, len(given) + 1), dtype=object), "inline table"


def _frame_cells(source: TableSource) -> Cells:
    frame, name = _named_frame(source.frame)
    check_size(name, *frame.shape)
    labels = np.concatenate([["header"], frame.index.to_flat_index().to_numpy(object)])
    if named := [level for level in frame.index.names if level not in (None, *frame.columns)]:
        frame = frame.reset_index(named)
    titles = tuple(
        " ".join(map(text_of, title)).strip() if isinstance(title, tuple) else text_of(title)
        for title in frame.columns
    )
    typed = (Entries.of(series) for _, series in frame.items())
    columns = [Entries(np.concatenate([c.codes[:1], c.codes]), c.values) for c in typed]
    if frame.empty:
        columns = [Entries.of([""] * len(labels)) for _ in titles]
    return Cells(name, None, source, columns, labels, titles)
