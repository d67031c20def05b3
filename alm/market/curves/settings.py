"""``market.curve``: EIOPA's workbook or a plain table, and the keys that go with it."""

import datetime
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import PlainValidator, model_validator

from alm.inputs.doubts import held_doubts
from alm.inputs.errors import InputError, listed
from alm.inputs.files.text import path_of
from alm.inputs.settings import Fault, Rate, Settings
from alm.inputs.tables import Column, Layout, Table, TableSource, split_source
from alm.market.curves import eiopa
from alm.market.curves.curve import LARGEST_VA, Alpha, Curve, Maturity
from alm.market.curves.smith_wilson import LARGEST_ALPHA, LONGEST, MATURITIES
from alm.market.models.interface import CURVE_BOUNDS

_EURO = "Euro"
_TENORS = {f"{n}Y": n for n in range(1, LONGEST + 1)} | {f"{n}M": n / 12 for n in range(1, 25)}
_MATURITY = Column("maturity", "number", "In years.", low=0, high=LONGEST)
_TERMS = (
    Column("country", "text", "The heading of the curve."),
    Column("date", "date", "The date of the curve."),
    Column("ufr", "rate", "The ultimate forward rate.", low=0, high=0.25),
    Column("alpha", "number", "Of the basic curve.", low=0.001, high=LARGEST_ALPHA),
    Column("last_liquid_point", "whole", "In years.", low=1, high=LONGEST),
    Column("convergence_point", "whole", "In years.", low=1, high=2 * LONGEST),
    Column("va", "rate", "The volatility adjustment.", None, -LARGEST_VA, LARGEST_VA),
    Column("alpha_with_va", "number", "Of the curve with it.", None, 0.001, LARGEST_ALPHA),
)
_RATES = (
    Column("rate", "rate", "The basic curve.", low=CURVE_BOUNDS[0], high=CURVE_BOUNDS[1]),
    Column("rate_with_va", "rate", "The curve with the adjustment.", None, *CURVE_BOUNDS),
)


def _extract_faults(table: Table) -> Iterator[str]:
    if not np.array_equal(table["maturity"], MATURITIES):
        yield f"{table.name}: expected the maturities 1 to {LONGEST} in order"
    if len({name in table for name in ("va", "alpha_with_va", "rate_with_va")}) > 1:
        yield f"{table.name}: expected all of va, alpha_with_va and rate_with_va, or none"
    for name in (column.name for column in _TERMS if column.name in table):
        yield from table.faults(table[name] != table[name][0], name, "but the first row differs")


PLAIN = Layout(
    "a curve",
    (_MATURITY, Column("rate", "rate", "Annually compounded zero rate.", low=-0.1, high=0.25)),
    unique=("maturity",),
    max_rows=2000,
)
EXTRACT = Layout("a curve of EIOPA", (_MATURITY, *_RATES, *_TERMS), check=_extract_faults)
"""All that is kept of a workbook. A run stores it, and it can be given as a file again."""


def _table(source: Any) -> Table:
    """A table that has been read, or a run's copy of one."""
    if isinstance(source, Table) and source.layout in (PLAIN, EXTRACT):
        return source
    with suppress(InputError):
        return EXTRACT.read(source)
    return PLAIN.read(source)


def _read_table(keys: dict[str, Any], country: str | None) -> Table:
    plain = "codes" not in keys and "maturity" not in keys.get("units", ())
    tenors = {"codes": {"maturity": _TENORS}} if plain else {}
    try:
        table = PLAIN.read(keys | tenors)
    except InputError:
        with suppress(InputError):
            return EXTRACT.read(keys)
        _refuse_prices(keys | tenors)
        if "columns" in keys:
            raise
        # EIOPA's sheets saved as CSV have the maturities first, and then a column per country.
        with nullcontext() if country else suppress(InputError):
            return PLAIN.read(keys | {"columns": {"maturity": 1, "rate": country or _EURO}})
        raise
    return EXTRACT.read(keys) if {"date", "ufr", "alpha"} <= set(table.ignored) else table


def _refuse_prices(keys: dict[str, Any]) -> None:
    """Discount factors pass for rates in per cent, which is what the fault of their range hints."""
    any_figures = replace(PLAIN, columns=(_MATURITY, Column("rate", "rate", "")))
    try:
        with held_doubts():
            table = any_figures.read(keys)
    except InputError:
        return
    years, prices = table["maturity"], table["rate"]
    if not (len(table) > 2 and prices.min() > 0 and years.max() >= 2 * years.min() + 2):
        return
    for par in (1, 100):
        rates = -np.log(prices / par)[years > 0] / years[years > 0]
        falling = (np.diff(prices[np.argsort(years)]) < 0).mean() > 0.5
        if falling and (abs(rates) < 0.15).all() and np.ptp(rates) < 0.05:
            raise InputError(
                f"{table.name}: its rates look like discount factors, the prices of zero bonds; "
                f"give zero rates, which are (price / {par})^(−1 / maturity) − 1. "
                'If they are rates in per cent after all, set units.rate = "percent"'
            )


def _extract(workbook: eiopa.TermStructures, country: str, *, needs_va: bool) -> Table:
    basic = workbook.curve(eiopa.BASIC, country)
    columns: dict[str, Any] = {"maturity": MATURITIES, "rate": basic.spot}
    columns |= {c.name: getattr(basic, c.name) for c in _TERMS if c.default is not None}
    with nullcontext() if needs_va else suppress(InputError):
        adjusted = workbook.curve(eiopa.ADJUSTED, country)
        if adjusted.va is not None:
            columns |= {"va": adjusted.va, "alpha_with_va": adjusted.alpha}
            columns["rate_with_va"] = adjusted.spot
    return EXTRACT.table_of(pd.DataFrame(columns), workbook.name, workbook.sha256)


