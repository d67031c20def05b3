"""Checking a proxy against nested values, on a run's own worst states and on typical ones.

These checks only warn. They never change the fit, which would tie it to the run's size.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm.arrays import Array, Integers, copy_of, first_paths
from alm.execution.lanes import whole_strips
from alm.execution.streams import Streams
from alm.projection.methods.comparison import Check, Comparison, compared
from alm.projection.model import CompanyModel
from alm.projection.settings import RunSettings
from alm.valuation.lineup import Subject
from alm.valuation.proxy import Proxy
from alm.valuation.simulation import Simulator

LARGE_ERROR = 0.05
"""Of own funds, as a share of the SCR."""
LARGE_MISS = 0.1
"""Of the ratio: ten points, or half that share of a ratio above 200%."""
_TYPICAL_YEARS = (1, 5, 10)
_TYPICAL_WITH_SCR, _TYPICAL_PAIRS = 2, 32
_RANKS = (0, 1, 3, 7, 15, 31)
"""Of the worst states, from the lowest ratio of the year."""
_log = logging.getLogger(__name__)


@dataclass
class LowestRatios:
    """The lowest solvency ratios of each year so far (year, rank), and their paths."""

    ratios: Array
    paths: Integers

    @classmethod
    def none(cls, years: int) -> "LowestRatios":
        return cls(np.zeros((years + 1, 0)), np.zeros((years + 1, 0), dtype=np.int64))

    def add(self, ratios: Array, failed: Array, first_path: int) -> None:
        """Take in a block (year, path). A path that has failed has no state to value."""
        valid = np.where((failed > 0) | np.isnan(ratios), np.inf, ratios)
        paths = np.broadcast_to(first_path + np.arange(valid.shape[1]), valid.shape)
        ratios, paths = np.hstack([self.ratios, valid]), np.hstack([self.paths, paths])
        order = np.lexsort((paths, ratios))[:, : _RANKS[-1] + 1]
        self.ratios = np.take_along_axis(ratios, order, axis=1)
        self.paths = np.take_along_axis(paths, order, axis=1)

    def worst(self) -> tuple[int, Integers]:
        """The year in which they are lowest on average, and some paths from its tail."""
        ranks = [rank for rank in _RANKS if rank < self.ratios.shape[1]]
        tail = self.ratios[1:, ranks]
        year = 1 + int(np.minimum(tail, 1e3).mean(axis=1).argmin())
        return year, self.paths[year, ranks][np.isfinite(tail[year - 1])]


@dataclass(frozen=True)
class Validation:
    model: CompanyModel
    proxy: Proxy
    simulator: Simulator
    run: RunSettings

    def report(
        self, lowest: LowestRatios, typical_years: Sequence[int] = _TYPICAL_YEARS
    ) -> dict[str, Any]:
        """Typical states are those of the run's first paths. All are after their dividends."""
        _log.info("Validating the proxy against nested values.")
        years = [year for year in typical_years if year <= self.run.years]
        settings, (worst_year, worst) = self.simulator.settings, lowest.worst()
        typical = np.arange(settings.validation_states)
        subjects = self._projected(np.concatenate([typical, worst]), {*years, worst_year})
        pairs = min(_TYPICAL_PAIRS, settings.inner_paths // 2)
        checks = [Check(subjects[year], typical, pairs, _TYPICAL_WITH_SCR) for year in years]
        if len(worst):
            states = len(typical) + np.arange(len(worst))
            checks.append(Check(subjects[worst_year], states, settings.inner_paths // 4))

        found = compared(self.simulator, self.proxy, checks)
        rows = [{"year": year} | _of_typical(found[k]) for k, year in enumerate(years)]
        report: dict[str, Any] = {"fitted_states": self.proxy.states, "validation": rows}
        if len(worst):
            where = {"year": worst_year, "paths": worst.tolist()}
            report["worst_states"] = where | _misses(found[-1])
        return report

    def _projected(self, paths: Integers, years: set[int]) -> dict[int, Subject]:
        run, numbers, subjects = self.run, whole_strips(paths).tolist(), {}
        company = self.model.start(numbers)
        streams = Streams(None if run.deterministic else run.seed, numbers, run.years)
        for year in range(1, max(years) + 1):
            self.model.project_year(company, streams)
            if year in years:
                subjects[year] = Subject(copy_of(company), self.model.formula)
        return subjects


def _of_typical(found: Comparison) -> dict[str, Any]:
    """Root mean squares. Those of amounts are shares of the mean SCR."""
    scr = max(float(found.proxied["scr"].mean()), 1e-300)
    own_funds, noise = found.nested["own_funds"], found.noise["own_funds"]
    return {
        "states": len(own_funds),
        "own_funds_error": _net_size(found.proxied["own_funds"] - own_funds, noise) / scr,
        "noise": _net_size(noise) / scr,
        "fast_method_error": _net_size(found.fast["own_funds"] - own_funds, noise) / scr,
    } | _misses(Comparison(*(first_paths(each, _TYPICAL_WITH_SCR) for each in found)))


def _misses(found: Comparison) -> dict[str, Any]:
    _, proxied, nested, noise = found
    misses, scr = proxied["ratio"] - nested["ratio"], max(float(proxied["scr"].mean()), 1e-300)
    return {
        "scr_error": _net_size(proxied["scr"] - nested["scr"], noise["scr"]) / scr,
        "proxy_ratios": proxied["ratio"].tolist(),
        "nested_ratios": nested["ratio"].tolist(),
        "ratio_error": _net_size(misses, noise["ratio"]),
        "ratio_bias": float(misses.mean()),
        "ratio_noise": _net_size(noise["ratio"]),
    }


def proxy_warnings(report: dict[str, Any], where: str = " of the projection") -> Iterator[str]:
    """A miss counts only if the noise of the nested values cannot explain it."""
    advice = "Raise valuation.shock_states and valuation.fit_states, or nest."
    rows = [("typical states", row) for row in report["validation"]]
    rows += [("worst states", report["worst_states"])] if "worst_states" in report else []
    for states, row in rows:
        place = f"In year {row['year']}{where} the proxy"
        level, few = float(np.mean(np.abs(row["nested_ratios"]))), len(row["nested_ratios"])
        limit = max(LARGE_MISS, LARGE_MISS * level / 2, 3 * row["ratio_noise"] / math.sqrt(few))
        if row["ratio_error"] > limit:
            side = "high" if row["ratio_bias"] > 0 else "low"
            yield (
                f"{place} misses the nested ratio of {states} by {100 * row['ratio_error']:.0f} "
                f"points, and is {100 * abs(row['ratio_bias']):.0f} too {side} on average. {advice}"
            )
        elif row.get("own_funds_error", 0.0) > max(LARGE_ERROR, row.get("noise", 0.0)):
            yield (
                f"{place} misses nested own funds by {100 * row['own_funds_error']:.0f} points of "
                f"the ratio. {advice}"
            )


def _net_size(errors: Array, noise: Array | float = 0.0) -> float:
    return math.sqrt(max(float(np.mean(errors**2) - np.mean(np.square(noise))), 0.0))
