"""Copying a preset into a folder of the user's."""

import tomllib
from pathlib import Path

from alm.inputs import shipped
from alm.inputs.documents import STORED_NAME
from alm.inputs.errors import InputError, listed, suggest


def copy_preset(preset: str, folder: Path) -> Path:
    """Write the preset with its comments, its tables, and any preset that it extends."""
    if preset not in shipped.presets():
        raise InputError(f"unknown preset '{preset}'; {suggest(preset, shipped.presets())}")
    folder, files = folder.expanduser(), _files(preset, STORED_NAME)
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {listed(taken)}; name a new folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror})") from error
    return folder / STORED_NAME


def _files(preset: str, name: str) -> dict[str, bytes]:
    text = shipped.presets()[preset].read_text(encoding="utf-8").replace(f'"{preset}/', '"')
    files = {table.name: table.read_bytes() for table in (shipped.FOLDER / preset).glob("*.csv")}
    if parent := tomllib.loads(text).get("extends"):
        text = text.replace(f'extends = "{parent}"', f'extends = "{parent}.toml"')
        files |= _files(parent, f"{parent}.toml")
    return files | {name: text.encode()}
