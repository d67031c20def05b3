"""What a folder says about itself, and its opening figures, computed again and checked."""

import json
import math
import tomllib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from alm.inputs.errors import InputError, listed
from alm.metrics import METRICS
from alm.projection.assumptions import Assumptions
from alm.projection.engine import Engine
from alm.projection.opening_values import assets_by_class
from alm.results import statistics

_SIMPLIFIED_CHARGES = {"scr", "bscr"} | {
    f"scr_{risk}"
    for risk in ("market", "interest", "equity", "property", "spread", "life", "lapse")
}


class Figures(dict[str, float]):
    """Figures by metric. An unknown one is NaN, and so is whatever is computed from it."""

    complete = False
    """Whether all figures of the capital formula are here, and not just those recorded."""

    def __missing__(self, name: str) -> float:
        return math.nan

    def or_zero(self, name: str) -> float:
        """For sums: what the formula does not have is zero."""
        return self.get(name, 0.0) if self.complete else self[name]


@dataclass(frozen=True)
class Stored:
    """The results of a run or a stress test, with their manifest and assumptions."""

    results: xr.Dataset
    manifest: Mapping[str, Any]
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, results: xr.Dataset) -> "Stored":
        texts = results.attrs
        return cls(results, json.loads(texts["manifest"]), tomllib.loads(texts["assumptions"]))

    @property
    def simplified(self) -> bool:
        return bool(self.settings["solvency"]["regime"] == "simplified")

    @property
    def random(self) -> bool:
        run = self.manifest["run"]
        return not run["deterministic"] and run["years"] > 0

    @property
    def rounding(self) -> float:
        """Relative. Another machine gives other last digits, and a cube may keep only seven."""
        single = "instant" not in self.results and self.results["cube"].dtype.itemsize < 8
        return 2e-7 if single else 1e-9

    def year_zero(self) -> Figures:
        """The stocks of the valuation date, as they were stored."""
        if "instant" in self.results:
            stored = self.results["instant"].isel(scenario=0).to_series().to_dict()
        else:
            first = self.results.isel(path=[0], year=[0])
            names = first["metric"].values.tolist()
            stored = {name: statistics.values(first, name).item() for name in names}
        stocks = (name for name, metric in METRICS.items() if not metric.of_the_year)
        return Figures({name: stored[name] for name in stocks if name in stored})


@dataclass(frozen=True)
class Opening:
    figures: Figures
    assets: Mapping[str, tuple[float, float]]
    """The book and the market value by class, if the company could be opened again."""
    problem: str = ""
    """Why it could not."""


def reopen(stored: Stored, load: Callable[[], Assumptions]) -> Opening:
    """Figures that were not stored count only if the stored ones come out again."""
    figures = stored.year_zero()
    try:
        with warnings.catch_warnings(action="ignore"):  # The run has given them already.
            engine = Engine(load().settings)
    except InputError as error:
        problem = f"The assumptions could not be opened again: {'; '.join(error.faults)}"
    else:
        again = Figures(engine.opening_figures)
        if not (changed := differing(figures, again, stored.rounding)):
            again.complete = True
            return Opening(again, assets_by_class(engine.opening))
        problem = (
            f"The assumptions no longer give the stored {listed(changed)}. The folder was edited, "
            "or this version of alm computes differently"
        )
    debt = stored.settings["accounts"].get("subordinated_debt", {}).get("nominal", 0.0)
    figures.setdefault("subordinated_debt", debt)
    if any(line["product"] == "unit_linked" for line in stored.settings["lines"].values()):
        for name in ("linked_assets", "linked_best_estimate"):
            figures.setdefault(name, math.nan)
    figures.complete = stored.simplified and figures.keys() >= _SIMPLIFIED_CHARGES
    problem = f"{problem.rstrip('.')}. Only stored figures are shown, and no assets by class."
    return Opening(figures, {}, problem)


def differing(
    first: Mapping[str, float], second: Mapping[str, float], rounding: float
) -> list[str]:
    """The metrics of the first that the second has at another value."""
    size = abs(first.get("assets_market", 0.0))

    def same(name: str, a: float, b: float) -> bool:
        noise = rounding * (size if METRICS[name].unit == "amount" else 1.0)
        both_undefined = math.isnan(a) and math.isnan(b)
        return both_undefined or math.isclose(a, b, rel_tol=rounding, abs_tol=noise)

    return [name for name in first if name in second and not same(name, first[name], second[name])]
