"""What the holder maximises: the market value of the benefits, or their utility after tax.

A holder's values are carried per unit of the account raised to ``exponent``, which keeps them
of a similar size all over the grid.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad

from alm.arrays import Array
from alm.lapse.solvers.reentry.annuity import Annuity


@dataclass(frozen=True)
class ValueMaximiser:
    search_cost: float = 0.0
    """The share of the account that a re-entry costs, paid from outside the contract."""

    exponent = 1.0
    premium = 1.0

    def fund_return(self, annuity: Annuity) -> float:
        return annuity.rate

    def discount_rate(self, annuity: Annuity) -> float:
        return annuity.rate

    def at_maturity(self, payout: Array, account: Array) -> Array:
        return payout

    def on_death(self, benefit: Array, account: Array, years_left: int, rate: float) -> Array:
        return benefit


@dataclass(frozen=True)
class UtilityMaximiser:
    """Has constant relative risk aversion over wealth at maturity. Gains are taxed when paid."""

    premium: float
    risk_aversion: float
    time_preference: float
    bequest_weight: float
    income_tax: float

    search_cost = 0.0

    @property
    def exponent(self) -> float:
        return 1 - self.risk_aversion

    def fund_return(self, annuity: Annuity) -> float:
        return annuity.expected_return

    def discount_rate(self, annuity: Annuity) -> float:
        return self.time_preference

    def at_maturity(self, payout: Array, account: Array) -> Array:
        """``payout`` is per unit of the account."""
        return self._scaled_utility(self._after_tax(payout, account), account)

    def on_death(self, benefit: Array, account: Array, years_left: int, rate: float) -> Array:
        """The heirs earn the risk-free rate, taxed each year, until maturity."""
        wealth = self._after_tax(benefit, account) * self._heirs_growth(rate) ** years_left
        weight = self.bequest_weight * math.exp(-self.time_preference * years_left)
        return weight * self._scaled_utility(wealth, account)

    def of_benchmark(self, annuity: Annuity, gains_tax: float) -> float:
        """The utility of the fund without fees, with each year's gain taxed and no loss offset."""
        mean = annuity.expected_return - annuity.volatility**2 / 2

        def integrand(shock: float) -> float:
            gross = math.exp(mean + annuity.volatility * shock)
            net = gross - gains_tax * max(gross - 1, 0)
            utility = math.pow(net, self.exponent) if self.exponent else math.log(net)
            return utility * math.exp(-(shock**2) / 2) / math.sqrt(math.tau)

        yearly = quad(integrand, -20, 20, points=[0, -mean / annuity.volatility])[0]
        invested = np.arange(1, annuity.term + 1)
        weights = self.bequest_weight * annuity.survival[:-1] * annuity.death_rates
        weights[-1] += annuity.survival[-1]
        certain = self.premium * self._heirs_growth(annuity.rate) ** (annuity.term - invested)
        if self.exponent:
            utilities = certain**self.exponent / self.exponent * yearly**invested
        else:
            utilities = np.log(certain) + yearly * invested
        return float(math.exp(-self.time_preference * annuity.term) * weights @ utilities)

    def _heirs_growth(self, rate: float) -> float:
        return 1 + (1 - self.income_tax) * math.expm1(rate)

    def _after_tax(self, payout: Array, account: Array) -> Array:
        return payout - self.income_tax * np.maximum(payout - self.premium / account, 0)

    def _scaled_utility(self, wealth: Array, account: Array) -> Array:
        if self.exponent:
            return np.asarray(wealth**self.exponent / self.exponent)
        return np.asarray(np.log(wealth * account))


Holder = ValueMaximiser | UtilityMaximiser
