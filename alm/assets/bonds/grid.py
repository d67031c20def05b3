"""Mapping bonds with real dates to the yearly grid.

A payment that falls a share w into a year is split. The part w is due at the year's end. The rest
counts as received at its start and earns the one-year rate until its end. That keeps each bond's
duration, and every amount earns interest all year. Each bond then gets one constant spread of its
own, on top of that of its class, with which it is worth exactly its market value.
"""

import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm.arrays import Array, Integers
from alm.assets.payment_dates import DatedPayments
from alm.inputs.dates import years_between
from alm.inputs.errors import InputError
from alm.inputs.tables import Table

_LONGEST = 120
_LOWEST_SPREAD, _HIGHEST_SPREAD, _PRICE_SLACK = -0.03, 0.5, 0.02


class BondPayments(NamedTuple):
    """Per unit of nominal. Arrays are (bond, year), with a last year in which nothing is left."""

    term: Integers
    """By bond: the number of the year in which it matures, counted from 1."""
    coupons: Array
    early: Array
    """The part of the year's coupons and principal that counts as received at its start."""
    late: Array
    accrued: Array
    """Interest accrued as the year starts."""
    life_left: Array
    """The share of the bond's life from the valuation date that is left as the year starts."""


def payments(bonds: Table, valuation_date: datetime.date) -> BondPayments:
    life = years_between(valuation_date, bonds["maturity"])
    faults = bonds.faults(life <= 0, "maturity", f"expected a date from {valuation_date}")
    faults += bonds.faults(life > _LONGEST, "maturity", f"expected at most {_LONGEST} years to run")
    if faults:
        raise InputError(*faults)

    term, frequency = np.ceil(life).astype(np.int64), np.maximum(bonds["frequency"], 1)
    bond, _, time, coupon, final, _ = dated_payments(bonds, valuation_date)
    year = np.ceil(time).astype(np.int64) - 1
    coupons, early, late = np.zeros((3, len(bonds), term.max(initial=0) + 1))
    np.add.at(coupons, (bond, year), coupon)
    np.add.at(early, (bond, year), (coupon + final) * (year + 1 - time))
    np.add.at(late, (bond, year), (coupon + final) * (time - year))

    left = np.maximum(life[:, None] - np.arange(coupons.shape[1]), 0.0)
    next_due = np.full(coupons.shape, np.inf)
    np.minimum.at(next_due, (bond, year), time - year)
    accrued = np.maximum(1 / frequency[:, None] - next_due, 0.0) * bonds["coupon"][:, None]
    return BondPayments(term, coupons, early, late, accrued, left / life[:, None])


def dated_payments(
    bonds: Table, valuation_date: datetime.date, years: float = np.inf
) -> DatedPayments:
    """Those of so many years, counted back from each maturity."""
    life, frequency = years_between(valuation_date, bonds["maturity"]), bonds["frequency"].clip(1)
    dates = np.ceil(life * frequency).astype(np.int64) + 1
    bond = np.arange(len(bonds)).repeat(dates)
    before = np.arange(len(bond)) - (dates.cumsum() - dates)[bond]
    months = before * (12 // frequency[bond])
    time = years_between(valuation_date, months_earlier(bonds["maturity"][bond], months))
    coupon, final = (bonds["coupon"] / frequency)[bond], 1.0 * (before == 0)
    return DatedPayments(bond, time, time, coupon, final, 0 * time).between(0, years)


def months_earlier(
    dates: "np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]", months: Integers
) -> pd.DatetimeIndex:
    """The same day of the month, or the month's last day."""
    month = dates.astype("datetime64[M]")
    day, earlier = dates.astype("datetime64[D]") - month, month - months.astype("timedelta64[M]")
    last_day = (earlier + np.timedelta64(1, "M")).astype("datetime64[D]") - np.timedelta64(1, "D")
    return pd.DatetimeIndex(np.minimum(earlier + day, last_day))


def own_spreads(bonds: Table, due: BondPayments, curve: Array, class_spreads: Array) -> Array:
    """δ by bond, continuously compounded: a payment in year k is discounted by exp(−δk) more."""
    years = np.arange(1, due.late.shape[1])

    def present_values(spread: Array | float) -> Array:
        discount = (1 + curve[: len(years)] + spread) ** -years
        at_start = np.concatenate([np.ones_like(discount[..., :1]), discount[..., :-1]], axis=-1)
        values: Array = due.early[:, :-1] * at_start + due.late[:, :-1] * discount
        return values

    price = bonds["market_value"] / bonds["nominal"]
    dear = price > present_values(_LOWEST_SPREAD).sum(axis=1) + _PRICE_SLACK
    lowest = present_values(_HIGHEST_SPREAD).sum(axis=1)
    # A price without its accrued interest is still possible on the eve of maturity.
    cheap = price < lowest * (1 - due.accrued[:, 0] - _PRICE_SLACK)
    check = "check it, the nominal, the coupon and the maturity"
    faults = bonds.faults(
        dear,
        "market_value",
        f"a yield {-_LOWEST_SPREAD:.0%} below the curve cannot explain it; {check}, and give an "
        "index-linked bond its index_ratio",
    )
    faults += bonds.faults(
        cheap,
        "market_value",
        f"a spread of {_HIGHEST_SPREAD:.0%} cannot explain it; {check}, or mark it as defaulted",
    )
    if faults:
        raise InputError(*faults)

    # The log of the price is convex in δ, so Newton's method converges from any start.
    values, spread = present_values(class_spreads[:, None]), np.zeros(len(bonds))
    for _ in range(50):
        weighted = values * np.exp(-spread[:, None] * years)
        error = np.log(weighted.sum(axis=1) / price)
        spread += error * weighted.sum(axis=1) / (weighted @ years)
        if np.abs(error).max(initial=0) < 1e-13:
            break
    return spread
