"""One period of a company: the year step's events for a part of a year, and new assumptions."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from alm.analysis.rolling.closing import Published, annualised, at_end, close, past_premiums
from alm.analysis.rolling.flows import FLOW_COLUMNS, STOCKS, aged_flows
from alm.analysis.rolling.holdings import Holdings, changed
from alm.analysis.rolling.investments import held_through
from alm.analysis.rolling.period import Period
from alm.analysis.rolling.policies import Stepping, aged_points
from alm.analysis.rolling.variants import opened, updated
from alm.arrays import copy_of
from alm.company import step
from alm.company.ledger import Ledger
from alm.company.management.investing import orders
from alm.company.state import Company
from alm.inputs.errors import InputError
from alm.liabilities.book import Book
from alm.liabilities.line import Line
from alm.liabilities.products.cash_flows.book import FlowBook
from alm.liabilities.products.cash_flows.line import CashFlows
from alm.liabilities.schedules.line import ScheduledLine
from alm.projection.model import CompanyModel, blank_ledger
from alm.projection.opening import context_of, start_of
from alm.projection.settings import AllSettings


class Carried(NamedTuple):
    settings: AllSettings
    ledger: Ledger
    unexplained: float
    """The move in book equity, from balance sheet to balance sheet, less the period's result."""


def carry(settings: AllSettings, period: Period, published: Published, *, sells: bool) -> Carried:
    """Holdings and policies must be in plain tables. Shareholders come later."""
    model = opened(settings)
    company, ledger = copy_of(model.opening), blank_ledger(model.opening)

    holdings = _invest(settings, model, company, ledger, period, sells=sells)
    holdings = _hold(settings, holdings, company, ledger, period)
    bonus_rate = company.accounting.bonus_rate(annualised(ledger, period.years))
    lines = _age_lines(settings, company, ledger, period, bonus_rate, sells=sells)

    later = at_end(settings, company, period, published, float(bonus_rate[0]))
    assets = updated(later.assets, **holdings.keys(), cash=float(company.cash[0]))
    later = updated(later, lines=lines, assets=assets)
    closed, equity = close(later, holdings, company, ledger, period)
    history = past_premiums(settings, model.opening, ledger, period, sells=sells)
    closed = updated(closed, accounts__past_premiums=history)
    paid_out = settings.solvency.foreseeable_dividends * period.ends_year
    ledger.dividends += paid_out
    moved = equity - model.opening.equity_book[0] + paid_out
    return Carried(closed, ledger, float(moved - ledger.net_income[0]))


def _invest(
    settings: AllSettings,
    model: CompanyModel,
    company: Company,
    ledger: Ledger,
    period: Period,
    *,
    sells: bool,
) -> Holdings:
    """Management's trades on the first day, made in the engine and in the tables alike.

    As in a projection, it rebalances and invests its cash as a year starts. Within the year it
    invests only what premiums leave after surrenders, expenses and annuities.
    """
    plan, classes = model.rules.investment, company.portfolio.structure.group_kinds
    trial, unused = copy_of(company), blank_ledger(company)
    step.pay_surrenders(trial, unused)
    if sells:
        step.write_new_business(trial, unused)
    step.collect_premiums(trial, unused)
    money = period.years * (trial.cash - company.cash)
    at_once = settings.management.reallocation == "at_once"
    if at_once or (period.start.month, period.start.day) in ((12, 31), (1, 1)):
        money += company.cash
        plan = plan._replace(tolerance=0.0) if at_once else plan
    else:
        weights = np.where(plan.weights > 0, plan.weights / (1 - plan.cash_weight), plan.weights)
        plan = plan._replace(weights=weights, cash_weight=0.0, spared=np.ones_like(weights))
    sold, bought, _ = orders(plan, *company.portfolio.group_values(), money)
    trades = company.portfolio.trade(sold, bought)
    company.cash += trades.sales - trades.purchases
    ledger.realised_gains += trades.realised_gains
    ledger.invested_book_value += company.portfolio.book_value + np.maximum(company.cash, 0.0)

    share = dict(zip(classes, sold[:, 0], strict=True))
    holdings = Holdings.in_tables(settings.assets)
    sales = {
        k: np.array([share.get(c, 0.0) for c in each]) for k, _, each in holdings.traded_rows()
    }
    amounts = dict(zip(classes, bought[:, 0], strict=True))
    context = context_of(settings, period.opening)
    return holdings.after_sales(sales).after_purchases(amounts, settings.assets, context)


