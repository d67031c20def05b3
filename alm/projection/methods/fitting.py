"""Fitting a proxy in two rounds, on one pair of inner paths from each state that is drawn.

A small first round values every shock. It shows which states are in the tail, and which shocks
decide their ratio. The second round spends its paths there.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, take_paths
from alm.company.state import Company
from alm.execution.blocks import own_threads, run_blocks
from alm.execution.lanes import whole_strips
from alm.projection.methods.fit_states import OWN_SEED, Candidates, candidates, spread_years
from alm.projection.methods.influence import moves_of_ratio
from alm.projection.model import CompanyModel
from alm.valuation.inner_run import PresentValues
from alm.valuation.lineup import BASE, Case
from alm.valuation.proxy import Observations, Proxy, scales
from alm.valuation.simulation import Simulator, items_of

_DATES, _PATHS = 10, 1344
_FIRST_DATES, _FIRST_BASE_PAIRS, _FIRST_SHOCK_PAIRS = 3, 576, 192
"""The pairs are those of all these dates together."""
_FEWEST_PAIRS, _FEWEST_PAIRS_BY_DATE = 128, 32
"""A shock to policies needs a run-off of its own, which fewer are not worth. With few dates to
gather them from, the second figure holds."""
_TRIED_STATES, _TRIED_ERROR = 192, 0.5
"""An error of that share of one pair's noise is tried on so many states of each date."""

Pairs = dict[str, int]
"""For the base case and for each shock, at one date."""


@dataclass(frozen=True)
class ByProxy:
    proxy: Proxy
    key: str = ""
    """A hash of all that the fit depends on."""

    def value(self, model: CompanyModel, company: Company) -> dict[str, Array]:
        fast, figures = model.formula.appraise(company)
        return figures(self.proxy.items(company, fast))


def states_to_fit(
    model: CompanyModel, seed: int, last_year: int, threads: int, paths: int | None = None
) -> list[Candidates]:
    return candidates(model, seed, paths or _PATHS, spread_years(_DATES, last_year), threads)


def fit(simulator: Simulator, dates: Sequence[Candidates]) -> Proxy:
    rough = FirstRound.of(simulator, dates)
    more = rough.second_round(simulator, dates)
    return Proxy.fit([*rough.samples, *more], own_threads(simulator.workers))


