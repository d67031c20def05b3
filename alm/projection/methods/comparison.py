"""Some states valued three ways: by the fast method, by a proxy, and by nesting."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm.arrays import Integers, ratio
from alm.projection.methods.influence import moves_of_ratio
from alm.solvency.interface import Appraisal, Items
from alm.valuation.lineup import BASE, Case, Subject
from alm.valuation.nested import over_fast
from alm.valuation.proxy import Proxy
from alm.valuation.simulation import Simulator, items_of

_BLOCKS = 8
_DOUBTED_NET, _DOUBTED_GROSS = 0.5, 0.25
"""The shares of a shock's net and gross loss by which the proxy is supposed to be wrong."""
_NEGLIGIBLE_MOVE, _LARGE_MOVE = 0.01, 0.25
_LARGE_LOSS = 0.2
"""Of the SCR."""


class Check(NamedTuple):
    subject: Subject
    states: Integers
    pairs: int
    shocked: int | None = None
    """So many of the first states are nested under shocks too. By default all."""
    every_shock: bool = False
    """On all pairs. Otherwise a minor one gets fewer, and the least keep the proxy's losses."""


class Comparison(NamedTuple):
    """Own funds, SCR and ratio by state."""

    fast: Items
    proxied: Items
    nested: Items
    noise: Items
    """The standard errors of the nested values."""


def compared(simulator: Simulator, proxy: Proxy, checks: Sequence[Check]) -> list[Comparison]:
    """The run-offs of all checks are handed out together, which keeps the workers busy."""
    valued = [_Valued.of(check, proxy) for check in checks]
    groups, markets = [each.cases(simulator) for each in valued], simulator.generated()
    comparisons = []
    for each, cases, found in zip(
        valued, groups, simulator.run_apart(groups, markets), strict=True
    ):
        outcomes = {case.shock: values for case, values in zip(cases, found, strict=True)}
        comparisons.append(each.against(items_of(each.check.subject, outcomes, markets)))
    return comparisons


class _Valued(NamedTuple):
    check: Check
    appraisal: Appraisal
    items: Items
    """By the proxy."""

    @classmethod
    def of(cls, check: Check, proxy: Proxy) -> "_Valued":
        company = check.subject.company
        appraisal = check.subject.formula.appraise(company)
        return cls(check, appraisal, appraisal.fast | proxy.items(company, appraisal.fast))

    def cases(self, simulator: Simulator) -> list[Case]:
        subject, states, pairs, shocked, every_shock = self.check
        shocks, with_shocks = simulator.shocks(self.appraisal.fast), states[:shocked]
        wanted = dict.fromkeys(shocks, pairs) if every_shock else self._pairs(shocks, with_shocks)
        paths = simulator.path_set(subject.company.market.year, 0, 1)
        numbers = np.arange(len(states) * pairs).reshape(-1, pairs)
        return [Case(subject, BASE, states, paths, numbers)] + [
            Case(subject, name, with_shocks, paths, numbers[:shocked, :count])
            for name, count in wanted.items()
        ]

    def against(self, samples: Items) -> Comparison:
        """``samples`` are the nested items (state, pair). Their noise is by jackknife."""

        def nested(left_out: int) -> Items:
            means = {}
            for name, values in samples.items():
                blocks = np.arange(pairs := values.shape[1]) * _BLOCKS // pairs
                means[name] = values[:, blocks != left_out].mean(axis=1)
            return self._headline(self.items | over_fast(means, self.check.states, self.items))

        without = [nested(block) for block in range(_BLOCKS)]
        spread = {name: np.std([each[name] for each in without], axis=0) for name in without[0]}
        noise = {name: values * math.sqrt(_BLOCKS - 1) for name, values in spread.items()}
        fast, proxied = self._headline(self.appraisal.fast), self._headline(self.items)
        return Comparison(fast, proxied, nested(-1), noise)

    def _pairs(self, shocks: list[str], states: Integers) -> dict[str, int]:
        """By how far each shock would move a ratio, if it cost far more than the proxy says.

        A large gross loss is always nested, so that a proxy cannot hide it by making light of it.
        """
        errors = {
            f"total:{name}": np.maximum(
                _DOUBTED_NET * np.abs(self.items[f"total:{name}"]),
                _DOUBTED_GROSS * np.abs(self.appraisal.fast[f"gross:{name}"]),
            )
            for name in shocks
        }
        moves = moves_of_ratio(self.appraisal, self.items, errors)[:, states].max(axis=1)
        pairs, scr = self.check.pairs, self.appraisal.figures(self.items)["scr"][states]
        large = {
            n: (self.appraisal.fast[f"gross:{n}"][states] > _LARGE_LOSS * scr).any() for n in shocks
        }
        return {
            name: pairs if move > _LARGE_MOVE else max(pairs // 4, _BLOCKS)
            for name, move in zip(shocks, moves, strict=True)
            if move > _NEGLIGIBLE_MOVE or large[name]
        }

    def _headline(self, items: Items) -> Items:
        figures, states = self.appraisal.figures(items), self.check.states
        own_funds, scr = figures["own_funds"][states], figures["scr"][states]
        return {"own_funds": own_funds, "scr": scr, "ratio": ratio(own_funds, scr)}
