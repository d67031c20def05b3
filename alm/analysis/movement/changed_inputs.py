"""What differs between the assumptions of two runs, key by key and table by table."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from alm.analysis.movement.bridge_groups import BRIDGE, GROUPS
from alm.inputs.settings import Key, dotted
from alm.inputs.tables import Table
from alm.projection.settings import AllSettings

_KINDS = ("model", "product")
_TABLE_COLUMNS = ["first_rows", "second_rows", "added", "removed", "changed", "columns"]


def changed_inputs(first: AllSettings, second: AllSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The keys and the tables that differ, each with the step of the bridge that takes it."""
    dumps = (run.model_dump(exclude_none=True, serialize_as_any=True) for run in (first, second))
    keys, tables = [], []
    found = differences(next(dumps), next(dumps))
    for key, old, new in sorted(found, key=lambda change: GROUPS.index(BRIDGE.group_of(change[0]))):
        if isinstance(old, Table) and isinstance(new, Table):
            tables.append((dotted(key), BRIDGE.group_of(key), *_changed_rows(old, new)))
        else:
            keys.append((dotted(key), BRIDGE.group_of(key), _brief(old), _brief(new)))
    by_key = pd.DataFrame(keys, columns=["key", "step", "first", "second"], dtype=object)
    by_table = pd.DataFrame(tables, columns=["key", "step", *_TABLE_COLUMNS])
    return by_key.set_index("key"), by_table.set_index("key")


def differences(old: Any, new: Any, key: Key = ()) -> Iterator[tuple[Key, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict) and _kind(old) == _kind(new):
        for name in old | new:
            yield from differences(old.get(name), new.get(name), (*key, name))
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield key, old, new


def _kind(section: dict[str, Any]) -> str | None:
    return next((section[key] for key in _KINDS if isinstance(section.get(key), str)), None)


def _brief(value: Any) -> Any:
    """A value as JSON can hold it, and a whole line by its product. None is a missing key."""
    if isinstance(value, Table):
        return f"a table of {len(value):,} rows"
    if isinstance(value, dict):
        if isinstance(value.get("product"), str):
            return value["product"]
        return {name: _brief(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_brief(inner) for inner in value]
    return value if value is None or isinstance(value, int | float) else str(value)


def _changed_rows(first: Table, second: Table) -> tuple[int, int, int, int, int, list[str]]:
    """Rows are matched by id, those of a curve by maturity, and others by their position."""
    old, new = first.frame.reset_index(drop=True), second.frame.reset_index(drop=True)
    for name in ("id", "maturity"):
        if name in old and name in new and old[name].is_unique and new[name].is_unique:
            old, new = old.set_index(name), new.set_index(name)
            break
    rows = old.index.intersection(new.index)
    columns = old.columns.intersection(new.columns)
    before, after = old.loc[rows, columns], new.loc[rows, columns]
    differs = (before != after) & ~(before.isna() & after.isna())
    changed = [*columns[differs.any()], *old.columns.symmetric_difference(new.columns)]
    added, removed = len(new) - len(rows), len(old) - len(rows)
    return len(old), len(new), added, removed, int(differs.any(axis=1).sum()), changed
