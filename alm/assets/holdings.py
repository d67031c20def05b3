"""What every kind of holding offers to the portfolio, and what it reports back."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Protocol, Self, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alm.arrays import Array, Flags, Integers
from alm.inputs.tables import Table
from alm.market.jump import Jump
from alm.market.state import Market

Texts = NDArray[np.str_]

CASH, MORTGAGE, LOAN, DERIVATIVE = "cash", "mortgage", "loan", "derivative"
INVESTMENT_FUND, MARGIN = "investment_fund", "margin"
OTHER_ASSETS, OTHER_LIABILITIES = "other_assets", "other_liabilities"

_UNLABELLED = {
    "held_as": "",
    "fund": "",
    "factor": "",
    "rating": "unrated",
    "issuer": "",
    "sector": "",
    "currency": "",
    "equity_type": "type_1",
    "tradable": True,
    "eea": True,
    "fixed_interest": False,
    "purchase_share": 0.0,
    "in_issuers_currency": True,
    "listing": "",
    "infrastructure": "",
    "defaulted": False,
    "cover": 0.0,
    "contract": "",
    "counterparty": "",
    "counterparty_rating": "unrated",
    "clearing": "",
    "margined": False,
    "expiry": np.inf,
}


@dataclass(frozen=True)
class Labels:
    """What rules need to know about each row of holdings. It is the same on every path."""

    kind: Texts
    """The class of assets whose risks it bears."""
    held_as: Texts
    """Its class on the balance sheet, which differs within funds and forward purchases."""
    fund: Texts
    """The investment fund that holds it, if any."""
    factor: Texts
    """The spread that a row of fixed interest follows, or else its index. Empty for neither."""
    rating: Texts
    issuer: Texts
    """Empty if the row is diversified."""
    sector: Texts
    currency: Texts
    """Empty for the company's own."""
    equity_type: Texts
    tradable: Flags
    """A row whose value can be negative is not."""
    eea: Flags
    fixed_interest: Flags
    """Bonds, loans and hedges of interest rates."""
    purchase_share: Array
    """The row's part of what the company buys of its class."""
    in_issuers_currency: Flags
    listing: Texts
    """Of equity: listed, unlisted, or empty if that is not known."""
    infrastructure: Texts
    """Of qualifying debt: project or corporate."""
    defaulted: Flags
    cover: Array
    """The value of the property that secures a loan, per unit of the loan."""
    contract: Texts
    """The kind of derivative that it comes from."""
    counterparty: Texts
    """Of a derivative. The next four are a derivative's too."""
    counterparty_rating: Texts
    clearing: Texts
    margined: Flags
    expiry: Array
    """The years for which a hedge covers. Infinite if it is rolled."""

    @classmethod
    def of(cls, kind: ArrayLike, **known: Any) -> "Labels":
        kinds = np.asarray(kind, dtype=np.str_)
        return cls(kinds, **_columns(_UNLABELLED | {"held_as": kinds} | known, len(kinds)))

    @classmethod
    def of_table(
        cls, table: Table, kind: ArrayLike, factor: ArrayLike, own_currency: str
    ) -> "Labels":
        known = {n: table.get(n, blank) for n, blank in _UNLABELLED.items() if n in table}  # type: ignore[arg-type]
        known["currency"] = foreign(table["currency"], own_currency)
        if "nominal" in table:  # Debt without an issuer is a name of its own.
            known["issuer"] = table.get("issuer", table["id"])
            known["fixed_interest"] = np.array(True)
            known["in_issuers_currency"] = _in_issuers_currency(table, own_currency)
        if "type" in table:
            known["equity_type"] = table["type"]
        return cls.of(np.broadcast_to(kind, len(table)), **known | {"factor": factor})

    def changed(self, **known: Any) -> "Labels":
        return replace(self, **_columns(known, len(self.kind)))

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


def foreign(currencies: NDArray[Any], own_currency: str) -> Texts:
    """Currency codes as labels hold them: in capitals, and empty for the company's own."""
    codes = np.strings.upper(currencies.astype(np.str_))
    return np.where(codes == own_currency.upper(), "", codes)


