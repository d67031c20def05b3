"""What a period does to each table of holdings. The engine's instruments give every price."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from alm.analysis.rolling.holdings import Holdings, Rows, changed, times
from alm.analysis.rolling.period import Period
from alm.arrays import Array, copy_of
from alm.assets.context import Context, Origin
from alm.assets.equity_property import EquityAndProperty
from alm.assets.funds.holdings import InvestmentFunds
from alm.assets.instruments.credit import open_bond_lots, open_loan_lots
from alm.assets.instruments.debt import Debt
from alm.assets.instruments.derivatives import open_derivative_lots
from alm.assets.instruments.interface import Lot
from alm.assets.instruments.swaps import Swaps
from alm.assets.opening import open_assets
from alm.assets.settings import AssetSettings
from alm.inputs.dates import years_between
from alm.inputs.tables import Table
from alm.market.jump import Jump

_DATES = ("maturity", "call_date", "start")


@dataclass
class Earned:
    """By all holdings over a period."""

    rows: Rows = field(default_factory=dict)
    """What is held at its end."""
    cash: float = 0.0
    income: float = 0.0
    write_ups: float = 0.0
    """With amortisation, and less write-downs and defaults."""
    coupons: float = 0.0
    """The part of the cash that is interest on bonds and loans. It is not yet in the income."""

    def keep(self, key: str, table: Table | None) -> None:
        if table:
            self.rows.setdefault(key, []).append(table.frame)

    def receive(self, income: float) -> None:
        self.cash += income
        self.income += income


def held_through(
    holdings: Holdings, assets: AssetSettings, context: Context, period: Period
) -> tuple[Holdings, Earned]:
    """``context`` is that of the period's first day. Nothing is traded."""
    moves = {name: growth - 1 for name, growth in period.growth.items()}
    origin = Origin(period.start, period.opening_markets, period.opening, moves)
    closing = replace(period.closing, indices=np.ones_like(period.closing.indices))
    later = replace(context, date=period.end, market=closing, origin=origin)
    assets, earned = assets.model_copy(update=holdings.keys()), Earned()
    portfolio = open_assets(assets, context, pool=False).portfolio
    to_year_end = replace(later, date=period.end.replace(month=12, day=31))

    coupons_to_come = 0.0
    for key, table in holdings.tables.items():
        own = table.get("fund", "") == ""
        if within := table.where(~own):
            earned.keep(key, _renewed(key, within, context, period))
        if (direct := table.where(own)) and key in _DEBT:
            coupons_to_come += _hold_debt(key, direct, assets, later, earned, period, to_year_end)
        elif direct and key == "derivatives":
            _hold_derivatives(direct, later, earned)
        elif direct and key in ("other", "investment_funds"):
            earned.keep(key, direct)
    _hold_equity_and_property(holdings, portfolio.parts_of(EquityAndProperty)[0], period, earned)
    if other := holdings.tables.get("other"):
        earned.receive(period.interest * other.get("market_value", other["book_value"]).sum())

    # Interest is earned evenly until the year end, by when all of it has been paid.
    share = period.years / replace(period, end=to_year_end.date).years
    interest = share * (coupons_to_come - holdings.accrued)
    earned.income += interest
    result = Holdings({}).with_rows(earned.rows).accruing(interest - earned.coupons)
    for funds in portfolio.parts_of(InvestmentFunds):
        table = _hold_funds(result.tables["investment_funds"], funds, period, earned)
        result = result.with_funds(table)
    return result, earned


_DEBT: dict[str, Callable[[Table, Context], list[Lot]]] = {
    "bonds": open_bond_lots,
    "loans": open_loan_lots,
}


def _debt(key: str, table: Table, context: Context) -> tuple[Lot, Debt, Array]:
    """With the principal that each row has still to pay, per unit."""
    (lot,) = _DEBT[key](table, context)
    assert isinstance(lot.instruments, Debt)
    return lot, lot.instruments, lot.instruments.terms.schedule.principal.sum(axis=1)


