"""The tables of bonds, equity and property."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from alm.assets.columns import (
    ACCRUED_INTEREST,
    CATEGORIES,
    CURRENCY,
    DEBT_TERMS,
    FREQUENCY,
    FUND,
    ID,
    ISSUER,
    ISSUER_CURRENCY,
    KINDS,
    MOST_HOLDINGS,
    RATING,
    SECTOR,
    TRADABLE,
    rare,
)
from alm.assets.lists.codes import cic_of, kind_of_cic
from alm.assets.settling import (
    debt_faults,
    for_funds,
    for_prices,
    lot_faults,
    settled,
    settled_debt,
    with_fund_positions,
)
from alm.inputs.errors import InputError
from alm.inputs.tables import REQUIRED, Column, Layout, Table, TableSource
from alm.inputs.tables.columns import flag_of
from alm.inputs.tables.headers import Header, key_of
from alm.inputs.tables.unit_words import plain

_FEWEST_FILLERS = 4
"""So many neutral values in a column without blanks suggest that they stand for blanks."""
EQUITY_TYPES = (
    "type_1",
    "type_2",
    "strategic",
    "long_term",
    "infrastructure",
    "infrastructure_corporate",
)


def _listing(spelling: str) -> str | None:
    if (flag := flag_of(spelling)) is not None:
        return "listed" if flag else "unlisted"
    return code if (code := spelling.strip().casefold()) in ("listed", "unlisted") else None


def _bond_kind_of_cic(spelling: str) -> str | None:
    return KINDS.get(kind_of_cic(cic) if (cic := cic_of(spelling)) else spelling)


def _bond_columns(source: TableSource, header: Header) -> tuple[TableSource, Sequence[Column]]:
    """Years to run count only without a maturity."""
    mapped = dict(source.columns)
    if key_of(str(mapped.get("maturity"))) == key_of("remaining_term"):
        mapped["remaining_term"] = mapped.pop("maturity")
    named = {*mapped, *source.constants}
    by_term = "maturity" not in named and (
        "remaining_term" in named
        or (header.matches("remaining_term") and not header.matches("maturity"))
    )
    needed, unread = ("remaining_term", "maturity") if by_term else ("maturity", "remaining_term")
    columns = [
        replace(column, default=REQUIRED) if column.name == needed else column
        for column in for_prices(source, BONDS.columns)
        if column.name != unread
    ]
    if re.search("cic|c0290", str(mapped.get("kind")).casefold()):
        columns = [replace(c, codes=_bond_kind_of_cic) if c.name == "kind" else c for c in columns]
    if {"maturity", "remaining_term"} <= named:
        raise InputError(f"{header.name}: give either maturity or remaining_term")
    return source.model_copy(update={"columns": mapped}), for_funds(source, header, columns)


def _bond_faults(bonds: Table) -> Iterator[str]:
    yield from lot_faults(bonds, "kind", "coupon", "maturity", "remaining_term", "currency")
    both = ~np.isnan(bonds.get("margin", np.nan) + bonds.get("index_ratio", np.nan))
    yield from bonds.faults(both, "margin", "but it has an index_ratio too; leave one blank")
    floats = ~np.isnan(bonds.get("margin", np.nan)) & (bonds["frequency"] == 0)
    yield from bonds.faults(floats, "frequency", "but a floater needs its resets per year")
    yield from debt_faults(bonds)
    for name, filler, kind in (("margin", 0, "a floater"), ("index_ratio", 1, "index-linked")):
        terms = bonds.get(name, np.nan)
        if (terms == filler).sum() >= _FEWEST_FILLERS and not np.isnan(terms).any():
            problem = f"and no row is blank, so every bond is {kind}; leave it blank for a plain "
            bonds.doubt(terms == filler, name, f"{problem}one")
    if "eea" in bonds.defaults:
        located = any(plain(title) in ("country", "land") for title in bonds.ignored)
        unlikely = np.isin(bonds["rating"], ("BB", "B", "CCC")) | located
        problem = "which is taken to be an EEA state's, free of spread risk; give the column eea"
        performs = ~bonds.get("defaulted", False)
        bonds.doubt((bonds["kind"] == "government") & unlikely & performs, "id", problem)


BONDS = Layout(
    "bonds",
    (
        ID,
        Column("kind", "code", "government, corporate or covered", codes=KINDS),
        RATING,
        Column("nominal", "number", "The amount repaid at maturity", low=0),
        Column(
            "coupon",
            "rate",
            "The yearly coupon rate. For a floater, the current one",
            low=0,
            high=0.2,
        ),
        Column(
            "maturity",
            "date",
            "The date of redemption, from which coupon dates count back. Or give remaining_term",
            None,
        ),
        Column("remaining_term", "number", "Years to run, in place of the maturity", None, 0, 120),
        Column("market_value", "number", "With accrued interest, unless prices are clean", low=0),
        ACCRUED_INTEREST,
        Column("book_value", "number", "Without accrued interest", low=0),
        Column(
            "issuer",
            "text",
            "For spreads and concentration risk; by default the id",
            "",
            blank=True,
        ),
        SECTOR,
        CURRENCY,
        FREQUENCY,
        Column(
            "amortised_cost",
            "number",
            "The book value before write-downs; by default the book value",
            None,
        ),
        Column(
            "book_category",
            "code",
            "strict, moderated or amortised_cost",
            "moderated",
            codes=CATEGORIES,
        ),
        TRADABLE,
        Column("eea", "flag", "For government bonds: whether an EEA state owes it", True),
        ISSUER_CURRENCY,
        rare(
            "margin",
            "rate",
            "For a floater: its margin over the floating rate",
            low=-0.05,
            high=0.2,
        ),
        rare(
            "index_ratio",
            "number",
            "For an index-linked bond: the factor of inflation so far",
            low=0.5,
            high=5,
        ),
        *DEBT_TERMS,
    ),
    max_rows=MOST_HOLDINGS,
    check=_bond_faults,
    adapt=_bond_columns,
    settle=settled_debt,
)


def _fund_faults(funds: Table) -> Iterator[str]:
    yield from lot_faults(funds, "currency")
    if "cost" in funds:
        above = funds["book_value"] > funds["cost"] * (1 + 1e-9)
        yield from funds.faults(above, "book_value", "expected at most the cost")


def _funds(kind: str, category: str, *further: Column) -> Layout:
    categories = {
        spelling: code for spelling, code in CATEGORIES.items() if code != "amortised_cost"
    }
    columns = (
        ID,
        Column("market_value", "number", "At the valuation date", low=0),
        Column("book_value", "number", "At the valuation date", low=0),
        Column(
            "cost",
            "number",
            "The acquisition cost, which limits write-ups; by default the book value",
            None,
        ),
        Column("index", "text", "The entry of market.indices that it follows", kind),
        Column("book_category", "code", "strict or moderated", category, codes=categories),
        *further,
        ISSUER,
        CURRENCY,
        TRADABLE,
        FUND,
    )
    adapt = partial(with_fund_positions, columns=columns)
    return Layout(
        kind, columns, max_rows=MOST_HOLDINGS, check=_fund_faults, adapt=adapt, settle=settled
    )


_TYPES = {name: name for name in EQUITY_TYPES} | {"1": "type_1", "2": "type_2"}
EQUITY_TYPE = Column("type", "code", ", ".join(EQUITY_TYPES), "type_1", codes=_TYPES)
EQUITY = _funds(
    "equity",
    "strict",
    EQUITY_TYPE,
    rare(
        "listing",
        "code",
        "For strategic and long-term equity: listed (in the EEA or OECD) or unlisted",
        codes=_listing,
    ),
    SECTOR,
)
PROPERTY = _funds("property", "moderated")
