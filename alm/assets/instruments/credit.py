"""Opening loans, and bonds of any terms, from their tables."""

import numpy as np

from alm.arrays import Array, Integers
from alm.assets.bonds.opening import spread_names
from alm.assets.context import Context
from alm.assets.holdings import LOAN, MORTGAGE, Labels, Texts
from alm.assets.instruments.fitting import Agreement
from alm.assets.instruments.interface import Lot
from alm.assets.instruments.schedule import Payments, Periods
from alm.inputs.dates import years_between
from alm.inputs.errors import InputError
from alm.inputs.tables import Table
from alm.market.state import Market

_LONGEST = 120


def open_bond_lots(table: Table, context: Context) -> list[Lot]:
    """A floater's running coupon is fixed, and a linker's payments grow with expected inflation."""
    periods = checked_periods(table, context, table["frequency"])
    row, coupon = periods.row, table["coupon"][periods.row]
    margin, index_ratio = table.get("margin", np.nan)[row], table.get("index_ratio", np.nan)[row]
    floats = ~np.isnan(margin) & (periods.begin > 0)
    indexation = np.nan_to_num(index_ratio * (1 + context.inflation) ** periods.end, nan=1.0)
    interest = np.where(floats, margin, coupon) * periods.accrual * indexation
    payments = Payments(periods, interest, periods.last * indexation, floats * 1.0)
    spreads = spread_names(table, context.stated_market)
    labels = Labels.of_table(table, table["kind"], spreads, context.currency)
    return [_lot(table, labels, payments, table["book_category"].astype(np.str_), context)]


def open_loan_lots(table: Table, context: Context) -> list[Lot]:
    """Level instalments, and the balance when the fixed rate ends."""
    periods = checked_periods(table, context, table["frequency"])
    row, number = periods.row, periods.number
    rate = table["coupon"][row] * periods.accrual
    instalment = (table.get("payment", np.nan) / table["nominal"])[row] * periods.accrual
    first_repayment = np.nan_to_num(instalment - rate)

    def balance(paid: Integers) -> Array:
        grown = np.where(rate == 0, paid, np.expm1(paid * np.log1p(rate)) / (rate + (rate == 0)))
        owed: Array = np.maximum(1 - first_repayment * grown, 0.0)
        return owed

    before, after = balance(number), balance(number + 1) * (1 - periods.last)
    payments = Payments(periods, rate * before, before - after, np.zeros(len(row)))
    kind = np.where(table["kind"] == "mortgage", MORTGAGE, LOAN)
    labels = Labels.of_table(table, kind, _loan_spreads(table, kind, context), context.currency)
    labels = labels.changed(
        issuer=np.where((kind == MORTGAGE) | (table["count"] > 1), "", labels.issuer),
        cover=table.get("property_value", 0.0) / table["nominal"],
    )
    return [_lot(table, labels, payments, "amortised_cost", context)]


def checked_periods(
    table: Table, context: Context, frequency: Array, start: Array | None = None
) -> Periods:
    date = context.stated_on
    life = years_between(date, table["maturity"])
    faults = table.faults(life <= 0, "maturity", f"expected a date after {date}")
    faults += table.faults(life > _LONGEST, "maturity", f"expected at most {_LONGEST} years to run")
    if faults:
        raise InputError(*faults)
    return Periods.counted_back(date, table["maturity"], frequency.astype(np.int64), start)


def times_of(table: Table, column: str, context: Context) -> Array:
    """A column of dates as years from the table's date, with NaN for blanks."""
    dates = table.get(column, np.datetime64("NaT", "D"))
    return np.where(np.isnat(dates), np.nan, years_between(context.stated_on, dates))


def _lot(
    table: Table, labels: Labels, payments: Payments, category: Texts | str, context: Context
) -> Lot:
    nominal, defaulted = table["nominal"], labels.defaulted
    price, book = table["market_value"] / nominal, table["book_value"] / nominal
    cost = table.get("amortised_cost", table["book_value"]) / nominal
    payments = _with_recoveries(payments, defaulted * price, context.stated_market)
    repaid = np.bincount(payments.periods.row, payments.principal)
    agreement = Agreement(
        payments,
        labels.factor,
        np.where(defaulted, np.nan, times_of(table, "call_date", context)),
        table.get("call_price", 1.0),
        np.where(defaulted, np.minimum(book, repaid), cost),
        # A linker's uplift above its cost waits until it is paid.
        np.where(defaulted, np.minimum(book, repaid), np.minimum(np.maximum(cost, 1.0), repaid)),
        category,
    )
    own_spread = agreement.own_spreads(table, price, context)
    lot = agreement.lot(labels, nominal, own_spread, context, (cost - book) * ~defaulted)
    # Defaulted debt is written down to its recovery at the first closing.
    outstanding = defaulted & (lot.instruments.price[:, 0] != 0)
    lot.instruments.book_price[outstanding] = book[outstanding, None]
    return lot


def _with_recoveries(payments: Payments, price: Array, market: Market) -> Payments:
    """Rows with a ``price`` have defaulted. They pay only that, with interest, at their end."""
    periods = payments.periods
    years = np.ceil(periods.end).astype(np.int64)
    growth = (1 + market.curve[years - 1, 0]) ** periods.end
    recovery, performs = periods.last * price[periods.row] * growth, price[periods.row] == 0
    principal = np.where(performs, payments.principal, recovery)
    return Payments(periods, payments.interest * performs, principal, payments.floating * performs)


def _loan_spreads(table: Table, kinds: Texts, context: Context) -> list[str]:
    """The first that exists of: its kind, and that of a covered or else a corporate bond."""
    known, names = context.stated_market.factors.spreads, []
    for kind, rating in zip(kinds.tolist(), table["rating"], strict=True):
        like = ("covered",) if kind == MORTGAGE else (f"corporate_{rating}", rating, "corporate")
        names.append(next((name for name in (kind, *like) if name in known), ""))
    return names
