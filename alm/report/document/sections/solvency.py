"""The projection without a stress: Solvency II beside the statutory accounts."""

from collections.abc import Iterator

from alm.analysis.stress.scenario import BASE
from alm.report.amounts import shown_ratio, year_heading
from alm.report.document import drawings
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.estimates import Estimates, graded
from alm.report.findings import Finding, gravest_first
from alm.report.findings.breaches import BREACHES, EQUITY, RATIO, UNSTRESSED, run_findings
from alm.results.statistics import lowest_at, worst_paths

_DETAIL = ("own_funds", "scr", "yield_10y", "lapse_rate")
_TAILS = {"p05": "5% quantile", "p50": "Median", "p95": "95% quantile"}


def solvency_section(paths: Estimates) -> Section:
    breaches = paths.breaches
    events = {BREACHES[name].label: breaches.tallies[name].by_year for name in breaches.shown}
    charts = [drawings.fan(paths, name) for name in (RATIO, EQUITY) if paths.has(name)]
    if any(counts.any() for counts in events.values()):
        chances = drawings.chances(paths, "Chance of a breach in each year", events, regime=True)
        charts += drawings.folded([chances])
    charts += drawings.folded(drawings.fan(paths, name) for name in _DETAIL if paths.has(name))
    by_year = [paths.chances(counts) for counts in events.values()]
    tails = _TAILS if paths.has(RATIO) else {}

    def row(year: int) -> Row:
        ratios = (paths.quantile(RATIO, name, year) for name in tails)
        chances = (graded(each[year]) for each in by_year)
        return Row([Number(paths.dated(year), "year"), *ratios, *chances])

    table = FigureTable(
        "Solvency ratio, and the chance of a breach at each year end",
        [year_heading(paths.run.attrs["valuation_date"]), *tails.values(), *events],
        [row(year) for year in paths.shown_years if events],
        "One path in twenty lies below the 5% quantile, and one in twenty above the 95% quantile. "
        "No path is left out: with negative own funds the ratio counts as at most zero.",
    )
    stress = str(paths.run["scenario"].values) if "scenario" in paths.run.coords else BASE
    where = UNSTRESSED if stress == BASE else f'Under the stress "{stress}"'
    if "actions" in paths.run.coords and paths.run["actions"] == "without":
        where += ", if management does not act"
    findings = [*run_findings(breaches, where, random=paths.random), *_outlook(paths)]
    return Section(
        "Solvency",
        findings=gravest_first(findings),
        charts=charts,
        tables=[table, *_worst_paths(paths)],
    )


def _outlook(paths: Estimates) -> Iterator[Finding]:
    if paths.has(RATIO):
        fan, last = paths.fan(RATIO), paths.years[-1]
        start, end, low = fan["p50"].iloc[0], fan["p50"][last], fan["p05"].iloc[1:]
        tail = f"One path in twenty is below {shown_ratio(low.min())} in "
        yield Finding(
            f"The median solvency ratio moves from {shown_ratio(start)} to {shown_ratio(end)} in "
            f"{paths.dated(last)}.",
            detail=f"{tail}{paths.dated(lowest_at(low))}, the weakest year." * paths.random,
        )


def _worst_paths(paths: Estimates) -> Iterator[FigureTable]:
    """Only of a run folder, which ``alm explain`` can replay."""
    if paths.random and paths.has(RATIO, "failed") and "scenario" not in paths.run.coords:
        rows = [
            Row(
                [
                    str(path),
                    "The assets run out" if failed else "The ratio is lowest",
                    Number(paths.dated(year), "year"),
                    Number(ratio, "ratio"),
                ]
            )
            for path, failed, year, ratio in worst_paths(paths.run, 3).itertuples()
        ]
        headers = ["Path", "Event", "In year", "Lowest ratio"]
        note = "The command alm explain shows the ledger of a path."
        yield FigureTable("The worst paths", headers, rows, note, detail=True)
