"""The record of how a run was made."""

import datetime
import hashlib
import json
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import alm
from alm.inputs.documents import STORED_NAME, parse_toml
from alm.inputs.errors import InputError
from alm.inputs.files.checksums import add_checksum, text_hash
from alm.inputs.tables.storing import FOLDER as TABLES
from alm.results.cube import FORMAT

MANIFEST = "manifest.json"
COPIES = "copies"
"""The key of the hashes of stored assumptions, tables and scenarios. 0.1.0 did not write it."""

_KINDS = {"tables": dict, "plugins": dict, "files": list, "scenarios": list, COPIES: dict}
_OWN_FILE = re.compile(rf"({TABLES}/)?(?!\.+$)[^/\\:\0-\x1f]+")
_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "xarray")


def new_manifest(**facts: Any) -> str:
    """JSON text with the facts of a run, the time, and the versions that computed it."""
    created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return json.dumps(
        {"format": FORMAT, "created": created, **facts, "versions": _versions()}, indent=2
    )


@cache
def _versions() -> dict[str, str]:
    own = {
        "alm": alm.__version__,
        "python": platform.python_version(),
        "system": platform.platform(),
    }
    return own | {name: metadata.version(name) for name in _LIBRARIES}


def write_manifest(text: str, results: Path) -> None:
    """Beside the file of results, with checksums. It takes its name only when it is whole."""
    manifest, folder = json.loads(text), results.parent
    copies = (STORED_NAME, *manifest["tables"], *manifest.get("scenarios", ()))
    manifest |= {COPIES: {name: copy_hash(folder / name) for name in copies}}
    unfinished = folder / f"{MANIFEST}.unfinished"
    unfinished.write_text(json.dumps(manifest), encoding="utf-8")
    add_checksum(results, unfinished)
    unfinished.replace(folder / MANIFEST)


def copy_hash(file: Path) -> str:
    """The hash of a stored input's content. In TOML, comments and spacing do not count."""
    if file.suffix != ".toml":
        return text_hash(file)
    content = json.dumps(parse_toml(file.read_bytes(), str(file)), default=str)
    return hashlib.sha256(content.encode()).hexdigest()


def stored_manifest(source: str | Path) -> dict[str, Any]:
    """The manifest of a run folder, or of the run that an assumptions file lies in, or nothing."""
    path = Path(source).expanduser()
    file = (path.parent if path.name == STORED_NAME else path) / MANIFEST
    if not file.is_file():
        return {}
    try:
        manifest: dict[str, Any] = json.loads(file.read_bytes())
        found = manifest["format"]
        for key, kind in _KINDS.items():
            names = manifest.get(key, kind()) if found == FORMAT else kind()
            if not isinstance(names, kind) or not all(isinstance(name, str) for name in names):
                raise TypeError(key)
        for table in manifest.get("tables", {}).values() if found == FORMAT else ():
            if not all(isinstance(message, str) for message in table.get("doubts", ())):
                raise TypeError("tables")
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{file}: is not the manifest of a run") from None
    if found != FORMAT:
        raise InputError(
            f"{file}: format: found {found!r}, this version of alm reads format {FORMAT}"
        )
    if faults := [
        f"{file}: {key}: found {name!r}, expected the name of a file in its folder"
        for key in ("tables", "files", "scenarios", COPIES)
        for name in manifest.get(key, ())
        if not _OWN_FILE.fullmatch(name)
    ]:
        raise InputError(*faults)
    return manifest
