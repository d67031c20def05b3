"""The months of a projection. They count from 0, and twelve make a projection year."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from alm.arrays import Array, Integers
from alm.inputs.dates import years_between

MONTHS = 12
MOST_YEARS = 3
"""For which cash is planned by month."""
_A_MOMENT = 1e-9


@dataclass(frozen=True)
class Months:
    """Each ends on the valuation date's day of the month, or on the last if that is one."""

    start: datetime.date
    years: int

    def __len__(self) -> int:
        return MONTHS * self.years

    @cached_property
    def last_days(self) -> pd.DatetimeIndex:
        start = pd.Timestamp(self.start)
        days = pd.DatetimeIndex([start + pd.DateOffset(months=k + 1) for k in range(len(self))])
        return days + pd.offsets.MonthEnd(0) if start.is_month_end else days

    @property
    def names(self) -> list[str]:
        """The calendar month in which most of each lies, as in ``2026-01``."""
        return list(self._middles.strftime("%Y-%m"))

    @property
    def of_the_calendar(self) -> Integers:
        """The same for one year, from 1 for January."""
        return self._middles.month.to_numpy(np.int64)[:MONTHS]

    def at(self, times: Array) -> Integers:
        """In which so many years from the start fall. Later times give the number of months."""
        ends = years_between(self.start, self.last_days)
        ends[MONTHS - 1 :: MONTHS] = np.arange(1, self.years + 1)  # 28 February in a leap year.
        return np.searchsorted(ends + _A_MOMENT, times).astype(np.int64)

    def of_anniversaries(self, dates: Any) -> Integers:
        """The month, from 0 to 11, in which each date comes round in a projection year."""
        days, start = pd.DatetimeIndex(dates), pd.Timestamp(self.start)
        after = (days.day.to_numpy() > start.day) & (not start.is_month_end)
        return (days.month.to_numpy(np.int64) - start.month - 1 + after) % MONTHS

    @property
    def _middles(self) -> pd.DatetimeIndex:
        return self.last_days - pd.Timedelta(days=14)
