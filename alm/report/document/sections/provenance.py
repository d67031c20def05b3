"""Where the figures come from, and what is invented, assumed or unverified in them."""

import hashlib
import tomllib
from collections.abc import Iterator
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any
from urllib.parse import unquote

import alm
from alm.inputs import shipped
from alm.inputs.errors import listed
from alm.report.document.content import Cell, FigureTable, Number, Row, Section
from alm.report.document.sources import Stored, flattened

_MAIN_KEYS = (
    "market.curve.",
    "market.rates.",
    "market.indices.",
    "accounts.reserves.",
    "accounts.profit_sharing.",
    "accounts.tax_rate",
    "management.",
    "solvency.regime",
    "solvency.opening_ratio",
    "solvency.symmetric_adjustment",
    "valuation.method",
)


def invented_data(stored: Stored) -> Iterator[str]:
    """Found by content, since a copy of the preset may have been given another description."""
    found = {}
    for preset in shipped.presets():
        files = (file for file in (shipped.FOLDER / preset).glob("*.csv") if file.stem != "curve")
        invented = {hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
        tables = stored.manifest["tables"].items()
        found[preset] = [_key(file) for file, table in tables if table["sha256"] in invented]
    if names := list(dict.fromkeys(name for names in found.values() for name in names)):
        preset = max(found, key=lambda preset: len(found[preset]))
        yield f"These tables are invented, and belong to the example {preset}: {listed(names)}."


def assumptions_section(stored: Stored, stresses: Stored | None, *, amended: bool) -> Section:
    """``amended`` says whether the rules of 2027 apply in any year."""
    manifest = stored.manifest
    keys = list(flattened(stored.settings))
    for text in stresses.results["definition"].values[1:] if stresses else ():
        scenario = tomllib.loads(str(text))
        keys += flattened(scenario, f"scenario {scenario['name']}: ")
    inputs = [
        Row(
            [
                _key(file),
                _file_name(table["source"]),
                Number(table["rows"], "count"),
                table["sha256"][:12],
            ]
        )
        for file, table in manifest["tables"].items()
    ]
    made = {
        "Source": manifest["source"],
        "Computed": manifest["created"],
        "Seed": str(manifest["run"]["seed"]),
        "Computed with": ", ".join(f"{n} {version}" for n, version in manifest["versions"].items()),
        "Reported with": f"alm {alm.__version__}",
    }
    made |= {f"Plug-in {name}": code for name, code in manifest["plugins"].items()}
    return Section(
        "Assumptions",
        notes=list(_caveats(stored, stresses, amended)),
        tables=[
            FigureTable(
                "Main assumptions",
                ["Key", "Value"],
                [Row(pair) for pair in _main_keys(keys).items()],
                "Rates are decimals. The workbook and assumptions.toml hold every assumption.",
                in_workbook=False,
                detail=True,
            ),
            FigureTable(
                "Input tables", ["Table", "Source", "Rows", "SHA-256 begins"], inputs, detail=True
            ),
            FigureTable(
                "This run", ["Item", "Value"], [Row(pair) for pair in made.items()], detail=True
            ),
            FigureTable(
                "All assumptions",
                ["Key", "Value"],
                [Row([key, _cell(value)]) for key, value in keys],
                on_page=False,
            ),
        ],
    )


def _caveats(stored: Stored, stresses: Stored | None, amended: bool) -> Iterator[str]:
    settings = stored.settings
    if "model_portfolio" in settings["assets"]:
        yield "Invented: the assets are a model portfolio, not a list of holdings."
    if ratio := settings["solvency"].get("opening_ratio"):
        yield f"Assumed: assets were scaled to a solvency ratio of {ratio:.0%}."
    yield (
        "Assumed: all chances rest on the models of markets, lapses and management below. No "
        "default is any company's own experience."
    )
    if settings["valuation"]["method"] == "fast":
        yield "Assumed: the best estimate has no time value of guarantees (the method 'fast')."
    if stored.simplified:
        yield "Assumed: the simplified capital formula of Berdin, Gründl and Kubitza (2017)."
    else:
        yield (
            "Unverified in the standard formula: the cap on surplus funds, and that the exemption "
            "of Member States from spread risk extends to the whole EEA."
        )
    if settings["solvency"].get("transitional"):
        yield "Unverified: that the transitional deduction is taxed, and changes no shock."
    if (moving := settings["solvency"].get("moving_adjustment")) and "portfolio" not in moving:
        yield "Assumed: the reference portfolio that the volatility adjustment follows."
    if amended:
        yield (
            "Unverified in the rules of 2027: the default weights of the extrapolation. The decay "
            "of the risk margin and the order of the floor follow other implementations, not the "
            "legal text."
        )
    accounts = settings["accounts"]
    if accounts["reserves"]["model"] == "german" or (
        accounts["profit_sharing"]["model"] == "bonus_reserve"
    ):
        yield (
            "Unverified in the German accounts: the default fall in value that counts as lasting. "
            "The solvency margin leaves out the capital at risk."
        )
    yield "Unverified: the default haircuts and mass surrender, which follow EIOPA's as recalled."
    names = stresses.results["scenario"].values if stresses else ()
    if any(name.startswith("eiopa-style") for name in names):
        yield "Unverified: scenarios named eiopa-style are approximations, not EIOPA's own."


def _main_keys(keys: list[tuple[str, Any]]) -> dict[str, str]:
    """One line for each table of keys."""
    groups: dict[str, list[str]] = {}
    for key, value in keys:
        group, _, name = key.rpartition(".")
        if key.startswith(_MAIN_KEYS) or (key.startswith("lines.") and group.endswith(".lapse")):
            groups.setdefault(group, []).append(f"{name} = {_text(value)}")
    return {group: ", ".join(pairs) for group, pairs in groups.items()}


def _cell(value: Any) -> Cell:
    # A seed may have more digits than Excel keeps.
    exact = isinstance(value, float) or (type(value) is int and abs(value) < 10**15)
    return Number(value, "given") if exact else _text(value)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _file_name(source: str) -> str:
    """The manifest has the whole path. Windows' rules split at both kinds of slash."""
    return PureWindowsPath(source).name


def _key(file: str) -> str:
    return unquote(PurePosixPath(file).stem)
