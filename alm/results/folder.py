"""Run folders: they count only when whole, and replace nothing unless told to."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from os import PathLike
from pathlib import Path

import xarray as xr

from alm.inputs.documents import STORED_NAME
from alm.inputs.errors import InputError, listed
from alm.inputs.files.checksums import check_checksum
from alm.inputs.files.netcdf import open_netcdf
from alm.inputs.tables import Table
from alm.inputs.tables.storing import FOLDER as TABLES
from alm.inputs.tables.storing import stored_names, write_table
from alm.results.lock import locked
from alm.results.manifest import MANIFEST, stored_manifest, write_manifest
from alm.results.placing import REPLACED, move_into_place, settle
from alm.results.saved_blocks import FOLDER as BLOCKS
from alm.results.saved_blocks import SavedBlocks

CUBE = "cube.nc"
STRESS_RESULTS = "stress.nc"
SUMMARY = "summary.csv"
OVERVIEW = "overview.png"
_OWN_FILES = {CUBE, MANIFEST, SUMMARY, OVERVIEW, STORED_NAME, "report.html", "report.xlsx"}
"""All that replacing a run may delete, besides the tables and files that its manifest lists."""

_DRAFT, _LOCK = ".alm-partial", ".alm-lock"
_LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}
_AT_MOUNT_POINTS = {
    *("lost+found", ".snapshot", ".zfs"),
    *("$RECYCLE.BIN", "System Volume Information"),
    *(".fseventsd", ".Spotlight-V100", ".Trashes"),
}
_NOT_CONTENT = {_DRAFT, _LOCK, REPLACED} | _LEFT_BY_FILE_MANAGERS | _AT_MOUNT_POINTS


@contextmanager
def new_folder(out: Path, *, overwrite: bool, resume: bool = False) -> Iterator[Path]:
    """Yield a hidden draft folder, whose files become those of ``out`` if all goes well.

    If it does not, the draft keeps its finished blocks, and ``resume`` starts from them. If only
    the last move failed, ``resume`` yields the finished draft, which has its manifest.
    """
    out = out.expanduser().resolve()
    if not (out / REPLACED).exists():
        _check_free(out, overwrite)
    with _alone(out):
        settle(draft := _draft_of(out), out)
        _check_free(out, overwrite)
        if _holds_work(draft) and not (resume or overwrite):
            finish = "finish it with --resume"
            if (draft / STRESS_RESULTS).exists():
                finish = f"take its results from {draft}"
            raise InputError(
                f"{out}: a run into this folder was interrupted; {finish}, "
                "or start again with --overwrite"
            )
        _clear(draft, keep_work=resume)
        (draft := _draft_of(out)).mkdir(exist_ok=True)
        try:
            yield draft
        except BaseException as error:
            _leave(draft, out, error)
            raise
        _finish(draft, out, overwrite)


def unused_folder(
    out: str | Path | None, *, resume: bool = False, restart: bool = False
) -> AbstractContextManager[Path | None]:
    """As ``new_folder``, for tables and charts that replace nothing. Without ``out``, None.

    ``restart`` drops the blocks of an analysis that was interrupted, and ``resume`` keeps them.
    """
    if not out:
        return nullcontext()
    folder = Path(out).expanduser()
    if folder.is_dir() and _names_in(folder) and not (folder / REPLACED).exists():
        raise InputError(f"{folder}: is not empty; name a new folder")
    return new_folder(folder, overwrite=restart, resume=resume)


def is_interrupted(out: Path) -> bool:
    """Whether a run into this folder has finished some blocks or all, and is not yet in place."""
    return _holds_work(_draft_of(out.expanduser().resolve()))


def _draft_of(out: Path) -> Path:
    """Within a folder that exists, unless the run began before it did. Otherwise beside it."""
    beside = _beside(out, "partial")
    return out / _DRAFT if out.is_dir() and not _holds_work(beside) else beside


def _holds_work(draft: Path) -> bool:
    return (draft / MANIFEST).exists() or bool(SavedBlocks(draft).inputs())


def _beside(out: Path, suffix: str) -> Path:
    return out.parent / f".{out.name}.{suffix}"


@contextmanager
def _alone(out: Path) -> Iterator[None]:
    """Nothing is written beside a folder that exists, since its parent may be read-only."""
    with ExitStack() as stack:
        if (beside := _beside(out, "lock")).exists() or not out.is_dir():
            stack.enter_context(locked(beside, out))
        if out.is_dir():
            stack.enter_context(locked(out / _LOCK, out))
        yield


def _clear(draft: Path, *, keep_work: bool) -> None:
    if not (keep_work and _holds_work(draft)):
        (draft / MANIFEST).unlink(missing_ok=True)
        SavedBlocks(draft).remove()
        shutil.rmtree(draft, ignore_errors=True)
    elif not (draft / MANIFEST).exists():
        for entry in draft.iterdir():
            if entry.name != BLOCKS:
                shutil.rmtree(entry) if entry.is_dir() else entry.unlink()


def _leave(draft: Path, out: Path, error: BaseException) -> None:
    resumable = _holds_work(draft)
    if resumable and not isinstance(error, InputError):
        advice = f'To go on, repeat with --resume --out "{out}"'
        error.add_note(f"The finished blocks are kept. {advice}")
    # Removing a large cube takes longer than Ctrl-C may. The next run does it.
    if not (resumable and isinstance(error, KeyboardInterrupt)):
        with suppress(OSError):
            _clear(draft, keep_work=True)


def _finish(draft: Path, out: Path, overwrite: bool) -> None:
    resumable = (draft / CUBE).exists()
    try:
        SavedBlocks(draft).remove()
        _check_free(out, overwrite)
        move_into_place(draft, out, _names_in(out) if out.exists() else ())
    except (InputError, OSError) as error:
        if resumable:
            error.add_note(f'To move it into place, repeat with --resume --out "{out}"')
        kind = InputError if isinstance(error, InputError) else OSError
        explained = kind(f"{error}. The finished run is in {draft}")
        explained.__notes__ = getattr(error, "__notes__", [])
        raise explained from error


def _check_free(out: Path, overwrite: bool) -> None:
    if not out.exists():
        return
    if not out.is_dir():
        raise InputError(f"{out}: is a file, expected a new folder")
    if out == Path.cwd():
        raise InputError(f"{out}: is the working folder; name a new folder inside it")
    names = _names_in(out)
    if names and MANIFEST not in names:
        raise InputError(f"{out}: is not empty and holds no run; name a new folder")
    if names and not overwrite:
        raise InputError(
            f"{out}: holds another run; name a new folder, or replace it with --overwrite"
        )
    if (out / TABLES).is_dir():
        names = names - {TABLES} | {f"{TABLES}/{name}" for name in _names_in(out / TABLES)}
        names -= set(stored_manifest(out).get("tables", ()))
    names -= set(stored_manifest(out).get("files", ()))
    if foreign := sorted(names - _OWN_FILES):
        raise InputError(
            f"{out}: also holds {listed(foreign)}, which replacing the run would delete"
        )


def _names_in(folder: Path) -> set[str]:
    return {entry.name for entry in folder.iterdir()} - _NOT_CONTENT


def write_inputs(results: xr.Dataset, tables: Mapping[str, Table], folder: Path) -> None:
    """The copies from which a run or a stress test is repeated."""
    for key, file in stored_names(tables).items():
        write_table(tables[key], folder / file)
    (folder / STORED_NAME).write_text(results.attrs["assumptions"], encoding="utf-8")


def write_run(run: xr.Dataset, tables: Mapping[str, Table], folder: Path) -> None:
    """What goes with the cube. The manifest comes last, and marks the run as whole."""
    write_inputs(run, tables, folder)
    write_manifest(run.attrs["manifest"], folder / CUBE)


def run_folder(run: object) -> Path:
    """The folder that a user named, or whose cube."""
    if not isinstance(run, str | PathLike):
        raise InputError(
            f"run: found a {type(run).__name__}, expected the folder of a run; alm.project and "
            "alm.stress write one if they are given out="
        )
    path = Path(run).expanduser()
    return path.parent if path.name == CUBE else path


def open_run(folder: Path) -> xr.Dataset:
    manifest = stored_manifest(folder)
    if not manifest and is_interrupted(folder):
        raise InputError(f"{folder}: the run is under way or was interrupted; --resume finishes it")
    check_checksum(folder / CUBE, stored_manifest(folder))
    if not folder.is_dir():
        raise InputError(f"{folder}: no such run folder")
    if not manifest:
        raise InputError(f"{folder}: holds no finished run ({MANIFEST} is missing)")
    if manifest.get("kind") == "stress":
        raise InputError(f"{folder}: holds a stress test, expected a run")
    return open_netcdf(folder / CUBE)
