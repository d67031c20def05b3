"""The tables of holdings."""

import re
from collections.abc import Iterator

from alm.assets.ratings import rating_of
from alm.inputs.tables import Column, Layout, Table

_MOST_HOLDINGS = 100_000
_SANE_PRICES = (0.02, 3.0)


def _spellings(**codes: tuple[str, ...]) -> dict[str, str]:
    return {other: code for code, others in codes.items() for other in (code, *others)}


def _iso_currency(spelling: str) -> str | None:
    code = spelling.strip().upper()
    code = {"€": "EUR", "EURO": "EUR"}.get(code, code)
    return code if re.fullmatch("[A-Z]{3}", code) else None


_KINDS = _spellings(
    government=("sovereign", "govt", "government bond", "Staatsanleihe"),
    corporate=("corp", "corporate bond", "Unternehmensanleihe"),
    covered=("covered bond", "Pfandbrief"),
)
_CATEGORIES = _spellings(
    strict=("Umlaufvermögen",), moderated=("Anlagevermögen",), amortised_cost=("amortized cost",)
)
EQUITY_TYPES = (
    "type_1",
    "type_2",
    "strategic",
    "long_term",
    "infrastructure",
    "infrastructure_corporate",
)

_ID = Column("id", "text", "Unique in the table")
_ISSUER = Column("issuer", "text", "For concentration risk; blank if diversified", "", blank=True)
_SECTOR = Column("sector", "text", "Marks financial issuers, which are less liquid", "", blank=True)
_CURRENCY = Column(
    "currency",
    "code",
    "Such as USD, for currency risk; blank for the company's own",
    "",
    codes=_iso_currency,
    blank=True,
)
_TRADABLE = Column("tradable", "flag", "Whether it can be sold", True)


def _bond_faults(bonds: Table) -> Iterator[str]:
    yield from bonds.faults(bonds["nominal"] == 0, "nominal", "expected an amount above 0")
    low, high = (bonds["nominal"] * price for price in _SANE_PRICES)
    expected = "expected {:.0%} to {:.0%} of the nominal, as an amount and not a price".format(
        *_SANE_PRICES
    )
    for column in ("market_value", "book_value", "amortised_cost"):
        if column in bonds:
            outside = (low > 0) & ((bonds[column] < low) | (bonds[column] > high))
            yield from bonds.faults(outside, column, expected)
    if "amortised_cost" in bonds:
        above = bonds["book_value"] > bonds["amortised_cost"] * (1 + 1e-9)
        yield from bonds.faults(above, "book_value", "expected at most the amortised cost")
    odd = ~bonds.frame["frequency"].isin((0, 1, 2, 3, 4, 6, 12)).to_numpy()
    odd |= (bonds["frequency"] == 0) & (bonds["coupon"] != 0)
    yield from bonds.faults(odd, "frequency", "expected 1, 2, 3, 4, 6 or 12, or 0 without a coupon")


BONDS = Layout(
    "bonds",
    (
        _ID,
        Column("kind", "code", "government, corporate or covered", codes=_KINDS),
        Column("rating", "code", "In any agency's spelling, as CQS 0 to 6, or NR", codes=rating_of),
        Column("nominal", "number", "The amount repaid at maturity", low=0),
        Column("coupon", "rate", "Per year", low=0, high=0.2),
        Column("maturity", "date", "Coupon dates count back from it"),
        Column("market_value", "number", "With accrued interest", low=0),
        Column("book_value", "number", "Without accrued interest", low=0),
        Column(
            "issuer",
            "text",
            "For spreads and concentration risk; by default the id",
            "",
            blank=True,
        ),
        _SECTOR,
        _CURRENCY,
        Column("frequency", "whole", "Coupons per year", 1),
        Column("amortised_cost", "number", "Before write-downs; by default the book value", None),
        Column(
            "book_category",
            "code",
            "strict, moderated or amortised_cost",
            "moderated",
            codes=_CATEGORIES,
        ),
        _TRADABLE,
        Column("eea", "flag", "For government bonds: whether an EEA state owes it", True),
    ),
    unique=("id",),
    max_rows=_MOST_HOLDINGS,
    check=_bond_faults,
)


def _fund_faults(funds: Table) -> Iterator[str]:
    if "cost" in funds:
        above = funds["book_value"] > funds["cost"] * (1 + 1e-9)
        yield from funds.faults(above, "book_value", "expected at most the cost")


def _funds(kind: str, category: str, *further: Column) -> Layout:
    categories = {
        spelling: code for spelling, code in _CATEGORIES.items() if code != "amortised_cost"
    }
    columns = (
        _ID,
        Column("market_value", "number", "At the valuation date", low=0),
        Column("book_value", "number", "At the valuation date", low=0),
        Column("cost", "number", "The limit of write-ups; by default the book value", None),
        Column("index", "text", "The entry of market.indices that it follows", kind),
        Column("book_category", "code", "strict or moderated", category, codes=categories),
        *further,
        _ISSUER,
        _CURRENCY,
        _TRADABLE,
    )
    return Layout(kind, columns, unique=("id",), max_rows=_MOST_HOLDINGS, check=_fund_faults)


_TYPES = {name: name for name in EQUITY_TYPES} | {"1": "type_1", "2": "type_2"}
EQUITY = _funds(
    "equity",
    "strict",
    Column("type", "code", ", ".join(EQUITY_TYPES), "type_1", codes=_TYPES),
    _SECTOR,
)
PROPERTY = _funds("property", "moderated")
