"""Running a company off on risk-neutral paths, and valuing all that leaves it.

No SCR is computed and no path freezes: each year shareholders take the statutory result, or make
good the loss.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.company.profit_sharing import policyholders_share
from alm.company.state import Company
from alm.company.step import Rules, step
from alm.execution.streams import Streams
from alm.liabilities.book import Book
from alm.liabilities.run_off import NO_BONUS, Basis, RunOff
from alm.market.discounting import discount_factors
from alm.market.state import Market
from alm.valuation.scenarios import RiskNeutral


class PresentValues(NamedTuple):
    """Deflated sums, by inner path."""

    policyholders: Array
    """Benefits and expenses less premiums."""
    guaranteed: Array
    """The part of that which is due without future bonuses."""
    shareholders: Array
    taxes: Array
    lenders: Array
    leakage: Array
    """The opening assets less all four claims. Its mean should be zero."""


def guaranteed_basis(company: Company, curve: Array) -> Basis:
    """No bonus beyond the one that is declared."""
    declared = company.bonus_reserve.declared_rate
    discount = discount_factors(np.ascontiguousarray(curve[: company.longest_term]))
    return Basis(discount, np.array([declared, np.full_like(declared, NO_BONUS)]), True)


def run_off(
    company: Company,
    rules: Rules,
    markets: RiskNeutral,
    curve: Array,
    streams: Streams,
    years: int,
    watch: Callable[[Market], None] | None,
) -> PresentValues:
    """Use up a closed company that stands on its first risk-neutral market.

    ``curve`` is the valuation curve (maturity, path). ``watch`` sees every later market.
    """
    first, assets = company.market, company.assets_market
    opening_curve = curve[:, :1] if (curve == curve[:, :1]).all() else curve
    twins = {name: book.guaranteed_twin() for name, book in company.books.items()}
    bonus_rate = company.bonus_reserve.declared_rate
    expected = _expected_guarantees(company, curve)
    policyholders, shareholders, taxes, lenders = np.zeros((4, len(assets)))
    # The value of the expected guaranteed flows is known, so only departures are simulated.
    guaranteed, before = expected.best_estimate, np.ones_like(assets)

    for year in range(years):
        at_start, at_end = _guaranteed_flows(twins, company, bonus_rate)
        bonus_rate = np.full_like(assets, NO_BONUS)
        market = markets.advance(company.market, first, opening_curve, streams)
        if watch:
            watch(market)
        ledger, deflator = step(company, rules, market, streams), market.deflator
        assert deflator is not None
        result = ledger.net_income
        company.cash -= result

        paid = (
            ledger.surrenders
            + ledger.benefits
            + ledger.expenses
            - ledger.debt_interest
            - ledger.premiums
        )
        policyholders += before * ledger.paid_at_start + deflator * (paid - ledger.paid_at_start)
        guaranteed = (
            guaranteed + before * (at_start - expected.cash_flows[year]) + deflator * at_end
        )
        shareholders += deflator * result
        taxes += deflator * ledger.taxes
        lenders += deflator * ledger.debt_interest
        before = deflator

    if years == len(expected.cash_flows) - 1:
        guaranteed = guaranteed - before * expected.cash_flows[years]
    else:  # The last date's expected flow also holds the next year's first payments.
        guaranteed = guaranteed + before * (
            _guaranteed_flows(twins, company, bonus_rate)[0] - expected.cash_flows[years]
        )
    left = _left_for_policyholders(company, rules)
    policyholders += before * left
    lenders += before * company.subordinated_debt
    shareholders += before * (company.assets_market - left - company.subordinated_debt)
    leakage = assets - policyholders - shareholders - taxes - lenders
    return PresentValues(policyholders, guaranteed, shareholders, taxes, lenders, leakage)


def _expected_guarantees(company: Company, curve: Array) -> RunOff:
    total = RunOff.blank(company.longest_term, 0, len(company.cash))
    for book in company.books.values():
        book.add_run_off(total, company.market, guaranteed_basis(company, curve), [])
    return total


def _guaranteed_flows(twins: dict[str, Book], company: Company, bonus_rate: Array) -> Array:
    """Take the twins through a year: what they are paid at its start and at its end."""
    flows = np.zeros((2, len(bonus_rate)))
    for name, twin in twins.items():
        twin.follow(company.books[name])
        flows[0] += twin.surrender()[2]
        premiums, expenses, annuities = twin.collect_premiums()
        flows[0] += expenses + annuities - premiums
        twin.credit(bonus_rate)
        flows[1] += twin.pay_benefits()[1]
    return flows


def _left_for_policyholders(company: Company, rules: Rules) -> Array:
    """Their reserves, the bonus reserve, and their share of any hidden gains."""
    terms = rules.accounts.profit_sharing.terms(rules.accounts.law, rules.management.bonus)
    gains = np.maximum(company.portfolio.hidden_gains().sum(axis=0), 0.0)
    shared: Array = terms.investment_share * policyholders_share(company) * gains
    return company.reserves.total + company.bonus_reserve.total + shared
