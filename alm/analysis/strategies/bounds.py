"""What a search may vary, and how far: the table ``[frontier]``."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.optimize import brentq

from alm.analysis.strategies.variants import FRONTIER, flattened, naming, strategy_of
from alm.arrays import Array, Flags
from alm.assets.opening import CASH
from alm.company.management.investing import ALWAYS_TARGETED, NO_TARGET
from alm.inputs.documents import Document
from alm.inputs.errors import InputError, collecting, listed, suggest
from alm.inputs.settings import Fault, Series, Settings, between, out_of_range
from alm.projection.assumptions import Assumptions
from alm.projection.opening import open_model
from alm.projection.settings import AllSettings

WEIGHT = "management.allocation."
_REST = WEIGHT + "*"
"""The classes that have no bounds, taken as one."""
_LEEWAY = 0.1
"""Without bounds, each class may move so far from its weight in the base."""
_ROUNDING = 1e-9


class SearchSettings(Settings):
    levels: Series[Annotated[float, between(0, 20)]] | None = None
    """The low ratios for which the best return is sought. By default three across the range."""
    paths: Annotated[int, Field(ge=32, le=100_000, multiple_of=32)] = 480
    """Of each trial."""

    def faults(self) -> Iterator[Fault]:
        if self.levels == ():
            yield ("levels",), "found none; name some, or leave the key out"


@dataclass(frozen=True)
class Bounds:
    """A point has one coordinate for each key, from 0 at its lower bound to 1 at its upper."""

    keys: tuple[str, ...]
    low: Array
    high: Array
    rest: Mapping[str, float]
    """How the classes without bounds share what the others leave."""
    fixed: Mapping[str, Any]
    """Overrides of every trial."""

    @property
    def is_weight(self) -> Flags:
        return np.array([key.startswith(WEIGHT) for key in self.keys])

    @property
    def weight_widths(self) -> Array:
        """The weights add up to 1 where a point times these is ``unallotted``."""
        return (self.high - self.low) * self.is_weight

    @property
    def unallotted(self) -> float:
        return 1 - float(self.low[self.is_weight].sum())

    @property
    def free(self) -> Flags:
        """The coordinates that can vary, less one weight, which follows from the others."""
        free = self.high - self.low > _ROUNDING
        if self.weight_widths.any():
            free[self.weight_widths.argmax()] = False
        return free

    def feasible(self, point: Array) -> Array:
        """Within the bounds, with all weights moved alike until they add up."""
        widths = self.weight_widths

        def moved(step: float) -> Array:
            return np.clip(point + step * self.is_weight, 0.0, 1.0)

        def excess(step: float) -> float:
            return float(moved(step) @ widths) - self.unallotted

        return moved(brentq(excess, -2, 2, xtol=1e-14) if widths.max() > _ROUNDING else 0.0)

    def values(self, point: Array, *, rounded: bool = False) -> dict[str, float]:
        """By key. ``rounded`` takes steps that people can read, of about 1% of each range."""
        widths = self.high - self.low
        values = self.low + self.feasible(point) * widths
        found = dict(zip(self.keys, values.tolist(), strict=True))
        limits = dict(zip(self.keys, zip(self.low, self.high, strict=True), strict=True))
        left = found.pop(_REST, 0.0)
        found |= {key: left * share for key, share in self.rest.items()}
        if not rounded:
            return found
        for key, value in found.items():
            low, high = limits.get(key, (0.0, 1.0))
            digits = 3 if key.startswith(WEIGHT) else 2 - math.floor(math.log10(high - low or 1))
            found[key] = float(min(max(round(value, digits), low), high))
        weights = [key for key in found if key.startswith(WEIGHT)]
        for key in sorted(weights, key=found.__getitem__, reverse=True):  # They take the rounding.
            low, high = limits.get(key, (0.0, 1.0))
            wanted = found[key] + 1 - math.fsum(found[each] for each in weights)
            found[key] = round(float(min(max(wanted, low), high)), 12)
        return found

    def overrides(self, point: Array, *, rounded: bool = False) -> dict[str, Any]:
        return {**self.fixed, **self.values(point, rounded=rounded)}


def read_search(
    base: Assumptions, table: Mapping[str, Any], origin: str
) -> tuple[Bounds, SearchSettings]:
    """A pair of numbers is a range, and any other value holds in every trial."""
    given, faults, place = flattened(table), list[str](), f"{origin}: [{FRONTIER}]"
    options = {key: given.pop(key) for key in list(given) if "." not in key}
    with collecting(faults):
        settings = Document(place, options).validate(SearchSettings)
        _check_fresh_paths(base.settings, settings.paths, place)
    with collecting(faults), naming(place):
        bounds = _bounds(base.settings, given)
        _check_ends(base, bounds)
    if faults:
        raise InputError(*faults)
    return bounds, settings


def _bounds(settings: AllSettings, given: Mapping[str, Any]) -> Bounds:
    ranges, fixed, faults = {}, {}, list[str]()
    buyable = [*settings.assets.buyable(), CASH]
    for key, value in given.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        is_list = isinstance(value, list | tuple)
        if key.startswith(WEIGHT) or (is_list and all(map(_is_number, value))):
            with collecting(faults), naming(key):
                ranges[key] = _range(key, value, buyable)
        else:
            fixed[key] = value
    if faults:
        raise InputError(*faults)

    rest: dict[str, float] = {}
    if not ranges or any(key.startswith(WEIGHT) for key in ranges):
        weights = dict.fromkeys(ALWAYS_TARGETED, 0.0) | _base_weights(settings)
        now = {WEIGHT + kind: weight for kind, weight in weights.items() if kind in buyable}
        ranges = ranges or {
            key: (round(max(w - _LEEWAY, 0.0), 12), round(min(w + _LEEWAY, 1.0), 12))
            for key, w in now.items()
        }
        others = {key: weight for key, weight in now.items() if key not in ranges and weight}
        rest = {key: weight / sum(others.values()) for key, weight in others.items()}
        ranges |= {_REST: (0.0, 1.0)} if rest else {}
    low, high = np.array(list(ranges.values()), dtype=np.float64).T
    bounds = _reachable(Bounds(tuple(ranges), low, high, rest, fixed))
    if not bounds.free.any():
        raise InputError(f"the bounds of {_named(bounds.keys)} leave nothing to search")
    return bounds


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _range(key: str, given: Any, buyable: list[str]) -> tuple[float, float]:
    """A single weight is a range without width."""
    ends = given if isinstance(given, list | tuple) else [given, given]
    if len(ends) != 2 or not all(map(_is_number, ends)):
        raise InputError(f"found {given!r}, expected two numbers, as [lowest, highest]")
    low, high = map(float, ends)
    if low > high:
        raise InputError(f"the lower bound {low:g} is above the upper bound {high:g}")
    if key.startswith(WEIGHT):
        if (kind := key.removeprefix(WEIGHT)) not in buyable:
            raise InputError(f"no ladder or fund is of this kind; {suggest(kind, buyable)}")
        if outside := [end for end in (high, low) if not 0 <= end <= 1]:
            raise InputError(out_of_range(outside[0], 0, 1))
    return low, high


def _base_weights(settings: AllSettings) -> dict[str, float]:
    if settings.management.allocation:
        return settings.management.allocation
    model = open_model(settings, solve=False)
    plan, weights = model.rules.investment, dict[str, float]()
    for kind, weight in zip(
        model.opening.portfolio.structure.group_kinds, plan.weights, strict=True
    ):
        if weight != NO_TARGET:
            weights[kind] = weights.get(kind, 0.0) + float(weight)
    return weights | {CASH: plan.cash_weight}


def _reachable(bounds: Bounds) -> Bounds:
    """With each weight's bounds narrowed to what the bounds of the others allow."""
    low, high, weights = bounds.low.copy(), bounds.high.copy(), bounds.is_weight
    if not weights.any():
        return bounds
    least, most = math.fsum(low[weights]), math.fsum(high[weights])
    names = _named(tuple(key for key in bounds.keys if key.startswith(WEIGHT)))
    if least > 1 + _ROUNDING:
        raise InputError(f"the lower bounds of {names} add up to {least:.10g}, expected at most 1")
    if most < 1 - _ROUNDING:
        raise InputError(f"the upper bounds of {names} add up to {most:.10g}, expected at least 1")
    low[weights] = np.clip(bounds.high + 1 - most, bounds.low, bounds.high)[weights].round(12)
    high[weights] = np.clip(bounds.low + 1 - least, bounds.low, bounds.high)[weights].round(12)
    return Bounds(bounds.keys, low, high, bounds.rest, bounds.fixed)


def _named(keys: tuple[str, ...]) -> str:
    return listed(key for key in keys if key != _REST)


def _check_ends(base: Assumptions, bounds: Bounds) -> None:
    """The company must take the lowest values, the highest, and those in between."""
    faults: dict[str, str] = {}
    for end in (0.5, 0.0, 1.0):
        found: list[str] = []
        with collecting(found):
            strategy_of(base, FRONTIER, bounds.overrides(np.full(len(bounds.keys), end)))
        for fault in found:
            stepless = "; a search takes only keys that vary by decimals" * (
                "whole number" in fault
            )
            faults.setdefault(fault.removeprefix("override: ").partition(": ")[0], fault + stepless)
    if faults:
        raise InputError(*faults.values())


def _check_fresh_paths(settings: AllSettings, paths: int, place: str) -> None:
    data = settings.market.scenario_set
    if data and settings.run.paths + paths > data.paths:
        raise InputError(
            f"{place}: paths: the search needs {paths:,} beyond the run's {settings.run.paths:,}, "
            f"but the scenario set has only {data.paths:,}; lower this or run.paths"
        )
