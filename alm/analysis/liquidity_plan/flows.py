"""The year step's flows, each given its months. Only lapses within the year are added to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from alm.analysis.liquidity_plan.investments import AT_YEAR_END, EVENLY, InvestmentYear, in_months
from alm.analysis.stress.scenario import Scenario
from alm.arrays import Array, copy_of
from alm.company.funding import PaymentDates
from alm.company.ledger import Ledger
from alm.inputs.months import MONTHS, Months
from alm.liabilities.book import Book
from alm.liabilities.payment_months import PAYMENTS, PaymentMonths
from alm.market.jump import Jump
from alm.market.state import Market
from alm.projection.model import YearEnd
from alm.solvency.interface import DIVIDEND_DUE

SIGNS = {
    "premiums": 1,
    "coupons": 1,
    "redemptions": 1,
    "capital_injections": 1,
    "surrenders": -1,
    "benefits": -1,
    "expenses": -1,
    "margin_calls": -1,
    "forward_purchases": -1,
    "hedge_premiums": -1,
    "unit_purchases": -1,
    "taxes": -1,
    "dividends": -1,
}
"""The flows that make up ``net``: 1 for a receipt, and −1 for a payment."""
EXTRA = "extra_surrenders"
_BEYOND = 2 * MONTHS
"""A run of surrenders and its notice period can each last a year."""


class LineYear(NamedTuple):
    """What the ledger does not tell of a line."""

    mass_lapse: Array
    """By path: the part of the year's surrenders that a stress has brought."""
    extra: Array
    """(month, path): surrenders beyond the year step's."""
    holds_units: bool


def extra_surrenders(book: Book, old: Market, markets: Sequence[Market] | None) -> Array:
    """(month, path): a twelfth of what more is surrendered on each market than on ``old``."""

    def surrendered(market: Market) -> Array:
        copy = copy_of(book)
        if own := copy.own_assets:
            own.jump(Jump(old, market))
        copy.renew_lapse_rates(market)
        return copy.surrender().paid

    if markets is None:
        return np.zeros((MONTHS, old.curve.shape[1]))
    extra: Array = (np.array([surrendered(each) for each in markets]) - surrendered(old)) / MONTHS
    return extra


@dataclass(frozen=True)
class MonthlyFlows:
    """Those of one block of paths, which are entered year by year."""

    months: Months
    scenario: Scenario
    dates: PaymentDates
    shares: Mapping[str, Mapping[str, Array]]
    """By line and payment: (year, month)."""
    amounts: dict[str, Array]
    """(month, path), with room for what is decided within the horizon and paid after it."""
    owed: Array
    """(year, path): what has been decided by each year's end, and is not yet paid."""

    @classmethod
    def blank(
        cls,
        months: Months,
        scenario: Scenario,
        dates: PaymentDates,
        lines: Mapping[str, PaymentMonths],
        paths: int,
    ) -> "MonthlyFlows":
        reached = np.array([scenario.reached(year + 1) for year in range(months.years)])
        shares = {}
        for line, expected in lines.items():
            hit = reached * (line in (scenario.lines or lines))
            staying, selling = (1 - scenario.mass_lapse) ** hit, 1 + scenario.new_business * hit
            shares[line] = expected.shares(staying, selling)
        amounts = {name: np.zeros((len(months) + _BEYOND, paths)) for name in (*SIGNS, EXTRA)}
        return cls(months, scenario, dates, shares, amounts, np.zeros((months.years, paths)))

    @property
    def net(self) -> Array:
        net: Array = np.sum([sign * self.amounts[name] for name, sign in SIGNS.items()], axis=0)
        return net

    def enter(
        self,
        year: int,
        closing: YearEnd,
        lines: Mapping[str, LineYear],
        investments: InvestmentYear,
        hedge_premiums: Array,
    ) -> None:
        """``year`` counts from 0."""
        ledger = closing.ledger
        self._enter_policies(year, ledger, lines)
        self._enter_investments(year, ledger, investments)
        self._post("taxes", year, in_months(self.dates.taxes, self.months), ledger.taxes)
        self._post("hedge_premiums", year, AT_YEAR_END, hedge_premiums)
        self._post("capital_injections", year, AT_YEAR_END, ledger.capital_injections)
        # A foreseeable dividend is that of the closing before the valuation date.
        delay, foreseen = self.dates.dividend_delay, closing.valuation.get(DIVIDEND_DUE, 0.0)
        self._of_year("dividends", year)[max(delay - 1, 0)] += foreseen
        self._post("dividends", year, np.pad(AT_YEAR_END, (delay, 0)), ledger.dividends - foreseen)
        self.owed[year] = -self.net[MONTHS * (year + 1) :].sum(axis=0)

    def _enter_policies(self, year: int, ledger: Ledger, lines: Mapping[str, LineYear]) -> None:
        """A line that holds units buys them with its premiums, and sells them for its claims."""
        scenario, nothing = self.scenario, np.zeros_like(ledger.premiums)
        run = np.full(scenario.mass_lapse_months, 1 / scenario.mass_lapse_months)
        run = np.pad(run, (scenario.notice_months, 0))
        undated = {name: getattr(ledger, name) + 0.0 for name in (*PAYMENTS, "unit_purchases")}
        for line, (mass_lapse, extra, holds_units) in lines.items():
            posted = {name: ledger.by_line.get(line, {}).get(name, nothing) for name in PAYMENTS}
            posted["surrenders"] = posted["surrenders"] - mass_lapse
            parts = [(name, self.shares[line][name][year], posted[name]) for name in PAYMENTS]
            for name, shares, amount in (*parts, ("surrenders", run, mass_lapse)):
                self._post(name, year, shares, amount)
                undated[name] -= amount
                if holds_units and name != "expenses":
                    self._post("unit_purchases", year, shares, SIGNS[name] * amount)
                    undated["unit_purchases"] -= SIGNS[name] * amount
            for name, share in (("surrenders", 1), (EXTRA, 1), ("unit_purchases", -holds_units)):
                self._of_year(name, year)[:] += share * extra
        undated["expenses"] -= ledger.debt_interest
        debt_months = in_months(self.dates.debt_interest, self.months)
        self._post("expenses", year, debt_months, ledger.debt_interest)
        for name, amount in undated.items():
            self._post(name, year, EVENLY, amount)

    def _enter_investments(self, year: int, ledger: Ledger, held: InvestmentYear) -> None:
        """Interest on cash, and all that the year's purchases pay, come at the year's end."""
        bought = held.forward_purchases.sum(axis=0)
        for name, dated, whole in (
            ("coupons", held.income, ledger.investment_income),
            ("redemptions", held.redemptions, ledger.redemptions + bought),
        ):
            self._of_year(name, year)[:] += dated
            self._post(name, year, AT_YEAR_END, whole - dated.sum(axis=0))
        self._of_year("forward_purchases", year)[:] += held.forward_purchases
        posted = ledger.margin_calls + held.margined[-1] - held.margined
        self._of_year("margin_calls", year)[:] += np.diff(posted, axis=0, prepend=0.0)

    def _of_year(self, name: str, year: int) -> Array:
        return self.amounts[name][MONTHS * year : MONTHS * (year + 1)]

    def _post(self, name: str, year: int, shares: Array, amount: Array) -> None:
        self.amounts[name][MONTHS * year :][: len(shares)] += shares[:, None] * amount
