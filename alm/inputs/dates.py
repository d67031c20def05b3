"""Time from the valuation date, in projection years."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from alm.arrays import Array


def anniversary(date: datetime.date, years: int) -> datetime.date:
    """The same day so many years later, or 28 February for the 29th."""
    return (pd.Timestamp(date) + pd.DateOffset(years=years)).date()


def years_between(start: datetime.date, dates: Any) -> Array:
    """Whole on the anniversaries of ``start``, linear between them, and negative before it."""
    days = np.asarray(dates).astype("datetime64[D]").astype(np.int64)
    years = np.arange(-200, 201)
    month = np.datetime64(start, "M") + (12 * years).astype("timedelta64[M]")
    length = (month + np.timedelta64(1, "M")).astype("datetime64[D]") - month.astype(
        "datetime64[D]"
    )
    grid = (
        month.astype("datetime64[D]").astype(np.int64)
        + np.minimum(start.day, length.astype(np.int64))
        - 1
    )
    return np.interp(days, grid, years)
