"""Metrics by line of business and by class of assets. Each part is measured on its own."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from alm.arrays import Array, ratio
from alm.assets.opening import CASH
from alm.company.accruals import accrued
from alm.company.ledger import COMPANY, Ledger
from alm.company.state import FUND_UNITS, Company
from alm.liabilities.book import best_estimate_of
from alm.solvency.interface import OF_LINE, Formula

_LINE_FLOWS = ("premiums", "surrenders", "benefits", "expenses")
_LINE_STOCKS = ("reserve_book", "policies", "guaranteed_benefits")
LINE_METRICS = (*_LINE_FLOWS, *_LINE_STOCKS, "investment_result", "gross_surplus")
UNRECORDED_PARTS = ("reserve_increase", "unit_gains", "bonus_withdrawal")
"""Of a line's gross surplus. They are measured, but a run does not keep them."""
_FUNDS = "funds"
"""The part of the general account's book value that stands for a line. It is not recorded."""
ASSET_METRICS = ("assets_market", "assets_book", "investment_income")

Breakdown = dict[str, dict[str, Array]]
"""By metric, and then by line or class. What is left out is zero."""


def by_line(
    company: Company,
    ledger: Ledger,
    valuation: Mapping[str, Array],
    formula: Formula,
    future_premiums: bool,
) -> Breakdown:
    guaranteed = {
        key.removeprefix(OF_LINE): value
        for key, value in valuation.items()
        if key.startswith(OF_LINE)
    }
    if not guaranteed:  # The formula does not set future bonuses apart.
        curve = formula.liability_curve(company, company.longest_term)
        basis = company.guaranteed_basis(curve, future_premiums=future_premiums)
        books = company.books.items()
        guaranteed = {line: best_estimate_of(book, company.market, basis) for line, book in books}
        if (simulated := valuation.get("guaranteed_benefits")) is not None:
            guaranteed = _plus(guaranteed, {COMPANY: simulated - sum(guaranteed.values())})
    posted, accruals = ledger.by_line.items(), accrued(company)
    flows = {name: {line: own[name] for line, own in posted if name in own} for name in _LINE_FLOWS}
    reserves = _plus(company.reserves.by_line, accruals)
    units = {
        line: -own.market_value - accruals.get(line, 0.0)
        for line, own in company.own_assets.items()
    }
    unassigned = company.equity_book + company.accounting.bonus_reserve + company.subordinated_debt
    return flows | {
        "reserve_book": reserves,
        _FUNDS: _plus(_plus(reserves, units), {COMPANY: unassigned}),
        "policies": {line: book.totals().policies for line, book in company.books.items()},
        "guaranteed_benefits": _plus(guaranteed, accruals),
    }


def results_by_line(
    before: Breakdown, now: Breakdown, ledger: Ledger, net_return: Array
) -> Breakdown:
    """Each line earns the net return on its mean reserve, and the company on all other funds.

    A line gets back what the bonus reserve has paid of its bonuses. Returns the investment
    result and the gross surplus, and its ``UNRECORDED_PARTS``.
    """
    funded = ratio(ledger.funded_bonuses, ledger.bonuses)
    final = ledger.bonus_withdrawal - ledger.funded_bonuses
    per_balance, nothing = ratio(final, ledger.released_balance), np.zeros_like(final)
    results: Breakdown = defaultdict(dict)
    for line, funds in now[_FUNDS].items():
        own = defaultdict(lambda: nothing, ledger.by_line.get(line, {}))
        old, new = (each["reserve_book"].get(line, nothing) for each in (before, now))
        earned = net_return * (before[_FUNDS][line] + funds) / 2
        withdrawn = funded * own["bonuses"] + per_balance * own["released_balance"]
        paid = own["surrenders"] + own["benefits"] + own["expenses"]
        if line == COMPANY:
            withdrawn = withdrawn + final * (ledger.released_balance == 0)
            paid = paid - ledger.investment_expenses  # The investment result is after them.
        received = own["premiums"] + earned + own["unit_gains"] + withdrawn
        results["investment_result"][line] = earned
        results["gross_surplus"][line] = received - paid - (new - old)
        results["reserve_increase"][line] = new - old
        results["unit_gains"][line] = own["unit_gains"]
        results["bonus_withdrawal"][line] = withdrawn
    return results


def by_asset(company: Company, ledger: Ledger) -> Breakdown:
    accruals: dict[str, Array] = {}
    for line, amount in accrued(company).items():
        accruals = _plus(accruals, {FUND_UNITS if company.books[line].own_assets else CASH: amount})
    return {
        "assets_market": _plus(company.assets_by_class(), accruals),
        "assets_book": _plus(company.assets_by_class(book=True), accruals),
        "investment_income": ledger.income_by_class,
    }


def _plus(first: Mapping[str, Array], second: Mapping[str, Array]) -> dict[str, Array]:
    return {**first, **{key: first.get(key, 0.0) + amount for key, amount in second.items()}}
