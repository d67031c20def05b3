"""What a folder says about itself, and its opening figures, computed again and checked."""

import json
import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from alm.analysis.agreement import ROUNDING, Agreement
from alm.analysis.replay import Replay
from alm.liabilities import PRODUCTS
from alm.metrics import METRICS
from alm.results import statistics
from alm.solvency.choice import plan_of_regime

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
        return plan_of_regime(self.settings["solvency"]["regime"]).simplified

    @property
    def holds_own_assets(self) -> bool:
        """Whether any line has fund units or the like. A later version may have more products."""
        products = (
            PRODUCTS.classes.get(line["product"]) for line in self.settings["lines"].values()
        )
        return any(product and product.HOLDS_OWN_ASSETS for product in products)

    @property
    def approximate(self) -> bool:
        return not self.simplified and self.settings["valuation"]["method"] == "fast"

    @property
    def random(self) -> bool:
        run = self.manifest["run"]
        return not run["deterministic"] and run["years"] > 0

    @property
    def rounding(self) -> float:
        """Relative. Another machine gives other last digits, and a cube may keep only seven."""
        single = "instant" not in self.results and self.results["cube"].dtype.itemsize < 8
        return 2e-7 if single else ROUNDING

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
class Recheck:
    """What came of computing a folder's figures again. With an ``obstacle``, nothing did."""

    subject: str
    """``run`` or ``stress test``."""
    scope: str = ""
    agreement: Agreement | None = None
    present: Replay | None = None
    obstacle: str = ""

    @property
    def result(self) -> str:
        if not self.agreement or self.agreement.failed:
            return "NOT CONFIRMED"
        return "model change" if self.agreement.model_change else "passed"

    def warning(self, *, with_gap: bool = True) -> str:
        """Empty if the figures came out again. The gap is for an auditor, not for a committee."""
        if not (agreement := self.agreement):
            cause = self.obstacle.rstrip(".")
            return f"The assumptions of the {self.subject} could not be opened again: {cause}."
        if agreement.reproduced:
            return ""
        if agreement.model_change:
            finding = f"Model change: the report has the stored figures of the {self.subject}."
        else:
            finding = f"The assumptions no longer give the stored figures of the {self.subject}."
        return f"{finding} {agreement.cause}" + f" {agreement.gap}" * with_gap


@dataclass(frozen=True)
class Opening:
    figures: Figures
    assets: Mapping[str, tuple[float, float]]
    """The book and the market value by class. Only a confirmed opening has any."""
    confirmed: bool
    """Whether the stored opening figures came out again."""

    @property
    def warnings(self) -> list[str]:
        unconfirmed = "The opening figures did not come out again, so only stored ones are shown"
        return [] if self.confirmed else [f"{unconfirmed}, and no assets by class."]


def opening_of(stored: Stored, present: Replay | None) -> Opening:
    """Figures that were not stored count only if the stored ones come out again."""
    figures = stored.year_zero()
    if present and not differing(figures, present.opening, stored.rounding):
        again = Figures(present.opening)
        again.complete = True
        return Opening(again, present.assets, confirmed=True)
    debt = stored.settings["accounts"].get("subordinated_debt", {}).get("nominal", 0.0)
    figures.setdefault("subordinated_debt", debt)
    if stored.holds_own_assets:
        for name in ("linked_assets", "linked_best_estimate"):
            figures.setdefault(name, math.nan)
    figures.complete = stored.simplified and figures.keys() >= _SIMPLIFIED_CHARGES
    return Opening(figures, {}, confirmed=False)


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


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys, without those that only say how a stored table is read."""
    if "stored" in table and "file" in table:
        return
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = dict(enumerate(value, start=1))
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
