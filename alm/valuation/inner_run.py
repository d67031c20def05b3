"""Running a company off on risk-neutral paths, and valuing all that leaves it.

No SCR is computed and no path freezes: each year shareholders take the statutory result, or make
good the loss.
"""

from typing import NamedTuple

import numpy as np

from alm.arrays import Array, ratio
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.company.step import Rules, step
from alm.execution.stopping import stop_if_asked
from alm.valuation.draws import InnerStreams
from alm.valuation.guaranteed_flows import GuaranteedFlows
from alm.valuation.lineup import Lineup
from alm.valuation.scenarios import RiskNeutral
from alm.valuation.surplus_funds import SurplusFunds


class PresentValues(NamedTuple):
    """Deflated sums, by inner path."""

    assets: Array
    """At the start, after any shock."""
    policyholders: Array
    """Benefits and expenses less premiums."""
    guaranteed: Array
    """The part of that which is due without future bonuses."""
    surplus_funds: Array
    """The part that comes from today's uncommitted bonus reserve."""
    shareholders: Array
    taxes: Array
    lenders: Array
    leakage: Array
    """The opening assets less all four claims. Its mean should be zero."""
    linked: Array
    """The part of ``guaranteed`` that is for unit-linked lines."""
    linked_guarantees: Array
    """The part of that which is paid above the accounts."""
    fund_noise: Array
    """What their units earned above the risk-free rate. Its mean should be zero too."""


def run_off(
    lineup: Lineup, rules: Rules, markets: RiskNeutral, streams: InnerStreams, years: int
) -> PresentValues:
    """Use up a lineup. What its ledger holds has been paid, but is yet to be shared and taxed."""
    company, ledger, curve = lineup.company, lineup.ledger, lineup.curve
    advance, assets = markets.start(company.market, curve, years), company.assets_market
    guarantees = GuaranteedFlows(company, lineup.guarantees)
    policyholders, surplus_funds, shareholders, taxes, lenders, noise = np.zeros((6, len(assets)))
    before, old_reserve = np.ones_like(assets), SurplusFunds(company)
    paid_before, gained_before = ledger.surrenders.copy(), ledger.unit_gains.copy()
    ledger.invested_book_value[:] = 0.0  # The year's own trades are still to come.

    for year in range(years):
        stop_if_asked()
        market = advance(company.market, streams)
        guarantees.add_year(company, market)
        ledger = step(company, rules, market, streams, None if year else ledger)
        deflator = market.deflator
        assert deflator is not None
        result = ledger.net_income
        company.cash -= result

        own_expenses = _shareholders_investment_expenses(company, ledger)
        expenses = ledger.expenses - ledger.debt_interest - own_expenses
        paid = ledger.surrenders + ledger.benefits + expenses - ledger.premiums
        policyholders += before * ledger.paid_at_start + deflator * (paid - ledger.paid_at_start)
        surplus_funds += deflator * old_reserve.paid_in_year(company, ledger)
        shareholders += deflator * (result + own_expenses)
        taxes += deflator * ledger.taxes
        lenders += deflator * ledger.debt_interest
        noise += deflator * ledger.unit_gains + (deflator - before) * ledger.invested_units
        if not year:
            policyholders -= paid_before
            noise -= deflator * gained_before
        before = deflator
        _drop_ended_lines(company)

    whole, linked, linked_guarantees = guarantees.values(company)
    left = company.reserves.total + company.accounting.final_bonuses(company)
    policyholders += before * left
    lenders += before * company.subordinated_debt
    shareholders += before * (company.assets_market - left - company.subordinated_debt)
    leakage = assets - policyholders - shareholders - taxes - lenders
    return PresentValues(
        assets,
        policyholders,
        whole,
        surplus_funds + before * old_reserve.unpaid,
        shareholders,
        taxes,
        lenders,
        leakage,
        linked,
        linked_guarantees,
        noise,
    )


def _drop_ended_lines(company: Company) -> None:
    """They would only cost time. The last lines that share in profits stay for the closing."""
    sharing = any(book.longest_term for book in company.sharing_books)
    running = {
        line: book
        for line, book in company.books.items()
        if book.longest_term or (book.shares_profits and not sharing)
    }
    company.books = running or company.books


def _shareholders_investment_expenses(company: Company, ledger: Ledger) -> Array | float:
    """Those on the assets that stand for no policies are not in the best estimate."""
    if not ledger.investment_expenses.any():
        return 0.0
    own = company.equity_book + company.subordinated_debt
    share: Array = ratio(own, ledger.invested_book_value).clip(0.0, 1.0)
    return share * ledger.investment_expenses