def _va(value: Any) -> bool | float:
    if not isinstance(value, int | float):
        raise ValueError(f"found {value!r}, expected true, false or a decimal such as 0.0014")
    if not isinstance(value, bool) and not abs(value) <= LARGEST_VA:
        raise ValueError(
            f"found {value:g}, expected a decimal within ±{LARGEST_VA:g}, such as 0.0014 for 14 bp"
        )
    return value


class CurveSettings(Settings):
    """EIOPA's workbook or its zip as `file`, or any table of `maturity` and `rate`."""

    table: Annotated[Table, PlainValidator(_table)]
    """The zero rates by maturity. Give them as `file` or `frame`, with the settings of any
    table."""
    country: str | None = None
    """The heading of a curve in EIOPA's workbook, or its code such as `CH`. By default `Euro`."""
    va: Annotated[bool | float, PlainValidator(_va)] = False
    """The volatility adjustment: `true` for the workbook's, or a decimal. For liabilities only."""
    ufr: Rate | None = None
    """The ultimate forward rate. Without one, a table is extended with flat forward rates."""
    alpha: Alpha | None = None
    """Smith-Wilson's speed of convergence for a table. By default it is searched as EIOPA does."""
    alpha_with_va: Alpha | None = None
    """Smith-Wilson's speed of convergence for the curve with the volatility adjustment."""
    last_liquid_point: Maturity | None = None
    """The last liquid point (LLP), in years. By default the workbook's, or the table's last
    maturity."""
    convergence_point: Maturity | None = None
    """The maturity at which the forward rate reaches the UFR. By default the workbook's, or 40
    years past the last liquid point and at least 60."""
    accept_date: datetime.date | None = None
    """The workbook's date, to use it although the valuation date is another."""
    parameters_only: bool = False
    """Take only the UFR and the volatility adjustment from this curve, and let `vasicek`,
    `moving_mean` or a scenario set open on its own rates."""

    @model_validator(mode="before")
    @classmethod
    def _read(cls, data: Any) -> Any:
        if isinstance(data, CurveSettings):
            return data
        source, own = split_source(data)
        if "table" in own and not source:
            return own
        file, country = TableSource.of(source).file, own.get("country")
        if country is not None and not isinstance(country, str):
            raise InputError(f"country: found {country!r}, expected text in quotes")
        if file is None or (workbook := eiopa.open_workbook(path_of(file))) is None:
            return own | {"table": _read_table(source, country)}
        if others := source.keys() - {"file"}:
            raise InputError(f"{listed(sorted(others))}: in EIOPA's workbook, use country and va")
        table = _extract(workbook, country or _EURO, needs_va=own.get("va") is True)
        return own | {"table": table, "country": table["country"][0]}

    def faults(self) -> Iterator[Fault]:
        if faults := list(self._key_faults()):
            yield from faults
            return
        try:
            _ = self.built
        except InputError as error:
            yield (), "\n".join(error.faults)

    def _key_faults(self) -> Iterator[Fault]:
        table, published = self.table, self.table.layout is EXTRACT
        if self.va is True and "va" not in table:
            yield ("va",), f"{table.name} has no volatility adjustment; give a decimal, or false"
        if not (table["maturity"] > 0).any():
            yield (), f"{table.name}: has no maturity above zero"
        for key in ("alpha", "alpha_with_va") if published else ():
            if getattr(self, key) is not None:
                yield (key,), "is for plain tables: EIOPA's workbook has its own"
        for key in ("alpha", "alpha_with_va", "convergence_point"):
            if not published and self.ufr is None and getattr(self, key) is not None:
                yield (key,), "has no effect without ufr"
        if published and self.country not in (None, table["country"][0]):
            yield ("country",), f"{table.name} holds only the curve of {table['country'][0]}"

    def date_faults(self, valuation_date: datetime.date) -> Iterator[str]:
        if (date := self.built.date) not in (None, valuation_date, self.accept_date):
            yield (
                f"{self.table.name} is of {date}, but valuation_date is {valuation_date}; "
                f"to use it all the same, set market.curve.accept_date = {date}"
            )

    @cached_property
    def built(self) -> Curve:
        table, terms = self.table, (self.last_liquid_point, self.convergence_point)
        add_on = float(table["va"][0] if self.va is True else self.va)
        if table.layout is EXTRACT:
            curve = _published(table, with_va=self.va is True).changed(self.ufr, None, *terms)
        else:
            rows = np.argsort(table["maturity"])
            rows = rows[table["maturity"][rows] > 0]
            points = table["maturity"][rows], table["rate"][rows]
            curve = Curve.through(*points, Path(table.name).name, self.ufr, self.alpha, *terms)
        return curve.adjusted(add_on, self.alpha_with_va)


def _published(table: Table, *, with_va: bool) -> Curve:
    terms = {c.name: table[c.name].tolist()[0] for c in _TERMS if c.name in table}
    return Curve(
        source=f"EIOPA, {terms['country']}, {terms['date']}",
        market=table["rate"],
        spot=table["rate"],
        spot_with_va=table["rate_with_va" if with_va else "rate"],
        last_liquid_point=terms["last_liquid_point"],
        last_traded=terms["last_liquid_point"],
        ufr=terms["ufr"],
        alpha=terms["alpha"],
        alpha_with_va=terms["alpha_with_va" if with_va else "alpha"],
        convergence_point=terms["convergence_point"],
        volatility_adjustment=terms["va"] if with_va else 0.0,
        date=terms["date"],
        published=True,
    )
