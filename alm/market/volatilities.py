"""The volatilities on which options and guarantees are valued."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from alm.market.settings import MarketSettings


@dataclass(frozen=True)
class Volatilities:
    """Of the risk-neutral market on which guarantees are valued. Any may be missing."""

    market: MarketSettings
    indices: Mapping[str, float]
    rates: float | None
    mean_reversion: float | None

    def missing_keys(self, indices: Iterable[str]) -> list[str]:
        """The keys of ``[valuation]`` that rates and these indices still need."""
        keys = {"mean_reversion": self.mean_reversion, "rate_volatility": self.rates}
        keys |= {f"index_volatilities.{name}": self.indices.get(name) for name in indices}
        return [f"valuation.{key}" for key, value in keys.items() if value is None]

    def missing(self, indices: Iterable[str], need: str) -> list[str]:
        """A fault for each such key. ``need`` says what for."""
        keys = self.missing_keys(indices)
        return [f"{key}: missing, and market gives none; {need}" for key in keys]
