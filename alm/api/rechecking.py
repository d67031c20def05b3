"""Computing the figures of a run folder or a stress folder again, for its report."""

import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from alm.analysis.agreement import Agreement, Gap, Provenance, largest_gap
from alm.analysis.replay import paths_and_years, replay
from alm.api.projecting import load
from alm.api.stress import stress
from alm.api.workers import thread_count
from alm.inputs.doubts import held_doubts
from alm.inputs.errors import InputError
from alm.projection.assumptions import Assumptions
from alm.projection.methods.proxy import PROXIES, recall
from alm.report.document.sources import Recheck, Stored


def recheck(folder: Path, stored: Stored, lapse: Any, rates: Any) -> Recheck:
    """If the assumptions cannot be opened again, the result says why."""
    results, is_stress = stored.results, "instant" in stored.results
    recall(results.attrs.get(PROXIES, ""))
    subject = "stress test" if is_stress else "run"
    try:
        # The run has given its warnings already.
        with warnings.catch_warnings(action="ignore"), held_doubts():
            assumptions = reopened(folder, lapse, rates)
            settings = assumptions.settings
            by_line = settings.run.model_copy(update={"record_lines": True})
            settings = settings.model_copy(update={"run": by_line})
            present = replay(settings, thread_count(None), project=not is_stress)
            if is_stress:
                again = _stressed_again(assumptions, stored)
                gaps = _stress_gaps(again, results, present.opening["assets_market"])
                gap, scope = max(gaps, key=lambda gap: gap.size), "just after each shock"
                scope += f", and {paths_and_years(again['cube'])}" if "cube" in again else ""
            else:
                gap, scope = present.gap_to(results["cube"]), paths_and_years(present.cube)
            agreement = Agreement(gap, Provenance.of(folder, results))
    except InputError as error:
        return Recheck(subject, obstacle="; ".join(error.faults))
    return Recheck(subject, scope, agreement, present)


def reopened(folder: Path, lapse: Any, rates: Any) -> Assumptions:
    """A run and its stress test share the arguments, but only one of them may need those."""
    try:
        return load(folder)
    except InputError:
        return load(folder, lapse=lapse, rates=rates)


def _stressed_again(assumptions: Assumptions, stored: Stored) -> xr.Dataset:
    """Every scenario, with the first block of each projection."""
    results, run = stored.results, stored.manifest["run"]
    projected = "cube" in results
    return stress(
        assumptions,
        [tomllib.loads(str(text)) for text in results["definition"].values[1:]],
        project=projected,
        paths=min(run["paths"], run["block_size"]),
        overrides={"run.metrics": results["metric"].values.tolist()} if projected else None,
        progress=False,
    )


def _stress_gaps(again: xr.Dataset, stored: xr.Dataset, assets: float) -> Iterator[Gap]:
    both = again, stored
    new, old = (results["instant"].rename(figure="metric") for results in both)
    yield largest_gap(new, old.load(), assets)
    for name in ("loss", "loss_alone"):
        new, old = (results[name].expand_dims(metric=["own_funds"]) for results in both)
        yield largest_gap(new, old.load(), assets)
    if "cube" in stored:
        paths = slice(again.sizes["path"])
        for row in range(stored.sizes["scenario"]):
            new, old = (results["cube"].isel(scenario=[row], path=paths) for results in both)
            yield largest_gap(new, old.load(), assets)
