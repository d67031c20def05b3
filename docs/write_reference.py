"""Write the reference pages from the declarations in the code: ``make docs``."""

import json
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from alm.assets.tables import BONDS, EQUITY, PROPERTY
from alm.inputs.choices import Choices
from alm.inputs.settings import Settings
from alm.inputs.tables import REQUIRED
from alm.liabilities import participating, traditional
from alm.liabilities.unit_linked import line as unit_linked
from alm.metrics import GROUPS
from alm.projection.settings import AllSettings

FOLDER = Path(__file__).parent / "reference"
LAYOUTS = (
    BONDS,
    EQUITY,
    PROPERTY,
    participating.POLICIES,
    participating.NEW_POLICIES,
    traditional.POLICIES,
    traditional.NEW_POLICIES,
    unit_linked.POLICIES,
    unit_linked.NEW_POLICIES,
)
NOTICE = "<!-- Written from the code by `make docs`. -->"


def metrics_page() -> Iterator[str]:
    yield from (NOTICE, "# Metrics", "")
    yield "Stocks are at year end, after the dividend. Flows, and rates that describe a year, are"
    yield "zero in year 0. The change in `assets_market` equals inflows less outflows. Rates are"
    yield "decimals. A run holds the metrics that its rules define."
    for group, metrics in GROUPS.items():
        yield from (
            "",
            f"## {group}",
            "",
            "| Metric | Unit | Kind | Meaning |",
            "|---|---|---|---|",
        )
        for metric in metrics:
            yield f"| `{metric.name}` | {metric.unit} | {metric.kind} | {metric.description} |"


def keys_page() -> Iterator[str]:
    yield from (NOTICE, "# Keys of an assumptions file", "")
    yield "[Assumptions](../assumptions.md) explains `extends`, `replace` and overrides."
    yield from _section(AllSettings, "", "Top level", {})


def _section(settings: type[Settings], key: str, title: str, seen: dict[Any, str]) -> Iterator[str]:
    yield from ("", f"## {title}", "")
    if settings in seen:
        yield f"As {seen[settings]}."
        return
    seen[settings] = title
    if settings.__doc__:
        yield from (" ".join(settings.__doc__.split()), "")
    fields = {n: f for n, f in settings.model_fields.items() if n not in ("model", "product")}
    if fields:
        yield from ("| Key | Default | Meaning |", "|---|---|---|")
    for name, field in fields.items():
        yield f"| `{name}` | {_default(field)} | {_meaning(field)} |"
    for name, field in fields.items():
        if (field.description or "").startswith("Changes to"):
            continue  # A shipped table, which documents itself.
        for inner_key, inner, choice in _inner(_full_type(field), f"{key}.{name}".lstrip(".")):
            yield from _section(inner, inner_key, f"`{inner_key}`{choice}", seen)


def _full_type(field: FieldInfo) -> Any:
    return typing.Annotated[field.annotation, None, *field.metadata]


def _inner(kind: Any, key: str) -> Iterator[tuple[str, type[Settings], str]]:
    """The settings classes within a type, each with its key and the choice that selects it."""
    parts = typing.get_args(kind)
    if choices := next((part for part in parts if isinstance(part, Choices)), None):
        for name, choice in choices.classes.items():
            if choice.__module__ != "alm.inputs.plugins":
                yield key, choice, f', with `{choices.key} = "{name}"`'
    elif isinstance(kind, type) and not parts and issubclass(kind, Settings):
        yield key, kind, ""
    else:
        for part in parts:
            yield from _inner(part, f"{key}.NAME" if typing.get_origin(kind) is dict else key)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, bool | int | float | str) and field.default != "":
        return f"`{json.dumps(field.default)}`"
    return ""


def _meaning(field: FieldInfo) -> str:
    meaning = " ".join((field.description or "").split())
    for kind in (field.annotation, *typing.get_args(field.annotation)):
        if typing.get_origin(kind) is typing.Literal and len(values := typing.get_args(kind)) > 1:
            meaning += " One of " + ", ".join(f"`{value}`" for value in values) + "."
    return meaning.strip() or "See below."


def tables_page() -> Iterator[str]:
    yield from (NOTICE, "# Columns of tables", "")
    yield "[Tables](../tables.md) explains how to map your own names, codes and units to these."
    yield "Tables of policies may have further columns, which lapse models can read."
    for layout in LAYOUTS:
        yield from ("", f"## {layout.noun.capitalize()}", "")
        yield from ("| Column | Kind | Default | Meaning |", "|---|---|---|---|")
        for column in layout.columns:
            default = "" if column.default in (None, "") else f"`{column.default}`"
            default = "required" if column.default is REQUIRED else default
            yield f"| `{column.name}` | {column.kind} | {default} | {column.about} |"


PAGES = {"columns.md": tables_page, "metrics.md": metrics_page, "keys.md": keys_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (FOLDER / name).write_text("\n".join(page()) + "\n", encoding="utf-8")
