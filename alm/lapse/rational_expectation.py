"""Holders who lapse more while leaving is worthwhile (De Giovanni, 2007)."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.errors import InputError
from alm.inputs.plugins import Model
from alm.inputs.settings import Correlation, Share, between
from alm.lapse.interface import Policies
from alm.lapse.offer import NOT_LINKED, Offer, refuse
from alm.market.state import Market

if TYPE_CHECKING:
    from alm.lapse.solvers.surrender import SurrenderRule

_RESOLUTION = 2
_LONGEST_TERM = 61

Intensity = Annotated[float, Field(ge=0, le=1000)]
PositiveRate = Annotated[float, between(0.0005, 0.25)]


class RationalExpectation(Model):
    """Holders leave with the intensity θ, and with A² r² + B more while leaving is worthwhile.

    They judge that in the paper's economy, with continuously compounded rates, and take the
    one-year rate for its short rate r. The defaults are its first set of parameters.
    """

    model: Literal["rational_expectation"] = "rational_expectation"
    irrational_intensity: Intensity = 0.4
    """θ, the lapses a year that happen whatever the contract is worth."""
    rate_sensitivity: Intensity = 5.0
    """A."""
    rational_intensity: Intensity = 0.2
    """B."""
    transaction_cost: Share = 0.0
    """The share of the payout that leaving costs the holder. It affects only the decision."""
    volatility: Annotated[float, between(0.005, 1)] = 0.10
    """Of the fund, as holders see it."""
    rate: PositiveRate = 0.035
    """The short rate from which they expect it to start."""
    rate_volatility: Annotated[float, between(0, 0.5)] = 0.09
    """Relative to the short rate."""
    mean_reversion: Annotated[float, Field(ge=0, le=10)] = 0.6
    """Per year."""
    long_rate: PositiveRate = 0.045
    """To which they expect the short rate to revert."""
    correlation: Correlation = -0.4
    """Between the fund and the short rate."""
    risk_price: Annotated[float, Field(ge=-2, le=2)] = 0.0
    """The market price of interest-rate risk."""

    def __call__(self, market: Market, policies: Policies) -> Array:
        raise InputError(NOT_LINKED)

    def solved(self, offer: Offer) -> "SurrenderDecisions":
        """Only the time left matters to a holder, so the longest contract serves for all."""
        from alm.lapse.solvers.surrender import Economy, Holder, Policy, solve

        term = int(offer.terms.max(initial=1))
        refuse(
            {
                "a line without guarantees on both surrender and maturity": not (
                    offer.covered >= {"surrender", "maturity"}
                ),
                "regular premiums": offer.regular_premiums,
                "a fee": offer.fee or offer.reduced_fee,
                "a surrender penalty": any(offer.penalties),
                "a ratchet": offer.ratchet,
                "additional earnings": offer.earnings_share,
                f"terms of over {_LONGEST_TERM - 1} years": term > _LONGEST_TERM,
            }
        )
        policy = Policy(term, math.log1p(offer.roll_up), offer.participation)
        economy = Economy(**{key: getattr(self, key) for key in Economy.__dataclass_fields__})
        holder = Holder(**{key: getattr(self, key) for key in Holder.__dataclass_fields__})
        rule = solve(policy, economy, holder, _RESOLUTION, offer.steps_per_year).rule
        return SurrenderDecisions(rule, term)


@dataclass(frozen=True)
class SurrenderDecisions:
    rule: "SurrenderRule"
    term: int

    def __call__(self, market: Market, policies: Policies) -> Array:
        """Nobody leaves on the day of the sale."""
        begun: Array = policies.duration + policies.part_of_year
        return self._rates(market, policies) * (begun > 0)

    def expected(self, market: Market, policies: Policies, years: int) -> Array:
        """Today's rates are held."""
        begun: Array = policies.duration + np.arange(years)[:, None, None]
        return self._rates(market, policies) * (begun > 0)

    def _rates(self, market: Market, policies: Policies) -> Array:
        time = self.term - policies.remaining_term + policies.part_of_year
        moneyness = policies.account_value / np.maximum(policies.guaranteed_amount, 1e-100)
        return -np.expm1(-self.rule.intensity(time, moneyness, np.log1p(market.zero_rate(1))))
