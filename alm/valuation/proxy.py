"""Least-squares Monte Carlo (LSMC): stochastic values as a function of the state.

What is fitted is only the gap to the fast method, which already holds all that is linear in the
state. The gap in a loss is taken as a share of that loss, and any other as one of the company.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers, ratio
from alm.company.state import Company
from alm.execution.blocks import run_blocks
from alm.solvency.interface import RATE_SHOCKS, Items
from alm.valuation.regression import Terms, fitted_weights

_CLAIMS, _WELL_OBSERVED = "policyholders", 0.1
_SMALL_LOSS = 0.002
"""Of the company's size. A gap is a share of at least so much."""
_TELLING_LOSSES = (
    "total:interest_up",
    "total:interest_down",
    "gross:interest_down",
    "total:lapse_mass",
)


class Observations(NamedTuple):
    """Of one item, by state. Its two values are shares of its scale."""

    features: Array
    """(state, feature)"""
    fast: Array
    gap: Array


def observations(
    company: Company, fast: Items, states: Integers, simulated: Items
) -> dict[str, Observations]:
    """``simulated`` has some items (state, pair) of these states."""
    features, size = _features(company, fast)
    found = {}
    for name, values in simulated.items():
        own, scale = fast[name][states], _scale(name, fast, size)[states]
        gap = ratio(values.mean(axis=1) - own, scale)
        found[name] = Observations(features[states], ratio(own, scale), gap)
    return found


def joined(samples: Sequence[Mapping[str, Observations]], name: str) -> Observations:
    """All that there are of one item."""
    parts = zip(*(sample[name] for sample in samples if name in sample), strict=True)
    return Observations(*map(np.concatenate, parts))


@dataclass(frozen=True)
class Proxy:
    terms: Terms
    weights: Mapping[str, Array]
    """By item: of the terms, and last of the item's own fast value."""
    own_values: Mapping[str, Array]
    """By item: the mean and the spread of that value among the observations."""
    states: int
    """The pairs of inner paths that the base case was fitted on."""

    @classmethod
    def fit(cls, samples: Sequence[Mapping[str, Observations]], threads: int) -> "Proxy":
        """A first fit of the items that decide the ratio tells which features matter."""
        names = list(dict.fromkeys(name for sample in samples for name in sample))
        features = joined(samples, _CLAIMS).features
        counts = {
            name: sum(len(sample[name].gap) for sample in samples if name in sample)
            for name in names
            if name.startswith((_CLAIMS, "total:", "funds:"))
        }
        counts = {name: n for name, n in counts.items() if n >= _WELL_OBSERVED * counts[_CLAIMS]}
        first = cls._on(Terms.of(features), samples, list(counts), threads)
        weights = np.array(list(first.weights.values()))[:, :-1].T
        axes = first.terms.stretched(weights, np.sqrt(list(counts.values())))
        return cls._on(Terms.of(features, axes), samples, names, threads)

    @classmethod
    def _on(
        cls,
        terms: Terms,
        samples: Sequence[Mapping[str, Observations]],
        names: list[str],
        threads: int,
    ) -> "Proxy":
        seen = {name: joined(samples, name) for name in names}
        own_values = {n: np.array([s.fast.mean(), s.fast.std() + 1e-9]) for n, s in seen.items()}
        whitening = terms.whitening()

        def with_terms() -> Iterator[tuple[str, Array]]:
            """The items of one shock were observed on the same states."""
            for _, alike in groupby(names, lambda name: name.partition(":")[2]):
                first, *others = alike
                white = terms(seen[first].features) @ whitening
                yield from ((name, white) for name in (first, *others))

        def weights_of(item: tuple[str, Array]) -> Array:
            name, white = item
            own = _standardised(seen[name].fast, own_values[name])
            found = fitted_weights(np.column_stack([white, own]), seen[name].gap)
            return np.append(whitening @ found[:-1], found[-1])

        weights = dict(zip(names, run_blocks(weights_of, with_terms(), threads), strict=True))
        return cls(terms, weights, own_values, len(joined(samples, _CLAIMS).gap))

    def items(self, company: Company, fast: Items) -> Items:
        features, size = _features(company, fast)
        of_terms = np.array(list(self.weights.values()))[:, :-1] @ self.terms(features).T
        items = {}
        for name, gap in zip(self.weights, of_terms, strict=True):
            scale = _scale(name, fast, size)
            items[name] = fast[name] + scale * (
                gap + self._own_term(name, ratio(fast[name], scale))
            )
        return items

    def noise(self, name: str, seen: Observations) -> float:
        """The root mean square of an item's observations around the fit."""
        fitted = self.terms(seen.features) @ self.weights[name][:-1]
        return float(np.sqrt(np.mean((seen.gap - fitted - self._own_term(name, seen.fast)) ** 2)))

    def _own_term(self, name: str, fast: Array) -> Array:
        term: Array = self.weights[name][-1] * _standardised(fast, self.own_values[name])
        return term

    def to_arrays(self) -> dict[str, Array]:
        return self.terms._asdict() | {
            "items": np.array(list(self.weights)),
            "weights": np.array(list(self.weights.values())),
            "own_values": np.array(list(self.own_values.values())),
            "states": np.array(self.states),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Proxy":
        names = arrays["items"].tolist()
        by_item = (dict(zip(names, arrays[key], strict=True)) for key in ("weights", "own_values"))
        terms = Terms(*(arrays[name] for name in Terms._fields))
        return cls(terms, next(by_item), next(by_item), int(arrays["states"]))


def scales(company: Company, fast: Items) -> Items:
    size = _size(company)
    return {name: _scale(name, fast, size) for name in fast}


def _size(company: Company) -> Array:
    size: Array = company.liabilities_book + np.abs(company.assets_market)
    return size


def _features(company: Company, fast: Items) -> tuple[Array, Array]:
    """What sets the value of guarantees (path, feature), and the size that scales amounts.

    How much of a shock reaches the shareholders by the fast method tells how near the buffers
    are to their end.
    """
    market, portfolio, totals = company.market, company.portfolio, company.totals()
    assets, nothing = company.assets_market, np.zeros_like(company.cash)
    size, hidden = _size(company), assets - company.equity_book
    amounts = [
        fast["policyholders"] - fast["guaranteed"],
        hidden - fast["policyholders"],
        hidden - fast["guaranteed"],
        company.accounting.uncommitted,
        company.reserves.interest_reserve,
        portfolio.weighted_value(~portfolio.structure.labels.fixed_interest),
        *portfolio.hidden_gains(),
        *(fast.get(name, nothing) for name in _TELLING_LOSSES),
    ]
    shares = [
        np.full_like(size, np.sqrt(market.year)),
        market.zero_rate(10),
        ratio(totals.guaranteed_interest, totals.balances),
        company.bonus_history[-1],
        company.accounting.declared_rate,
    ]
    if "total:spread" in fast:
        shares.append(ratio(fast["total:spread"], _scale("total:spread", fast, size)))
    return np.column_stack([*shares, *(ratio(amount, size) for amount in amounts)]), size


def _scale(name: str, fast: Items, size: Array) -> Array:
    """A shift of rates can cost much although its gross loss is nil."""
    shock = name.partition(":")[2]
    if not shock or shock in RATE_SHOCKS:
        return size
    return np.abs(fast[f"gross:{shock}"]) + _SMALL_LOSS * size


def _standardised(fast: Array, own: Array) -> Array:
    mean, spread = own
    standardised: Array = np.clip((fast - mean) / (2 * spread), -3, 3)
    return standardised
