"""A company carried to a later date, quarter by quarter."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from alm.analysis.rolling.closing import Published, annualised
from alm.analysis.rolling.holdings import Holdings
from alm.analysis.rolling.period import (
    Period,
    closing_dates,
    expected_growth,
    expected_market,
    months_apart,
)
from alm.analysis.rolling.policies import with_plain_table
from alm.analysis.rolling.quarter import carry
from alm.analysis.rolling.variants import for_valuation, opened, updated
from alm.arrays import copy_of
from alm.company.ledger import ENTRIES, Ledger
from alm.company.management.settings import NoDividend
from alm.company.step import settle_with_shareholders
from alm.execution.blocks import Workers
from alm.inputs.doubts import held_doubts
from alm.inputs.errors import InputError
from alm.liabilities.products.cash_flows.line import CashFlows
from alm.liabilities.schedules.line import ScheduledLine
from alm.market.settings import MarketSettings
from alm.projection.opening import start_of
from alm.projection.settings import AllSettings
from alm.projection.year_zero import YearZero

LONGEST_ROLL = 3
"""In years. Further ahead, a projection is the tool."""
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Rolled:
    """A company on its way, with what has happened to it."""

    settings: AllSettings
    ledgers: tuple[tuple[Period, Ledger], ...] = ()
    growth: Mapping[str, float] = field(default_factory=dict)
    """Of each price index so far, as a factor."""
    to_shareholders: float = 0.0
    """Dividends by the rule, less capital injections."""

    @classmethod
    def starting(cls, settings: AllSettings, scale: float) -> Self:
        """With holdings and policies in plain tables, and with all assets times ``scale``."""
        settings, start, lines = updated(settings, plan=None), start_of(settings), {}
        for name, line in settings.lines.items():
            if not isinstance(line, ScheduledLine | CashFlows):
                raise InputError(f"lines.{name}: the product '{line.product}' cannot be rolled")
            lines[name] = with_plain_table(line, start) if isinstance(line, ScheduledLine) else line
        with held_doubts():
            company = opened(settings).opening
        holdings, cash = Holdings.of(settings.assets, settings.valuation_date, company)
        assets = updated(settings.assets, **holdings.scaled(scale).keys(), cash=scale * cash)
        return cls(updated(settings, lines=lines, assets=assets, solvency__opening_ratio=None))

    def coupon_notes(self) -> Iterator[str]:
        """Of a company that starts within a year, and not from an earlier roll."""
        date, holdings = self.settings.valuation_date, Holdings.in_tables(self.settings.assets)
        within_year = (date.month, date.day) not in ((12, 31), (1, 1))
        if within_year and holdings.tables.keys() & {"bonds", "loans"} and not holdings.accrued:
            yield (
                f"Until the end of {date.year} the statutory result has the coupons that are paid "
                f"after {date}, and not those that accrue. It is too low if most were paid before, "
                "and too high if most are to come. Market values are not affected."
            )

    def until_last_quarter(self, end: datetime.date, workers: Workers, *, sells: bool) -> "Rolled":
        """As expected, up to the last quarter end before ``end``."""
        rolled = self
        for date in list(closing_dates(self.settings.valuation_date, end))[:-1]:
            rolled = rolled.carried_to(date, sells=sells).settled(workers)
        return rolled

    def expected_market(self, end: datetime.date) -> MarketSettings:
        years = months_apart(self.settings.valuation_date, end)
        return expected_market(self.settings.market, years)

    def carried_to(
        self,
        end: datetime.date,
        markets: MarketSettings | None = None,
        index_moves: Mapping[str, float] | None = None,
        published: Published = Published(),  # noqa: B008
        *,
        sells: bool = True,
    ) -> "Rolled":
        """Through one period. ``index_moves`` are the changes since the roll began."""
        settings, start = self.settings, self.settings.valuation_date
        growth = expected_growth(settings.market, months_apart(start, end))
        growth |= {k: (1 + move) / self.growth.get(k, 1) for k, move in (index_moves or {}).items()}
        period = Period(start, end, settings.market, markets or self.expected_market(end), growth)
        # The user has been warned of the user's own tables, and these follow from them.
        with held_doubts(), np.errstate(divide="ignore", invalid="ignore"):
            later, ledger, unexplained = carry(settings, period, published, sells=sells)
        if not abs(unexplained) <= _ROUNDING * abs(ledger.invested_book_value[0]) + _ROUNDING:
            raise InputError(
                f"the roll to {end} does not reconcile: book equity moves by {unexplained:,.2f} "
                "more than the result. This is a fault of alm, and not of the assumptions"
            )
        so_far = {name: self.growth.get(name, 1.0) * factor for name, factor in growth.items()}
        return Rolled(later, (*self.ledgers, (period, ledger)), so_far, self.to_shareholders)

    def settled(self, workers: Workers) -> "Rolled":
        """At a year end, after the rules for dividends and capital injections."""
        settings, management = self.settings, self.settings.management
        idle = isinstance(management.dividends, NoDividend) and not management.capital_injection
        if idle or not self.ledgers[-1][0].ends_year:
            return self
        with held_doubts():
            valued = YearZero.of(for_valuation(settings), workers)
        year = [pair for pair in self.ledgers if pair[0].end.year == settings.valuation_date.year]
        so_far = _total([ledger for _, ledger in year])
        ledger = annualised(so_far, sum(period.years for period, _ in year))
        ledger.dividends[:] = 0.0
        company = copy_of(valued.model.opening)
        own_funds, scr = (
            np.full_like(company.cash, valued.figures[n]) for n in ("own_funds", "scr")
        )
        settle_with_shareholders(company, ledger, management, own_funds, scr)

        *earlier, (period, last) = self.ledgers
        last = replace(
            last,
            dividends=last.dividends + ledger.dividends,
            capital_injections=ledger.capital_injections,
        )
        paid = float(ledger.dividends[0] - ledger.capital_injections[0])
        after = updated(
            settings,
            assets__cash=settings.assets.cash - paid,
            accounts__locked_equity=float(company.locked_equity[0]),
        )
        return Rolled(after, (*earlier, (period, last)), self.growth, self.to_shareholders + paid)

    @property
    def ledger(self) -> Ledger:
        """Of all periods together."""
        return _total([ledger for _, ledger in self.ledgers])


def date_faults(settings: AllSettings, end: datetime.date) -> Iterator[str]:
    start = settings.valuation_date
    if end <= start:
        yield f"found {end}, expected a date after the valuation date, {start}"
    elif months_apart(start, end) > LONGEST_ROLL:
        yield (
            f"found {end}, expected at most {LONGEST_ROLL} years after the valuation date, "
            f"{start}; alm run projects further"
        )


def _total(ledgers: Sequence[Ledger]) -> Ledger:
    return Ledger(
        *np.sum([[getattr(each, entry) for entry in ENTRIES] for each in ledgers], axis=0)
    )
