"""What a column holds, and turning its cells into that."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Final, Literal

import numpy as np
from numpy.typing import NDArray

from alm.arrays import Array
from alm.inputs.errors import listed
from alm.inputs.settings import EXPECTED_SIZE, LARGEST, SMALLEST
from alm.inputs.tables.dates import read_dates
from alm.inputs.tables.entries import Entries, Problem, folded
from alm.inputs.tables.numbers import Numbers, scaled
from alm.inputs.tables.source import UNITS, TableSource

REQUIRED: Final[Any] = ...
Kind = Literal["text", "number", "rate", "whole", "date", "flag", "code"]
Converted = tuple[NDArray[Any], list[Problem]]
"""By value of the entries."""

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "wahr", "ja", "j", "vrai", "oui"), 1.0)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "falsch", "nein", "faux", "non"), 0.0)
_FLAGS |= {"1.0": 1.0, "0.0": 0.0}
_PERIOD = re.compile(r"(^|_)(age|term|duration|maturity|expiry|tenor|after)$|^policy_year$")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-ZÜ/0]{3,12}[!?]|#+)")


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    about: str
    default: Any = REQUIRED
    """What fills the column if it is missing. With None it is then absent."""
    low: float | None = None
    high: float | None = None
    codes: Mapping[str, str] | Callable[[str], str | None] | None = None
    """From each accepted spelling to our code. A function gives None for an unknown one."""
    blank: bool = False
    """Allow blank cells, as NaN, NaT or "". Whole numbers and flags with blanks are floats."""
    words: Mapping[str, float] | None = None
    """In a numeric column: the number that each word stands for."""
    caveat: Callable[[str, Sequence[str]], str | None] | None = None
    """Gives a warning from the user's header and the distinct cells, if they leave a doubt."""
    rare: bool = False
    """Few files have it. So a header that only resembles its name is a warning, and no fault."""

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "rate", "whole")

    @property
    def is_period(self) -> bool:
        """An age or a length of time, in years."""
        return self.kind in ("number", "whole") and bool(_PERIOD.search(self.name))

    @property
    def is_amount(self) -> bool:
        """Money or a count, which a row of totals would add up."""
        timed = self.is_period or self.name == "year"
        return self.kind == "number" and self.high is None and not timed

    @property
    def is_share(self) -> bool:
        bounded = self.kind == "number" and self.high is not None and self.high <= 1
        return self.kind == "rate" or bounded

    @property
    def expected(self) -> str:
        noun = {"rate": "a decimal", "whole": "a whole number", "text": "text"}
        return "expected " + noun.get(self.kind, f"a {self.kind}")

    def from_text(self, entries: Entries, source: TableSource, epoch: int = 1900) -> Converted:
        """Convert a column that is not numeric. Day numbers count from the year ``epoch``."""
        texts = entries.texts()
        if self.kind == "date":
            return read_dates(texts, source.date_order, source.earliest_year, epoch)
        if self.kind == "flag":
            flags = np.array([_FLAGS.get(folded(text), np.nan) for text in texts])
            advice = f"expected true or false; map other words under codes.{self.name}"
            return flags, [(np.isnan(flags) & ~entries.blank(), advice)]
        if source.stored:
            texts = [text.removeprefix("'") for text in texts]
            if self.kind != "code":
                return np.array(texts, dtype=object), []
        if self.kind == "code":
            return self._coded(texts)
        texts = [text if text.isascii() else _as_it_looks(text) for text in texts]
        errors = [text[:1] == "#" and bool(_SPREADSHEET_ERROR.fullmatch(text)) for text in texts]
        return np.array(texts, dtype=object), [(np.array(errors), "a spreadsheet's error")]

    def from_numbers(self, numbers: Numbers, source: TableSource, mark: str | None) -> Converted:
        """Convert a numeric column to our unit. ``mark`` is the decimal mark of the others."""
        factor = source.units.get(self.name)
        values, problems = numbers.read(source.decimal, mark)
        signed = numbers.percent
        if factor is not None:
            values = np.where(signed, values, scaled(values, factor))
            if factor not in (1, UNITS["percent"]):
                problems.append((signed, f"but units.{self.name} gives another unit"))
        elif not self.is_share:
            problems.append((signed, f"{self.expected} without a per cent sign"))
        elif signed.sum() > (bare := ~signed & ~np.isnan(values)).sum():
            advice = f'set units.{self.name} = "percent" or "decimal"'
            large = bare & (np.abs(values) > 2 * np.abs(np.nan_to_num(values[signed])).max())
            problems.append((large, f"but other rows have a per cent sign; {advice}"))
        return values, problems

    def out_of_range(self, values: Array, source: TableSource) -> list[Problem]:
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        outside = (values < low) | (values > high)
        message = self.expected
        message += "" if self.low is None else f" from {low:g}"
        message += "" if self.high is None else f" {'up ' * (self.low is None)}to {high:g}"
        if self.name in source.units or self.name in source.times:
            message += " after conversion by units and times"
        elif self.kind == "rate" and outside.any():
            for unit in ("percent", "basis_points"):
                converted = values[outside] * UNITS[unit]
                if ((converted >= low) & (converted <= high)).all():
                    words = "per cent" if unit == "percent" else "basis points"
                    message += f'; if the column is in {words}, set units.{self.name} = "{unit}"'
                    break
        sizes = np.abs(values)
        # A computed probability may be as small as it likes.
        tiny = (sizes < SMALLEST) & (values != 0) & (self.kind == "number")
        extreme = ((sizes > LARGEST) | tiny) & ~outside
        problems = [(outside, message), (extreme, EXPECTED_SIZE)]
        if self.kind == "whole":
            broken = (np.rint(values) != values) | (np.abs(values) > 2**53)
            problems.append((broken & ~np.isnan(values) & ~outside & ~extreme, self.expected))
        return problems

    def typed(self, values: NDArray[Any]) -> NDArray[Any]:
        """Valid values in their final dtype."""
        if self.kind in ("whole", "flag") and not np.isnan(values).any():
            return values.astype(np.int64 if self.kind == "whole" else bool)
        return values

    def _coded(self, texts: list[str]) -> Converted:
        message = "which is not a known code"
        if callable(self.codes):
            known = {text: self.codes(text) for text in set(texts) - {""}}
        else:
            codes = self.codes or {}
            spellings = {folded(code): code for code in codes.values()}
            spellings |= {folded(spelling): code for spelling, code in codes.items()}
            known = {text: spellings.get(folded(text)) for text in set(texts)}
            message = f"expected one of {listed(dict.fromkeys(codes.values()))}"
        found = [known[text] if text else "" for text in texts]
        unknown = np.array([code is None for code in found])
        advice = f"{message}; map your own under codes.{self.name}"
        return np.array(found, dtype=object), [(unknown, advice)]


def flag_of(spelling: str) -> bool | None:
    """The truth value of a word such as yes or nein, or None for any other word."""
    flag = _FLAGS.get(folded(spelling))
    return None if flag is None else bool(flag)


def _as_it_looks(text: str) -> str:
    """Names that look the same must be the same, or one issuer would count as two."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")
