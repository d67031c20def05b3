"""The states that a proxy is fitted on.

They come from a projection of their own, with wider market moves than a run has. Those with a low
solvency ratio are drawn most often.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers, copy_of, join_paths, ratio, take_paths
from alm.company.state import Company
from alm.execution.blocks import run_blocks
from alm.execution.streams import Streams
from alm.projection.model import CompanyModel, Method
from alm.solvency.interface import Appraisal, Items
from alm.valuation.lineup import Subject
from alm.valuation.proxy import Proxy

OWN_SEED = 1 << 63
"""Added to the run's seed, which gives a seed that no run can have."""
_WIDEST = 2.0
_TAIL, _TAIL_SHARE, _STEEPNESS = 2.2, 0.6, 8
"""That share of the draws goes to ratios below that level, or to the lowest that there are."""
_HOPELESS = -0.5


class _WiderStreams(Streams):
    """Each path's shocks are multiplied by a factor of its own, from 1 to ``_WIDEST``."""

    def normals(self, factors: Sequence[str], year: int) -> Array:
        return super().normals(factors, year) * np.linspace(1, _WIDEST, len(self.paths))


@dataclass(frozen=True)
class _InHalves:
    """A method that values each half of the paths on a thread. Valuing is most of a year's time."""

    method: Method
    threads: int

    def value(self, model: CompanyModel, company: Company) -> dict[str, Array]:
        def of_half(paths: Integers) -> dict[str, Array]:
            return self.method.value(model, take_paths(company, paths))

        halves = np.split(np.arange(len(company.cash)), 2)
        return join_paths(list(run_blocks(of_half, halves, self.threads)))


class Candidates(NamedTuple):
    """The states of one date."""

    subject: Subject
    appraisal: Appraisal
    items: Items
    """The best values of them so far."""
    weights: Array
    """How likely each is to be drawn."""

    def ratios(self, changed: Items) -> Array:
        return _ratios(self.appraisal, self.items | changed)


def spread_years(count: int, last: int) -> list[int]:
    """At most so many years, closer together at the start, where a stress moves things quickly."""
    return sorted({round(root**2) for root in np.linspace(math.sqrt(last), 1, count).tolist()})


def candidates(
    model: CompanyModel,
    seed: int,
    paths: int,
    years: Sequence[int],
    threads: int,
    proxy: Proxy | None = None,
) -> list[Candidates]:
    """They are ranked by the fast method, or by a ``proxy``."""

    def ranked(state: Company) -> Candidates:
        appraisal = model.formula.appraise(state)
        items = appraisal.fast | (proxy.items(state, appraisal.fast) if proxy else {})
        weights = _weights(state, _ratios(appraisal, items))
        return Candidates(Subject(state, model.formula), appraisal, items, weights)

    halving = replace(model, method=_InHalves(model.method, threads))
    return list(run_blocks(ranked, list(_states(halving, seed, paths, years)), threads))


def _states(model: CompanyModel, seed: int, paths: int, years: Sequence[int]) -> Iterator[Company]:
    company = model.start(range(paths))
    streams = _WiderStreams(seed + OWN_SEED, range(paths), years[-1])
    for year in range(1, years[-1] + 1):
        model.project_year(company, streams)
        if year in years:
            yield copy_of(company)


def _ratios(appraisal: Appraisal, items: Items) -> Array:
    """Beyond ±100 a ratio says only that there is hardly an SCR."""
    figures = appraisal.figures(items)
    return np.clip(ratio(figures["own_funds"], figures["scr"], undefined=100.0), -100.0, 100.0)


def _weights(company: Company, ratios: Array) -> Array:
    anywhere = np.where(company.failed | (ratios < _HOPELESS), 0.1, 1.0)
    in_tail = anywhere * (_TAIL / np.maximum(ratios, _TAIL)) ** _STEEPNESS
    weights: Array = _TAIL_SHARE * in_tail / in_tail.sum()
    weights += (1 - _TAIL_SHARE) * anywhere / anywhere.sum()
    return weights
