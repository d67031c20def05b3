"""The policy, the economy and the holder. All rates are continuously compounded."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from alm.arrays import Array


@dataclass(frozen=True)
class Policy:
    """A single premium, invested in a fund V and guaranteed to grow as G = exp(guarantee t)."""

    term: float
    guarantee: float
    participation: float

    def payout(self, moneyness: Array) -> Array:
        """What surrender and maturity pay per unit of G, given V / G."""
        return 1 + self.participation * np.maximum(moneyness - 1, 0)


@dataclass(frozen=True)
class Economy:
    """dV = r V dt + σ V dW₁ and dr = [α (μ − r) − λ σᵣ r] dt + σᵣ r dW₂, when pricing."""

    volatility: float
    rate: float
    rate_volatility: float
    mean_reversion: float
    long_rate: float
    correlation: float
    risk_price: float

    @property
    def _pull(self) -> float:
        return self.mean_reversion * self.long_rate

    @property
    def _decay(self) -> float:
        volatility = self.rate_volatility
        return self.mean_reversion + volatility * (self.risk_price + volatility / 2)

    def log_rate_drift(self, rate: Array) -> Array:
        return self._pull / rate - self._decay

    def log_rate_reversion(self, rate: Array) -> Array:
        """How fast a small shock to ln r fades."""
        return self._pull / rate

    def central_rate(self, times: Array) -> Array:
        """The short rate when ln r has no shocks."""
        decay = self._decay * times
        return np.asarray(self.rate * np.exp(-decay) + self._pull * times * exprel(-decay))


@dataclass(frozen=True)
class Holder:
    """Leaves with intensity θ, and with A² r² + B more while leaving is worthwhile."""

    irrational_intensity: float = 0.0
    rate_sensitivity: float = 0.0
    rational_intensity: float = 0.0
    transaction_cost: float = 0.0
    """The share of the payout that leaving costs the holder. The insurer pays all of it."""

    def intensity_if_worthwhile(self, rate: Array) -> Array:
        rational = (self.rate_sensitivity * rate) ** 2 + self.rational_intensity
        return self.irrational_intensity + rational


HOLDING = Holder()
"""Never leaves, which gives the European value."""
OPTIMAL = Holder(rational_intensity=math.inf)
"""Leaves as soon as it pays, which gives the American value."""
