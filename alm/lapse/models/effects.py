"""The covariates of the proportional hazards model, and their values on a line's policies."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from alm.arrays import Array
from alm.inputs import shipped
from alm.inputs.errors import InputError, listed, suggest
from alm.inputs.settings import Fault, Series, Settings
from alm.lapse.interface import Policies

Assumed = Mapping[str, float | str]

_PER_YEAR = {"age": 1, "duration": 1, "remaining_term": -1}
_SHOCK_YEAR = "shock_year"


class Effect(Settings):
    """Adds z (effect + cycle × the lapse cycle) to the log hazard.

    z is a column's number less `centre`; or 1 within a band or at a level, and 0 elsewhere.
    """

    column: str | None = None
    """The column of the model points that gives z. Without it, z is 1 for all policies."""
    level: str | None = None
    """One value of a text column. Each value that occurs needs an entry, also the reference."""
    at_least: float | None = None
    """The start of a band."""
    below: float | None = None
    """The end of a band."""
    centre: float | None = None
    """The number at which the baseline applies. By default 0."""
    effect: float = 0.0
    """β, the effect of z on the log hazard."""
    cycle: float = 0.0
    """The interaction with the lapse cycle, per percentage point of it."""

    def faults(self) -> Iterator[Fault]:
        kinds = {"level": self.level is not None, "a band": self.is_band}
        kinds["centre"] = self.centre is not None
        given = [kind for kind, found in kinds.items() if found]
        if len(given) > 1:
            yield (), f"found {' and '.join(given)}, expected only one of them"
        if given and self.column is None:
            yield ("column",), f"missing; {given[0]} needs it"
        if self.at_least is not None and self.below is not None and self.below <= self.at_least:
            yield ("below",), f"found {self.below:g}, expected more than {self.at_least:g}"

    @property
    def is_band(self) -> bool:
        return self.at_least is not None or self.below is not None

    def of_numbers(self, values: Array | float) -> Any:
        if not self.is_band:
            return values - (self.centre or 0.0)
        low = -np.inf if self.at_least is None else self.at_least
        return (values >= low) & (values < (np.inf if self.below is None else self.below))


Effects = Annotated[Series[Effect], Field(max_length=1000)]


class Preset(Settings):
    effects: Effects
    assumed: dict[str, float | str]


@cache
def preset(name: str) -> Preset:
    text = (shipped.FOLDER / "lapse" / f"{name}.toml").read_text(encoding="utf-8")
    return Preset.model_validate(tomllib.loads(text))


def effect_faults(effects: Sequence[Effect], assumed: Assumed) -> Iterator[Fault]:
    first: dict[tuple[Any, ...], int] = {}
    for entry, effect in enumerate(effects):
        level = effect.level and _spelled(effect.level)
        same = first.setdefault((effect.column, level, effect.at_least, effect.below), entry)
        if same != entry:
            yield ("effects", entry), f"repeats entry {same + 1}; give effect and cycle in one"
    read = {"level_term" if e.column == _SHOCK_YEAR else e.column for e in effects if e.column}
    for name in assumed.keys() - read:
        yield ("assumed", name), f"no effect reads this column; {suggest(name, sorted(read))}"


class Covariates:
    """The effects, sorted by the column that they read."""

    def __init__(self, effects: Sequence[Effect], assumed: Assumed) -> None:
        self._assumed = assumed
        self._constant = [effect for effect in effects if effect.column is None]
        self._numbers: dict[str, list[Effect]] = {}
        self._levels: dict[str, dict[str, tuple[float, float]]] = {}
        for effect in effects:
            if effect.column is not None and effect.level is not None:
                levels = self._levels.setdefault(effect.column, {})
                levels[_spelled(effect.level)] = effect.effect, effect.cycle
            elif effect.column is not None:
                self._numbers.setdefault(effect.column, []).append(effect)

    def scores(self, policies: Policies, ahead: Array | float = 0.0) -> tuple[Any, Any]:
        """The log relative hazard where the cycle is zero, and its slope in the cycle.

        Both broadcast to (point, path) or, for a column of years ``ahead``, to (year, point, path).
        """
        score: Any = sum(effect.effect for effect in self._constant)
        slope: Any = sum(effect.cycle for effect in self._constant)
        for name in self._levels:
            pairs = self._at_levels(name, self._column(policies, name))
            score, slope = score + pairs[..., 0], slope + pairs[..., 1]
        for name, effects in self._numbers.items():
            values = self._number(policies, name, ahead)
            for effect in effects:
                if (z := effect.of_numbers(values)) is not False:
                    score = score + effect.effect * z
                    slope = slope + effect.cycle * z if effect.cycle else slope
        return score, slope

    def _column(self, policies: Policies, name: str) -> NDArray[Any] | float | str:
        if name in policies:
            return policies[name]
        if name in self._assumed:
            return self._assumed[name]
        raise InputError(
            f"the policies have no column '{name}'; {suggest(name, policies)} (a column must also "
            f"be in new_business and in grouping.by; or give one value for all as assumed.{name})"
        )

    def _number(self, policies: Policies, name: str, ahead: Array | float) -> Any:
        if name == _SHOCK_YEAR:
            return 1.0 * (policies.duration + ahead == self._number(policies, "level_term", ahead))
        values = self._column(policies, name)
        if isinstance(values, float):
            return values
        numbers = np.asarray(values)
        if numbers.dtype.kind not in "fiub":
            numbers = pd.to_numeric(numbers.ravel(), errors="coerce").reshape(numbers.shape)
        if not (finite := np.isfinite(numbers)).all():
            found = _spelled(np.asarray(values)[~finite][0]) or "a blank"
            raise InputError(f"column '{name}': found {found}, expected numbers, or give levels")
        return numbers + _PER_YEAR[name] * ahead if name in _PER_YEAR else numbers

    def _at_levels(self, name: str, values: NDArray[Any] | float | str) -> Array:
        """Effect and interaction, along a new last axis."""
        known, cells = self._levels[name], np.asarray(values)
        # For the few points of a line, a dict is many times quicker than pandas' factorize.
        distinct: dict[Any, int] = {}
        codes = [distinct.setdefault(cell, len(distinct)) for cell in cells.ravel().tolist()]
        found = [_spelled(value) for value in distinct]
        if strange := [level for level in dict.fromkeys(found) if level not in known]:
            unknown = [f"'{level}'" if level else "a blank" for level in strange]
            raise InputError(
                f"column '{name}': found {listed(unknown)}, but effects has the levels "
                f"{listed(known)}; list every level, the reference with no effect"
            )
        pairs = np.array([known[level] for level in found]).reshape(-1, 2)
        return pairs.take(codes, axis=0).reshape(*cells.shape, 2)


def _spelled(value: Any) -> str:
    """Levels match whatever their case, and 1 matches 1.0."""
    if pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip().casefold()
