"""Lapse rates by duration."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import ConfigDict, PlainValidator, TypeAdapter

from alm.arrays import Array
from alm.inputs.errors import listed
from alm.inputs.plugins import Model
from alm.inputs.settings import Series, Share
from alm.inputs.tables import Column, Layout, Table
from alm.inputs.tables.source import is_frame
from alm.lapse.interface import Policies
from alm.market.state import Market

ASSUMED_RATES = (0.06, 0.05, 0.045, 0.04, 0.035, 0.03, 0.03, 0.025, 0.025, 0.025, 0.02)
_FIRST = {"policy_year": 1, "duration": 0}
_LIST = TypeAdapter[tuple[float, ...]](
    Series[Share], config=ConfigDict(strict=True, defer_build=True)
)


def _gaps(table: Table) -> Iterator[str]:
    keys = [key for key in _FIRST if key in table]
    choice = "columns.duration if it counts from 0, or under columns.policy_year if from 1"
    if not keys:
        yield f"{table.name}: has no column of years; name yours under {choice}"
    elif absent := sorted({*range(_FIRST[keys[0]], table[keys[0]].max())} - {*table[keys[0]]}):
        advice = f"; name the column under {choice}" if absent[0] == 0 else ""
        yield f"{table.name}: has no rate for {keys[0]} {listed(absent)}{advice}"


_RATES = Layout(
    "a lapse table",
    (
        Column("duration", "whole", "Completed policy years, from 0", None, 0, 150),
        Column("policy_year", "whole", "In place of the duration, from 1", None, 1, 151),
        Column("rate", "rate", "The share that surrenders in that year", low=0, high=1),
    ),
    unique=tuple(_FIRST),
    check=_gaps,
)


def _list_or_table(given: Any) -> tuple[float, ...] | Table:
    if isinstance(given, int | float) or (isinstance(given, list | tuple) and not given):
        raise ValueError(f"found {given!r}, expected a table or a list of at least one rate")
    if isinstance(given, list | tuple) and not is_frame(given):
        return _LIST.validate_python(given)
    return _RATES.read(given)


RatesByDuration = Annotated[tuple[float, ...] | Table, PlainValidator(_list_or_table)]


class ByDuration(Model):
    """A rate for each duration, whatever the market does."""

    model: Literal["table"] = "table"
    rates: RatesByDuration = ASSUMED_RATES
    """The lapse rates after 0, 1, … completed years, as a list or a table. The last applies from
    then on. The default is assumed."""

    def __call__(self, market: Market, policies: Policies) -> Array:
        return rates_ahead(self.rates, policies, 1)[0, :, :]

    def expected(self, market: Market, policies: Policies, years: int) -> Array:
        return rates_ahead(self.rates, policies, years)


def rates_ahead(rates: RatesByDuration, policies: Policies, years: int) -> Array:
    """The table's rates (year, point, 1) as the durations advance."""
    durations = policies.duration.astype(np.int64) + np.arange(years)[:, None, None]
    return np.take(_from_first_year(rates), durations, mode="clip")


def _from_first_year(rates: RatesByDuration) -> Array:
    if not isinstance(rates, Table):
        return np.array(rates)
    return rates["rate"][np.argsort(rates[next(key for key in _FIRST if key in rates)])]
