"""The market at one date, on every path of a block."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from alm.arrays import Array, ByPath, Integers
from alm.inputs.errors import InputError, suggest


@dataclass(frozen=True)
class RiskFactors:
    """The names behind the rows of a market's arrays."""

    spreads: tuple[str, ...]
    indices: tuple[str, ...]
    split_from: Mapping[str, str] = field(default_factory=dict)
    """A stress splits a factor whose holdings it hits unequally. This gives each part's origin."""

    def origin(self, name: str) -> str:
        return self.split_from.get(name, name)


@dataclass(frozen=True)
class Market(ByPath):
    """A market never changes, so its arrays are read-only and lapse models see it as it is."""

    year: int
    """Years since the valuation date."""
    factors: RiskFactors
    curve: Array
    """Risk-free zero rates (maturity, path), annually compounded, for 1, 2, … years."""
    spreads: Array
    """Credit spreads (issuer, path)."""
    indices: Array
    """Price indices (index, path), 1 at the valuation date."""
    rate_shocks: Array
    """The standard normal shocks (factor, path) that moved the curve. A set has no factors."""
    rate_memory: dict[str, Array]
    previous: "Market | None"
    deflator: Array | None = None
    """By path, 1 at the valuation date. Only a scenario set may bring one."""

    def __post_init__(self) -> None:
        for array in (self.curve, self.spreads, self.indices, self.rate_shocks, self.deflator):
            if array is not None:
                array.flags.writeable = False

    def zero_rate(self, maturity: int) -> Array:
        if not 1 <= maturity <= len(self.curve) or maturity != int(maturity):
            raise InputError(
                f"a model asked for the {maturity}-year rate, but the curve has whole maturities "
                f"from 1 to {len(self.curve)}; market.longest_maturity extends it"
            )
        return self.curve[int(maturity) - 1, :]

    def spread(self, issuer: str) -> Array:
        return self.spreads[_row(issuer, self.factors.spreads, "spread"), :]

    def spread_rows(self, names: Iterable[str]) -> Integers:
        return np.array([self.factors.spreads.index(name) for name in names], dtype=np.int64)

    def index_rows(self, names: Iterable[str]) -> Integers:
        return np.array([self.factors.indices.index(name) for name in names], dtype=np.int64)

    def index(self, name: str) -> Array:
        return self.indices[_row(name, self.factors.indices, "index"), :]

    @property
    def for_symmetric_adjustment(self) -> "Market":
        """The market whose equity index sets that adjustment. A stress can hold it still."""
        return self

    def unsplit(self) -> "Market":
        """The market with its history, but without the factors that a stress has split off."""
        split = self.factors.split_from
        spreads, indices = (
            tuple(name for name in names if name not in split)
            for names in (self.factors.spreads, self.factors.indices)
        )
        return Market(
            self.year,
            RiskFactors(spreads, indices),
            self.curve,
            self.spreads[: len(spreads)],
            self.indices[: len(indices)],
            self.rate_shocks,
            self.rate_memory,
            self.previous and self.previous.unsplit(),
            self.deflator,
        )

    def past(self, years: int) -> "Market":
        """The market so many years ago. Before the valuation date it is the opening market."""
        market = self
        while years > 0 and market.previous is not None:
            market, years = market.previous, years - 1
        return market


def _row(name: str, names: tuple[str, ...], noun: str) -> int:
    if name not in names:
        raise InputError(f"a model asked for the unknown {noun} '{name}'; {suggest(name, names)}")
    return names.index(name)
