"""Loading assumptions, projecting them, and opening the result."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import alm.report.accessor  # noqa: F401  (registers ``Dataset.alm``)
from alm.api.workers import Scheduler, workers_of
from alm.inputs import shipped
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError
from alm.inputs.starter import copy_preset
from alm.projection.assumptions import Assumptions, Source, resolve
from alm.projection.inventory import inventory
from alm.projection.methods.choice import opening_only
from alm.projection.opening_values import opening_values
from alm.projection.run import check_finished, run_projection
from alm.projection.year_zero import YearZero
from alm.report.against import Against, beside, read_given
from alm.report.files import write_files
from alm.report.folders.stress import is_stress_folder, read_stress
from alm.report.terminal.progress import progress_bar
from alm.results.folder import is_interrupted, new_folder, open_run, run_folder
from alm.results.manifest import stored_manifest

Overrides = Mapping[str, Any] | None


@warns_once
def load(
    assumptions: Source, *, overrides: Overrides = None, lapse: Any = None, rates: Any = None
) -> Assumptions:
    """Read and validate a company's assumptions.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or an earlier result of this
            function.
        overrides: Values that replace those of the file, by dotted key. ``None`` removes an
            optional key, and a DataFrame can stand for any table.
        lapse: The lapse model of every line: a name, a dict of its keys, or a model of your own.
        rates: The interest rate model, given in the same ways.

    Returns:
        The assumptions, to pass to the other functions. Their attributes are private.

    Example:
        >>> closed = alm.load("german-2025", overrides={"lines.savings.new_business": None})
        >>> run = alm.project(closed, paths=16, years=1, method="fast")
    """
    return resolve(assumptions, overrides or {}, lapse, rates)


def with_keys(overrides: Overrides, section: str, **keys: Any) -> dict[str, Any]:
    """The overrides, and after them the arguments that were given for keys of a section."""
    given = {f"{section}.{key}": value for key, value in keys.items() if value is not None}
    return {**(overrides or {}), **given}


@warns_once
def check(
    assumptions: Source,
    *,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Validate a company's assumptions, and list what was read from them.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        A table of text by section and item: warnings, each table's rows and totals, inherited keys,
        and the opening balance sheet by the fast method.

    Example:
        >>> alm.check("german-2025").loc[("Run", "valuation date"), "value"]
        '2025-12-31'
    """
    with progress_bar(shown=progress):
        return inventory(load(assumptions, overrides=overrides, lapse=lapse, rates=rates))


@warns_once
def value(
    assumptions: Source,
    *,
    method: str | None = None,
    stochastic: bool = False,
    against: Against | None = None,
    paths: int | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = True,
) -> "pd.Series[float]":
    """Value a company today: both balance sheets, own funds, and the SCR by module.

    Under the standard formula the policies are valued on risk-neutral paths. Paths are added until
    the standard error ``solvency_ratio_error`` is within ``valuation.tolerance``.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        method: The valuation method: "proxy", "nested" or "fast". The last leaves out the time
            value of options and guarantees.
        stochastic: Take a fixed number of paths, and add the time value of guarantees and the
            martingale tests.
        against: Filed or booked figures to compare with: a dict, or a file or DataFrame with the
            columns ``item`` and ``given``.
        paths: The number of paths, with ``stochastic``.
        seed: The seed of the random numbers.
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        workers: The number of cores to use. By default all.
        scheduler: The address or the client of a Dask cluster to compute on.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        A Series by metric. Its ``attrs`` hold the assets by class and any martingale tests.
        ``attrs["against"]`` lists each given figure beside the ``computed`` one, largest gap first.

    Example:
        >>> values = alm.value("german-2015-low-rates")
        >>> print(f"{values['solvency_ratio']:.0%}")
        120%
    """
    if paths is not None and not stochastic:
        raise InputError(
            "paths: only --stochastic takes a fixed number; otherwise set valuation.tolerance"
        )
    keys = with_keys(
        with_keys(overrides, "valuation", paths=paths, method=method), "run", seed=seed
    )
    settings = load(assumptions, overrides=keys, lapse=lapse, rates=rates).settings
    given = None if against is None else read_given(against)
    with workers_of(workers, scheduler) as pool, progress_bar(shown=progress):
        settings = opening_only(settings)
        values = opening_values(YearZero.of(settings, pool, fixed=stochastic), pool)
    if given is not None:
        values.attrs["against"] = beside(given, values, settings)
    return values


