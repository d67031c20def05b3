"""A table that has been read, and the places in the user's file that its cells came from."""

import copy
import datetime
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from alm.inputs.doubts import doubt
from alm.inputs.tables.entries import Mask
from alm.inputs.tables.extracts import Selection

ROWS_SHOWN = 5
_CODES_SHOWN = 50
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Places:
    """The user's own row numbers, and the user's header for each of our columns."""

    name: str
    rows: NDArray[Any]
    headers: Mapping[str, str]

    def faults(
        self,
        mask: ArrayLike,
        column: str,
        message: str | Callable[[int], str],
        value: Callable[[int], Any] | None,
        most: int = ROWS_SHOWN,
    ) -> list[str]:
        found = np.flatnonzero(np.broadcast_to(mask, self.rows.shape))
        header = self.headers.get(column, f"'{column}'")
        faults = [
            f"{self.name}, row {self.rows[k]}, column {header}: "
            + (f"found {shown(value(k))}, " if value else "")
            + (message if isinstance(message, str) else message(k))
            for k in found[:most]
        ]
        if (more := len(found) - most) > 0:
            faults[-1] += f" (and {more:,} more {'row' if more == 1 else 'rows'} like it)"
        return faults

    def code_faults(self, mask: Mask, column: str, message: str, cells: NDArray[Any]) -> list[str]:
        """One fault for each distinct cell, so that all unknown codes can be mapped in one go."""
        codes = pd.unique(cells[mask])
        faults = [
            self.faults(mask & (cells == code), column, message, cells.__getitem__, 1)[0]
            for code in codes[:_CODES_SHOWN]
        ]
        if (more := len(codes) - _CODES_SHOWN) > 0:
            faults[-1] += f" (and {more:,} more {'code' if more == 1 else 'codes'})"
        return faults


class Table:
    """Valid data under our column names. Treat it as frozen."""

    def __init__(
        self,
        frame: pd.DataFrame,
        places: Places,
        layout: object,
        *,
        sha256: str | None = None,
        defaults: Mapping[str, Any] | None = None,
        ignored: tuple[str, ...] = (),
        notes: tuple[str, ...] = (),
        selection: Selection | None = None,
        scale: str | None = None,
    ) -> None:
        self._frame = frame
        self._places = places
        self.layout = layout
        self.name = places.name
        self.from_file = sha256 is not None
        self.sha256 = sha256 or _content_hash(frame)
        """Of the user's file or, if there was none, of the content."""
        self.defaults = dict(defaults or {})
        """The value that filled each missing column."""
        self.ignored = ignored
        """The headers of the columns that were not read."""
        self.notes = notes
        """The rows that were left out, and why."""
        self.selection = selection
        """Which rows of its file it took."""
        self.scale = scale
        """Such as `thousands`, if the file says so of all amounts that no setting converts."""
        self.doubts_of_file: tuple[str, ...] = ()
        self.doubts_of_content: tuple[str, ...] = ()
        """Unlike those of the file, these come up again when a run's copy is read."""

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings of its reading, which are given again wherever it is passed on."""
        return (*self.doubts_of_file, *self.doubts_of_content)

    @property
    def frame(self) -> pd.DataFrame:
        return self._frame.copy(deep=False)

    @property
    def row_labels(self) -> NDArray[Any]:
        """What the user calls each row."""
        return self._places.rows

    @property
    def further(self) -> list[str]:
        """The columns that were kept although the layout does not know them."""
        known = {column.name for column in getattr(self.layout, "columns", ())}
        return [name for name in self._frame.columns if name not in known]

    def __getitem__(self, column: str) -> NDArray[Any]:
        """A column, read-only. Dates are ``datetime64[D]``, and text is of dtype object."""
        values = self._frame[column].to_numpy()
        values = values.astype("datetime64[D]") if values.dtype.kind == "M" else values.view()
        values.flags.writeable = False
        return values

    def get(self, column: str, default: ArrayLike) -> NDArray[Any]:
        """A column, with the default, or each row's own, where it is blank or missing."""
        filling = np.broadcast_to(default, len(self))
        if column not in self:
            return filling.copy()
        values = self[column]
        filled = np.where(
            values == "" if values.dtype == object else pd.isna(values), filling, values
        )
        return filled.astype(bool) if filling.dtype == bool else filled

    def where(self, mask: Mask) -> "Table | None":
        """Some of its rows, or None for none."""
        return self if mask.all() else self.changed(self._frame[mask]) if mask.any() else None

    def __contains__(self, column: object) -> bool:
        return column in self._frame.columns

    def __len__(self) -> int:
        return len(self._frame)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._frame.equals(other._frame)

    def __hash__(self) -> int:
        return hash(self._frame.shape)

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows from {self.name}>"

    def faults(self, mask: ArrayLike, column: str, message: str) -> list[str]:
        """'FILE, row N, column C: found VALUE, MESSAGE' for the first few rows of the mask."""
        value = (lambda k: self._frame[column].iloc[k]) if column in self else None
        return self._places.faults(mask, column, message, value)

    def code_faults(self, mask: Mask, column: str, message: str) -> list[str]:
        """One fault for each distinct value of a text column in the masked rows."""
        return self._places.code_faults(mask, column, message, self[column])

    def doubt(self, mask: ArrayLike, column: str, message: str) -> None:
        """One warning in the same form, if the mask has any row."""
        doubt(*self._places.faults(mask, column, message, self._frame[column].iloc.__getitem__, 1))

    def header(self, column: str) -> str:
        """What the user calls one of our columns, in quotes."""
        return self._places.headers.get(column, f"'{column}'")

    def changed(self, frame: pd.DataFrame) -> "Table":
        """With some of the rows of ``self.frame``, or other columns. Faults keep their places."""
        table = copy.copy(self)
        table._places = replace(self._places, rows=self._places.rows[frame.index])
        table._frame = frame.reset_index(drop=True)
        return table


def shown(value: Any) -> str:
    """A cell as a message quotes it."""
    if pd.isna(value) or value == "":
        return "a blank"
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST_VALUE else value[:_LONGEST_VALUE] + "…")
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _content_hash(frame: pd.DataFrame) -> str:
    rows = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    return hashlib.sha256(repr(list(frame)).encode() + rows.tobytes()).hexdigest()
