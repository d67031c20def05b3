"""Named variants of a company's assumptions, read and validated before anything is projected."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from alm.inputs.documents import FORMAT, parse_toml
from alm.inputs.errors import InputError, collecting
from alm.inputs.files.text import read_bytes
from alm.inputs.references import anchored
from alm.projection.assumptions import Assumptions, resolve
from alm.projection.settings import AllSettings

BASE, FRONTIER = "base", "frontier"
"""The name of the unchanged company, and that of the table with the bounds of a search."""
_SHARED = (
    "valuation_date",
    "unit",
    "run.paths",
    "run.years",
    "run.seed",
    "run.deterministic",
    "valuation.method",
)
"""Strategies that differ in one of these could not be compared path by path."""
_DECISIONS = re.compile(
    r"management|plan|assets(?!\.defaults)|accounts\.subordinated_debt|lines\..+\.new_business"
    r"|description|run\.(?!compression)"
)
"""How the keys start that management can choose, and those that change no figure."""
_LARGEST_FILE = 10_000_000

StrategySource = str | Path | Mapping[str, Mapping[str, Any]] | None


class Tables(NamedTuple):
    """What the user gave: the overrides by name."""

    by_name: dict[str, Any]
    origin: str
    """For messages."""


@dataclass(frozen=True)
class Strategy:
    name: str
    overrides: Mapping[str, Any]
    assumptions: Assumptions
    """The base with those overrides."""
    reallocation: str = ""
    """How it gets to another allocation than the base's, or nothing if it keeps that."""

    @property
    def assumed_keys(self) -> list[str]:
        """Those of its keys that no management can choose, such as the drift of equities."""
        return [key for key in flattened(self.overrides) if not _DECISIONS.match(key)]


def read_tables(source: StrategySource) -> Tables:
    """The names of files in a file of strategies start from its folder."""
    if source is None or isinstance(source, Mapping):
        return Tables(dict(source or {}), "strategies")
    if not isinstance(source, str | Path):
        raise InputError(f"strategies: found {source!r}, expected a file or a dict of overrides")
    file = Path(source).expanduser()
    tables = parse_toml(read_bytes(file, _LARGEST_FILE), str(source))
    if (found := tables.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{source}: format: found {found!r}, expected {FORMAT}")
    if not tables:
        raise InputError(f"{source}: has no strategy; give each a table, such as [more_equity]")
    return Tables({n: anchored(keys, file.parent) for n, keys in tables.items()}, str(source))


def named_strategies(base: Assumptions, tables: Tables, faults: list[str]) -> list[Strategy]:
    """The base, and the strategies that are valid. The faults of the others go into ``faults``."""
    strategies = [Strategy(BASE, {}, base)]
    for name, overrides in tables.by_name.items():
        with collecting(faults), naming(f"{tables.origin}: [{name}]"):
            if name == BASE:
                raise InputError("that is the name of the unchanged company; choose another")
            if not isinstance(name, str) or not name.strip():
                raise InputError("expected a name")
            if not isinstance(overrides, Mapping):
                raise InputError(f"found {overrides!r}, expected a table of overrides under a name")
            if name != FRONTIER:
                strategies.append(strategy_of(base, name, overrides))
    return strategies


def strategy_of(base: Assumptions, name: str, overrides: Mapping[str, Any]) -> Strategy:
    if odd := [key for key in overrides if not isinstance(key, str)]:
        raise InputError(f"found the key {odd[0]!r}, expected one such as 'management.tolerance'")
    changed = resolve(base, overrides).with_default_method(projected=True)
    if faults := [
        f"{key}: must be the same for all strategies; set it for the base"
        for key in _SHARED
        if attrgetter(key)(changed.settings) != attrgetter(key)(base.settings)
    ]:
        raise InputError(*faults)
    return Strategy(name, overrides, changed, _reallocation(base.settings, changed.settings))


def _reallocation(base: AllSettings, own: AllSettings) -> str:
    way = own.management.reallocation
    targets = attrgetter("management.allocation", "management.reallocation")
    if targets(own) != targets(base):
        return "opening" if own.assets.model_portfolio else way
    planned, of_base = (each.plan.allocation if each.plan else None for each in (own, base))
    if planned and planned != of_base:
        return way if way == "new_money" else "planned"
    return ""


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Faults within this context are those of one strategy."""
    try:
        yield
    except InputError as error:
        faults = (f"{place}: {fault.removeprefix('override: ')}" for fault in error.faults)
        raise InputError(*faults) from None


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Under dotted keys. TOML nests those that are not in quotes."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping) and value
        flat |= flattened(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
