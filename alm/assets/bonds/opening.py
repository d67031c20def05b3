"""The bonds of the holdings list at the valuation date."""

import datetime

import numpy as np

from alm.assets.bonds.grid import BondPayments, dated_payments, own_spreads, payments
from alm.assets.bonds.listed import CATEGORIES, Bonds, BondTerms
from alm.assets.bonds.maturities import still_running
from alm.assets.context import Context
from alm.assets.holdings import Labels, Texts
from alm.inputs.errors import InputError, listed
from alm.inputs.months import MOST_YEARS
from alm.inputs.tables import Table
from alm.market.state import Market


def open_bonds(table: Table, context: Context) -> Bonds | None:
    """From an origin, each bond keeps its own spread, and the class whose spread it follows."""
    origin, market = context.origin, context.market
    running = still_running(table, context.stated_on)
    if origin and running is not None:
        running = _outstanding(running, context.date)
    if running is None:
        return None
    table = running
    due, then = payments(table, context.date), origin.market if origin else market
    names = spread_names(table, then)
    class_spreads = then.spreads[then.spread_rows(names), 0]
    due_then = payments(table, origin.date) if origin else due
    own_spread = own_spreads(table, due_then, then.curve[:, 0], class_spreads)

    order, nominal = np.argsort(due.term, kind="stable"), table["nominal"]
    cost = table["amortised_cost" if "amortised_cost" in table else "book_value"] / nominal
    value, book = table["market_value"], table["book_value"]
    terms = BondTerms(
        Labels.of_table(table, table["kind"], names, context.currency)[order],
        BondPayments(*(column[order] for column in due)),  # type: ignore[arg-type]
        market.spread_rows(names)[order],
        own_spread[order],
        cost[order],
        np.array([CATEGORIES[name] for name in table["book_category"][order]], dtype=np.int64),
        nominal[order],
        (value - nominal * due_then.accrued[:, 0] > book)[order],
        dated_payments(table, context.date, MOST_YEARS).moved(np.argsort(order)),
    )
    amounts = np.array([nominal, value / nominal, book / nominal, value, book], dtype=np.float64)
    bonds = Bonds(terms, 0, *amounts[:, order, None].repeat(market.curve.shape[1], axis=2))
    if origin:
        bonds.revalue(market)
    return bonds


def falling_due(bonds: Table, start: datetime.date, end: datetime.date) -> tuple[float, float]:
    """The coupons and the principal due after ``start``, up to ``end``. Backwards, negative."""
    if (running := still_running(bonds, start)) is None:
        return 0.0, 0.0
    bonds = running
    held = bonds["maturity"] > np.datetime64(end)
    coupons = payments(bonds, start).coupons.sum(axis=1)
    if (rest := _outstanding(bonds, end)) is not None:
        coupons[held] -= payments(rest, end).coupons.sum(axis=1)
    return float(coupons @ bonds["nominal"]), float(bonds["nominal"][~held].sum())


def _outstanding(bonds: Table, date: datetime.date) -> Table | None:
    held = bonds["maturity"] > np.datetime64(date)
    return bonds.changed(bonds.frame[held]) if held.any() else None


def spread_names(table: Table, market: Market) -> Texts:
    """Each bond follows the first that exists of: its issuer, kind_rating, its rating, its kind."""
    known, names = market.factors.spreads, []
    for issuer, kind, rating in zip(table["issuer"], table["kind"], table["rating"], strict=True):
        candidates = (issuer, f"{kind}_{rating}", rating if kind == "corporate" else kind, kind)
        names.append(next((name for name in candidates if name in known), ""))
    problem = f"no spread fits its issuer, rating or kind; market.spreads has {listed(known)}"
    if faults := table.faults(np.array(names) == "", "kind", problem):
        raise InputError(*faults)
    return np.array(names, dtype=np.str_)
