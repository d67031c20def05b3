"""The year step. It moves a company forward without valuing it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, append_latest, ratio
from alm.assets.funds.holdings import InvestmentFunds
from alm.assets.holdings import CASH, INVESTMENT_FUND
from alm.assets.margin import MarginAccount
from alm.assets.portfolio import Trades
from alm.company.accounting.settings import AccountSettings
from alm.company.ledger import COMPANY, Ledger
from alm.company.management.hedging import keep_up_hedges
from alm.company.management.investing import InvestmentPlan, orders
from alm.company.management.settings import Distributions, ManagementSettings
from alm.company.plan.following import (
    extra_expenses,
    note_allocation,
    planned_dividend,
    planned_sales,
)
from alm.company.plan.targets import NO_TARGETS, Targets
from alm.company.state import Company
from alm.execution.streams import Streams
from alm.liabilities.book import Surrenders
from alm.market.state import Market


@dataclass(frozen=True)
class Rules:
    accounts: AccountSettings
    management: ManagementSettings
    investment: InvestmentPlan
    future_premiums: bool = True
    """Whether they count in the duration of the liabilities."""


def step(
    company: Company,
    rules: Rules,
    market: Market,
    streams: Streams,
    ledger: Ledger | None = None,
    after_trades: Callable[[Company], None] | None = None,
    targets: Targets = NO_TARGETS,
) -> Ledger:
    """Take the company through one year, to the date of ``market``. Shareholders come later.

    A ``ledger`` holds what has already happened in this year, such as a stress. The ``targets``
    of a business plan take the place of the rules.
    """
    ledger = ledger or Ledger.blank(len(company.cash))
    accounting, management = company.accounting, rules.management
    investment = targets.investment(rules.investment, management.reallocation)

    # At the start of the year, at last year's prices.
    book_reallocation(company, ledger)
    pay_surrenders(company, ledger)
    write_new_business(company, ledger, targets)
    spend_budget(company, ledger, targets)
    collect_premiums(company, ledger)
    invest(company, ledger, investment, management.fire_sale_discount)
    note_allocation(company, ledger, targets, management.reallocation)
    if after_trades:
        after_trades(company)

    # At the end of the year.
    move_markets(company, ledger, market)
    settle_margin(company, ledger)
    pay_investment_expenses(company, ledger)
    credit_interest(company, ledger, accounting.bonus_rate(ledger))
    pay_benefits(company, ledger)
    reassess_lapses(company, streams)

    # The closing.
    accounting.move_reference_rate(company)
    set_reserves(company, ledger)
    draw_distributions(company, ledger, management.distributions)
    realise_gains(company, ledger, management.realise_gains)
    pay_debt_interest(company, ledger, rules.accounts)
    accounting.close(company, ledger, management.bonus, targets.next_declared_rate)
    pay_tax(company, ledger, rules.accounts.tax_rate)
    company.cash -= keep_up_hedges(company, management.hedging, rules.future_premiums)
    return ledger


def book_reallocation(company: Company, ledger: Ledger) -> None:
    if company.reallocation:
        ledger.post(COMPANY, **company.reallocation)
        company.reallocation = {}


def pay_surrenders(company: Company, ledger: Ledger) -> None:
    for line, book in company.books.items():
        post_surrenders(company, ledger, line, book.surrender())


def post_surrenders(company: Company, ledger: Ledger, line: str, surrenders: Surrenders) -> None:
    ledger.exposed_policies += surrenders.exposed
    ledger.lapsed_policies += surrenders.policies
    ledger.withdrawn += surrenders.released
    ledger.post(line, surrenders=surrenders.paid)
    _settle(company, ledger, line, -surrenders.paid)
    if company.books[line].shares_profits:
        ledger.post(line, released_balance=surrenders.released)


def write_new_business(company: Company, ledger: Ledger, targets: Targets = NO_TARGETS) -> None:
    mean_yield = company.mean_yield
    for line, book in company.books.items():
        if line in targets.sales:
            sales = planned_sales(company, ledger, line, targets.sales[line])
        else:
            sales = book.write_new_business(company.market, mean_yield)
        ledger.new_policies += sales.policies
        ledger.saved += sales.balances


def spend_budget(company: Company, ledger: Ledger, targets: Targets) -> None:
    """Pay planned expenses less those that the policies are about to bring. It can be a saving."""
    for line, amount in extra_expenses(company, ledger, targets).items():
        ledger.post(line, expenses=amount)
        _settle(company, ledger, line, -amount)


def collect_premiums(company: Company, ledger: Ledger) -> None:
    general = np.zeros_like(company.cash)
    for line, book in company.books.items():
        (premiums, expenses, annuities), saved = book.collect_premiums()
        ledger.saved += saved
        ledger.post(line, premiums=premiums, expenses=expenses, benefits=annuities)
        _settle(company, ledger, line, premiums - expenses - annuities)
        if not book.own_assets:
            general += premiums
    ledger.paid_at_start += ledger.surrenders + ledger.expenses + ledger.benefits - ledger.premiums
    company.premium_history = append_latest(company.premium_history, general)


def invest(company: Company, ledger: Ledger, plan: InvestmentPlan, discount: float) -> None:
    """A company that cannot pay sells all it can, and owes the rest as negative cash.

    Sales are forced as far as they make up for negative cash, and those fetch ``discount`` less
    than their market value. They bear their share of the gains and losses of all these sales.
    """
    values, tradable = company.portfolio.group_values()
    forced = np.maximum(-company.cash, 0.0)
    if discount:
        forced = np.minimum(forced / (1 - discount), tradable.sum(axis=0))
        given_away = discount * forced
        _post_trades(company, ledger, Trades(np.zeros_like(forced), -given_away, -given_away))
        ledger.market_gains -= given_away
        ledger.forced_sale_losses += given_away
    sold_share, bought, total = orders(plan, values, tradable, company.cash)
    company.failed |= total <= 0
    trades = company.portfolio.trade(sold_share, bought)
    _post_trades(company, ledger, trades)
    if forced.any():
        forced = np.minimum(forced, trades.sales)
        ledger.forced_sales += (1 - discount) * forced
        ledger.forced_sale_losses -= trades.realised_gains * ratio(forced, trades.sales)
    ledger.invested_book_value += company.portfolio.book_value + np.maximum(company.cash, 0.0)


def move_markets(company: Company, ledger: Ledger, market: Market) -> None:
    for line, own in company.own_assets.items():
        ledger.invested_units += own.market_value
        post_unit_gains(ledger, line, own.roll(company.market, market))
    earnings = company.portfolio.roll(company.market, market)
    interest = company.cash * company.market.zero_rate(1)
    income, classes = earnings.income.sum(axis=0) + interest, company.portfolio.structure.classes
    company.market = market
    company.cash += income + earnings.redemptions
    ledger.investment_income += income
    ledger.income_by_class = dict(zip(classes, earnings.income, strict=True)) | {CASH: interest}
    ledger.redemptions += earnings.redemptions
    ledger.market_gains += earnings.market_gains
    ledger.write_ups += earnings.write_ups


def settle_margin(company: Company, ledger: Ledger) -> None:
    """Cash that this leaves missing is raised by forced sales, as the next year starts."""
    portfolio = company.portfolio
    for account in portfolio.parts_of(MarginAccount):
        call = account.settle(portfolio.weighted_value(portfolio.structure.labels.margined))
        ledger.margin_calls += call
        company.cash -= call


def pay_investment_expenses(company: Company, ledger: Ledger) -> None:
    if company.investment_expense_rate.any():
        held = company.portfolio.market_value + ledger.redemptions
        cost = company.investment_expense_rate * np.maximum(held, 0.0)
        ledger.investment_expenses += cost
        ledger.post(COMPANY, expenses=cost)
        company.cash -= cost


def post_unit_gains(ledger: Ledger, line: str, gain: Array) -> None:
    ledger.post(line, unit_gains=gain)
    ledger.market_gains += gain


def credit_interest(company: Company, ledger: Ledger, bonus_rate: Array) -> None:
    company.bonus_history = append_latest(company.bonus_history, bonus_rate)
    for line, book in company.books.items():
        guaranteed, bonuses, balance = book.credit(bonus_rate)
        ledger.guaranteed_interest += guaranteed
        if book.shares_profits:
            ledger.shared_interest += guaranteed
            ledger.post(line, bonuses=bonuses)
            ledger.credited_balance += balance


def pay_benefits(company: Company, ledger: Ledger) -> None:
    for line, book in company.books.items():
        benefits = book.pay_benefits()
        ledger.ended_policies += benefits.policies
        ledger.withdrawn += benefits.withdrawn
        ledger.post(line, benefits=benefits.paid)
        _settle(company, ledger, line, -benefits.paid)
        if book.shares_profits:
            ledger.post(line, released_balance=benefits.released)
            ledger.risk_result += benefits.risk_result


def reassess_lapses(company: Company, streams: Streams) -> None:
    for book in company.books.values():
        book.reassess_lapses(company.market, streams)


def set_reserves(company: Company, ledger: Ledger) -> None:
    """The reserves rest on the policies' balances, which are reconciled on their own."""
    old, new = company.reserves, company.accounting.reserves(company)
    ledger.reserve_increase += new.total - old.total
    ledger.interest_reserve_increase += new.interest_reserve - old.interest_reserve
    ledger.shared_reserve_increase += new.shared - old.shared
    ledger.shared_interest_reserve_increase += (
        new.shared_interest_reserve - old.shared_interest_reserve
    )
    company.reserves = new


