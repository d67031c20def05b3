"""The company at the valuation date, and the rules and markets that it will live under."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from alm.arrays import Array, copy_of
from alm.assets.context import Context, Origin
from alm.assets.opening import CASH, longest_bond, open_assets
from alm.assets.portfolio import Portfolio
from alm.company.accounting.reserving import ExpectedPayout
from alm.company.management.investing import ALWAYS_TARGETED, InvestmentPlan
from alm.company.management.reallocation import reallocate
from alm.company.plan.settings import ALL_LINES, PlanSettings
from alm.company.plan.targets import BusinessPlan
from alm.company.state import Company, Reserves
from alm.company.step import Rules, reassess_lapses
from alm.execution.lanes import WIDTH
from alm.execution.streams import Streams
from alm.inputs.errors import InputError, collecting, listed
from alm.inputs.settings import Fault
from alm.liabilities.book import Book
from alm.liabilities.line import Start
from alm.liabilities.schedules.volumes import follows_plans
from alm.market.scenarios.generator import scenarios
from alm.market.scenarios.given_path import AlongPath
from alm.market.state import Market
from alm.projection.model import CompanyModel
from alm.projection.opening_basis import anchor_tables
from alm.projection.settings import AllSettings
from alm.solvency.choice import plan_for
from alm.solvency.standard.shocks import life_shocks

_DOUBLINGS = 40
_BY_POINT = "the reserve rule expected_payout follows each point's own lapse rate"


class Interim(AllSettings):
    """A company on the way from one run to another, whose parts are not all of one date."""

    policies_date: datetime.date
    """The policies have the ages and terms of this date."""
    origin: Origin | None
    """Where the values of the holdings come from, if not from the valuation date's market."""
    scale: float
    """Of all assets, in place of `solvency.opening_ratio`."""

    def _plan_faults(self) -> Iterator[Fault]:
        """It is only valued, and no valuation follows the plan."""
        return iter(())


def open_model(settings: AllSettings, *, solve: bool = True) -> CompanyModel:
    """``solve`` scales the assets to any `solvency.opening_ratio`, by the fast method."""
    date, accounts, management = settings.valuation_date, settings.accounts, settings.management
    faults: list[str] = []
    books, longest_policy = {}, 1
    for name, line in settings.lines.items():
        with collecting(faults):
            books[name], term = line.open(name, start_of(settings))
            longest_policy = max(longest_policy, term)
    with collecting(faults):
        curve = settings.market.opening_curve(scenarios(settings.market, 1).opening())
        plan = plan_for(settings.solvency)(settings.solvency, curve, date)
        origin = settings.origin if isinstance(settings, Interim) else None
        longest = max(
            longest_bond(settings.assets, date, origin),
            plan.market_years(longest_policy),
            0 if management.hedging.duration_gap is None else management.hedging.swap_term,
        )
        markets = scenarios(settings.market, longest)
        market, allocation = markets.opening(), management.allocation or {}
        context = context_of(settings, market, origin)
        pool = settings.run.compression == "auto"
        portfolio, stated_cash, cash = open_assets(settings.assets, context, pool=pool)
    if faults:
        raise InputError(*dict.fromkeys(faults))

    allocation = allocation or _opening_weights(settings, portfolio, stated_cash)
    investment = InvestmentPlan.of(
        portfolio, allocation, management.tolerance, management.order_of_sales
    )
    company = _company(settings, market, portfolio, books, cash)
    if management.reallocation == "at_once":
        reallocate(company, investment)
    elif management.reallocation == "new_money":
        investment = investment.with_new_money(portfolio, company.cash)
    rules = Rules(accounts, management, investment, settings.solvency.future_premiums)
    if settings.plan and not isinstance(settings, Interim):
        company.plan = _business_plan(settings, settings.plan, company)
        if settings.plan.markets:
            markets = AlongPath.of(markets, settings.plan.markets, settings.market, date)
    model = CompanyModel(markets, rules, plan.formula(rules, company), company)
    anchor_tables(model, settings)
    if isinstance(settings, Interim):
        return rescaled(model, settings, settings.scale)
    target = settings.solvency.opening_ratio if solve else None
    return rescaled(model, settings, 1.0 if target is None else _scale_for(model, target))


def rescaled(model: CompanyModel, settings: AllSettings, factor: float) -> CompanyModel:
    """With all assets of the general account multiplied, and what follows from their amount."""
    company, given = _scaled(model.opening, factor), settings.accounts.locked_equity
    company.locked_equity = (
        np.maximum(company.equity_book, 0.0) if given is None else np.full(WIDTH, given)
    )
    company.accounting.attribute_gains(company)
    return replace(model, opening=company, scale=model.scale * factor)


def context_of(settings: AllSettings, market: Market, origin: Origin | None = None) -> Context:
    return Context(
        settings.valuation_date,
        market,
        settings.market,
        settings.assets.currency,
        settings.management.allocation or {},
        settings.accounts.write_down_share,
        settings.accounts.law.lasting_fall,
        settings.valuation.volatilities(settings.market),
        settings.management.hedging,
        settings.assets.inflation,
        origin,
    )


