"""The top of the page: the gravest findings of all sections, and the key figures."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from alm.report.amounts import shown_chance
from alm.report.document.content import KeyFigure, Number, Section
from alm.report.document.estimates import Estimates, breach_chance
from alm.report.document.sections.opening import figure
from alm.report.findings import Finding, Level, gravest_first
from alm.report.findings.breaches import EQUITY, INSOLVENT, RATIO, ROUNDING
from alm.report.findings.stress import Outcomes, shown_name
from alm.results.statistics import lowest_at

_CHANCES = {
    RATIO: "a ratio below 100%",
    INSOLVENT: "negative own funds",
    EQUITY: "negative book equity",
}
_MOST_OF_A_SECTION = {Level.ALARM: 4, Level.WATCH: 3}
_TODAY_FIRST = {"Capital": 0, "Solvency": 1}


def main_findings(sections: Sequence[Section]) -> list[Finding]:
    """Each section's gravest, and a few more of its alarms and weaknesses.

    Among equally grave ones, today's position comes first, and then what happens without a stress.
    """
    chosen = []
    for section in sorted(sections, key=lambda each: _TODAY_FIRST.get(each.title, math.inf)):
        ranked = gravest_first(section.findings)
        chosen += ranked[:1]
        for level, most in _MOST_OF_A_SECTION.items():
            chosen += [finding for finding in ranked if finding.level == level][:most]
    return gravest_first(dict.fromkeys(chosen))


def projected_figures(paths: Estimates | None, stresses: Outcomes | None) -> Iterator[KeyFigure]:
    """Each chance on the page is the highest of all projections, stressed or not."""
    yield from (
        _instant_figures(stresses, room=not (paths or stresses.projected)) if stresses else ()
    )
    if paths and paths.has(RATIO):
        last = paths.years[-1]
        median = paths.quantile(RATIO, "p50", last)
        label = f"Median solvency ratio in {paths.dated(last)}"
        yield KeyFigure(label, median, on_page=not stresses)
    for name, event in _CHANCES.items():
        both = [
            *(_under_stress(stresses, name, event) if stresses and stresses.projected else ()),
            *(_without_stress(paths, name, event, stresses) if paths else ()),
        ]
        highest = max(both, key=lambda each: each.number.value, default=None)
        yield from (each._replace(on_page=each is highest) for each in both)
    if paths and paths.shortfalls:
        label = f"Chance of a negative free cash flow by {paths.dated(paths.years[-1])}"
        chance = paths.chance(paths.shortfalls["free_cash_flow"].short)
        yield KeyFigure(label, chance, on_page=False)


def _without_stress(
    paths: Estimates, name: str, event: str, stresses: Outcomes | None
) -> Iterator[KeyFigure]:
    if name in paths.breaches.tallies:
        chance = breach_chance(paths.breaches, name, random=paths.random)
        label = f"Chance of {event} by {paths.breaches.years[-1]}"
        untested = (
            ". The stresses were not projected" if stresses and not stresses.projected else ""
        )
        yield KeyFigure(label, chance, f"Without any stress{untested}")


def _under_stress(stresses: Outcomes, name: str, event: str) -> Iterator[KeyFigure]:
    row = stresses.most_exposed(name)[0]
    found = stresses.breaches[row, "with"]
    chance = breach_chance(found, name, random=stresses.random)
    idle = max(stresses.chance(name, each, "without") for each in stresses.stressed)
    remark = f'Under "{stresses.names[row]}". ' if chance.value else ""
    remark += f"Without a stress: {shown_chance(stresses.chance(name, 0))}"
    if name == RATIO and stresses.ratios[1:].min() < 1 - ROUNDING:
        remark = f"At a year end; just after a shock it is below 100%. {remark}"
        chance = chance._replace(level=Level.ALARM)
    if idle > chance.value:
        remark += f". Up to {shown_chance(idle)} if management does not act"
        chance = chance._replace(level=max(chance.level, Level.WATCH))
    yield KeyFigure(f"Chance of {event} by {found.years[-1]}, under stress", chance, remark)


def _instant_figures(stresses: Outcomes, *, room: bool) -> Iterator[KeyFigure]:
    """Without ``room`` on the page, all but the first stand only in the workbook."""
    after, results = stresses.instant[1:], stresses.results
    lost = results["loss"].values.sum(axis=1)
    row = lowest_at(stresses.ratios[1:])
    lowest = figure(RATIO, stresses.ratios[row], after["assets_book"].max())
    yield KeyFigure(f"Lowest solvency ratio after a shock: {shown_name(results, row)}", lowest)
    for label, amounts, row in (
        ("Largest loss of own funds", lost, 1 + int(np.argmax(lost[1:]))),
        (
            "Lowest liquidity surplus",
            after["liquidity_surplus"],
            lowest_at(after["liquidity_surplus"]),
        ),
    ):
        name = shown_name(results, row)
        yield KeyFigure(f"{label}: {name}", Number(float(amounts[row])), on_page=room)
    count = Number(int((after["own_funds"] < after["scr"]).sum()), "count")
    yield KeyFigure(f"Scenarios that breach the SCR at once, of {len(after)}", count, on_page=room)
