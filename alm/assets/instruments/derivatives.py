"""Opening derivatives from their table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from alm.arrays import Array, Flags
from alm.assets.bonds.opening import spread_names
from alm.assets.context import Context
from alm.assets.holdings import DERIVATIVE, Labels
from alm.assets.instruments.credit import checked_periods, times_of
from alm.assets.instruments.debt import Debt
from alm.assets.instruments.fitting import Agreement
from alm.assets.instruments.interface import Lot
from alm.assets.instruments.options import RateVolatility
from alm.assets.instruments.puts import Puts, PutTerms
from alm.assets.instruments.schedule import Payments, Periods, Schedule, discount_at
from alm.assets.instruments.swaps import Swaps, SwapTerms
from alm.assets.payment_dates import DatedPayments
from alm.inputs.errors import InputError, collecting, listed
from alm.inputs.tables import Table
from alm.market.curves.discounting import discount_factors
from alm.market.state import Market

_FAR_OF_NOTIONAL, _FAR_OF_VALUE = 0.01, 0.25
"""A given value is far from the model's if it differs by more than both."""


def open_derivative_lots(table: Table, context: Context) -> list[Lot]:
    lots: list[Lot] = []
    faults: list[str] = []
    for kinds, opener in _OPENERS.items():
        if rows := table.where(np.isin(table["kind"], kinds)):
            with collecting(faults):
                lots += opener(rows, context)
    if faults:
        raise InputError(*faults)
    return lots


def _swaps(table: Table, context: Context) -> list[Lot]:
    option, start = table["kind"] == "swaption", times_of(table, "start", context)
    _refuse(table, option & (start <= 0), "start", "so it has expired; enter its swap, if any")
    start, units = np.nan_to_num(start, nan=-1.0), np.abs(table["notional"])
    fixed = checked_periods(table, context, np.ones(len(table)), start)
    resets = checked_periods(table, context, table["frequency"], start)
    coupons, nothing = table["rate"][fixed.row] * fixed.accrual, np.zeros(len(fixed.row))
    rate = context.stated_market.curve[0, 0]
    # Without a fixing, the running period earns the one-year rate, compounded as often as it pays.
    per_year = table["frequency"] * ((1 + rate) ** (1 / table["frequency"]) - 1)
    running, fixing = resets.begin <= 0, table.get("fixing", per_year)[resets.row]
    legs = (
        Payments(fixed, coupons, nothing, nothing),
        Payments(
            resets,
            -fixing * resets.accrual * running,
            np.zeros(len(running)),
            np.where(running, 0.0, -1.0),
        ),
    )
    bond = Payments(fixed, coupons, fixed.last, nothing)
    receives = np.where(table["side"] == "payer", -1.0, 1.0)
    bought, end = np.sign(table["notional"]), times_of(table, "maturity", context)
    rates = context.rate_volatility("swaptions") if option.any() else RateVolatility()

    def opened(market: Market, elapsed: float, cost: Array, residual: Array) -> Swaps:
        swap = Schedule.of(len(table), *legs, elapsed=elapsed)
        expiry, left = np.maximum(start - elapsed, 0.0) * option, end - elapsed
        life = np.maximum(left - expiry, 1e-9)[:, None]
        unamortised = np.clip((left[:, None] - np.arange(swap.years + 1)) / life, 0.0, 1.0)
        on_bond, unit = Schedule.of(len(table), bond, elapsed=elapsed), table.get("hedge", False)
        costs = cost[:, None] * unamortised
        dated = DatedPayments.joined(*(leg.dated(elapsed) for leg in legs))
        terms = SwapTerms(swap, on_bond, receives, bought, expiry, left, costs, unit, rates, dated)
        ones = np.ones((len(table), market.curve.shape[1]))
        rest = (residual * (left > 0))[:, None] * ones
        swaps = Swaps(terms, 0, market.curve[0].copy(), ones, rest, ones, ones)
        in_the_money = bought[:, None] * (swaps.price_on(market.curve, market) - rest) > 0
        swaps.entered = np.where(option[:, None], in_the_money & (expiry == 0)[:, None], ones)
        swaps.reprice(market)
        return swaps

    model = opened(context.stated_market, 0.0, 0 * units, 0 * units).price[:, 0]
    price = _given_prices(table, model)
    provision = np.minimum(price, 0.0) * ~table.get("hedge", False)
    book = table.get("book_value", np.where(option, price, provision) * units) / units
    cost = np.where(option, book, np.maximum(book, 0.0))
    swaps = opened(context.market, context.elapsed, cost, price - model)
    swaps.book_price = (book * (end > context.elapsed))[:, None] * np.ones_like(swaps.price)
    paid = sum(leg.until(context.elapsed, rate, len(table)) for leg in legs) * swaps.entered[:, 0]
    labels = _labels(table, fixed_interest=True, currency=context.foreign(table["currency"]))
    return [Lot(labels, swaps, units, float(paid @ (receives * table["notional"])))]


