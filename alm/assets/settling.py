"""Completing and checking any table of holdings: clean prices, lots, defaults, fund positions."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from alm.assets.columns import (
    ACCRUED_INTEREST,
)
from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError
from alm.inputs.tables import REQUIRED, Column, Table, TableSource
from alm.inputs.tables.headers import Header, key_of
from alm.inputs.tables.unit_words import plain

_SANE_PRICES = (0.02, 3.0)
_ACCRUED = re.compile(
    r"accr(ued|ual|\.? ?int)|st(u|ue)ckzins|zinsabgrenz|abgegrenzte|\bcourus?\b|\brate[oi]\b|"
    r"corrido|opgelopen|lopende rente"
)
_CLEAN = re.compile(r"\bclean\b|pied de coupon|\bsecco\b|ex.?cup[oa]n")
_DIRTY = re.compile(r"\b(dirty|incl|inkl|including|with|mit|inclus|plus|tel quel)\b|\+")


def lot_faults(holdings: Table, *terms: str) -> Iterator[str]:
    """Rows with the same id must agree on the ``terms`` of the security."""
    frame = holdings.frame
    if not (later := frame.duplicated("id").to_numpy()).any():
        return
    for name in (name for name in terms if name in holdings):
        other = later & ~frame.duplicated(["id", name]).to_numpy()
        problem = "but an earlier row with this id differs; give each security its own id"
        yield from holdings.faults(other, name, problem)
    doubt_duplicates(holdings)


def doubt_duplicates(holdings: Table) -> None:
    holdings.doubt(
        holdings.frame.duplicated().to_numpy(),
        "id",
        "a duplicate of an earlier row in every column, and both count; leave it out with "
        "skip_rows or, if it is a lot of its own, give it another id",
    )


def without_sold(holdings: Table) -> Table:
    """A position that has been sold may stay in an extract, with zeros."""
    sold = ~np.any([holdings[name] for name in ("nominal", "market_value", "book_value")], axis=0)
    if sold.all() or not sold.any():
        return holdings
    held = holdings.changed(holdings.frame[~sold])
    held.notes += (f"left out, with no nominal and no value: {sold.sum():,} of the rows",)
    return held


def for_prices(source: TableSource, columns: Sequence[Column]) -> list[Column]:
    """Clean prices need accrued interest. Others read it only if the settings name it."""
    if source.prices == "clean":
        return [
            replace(c, default=REQUIRED) if c.name == ACCRUED_INTEREST.name else c for c in columns
        ]
    named = ACCRUED_INTEREST.name in (*source.columns, *source.constants)
    return [column for column in columns if named or column.name != ACCRUED_INTEREST.name]


def with_fund_positions(
    source: TableSource, header: Header, columns: Sequence[Column]
) -> tuple[TableSource, Sequence[Column]]:
    return source, for_funds(source, header, for_prices(source, columns))


def for_funds(source: TableSource, header: Header, columns: Sequence[Column]) -> Sequence[Column]:
    """What a fund holds needs no book value."""
    if "fund" not in (*source.columns, *source.constants) and not header.matches("fund"):
        return columns
    unbooked = ("book_value", "amortised_cost", "cost")
    return [replace(c, default=None, blank=True) if c.name in unbooked else c for c in columns]


def settled(holdings: Table, source: TableSource | None = None) -> Table:
    """With the rating D as a flag, and what funds hold booked at its market value."""
    frame = holdings.frame
    if "rating" in holdings and (failed := holdings["rating"] == "D").any():
        frame["defaulted"] = holdings.get("defaulted", False) | failed
        frame.loc[failed, "rating"] = "CCC"
    if "fund" in holdings:
        within = np.where(holdings["fund"] == "", np.nan, holdings["market_value"])
        frame["book_value"] = book = holdings.get("book_value", within)
        if faults := holdings.faults(np.isnan(book), "book_value", "expected one outside a fund"):
            raise InputError(*faults)
        for name in {"amortised_cost", "cost"}.intersection(frame):
            frame[name] = holdings.get(name, book)
    return holdings.changed(frame)


def settled_debt(debt: Table, source: TableSource) -> Table:
    """With accrued interest in the market value, and without the positions that are sold."""
    return without_sold(settled(with_accrued_interest(debt, source)))


def with_accrued_interest(bonds: Table, source: TableSource) -> Table:
    frame, title = bonds.frame, plain(bonds.header("market_value"))
    given = "accrued_interest" in bonds and frame["accrued_interest"].notna().any()
    beside = [bonds.header("accrued_interest")] if given else []
    beside += [f"'{other}'" for other in bonds.ignored if _ACCRUED.search(plain(other))]
    said_clean = _CLEAN.search(title) or _ACCRUED.search(title)  # As in 'excl. accrued interest'.
    if source.prices == "clean":
        frame["market_value"] += frame["accrued_interest"].fillna(0.0)
    elif not source.prices and not _DIRTY.search(title) and (beside or said_clean):
        sign = f"there is also a column {beside[0]}" if beside else "its header says otherwise"
        doubt(
            f"{bonds.name}, column {bonds.header('market_value')}: is taken to include accrued "
            f'interest, but {sign}; set prices = "clean" to add the column accrued_interest to it, '
            'or prices = "dirty" if it is included'
        )
    return bonds.changed(frame.drop(columns="accrued_interest", errors="ignore"))


def doubt_unread(table: Table, source: TableSource, name: str, problem: str) -> None:
    """Warn of a column that other tables of holdings take and this one does not."""
    if key_of(name) in (key_of(str(title)) for title in source.ignore):
        return
    for title in table.ignored:
        if key_of(title) == key_of(name):
            doubt(f"{table.name}, column '{title}': is not read, {problem} list it under ignore")


def debt_faults(bonds: Table) -> Iterator[str]:
    yield from bonds.faults(bonds["nominal"] == 0, "nominal", "expected an amount above 0")
    low, high = (bonds["nominal"] * price for price in _SANE_PRICES)
    low, high = low * ~bonds.get("defaulted", False), high * bonds.get("index_ratio", 1.0)
    expected = "expected {:.0%} to {:.0%} of the nominal, as an amount and not a price".format(
        *_SANE_PRICES
    )
    for column in ("market_value", "book_value", "amortised_cost"):
        if column in bonds:
            outside = (high > 0) & ((bonds[column] < low) | (bonds[column] > high))
            yield from bonds.faults(outside, column, expected)
    if "amortised_cost" in bonds:
        above = bonds["book_value"] > bonds["amortised_cost"] * (1 + 1e-9)
        yield from bonds.faults(above, "book_value", "expected at most the amortised cost")
    odd = ~bonds.frame["frequency"].isin((0, 1, 2, 3, 4, 6, 12)).to_numpy()
    odd |= (bonds["frequency"] == 0) & (bonds["coupon"] != 0)
    yield from bonds.faults(odd, "frequency", "expected 1, 2, 3, 4, 6 or 12, or 0 without a coupon")
