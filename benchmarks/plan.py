"""What ``alm plan`` costs, and what following a plan adds to a run."""

from collections.abc import Iterator
from functools import partial

import alm
from benchmarks.timing import Finding, median_seconds

_YEARS = range(2026, 2031)
_PLAN = {
    "plan.new_premiums.savings": dict.fromkeys(_YEARS, 25e6),
    "plan.expenses.all": dict.fromkeys(_YEARS, 40e6),
    "plan.dividends": dict.fromkeys(_YEARS, 0.0),
    "plan.markets.rates.10y": {2030: 0.032},
}


def measure() -> Iterator[Finding]:
    planned = alm.load("german-2025", overrides=_PLAN)
    jobs = {f.__name__: partial(f, planned, progress=False) for f in (alm.value, alm.plan)}
    value, plan = median_seconds(jobs, rounds=3).values()
    yield Finding("alm.plan over five years against alm.value", plan / value, "×")

    run = partial(alm.project, paths=1000, years=5, method="fast", progress=False)
    jobs = {"rules": partial(run, alm.load("german-2025")), "plan": partial(run, planned)}
    by_rules, by_plan = median_seconds(jobs, rounds=3).values()
    yield Finding("a run with a plan against one without", by_plan / by_rules, "×")
