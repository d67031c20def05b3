"""Run folders: they appear only when whole, and replace nothing unless told to."""

import json
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from alm.inputs.documents import STORED_NAME
from alm.inputs.errors import InputError, listed
from alm.inputs.tables import Table
from alm.inputs.tables.storing import FOLDER as TABLES
from alm.inputs.tables.storing import stored_names, write_table
from alm.results.cube import FORMAT

CUBE = "cube.nc"
MANIFEST = "manifest.json"
SUMMARY = "summary.csv"
OVERVIEW = "overview.png"
_OWN_FILES = {CUBE, MANIFEST, SUMMARY, OVERVIEW, STORED_NAME, "report.html", "report.xlsx"}


@contextmanager
def new_folder(out: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a hidden folder beside ``out``, which takes that name if all goes well."""
    out = out.expanduser().resolve()
    _check_free(out, overwrite)
    draft = out.with_name(f".{out.name}.partial-{secrets.token_hex(4)}")
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be created ({error.strerror})") from error
    try:
        yield draft
    except BaseException:
        shutil.rmtree(draft, ignore_errors=True)
        raise
    try:
        _check_free(out, overwrite)
        _move_into_place(draft, out)
    except (InputError, OSError) as error:
        raise InputError(f"{error}. The finished run is in {draft}") from error


def _check_free(out: Path, overwrite: bool) -> None:
    if not out.exists():
        return
    if not out.is_dir():
        raise InputError(f"{out}: is a file, expected a new folder")
    if out == Path.cwd():
        raise InputError(f"{out}: is the working folder; name a new folder inside it")
    names = {entry.name for entry in out.iterdir()}
    if names and MANIFEST not in names:
        raise InputError(f"{out}: is not empty and holds no run; name a new folder")
    if names and not overwrite:
        raise InputError(
            f"{out}: holds another run; name a new folder, or replace it with --overwrite"
        )
    if (out / TABLES).is_dir():
        names = names - {TABLES} | {f"{TABLES}/{file.name}" for file in (out / TABLES).iterdir()}
        names -= set(stored_manifest(out).get("tables", ()))
    names -= set(stored_manifest(out).get("files", ()))
    if foreign := sorted(names - _OWN_FILES):
        raise InputError(
            f"{out}: also holds {listed(foreign)}, which replacing the run would delete"
        )


def _move_into_place(draft: Path, out: Path) -> None:
    old = draft.with_name(draft.name.replace(".partial-", ".replaced-"))
    if out.exists():
        out.rename(old)
    draft.rename(out)
    shutil.rmtree(old, ignore_errors=True)


def write_run(run: xr.Dataset, tables: Mapping[str, Table], folder: Path) -> None:
    for key, file in stored_names(tables).items():
        write_table(tables[key], folder / file)
    (folder / STORED_NAME).write_text(run.attrs["assumptions"], encoding="utf-8")
    run.to_netcdf(folder / CUBE, engine="netcdf4", format="NETCDF4")
    (folder / MANIFEST).write_text(run.attrs["manifest"] + "\n", encoding="utf-8")


def open_run(folder: Path) -> xr.Dataset:
    folder = folder.expanduser()
    folder = folder.parent if folder.name == CUBE else folder
    if not folder.is_dir():
        raise InputError(f"{folder}: no such run folder")
    if not stored_manifest(folder):
        raise InputError(f"{folder}: holds no finished run ({MANIFEST} is missing)")
    try:
        return xr.open_dataset(folder / CUBE, engine="netcdf4")
    except OSError as error:
        raise InputError(f"{folder / CUBE}: cannot be read ({error.strerror})") from error


def stored_manifest(source: str | Path) -> dict[str, Any]:
    """The manifest of a run folder, or of the run that an assumptions file lies in, or nothing."""
    path = Path(source).expanduser()
    file = (path.parent if path.name == STORED_NAME else path) / MANIFEST
    if not file.is_file():
        return {}
    try:
        manifest: dict[str, Any] = json.loads(file.read_bytes())
        found = manifest["format"]
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{file}: is not the manifest of a run") from None
    if found != FORMAT:
        raise InputError(f"{file}: has format {found!r}, this version of alm reads format {FORMAT}")
    return manifest
