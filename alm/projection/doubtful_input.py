"""Doubts that only the assumptions as a whole can raise, and no table on its own."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from alm.inputs.documents import Document, read_document
from alm.inputs.doubts import doubt
from alm.inputs.errors import listed
from alm.inputs.tables import Table
from alm.inputs.tables.extracts import Selection, rows_in_no_table, rows_in_two_tables
from alm.inputs.tables.unit_words import SCALES, unit_in
from alm.projection.settings import AllSettings

_PRESET = "preset "


def raise_doubts(settings: AllSettings, document: Document, tables: Mapping[str, Table]) -> None:
    doubt(*(message for _, message in _of_tables(tables, settings.unit)))
    doubt(*_inherited_market_levels(settings, document))
    doubt(*_inherited_holdings(settings, document))
    if plan := settings.plan:
        doubt(*plan.likely_slips(settings.valuation_date, settings.management.allocation or {}))
        doubt(*plan.markets.likely_slips(settings.market) if plan.markets else ())


def doubts_to_store(tables: Mapping[str, Table], unit: str) -> dict[str, list[str]]:
    """By key: what was doubtful in the user's file, and no longer shows in a run's copy of it."""
    found = {key: list(table.doubts_of_file) for key, table in tables.items()}
    for key, message in _of_tables(tables, unit):
        found[key].append(message)
    return found


def recall_doubts(tables: Mapping[str, Table], folder: Path, manifest: Mapping[str, Any]) -> None:
    """Warn of those again, for each of a run's copies that is still in use."""
    for file, about in manifest.get("tables", {}).items():
        for table in tables.values() if about.get("doubts") else ():
            if Path(table.name).resolve() == (folder.expanduser() / file).resolve():
                table.doubts_of_file += tuple(about["doubts"])
                doubt(*table.doubts_of_file)


def _of_tables(tables: Mapping[str, Table], unit: str) -> list[tuple[str, str]]:
    return [*_of_shared_extracts(tables), *_of_scale(tables, unit)]


def _of_shared_extracts(tables: Mapping[str, Table]) -> Iterator[tuple[str, str]]:
    """Rows of an extract that are lost or count twice, each with the key of a table concerned."""
    extracts = defaultdict[Any, dict[str, Selection]](dict)
    for key, table in _of_the_company(tables):
        if table.selection:
            extracts[table.selection.extract][key] = table.selection
    for (name, _), selections in extracts.items():
        first = next(iter(selections))
        # Lines may well share rows, as a main cover and its rider do.
        held = {
            k: s for k, s in selections.items() if k.startswith("assets.") and tables[k].from_file
        }
        messages = *rows_in_no_table(name, [*selections.values()]), *rows_in_two_tables(name, held)
        yield from ((first, message) for message in messages)


def _of_scale(tables: Mapping[str, Table], unit: str) -> Iterator[tuple[str, str]]:
    """Amounts in thousands are right if the whole company is stated so."""
    for key, table in _of_the_company(tables):
        if (scale := table.scale) and scale != unit_in(unit, SCALES):
            yield (
                key,
                (
                    f"{table.name}: says that its amounts are in {scale}, but they are read as "
                    f'{unit}; set units.COLUMN = "{scale}" for each or, if all amounts of the '
                    f'company are so, a unit such as "{scale} of euros"'
                ),
            )


def _inherited_market_levels(settings: AllSettings, document: Document) -> Iterator[str]:
    """A preset's markets are those of its own date."""
    levels = {
        ("market", "curve", "file"): "market.curve",
        ("market", "curve", "va"): "market.curve.va",
        ("market", "past_yields"): "market.past_yields",
        ("solvency", "symmetric_adjustment"): "solvency.symmetric_adjustment",
    }
    levels |= {
        ("market", "spreads", name, "mean"): f"market.spreads.{name}.mean"
        for name in settings.market.spreads
    }
    if settings.market.curve is None:
        levels["market", "rates", "initial_rate"] = "market.rates.initial_rate"
    date_origin, by_preset = document.origin(("valuation_date",)), defaultdict(list)
    for key, name in levels.items():
        origin = document.origins.get(key, "")
        if origin.startswith(_PRESET) and _holds(document.data, key):
            by_preset[origin].append(name)
    for preset, names in () if date_origin.startswith(_PRESET) else by_preset.items():
        date = read_document(preset.removeprefix(_PRESET)).data["valuation_date"]
        if settings.valuation_date > date:
            yield (
                f"valuation_date is {settings.valuation_date}, but these market levels are those "
                f"of {date}, from the {preset}: {listed(names)}; give your own"
            )


def _inherited_holdings(settings: AllSettings, document: Document) -> Iterator[str]:
    """A list of all holdings adds to the tables, and so also to those of a preset."""
    keys = (
        "bonds",
        "equity",
        "property",
        "loans",
        "investment_funds",
        "derivatives",
        "other",
        "cash",
    )
    inherited = [
        f"assets.{key}"
        for key in keys
        if getattr(settings.assets, key)
        and document.origin(("assets", key, "file")).startswith(_PRESET)
    ]
    if settings.assets.asset_list and inherited:
        yield (
            f"assets.asset_list: adds to the holdings of a preset; if it is complete, drop them "
            f"with replace = {json.dumps(inherited)}"
        )


def _holds(data: Any, key: tuple[str, ...]) -> bool:
    return not key or (isinstance(data, dict) and key[0] in data and _holds(data[key[0]], key[1:]))


def _of_the_company(tables: Mapping[str, Table]) -> Iterator[tuple[str, Table]]:
    """Holdings and policies, unlike tables of rates, of which it is usual to take a part."""
    for key, table in tables.items():
        if key.startswith("assets.") or key.endswith((".model_points", ".cash_flows")):
            yield key, table