def _puts(table: Table, context: Context) -> list[Lot]:
    known, names, units = context.markets.indices, tuple(table["index"]), np.abs(table["notional"])
    unknown = np.array([name not in known for name in names])
    _refuse(table, unknown, "index", f"market.indices has only {listed(known) or 'none'}")
    _check_expiry(table, context)
    expiry, strike = times_of(table, "maturity", context), table.get("price", 1.0)
    terms = put_terms(names, strike, expiry, context)
    terms = replace(
        terms, bought=np.sign(table["notional"]), in_hedge_unit=table.get("hedge", False)
    )
    model = Puts.opening(terms, context.stated_market).price[:, 0]
    price, running = _given_prices(table, model), expiry > context.elapsed

    puts = Puts.opening(replace(terms, expiry=expiry - context.elapsed), context.market)
    puts.residual += ((price - model) * running)[:, None]
    puts.spot = puts.spot * context.index_growth(names)[:, None]
    puts.reprice(context.market)
    book = table.get("book_value", price * units) / units * running
    puts.cost = puts.book_price = book[:, None] * np.ones_like(puts.price)
    payoff = np.maximum(strike - puts.spot[:, 0], 0.0) * ~running
    labels = _labels(table, factor=names, equity_type=table["equity_type"])
    labels = labels.changed(expiry=_cover_ends(table, context, context.hedging.puts is not None))
    return [Lot(labels, puts, units, float(payoff @ table["notional"]))]


def put_terms(indices: tuple[str, ...], strike: Array, expiry: Array, context: Context) -> PutTerms:
    """Of puts that are bought, and stand in no hedge unit."""
    volatilities = np.array([context.index_volatility(name) for name in indices])
    yields = np.array([context.markets.indices[name].income_yield for name in indices])
    ones = np.ones(len(indices))
    return PutTerms(indices, strike, expiry, ones, volatilities, yields, ones == 0)


def _forward_purchases(table: Table, context: Context) -> list[Lot]:
    """Three rows each: the bond until its delivery, the price owed, and the bond after it."""
    delivery, price = times_of(table, "start", context), table.get("price", 1.0)
    _refuse(table, delivery <= 0, "start", "so the bond is delivered; enter it under assets.bonds")
    nominal, nothing = table["notional"], np.zeros(len(table))
    periods = checked_periods(table, context, np.ones(len(table)), delivery)
    coupons = table["rate"][periods.row] * periods.accrual
    issuers = np.where(table["issuer"] == "", table["counterparty"], table["issuer"])
    ratings = table.get("bond_rating", table["rating"])
    bonds = table.changed(
        table.frame.assign(kind=table["bond_kind"], rating=ratings, issuer=issuers)
    )
    spreads = spread_names(bonds, context.stated_market)
    bond = Agreement(Payments(periods, coupons, periods.last, 0 * coupons), spreads)
    owed = Agreement(
        Payments(Periods.at(delivery), nothing, -price, nothing), np.full(len(table), "")
    )

    to_pay = owed.prices(nothing, context)
    given = _given_prices(table, bond.prices(nothing, context) + to_pay)
    own_spread = bond.own_spreads(table, given - to_pay, context)
    of_bond = Labels.of_table(bonds, bonds["kind"], spreads, context.currency).changed(
        issuer=issuers, fixed_interest=True, contract="forward_purchase"
    )
    contract = _labels(table, fixed_interest=True, currency=of_bond.currency)
    undelivered = contract.changed(
        kind=of_bond.kind, factor=spreads, rating=ratings, issuer=issuers
    )
    lot = bond.lot(undelivered, nominal, own_spread, context)
    assert isinstance(lot.instruments, Debt)
    terms, end = lot.instruments.terms, times_of(table, "maturity", context)
    times = np.arange(terms.schedule.years + 1) + context.elapsed
    delivered = (times >= delivery[:, None]).astype(np.float64)
    life_left = (end[:, None] - times) / (end - delivery)[:, None]
    cost = (1 + (price[:, None] - 1) * life_left) * (life_left > 0) * delivered
    before, after = (
        Debt.opening(replace(terms, cost=cost, held=held), nothing, context.market)
        for held in (1 - delivered, delivered)
    )
    return [
        lot._replace(instruments=before),
        owed.lot(contract, nominal, nothing, context),
        Lot(of_bond, after, nominal),
    ]


