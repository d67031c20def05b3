"""The mortality of a product line."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, model_validator

from alm.arrays import Array, Flags, Integers
from alm.inputs.errors import InputError, listed, suggest
from alm.inputs.settings import Fault, Settings, between, reject
from alm.inputs.tables import Table
from alm.inputs.tables.source import as_keys
from alm.mortality.columns import OF_WOMEN, life_tables
from alm.mortality.improvement import Improvement
from alm.mortality.law import GompertzMakeham
from alm.mortality.life_table import LifeTable
from alm.mortality.reading import read_table
from alm.mortality.sexes import PEOPLE, SEXES
from alm.mortality.source import MortalitySource, only_sex

MOST_OUTLIVING = 0.01
"""The share of a contract's lives that the end of a table may cut short without a warning."""


class Mortality(Settings):
    """A table, a law, or one of these for each sex. A table's own keys may stand here directly."""

    table: Annotated[Table, PlainValidator(read_table)] | None = None
    """The name of a shipped table, a file or a DataFrame."""
    gompertz_makeham: GompertzMakeham | None = None
    """A law in place of a table."""
    male: "Mortality | None" = None
    """The mortality of men, with any of these keys."""
    female: "Mortality | None" = None
    """The mortality of women, with any of these keys."""
    factor: Annotated[float, between(0, 10)] = 1.0
    """Multiplies every death probability below 1."""
    improvement: Improvement | None = None
    """The fall of mortality by calendar year."""

    @model_validator(mode="before")
    @classmethod
    def _gather_table(cls, data: Any) -> Any:
        if isinstance(data, Mortality):
            return data
        if not isinstance(data, Mapping):
            return {"table": data}
        keys = as_keys(data)
        source = {key: keys.pop(key) for key in MortalitySource.model_fields if key in keys}
        # A bare name under further keys, as from an override of the factor, arrives as a model.
        tables = [source] if source else []
        tables += [keys.pop(key) for key in ("table", "model") if keys.get(key) is not None]
        if len(tables) > 1:
            reject([((), "names two tables; give either table or file, with its keys inside it")])
        known = [*cls.model_fields, *MortalitySource.model_fields]
        if unknown := [key for key in keys if key not in known]:
            reject(((key,), f"unknown key; {suggest(key, known)}") for key in unknown)
        return keys | {"table": tables[0]} if tables else keys

    def faults(self) -> Iterator[Fault]:
        given = [k for k in ("table", "gompertz_makeham", *SEXES) if getattr(self, k) is not None]
        if given not in (["table"], ["gompertz_makeham"], [*SEXES]):
            expected = "one of a table, gompertz_makeham, or both male and female"
            yield (), f"found {listed(given) or 'no rates'}, expected {expected}"
        elif self.improvement and any(self._changes_over_time(sex) for sex in SEXES):
            yield ("improvement",), "would count twice: these rates already change by generation"

    @property
    def first_age(self) -> int:
        """The lowest age that has rates for both sexes."""
        return max(self._life_table(sex).first_age for sex in SEXES)

    @property
    def last_age(self) -> int:
        """The age from which q is 1 for both sexes."""
        return max(self._life_table(sex).last_age for sex in SEXES)

    @property
    def by_sex(self) -> bool:
        """Whether men and women have different rates."""
        return self.needs_sex or (self.table is not None and len(life_tables(self.table)) > 1)

    @property
    def needs_sex(self) -> bool:
        """Whether lives must have a sex. Those without one get qx from a table of qx and qy."""
        in_rows = self.table is not None and "sex" in self.table and not only_sex(self.table)
        return (
            in_rows or self.male is not None or bool(self.improvement and self.improvement.by_sex)
        )

    def sex_doubts(self, sex: str | None) -> Iterator[str]:
        """Why these rates may not be meant for lives of this sex, or of an unknown one."""
        if sex is None:
            if self.table is not None and any(name in self.table for name in OF_WOMEN.values()):
                yield (
                    f"lives without a sex get the men's rates of {self.table.name}; give them "
                    "a sex, or name one column for all under columns.q or columns.l"
                )
            return
        (other,) = set(SEXES) - {sex}
        # A table that is named for both sexes is meant for both.
        shared = self._tables(other) if self.male else []
        for table in self._tables(sex):
            if only_sex(table) == other and table not in shared:
                yield (
                    f"{PEOPLE[sex]} get the rates of {table.name}, which are for {PEOPLE[other]}; "
                    "name the table of each sex under male and female, the same one if so meant"
                )

    def first_ages(self, birth_year: Integers, female: Flags | bool) -> Integers:
        """The lowest age with a rate, for each of these lives."""
        men, women = (self._life_table(sex).first_ages(birth_year) for sex in SEXES)
        return np.where(female, women, men)

    def last_ages(self, female: Flags | bool) -> Integers:
        """The age at which each of these lives dies, if not before."""
        men, women = (self._life_table(sex).last_age for sex in SEXES)
        return np.where(female, women, men)

    def survival(
        self, *, age: Integers, duration: Integers, female: Flags, calendar_year: int, to: Integers
    ) -> Array:
        """The chance of reaching the age ``to``, if the last rate were not replaced by 1."""
        years = to - age
        kinds, kind_of_point = self._kinds(age, duration, female, calendar_year)
        rates = self._rates_of(kinds, int(years.max(initial=1)), closed=False)
        alive = np.cumprod(1 - rates, axis=1)[kind_of_point, np.maximum(years - 1, 0)]
        return np.where(years > 0, alive, 1.0)

    def rates(
        self,
        *,
        age: Integers,
        duration: Integers,
        female: Flags | None,
        calendar_year: int | Integers,
        years: int,
    ) -> Array:
        """One-year death probabilities (point, year) for the coming ``years``.

        The lives are now aged ``age``, with ``duration`` completed policy years, and the first
        year is ``calendar_year``.
        """
        if self.needs_sex and female is None:
            raise InputError("the mortality differs by sex, so the model points need a sex")
        if (youngest := np.min(age, initial=self.first_age)) < self.first_age:
            raise InputError(f"the mortality starts at age {self.first_age}, found age {youngest}")
        if (shortest := np.min(duration, initial=0)) < 0:
            raise InputError(f"found the duration {shortest}, expected completed policy years")
        kinds, kind_of_point = self._kinds(age, duration, female, calendar_year)
        return np.take(self._rates_of(kinds, years, closed=True), kind_of_point, axis=0)

    def describe(self) -> str:
        if self.table is not None:
            parts = (f"{sex} {t.describe()}".strip() for sex, t in life_tables(self.table).items())
            facts = [f"{self.table.name} ({'; '.join(parts)})"]
        elif self.gompertz_makeham:
            facts = [self.gompertz_makeham.describe()]
        else:
            facts = [f"{sex}: {getattr(self, sex).describe()}" for sex in SEXES]
        changes = [f"times {self.factor:g}"] if self.factor != 1 else []
        changes += [self.improvement.describe()] if self.improvement else []
        if self.male:
            return "; ".join(facts + [f"both: {', '.join(changes)}"] * bool(changes))
        return ", ".join(facts + changes)

    def _kinds(
        self, age: Integers, duration: Integers, female: Flags | None, year: int | Integers
    ) -> tuple[Integers, Integers]:
        """A large book has few kinds of lives, so each kind is computed once."""
        select_years = max(self._life_table(sex).select_years for sex in SEXES)
        woman = female if self.by_sex and female is not None else False
        return _distinct(woman, age, np.minimum(duration, select_years), year)

    def _rates_of(self, kinds: Integers, years: int, *, closed: bool) -> Array:
        rates = np.empty((kinds.shape[1], years))
        for code, sex in enumerate(SEXES):
            chosen = kinds[0] == code
            ages, durations, calendar_years = kinds[1:, chosen, None] + np.arange(years)
            rates[chosen] = self._rates(ages, durations, calendar_years, sex, closed)
        return rates

    def _tables(self, sex: str) -> list[Table]:
        """The tables of mortality and of improvement that apply to lives of this sex."""
        own = (self.table, self.improvement.rate if self.improvement else None)
        inner = part._tables(sex) if (part := self._part(sex)) else []
        return inner + [table for table in own if isinstance(table, Table)]

    def _part(self, sex: str) -> "Mortality | None":
        return self.female if sex == "female" else self.male

    def _life_table(self, sex: str) -> LifeTable:
        if part := self._part(sex):
            return part._life_table(sex)
        if self.gompertz_makeham:
            return self.gompertz_makeham.life_table()
        tables = life_tables(self.table)
        return tables.get(sex) or tables[""]

    def _changes_over_time(self, sex: str) -> bool:
        if part := self._part(sex):
            return part.improvement is not None or part._changes_over_time(sex)
        return self._life_table(sex).generational

    def _rates(
        self, age: Integers, duration: Integers, year: Integers, sex: str, closed: bool
    ) -> Array:
        if part := self._part(sex):
            rates = part._rates(age, duration, year, sex, closed)
        else:
            rates = self._life_table(sex).rates(age, duration, year, closed=closed)
            if self.table is not None and (absent := np.isnan(rates)).any():
                raise InputError(
                    f"{self.table.name}: has no figure for age {age[absent][0]} at year of birth "
                    f"{(year - age)[absent][0]}, which a contract needs now or since its sale"
                )
        factor = self.factor * (self.improvement.factors(age, year, sex) if self.improvement else 1)
        return np.where(rates < 1, np.minimum(factor * rates, 1.0), 1.0)


def _distinct(*columns: Any) -> tuple[Integers, Integers]:
    """The distinct rows of whole numbers (column, kind), and the kind of each row."""
    rows = np.array(np.broadcast_arrays(*columns), dtype=np.int64)
    codes = np.ravel_multi_index(tuple(rows), tuple(rows.max(axis=1, initial=0) + 1))
    _, first, kind = np.unique(codes, return_index=True, return_inverse=True)
    return rows[:, first], kind
