"""The contract and its market. The rate, the returns and the fees are continuously compounded."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.arrays import Array


class Fees(NamedTuple):
    """The yearly fees on the account."""

    full: float
    reduced: float
    """Replaces the full fee in a year that opens above the fee threshold, if there is one."""


@dataclass(frozen=True)
class Annuity:
    """A single premium in an account A. Death pays at least the guarantee G, at the year's end."""

    death_rates: Array
    """One for each year to maturity."""
    rate: float
    volatility: float
    expected_return: float
    """Of the fund before fees, in the real world."""
    charges: tuple[float, ...] = ()
    """The share of the account lost on leaving or maturing after 1, 2, … years in a contract."""
    roll_up: float = 0.0
    """G grows by this share on each anniversary."""
    ratchet: bool = False
    """G rises to A on each anniversary."""
    fee_threshold: float | None = None
    """The full fee is due only in years that open with A ≤ (1 + threshold) G."""
    earnings_share: float = 0.0
    """Death also pays this share of A − G, if positive, up to the cap."""
    earnings_cap: float = math.inf
    """As a multiple of G."""

    @property
    def term(self) -> int:
        return len(self.death_rates)

    @property
    def survival(self) -> Array:
        """To the years 0, 1, …, term."""
        return np.concatenate([[1.0], np.cumprod(1 - self.death_rates)])

    @property
    def after_charge(self) -> Array:
        """The share of the account paid out, by years held. The last holds from then on."""
        return np.array([*(1 - charge for charge in self.charges), 1.0])

    def death_benefit(self, log_moneyness: Array) -> Array:
        """Per unit of account, given ln(A / G) on the anniversary, after G has rolled up."""
        guarantee = np.exp(-log_moneyness) / (1 + self.roll_up)
        earnings = self.earnings_share * np.maximum(1 - guarantee, 0)
        return np.asarray(
            np.maximum(guarantee, 1) + np.minimum(earnings, self.earnings_cap * guarantee)
        )