def _hold(
    settings: AllSettings, holdings: Holdings, company: Company, ledger: Ledger, period: Period
) -> Holdings:
    """The investments' earnings, their costs, and the interest on cash and on debt."""
    context = context_of(settings, period.opening)
    holdings, earned = held_through(holdings, settings.assets, context, period)
    earned.receive(period.interest * company.cash[0])
    company.cash += earned.cash
    ledger.investment_income += earned.income
    ledger.write_ups += earned.write_ups
    for_period = replace(
        company,
        investment_expense_rate=period.years * company.investment_expense_rate,
        subordinated_debt=period.years * company.subordinated_debt,
    )
    step.pay_investment_expenses(for_period, ledger)
    step.pay_debt_interest(for_period, ledger, settings.accounts)
    return holdings


def _age_lines(
    settings: AllSettings,
    company: Company,
    ledger: Ledger,
    period: Period,
    bonus_rate: Any,
    *,
    sells: bool,
) -> dict[str, Line]:
    def take_through(name: str, book: Book, years: float | None) -> None:
        line = replace(company, books={name: book}, cash=np.zeros_like(company.cash))
        step.pay_surrenders(line, ledger)
        step.write_new_business(line, ledger)
        step.collect_premiums(line, ledger)
        at_start = line.cash.copy()
        step.credit_interest(line, ledger, (1 + bonus_rate) ** (years or 1) - 1)
        step.pay_benefits(line, ledger)
        interest = period.interest * line.cash / 2
        if years is None:
            # A year that is completed now had its first payments half a year ago, on average,
            # and has its last ones half a year from now.
            interest += period.interest / period.years * (at_start - (line.cash - at_start)) / 2
        ledger.investment_income += interest
        company.cash += line.cash + interest

    def post_unit_gains(name: str, gain: float) -> None:
        step.post_unit_gains(ledger, name, np.full_like(company.cash, gain))

    start, mean_yield = start_of(settings), float(company.mean_yield[0])
    stepping, lines = Stepping(period, start, mean_yield, sells, take_through, post_unit_gains), {}
    for name, line in settings.lines.items():
        if isinstance(line, ScheduledLine):
            key, table = "model_points", aged_points(name, line, stepping)
        else:
            book = company.books[name]
            assert isinstance(line, CashFlows)
            assert isinstance(book, FlowBook)
            key, table = "cash_flows", aged_flows(name, line, book, stepping)
        if table:
            lines[name] = updated(_at_later_prices(line, key, period), **{key: table})
    if not lines:
        raise InputError(f"lines: no policy is left in force on {period.end}")
    ledger.credited_balance = company.reserves.shared - company.reserves.shared_interest_reserve
    return lines


def _at_later_prices(line: Line, key: str, period: Period) -> Any:
    """Expenses and the plan of sales are stated for the first projection year."""
    expenses, years = line.expenses, period.years
    prices = (1 + expenses.inflation) ** years
    costs = {name: getattr(expenses, name) * prices for name in ("per_policy", "per_new_policy")}
    later = updated(line, expenses=updated(expenses, **costs))
    if not (plan := getattr(line, "new_business", None)):
        return later
    table, growth, index = getattr(plan, key), 1 + plan.growth, 1 + plan.indexation
    if isinstance(line, ScheduledLine):
        factors = dict.fromkeys(line.AMOUNTS, index) | {"count": growth}
    else:
        factors = dict.fromkeys((*FLOW_COLUMNS, *STOCKS, "interest_base"), index * growth)
        factors["policies"] = growth
    grown = {n: table[n] * f**years for n, f in factors.items() if n in table and f != 1}
    left = plan.years and plan.years - period.ends_year
    return updated(later, new_business=updated(plan, years=left, **{key: changed(table, **grown)}))