def _hold_debt(
    key: str,
    table: Table,
    assets: AssetSettings,
    later: Context,
    earned: Earned,
    period: Period,
    to_year_end: Context,
) -> float:
    """Expected defaults come first. Returns the interest due from the first day to the year end."""
    stated, _, whole = _debt(key, table, later.as_stated)
    booked = table["book_value"].sum()
    if assets.defaults:
        table = times(table, (1 - assets.defaults.yearly_loss(stated.labels)) ** period.years)
    nominal, defaulted = table["nominal"], stated.labels.defaulted
    lot, debt, left = _debt(key, table, later)
    repaid, owed = nominal @ (whole - left), left / np.where(whole > 0, whole, 1.0)

    # Amortised cost moves to par in a straight line. A linker's uplift waits until it is paid.
    cost = table.get("amortised_cost", table["book_value"]) / nominal
    passed = later.elapsed / years_between(period.start, table["maturity"])
    final = np.where(defaulted, cost, np.clip(cost, 1.0, np.maximum(whole, 1.0)))
    cost = owed * (cost + np.minimum(passed, 1.0) * (final - cost))
    debt.terms = replace(debt.terms, cost=cost[:, None] * np.ones_like(debt.terms.cost))
    debt.close_books()
    book = nominal * debt.book_price[:, 0] * (owed > 0)

    new: dict[str, Any] = {"market_value": nominal * debt.price[:, 0], "book_value": book}
    if key == "loans":
        new["nominal"] = nominal * owed
    elif "amortised_cost" in table or debt.written_down.any():
        new["amortised_cost"] = nominal * cost
    if "index_ratio" in table:
        new["index_ratio"] = table["index_ratio"] * (1 + later.inflation) ** later.elapsed
    if "margin" in table:
        reset = _has_reset(table, later)
        fixed = np.maximum(table["margin"] + later.market.curve[0, 0], 0.0)
        new["coupon"] = np.where(reset & ~np.isnan(fixed), fixed, table["coupon"])
    earned.keep(key, changed(table, **new).where(owed > 1e-12))
    earned.cash += lot.received
    earned.receive(period.interest * lot.received / 2)  # It has come in halfway, on average.
    earned.coupons += lot.received - repaid
    earned.write_ups += book.sum() + repaid - booked
    lot, _, left = _debt(key, table, to_year_end)
    return float(lot.received - nominal @ (whole - left))


def _hold_equity_and_property(
    holdings: Holdings, part: EquityAndProperty, period: Period, earned: Earned
) -> None:
    earnings = part.roll(period.opening, period.closing)
    earned.receive(period.years * earnings.income[:, 0].sum())
    earned.write_ups += earnings.write_ups[0]
    end = len(part.cost)
    for key in ("property", "equity"):  # Their rows are the part's last.
        if (table := holdings.tables.get(key)) and (
            own := table.where(table.get("fund", "") == "")
        ):
            rows, end = slice(end - len(own), end), end - len(own)
            names = ("market_value", "book_value", "cost")
            earned.keep(key, changed(own, **{n: getattr(part, n)[rows, 0] for n in names}))


def _hold_funds(table: Table, funds: InvestmentFunds, period: Period, earned: Earned) -> Table:
    """The period's part of an expected year, and then what the markets have done otherwise."""
    year, moved = copy_of(funds), copy_of(funds)
    paid = year.roll(period.opening, period.a_year_on).income[-len(table) :, 0]
    value, yearly = funds.value[:, 0], (year.value[:, 0] + paid) / funds.value[:, 0]
    growth = period.part_of(yearly)
    paid = paid * period.years
    moved.jump(Jump(period.opening, period.expected))
    expected = moved.value[:, 0]
    moved.jump(Jump(period.expected, period.closing))

    def part_of_change(name: str) -> Array:
        before, after = (np.asarray(getattr(each, name)[:, 0]) for each in (funds, year))
        part: Array = before + period.years * (after - before)
        return part

    book = part_of_change("book")
    earned.receive(paid.sum())
    earned.write_ups += book.sum() - table["book_value"].sum()
    return changed(
        table,
        market_value=value * growth * moved.value[:, 0] / expected - paid,
        book_value=book,
        cost=funds.cost[:, 0],
        distributable=part_of_change("retained").clip(min=0.0),
    )


