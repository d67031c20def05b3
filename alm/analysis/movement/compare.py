"""What changed between two runs, and what each group of changes did."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import xarray as xr

from alm.analysis.agreement import Agreement, Provenance, largest_gap
from alm.analysis.movement.bridge import build_bridge
from alm.analysis.movement.changed_inputs import changed_inputs
from alm.analysis.movement.changes import Given, analyse_change
from alm.analysis.replay import paths_and_years, replay
from alm.metrics import METRICS
from alm.projection.methods.choice import APPROXIMATE, is_approximate
from alm.projection.settings import AllSettings
from alm.results import statistics

_SIDES = ("first", "second")


class StoredRun(NamedTuple):
    name: str
    settings: AllSettings
    results: xr.Dataset
    provenance: Provenance

    @property
    def opening(self) -> "pd.Series[float]":
        values = self.results["cube"].isel(path=0, year=0).to_series()
        return values[
            [name for name in METRICS if name in values and not METRICS[name].of_the_year]
        ]


class RunCheck(NamedTuple):
    """One run's stored figures against its end of the bridge and its first block of paths."""

    agreement: Agreement
    scope: str
    moves: "pd.Series[float] | None"
    """By metric and year, if there is a model change."""


@dataclass(frozen=True, repr=False)
class Movement:
    """What ``alm.compare`` returns."""

    runs: pd.DataFrame
    """The folder, date, unit and size of the first and the second run."""
    keys: pd.DataFrame
    """Each key that differs, with its step and both values. None is a missing key."""
    tables: pd.DataFrame
    """Each table that differs: its rows, those added, removed and changed, and in which columns."""
    opening: pd.DataFrame
    """The stored opening figures of both runs, and their change."""
    projection: pd.DataFrame
    """Both runs' statistics by metric and year."""
    bridge: pd.DataFrame
    """The opening figures after each step. ``bridge.diff()`` is what each step did."""
    checks: Mapping[str, RunCheck]
    notes: list[str]
    changes: pd.DataFrame
    """The analysis of change: the first run's figures, what each step did to them, and the second
    run's. It is empty if the first run cannot be carried to the second's date."""
    change_notes: list[str]

    @property
    def gaps(self) -> "pd.Series[float]":
        """The largest relative gap between each run's stored figures and those computed again."""
        sizes = {side: check.agreement.gap.size for side, check in self.checks.items()}
        return pd.Series(sizes, dtype=float)

    @property
    def reproduced(self) -> bool:
        return all(check.agreement.reproduced for check in self.checks.values())

    @property
    def model_change(self) -> bool:
        """Whether there are gaps, and all are to runs of an earlier version."""
        failed = any(check.agreement.failed for check in self.checks.values())
        return not (self.reproduced or failed)

    @property
    def model_effects(self) -> pd.DataFrame:
        """Present less stored figures by metric and year, for each run with a model change."""
        checks = self.checks.items()
        return pd.DataFrame({side: each.moves for side, each in checks if each.moves is not None})

    def __repr__(self) -> str:
        return repr(self.bridge[["own_funds", "scr", "solvency_ratio"]])


def compare_runs(first: StoredRun, second: StoredRun, given: Given, workers: int) -> Movement:
    runs = dict(zip(_SIDES, (first, second), strict=True))
    levels, notes, valued = build_bridge(first.settings, second.settings, given.indices, workers)
    if fast := [run.name for run in (first, second) if is_approximate(run.settings)]:
        notes.append(f"{' and '.join(dict.fromkeys(fast))}: {APPROXIMATE}")
    ends = dict(zip(_SIDES, (levels.iloc[0], levels.iloc[-1]), strict=True))
    checks = {side: _check(run, ends[side], workers) for side, run in runs.items()}
    opening = pd.DataFrame({side: run.opening for side, run in runs.items()})
    opening = opening.loc[[name for name in METRICS if name in opening.index]]
    summaries = {side: statistics.summary(run.results) for side, run in runs.items()}
    stored = first.opening if checks["first"].agreement.model_change else None
    return Movement(
        pd.DataFrame({side: _about(run) for side, run in runs.items()}),
        *changed_inputs(first.settings, second.settings),
        opening.assign(change=opening["second"] - opening["first"]),
        pd.concat(summaries, axis=1, names=["run", "statistic"], sort=False),
        levels,
        checks,
        [*notes, *_other_software(first, second)],
        *analyse_change(*valued, given, workers, stored),
    )


def _check(run: StoredRun, end: "pd.Series[float]", workers: int) -> RunCheck:
    present, cube = replay(run.settings, workers), run.results["cube"]
    computed, stored = (figures.rename_axis("metric").to_xarray() for figures in (end, run.opening))
    gaps = present.gap_to(cube), largest_gap(computed, stored, end["assets_market"])
    agreement = Agreement(max(gaps, key=lambda gap: gap.size), run.provenance)
    moves = present.moves_from(cube) if agreement.model_change else None
    return RunCheck(agreement, paths_and_years(present.cube), moves)


def _about(run: StoredRun) -> dict[str, object]:
    settings = run.settings
    facts = {"folder": run.name, "valuation_date": settings.valuation_date.isoformat()}
    return facts | {"unit": settings.unit, "paths": settings.run.paths, "years": settings.run.years}


def _other_software(first: StoredRun, second: StoredRun) -> Iterator[str]:
    old, new = (json.loads(run.results.attrs["manifest"])["versions"] for run in (first, second))
    if changed := [
        f"{name} {old[name]} and {new.get(name)}" for name in old if old[name] != new.get(name)
    ]:
        yield f"The runs were made with {'; '.join(changed)}."
