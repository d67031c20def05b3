"""The states that a proxy is fitted on.

They come from a projection of their own, by the fast method and with wider market moves than a run
has. Those with a low solvency ratio are drawn most often.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers, join_paths, take_paths
from alm.company.state import Company
from alm.execution.blocks import run_blocks
from alm.execution.streams import Streams
from alm.projection.methods.influence import solvency_ratios
from alm.projection.model import CompanyModel
from alm.solvency.interface import Appraisal, Formula, Items
from alm.valuation.lineup import Subject
from alm.valuation.proxy import Proxy

OWN_SEED = 1 << 63
"""Added to the run's seed, which gives a seed that no run can have."""
_WIDEST = 2.0
_TAIL, _TAIL_SHARE, _STEEPNESS = 2.2, 0.6, 8
"""That share of the draws goes to ratios below that level, or to the lowest that there are."""
_HOPELESS = -0.5
_LONGEST_UNVALUED = 3


class _Half(NamedTuple):
    company: Company
    appraisal: Appraisal

    def ratios_by(self, proxy: Proxy) -> Array:
        fast, figures = self.appraisal
        return solvency_ratios(figures(fast | proxy.items(self.company, fast)))


class Candidates(NamedTuple):
    """The states of one date, as a run values them: before the dividend."""

    formula: Formula
    halves: list[_Half]
    """Of the paths. Each was valued on a thread, and a joined copy would only take memory."""
    ratios: Array
    """The best values of them so far."""

    @property
    def year(self) -> int:
        return self.halves[0].company.market.year

    @property
    def fast(self) -> Items:
        return join_paths([half.appraisal.fast for half in self.halves])

    def subject(self, states: Integers) -> Subject:
        """Of some of them, in rising order."""
        half, within = np.divmod(states, len(self.ratios) // 2)
        parts = [take_paths(each.company, within[half == k]) for k, each in enumerate(self.halves)]
        return Subject(join_paths(parts), self.formula)

    def ranked_by(self, proxy: Proxy) -> "Candidates":
        return self._replace(ratios=join_paths([half.ratios_by(proxy) for half in self.halves]))

    def drawn(self, count: int, random: np.random.Generator) -> Integers:
        """By systematic sampling, which repeats a state only as often as its weight asks."""
        failed = np.concatenate([half.company.failed for half in self.halves])
        anywhere = np.where(failed | (self.ratios < _HOPELESS), 0.1, 1.0)
        in_tail = anywhere * (_TAIL / np.maximum(self.ratios, _TAIL)) ** _STEEPNESS
        weights = _TAIL_SHARE * in_tail / in_tail.sum()
        weights += (1 - _TAIL_SHARE) * anywhere / anywhere.sum()
        steps = (np.arange(count) + random.random()) / count
        return random.permutation(np.searchsorted(weights.cumsum()[:-1], steps))


def spread_years(count: int, last: int) -> list[int]:
    """At most so many years, closer together at the start, where a stress moves things quickly."""
    return sorted({round(root**2) for root in np.linspace(math.sqrt(last), 1, count).tolist()})


def candidates(
    model: CompanyModel, seed: int, paths: int, years: Sequence[int], threads: int
) -> list[Candidates]:
    """Of so many paths, or of fewer for a large company."""
    numbers, method = range(min(paths, 2 * model.block_size)), _Collecting(years, threads)
    company, model = model.start(numbers), replace(model, method=method)
    streams = _WiderStreams(seed + OWN_SEED, numbers, years[-1])
    for _ in range(years[-1]):
        model.project_year(company, streams)
    return method.found


class _WiderStreams(Streams):
    """Each path's shocks are multiplied by a factor of its own, from 1 to ``_WIDEST``."""

    def normals(self, factors: Sequence[str], year: int) -> Array:
        return super().normals(factors, year) * np.linspace(1, _WIDEST, len(self.paths))


@dataclass
class _Collecting:
    """The fast method, which keeps the states of some years.

    In the other years, values only decide what shareholders get or give. So they are renewed only
    now and then, and own funds move with book equity in between.
    """

    years: Sequence[int]
    threads: int
    found: list[Candidates] = field(default_factory=list)
    _last: tuple[int, Array, Array] | None = None
    """The year of the last valuation, its own funds less book equity, and its SCR."""

    def value(self, model: CompanyModel, company: Company) -> dict[str, Array]:
        year, equity = company.market.year, company.equity_book
        if self._last and year not in self.years and year < self._last[0] + _LONGEST_UNVALUED:
            return {"own_funds": equity + self._last[1], "scr": self._last[2]}

        def valued(paths: Integers) -> tuple[_Half, Items]:
            appraisal = model.formula.appraise(half := take_paths(company, paths))
            return _Half(half, appraisal), appraisal.figures(appraisal.fast)

        found = list(run_blocks(valued, np.split(np.arange(len(equity)), 2), self.threads))
        values = join_paths([figures for _, figures in found])
        self._last = year, values["own_funds"] - equity, values["scr"]
        if year in self.years:
            halves = [half for half, _ in found]
            self.found.append(Candidates(model.formula, halves, solvency_ratios(values)))
        return values