def draw_distributions(company: Company, ledger: Ledger, policy: Distributions) -> None:
    """They are income, and lower the funds' value by as much."""
    for funds in company.portfolio.parts_of(InvestmentFunds):
        needed = ledger.guaranteed_interest + ledger.interest_reserve_increase
        needed = np.maximum(needed, policy.target_return * ledger.invested_book_value)
        paid = funds.distribute(
            np.maximum(needed - ledger.investment_result, 0.0), policy.largest_share
        )
        company.cash += paid
        ledger.investment_income += paid
        ledger.income_by_class[INVESTMENT_FUND] += paid
        ledger.market_gains -= paid
        ledger.drawn_from_funds += paid


def realise_gains(company: Company, ledger: Ledger, most: float) -> None:
    """Cover what the investment result leaves of guaranteed interest and the interest reserve."""
    if most:
        needed = ledger.guaranteed_interest + ledger.interest_reserve_increase
        shortfall = np.maximum(needed - ledger.investment_result, 0.0)
        if shortfall.any():
            _post_trades(company, ledger, company.portfolio.realise_gains(shortfall, most))


def pay_debt_interest(company: Company, ledger: Ledger, accounts: AccountSettings) -> None:
    if debt := accounts.subordinated_debt:
        interest = debt.coupon * company.subordinated_debt
        ledger.debt_interest += interest
        ledger.post(COMPANY, expenses=interest)
        company.cash -= interest


