"""Comparing two runs, and explaining one path of a run."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from alm.analysis.agreement import Provenance
from alm.analysis.explain import explain_path
from alm.analysis.movement.changes import Given
from alm.analysis.movement.compare import Movement, StoredRun, compare_runs
from alm.api.projecting import load
from alm.api.workers import thread_count
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError, collecting
from alm.projection.methods.proxy import PROXIES, recall
from alm.report.changes import ChangeAnalysis, write_changes
from alm.report.terminal.movement import verdict
from alm.report.terminal.progress import progress_bar
from alm.results.analysis_folder import write_label
from alm.results.folder import open_run, run_folder, unused_folder


@warns_once
def compare(
    first: str | Path,
    second: str | Path,
    *,
    indices: Mapping[str, float] | None = None,
    dividends: float | None = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> Movement:
    """What changed between two run folders, and what each change did to the solvency ratio.

    Args:
        first: The folder of the earlier run.
        second: That of the later one.
        indices: The relative change of equity and property indices between the runs.
        dividends: What was paid to shareholders in between, less what they paid in. By default
            what the first run's rule pays at a year end.
        lapse: A lapse model that was a Python argument: one for both runs, or a pair.
        rates: An interest rate model, likewise.
        workers: The number of cores to use. By default all.
        out: A new folder for the tables and the charts.
        progress: Whether to show progress on a terminal.

    Returns:
        An object whose ``changes`` is the analysis of change: the first run's own funds, SCR and
        ratio, what each step did to them, with its standard error and its cause, and the second
        run's. ``change_notes`` say what it assumed. ``bridge`` has every opening metric after each
        group of inputs, with its ``notes``. ``runs``, ``keys``, ``tables``, ``opening`` and
        ``projection`` set the two runs side by side.

        ``reproduced`` says whether the ``gaps`` to the runs are rounding. They cover the opening
        figures and each run's first block of paths, which is projected again. If not, there is a
        warning. ``model_change`` then says whether all gaps are to runs of an earlier version, and
        ``model_effects`` holds their mean move by metric and year.

    Example:
        >>> quick = {"paths": 1, "years": 0, "method": "fast"}
        >>> _ = alm.project("german-2025", **quick, out="before")
        >>> _ = alm.project("before", overrides={"solvency.regime": "2027"}, out="after")
        >>> steps = alm.compare("before", "after").changes[["own_funds", "scr"]]
    """
    amount = isinstance(dividends, Real) and not isinstance(dividends, bool)
    if dividends is not None and not (amount and math.isfinite(dividends)):
        raise InputError(f"dividends: found {dividends!r}, expected an amount")
    lapses, models = (m if isinstance(m, tuple) else (m, m) for m in (lapse, rates))
    with ExitStack() as stack:
        faults: list[str] = []
        runs = []
        for given in zip((first, second), lapses, models, strict=True):
            with collecting(faults):
                runs.append(stack.enter_context(_stored(*given)))
        if faults:
            raise InputError(*faults)
        folder = stack.enter_context(unused_folder(out))
        with progress_bar(shown=progress):
            known = Given(indices or {}, dividends)
            movement = compare_runs(runs[0], runs[1], known, thread_count(workers))
        if folder:
            _write(movement, runs[1], folder)
    if not movement.reproduced:
        warnings.warn(verdict(movement), stacklevel=2)
    return movement


def _write(movement: Movement, second: StoredRun, folder: Path) -> None:
    from alm.report.charts.bridge import bridge_chart  # matplotlib takes a second to import.
    from alm.report.charts.changes import changes_chart

    for name in ("bridge", "opening", "projection"):
        getattr(movement, name).to_csv(folder / f"{name}.csv")
    bridge_chart(movement).savefig(folder / "bridge.png")
    write_changes(analysis := ChangeAnalysis.of(movement), folder)
    if not analysis.table.empty:
        changes_chart(analysis).savefig(folder / "changes.png")
    figures = second.opening.combine_first(movement.bridge.iloc[-1])
    opening = {str(name): figure for name, figure in figures.items()}
    write_label(folder, "compare", second.results.attrs["assumptions"], opening)


@warns_once
def explain(
    run: str | Path,
    *,
    path: int | None = None,
    year: int | None = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """One path's ledger (item, year), computed again from a run folder. By default the worst.

    Args:
        run: A run folder.
        path: The path's number, from 0.
        year: Keep only that year and the one before.
        lapse: A lapse model that was a Python argument of the run.
        rates: An interest rate model, likewise.
        workers: The number of cores to use. By default all.
        out: A new folder for the ledger and a chart.
        progress: Whether to show progress on a terminal.

    Returns:
        The ledger. ``attrs["equal"]`` says whether all years equal the cube bit for bit, and
        ``attrs["reproduced"]`` whether up to rounding; if not, there is a warning.
        ``attrs["model_change"]`` then says whether the run is of an earlier version, and the items
        ``model_change.METRIC`` hold each move.

    Example:
        >>> _ = alm.project("german-2025", paths=16, years=1, method="fast", out="short")
        >>> own_funds = alm.explain("short", path=7).loc["own_funds"]
    """
    with ExitStack() as stack:
        stored = stack.enter_context(_stored(run, lapse, rates))
        folder = stack.enter_context(unused_folder(out))
        with progress_bar(shown=progress):
            ledger = explain_path(stored, path, year, thread_count(workers))
        if folder:
            from alm.report.charts.fans import overview

            ledger.to_csv(folder / "ledger.csv")
            overview(stored.results, ledger.attrs["path"]).savefig(folder / "path.png")
    if not ledger.attrs["reproduced"]:
        warnings.warn(ledger.attrs["check"], stacklevel=2)
    return ledger


@contextmanager
def _stored(run: str | Path, lapse: Any, rates: Any) -> Iterator[StoredRun]:
    folder = run_folder(run)
    with open_run(folder) as results:
        recall(results.attrs.get(PROXIES, ""))
        settings = load(folder, lapse=lapse, rates=rates).settings
        yield StoredRun(str(folder), settings, results, Provenance.of(folder, results))
