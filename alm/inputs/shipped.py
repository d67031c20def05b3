"""The presets and regulatory tables that come with the package."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

DEFAULT_PRESET = "german-2025"

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries the folder inside the package; a checkout has it beside the package.
FOLDER = next(
    folder
    for folder in (_PACKAGE / "assumptions", _PACKAGE.parent / "assumptions")
    if folder.is_dir()
)


def presets() -> dict[str, Path]:
    return {file.stem: file for file in sorted(FOLDER.glob("*.toml"))}


@cache
def regulation(name: str) -> dict[str, Any]:
    """The figures of one set of rules. Callers must not change what they get."""
    return tomllib.loads((FOLDER / "regulation" / f"{name}.toml").read_text(encoding="utf-8"))
