"""The report of a run folder or a stress folder."""

import tomllib
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from alm.analysis.matching.match import matching
from alm.api.rechecking import recheck, reopened
from alm.api.stress import reverse_stress
from alm.api.workers import thread_count
from alm.inputs.doubts import doubt, held_doubts, warns_once
from alm.inputs.errors import InputError
from alm.report.document.included import check_same_company, included_sections, labelled
from alm.report.document.outline import Material, build_report
from alm.report.document.sources import Recheck, Stored
from alm.report.document.writing import write_documents
from alm.report.findings.stress import Outcomes
from alm.report.folders.stress import is_stress_folder, read_stress
from alm.report.terminal.progress import progress_bar
from alm.results.folder import open_run, run_folder

_REVERSED, _REVERSED_IF_SIMULATED = 3, 1
"""So many scenarios get a reverse stress. Each takes dozens of valuations."""


@warns_once
def write_report(
    run: str | Path,
    *,
    stress: str | Path | None = None,
    include: str | Path | Sequence[str | Path] | None = None,
    out: str | Path | None = None,
    lapse: Any = None,
    rates: Any = None,
    progress: bool = True,
) -> tuple[Path, Path]:
    """Write ``report.html`` for a risk committee, and ``report.xlsx`` with its figures.

    The first block of paths and every stress are computed again. If they differ from the stored
    figures, or the assumptions cannot be opened again, a warning says why. The report always shows
    the stored figures.

    Args:
        run: A run folder or a stress folder.
        stress: A stress folder of the same company, to add to the report of a run.
        include: Folders that other analyses of the same company wrote with ``out``. Each adds a
            section, and its gravest finding to the top of the page.
        out: Where to write. By default into ``run``. An earlier report is replaced.
        lapse, rates: Models of your own that the run was given as arguments.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        The paths of the two files.

    Example:
        >>> _ = alm.project("german-2015-low-rates", paths=32, years=2, out="base")
        >>> [file.name for file in alm.write_report("base")]
        ['report.html', 'report.xlsx']
    """
    folder = run_folder(run)
    others = [include] if isinstance(include, str | Path) else include or []
    labels = labelled([Path(other).expanduser() for other in others])
    stress_folder = Path(stress).expanduser() if stress is not None else folder
    with ExitStack() as stack:
        stresses = reverse = None
        if is_stress_folder(folder):
            if stress is not None:
                raise InputError(f"{folder}: is a stress folder; only a run's report can add one")
            stored = stresses = Stored.of(stack.enter_context(read_stress(folder)))
        else:
            stored = Stored.of(stack.enter_context(open_run(folder)))
            if stress is not None:
                stresses = Stored.of(stack.enter_context(read_stress(stress_folder)))
        with progress_bar(shown=progress):
            rechecks = [recheck(folder, stored, lapse, rates)]
            included = list(included_sections(labels, stored, rechecks[0]))
            if stresses and stress is not None:
                rechecks.append(recheck(stress_folder, stresses, lapse, rates))
                check_same_company(stored, stresses, rechecks, stress_folder)
            match = _match_of(rechecks[0]) if stored is not stresses else None
            if stresses and rechecks[-1].result == "passed":
                reverse = _reverse_of(stresses, stress_folder, lapse, rates)
        for results in (stored, stresses or stored):
            doubt(*results.manifest.get("doubts", ()))
        for check in rechecks:
            if warning := check.warning():
                warnings.warn(warning, stacklevel=2)
        report = build_report(Material(stored, stresses, rechecks, match, reverse, included))
        return write_documents(report, Path(out).expanduser() if out else folder)


def _match_of(check: Recheck) -> xr.Dataset | None:
    """It is not stored, so it belongs beside a run's figures only if those come out again."""
    if check.present and check.result == "passed":
        return matching(check.present.year_zero, thread_count(None))
    return None


def _reverse_of(stresses: Stored, folder: Path, lapse: Any, rates: Any) -> pd.DataFrame | None:
    """Of the scenarios that lower the solvency ratio most, if any does."""
    ratios = Outcomes(stresses.results).ratios
    count = _REVERSED_IF_SIMULATED if "valuation" in stresses.manifest else _REVERSED
    rows = ratios[ratios < ratios[0]].sort_values(kind="stable").index[:count]
    if not len(rows):
        return None
    scenarios = [tomllib.loads(str(text)) for text in stresses.results["definition"].values[rows]]
    with warnings.catch_warnings(action="ignore"), held_doubts():  # The stress test has warned.
        return reverse_stress(reopened(folder, lapse, rates), scenarios, progress=False)
