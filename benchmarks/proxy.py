"""The proxy against nested values, on projected states whose ratio is below 200%.

It takes long, so it runs only by name.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from alm.analysis.stress.scenario import read_scenarios
from alm.analysis.stress.stressed import stressed
from alm.execution.blocks import Workers, available_cores
from alm.execution.processes import with_processes
from alm.execution.streams import Streams
from alm.projection.engine import Engine
from alm.projection.methods.choice import with_method
from alm.projection.methods.comparison import Check, compared
from alm.projection.methods.proxy import Variant
from alm.projection.settings import AllSettings
from alm.projection.year_zero import YearZero
from alm.valuation.lineup import Subject
from benchmarks.hard_companies import NO_EMERGENCY, company, december_2020, more_equity
from benchmarks.timing import Finding

PATHS, YEARS, STATES, PAIRS = 2688, (2, 4, 8, 12, 16, 19), 6, 128


def ratios(settings: AllSettings, stress: str | None, workers: Workers) -> np.ndarray:
    """The ratios by the proxy and by nesting, and the noise of the latter, each by state."""
    variant = Variant()
    year_zero = YearZero.of(with_method(settings, "fast"))
    year_zero = replace(year_zero, settings=with_method(settings, "proxy"))
    if stress:
        (scenario,) = read_scenarios([stress], [])
        variant = Variant(stress, stress, partial(stressed, scenario=scenario))
    engine = Engine(year_zero, variant.apply(year_zero), year_zero.layout).prepared(
        workers, variant
    )
    model, paths, random = engine.model, range(PATHS), np.random.default_rng(2)
    state, streams, found = model.start(paths), Streams(settings.run.seed, paths, YEARS[-1]), []
    for year in range(1, YEARS[-1] + 1):
        valuation = model.project_year(state, streams).valuation
        low = np.flatnonzero((valuation["own_funds"] < 2 * valuation["scr"]) & ~state.failed)
        if year in YEARS and len(low):
            chosen = random.choice(low, min(STATES, len(low)), replace=False)
            check = Check(Subject(state, model.formula), chosen, PAIRS, every_shock=True)
            (values,) = compared(year_zero.simulator(workers), engine.proxy.proxy, [check])
            found.append([each["ratio"] for each in (values.proxied, values.nested, values.noise)])
    return np.hstack(found)


def findings(
    name: str, proxied: np.ndarray, nested: np.ndarray, noise: np.ndarray
) -> Iterator[Finding]:
    misses = 100 * (proxied - nested)
    net = np.sqrt(max(np.mean(misses**2) - np.mean((100 * noise) ** 2), 0.0))
    yield Finding(f"{name}, {len(misses)} states: rms net of noise", net, "pts", at_most=8)
    yield Finding("  and on average, in either direction", abs(misses.mean()), "pts", at_most=4)


def measure() -> Iterator[Finding]:
    every = []
    for name, settings, stress in (
        ("The preset", company(first_rules=False), None),
        ("Bonus rules of 0.1", company(), None),
        ("The preset under sudden-rise", company(first_rules=False), "sudden-rise"),
        ("December 2020", company(curve=december_2020()), None),
        ("Equity 18%", company(more_equity() | NO_EMERGENCY), None),
    ):
        with with_processes(available_cores(), [Engine.__module__]) as workers:
            every.append(ratios(settings, stress, workers))
        yield from findings(name, *every[-1])
    yield from findings("All", *np.hstack(every))