def _columns(known: dict[str, Any], rows: int) -> dict[str, Any]:
    return {
        name: np.broadcast_to(np.asarray(value, dtype=type(_UNLABELLED.get(name, ""))), rows)
        for name, value in known.items()
    }


def _in_issuers_currency(table: Table, own_currency: str) -> Flags:
    """Unless the table says, the company's currency is that of EEA states, and no other is."""
    given, currency = table.get("issuer_currency", ""), foreign(table["currency"], own_currency)
    assumed = table.get("eea", True) == (currency == "")
    said = (given == "yes") | ((given != "no") & (foreign(given, own_currency) == currency))
    own: Flags = np.where(given == "", assumed, said)
    return own


class Earnings(NamedTuple):
    """What holdings brought in over a year. Each is summed over positions on its own."""

    income: Array
    """(row, path), for the rows that were held as the year began. The rest are by path."""
    redemptions: Array
    market_gains: Array
    write_ups: Array
    """With amortisation, and less write-downs and defaults."""


class Repricing(NamedTuple):
    """What a sudden move of markets has done to holdings, by path."""

    market_gains: Array
    write_ups: Array
    """Zero where book values wait for the closing."""


class BondExposure(NamedTuple):
    """Bonds as spread risk sees them."""

    rows: Integers
    """The row of the holdings to which each bond belongs."""
    market_value: Array
    """(bond, path)"""
    duration: Array
    """Modified (bond, path), for a shift of the curve."""
    own_spread: Array | None = None
    """By bond, continuously compounded. The duration at its whole yield is that much lower."""

    @property
    def duration_at_yield(self) -> Array:
        if self.own_spread is None:
            return self.duration
        durations: Array = self.duration * np.exp(-self.own_spread)[:, None]
        return durations

    @classmethod
    def none(cls, paths: int) -> "BondExposure":
        return cls(np.zeros(0, dtype=np.int64), np.zeros((0, paths)), np.zeros((0, paths)))


class Holdings(Protocol):
    """Rows of investments of one kind, as a ``ByPath`` dataclass.

    Whatever is in one row is traded pro rata.
    """

    market_value: Array
    """(row, path)"""
    book_value: Array
    """(row, path)"""

    @property
    def labels(self) -> Labels:
        """Of the rows at the valuation date. Rows that have matured drop off the front."""

    @property
    def longest_term(self) -> int:
        """The most years until a payment that is agreed. The curve must reach so far."""

    def trade(self, kept: Array, bought: Array) -> None:
        """Keep a share of each row (row, path), then buy for the given amounts."""

    def roll(self, old: Market, new: Market) -> Earnings:
        """Hold for a year: collect income and redemptions, and revalue."""

    def scale(self, factor: float) -> None:
        """Multiply every amount."""

    def jump(self, jump: Jump) -> Repricing:
        """Revalue after a sudden move of markets."""

    def risk_neutral(self, market: Market) -> Self:
        """At the same market values, but earning the rates of this market, without a spread.

        The market's last spread is zero. The holdings may be changed in place.
        """

    def gains_on(self, curves: Array, market: Market) -> Array:
        """The change in value (curve, path) if the curve became each of (curve, maturity, path)."""

    def exposure(self, chosen: Flags, market: Market) -> BondExposure:
        """The bonds in the chosen rows of those still held."""

    def redemptions(self) -> Array:
        """The principal that falls due in each of the coming years (year, path)."""


class ByRow(Holdings, Protocol):
    """Holdings that can also be revalued row by row. Hedges need that for their counterparties,
    and so does anything whose rate duration is not that of its ``exposure``."""

    @property
    def units(self) -> Array:
        """(row, path): the nominal that is held, of that at the valuation date."""

    def row_gains_on(self, curves: Array, market: Market) -> Array:
        """As ``gains_on``, but (curve, row, path)."""

    def row_gains_keeping(self, kept: Array, market: Market) -> Array:
        """(row, path), from a jump with this ``kept``. The holdings do not change."""


def is_by_row(part: Holdings) -> TypeGuard[ByRow]:
    return hasattr(part, "row_gains_on")
