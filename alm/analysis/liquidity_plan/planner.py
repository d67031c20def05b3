"""Projecting a block of paths by the year step, and watching its cash month by month."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from alm.analysis.liquidity_plan.flows import EXTRA, SIGNS, LineYear, MonthlyFlows, extra_surrenders
from alm.analysis.liquidity_plan.investments import investment_year, margin_at_risk
from alm.analysis.liquidity_plan.markets import (
    GeneratedYears,
    SuppliedYears,
    Years,
    monthly_markets,
)
from alm.analysis.liquidity_plan.treasury import POSITIONS, Treasury, TreasuryYear
from alm.analysis.stress.scenario import Scenario
from alm.analysis.stress.stress_test import StressTest
from alm.arrays import Array, copy_of
from alm.assets.hedges import RolledHedges
from alm.company.funding import Funding, PaymentDates
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.execution.streams import Streams
from alm.inputs.months import Months
from alm.liabilities.payment_months import PaymentMonths
from alm.projection.model import CompanyModel
from alm.projection.opening import start_of

ITEMS = (*SIGNS, "net", EXTRA, *POSITIONS)
_ROUNDING = 1e-14
"""Of the assets. A smaller flow is what rounding has left of none, and may have either sign."""


class BlockPlan(NamedTuple):
    items: dict[str, Array]
    """Each of ``ITEMS`` (month, path)."""
    sold: Array
    """(month, class, path)"""
    closing_equity: Array
    """By path: book equity at the first closing, before shareholders get or give cash."""


@dataclass
class _YearStart:
    """What the year step shows of itself as a year starts."""

    model: CompanyModel
    company: Company = field(init=False)
    """After any stress, and before the year's own events."""
    mass_lapse: dict[str, Array] = field(init=False)
    traded: list[Array] = field(init=False)
    cash_kept: Array = field(init=False)

    def open_ledger(self, company: Company) -> Ledger:
        ledger = self.model.open_ledger(company)
        self.company, nothing = copy_of(company), np.zeros_like(company.cash)
        posted = (ledger.by_line.get(line, {}).get("surrenders", 0.0) for line in company.books)
        self.mass_lapse = {
            line: nothing + paid for line, paid in zip(company.books, posted, strict=True)
        }
        return ledger

    def after_trades(self, company: Company) -> None:
        self.traded = [part.market_value.copy() for part in company.portfolio.parts]
        self.cash_kept = company.cash.copy()


@dataclass(frozen=True)
class Planner:
    """All that the scenarios and the blocks of a plan share."""

    months: Months
    seed: int | None
    """None on the path without shocks."""
    opening_cash: float
    """Before any stress has called margin."""
    smallest_flow: float
    dates: PaymentDates
    lines: Mapping[str, PaymentMonths]
    other_years: Years

    @classmethod
    def of(cls, test: StressTest) -> "Planner":
        settings, model = test.base.settings, test.base.model
        run, supplied = settings.run, settings.market.scenario_set
        months, start = Months(settings.valuation_date, run.years), start_of(settings)
        return cls(
            months,
            None if run.deterministic else run.seed,
            float(model.opening.cash[0]),
            _ROUNDING * abs(test.base.figures["assets_market"]),
            settings.liquidity.dates,
            {n: line.payment_months(n, start, months) for n, line in settings.lines.items()},
            SuppliedYears.of(model.scenarios, supplied.paths, run.years)
            if supplied
            else GeneratedYears(model.scenarios),
        )

    def block(
        self, model: CompanyModel, scenario: Scenario, funding: Funding, paths: range
    ) -> BlockPlan:
        """``model`` is the company's under the scenario."""
        months, seen = self.months, _YearStart(model)
        watched = replace(model, open_ledger=seen.open_ledger, after_trades=seen.after_trades)
        company, streams = model.start(paths), Streams(self.seed, paths, months.years)
        flows = MonthlyFlows.blank(months, scenario, self.dates, self.lines, len(paths))
        years, equity = [], []
        for year in range(months.years):
            old = company.market
            ledger, _ = closing = watched.project_year(company, streams)
            equity.append(company.equity_book + ledger.dividends - ledger.capital_injections)
            markets, unexpected = monthly_markets(
                old, company.market, self.other_years, streams, scenario.over_months
            )
            lines = {
                line: LineYear(
                    seen.mass_lapse[line],
                    extra_surrenders(book, old, unexpected),
                    book.own_assets is not None,
                )
                for line, book in seen.company.books.items()
            }
            portfolio = seen.company.portfolio
            reserve = margin_at_risk(portfolio, old, funding.margin_reserve)
            held = investment_year(portfolio, seen.traded, old, markets, months, self.dates)
            flows.enter(year, closing, lines, held, _hedge_premiums(company))
            rates = np.array([market.zero_rate(1) for market in markets])
            years.append(TreasuryYear(held, rates, seen.cash_kept, reserve))

        for by_month in flows.amounts.values():
            by_month[np.abs(by_month) < self.smallest_flow] = 0.0
        discount = model.rules.management.fire_sale_discount
        treasury = Treasury(funding, discount, flows, years, np.full(len(paths), self.opening_cash))
        treasury.run()
        amounts = {
            name: a[: len(months)] for name, a in (flows.amounts | {"net": flows.net}).items()
        }
        return BlockPlan(amounts | treasury.positions, treasury.sold, equity[0])


def _hedge_premiums(company: Company) -> Array:
    """What the hedges have cost that were entered at the closing."""
    renewed = company.portfolio.parts_of(RolledHedges)
    return sum((hedges.market_value.sum(axis=0) for hedges in renewed), np.zeros_like(company.cash))
