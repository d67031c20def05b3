"""The two solvers of rational lapses."""

from collections.abc import Iterator
from functools import partial

import alm
from alm.lapse.solvers.surrender import HOLDING, OPTIMAL, solve
from alm.pricing.surrender_option import SurrenderOption
from benchmarks.timing import Finding, median_seconds


def measure() -> Iterator[Finding]:
    option = SurrenderOption(term=20)
    holders = {"European": HOLDING, "rational": option.holder(0), "American": OPTIMAL}
    solves = {
        f"One 20-year PDE solve, {kind}": partial(solve, option.policy, option.economy, holder)
        for kind, holder in holders.items()
    }
    for what, seconds in median_seconds(solves, rounds=9).items():
        yield Finding(what, seconds, "s", at_most=0.1)

    annuity = partial(alm.price, "variable-annuity")
    plain = "Plain annuity: fair fee, its parts and its error"
    prices = {
        plain: annuity,
        "The same with a seven-year schedule": partial(annuity, surrender_years=7),
        "The same by utility": partial(annuity, objective="utility"),
        "The same by utility, with the schedule": partial(
            annuity, objective="utility", surrender_years=7
        ),
        "20-year surrender option: three values and their error": partial(
            alm.price, "surrender-option", term=20
        ),
    }
    for what, seconds in median_seconds(prices, rounds=5).items():
        yield Finding(what, seconds, "s", at_most=0.2 if what == plain else None)
