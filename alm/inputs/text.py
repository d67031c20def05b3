"""Turning a file's bytes into text, however an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from alm.inputs.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(file: Path, limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    try:
        if (size := file.stat().st_size) > limit:
            raise InputError(
                f"{file}: has {size / 1e6:,.0f} MB, the limit is {limit / 1e6:,.0f} MB"
            )
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror})") from error


def decode(content: bytes, name: str) -> str:
    """Decode by the byte-order mark, else as UTF-16 or UTF-8, else as Windows-1252."""
    encodings = [encoding for mark, encoding in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":
            _check_western(content, name)
        if "\0" not in text:
            return text
    raise InputError(f"{name}: is not text in UTF-8, UTF-16 or Windows-1252")


def _check_western(content: bytes, name: str) -> None:
    """Nearly any bytes pass as Windows-1252, also damaged UTF-8 and other scripts."""
    as_utf8 = content.decode(errors="replace")
    damaged = as_utf8.count("\ufffd")
    if 0 < damaged < len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - damaged:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        raise InputError(f"{name}, line {line}: has a byte that is not UTF-8, as the rest is")
    if foreign := re.search(rb"[\xc0-\xff][\xa1-\xff]{5}", content[:1_000_000]):
        line = content.count(b"\n", 0, foreign.start()) + 1
        raise InputError(
            f"{name}, line {line}: is neither UTF-8 nor Windows-1252; "
            "save it as UTF-8 or, for a table, set encoding"
        )
