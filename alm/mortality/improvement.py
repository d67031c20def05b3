"""Mortality that falls over time."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator

from alm.arrays import Array, Integers
from alm.inputs.errors import listed
from alm.inputs.settings import Settings, out_of_range
from alm.inputs.tables import Column, Layout, Table
from alm.mortality.columns import by_sex
from alm.mortality.life_table import OLDEST, missing
from alm.mortality.sexes import SEX

_LOW, _HIGH = -0.1, 0.1


def _gaps(table: Table) -> Iterator[str]:
    for sex, rows in by_sex(table).items():
        if absent := missing(rows["age"]):
            whose = f" ({sex})" if sex else ""
            yield f"{table.name}: has no rate for age {listed(absent)}{whose}"


_RATES = Layout(
    "a table of mortality improvement",
    (
        SEX,
        Column("age", "whole", "The age reached", low=0, high=OLDEST),
        Column("rate", "rate", "The yearly fall in mortality", low=_LOW, high=_HIGH),
    ),
    unique=("sex", "age"),
    check=_gaps,
)


def _number_or_table(given: Any) -> float | Table:
    if isinstance(given, bool) or not isinstance(given, int | float):
        return _RATES.read(given)
    if not _LOW <= given <= _HIGH:
        raise ValueError(out_of_range(given, _LOW, _HIGH))
    return float(given)


class Improvement(Settings):
    """In calendar year t, q is the table's times (1 − rate)^(t − base year)."""

    rate: Annotated[float | Table, PlainValidator(_number_or_table)]
    """The yearly fall of mortality: a number, or a table of age, rate and optionally sex."""
    base_year: Annotated[int, Field(ge=1900, le=2200)]
    """The calendar year in which the table applies as it is."""
    compounding: Literal["annual", "continuous"] = "annual"
    """Continuous rates, such as the trends of DAV 2004 R, give exp(−rate (t − base year))."""

    @property
    def by_sex(self) -> bool:
        return isinstance(self.rate, Table) and len(by_sex(self.rate)) > 1

    def factors(self, age: Integers, year: Integers, sex: str) -> Array:
        if isinstance(self.rate, Table):
            rows = by_sex(self.rate)[sex if self.by_sex else ""].sort_values("age")
            rates = np.interp(np.arange(OLDEST + 1), rows["age"], rows["rate"])
        else:
            rates = np.array([self.rate])
        trend = -rates if self.compounding == "continuous" else np.log1p(-rates)
        factors: Array = np.exp(np.take(trend, age, mode="clip") * (year - self.base_year))
        return factors

    def describe(self) -> str:
        rate = self.rate.name if isinstance(self.rate, Table) else f"{100 * self.rate:g}% a year"
        return f"improving from {self.base_year} by {rate}, {self.compounding} compounding"