def pay_tax(company: Company, ledger: Ledger, tax_rate: float) -> None:
    """Losses are carried forward without limit."""
    if tax_rate:
        taxable = ledger.net_income - company.tax_losses
        company.tax_losses = np.maximum(-taxable, 0.0)
        ledger.taxes += tax_rate * np.maximum(taxable, 0.0)
        company.cash -= ledger.taxes


def settle_with_shareholders(
    company: Company,
    ledger: Ledger,
    management: ManagementSettings,
    own_funds: Array,
    scr: Array,
    planned: float | None = None,
) -> None:
    rule = management.capital_injection
    injection = rule.amount(own_funds, scr) * ~company.failed if rule else np.zeros_like(scr)
    if planned is None:
        dividend = management.dividends.dividend(company, ledger, own_funds, scr)
    else:
        dividend = planned_dividend(company, ledger, planned, own_funds, scr, injection)
    if rule:
        dividend = np.where(injection > 0, 0.0, dividend)
        ledger.capital_injections += injection
        company.locked_equity += injection
        company.cash += injection
    ledger.dividends += dividend
    company.cash -= dividend


def _settle(company: Company, ledger: Ledger, line: str, received: Array) -> None:
    book = company.books[line]
    company.cash += received
    if book.shares_profits:
        ledger.shared_cash_flow += received
    if own := book.own_assets:
        cost = own.settle()
        company.cash -= cost
        ledger.unit_purchases += cost


def _post_trades(company: Company, ledger: Ledger, trades: Trades) -> None:
    company.cash += trades.sales - trades.purchases
    ledger.asset_sales += trades.sales
    ledger.realised_gains += trades.realised_gains
