"""Which sections a report has, and in what order."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import xarray as xr

from alm.projection.methods.choice import APPROXIMATE
from alm.report.document.content import Report, Section
from alm.report.document.estimates import Estimates
from alm.report.document.included import Included, other_assumptions
from alm.report.document.sections import checks, provenance, summary
from alm.report.document.sections.all_metrics import projection_sheet
from alm.report.document.sections.earnings import earnings_section, line_results
from alm.report.document.sections.matching import matching_section
from alm.report.document.sections.opening import capital_section, opening_figures
from alm.report.document.sections.solvency import solvency_section
from alm.report.document.sections.stress import stress_section
from alm.report.document.sections.supervisory import templates
from alm.report.document.sections.yearly_liquidity import liquidity_section
from alm.report.document.sources import Opening, Recheck, Stored, opening_of
from alm.report.findings.stress import Outcomes
from alm.report.terminal.valuation import method_notes
from alm.results.sampling_error import CONFIDENCE
from alm.results.statistics import regime_change


class Material(NamedTuple):
    """What a report is written from."""

    stored: Stored
    """A run, or a stress test, which is then also given as ``stresses``."""
    stresses: Stored | None
    rechecks: Sequence[Recheck]
    """One for each of those folders, first that of ``stored``."""
    match: xr.Dataset | None
    reverse: pd.DataFrame | None
    included: Sequence[Included]


def build_report(material: Material) -> Report:
    stored, stresses, rechecks, match, reverse, included = material
    opening = opening_of(stored, rechecks[0].present)
    results, f = stored.results, opening.figures
    base = results.isel(scenario=0, actions=0, missing_dims="ignore")
    paths = Estimates(base, random=stored.random) if base.sizes.get("year", 0) > 1 else None
    outcomes = Outcomes(stresses.results) if stresses else None
    change = regime_change(base) if paths else None

    sections = [stress_section(outcomes, reverse)] if outcomes else []
    sections += [solvency_section(paths)] if paths else []
    sections.append(capital_section(opening, results.attrs["unit"]))
    if paths:
        sections.append(earnings_section(paths, opening, line_results(base, rechecks[0])))
        sections.append(liquidity_section(paths, stored.settings["liquidity"], f))
    sections += [] if match is None else [matching_section(match)]
    sections += [each.section for each in included]
    sections += [projection_sheet(paths)] if paths else []
    sections += templates(stored, opening)
    sections.append(checks.checks_section(stored, opening, rechecks))
    amended = bool(change) or f["regime"] == 2027
    sections.append(provenance.assumptions_section(stored, stresses, amended=amended))
    sections = list(_without_empty_parts(sections))

    first = Section(
        "Findings",
        sheet="Key figures",
        findings=summary.main_findings(sections),
        figures=[*opening_figures(f), *summary.projected_figures(paths, outcomes)],
        warnings=list(_warnings(material, opening)),
        notes=list(_notes(stored, opening, paths, change, stressed=bool(stresses))),
    )
    kind = "Stress test" if stresses is stored else "Projection" if paths else "Valuation"
    date = datetime.date.fromisoformat(results.attrs["valuation_date"])
    subtitle = f"{kind} at {date.day} {date:%B %Y}"
    if paths:
        subtitle += f", on {_counted(paths.paths, 'path')} to {paths.dated(paths.years[-1])}"
    amounts = (f[name] for name in ("assets_market", "assets_book", "own_funds", "scr"))
    return Report(
        title=results.attrs["description"] or kind,
        subtitle=subtitle,
        unit=results.attrs["unit"],
        size=next((abs(amount) for amount in amounts if abs(amount) > 0), 0.0),
        sections=[first, *sections],
    )


def _warnings(material: Material, opening: Opening) -> Iterator[str]:
    stored, stresses = material.stored, material.stresses
    yield from provenance.invented_data(stored)
    if stored.approximate or (stresses and stresses.approximate):
        yield APPROXIMATE
    yield from checks.warnings_of(stored, opening, material.rechecks, with_gaps=False)
    if stresses and stresses is not stored:
        yield from other_assumptions("Stresses", stored.settings, stresses.settings)
        own = stored.manifest.get("valuation", {}).get("warnings", ())
        found = stresses.manifest.get("valuation", {}).get("warnings", ())
        yield from (warning for warning in found if warning not in own)
    yield from (caveat for each in material.included for caveat in each.caveats)


def _notes(
    stored: Stored, opening: Opening, paths: Estimates | None, change: int | None, *, stressed: bool
) -> Iterator[str]:
    if not stressed:
        yield "This report has no stress test. To add one, give its folder to alm report --stress."
    if stored.simplified:
        yield "Capital follows the simplified formula, not the standard formula."
    elif "regime" in opening.figures:
        rules = f"{opening.figures['regime']:.0f}"
        yield f"The opening SCR follows the standard formula under the rules of {rules}."
        if paths and change:
            yield f"The amended rules apply from {paths.dated(change)}, as the charts mark."
    yield from method_notes(stored.results)
    if paths and paths.random:
        yield (
            "A path is one simulated future, and a chance is the share of paths that show an "
            "event. The small range beside a figure says how far it could be off because the "
            f"paths are limited in number (a {CONFIDENCE:.0%} interval). Errors of the models "
            "come on top."
        )
    elif paths:
        yield "This run is deterministic: nothing in it is random, so each chance is 0% or 100%."
    yield (
        "Alarm: a limit is broken for certain, or on at least one path in twenty. Watch: a "
        "weakness, or a rarer breach. The last section lists what is assumed or unverified."
    )


def _without_empty_parts(sections: list[Section]) -> Iterator[Section]:
    for section in sections:
        tables = [table for table in section.tables if table.rows]
        if tables or section.charts or section.findings or not section.tables:
            yield replace(section, tables=tables)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"
