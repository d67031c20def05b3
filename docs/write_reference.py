"""Write the reference pages from the declarations in the code: ``make docs``."""

import inspect
import json
import re
import textwrap
import typing
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo
from typer.main import get_command

import alm
from alm.assets.instrument_tables import DERIVATIVES, INVESTMENT_FUNDS, LOANS, OTHER
from alm.assets.lists.asset_list import ASSET_LIST, OWN_COLUMNS
from alm.assets.lists.tpt import TPT
from alm.assets.tables import BONDS, EQUITY, PROPERTY
from alm.cli import app
from alm.company.funding import Funding, PaymentDates
from alm.inputs import shipped
from alm.inputs.choices import Choices
from alm.inputs.meanings import meaning_of
from alm.inputs.settings import Settings
from alm.inputs.tables import REQUIRED
from alm.liabilities.products import participating, traditional
from alm.liabilities.products.cash_flows.table import FLOWS
from alm.liabilities.products.unit_linked import line as unit_linked
from alm.metrics import GROUPS
from alm.projection.settings import AllSettings
from alm.report.accessor import RunAccessor
from alm.report.against import GIVEN

FOLDER = Path(__file__).parent / "reference"
LAYOUTS = (
    BONDS,
    EQUITY,
    PROPERTY,
    LOANS,
    INVESTMENT_FUNDS,
    DERIVATIVES,
    OTHER,
    replace(ASSET_LIST, columns=OWN_COLUMNS),
    TPT,
    participating.POLICIES,
    participating.NEW_POLICIES,
    traditional.POLICIES,
    traditional.NEW_POLICIES,
    unit_linked.POLICIES,
    unit_linked.NEW_POLICIES,
    FLOWS,
    GIVEN,
)
NOTICE = "<!-- Written from the code by `make docs`. -->"


def metrics_page() -> Iterator[str]:
    yield from (NOTICE, "# Metrics", "")
    yield "Stocks are at year end, after the dividend. Flows, and rates that describe a year, are"
    yield "zero in year 0. The change in `assets_market` equals inflows less outflows. Rates are"
    yield "decimals. A run holds only the metrics that apply to its company."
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
    yield "[Assumptions](../guides/assumptions.md) explains `extends`, `replace` and overrides."
    yield "A table that products share, such as `lapse`, is listed under the first of them."
    yield from _section(AllSettings, "", "Top level", {})
    for name, settings in (("funding", Funding), ("dates", PaymentDates)):
        key, defaults = f"liquidity.{name}", shipped.regulation("liquidity")[name]
        yield from _section(settings, key, f"`{key}`", {}, defaults)


def _section(
    settings: type[Settings], key: str, title: str, seen: dict[Any, str], defaults: Any = None
) -> Iterator[str]:
    """``defaults`` are the section's figures in a shipped table."""
    if seen.get(settings) == title:
        return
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
        default = _default(field) if defaults is None else _shipped(defaults.get(name))
        yield f"| `{name}` | {default} | {_meaning(meaning_of(settings, name), field)} |"
    for name, field in fields.items():
        if meaning_of(settings, name).startswith("Changes to"):
            continue  # A shipped table, which documents itself.
        for inner_key, inner, choice in settings_within(
            full_type(field), f"{key}.{name}".lstrip(".")
        ):
            yield from _section(
                inner, inner_key, f"`{inner_key}`{choice}", seen, defaults and defaults[name]
            )


def full_type(field: FieldInfo) -> Any:
    return typing.Annotated[field.annotation, None, *field.metadata]


def settings_within(kind: Any, key: str) -> Iterator[tuple[str, type[Settings], str]]:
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
            yield from settings_within(
                part, f"{key}.NAME" if typing.get_origin(kind) is dict else key
            )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, bool | int | float | str) and field.default != "":
        return f"`{json.dumps(field.default)}`"
    return ""


def _shipped(value: Any) -> str:
    return "" if value is None or isinstance(value, dict) else f"`{json.dumps(value)}`"


def _meaning(meaning: str, field: FieldInfo) -> str:
    for kind in (field.annotation, *typing.get_args(field.annotation)):
        if typing.get_origin(kind) is typing.Literal and len(values := typing.get_args(kind)) > 1:
            meaning += " One of " + ", ".join(f"`{value}`" for value in values) + "."
    return meaning.strip() or "See below."


