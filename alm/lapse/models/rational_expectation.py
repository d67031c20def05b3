"""Holders who lapse more while leaving is worthwhile (De Giovanni, 2007)."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.errors import InputError
from alm.inputs.plugins import Model
from alm.inputs.settings import Correlation, Settings, Share, between
from alm.lapse.interface import Policies
from alm.lapse.offer import NOT_LINKED, Offer, refuse
from alm.market.state import Market

if TYPE_CHECKING:
    from alm.lapse.solvers.surrender import Economy, Holder, SurrenderRule

_RESOLUTION = 2
_LONGEST_TERM = 61

Intensity = Annotated[float, Field(ge=0, le=1000)]
PositiveRate = Annotated[float, between(0.0005, 0.25)]


class SurrenderKeys(Settings):
    """The holder and the economy, for the lapse model and for ``alm price surrender-option``."""

    irrational_intensity: Intensity = 0.4
    """θ, the lapses a year that happen whatever the contract is worth."""
    rate_sensitivity: Intensity = 5.0
    """A. While leaving is worthwhile, lapses rise by A² r² + B a year."""
    rational_intensity: Intensity = 0.2
    """B, the part of those further lapses that does not depend on the rate."""
    transaction_cost: Share = 0.0
    """X, the share of the payout that leaving costs the holder. It affects only the decision."""
    volatility: Annotated[float, between(0.005, 1)] = 0.10
    """σ, the volatility of the fund."""
    rate: PositiveRate = 0.035
    """r₀, the short rate at the start. This economy has no negative rates."""
    rate_volatility: Annotated[float, between(0, 0.5)] = 0.09
    """σᵣ, the volatility of the short rate, relative to its level."""
    mean_reversion: Annotated[float, Field(ge=0, le=10)] = 0.6
    """α, the short rate's speed of mean reversion, per year."""
    long_rate: PositiveRate = 0.045
    """μ, to which the short rate reverts."""
    correlation: Correlation = -0.4
    """ρ, the correlation between the fund and the short rate."""
    risk_price: Annotated[float, Field(ge=-2, le=2)] = 0.0
    """λ, the market price of interest-rate risk. The paper does not give it."""

    @property
    def economy(self) -> "Economy":
        from alm.lapse.solvers.surrender import Economy

        return Economy(**{field.name: getattr(self, field.name) for field in fields(Economy)})

    def holder(self, transaction_cost: float) -> "Holder":
        from alm.lapse.solvers.surrender import Holder

        intensities = self.irrational_intensity, self.rate_sensitivity, self.rational_intensity
        return Holder(*intensities, transaction_cost)


class RationalExpectation(SurrenderKeys, Model):
    """Holders leave with the intensity θ, and with A² r² + B more while leaving is worthwhile.

    They judge that in the economy of these keys, with continuously compounded rates, and take the
    one-year rate for its short rate r. The defaults are the paper's first set of parameters.
    """

    model: Literal["rational_expectation"] = "rational_expectation"

    def __call__(self, market: Market, policies: Policies) -> Array:
        raise InputError(NOT_LINKED)

    def solved(self, offer: Offer) -> "SurrenderDecisions":
        """Only the time left matters to a holder, so the longest contract serves for all."""
        from alm.lapse.solvers.surrender import Policy, solve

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
        holder = self.holder(self.transaction_cost)
        rule = solve(policy, self.economy, holder, _RESOLUTION, offer.steps_per_year).rule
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
