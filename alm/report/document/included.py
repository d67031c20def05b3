"""The folders that a report takes in beside its own, which must be of the same company."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from alm.inputs.errors import InputError, collecting, listed
from alm.report.amounts import in_a_row
from alm.report.changes import read_changes
from alm.report.document.content import Section
from alm.report.document.sections.changes import changes_section
from alm.report.document.sections.liquidity_plan import liquidity_plan_section
from alm.report.document.sections.plan import plan_section
from alm.report.document.sections.strategies import strategies_section
from alm.report.document.sources import Recheck, Stored, differing, flattened
from alm.report.folders.liquidity import read_liquidity
from alm.report.folders.plan import read_plan
from alm.report.folders.strategies import read_strategies
from alm.report.folders.stress import is_stress_folder
from alm.results.analysis_folder import BOOKS, Label, read_label

SECTIONS: dict[str, Callable[[Path], Section]] = {
    "compare": lambda folder: changes_section(read_changes(folder)),
    "liquidity": lambda folder: liquidity_plan_section(read_liquidity(folder)),
    "plan": lambda folder: plan_section(read_plan(folder)),
    "strategies": lambda folder: strategies_section(read_strategies(folder)),
}
"""By the command that wrote the folder, in the order of the page."""

_OF_THE_ANALYSIS = ("run.", "valuation.", "plan.", "description")
"""Keys that say how a company is examined, and not what it is."""


class Included(NamedTuple):
    section: Section
    caveats: list[str]
    """Those of its warnings that a reader of the page's findings needs too."""


def labelled(folders: Sequence[Path]) -> dict[Path, Label]:
    """In the order of the page. This is quick, so it comes before any computing."""
    labels: dict[Path, Label] = {}
    faults: list[str] = []
    for folder in folders:
        with collecting(faults):
            if is_stress_folder(folder):
                raise InputError(f"{folder}: holds a stress test; add it with --stress")
            if (label := read_label(folder)).kind not in SECTIONS:
                raise InputError(
                    f"{folder}: holds '{label.kind}', expected one of {listed(list(SECTIONS))}"
                )
            if twin := [str(other) for other, its in labels.items() if its.kind == label.kind]:
                raise InputError(
                    f"{folder}: is from alm {label.kind}, as is {twin[0]}; a report takes one"
                )
            labels[folder] = label
    if faults:
        raise InputError(*faults)
    return dict(sorted(labels.items(), key=lambda item: list(SECTIONS).index(item[1].kind)))


def included_sections(
    labels: Mapping[Path, Label], stored: Stored, check: Recheck
) -> Iterator[Included]:
    """A folder of another version may instead agree with what this one computes of the company."""
    for folder, label in labels.items():
        again = check.present.opening if check.present else {}
        changed = differing(label.books, {**again, **stored.year_zero()}, stored.rounding)
        if changed and again and label.version != stored.manifest["versions"]["alm"]:
            changed = differing(label.books, again, stored.rounding)
        _refuse_another(folder, label.kind, stored.settings, label.settings, changed)
        section = SECTIONS[label.kind](folder)
        caveats = list(other_assumptions(section.title, stored.settings, label.settings))
        yield Included(replace(section, warnings=[*caveats, *section.warnings]), caveats)


def check_same_company(
    run: Stored, stresses: Stored, rechecks: Sequence[Recheck], folder: Path
) -> None:
    """Two stochastic valuations may differ by method or sample, so then only the books must agree.

    Folders of two versions are compared by what this version computes from each. If one of them
    cannot be opened again, only their dates and units can be compared.
    """
    figures: Mapping[str, float] = run.year_zero()
    others: Mapping[str, float] = stresses.year_zero()
    if run.manifest["versions"]["alm"] != stresses.manifest["versions"]["alm"]:
        figures, others = (check.present.opening if check.present else {} for check in rechecks)
    if "valuation" in run.manifest or "valuation" in stresses.manifest:
        figures = {name: figures[name] for name in BOOKS if name in figures}
    changed = differing(figures, others, run.rounding)
    _refuse_another(folder, "stress", run.settings, stresses.settings, changed)


def other_assumptions(
    title: str, own: Mapping[str, Any], other: Mapping[str, Any]
) -> Iterator[str]:
    """A warning, if the same books were examined under other assumptions.

    A key that only one side has may be one that a later version added, so it does not count.
    """
    first, second = dict(flattened(own)), dict(flattened(other))
    keys = [
        f"{key} = {second[key]}"
        for key in first
        if key in second
        and first[key] != second[key]
        and (key == "valuation.method" or not key.startswith(_OF_THE_ANALYSIS))
    ]
    if keys:
        yield f"The section {title} rests on other assumptions than the rest: {in_a_row(keys)}."


def _refuse_another(
    folder: Path, kind: str, own: Mapping[str, Any], other: Mapping[str, Any], figures: list[str]
) -> None:
    if (
        changed := [key for key in ("valuation_date", "unit") if own[key] != other.get(key)]
        + figures
    ):
        verb = "stresses" if kind == "stress" else "is of"
        where = "as the second of alm compare" if kind == "compare" else f"to alm {kind}"
        raise InputError(
            f"{folder}: {verb} another company than that of the run, with other "
            f"{listed(changed)}; give the run folder {where}"
        )
