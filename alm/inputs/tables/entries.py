"""The cells of one column before they mean anything, held so that each value is converted once."""

import datetime
import decimal
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

TEXT = np.dtypes.StringDType()
Mask = NDArray[np.bool_]
Problem = tuple[Mask, str]
"""Which values are wrong, and the words that follow 'found VALUE,'."""
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that a program wrote and no spreadsheet has computed."""
UNCALCULATED_ADVICE = (
    "a formula that was never computed; recalculate the workbook in a spreadsheet and save it"
)


@dataclass(frozen=True)
class Entries:
    """Row ``k`` holds ``values[codes[k]]``. A value may be listed more than once.

    Values are trimmed text, or the numbers of a workbook or DataFrame, which need no parsing,
    or objects of both kinds. Dates and flags are text. A blank is "" or NaN.
    """

    codes: NDArray[Any]
    values: NDArray[Any]

    @classmethod
    def of(cls, cells: Sequence[Any] | pd.Series) -> Self:
        if isinstance(cells, pd.Series) and cells.dtype != object:
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            if cells.dtype in (np.float64, np.int64):
                return cls(codes, np.asarray(distinct))
            # Iterating over a NumPy array keeps float32, whose shortest digits are what is meant.
            values = np.asarray(distinct) if cells.dtype == np.float32 else distinct
            return cls(codes, np.array([_plain(value) for value in values], dtype=object))
        codes, values = pd.factorize(np.array([_plain(cell) for cell in cells], dtype=object))
        return cls(codes, values)

    def __getitem__(self, row: int) -> Any:
        return self.values[self.codes[row]]

    def take(self, rows: NDArray[Any]) -> Self:
        """These rows, without the values that only other rows hold."""
        codes = self.codes[rows]
        used = np.zeros(len(self.values), dtype=bool)
        used[codes] = True
        return type(self)((np.cumsum(used, dtype=np.int32) - 1)[codes], self.values[used])

    def blank(self) -> Mask:
        """Whether each of the distinct ``values`` is blank."""
        if self.values.dtype == TEXT:
            return ~self.values.astype(bool)
        blank: Mask = np.isnan(self.values) if self.is_numeric else self.values == ""
        return blank

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind in "fi"

    def texts(self) -> list[str]:
        """Each of the distinct ``values`` as text."""
        values: list[Any] = self.values.tolist()
        return values if self.values.dtype == TEXT else [text_of(value) for value in values]

    def replaced(self, replacement: Callable[[str], Any]) -> Self:
        """The entries, with a new value wherever ``replacement`` of their text is not None."""
        values = self.values.astype(object)
        if self.is_numeric:
            values[self.blank()] = ""
        for k, text in enumerate(self.texts()):
            if (new := replacement(text)) is not None:
                values[k] = _plain(new)
        return type(self)(self.codes, values)


def text_of(value: Any) -> str:
    """A cell as text. A workbook holds the id 7 as 7.0."""
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    return str(_plain(value))


def folded(text: str) -> str:
    """A code without its case and spacing."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def snake_case(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header))
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))


def _plain(cell: Any) -> str | float | int:
    if isinstance(cell, str):
        return cell.strip().replace("\0", "\ufffd")
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, float):
        return float(cell) if cell == cell else ""
    if isinstance(cell, int | np.integer):
        return int(cell)
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, np.floating | decimal.Decimal):
        return float(str(cell))
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell)