def _currency_forwards(table: Table, context: Context) -> list[Lot]:
    """Two rows each: what the company gets in its own currency, and what it owes in the other."""
    currency = context.foreign(table["currency"])
    if len(context.currencies) == 1:
        currency = np.where(table["currency"] == "", context.currencies[0], currency)
    _refuse(table, currency == "", "currency", "expected the foreign currency that is sold")
    _check_expiry(table, context)
    end, units = times_of(table, "maturity", context), np.abs(table["notional"])
    discount = discount_at(end, discount_factors(context.stated_market.curve))[:, 0]
    abroad = np.nan_to_num((1 + table.get("foreign_rate", np.nan)) ** -end / discount, nan=1.0)
    agreed, at_market = table.get("rate", 0.0), table.get("price", np.nan) * abroad
    agreed = np.where(agreed == 0, np.nan_to_num(at_market, nan=1.0), agreed)
    sign, at_market = np.sign(table["notional"]), np.where(np.isnan(at_market), agreed, at_market)
    model = sign * (agreed - at_market) * discount
    # Without a spot rate there is no model value to doubt a given one by.
    price = _given_prices(table, model, ~np.isnan(table.get("price", np.nan)))
    labels = _labels(table, fixed_interest=True)
    labels = labels.changed(expiry=_cover_ends(table, context, context.hedging.currency > 0))
    legs = Labels.joined([labels, labels.changed(currency=currency)])
    amounts = np.concatenate([sign * agreed, price / discount - sign * agreed])
    return [currency_legs(legs, np.tile(end, 2), amounts, np.tile(units, 2), context)]


def currency_legs(
    labels: Labels, end: Array, amounts: Array, units: Array, context: Context
) -> Lot:
    """Their amounts count as income, and they stand in a hedge unit with what they cover."""
    nothing = np.zeros(len(end))
    agreement = Agreement(Payments(Periods.at(end), amounts, nothing, nothing), labels.factor)
    return agreement.lot(labels, units, nothing, context)


def _labels(table: Table, **known: object) -> Labels:
    return Labels.of(
        [DERIVATIVE] * len(table),
        tradable=False,
        contract=table["kind"],
        counterparty=table["counterparty"],
        counterparty_rating=table["rating"],
        clearing=table.get("cleared", ""),
        margined=table.get("margined", False) | (table.get("cleared", "") != ""),
        fund=table.get("fund", ""),
    ).changed(**known)


def _check_expiry(table: Table, context: Context) -> None:
    """Of puts and currency forwards, which run from now until their maturity."""
    checked_periods(table, context, np.ones(len(table)))
    start = times_of(table, "start", context)
    if (later := (start > 0) & (start < times_of(table, "maturity", context))).any():
        table.doubt(later, "start", "but such a contract runs from now, and ends at its maturity")


def _cover_ends(table: Table, context: Context, by_rule: bool) -> Array:
    """A hedge that is rolled has no end, as far as the capital formula goes."""
    end = times_of(table, "maturity", context) - context.elapsed
    return np.where(table.get("rolled", by_rule), np.inf, end)


def _given_prices(table: Table, model: Array, checked: Flags | bool = True) -> Array:
    """Per unit of notional: the table's where it has them, and else the model's."""
    units = np.abs(table["notional"])
    price: Array = table.get("market_value", model * units) / units
    far = np.abs(price - model) > np.maximum(_FAR_OF_NOTIONAL, _FAR_OF_VALUE * np.abs(model))
    for row in np.flatnonzero(far & checked):
        table.doubt(
            np.arange(len(table)) == row,
            "market_value",
            f"but the terms of '{table['id'][row]}' give {model[row] * units[row]:z,.2f}; it is "
            "held at the given value; check its side, its sign, its rate and its dates",
        )
    return price


def _refuse(table: Table, rows: Flags, column: str, problem: str) -> None:
    if faults := table.faults(rows, column, problem):
        raise InputError(*faults)


_OPENERS: dict[tuple[str, ...], Callable[[Table, Context], list[Lot]]] = {
    ("swap", "swaption"): _swaps,
    ("equity_put",): _puts,
    ("forward_purchase",): _forward_purchases,
    ("currency_forward",): _currency_forwards,
}
