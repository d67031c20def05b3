"""Checking a proxy against nested values, on a run's own worst states and on typical ones.

These checks only warn. They never change the fit, which would tie it to the run's size.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from alm.arrays import Array, Integers, copy_of, ratio
from alm.execution.blocks import run_blocks
from alm.execution.lanes import whole_strips
from alm.execution.streams import Streams
from alm.projection.model import CompanyModel
from alm.projection.settings import RunSettings
from alm.solvency.interface import Items
from alm.valuation.lineup import Subject
from alm.valuation.nested import nested_items, over_fast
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
_BLOCKS = 8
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
        run, settings, (worst_year, worst) = self.run, self.simulator.settings, lowest.worst()
        typical = np.arange(settings.validation_states)
        paths = whole_strips(np.concatenate([typical, worst])).tolist()
        streams = Streams(None if run.deterministic else run.seed, paths, run.years)
        company, years = self.model.start(paths), [y for y in typical_years if y <= run.years]
        checks: dict[tuple[str, int], Callable[[], dict[str, Any]]] = {}
        for year in range(1, max([worst_year, *years]) + 1):
            self.model.project_year(company, streams)
            subject = Subject(copy_of(company), self.model.formula)
            if year in years:
                checks["typical", year] = partial(self._typical, subject, typical)
            if year == worst_year and len(worst):
                states, pairs = len(typical) + np.arange(len(worst)), settings.inner_paths // 4
                checks["worst", year] = partial(self._ratios, subject, states, pairs)

        # One check has too few run-offs to keep the threads busy.
        at_once = 1 + (isinstance(workers := self.simulator.workers, int) and workers > 1)
        results = run_blocks(lambda check: check(), checks.values(), at_once)
        found = dict(zip(checks, results, strict=True))
        rows = [{"year": year} | found["typical", year] for year in years]
        report: dict[str, Any] = {"fitted_states": self.proxy.states, "validation": rows}
        if len(worst):
            where = {"year": worst_year, "paths": worst.tolist()}
            report["worst_states"] = where | found["worst", worst_year]
        return report

    def _typical(self, subject: Subject, states: Integers) -> dict[str, Any]:
        """Root mean squares. Those of amounts are shares of the mean SCR."""
        pairs = min(_TYPICAL_PAIRS, self.simulator.settings.inner_paths // 2)
        proxied, nested, noise = self.compared(subject, states, pairs, shocked=False)
        fast = subject.formula.value(subject.company)["own_funds"][states]
        scr = max(float(proxied["scr"].mean()), 1e-300)
        few = self._ratios(subject, states[:_TYPICAL_WITH_SCR], pairs)
        own_funds, own_noise = nested["own_funds"], noise["own_funds"]
        return {
            "states": len(states),
            "own_funds_error": _net_size(proxied["own_funds"] - own_funds, own_noise) / scr,
            "noise": _net_size(own_noise) / scr,
            "fast_method_error": _net_size(fast - own_funds, own_noise) / scr,
        } | few

    def _ratios(self, subject: Subject, states: Integers, pairs: int) -> dict[str, Any]:
        proxied, nested, noise = self.compared(subject, states, pairs, shocked=True)
        misses, scr = proxied["ratio"] - nested["ratio"], max(float(proxied["scr"].mean()), 1e-300)
        return {
            "scr_error": _net_size(proxied["scr"] - nested["scr"], noise["scr"]) / scr,
            "proxy_ratios": proxied["ratio"].tolist(),
            "nested_ratios": nested["ratio"].tolist(),
            "ratio_error": _net_size(misses, noise["ratio"]),
            "ratio_bias": float(misses.mean()),
            "ratio_noise": _net_size(noise["ratio"]),
        }

    def compared(
        self, subject: Subject, states: Integers, pairs: int, *, shocked: bool
    ) -> tuple[Items, Items, Items]:
        """Own funds, SCR and ratio by the proxy and by nesting, and the noise of the latter."""
        fast, figures = subject.formula.appraise(subject.company)
        items = fast | self.proxy.items(subject.company, fast)
        shocks = self.simulator.shocks(fast) if shocked else []
        samples = nested_items(self.simulator, subject, states, shocks, pairs, apart=False)

        def valued(kept: Any) -> Items:
            means = {name: values[:, kept].mean(axis=1) for name, values in samples.items()}
            return _headline(figures(items | over_fast(means, states, items)), states)

        without = [valued(np.arange(pairs) * _BLOCKS // pairs != k) for k in range(_BLOCKS)]
        spread = {name: np.std([each[name] for each in without], axis=0) for name in without[0]}
        noise = {name: values * math.sqrt(_BLOCKS - 1) for name, values in spread.items()}
        return _headline(figures(items), states), valued(slice(None)), noise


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


def _headline(figures: Items, states: Integers) -> Items:
    own_funds, scr = figures["own_funds"][states], figures["scr"][states]
    return {"own_funds": own_funds, "scr": scr, "ratio": ratio(own_funds, scr)}


def _net_size(errors: Array, noise: Array | float = 0.0) -> float:
    return math.sqrt(max(float(np.mean(errors**2) - np.mean(np.square(noise))), 0.0))
