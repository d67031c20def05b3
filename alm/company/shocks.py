"""Sudden shocks to a company. The capital formula, stresses and inner paths all use these."""

from collections.abc import Collection, Iterable, Mapping

from alm.arrays import Flags
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.company.step import post_surrenders, post_unit_gains, settle_margin
from alm.liabilities.book import ShockedByPath
from alm.liabilities.run_off.totals import Basis
from alm.liabilities.shocks import Shock
from alm.market.jump import Jump


def shock_markets(
    company: Company, ledger: Ledger, jump: Jump, by_line: Mapping[str, Jump] | None = None
) -> None:
    """Reprice all holdings, post their gains and margin, and let policyholders see the market.

    ``jump`` has the rows of the portfolio, and each of ``by_line`` those of a line's own assets.
    """
    company.market = jump.new
    for line, own in company.own_assets.items():
        own_jump = (by_line or {}).get(line, Jump(jump.old, jump.new))
        post_unit_gains(ledger, line, own.jump(own_jump))
    repricing = company.portfolio.jump(jump)
    ledger.market_gains += repricing.market_gains
    ledger.write_ups += repricing.write_ups
    settle_margin(company, ledger)
    for book in company.books.values():
        book.renew_lapse_rates(company.market)


def shock_policies(
    company: Company,
    shock: Shock,
    lines: Collection[str],
    basis: Basis | None = None,
    paths: Flags | None = None,
) -> None:
    """Only books that are ``ShockedByPath`` can be hit on some ``paths`` alone."""
    rise = shock.other_costs * (1.0 if paths is None else paths)
    company.investment_expense_rate = company.investment_expense_rate * (1 + rise)
    if company.market.year == 0 and basis is None:
        company.plan = company.plan.shocked(shock, lines)
    for line in lines:
        book = company.books[line]
        if paths is None or paths.all():
            company.books[line] = book.shocked(shock, company.market, basis)
        else:
            assert isinstance(book, ShockedByPath)
            assert basis is not None
            company.books[line] = book.shocked_on(paths, shock, company.market, basis)


def pay_mass_lapse(company: Company, ledger: Ledger, share: float, lines: Iterable[str]) -> None:
    """Before the year's ordinary surrenders, which count those who stay as exposed."""
    for line in lines:
        surrenders = company.books[line].surrender(share)
        post_surrenders(company, ledger, line, surrenders._replace(exposed=surrenders.policies))
