"""Fitting a proxy in two rounds, on one pair of inner paths from each state that is drawn.

A small first round values every shock. It shows which states are in the tail, and which shocks
decide their ratio. The second round spends its paths there.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from alm.arrays import Array
from alm.company.state import Company
from alm.execution.blocks import own_threads, run_blocks
from alm.projection.methods.fit_states import OWN_SEED, Candidates, candidates, spread_years
from alm.projection.model import CompanyModel
from alm.valuation.inner_run import PresentValues
from alm.valuation.lineup import BASE, Case
from alm.valuation.proxy import Observations, Proxy, observations, scales
from alm.valuation.simulation import Simulator, items_of

_FIRST_DATES, _FIRST_PATHS, _FIRST_PAIRS = 5, 448, 64
_DATES, _PATHS = 10, 1344
_FEWEST_PAIRS = 32
"""A shock that would get fewer at a date is not worth a run-off there."""
_TRIED_ERROR = 0.5
"""Of one pair's noise: the error in a loss whose effect on the ratio is tried."""

Pairs = Mapping[str, int]
"""For the base case and for each shock, at one date."""


@dataclass(frozen=True)
class ByProxy:
    proxy: Proxy
    key: str = ""
    """A hash of all that the fit depends on."""

    def value(self, model: CompanyModel, company: Company) -> dict[str, Array]:
        fast, figures = model.formula.appraise(company)
        return figures(self.proxy.items(company, fast))


def first_states(model: CompanyModel, seed: int, last_year: int, threads: int) -> list[Candidates]:
    paths, years = min(_FIRST_PATHS, 2 * model.block_size), spread_years(_FIRST_DATES, last_year)
    return candidates(model, seed, paths, years, threads)


def fit(model: CompanyModel, simulator: Simulator, first: Sequence[Candidates]) -> Proxy:
    rough = FirstRound.of(simulator, first)
    more = rough.second_round(model, simulator, spread_years(_DATES, rough.years[-1]), _PATHS)
    return Proxy.fit([*rough.samples, *more], own_threads(simulator.workers))


@dataclass(frozen=True)
class FirstRound:
    years: list[int]
    shocks: list[str]
    samples: list[dict[str, Observations]]
    proxy: Proxy

    @classmethod
    def of(cls, simulator: Simulator, first: Sequence[Candidates]) -> "FirstRound":
        shocks = dict.fromkeys(name for date in first for name in simulator.shocks(date.items))
        evenly = dict.fromkeys([BASE, *shocks], _FIRST_PAIRS * _FIRST_DATES // len(first))
        samples = list(_observe(simulator, first, [evenly] * len(first), 1))
        years = [date.subject.company.market.year for date in first]
        return cls(years, list(shocks), samples, Proxy.fit(samples, own_threads(simulator.workers)))

    def second_round(
        self, model: CompanyModel, simulator: Simulator, years: Sequence[int], paths: int
    ) -> list[dict[str, Observations]]:
        """On states of these years, drawn from at most so many paths of the model."""
        rough, threads = self.proxy, own_threads(simulator.workers)
        paths, model = min(paths, 2 * model.block_size), replace(model, method=ByProxy(rough))
        dates = candidates(model, simulator.seed, paths, years, threads, rough)
        items = ["policyholders", *(f"total:{shock}" for shock in self.shocks)]
        noise = _noise(rough, self.samples, self.years, years, items)
        each = zip(dates, noise, strict=True)
        effects = np.array(list(run_blocks(lambda date: list(_effects(*date)), each, threads)))
        return list(_observe(simulator, dates, _allotted(simulator, self.shocks, effects), 2))


def _noise(
    proxy: Proxy,
    samples: Sequence[Mapping[str, Observations]],
    known: Sequence[int],
    years: Sequence[int],
    items: Sequence[str],
) -> list[dict[str, float]]:
    """By year and item. It is drawn halfway to the item's mean, since few pairs measure it."""
    by_year = {}
    for item in items:
        seen = [proxy.noise(item, sample[item]) for sample in samples if item in sample]
        by_year[item] = (np.interp(years, known, seen) + np.mean(seen)) / 2
    return [{item: noise[k] for item, noise in by_year.items()} for k in range(len(years))]


def _effects(date: Candidates, noise: Mapping[str, float]) -> Iterator[float]:
    """How far each item's noise would move the ratios: in points, or above 200% as a share."""
    scale = scales(date.subject.company, date.appraisal.fast)
    for item, size in noise.items():
        error = _TRIED_ERROR * size * scale[item]
        lower, higher = (date.ratios({item: date.items[item] + way * error}) for way in (1, -1))
        moves = (higher - lower) / np.maximum(np.abs(higher + lower) / 4, 1.0)
        yield float(np.abs(moves) @ date.weights)


def _allotted(simulator: Simulator, shocks: list[str], effects: Array) -> list[Pairs]:
    """Pairs follow the ``effects`` (date, base and each shock), which is Neyman's rule."""
    settings = simulator.settings

    def shared_out(total: int, sizes: Array) -> list[Any]:
        sizes = sizes + 1e-300
        pairs: list[Any] = np.ceil(total * sizes / sizes.sum()).astype(int).tolist()
        return pairs

    of_base = shared_out(settings.fit_states, effects[:, 0] + effects[:, 0].mean() / 4)
    of_shocks = shared_out(settings.shock_states * len(shocks), effects[:, 1:])
    return [
        {BASE: max([least, *pairs])}
        | {name: n for name, n in zip(shocks, pairs, strict=True) if n >= _FEWEST_PAIRS}
        for least, pairs in zip(of_base, of_shocks, strict=True)
    ]


def _observe(
    simulator: Simulator, dates: Sequence[Candidates], allotted: Sequence[Pairs], round_: int
) -> Iterator[dict[str, Observations]]:
    """The shocks share the base case, but each takes other states and paths as far as there are
    any, so that their errors offset each other."""
    random, groups = np.random.default_rng([simulator.seed, OWN_SEED, round_]), []
    for date, pairs in zip(dates, allotted, strict=True):
        states = random.choice(len(date.weights), pairs[BASE], p=date.weights)
        paths, cases, taken = simulator.path_set(date.subject.company.market.year, round_, 1), [], 0
        for name, count in pairs.items():
            numbers, taken = (taken + np.arange(count)) % len(states), taken + count
            cases.append(Case(date.subject, name, states[numbers], paths, numbers[:, None]))
        groups.append(cases)
    markets = simulator.generated()
    outcomes = simulator.run_apart(groups, markets)
    for date, cases, found in zip(dates, groups, outcomes, strict=True):
        for case, values in zip(cases, found, strict=True):
            numbers = case.pairs[:, 0]
            base = PresentValues._make(field[numbers] for field in found[0])
            items = items_of(date.subject, {BASE: base, case.shock: values}, markets)
            own = {k: v for k, v in items.items() if (":" in k) == (case.shock != BASE)}
            yield observations(date.subject.company, date.appraisal.fast, case.states, own)
