"""The end of a period: its new date and markets, and the closing of the statutory accounts."""

import datetime
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from alm.analysis.rolling.holdings import Holdings, changed
from alm.analysis.rolling.period import Period
from alm.analysis.rolling.variants import opened, updated
from alm.arrays import copy_of, ratio
from alm.assets.funds.holdings import InvestmentFunds
from alm.company import step
from alm.company.accounting.german.bonus_reserve import GermanAccounting
from alm.company.accounting.german.interest_reserve import GermanReserve
from alm.company.ledger import ENTRIES, Ledger
from alm.company.state import Company
from alm.inputs.settings import Settings
from alm.projection.model import blank_ledger
from alm.projection.opening import context_of
from alm.projection.settings import AllSettings
from alm.solvency.choice import plan_for
from alm.solvency.standard.asset_risks import AssetRisks


class Published(NamedTuple):
    """What is known for a period's end, in place of what the engine would expect."""

    past_yields: tuple[float, ...] | None = None
    reference_rate: float | None = None
    symmetric_adjustment: float | None = None


def annualised(ledger: Ledger, years: float) -> Ledger:
    """As if a whole year had gone like this part of it."""
    yearly = Ledger(*(getattr(ledger, entry) / years for entry in ENTRIES))
    yearly.invested_book_value = ledger.invested_book_value
    return yearly


def at_end(
    settings: AllSettings, company: Company, period: Period, published: Published, rate: float
) -> AllSettings:
    """With the new date and markets and, at a year end, with one more year of history."""
    yields, reserves = settings.market.past_yields, settings.accounts.reserves
    reference_rate = getattr(reserves, "reference_rate", None)
    adjustment = published.symmetric_adjustment
    later = updated(
        settings,
        solvency__transitional=_transitional(settings, period.end),
        solvency__symmetric_adjustment=_symmetric_adjustment(settings, company, period)
        if adjustment is None
        else adjustment,
    )
    if period.ends_year:
        view = replace(company, market=replace(period.closing, previous=period.opening))
        company.accounting.move_reference_rate(view)
        yields = yields and (*yields, float(view.yield_history[-1, 0]))
        reference_rate = float(_reserving(company).reference_rate[0])
        rates = (*settings.accounts.past_bonus_rates, rate)
        later = updated(
            later, accounts__past_bonus_rates=rates, solvency__foreseeable_dividends=0.0
        )
        company.cash -= settings.solvency.foreseeable_dividends
    if isinstance(reserves, GermanReserve):
        known = reference_rate if published.reference_rate is None else published.reference_rate
        later = updated(later, accounts__reserves=updated(reserves, reference_rate=known))
    market = updated(period.markets, past_yields=published.past_yields or yields)
    at_end: AllSettings = updated(later, valuation_date=period.end, market=market)
    return at_end


def _symmetric_adjustment(settings: AllSettings, company: Company, period: Period) -> float:
    """The period's share of an expected year's move, and the move from the index's surprise."""
    solvency = settings.solvency
    if plan_for(solvency).simplified:
        return solvency.symmetric_adjustment
    limit = solvency.standard.regimes[solvency.regime_on(period.end)].adjustment_limit
    risks = AssetRisks(company, solvency)
    names = period.opening.factors.indices
    surprise = [period.closing.index(name) / period.expected.index(name) for name in names]
    markets = (
        period.opening,
        replace(period.a_year_on, year=1, previous=period.opening),
        replace(period.opening, indices=np.reshape(surprise, period.opening.indices.shape)),
    )
    now, expected, surprised = (np.ravel(risks.symmetric_adjustment(m, limit))[0] for m in markets)
    return float(np.clip(surprised + period.years * (expected - now), -limit, limit))


def _transitional(settings: AllSettings, date: datetime.date) -> float | None:
    solvency, start = settings.solvency, settings.valuation_date
    if solvency.transitional is None:
        return None
    return solvency.transitional_left(start, date.year - start.year)


def _reserving(company: Company) -> Any:
    """Both regimes have a reserve rule."""
    accounting: Any = company.accounting
    return accounting.reserving


def close(
    later: AllSettings, holdings: Holdings, before: Company, ledger: Ledger, period: Period
) -> tuple[AllSettings, float]:
    """The closing, on the company that the new tables give. Returns its book equity too."""
    company = copy_of(opened(later).opening)
    reserving = _reserving(before)
    reserving.reference_rate = _reserving(company).reference_rate
    if differences := getattr(reserving, "differences", None):
        reserving.differences = {k: v for k, v in differences.items() if k in company.books}
    company.accounting, company.reserves = before.accounting, before.reserves
    company.market = replace(company.market, year=period.years)  # type: ignore[arg-type]

    step.set_reserves(company, ledger)
    holdings = _draw_and_realise(later, holdings, company, ledger, period)
    later = updated(later, accounts__profit_sharing=_share_surplus(later, company, ledger, period))
    step.pay_tax(company, ledger, later.accounts.tax_rate)

    accounts = {"locked_equity": float(before.locked_equity[0])}
    if getattr(later.accounts.reserves, "booked", None) is not None:
        accounts["reserves__booked"] = float(company.reserves.interest_reserve[0])
    later = updated(later, accounts=updated(later.accounts, **accounts))
    assets = updated(later.assets, **holdings.keys(), cash=float(company.cash[0]))
    return updated(later, assets=assets), float(company.equity_book[0])


