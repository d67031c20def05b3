"""Reproducing a paper."""

from importlib import import_module
from pathlib import Path

import pandas as pd

from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError, listed, suggest
from alm.report.papers import write_study
from alm.report.terminal.progress import progress_bar
from alm.results.folder import unused_folder
from alm.studies import PAPERS


@warns_once
def reproduce(
    paper: str | None = None, *, out: str | Path | None = None, progress: bool = True
) -> pd.DataFrame:
    """Set a paper's published figures beside the computed ones.

    Args:
        paper: "berdin", "tsai", "koijen", "de-giovanni" or "moenig-zhu". Without it, the papers are
            listed.
        out: A new folder for the comparison and the study's tables and charts. Without it nothing
            is written.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        A table with the columns item, published, computed, tolerance, unit, verdict and note. The
        verdict is "reproduced", "not reproduced", or "fitted" if a figure agrees through a choice
        that was made with the answer known. The ``attrs`` hold the paper's ``title`` and the
        ``notes`` on the whole study.

    Example:
        >>> verdicts = alm.reproduce("koijen")["verdict"].value_counts()
    """
    if paper is None:
        if out is not None:
            raise InputError(f"{out}: name the paper to write there: one of {listed(PAPERS)}")
        return pd.DataFrame(list(PAPERS.items()), columns=["paper", "title"])
    if not isinstance(paper, str) or paper not in PAPERS:
        raise InputError(f"unknown paper '{paper}'; {suggest(paper, PAPERS)}")

    with unused_folder(out) as folder, progress_bar(shown=progress):
        study = import_module(f"alm.studies.{paper.replace('-', '_')}").reproduce()
        comparison: pd.DataFrame = study.to_frame()
        comparison.attrs = {"paper": paper, "title": PAPERS[paper], "notes": list(study.notes)}
        if folder:
            write_study(study, comparison, folder)
    return comparison