def tables_page() -> Iterator[str]:
    yield from (NOTICE, "# Columns of tables", "")
    yield "[Tables](../guides/tables.md) explains how to map your own names, codes and units to"
    yield "these. Tables of policies may have further columns, which lapse models can read."
    for layout in LAYOUTS:
        yield from ("", f"## {layout.noun.capitalize()}", "")
        if layout.noun == ASSET_LIST.noun:
            yield "It also takes the columns of all the tables above. Each row needs those of its"
            yield from ("own kind.", "")
        yield from ("| Column | Kind | Default | Meaning |", "|---|---|---|---|")
        for column in layout.columns:
            default = "" if column.default in (None, "") else f"`{column.default}`"
            default = "required" if column.default is REQUIRED else default
            yield f"| `{column.name}` | {column.kind} | {default} | {column.about} |"


def commands() -> dict[str, Any]:
    return get_command(app).commands


def options_of(command: Any) -> list[Any]:
    return [each for each in command.params if each.param_type_name == "option"]


def commands_page() -> Iterator[str]:
    yield from (NOTICE, "# Commands", "")
    yield "Exit codes are 0 when done, 2 for bad input and 1 for anything else."
    for name, command in commands().items():
        yield from (
            "",
            f"## `alm {name}`",
            "",
            command.help,
            "",
            "| Takes | Meaning |",
            "|---|---|",
        )
        for each in command.params:
            default = f" By default `{each.default}`." if each.default else ""
            yield f"| `{_as_typed(each)}` | {each.help}{default} |"


def _as_typed(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        name = parameter.metavar
        return name if parameter.required or name.startswith("[") else f"[{name}]"
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {parameter.metavar or 'N'}".replace("|", r"\|")


def functions() -> dict[str, Any]:
    """All that is public and can be called, under the name by which users call it."""
    methods = inspect.getmembers(RunAccessor, inspect.isfunction)
    return {f"alm.{name}": getattr(alm, name) for name in alm.__all__} | {
        f"run.alm.{name}": method for name, method in methods if not name.startswith("_")
    }


def parameters_of(function: Any) -> list[inspect.Parameter]:
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def python_page() -> Iterator[str]:
    yield from (NOTICE, "# Python names", "")
    yield "These names are [public](../compatibility.md), and no submodule of `alm` is. `run` is a"
    yield "dataset that `alm` has returned. The examples assume `import alm` and"
    yield "`import pandas as pd`."
    for name, function in functions().items():
        bare = [p.replace(annotation=p.empty) for p in parameters_of(function)]
        yield from ("", f"## `{name}`", "", f"`{name}{inspect.Signature(bare)}`", "")
        yield from _markdown(inspect.getdoc(function).replace("``", "`"))


def sections_of(docstring: str) -> dict[str, str]:
    """The parts of a docstring by heading, such as ``Args``. The text before them is under ""."""
    text, *rest = re.split(r"^(Args|Returns|Example):\n", docstring, flags=re.MULTILINE)
    parts = zip(rest[::2], rest[1::2], strict=True)
    return {"": text.strip()} | {name: textwrap.dedent(part).strip() for name, part in parts}


def described_parameters(docstring: str) -> list[tuple[list[str], str]]:
    """The entries under ``Args``. One entry may describe several parameters."""
    entries = re.split(r"\n(?! )", sections_of(docstring).get("Args", ""))
    parts = (" ".join(entry.split()).partition(": ") for entry in entries if entry)
    return [(names.split(", "), meaning) for names, _, meaning in parts]


def _markdown(docstring: str) -> Iterator[str]:
    sections = sections_of(docstring)
    yield from sections[""].splitlines()
    if parameters := described_parameters(docstring):
        yield from ("", "| Parameter | Meaning |", "|---|---|")
    for names, meaning in parameters:
        yield f"| {', '.join(f'`{name}`' for name in names)} | {meaning} |"
    if "Returns" in sections:
        yield from ("", *f"**Returns.** {sections['Returns']}".splitlines())
    if "Example" in sections:
        yield from ("", "```pycon", *sections["Example"].splitlines(), "```")


PAGES = {
    "columns.md": tables_page,
    "commands.md": commands_page,
    "keys.md": keys_page,
    "metrics.md": metrics_page,
    "python.md": python_page,
}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (FOLDER / name).write_text("\n".join(page()) + "\n", encoding="utf-8")
