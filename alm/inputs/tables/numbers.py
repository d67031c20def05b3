"""Numbers as people write them, in any European or American style.

Cells are judged by their shape, in which every digit but a leading zero is a 9. A million
amounts have a few dozen shapes.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alm.arrays import Array
from alm.inputs.tables.entries import TEXT, Entries, Mask, Problem

_NINES = bytes.maketrans(b"012345678\xff", b"9999999990")
_LEADING_ZERO = re.compile(rb"(\0[^\0\d.,]*+)0")
_CURRENCY = "€|\\$|£|EUR|USD|GBP|CHF"
_FRAME = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+−–])?(?:(?P<before>{_CURRENCY})\s?)?(?P<inner>[-−])?"
    r"(?P<body>[.,]?[09](?:[09.,'’\s]*[09])?)(?P<power>[eE][-+]?[09]+)?(?P<minus>-)?"
    rf"\s?(?:(?P<percent>%)|(?P<after>{_CURRENCY}))?(?(open)\))"
)
_BODIES = {
    mark: re.compile(rf"(?:[09]*|9{{1,3}}([{other}'’\s])999(?:\1(?:999))*)(?:[{mark}][09]+)?")
    for mark, other in (".,", ",.")
}
_NOT_DIGITS = {mark: re.compile(rf"[^0-9{mark}eE+\n-]") for mark in ".,"}
_LONGEST = 400
_BATCH = 10_000


class Shape(NamedTuple):
    marks: str
    """The decimal marks with which this is a number."""
    separated: bool = False
    percent: bool = False
    negative: bool = False
    """The sign is not a plain leading minus."""
    currency: str = ""
    padded: bool = False
    """It has leading zeros, or more digits than a float holds, as an id may."""
    has_comma: bool = False


@lru_cache(maxsize=4096)
def _shape(text: str) -> Shape:
    match = _FRAME.fullmatch(text) if len(text) < _LONGEST else None
    if not match or sum(bool(match[part]) for part in ("open", "sign", "inner", "minus")) > 1:
        return Shape("")
    body = match["body"]
    marks = "".join(mark for mark in ".," if _BODIES[mark].fullmatch(body))
    separated = "." in body or "," in body
    if len(marks) == 2 and separated and (match["percent"] or match["power"]):
        marks = "." if "." in body else ","
    negative = match["open"] or match["inner"] or match["minus"] or match["sign"] in ("−", "–")
    currency = (match["before"] or match["after"] or "").replace("€", "EUR")
    padded = body.startswith(("09", "00")) or (body.isdigit() and len(body) > 15)
    return Shape(
        marks, separated, bool(match["percent"]), bool(negative), currency, padded, "," in body
    )


@dataclass(frozen=True)
class Numbers:
    """The values of a column, sorted into shapes and ready to be read with a decimal mark."""

    entries: Entries
    written: Mask
    """Which values are text, and not blank."""
    shapes: list[Shape]
    shape_of: NDArray[Any]
    """For each written value, its place in ``shapes``."""

    @classmethod
    def of(cls, entries: Entries) -> "Numbers":
        written = ~entries.blank()
        if entries.values.dtype != TEXT:
            written &= not entries.is_numeric and [isinstance(v, str) for v in entries.values]
        places: dict[bytes, int] = {}
        shape_of = [np.zeros(0, dtype=np.int32)]
        for texts in _batches(entries.values, written):
            content = ("\0" + "\0".join(texts)).encode(errors="replace")
            content = _LEADING_ZERO.sub(b"\\1\xff", content).translate(_NINES)
            codes, shapes = pd.factorize(np.array(content.split(b"\0")[1:], dtype=object))
            known = [places.setdefault(shape, len(places)) for shape in shapes]
            shape_of.append(np.array(known, dtype=np.int32)[codes])
        return cls(entries, written, [_shape(s.decode()) for s in places], np.concatenate(shape_of))

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some value proves."""
        return {shape.marks for shape in self.shapes if len(shape.marks) == 1}

    @property
    def all_numbers(self) -> bool:
        sound = all(shape.marks and not shape.padded for shape in self.shapes)
        return sound and not self.entries.blank().any()

    def having(self, flags: Iterable[bool]) -> Mask:
        """A flag for each distinct value, from one flag for each shape of number."""
        mask = np.zeros(len(self.written), dtype=bool)
        mask[self.written] = np.fromiter(flags, dtype=bool)[self.shape_of]
        return mask

    @property
    def percent(self) -> Mask:
        return self.having(shape.percent for shape in self.shapes)

    def read(self, decimal: str | None, around: str | None = None) -> tuple[Array, list[Problem]]:
        """The values, with NaN for blanks and faults. A per cent sign divides by 100.

        The decimal mark is the one given, or the one that this column proves, or ``around``.
        """
        mark = decimal or self._commonest_mark() or around
        problems = [(self.having(not s.marks for s in self.shapes), "expected a number")]
        if mark is None:
            mark = "."
            unsettled = self.having(s.separated and bool(s.marks) for s in self.shapes)
            advice = 'set decimal = "." or decimal = ","'
            problems.append((unsettled, f"whose mark may be for decimals or thousands; {advice}"))
        else:
            others = self.having(bool(s.marks) and mark not in s.marks for s in self.shapes)
            source = "the setting decimal" if decimal else "the rest of the column"
            problems.append((others, f"but {source} has '{mark}' as its decimal mark"))
        if len(currencies := sorted({s.currency for s in self.shapes} - {""})) > 1:
            foreign = self.having(s.currency == currencies[-1] for s in self.shapes)
            problems.append((foreign, f"but other rows are in {currencies[0]}"))

        values = np.full(len(self.written), np.nan)
        typed = ~self.written & ~self.entries.blank()
        values[typed] = self.entries.values[typed]
        sound = self.written & ~np.any([mask for mask, _ in problems], axis=0)
        negative = self.having(shape.negative for shape in self.shapes)
        for group, sign in ((sound & ~negative, 1), (sound & negative, -1)):
            parts = [_floats(t, mark, sign < 0) for t in _batches(self.entries.values, group)]
            values[group] = sign * np.concatenate([[], *parts])
        percent = self.percent
        values[percent] = scaled(values[percent], 0.01)
        problems.append((np.isinf(values), "expected a finite number"))
        values[np.isinf(values)] = np.nan
        return values, [problem for problem in problems if problem[0].any()]

    def _commonest_mark(self) -> str | None:
        if len(marks := self.marks) < 2:
            return next(iter(marks), None)
        return max(".,", key=lambda mark: self.having(s.marks == mark for s in self.shapes).sum())