@dataclass(frozen=True)
class FirstRound:
    years: list[int]
    shocks: list[str]
    samples: list[Observations]
    proxy: Proxy
    effects: Array
    """How far one pair's noise moves the ratios (year, base case and each shock)."""

    @classmethod
    def of(cls, simulator: Simulator, dates: Sequence[Candidates]) -> "FirstRound":
        """At an early, a middle and a late one of these dates."""
        shocks = list(dict.fromkeys(n for d in dates for n in simulator.shocks(d.fast)))
        middles = (2 * np.arange(_FIRST_DATES) + 1) * len(dates) // (2 * _FIRST_DATES)
        chosen = [dates[k] for k in np.unique(middles)]
        pairs = {BASE: _FIRST_BASE_PAIRS} | dict.fromkeys(shocks, _FIRST_SHOCK_PAIRS)
        evenly = {name: count // len(chosen) for name, count in pairs.items()}
        samples = list(_observe(simulator, chosen, [evenly] * len(chosen), 1))
        proxy = Proxy.fit(samples, own_threads(simulator.workers))
        noise = np.reshape([proxy.noise(sample) for sample in samples], (len(chosen), -1))
        # Few pairs have measured the noise, so it is drawn halfway to each item's mean.
        noise = (noise + noise.mean(axis=0)) / 2
        names = [sample.items[0] for sample in samples[: len(pairs)]]
        effects = [_effects(d, proxy, names, sizes) for d, sizes in zip(chosen, noise, strict=True)]
        return cls([date.year for date in chosen], shocks, samples, proxy, np.array(effects))

    def second_round(self, simulator: Simulator, dates: Sequence[Candidates]) -> list[Observations]:
        threads, settings = own_threads(simulator.workers), simulator.settings
        dates = list(run_blocks(lambda date: date.ranked_by(self.proxy), dates, threads))
        years = [date.year for date in dates]
        effects = np.transpose([np.interp(years, self.years, known) for known in self.effects.T])

        # Pairs follow the effects, which is Neyman's rule.
        of_base = _shared_out(settings.fit_states, effects[:, 0] + effects[:, 0].mean() / 4)
        of_shocks = _shared_out(settings.shock_states * len(self.shocks), effects[:, 1:])
        wanted = dict(zip(self.shocks, of_shocks.T, strict=True))
        allotted = _allotted(of_base, wanted, dates[0].formula.policy_shocks)
        return list(_observe(simulator, dates, allotted, 2))


def _effects(date: Candidates, proxy: Proxy, names: list[str], noise: Array) -> Array:
    """How far each named item's noise would move the ratios of the states that are drawn."""
    states = date.ranked_by(proxy).drawn(_TRIED_STATES, np.random.default_rng(date.year))
    company = date.subject(np.sort(states)).company
    appraisal = date.formula.appraise(company)
    items = appraisal.fast | proxy.items(company, appraisal.fast)
    errors = _TRIED_ERROR * noise[:, None] * scales(company, appraisal.fast, names)
    moves = moves_of_ratio(appraisal, items, dict(zip(names, errors, strict=True)))
    effects: Array = moves.mean(axis=1)
    return effects


def _shared_out(total: int, sizes: Array) -> Array:
    sizes = sizes + 1e-300
    pairs: Array = total * sizes / sizes.sum()
    return pairs


def _allotted(
    base: Array, shocks: Mapping[str, Array], of_policies: Collection[str]
) -> list[Pairs]:
    """From the pairs that each case should have by date. Too few wait for the next date."""
    allotted: list[Pairs] = [{BASE: int(np.ceil(pairs))} for pairs in base]
    least = min(_FEWEST_PAIRS, _FEWEST_PAIRS_BY_DATE * len(base))
    for name, wanted in shocks.items():
        waiting, fewest = 0.0, least if name in of_policies else 1
        for pairs, more in zip(allotted, wanted, strict=True):
            if (waiting := waiting + more) >= fewest:
                pairs[name], waiting = int(waiting), 0.0
                pairs[BASE] = max(pairs[BASE], pairs[name])
    return allotted


def _observe(
    simulator: Simulator, dates: Sequence[Candidates], allotted: Sequence[Pairs], round_: int
) -> Iterator[Observations]:
    """The shocks share the base case, but each takes other states and paths as far as there are
    any, so that their errors offset each other."""
    random, groups, fast_items = np.random.default_rng([simulator.seed, OWN_SEED, round_]), [], []
    for date, pairs in zip(dates, allotted, strict=True):
        drawn, states = np.unique(date.drawn(pairs[BASE], random), return_inverse=True)
        kept = whole_strips(drawn)  # The others need not be sent to a worker.
        subject = date.subject(kept)
        paths, cases, taken = simulator.path_set(date.year, round_, 1), [], 0
        for name, count in pairs.items():
            numbers, taken = (taken + np.arange(count)) % len(states), taken + count
            cases.append(Case(subject, name, states[numbers], paths, numbers[:, None]))
        groups.append(cases)
        fast_items.append(take_paths(date.fast, kept))
    markets = simulator.generated()
    outcomes = simulator.run_apart(groups, markets)
    for cases, found, fast in zip(groups, outcomes, fast_items, strict=True):
        subject, controls = cases[0].subject, cases[0].paths.controls(cases[0].pairs[:, 0])
        for case, values in zip(cases, found, strict=True):
            numbers = case.pairs[:, 0]
            base = PresentValues._make(field[numbers] for field in found[0])
            items = items_of(subject, {BASE: base, case.shock: values}, markets)
            own = {k: v[:, 0] for k, v in items.items() if (":" in k) == (case.shock != BASE)}
            yield Observations.of(subject.company, fast, case.states, own, controls[numbers])
