"""Least-squares Monte Carlo (LSMC): stochastic values as a function of the state.

What is fitted is only the gap to the fast method, which already holds all that is linear in the
state. The gap in a loss is taken as a share of that loss, and any other as one of the company.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from alm.arrays import Array, Integers, ratio
from alm.company.state import Company
from alm.execution.blocks import run_blocks
from alm.solvency.interface import RATE_SHOCKS, Items
from alm.valuation.regression import Terms, fitted_weights

CLAIMS = "policyholders"
_WELL_OBSERVED = 0.1
"""Of the base case's observations."""
_SMALL_LOSS = 0.002
"""Of the company's size. A gap is a share of at least so much."""
_TELLING_LOSSES = (
    "total:interest_up",
    "total:interest_down",
    "gross:interest_down",
    "total:lapse_mass",
)


class Observations(NamedTuple):
    """Of the base case or of one shock. The first axis of each array is the observation."""

    items: tuple[str, ...]
    """The first is the one that decides the ratio: the claims, or the total loss."""
    features: Array
    controls: Array
    """Functions of the inner paths alone, whose means are zero."""
    fast: Array
    """This and the next are by item, as shares of its scale."""
    gaps: Array

    @classmethod
    def of(
        cls, company: Company, fast: Items, states: Integers, simulated: Items, controls: Array
    ) -> "Observations":
        """``simulated`` has some items of these states, each from one pair of paths."""
        names = tuple(simulated)
        scale, own = scales(company, fast, names)[:, states], _rows(fast, names)[:, states]
        gaps = ratio(_rows(simulated, names) - own, scale)
        return cls(names, _features(company, fast)[states], controls, ratio(own, scale).T, gaps.T)


def _joined(samples: Sequence[Observations]) -> list[Observations]:
    """All that there are of each case."""
    cases: dict[tuple[str, ...], list[tuple[Array, ...]]] = {}
    for sample in samples:
        cases.setdefault(sample.items, []).append(sample[1:])
    return [
        Observations(items, *map(np.concatenate, zip(*parts, strict=True)))
        for items, parts in cases.items()
    ]


@dataclass(frozen=True)
class Proxy:
    terms: Terms
    names: list[str]
    """Of the items."""
    weights: Array
    """(item, term)"""
    fast_weights: Array
    """(item, item): of the fast values of the items of the same shock."""
    fast_moments: Array
    """(2, item): the mean and the spread of those values among the observations."""
    states: int
    """The pairs of inner paths that the base case was fitted on."""

    @classmethod
    def fit(cls, samples: Sequence[Observations], threads: int) -> "Proxy":
        """The first sample is of the base case.

        A first fit of the items that decide the ratio tells which features matter.
        """
        cases = _joined(samples)
        features = cases[0].features
        large = [case for case in cases if len(case.gaps) >= _WELL_OBSERVED * len(features)]
        first = cls._on(Terms.of(features), large, threads)
        counts = np.array([len(case.gaps) for case in large for _ in case.items])
        deciding = [name.startswith((CLAIMS, "total:", "funds:")) for name in first.names]
        axes = first.terms.stretched(first.weights[deciding].T, np.sqrt(counts[deciding]))
        return cls._on(Terms.of(features, axes), cases, threads)

    @classmethod
    def _on(cls, terms: Terms, cases: Sequence[Observations], threads: int) -> "Proxy":
        whitening = terms.whitening()

        def fitted(case: Observations) -> tuple[Array, Array, Array]:
            moments = np.array([case.fast.mean(axis=0), case.fast.std(axis=0) + 1e-9])
            columns = [terms(case.features) @ whitening, _standardised(case.fast, moments)]
            found = fitted_weights(np.hstack(columns), case.gaps, case.controls)
            of_terms, of_fast = np.split(found, [whitening.shape[1]])
            return (whitening @ of_terms).T, of_fast.T, moments

        weights, of_fast, moments = zip(*run_blocks(fitted, cases, threads), strict=True)
        names = [name for case in cases for name in case.items]
        arrays = np.vstack(weights), block_diag(*of_fast), np.hstack(moments)
        return cls(terms, names, *arrays, len(cases[0].gaps))

    def items(self, company: Company, fast: Items) -> Items:
        scale, own = scales(company, fast, self.names), _rows(fast, self.names)
        gaps = self._gaps(_features(company, fast), ratio(own, scale).T, slice(None))
        return dict(zip(self.names, own + scale * gaps, strict=True))

    def noise(self, seen: Observations) -> float:
        """The root mean square of the first item's observations around the fit."""
        first = self.names.index(seen.items[0])
        fitted = self._gaps(seen.features, seen.fast, slice(first, first + len(seen.items)))
        return float(np.sqrt(np.mean((seen.gaps[:, 0] - fitted[0]) ** 2)))

    def _gaps(self, features: Array, fast: Array, items: slice) -> Array:
        """(item, state)"""
        own = self.fast_weights[items, items] @ _standardised(fast, self.fast_moments[:, items]).T
        gaps: Array = self.weights[items] @ self.terms(features).T + own
        return gaps

    def to_arrays(self) -> dict[str, Array]:
        own = {name: np.array(values) for name, values in vars(self).items() if name != "terms"}
        return self.terms._asdict() | own

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Proxy":
        terms = Terms(*(arrays[name] for name in Terms._fields))
        fitted = arrays["weights"], arrays["fast_weights"], arrays["fast_moments"]
        return cls(terms, arrays["names"].tolist(), *fitted, int(arrays["states"]))


def scales(company: Company, fast: Items, names: Iterable[str]) -> Array:
    """What each item's gap is a share of (item, path)."""
    size = _size(company)
    return np.array([_scale(name, fast, size) for name in names])


def _rows(items: Items, names: Iterable[str]) -> Array:
    return np.array([items[name] for name in names])


def _size(company: Company) -> Array:
    size: Array = company.liabilities_book + np.abs(company.assets_market)
    return size


def _features(company: Company, fast: Items) -> Array:
    """What sets the value of guarantees (path, feature).

    How much of a shock reaches the shareholders by the fast method tells how near the buffers
    are to their end.
    """
    market, portfolio, totals = company.market, company.portfolio, company.totals()
    assets, nothing = company.assets_market, np.zeros_like(company.cash)
    size, hidden = _size(company), assets - company.equity_book
    amounts = [
        fast[CLAIMS] - fast["guaranteed"],
        hidden - fast[CLAIMS],
        hidden - fast["guaranteed"],
        company.accounting.uncommitted,
        company.reserves.interest_reserve,
        company.tax_losses,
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
    return np.column_stack([*shares, *(ratio(amount, size) for amount in amounts)])


def _scale(name: str, fast: Items, size: Array) -> Array:
    """A shift of rates can cost much although its gross loss is nil."""
    shock = name.partition(":")[2]
    if not shock or shock in RATE_SHOCKS:
        return size
    return np.abs(fast[f"gross:{shock}"]) + _SMALL_LOSS * size


def _standardised(fast: Array, moments: Array) -> Array:
    mean, spread = moments
    standardised: Array = np.clip((fast - mean) / (2 * spread), -3, 3)
    return standardised
