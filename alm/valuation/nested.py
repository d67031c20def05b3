"""Valuing projected states on inner paths of their own."""

import numpy as np

from alm.arrays import Integers
from alm.solvency.interface import Items
from alm.valuation.inner_run import PresentValues
from alm.valuation.lineup import BASE, Case, Subject
from alm.valuation.simulation import Simulator, items_of


def nested_items(
    simulator: Simulator, subject: Subject, states: Integers, shocks: list[str], pairs: int
) -> Items:
    """The items (state, pair) of some paths of a subject.

    Inner paths are keyed by the year and the outer path. Each state has run-offs of its own, so not
    even its last bits depend on which others are asked for.
    """
    company, markets, names = subject.company, simulator.generated(), [BASE, *shocks]
    numbers, year = np.arange(pairs)[None], company.market.year
    sets = (simulator.path_set(year, int(company.path[state])) for state in states)
    groups = [
        [Case(subject, name, np.array([state]), paths, numbers) for name in names]
        for state, paths in zip(states, sets, strict=True)
    ]
    by_name = zip(names, *simulator.run_apart(groups, markets), strict=True)
    outcomes = {name: PresentValues(*np.hstack(by_state)) for name, *by_state in by_name}
    return items_of(subject, outcomes, markets)


def over_fast(items: Items, states: Integers, fast: Items) -> Items:
    """Items that cover only some paths, with those of the fast method on the others."""
    filled = {name: fast[name].copy() for name in items}
    for name, values in items.items():
        filled[name][states[: len(values)]] = values
    return filled
