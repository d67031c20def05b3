"""No output reassures about a company that fails, whichever way it does."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from rich.console import Console

import alm
from alm.report.findings import Level
from alm.report.findings.breaches import Breaches, run_findings
from alm.report.findings.stress import Outcomes
from alm.report.terminal.stress import stress_summary
from alm.results.cube import build_run
from tests.report.written import Written

FRAGILE, RUN = (Path(__file__).with_name(n) for n in ("fragile.toml", "run-on-the-company.toml"))
SHOCKS = "interest rates +2 points; equity prices −20%; 44% of policies surrendered"
HEALTHY = {
    "solvency_ratio": 2.0,
    "own_funds": 20.0,
    "scr": 10.0,
    "equity_book": 5.0,
    "assets_book": 100.0,
    "liquidity_surplus": 30.0,
    "capital_injections": 0.0,
    "insolvent": 0.0,
    "failed": 0.0,
}


def printed(results):
    console = Console(width=80, record=True)
    console.print(stress_summary(results))
    return " ".join(console.export_text().split())


@pytest.fixture(scope="module")
def fragile(tmp_path_factory):
    """Its stress test, whose folder has that of an unstressed run beside it."""
    folder = tmp_path_factory.mktemp("fragile")
    alm.project(FRAGILE, paths=80, years=2, out=folder / "run")
    results = alm.stress(FRAGILE, RUN, paths=80, years=2, out=folder / "stress")
    after = results.cube.sel(scenario="run", actions="with")
    negative = float((after.sel(metric="equity_book") < 0).any("year").mean())
    assert 0.5 < negative < 1
    assert after.sel(metric="solvency_ratio").min() > 1
    assert results.instant.sel(figure="solvency_ratio").min() > 1
    return folder, results, negative


@pytest.mark.slow
def test_the_terminal_opens_and_closes_with_the_statutory_failure(fragile):
    _, results, negative = fragile
    text = printed(results)
    alarm = f'Alarm: Under the stress "run", book equity turns negative on {negative:.0%} of paths'
    assert re.search("Alarm:|Watch:|Note:", text).start() == text.index(alarm)
    assert text.rindex("Alarm:") == text.rindex(alarm) > text.index("Chances by 2027")
    assert f"run with 0.0% {negative:.1%} 0.0% without" in text
    assert f"run {SHOCKS}" in text


@pytest.mark.slow
@pytest.mark.usefixtures("without_charts")
@pytest.mark.parametrize("own", ["run", "stress"])
def test_the_page_leads_with_it_and_its_tiles_are_of_the_stress(fragile, own):
    folder, results, negative = fragile
    written = Written(folder / own, stress=folder / "stress" if own == "run" else None)
    lead = written.page.findings[0]
    assert lead.startswith(
        f'Alarm Under the stress "run", book equity turns negative on {negative:.0%} of paths by '
        "2027: the company then fails in its statutory accounts, although it covers its SCR"
    )
    assert SHOCKS in lead
    chances = {label: tile for label, tile in written.page.tiles.items() if "Chance" in label}
    assert len(chances) == 3
    assert all(label.endswith("by 2027, under stress") for label in chances)
    level, text = chances["Chance of negative book equity by 2027, under stress"]
    assert (level, text.split()[0]) == ("alarm", f"{negative:.1%}")

    idle = results.cube.sel(scenario="run", actions="without", metric="solvency_ratio")
    breach = float((idle < 1).any("year").mean())
    level, text = chances["Chance of a ratio below 100% by 2027, under stress"]
    assert (level, f"Up to {breach:.1%} if management does not act" in text) == ("watch", True)
    assert written.book["Key figures"]["A3"].value.startswith('Alarm: Under the stress "run"')
    assert not re.search(r"\b[Yy]ear \d{1,2}\b(?!%)", written.page.text)

    pattern = r"100% at once: interest rates \+(.*?) points; equity prices −(.*?)%; (.*?)% of"
    rates, equity, lapse = (float(x) / 100 for x in re.search(pattern, written.page.text).groups())
    scenarios = [
        {"name": f"{k}", "rates": k * rates, "equity": -k * equity, "mass_lapse": k * lapse}
        for k in (1, 0.98)
    ]
    ratios = alm.stress(FRAGILE, scenarios, project=False).instant.sel(figure="solvency_ratio")
    assert ratios[1] < 1 < ratios[2]


def cube(paths=100, **changes):
    """A healthy company over two years. A change is a value, and the paths that have it in 2026."""
    values = np.tile([*HEALTHY.values()], (paths, 3, 1))
    for name, (value, count) in changes.items():
        values[:count, 1, list(HEALTHY).index(name)] = value
    return build_run(values, tuple(HEALTHY), np.datetime64("2025-12-31").item(), "euros")


def stress_test(acting=None, idle=None, *, paths=100, projected=True, over_years=0, **instant):
    results = xr.Dataset(
        {
            "instant": (
                ("scenario", "figure"),
                [[*HEALTHY.values()], [*(HEALTHY | instant).values()]],
            )
        },
        {
            "scenario": ["base", "crash"],
            "figure": list(HEALTHY),
            "over_years": ("scenario", [0, over_years]),
            "definition": ("scenario", ["", "equity = -0.4"]),
        },
        {
            "valuation_date": "2025-12-31",
            "unit": "euros",
            "manifest": json.dumps({"run": {"deterministic": False}}),
        },
    )
    if projected:
        pairs = (({}, {}), (acting or {}, idle or acting or {}))
        grid = [[cube(paths, **changes).cube for changes in pair] for pair in pairs]
        both = xr.combine_nested(
            grid, ["scenario", "actions"], join="exact", coords="minimal", compat="override"
        )
        results["cube"] = both.assign_coords(actions=["with", "without"])
    return results


@pytest.mark.parametrize(
    ("results", "level", "words"),
    [
        (
            {"acting": {"equity_book": (-1, 65), "solvency_ratio": (0.9, 18)}},
            Level.ALARM,
            "book equity turns negative on 65% of paths by 2027: the company then fails in its "
            "statutory accounts, although it covers its SCR at every year end on most of those",
        ),
        ({"acting": {"solvency_ratio": (0.9, 18)}}, Level.ALARM, "below 100% on 18% of paths"),
        ({"acting": {"solvency_ratio": (0.9, 1)}}, Level.WATCH, "below 100% on 1.0% of paths"),
        ({"acting": {"capital_injections": (3, 40)}}, Level.ALARM, "new capital on 40% of paths"),
        (
            {"acting": {"failed": (1, 7), "insolvent": (1, 7)}},
            Level.ALARM,
            "assets run out on 7.0%",
        ),
        ({"idle": {"equity_book": (-1, 65)}}, Level.WATCH, "If management does not act"),
        ({"solvency_ratio": 0.997, "own_funds": 9.97}, Level.ALARM, "ratio is 99.7%, against 200%"),
        ({"solvency_ratio": 0.5, "over_years": 2}, Level.WATCH, "came all at once"),
        ({"solvency_ratio": np.nan, "own_funds": -1, "scr": 0}, Level.ALARM, "short of the SCR"),
        ({"equity_book": -2, "projected": False}, Level.ALARM, "negative, at −2.00 euros"),
        ({"projected": False}, Level.WATCH, "do not show whether the company would fail"),
        ({"solvency_ratio": 1.4, "projected": False}, Level.WATCH, "is 140%, against 200%"),
        ({"liquidity_surplus": -4}, Level.WATCH, "fall 4.00 euros short"),
        ({"paths": 4}, Level.WATCH, "may still be up to 60.2%"),  # 1 − 0.025^(1/4)
        ({"acting": {"equity_book": (-1e-13, 100)}}, Level.NOTE, "no path shows"),
    ],
)
def test_the_first_finding_of_a_stress_test(results, level, words):
    first = Outcomes(stress_test(**results)).findings()[0]
    assert (first.level, words in first.text) == (level, True), first


def test_a_breach_of_solvency_ii_is_told_beside_a_statutory_failure():
    results = stress_test({"equity_book": (-1, 65), "solvency_ratio": (0.9, 18)})
    first, second, *_ = Outcomes(results).findings()
    assert [(each.level, each.chance) for each in (first, second)] == [(2, 0.65), (2, 0.18)]
    assert "begins in 2026" in first.detail
    assert "The stress: equity prices −40%." in first.detail


def test_a_run_that_has_not_kept_book_equity_says_so():
    run = cube().sel(metric=["solvency_ratio", "insolvent"])
    absent, untested = run_findings(Breaches.of(run), random=True)
    assert "book equity" not in absent.text
    assert (untested.level, "statutory accounts is not tested" in untested.text) == (1, True)


def test_a_breach_at_the_opening_is_told_apart_from_later_ones():
    run = cube(solvency_ratio=(0.9, 30))
    run["cube"].loc[{"year": 0, "metric": "solvency_ratio"}] = 0.8
    (found,) = run_findings(Breaches.of(run), random=True)
    assert found.level == Level.ALARM
    assert "opens with a solvency ratio below 100%" in found.text
    assert "later year end on 30% of paths" in found.text
