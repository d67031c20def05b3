"""Holders who lapse and buy again to reset their guarantee (Moenig and Zhu, 2015)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from alm.arrays import Array
from alm.inputs.errors import InputError
from alm.inputs.plugins import Model
from alm.inputs.settings import Rate, between
from alm.lapse.interface import Policies
from alm.lapse.models.table import RatesByDuration, rates_ahead
from alm.lapse.offer import NOT_LINKED, Offer, refuse
from alm.market.state import Market

if TYPE_CHECKING:
    from alm.lapse.solvers.reentry import ReentryRule

_RESOLUTION = 40
_MOST_TYPES = 2000
_NO_LIMIT = 1e100


class LapseAndReentry(Model):
    """On each anniversary holders buy the contract anew if that raises its market value.

    This resets the guarantee and the surrender schedule, and costs the initial commission again.
    """

    model: Literal["lapse_and_reentry"] = "lapse_and_reentry"
    rate: Rate = 0.03
    """The risk-free rate with which holders value the contract, continuously compounded."""
    volatility: Annotated[float, between(0.01, 1)] = 0.20
    """The volatility of the fund, as holders see it."""
    search_cost: Annotated[float, between(0, 0.5)] = 0.0
    """The share of the account that a re-entry costs them. It affects only the decision."""
    rates: RatesByDuration = (0.0,)
    """The shares that leave for good, after 0, 1, … years. Holders do not plan for that."""

    def __call__(self, market: Market, policies: Policies) -> Array:
        raise InputError(NOT_LINKED)

    def solved(self, offer: Offer) -> "ReentryDecisions":
        from alm.lapse.solvers.reentry import Annuity, Fees, ValueMaximiser, solve

        charges, first = offer.penalties[1:] or offer.penalties, offer.types[0]
        refuse(
            {
                "a line whose guarantee is not on death alone": offer.covered != {"death"},
                "a line without mortality": len(first) and not offer.death_rates.any(),
                "regular premiums": offer.regular_premiums,
                "a participation below 1": offer.participation < 1,
                "a premium_share other than 1": offer.premium_share != 1,
                "a negative roll-up": offer.roll_up < 0,
                "a surrender penalty without penalty_at_maturity": (
                    any(charges) and not offer.penalty_at_maturity
                ),
                "a surrender penalty that does not end in 0": charges[-1],
                f"over {_MOST_TYPES:,} combinations of age and term; use grouping": (
                    len(first) > _MOST_TYPES
                ),
            }
        )
        rules, fees = [], Fees(offer.fee, offer.reduced_fee)
        for term, rates in zip(offer.terms[first], offer.death_rates[first], strict=True):
            annuity = Annuity(
                death_rates=np.append(rates, 0.0)[:term][::-1],
                rate=self.rate,
                volatility=self.volatility,
                expected_return=self.rate,
                charges=charges[:-1],
                roll_up=offer.roll_up,
                ratchet=offer.ratchet,
                fee_threshold=offer.fee_threshold,
                earnings_share=offer.earnings_share,
                earnings_cap=offer.earnings_cap,
            )
            rules.append(solve(annuity, fees, ValueMaximiser(self.search_cost), _RESOLUTION).rule)
        ranges = np.zeros((len(rules), offer.terms.max(initial=0) + 1, len(charges), 2))
        for rule, by_years_left in zip(rules, ranges, strict=True):
            _enter_ranges(rule, by_years_left)
        return ReentryDecisions(self.rates, rules, ranges)


@dataclass(frozen=True)
class ReentryDecisions:
    """The holders' rules for re-entry. As a lapse model, it gives the rates of leaving for good."""

    rates: RatesByDuration
    rules: "list[ReentryRule]"
    """By type of contract."""
    ranges: Array
    """(type, years left, years held from 1, 2): the lowest range of A / G in which holders
    re-enter. The best estimate uses it in place of the rules."""

    def __call__(self, market: Market, policies: Policies) -> Array:
        return rates_ahead(self.rates, policies, 1)[0, :, :]

    def expected(self, market: Market, policies: Policies, years: int) -> Array:
        return rates_ahead(self.rates, policies, years)

    def reenters(self, policies: Policies) -> Array:
        """1 or 0 (point, path), on an anniversary."""
        account, held, left = policies.account_value, policies.years_held, policies.remaining_term
        moneyness = np.maximum(account / np.maximum(policies.guaranteed_amount, 1e-100), 1e-100)
        flags, types = np.zeros(account.shape), policies.contract_type[:, 0]
        for number in np.unique(types):
            rule, rows = self.rules[number], types == number
            year = rule.grid.annuity.term - left[rows].astype(np.int64)
            flags[rows] = rule.lapses(
                year, held[rows].astype(np.int64), moneyness[rows], np.ones(1)
            )
        return flags


def _enter_ranges(rule: "ReentryRule", ranges: Array) -> None:
    """Ask the rule on a grid that is four times as fine as its own."""
    term, grid = rule.grid.annuity.term, rule.grid
    edges = np.exp(np.arange(0, grid.moneyness[-1], grid.step / 4))
    years, held = np.arange(1, term)[:, None, None], np.arange(1, ranges.shape[1] + 1)[:, None]
    leaves = rule.lapses(years, held, np.sqrt(edges[1:] * edges[:-1]), np.ones(1))
    past = np.logical_or.accumulate(leaves, axis=-1) & ~leaves
    high = np.where(past.any(axis=-1), edges[past.argmax(axis=-1)], _NO_LIMIT)
    found = np.stack([edges[leaves.argmax(axis=-1)], high * leaves.any(axis=-1)], axis=-1)
    ranges[1:term] = found[::-1]
