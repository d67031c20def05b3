"""What every kind of holding offers to the portfolio, and what it reports back."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alm.arrays import Array, Flags, Integers
from alm.inputs.tables import Table
from alm.market.state import Market

Texts = NDArray[np.str_]

_UNLABELLED = {
    "rating": "unrated",
    "issuer": "",
    "sector": "",
    "currency": "",
    "equity_type": "type_1",
    "tradable": True,
    "eea": True,
}


@dataclass(frozen=True)
class Labels:
    """What rules need to know about each row of holdings. It is the same on every path."""

    kind: Texts
    factor: Texts
    """The spread or index that the row follows."""
    rating: Texts
    issuer: Texts
    """Empty if the row is diversified."""
    sector: Texts
    currency: Texts
    """Empty for the company's own."""
    equity_type: Texts
    tradable: Flags
    eea: Flags

    @classmethod
    def of(cls, kind: ArrayLike, **known: ArrayLike) -> "Labels":
        kinds = np.asarray(kind, dtype=np.str_)
        columns: dict[str, Any] = {
            name: np.broadcast_to(
                np.asarray(value, dtype=type(_UNLABELLED.get(name, ""))), kinds.shape
            )
            for name, value in (_UNLABELLED | known).items()
        }
        return cls(kinds, **columns)

    @classmethod
    def of_table(
        cls, table: Table, kind: ArrayLike, factor: ArrayLike, own_currency: str
    ) -> "Labels":
        known = {name: table[name] for name in _UNLABELLED if name in table}
        currency = np.strings.upper(table["currency"].astype(np.str_))
        known["currency"] = np.where(currency == own_currency.upper(), "", currency)
        if "nominal" in table:  # A bond without an issuer is a name of its own.
            known["issuer"] = np.where(table["issuer"] == "", table["id"], table["issuer"])
        if "type" in table:
            known["equity_type"] = table["type"]
        return cls.of(np.broadcast_to(kind, len(table)), factor=factor, **known)

    @classmethod
    def joined(cls, parts: "list[Labels]") -> "Labels":
        columns: list[Any] = [
            np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)
        ]
        return cls(*columns)

    def __getitem__(self, rows: slice | Integers) -> "Labels":
        return Labels(*(getattr(self, field.name)[rows] for field in fields(self)))

    def of_kind(self, kinds: Collection[str]) -> Flags:
        return np.array([kind in kinds for kind in self.kind.tolist()], dtype=bool)


class Earnings(NamedTuple):
    """What holdings brought in over a year, by path. Each is summed over positions on its own."""

    income: Array
    redemptions: Array
    market_gains: Array
    write_ups: Array
    """With amortisation, and less write-downs and defaults."""


class BondExposure(NamedTuple):
    """Bonds as spread risk sees them."""

    rows: Integers
    """The row of the holdings to which each bond belongs."""
    market_value: Array
    """(bond, path)"""
    duration: Array
    """Modified (bond, path)."""


class Holdings(Protocol):
    """Rows of investments. Whatever is in one row is traded pro rata."""

    market_value: Array
    """(row, path)"""
    book_value: Array
    """(row, path)"""

    @property
    def labels(self) -> Labels:
        """Of the rows at the valuation date. Rows that have matured drop off the front."""

    def trade(self, kept: Array, bought: Array) -> None:
        """Keep a share of each row (row, path), then buy for the given amounts."""

    def roll(self, old: Market, new: Market) -> Earnings:
        """Hold for a year: collect income and redemptions, and revalue."""

    def scale(self, factor: float) -> None:
        """Multiply every amount."""


class BondHoldings(Holdings, Protocol):
    @property
    def longest_term(self) -> int: ...

    def values_on(self, curves: Array, market: Market) -> Array:
        """The market value (curve, path) of all bonds on other curves (curve, maturity, path)."""

    def exposure(self, chosen: Flags, market: Market) -> BondExposure: ...

    def add_redemptions(self, total: Array) -> None:
        """Add the principal that is due in each future year to ``total`` (year, path)."""