def shared_mark(columns: Iterable[Numbers], delimiter: str | None) -> str | None:
    """The decimal mark of a whole file: the only one that its columns prove."""
    columns = list(columns)
    marks = set().union(*(column.marks for column in columns))
    if not marks and delimiter == ",":
        # Between commas, 1.234 has decimals. A quoted "1,234" may still be either.
        return None if any(shape.has_comma for c in columns for shape in c.shapes) else "."
    return marks.pop() if len(marks) == 1 else None


def scaled(values: Array, factor: float) -> Array:
    """Values times a factor, rounded once: 1.1 per cent gives the very float that 0.011 does."""
    divisor = round(1 / factor) if 1e-9 <= abs(factor) < 1 else 0
    divides = divisor != 0 and 1 / divisor == factor
    with np.errstate(over="ignore"):
        result = values / divisor if divides else values * factor
        if divides or factor.is_integer():
            for power in (1e10, 1e6, 1e2):
                digits = np.rint(values * power)
                above, below = (digits, power * divisor) if divides else (digits * factor, power)
                exact = (digits / power == values) & (np.abs(above) < 2**53)
                result = np.where(exact, above / below, result)
    return result


def _batches(values: NDArray[Any], mask: Mask) -> Iterator[list[str]]:
    """The chosen texts, a few at a time, so that they stay in the processor's cache."""
    for start in range(0, len(values), _BATCH):
        if (chosen := mask[start : start + _BATCH]).any():
            yield list(compress(values[start : start + _BATCH].tolist(), chosen.tolist()))


def _floats(texts: list[str], mark: str, unsigned: bool) -> Array:
    joined = "\0".join(texts).replace("\n", "").replace("\0", "\n").replace("EUR", "")
    joined = _NOT_DIGITS[mark].sub("", joined.replace("," if mark == "." else ".", ""))
    if unsigned:
        joined = re.sub(r"(?<![eE])-", "", joined)
    return np.fromiter(map(float, joined.replace(",", ".").split("\n")), float, len(texts))