def start_of(settings: AllSettings) -> Start:
    date = settings.policies_date if isinstance(settings, Interim) else settings.valuation_date
    volatilities = settings.valuation.volatilities(settings.market)
    accounts, solvency = settings.accounts, settings.solvency
    return Start(
        date,
        settings.run.years,
        accounts.past_bonus_rates,
        WIDTH,
        volatilities,
        opening_market=lambda years: scenarios(settings.market, years).opening(),
        declared_rate=float(accounts.open(np.zeros(WIDTH)).declared_rate[0]),
        life_shocks=life_shocks(solvency.standard.life),
        charges_life_risks=not plan_for(solvency).simplified,
        future_premiums=solvency.future_premiums,
        reserving_years=accounts.law.interest_reserve_years,
        compress=settings.run.compression == "auto",
        needs_points=_BY_POINT if isinstance(accounts.reserves, ExpectedPayout) else "",
    )


def _company(
    settings: AllSettings,
    market: Market,
    portfolio: Portfolio,
    books: dict[str, Book],
    cash: float,
) -> Company:
    accounts = settings.accounts
    yields = _last(
        settings.market.past_yields or market.zero_rate(10)[:1], accounts.reference_years
    )
    others = (book for book in books.values() if not book.own_assets)
    premiums = sum(book.coming_year(0.0).premiums[0] for book in others)
    company = Company(
        market=market,
        portfolio=portfolio,
        cash=np.full(WIDTH, cash),
        books=books,
        reserves=Reserves({}, *np.zeros((4, WIDTH))),
        accounting=accounts.open(yields.sum(axis=0) / len(yields)),
        subordinated_debt=np.full(
            WIDTH, accounts.subordinated_debt.nominal if accounts.subordinated_debt else 0.0
        ),
        locked_equity=np.zeros(WIDTH),
        tax_losses=np.zeros(WIDTH),
        investment_expense_rate=np.full(WIDTH, accounts.investment_expenses),
        open_result=np.zeros(WIDTH),
        yield_history=yields,
        bonus_history=_last(accounts.past_bonus_rates, settings.solvency.bonus_forecast.years),
        premium_history=_last(accounts.past_premiums or (premiums, premiums), 2),
        accruals={line: np.zeros((3, WIDTH)) for line, book in books.items() if book.accruals()},
        failed=np.zeros(WIDTH, dtype=bool),
        path=np.zeros(WIDTH, dtype=np.int64),
    )
    reassess_lapses(company, Streams.at_rest(WIDTH))
    company.reserves = company.accounting.reserves(company)
    return company


def _business_plan(settings: AllSettings, plan: PlanSettings, company: Company) -> BusinessPlan:
    named = {*plan.new_policies, *plan.new_premiums, *plan.expenses}
    if faults := [
        f"plan: the product of lines.{line} takes no planned sales or expenses"
        for line, book in company.books.items()
        if named & {line, ALL_LINES} and not follows_plans(book)
    ]:
        raise InputError(*faults)
    return BusinessPlan.of(plan, settings.valuation_date, settings.lines, company.portfolio)


def _opening_weights(settings: AllSettings, portfolio: Portfolio, cash: float) -> dict[str, float]:
    """Loans that no ladder buys, derivatives and other items have none."""
    values = dict(
        zip(portfolio.structure.group_kinds, portfolio.group_values()[0][:, 0], strict=True)
    )
    buyable = settings.assets.buyable()
    values = {kind: v for kind, v in values.items() if kind in (*buyable, *ALWAYS_TARGETED)}
    if unbuyable := [kind for kind, value in values.items() if value and kind not in buyable]:
        raise InputError(
            f"management.allocation: missing, and the opening weights cannot be kept because no "
            f"ladder or fund buys {listed(unbuyable)}; add one under assets, or give an allocation"
        )
    values[CASH] = max(cash, 0.0)
    if not (total := sum(values.values())):
        raise InputError("management.allocation: missing, and there are no opening weights")
    return {kind: float(value / total) for kind, value in values.items()}


def _scaled(company: Company, factor: float) -> Company:
    copy = copy_of(company)
    copy.portfolio.scale(factor)
    copy.cash *= factor
    copy.reallocation = {entry: factor * amount for entry, amount in copy.reallocation.items()}
    return copy


def _scale_for(model: CompanyModel, target: float) -> float:
    """The factor on all assets that gives own funds = target × SCR, by the fast method."""
    company, formula = model.opening, model.formula
    held = float(company.general_account.assets_market[0])

    def surplus(assets: float) -> float:
        figures = formula.value(_scaled(company, assets / held))
        return float(figures["own_funds"][0] - target * figures["scr"][0])

    low, high = 0.0, abs(float(formula.value(company)["best_estimate"][0]))
    for _ in range(_DOUBLINGS if surplus(low) < 0 else 0):
        if surplus(high) >= 0:
            return brentq(surplus, low, high, xtol=1e-14 * high, rtol=1e-15) / held
        low, high = high, 2 * high
    raise InputError(
        f"solvency.opening_ratio: no amount of these assets gives a solvency ratio of {target:.0%}"
    )


def _last(series: Sequence[float] | Array, years: int) -> Array:
    return np.array(series[-years:], dtype=np.float64)[:, None].repeat(WIDTH, axis=1)
