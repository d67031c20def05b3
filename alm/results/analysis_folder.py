"""What the folder of an analysis says about itself, so that a report can take it in."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import alm
from alm.inputs.errors import InputError
from alm.results.cube import FORMAT

LABEL = "analysis.json"
BOOKS = ("assets_market", "assets_book", "reserve_book", "policies", "yield_10y")
"""The opening figures by which a company is known. No method of valuation changes them."""


class Label(NamedTuple):
    kind: str
    """The command that wrote the folder."""
    version: str
    settings: Mapping[str, Any]
    books: Mapping[str, float]


def write_label(folder: Path, kind: str, assumptions: str, opening: Mapping[str, float]) -> None:
    """``assumptions`` is the company as TOML, and ``opening`` has its metrics of year 0."""
    label = {
        "format": FORMAT,
        "kind": kind,
        "version": alm.__version__,
        "books": {name: float(opening[name]) for name in BOOKS if name in opening},
        "assumptions": assumptions,
    }
    (folder / LABEL).write_text(json.dumps(label, indent=2), encoding="utf-8")


def read_label(folder: Path) -> Label:
    file = folder / LABEL
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    if not file.is_file():
        raise InputError(f"{folder}: holds no finished analysis ({LABEL} is missing)")
    try:
        label = json.loads(file.read_bytes())
        if (found := label["format"]) == FORMAT:
            books = {name: float(label["books"][name]) for name in BOOKS if name in label["books"]}
            settings = tomllib.loads(label["assumptions"])
            return Label(str(label["kind"]), str(label["version"]), settings, books)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{file}: is damaged; run the analysis again") from None
    raise InputError(f"{file}: format: found {found!r}, this version of alm reads format {FORMAT}")