def past_premiums(
    settings: AllSettings, opening: Company, ledger: Ledger, period: Period, *, sells: bool
) -> tuple[float, float]:
    """Those of the two years up to the period's end, without unit-linked lines.

    The period's premiums take the place of those of a year before. Dated policies paid the same
    share of a year's premiums then as now, which is far more in a quarter with a main renewal date.
    """
    earlier, last = opening.premium_history[:, 0]
    linked = sum(ledger.by_line.get(name, {}).get("premiums", 0.0) for name in opening.own_assets)
    premiums, share = float((ledger.premiums - linked)[0]), period.years
    tables = (getattr(line, "model_points", None) for line in settings.lines.values())
    if any(table and "issue_date" in table for table in tables):
        trial = copy_of(opening)
        if sells:
            step.write_new_business(trial, blank_ledger(opening))
        books = (book for book in trial.books.values() if not book.own_assets)
        if yearly := sum(book.coming_year(0.0).premiums[0] for book in books):
            share = min(premiums / yearly, 1.0)
    return float(earlier + share * (last - earlier)), float((1 - share) * last + premiums)


def _draw_and_realise(
    later: AllSettings, holdings: Holdings, company: Company, ledger: Ledger, period: Period
) -> Holdings:
    """Management's answer to a short investment result, within the period's share of its limits."""
    policy, years = later.management.distributions, period.years
    largest = 1 - (1 - policy.largest_share) ** years
    ledger.income_by_class["investment_fund"] = np.zeros_like(company.cash)
    step.draw_distributions(
        company,
        ledger,
        updated(policy, target_return=years * policy.target_return, largest_share=largest),
    )
    if ledger.drawn_from_funds.any():
        (funds,) = company.portfolio.parts_of(InvestmentFunds)
        drawn = {"market_value": funds.value[:, 0], "distributable": funds.retained[:, 0]}
        holdings = holdings.with_funds(changed(holdings.tables["investment_funds"], **drawn))

    structure, realised = company.portfolio.structure, ledger.realised_gains[0]
    step.realise_gains(company, ledger, 1 - (1 - later.management.realise_gains) ** years)
    if not (realised := ledger.realised_gains[0] - realised):
        return holdings
    buyable = np.array(structure.group_kinds)[
        structure.handling.group[structure.handling.purchase_share > 0]
    ]
    gains = {
        key: np.isin(classes, buyable) * np.maximum(table["market_value"] - table["book_value"], 0)
        for key, table, classes in holdings.traded_rows()
    }
    share, proceeds = realised / sum(each.sum() for each in gains.values()), dict[str, float]()
    for key, table, classes in holdings.traded_rows():
        for kind, value in zip(
            classes, share * (gains[key] > 0) * table["market_value"], strict=True
        ):
            proceeds[kind] = proceeds.get(kind, 0.0) + value
    holdings = holdings.after_sales({key: share * (each > 0) for key, each in gains.items()})
    return holdings.after_purchases(proceeds, later.assets, context_of(later, company.market))


def _share_surplus(
    later: AllSettings, company: Company, ledger: Ledger, period: Period
) -> Settings:
    """Returns the new `accounts.profit_sharing`. A bonus is declared only at a year end."""
    accounting, policy = company.accounting, later.management.bonus
    if not isinstance(accounting, GermanAccounting):
        accounting.close(company, ledger, policy, None)
        return later.accounts.profit_sharing
    # Leavers get the period's part of what a year's leavers would get of the final bonuses.
    staying = company.reserves.shared - company.reserves.shared_interest_reserve
    released = ledger.released_balance.copy()
    part = ratio(staying, staying + released / period.years - released, undefined=1.0)
    for line, own in ledger.by_line.items():
        if "released_balance" in own and staying.all():
            ledger.post(line, released_balance=(part - 1) * own["released_balance"])
    committed = accounting.committed
    accounting.share_surplus(company, ledger, policy)
    if period.ends_year:
        accounting.declare_bonus(company, annualised(ledger, period.years), policy)
    else:  # A projection from here credits the declared rate for twelve more months.
        accounting.committed = np.minimum(committed, accounting.free)
        accounting.free = accounting.free - accounting.committed
    names = ("declared_rate", "committed", "terminal", "free")
    parts = {name: float(getattr(accounting, name)[0]) for name in names}
    sharing: Settings = updated(later.accounts.profit_sharing, **parts)
    return sharing
