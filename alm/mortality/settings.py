"""The mortality of a product line."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, model_validator

from alm.arrays import Array, Flags, Integers
from alm.inputs.errors import InputError, listed, suggest
from alm.inputs.settings import Fault, Settings, between, reject
from alm.inputs.tables import Table, TableSource, split_source
from alm.mortality.columns import life_tables
from alm.mortality.improvement import Improvement
from alm.mortality.law import GompertzMakeham
from alm.mortality.life_table import LifeTable
from alm.mortality.reading import read_table

_SEXES = ("male", "female")


class Mortality(Settings):
    """A table, a law, or one of these for each sex. A table's own keys may stand here directly."""

    table: Annotated[Table, PlainValidator(read_table)] | None = None
    """The name of a shipped table, a file or a DataFrame."""
    gompertz_makeham: GompertzMakeham | None = None
    """A law in place of a table."""
    male: "Mortality | None" = None
    """The mortality of men, with any of these keys."""
    female: "Mortality | None" = None
    """That of women."""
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
        source, keys = split_source(data)
        # A bare name under further keys, as from an override of the factor, arrives as a model.
        tables = [source] if source else []
        tables += [keys.pop(key) for key in ("table", "model") if keys.get(key) is not None]
        if len(tables) > 1:
            reject([((), "names two tables; give either table or file, with its keys inside it")])
        known = [*cls.model_fields, *TableSource.model_fields]
        if unknown := [key for key in keys if key not in known]:
            reject(((key,), f"unknown key; {suggest(key, known)}") for key in unknown)
        return keys | {"table": tables[0]} if tables else keys

    def faults(self) -> Iterator[Fault]:
        given = [k for k in ("table", "gompertz_makeham", *_SEXES) if getattr(self, k) is not None]
        if given not in (["table"], ["gompertz_makeham"], [*_SEXES]):
            expected = "one of a table, gompertz_makeham, or both male and female"
            yield (), f"found {listed(given) or 'no rates'}, expected {expected}"
        elif self.improvement and any(self._changes_over_time(sex) for sex in _SEXES):
            yield ("improvement",), "would count twice: these rates already change by generation"

    @property
    def first_age(self) -> int:
        """The lowest age that has rates for both sexes."""
        return max(self._life_table(sex).first_age for sex in _SEXES)

    @property
    def last_age(self) -> int:
        """The age from which q is 1 for both sexes."""
        return max(self._life_table(sex).last_age for sex in _SEXES)

    @property
    def by_sex(self) -> bool:
        """Whether the model points need a sex."""
        in_table = self.table is not None and len(life_tables(self.table)) > 1
        return (
            in_table or self.male is not None or bool(self.improvement and self.improvement.by_sex)
        )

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
        if self.by_sex and female is None:
            raise InputError("the mortality differs by sex, so the model points need a sex")
        if (youngest := np.min(age, initial=self.first_age)) < self.first_age:
            raise InputError(f"the mortality starts at age {self.first_age}, found age {youngest}")
        if (shortest := np.min(duration, initial=0)) < 0:
            raise InputError(f"found the duration {shortest}, expected completed policy years")
        select_years = max(self._life_table(sex).select_years for sex in _SEXES)
        woman = female if self.by_sex and female is not None else False
        # A large book has few kinds of lives, so each kind is computed once.
        kinds, kind_of_point = _distinct(
            woman, age, np.minimum(duration, select_years), calendar_year
        )
        rates = np.empty((kinds.shape[1], years))
        for code, sex in enumerate(_SEXES):
            chosen = kinds[0] == code
            ages, durations, calendar_years = kinds[1:, chosen, None] + np.arange(years)
            rates[chosen] = self._rates(ages, durations, calendar_years, sex)
        return np.take(rates, kind_of_point, axis=0)

    def describe(self) -> str:
        if self.table is not None:
            parts = (f"{sex} {t.describe()}".strip() for sex, t in life_tables(self.table).items())
            facts = [f"{self.table.name} ({'; '.join(parts)})"]
        elif self.gompertz_makeham:
            facts = [self.gompertz_makeham.describe()]
        else:
            facts = [f"{sex}: {getattr(self, sex).describe()}" for sex in _SEXES]
        changes = [f"times {self.factor:g}"] if self.factor != 1 else []
        changes += [self.improvement.describe()] if self.improvement else []
        if self.male:
            return "; ".join(facts + [f"both: {', '.join(changes)}"] * bool(changes))
        return ", ".join(facts + changes)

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

    def _rates(self, age: Integers, duration: Integers, year: Integers, sex: str) -> Array:
        if part := self._part(sex):
            rates = part._rates(age, duration, year, sex)
        else:
            rates = self._life_table(sex).rates(age, duration, year)
        factor = self.factor * (self.improvement.factors(age, year, sex) if self.improvement else 1)
        return np.where(rates < 1, np.minimum(factor * rates, 1.0), 1.0)


def _distinct(*columns: Any) -> tuple[Integers, Integers]:
    """The distinct rows of whole numbers (column, kind), and the kind of each row."""
    rows = np.array(np.broadcast_arrays(*columns), dtype=np.int64)
    codes = np.ravel_multi_index(tuple(rows), tuple(rows.max(axis=1, initial=0) + 1))
    _, first, kind = np.unique(codes, return_index=True, return_inverse=True)
    return rows[:, first], kind
