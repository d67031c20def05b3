"""The year step. It moves a company forward without valuing it."""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, append_latest
from alm.company.accounts import AccountSettings
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.execution.streams import Streams
from alm.market.state import Market


@dataclass(frozen=True)
class Rules:
    accounts: AccountSettings
    weights: Array
    """The target allocation (segment, 1)."""


def step(company: Company, rules: Rules, market: Market, streams: Streams) -> Ledger:
    """Take the company through one year, to the date of ``market``. The dividend comes later."""
    ledger = Ledger.blank(len(company.cash))

    # At the start of the year, at last year's prices.
    pay_surrenders(company, ledger)
    write_new_business(company, ledger)
    collect_premiums(company, ledger)
    rebalance(company, ledger, rules)

    # At the end of the year.
    move_markets(company, ledger, market)
    share_profits(company, ledger, rules)
    pay_benefits(company, ledger)
    update_reference_rate(company)
    reassess_lapses(company, streams)
    set_reserves(company, ledger)
    return ledger


def pay_surrenders(company: Company, ledger: Ledger) -> None:
    for book in company.books.values():
        exposed, policies, paid = book.surrender()
        ledger.exposed_policies += exposed
        ledger.lapsed_policies += policies
        ledger.surrenders += paid
        company.cash -= paid


def write_new_business(company: Company, ledger: Ledger) -> None:
    for book in company.books.values():
        ledger.new_policies += book.write_new_business(company.market, company.reference_rate)


def collect_premiums(company: Company, ledger: Ledger) -> None:
    for book in company.books.values():
        premiums, expenses, annuities = book.collect_premiums()
        ledger.premiums += premiums
        ledger.expenses += expenses
        ledger.benefits += annuities
        company.cash += premiums - expenses - annuities


def rebalance(company: Company, ledger: Ledger, rules: Rules) -> None:
    """Invest all cash. A company that cannot pay sells everything and owes the rest as cash."""
    total = company.assets_market
    company.failed |= total <= 0
    trades = company.portfolio.trade(rules.weights * np.maximum(total, 0.0))
    company.cash += trades.sales - trades.purchases
    ledger.asset_sales += trades.sales
    ledger.realised_gains += trades.realised_gains
    ledger.invested_book_value += company.portfolio.book_value


def move_markets(company: Company, ledger: Ledger, market: Market) -> None:
    earnings = company.portfolio.roll(company.market, market)
    company.market = market
    company.cash += earnings.income + earnings.redemptions
    ledger.investment_income += earnings.income
    ledger.redemptions += earnings.redemptions
    ledger.market_gains += earnings.market_gains
    ledger.write_ups += earnings.write_ups


def share_profits(company: Company, ledger: Ledger, rules: Rules) -> None:
    bonus_rate = rules.accounts.profit_sharing.bonus_rate(ledger)
    company.bonus_history = append_latest(company.bonus_history, bonus_rate)
    for book in company.books.values():
        interest, balance = book.credit(bonus_rate)
        ledger.credited_interest += interest
        ledger.credited_balance += balance


def pay_benefits(company: Company, ledger: Ledger) -> None:
    for book in company.books.values():
        policies, paid = book.pay_benefits()
        ledger.ended_policies += policies
        ledger.benefits += paid
        company.cash -= paid


def update_reference_rate(company: Company) -> None:
    company.yield_history = append_latest(company.yield_history, company.market.zero_rate(10))


def reassess_lapses(company: Company, streams: Streams) -> None:
    for book in company.books.values():
        book.reassess_lapses(company.market, streams)


def set_reserves(company: Company, ledger: Ledger) -> None:
    reference_rate = company.reference_rate
    reserves = [book.reserves(reference_rate) for book in company.books.values()]
    total, company.interest_reserve = sum(reserves[1:], reserves[0])
    ledger.reserve_increase += total - company.reserve
    company.reserve = total


def pay_dividend(company: Company, ledger: Ledger, dividend: Array) -> None:
    ledger.dividends += dividend
    company.cash -= dividend