def _renewed(key: str, table: Table, context: Context, period: Period) -> Table:
    """A fund's manager keeps the weights and the terms of its positions, so their dates move on."""
    shift = np.timedelta64((period.end - period.start).days, "D")
    new: dict[str, Any] = {name: table[name] + shift for name in _DATES if name in table}
    if key in _DEBT:
        debt = _debt(key, table, context)[1]
        units = debt.price[:, 0] / debt.price_on(period.closing.curve, period.closing)[:, 0]
        new |= {name: table[name] * units for name in ("nominal", "payment") if name in table}
    return changed(table, **new)


def _hold_derivatives(table: Table, later: Context, earned: Earned) -> None:
    """One at a time, since a contract can have several legs and can turn into something else."""
    for row in range(len(table)):
        contract = table.changed(table.frame.iloc[[row]])
        before, lots = (open_derivative_lots(contract, c) for c in (later.as_stated, later))
        value, book = _values(lots)
        received, booked = sum(lot.received for lot in lots), _values(before)[1]
        kind, end = contract["kind"][0], np.datetime64(later.date)
        started = contract.get("start", np.datetime64("NaT", "D"))[0] <= end
        earned.cash += received
        if kind == "forward_purchase" and started:
            earned.keep("bonds", contract.changed(_delivered(contract, value, book)))
            earned.write_ups += received + book - booked
            continue
        earned.income += received
        new: dict[str, Any] = {"market_value": value}
        running = contract["maturity"][0] > end
        if kind == "swaption" and started:
            swaps = lots[0].instruments
            assert isinstance(swaps, Swaps)
            running &= bool(swaps.entered[0, 0])
            new |= _exercised(contract)
        elif kind == "equity_put":
            growth = later.index_growth(contract["index"])
            new["notional"] = contract["notional"] * growth
            new["price"] = contract.get("price", 1.0) / growth
        elif kind == "currency_forward" and not running and contract.get("rolled", False)[0]:
            running, new = True, {"market_value": np.nan, "rate": np.nan, "foreign_rate": np.nan}
            new["maturity"] = contract["maturity"] + np.timedelta64(365, "D")
        elif kind == "swap" and "fixing" in contract:
            new["fixing"] = np.where(_has_reset(contract, later), np.nan, contract["fixing"])
        if kind not in ("forward_purchase", "currency_forward"):
            new["book_value"] = book
        earned.keep("derivatives", changed(contract, **new) if running else None)
        earned.write_ups += book * running - booked


def _values(lots: list[Lot]) -> tuple[float, float]:
    """The market and the book value."""
    prices = [(lot.units, lot.instruments.price, lot.instruments.book_price) for lot in lots]
    market, book = np.sum([(n @ price[:, 0], n @ book[:, 0]) for n, price, book in prices], axis=0)
    return round(float(market), 20), round(float(book), 20)  # No table takes a denormal number.


def _has_reset(table: Table, later: Context) -> Any:
    """Whether an interest period has ended since the origin. They count back from the maturity."""
    before, after = (
        np.ceil(years_between(date, table["maturity"]) * table["frequency"] - 0.02)
        for date in (later.stated_on, later.date)
    )
    return after < before


def _exercised(swaption: Table) -> dict[str, Any]:
    """The swap that it becomes. The seller of the option is on the other side."""
    notional, side = swaption["notional"][0], swaption["side"][0]
    other = "receiver" if side == "payer" else "payer"
    return {"kind": "swap", "notional": abs(notional), "side": side if notional > 0 else other}


def _delivered(forward: Table, value: float, book: float) -> pd.DataFrame:
    """The bond of a forward purchase."""
    return forward.frame[["id", "maturity", "currency"]].assign(
        kind=forward["bond_kind"],
        rating=forward.get("bond_rating", forward["rating"]),
        issuer=forward.get("issuer", forward["counterparty"]),
        nominal=forward["notional"],
        coupon=forward["rate"],
        market_value=value,
        book_value=book,
    )