def init(folder: str | Path, *, preset: str = shipped.DEFAULT_PRESET) -> Path:
    """Copy a preset and its tables into a folder, as the start of your own company.

    Args:
        folder: A new or empty folder.
        preset: The name of the preset to copy.

    Returns:
        The path of the assumptions file.

    Example:
        >>> alm.init("mycompany").name
        'assumptions.toml'
    """
    return copy_preset(preset, Path(folder))


@warns_once
def project(
    assumptions: Source,
    *,
    paths: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    deterministic: bool | None = None,
    method: str | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    metrics: str | Sequence[str] | None = None,
    single_precision: bool | None = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Project a company's balance sheets over stochastic paths.

    An argument that is not given keeps the value that the assumptions have.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        paths: The number of paths.
        years: The number of years to project.
        seed: The seed of the random numbers. Runs with the same seed share them.
        deterministic: Set every random shock to zero.
        method: The valuation method: "proxy", "nested" or "fast".
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        metrics: The metrics to keep, for a smaller cube. By default all.
        single_precision: Keep results to seven digits, in half the space.
        workers: The number of cores to use. By default all.
        scheduler: The address or the client of a Dask cluster to compute on.
        out: A run folder to write. Paths then stream to disk, and a large cube is opened lazily.
            Without it nothing is written.
        overwrite: Replace an earlier run in ``out``.
        resume: Finish an interrupted run in ``out``.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        A dataset whose ``cube`` has the dimensions path, year and metric. Year 0 is the valuation
        date. The accessor ``.alm`` gives summaries and charts.

    Example:
        >>> run = alm.project("german-2025", paths=32, years=3, method="fast")
        >>> run.cube.sel(metric="solvency_ratio").sizes
        Frozen({'path': 32, 'year': 4})
    """
    keys = with_keys(
        with_keys(overrides, "valuation", method=method),
        "run",
        paths=paths,
        years=years,
        seed=seed,
        deterministic=deterministic,
        metrics=[metrics] if isinstance(metrics, str) else metrics,
        single_precision=single_precision,
    )
    resolved = load(assumptions, overrides=keys, lapse=lapse, rates=rates)
    resolved = resolved.with_default_method(projected=True)
    if resume and not out:
        raise InputError("resume: needs --out, the folder of the run that was interrupted")
    with workers_of(workers, scheduler, resolved) as pool, progress_bar(shown=progress) as advance:
        if not out:
            return run_projection(resolved, pool, advance)
        if resume and not overwrite and stored_manifest(out) and not is_interrupted(Path(out)):
            with open_run(run_folder(out)) as run:
                check_finished(resolved, run, pool)
            return open(out)
        with new_folder(Path(out), overwrite=overwrite, resume=resume) as draft:
            if stored_manifest(draft):  # It is finished, and only its last move failed.
                with open_run(draft) as run:
                    check_finished(resolved, run, pool)
            else:
                with run_projection(resolved, pool, advance, draft) as run:
                    write_files(run, resolved.tables, draft)
    return open(out) if "source" in run.encoding else run  # Its file has moved.


def open(run: str | Path) -> xr.Dataset:
    """Open the results that a run or a stress test has stored.

    Args:
        run: A run folder or a stress folder.

    Returns:
        The dataset that ``alm.project`` or ``alm.stress`` returned. Values are read when they are
        first used.

    Example:
        >>> _ = alm.project("german-2015-low-rates", paths=32, years=2, out="base")
        >>> with alm.open("base") as run:
        ...     table = run.alm.summary("own_funds")
    """
    folder = run_folder(run)
    return read_stress(folder) if is_stress_folder(folder) else open_run(folder)
