"""A company with the markets and rules that it lives under, and one year of its projection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from alm.arrays import Array, repeat_path
from alm.company.accruals import accrue
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.company.step import Rules, settle_with_shareholders, step
from alm.execution.blocks import block_size
from alm.execution.stopping import stop_if_asked
from alm.execution.streams import Streams
from alm.market.scenarios.generator import Scenarios
from alm.solvency.interface import DIVIDEND_DUE, Formula


class Method(Protocol):
    """A way to value projected states."""

    def value(self, model: "CompanyModel", company: Company) -> dict[str, Array]:
        """The Solvency II metrics, by path."""


class ByFormula:
    """The fast method: the formula's own values."""

    def value(self, model: "CompanyModel", company: Company) -> dict[str, Array]:
        return model.formula.value(company)


class YearEnd(NamedTuple):
    ledger: Ledger
    valuation: dict[str, Array]
    """Before the shareholders have got or given cash."""


def blank_ledger(company: Company) -> Ledger:
    return Ledger.blank(len(company.cash))


@dataclass(frozen=True)
class CompanyModel:
    """Nothing changes it, so threads share it. A stress is a copy with other parts."""

    scenarios: Scenarios
    rules: Rules
    formula: Formula
    opening: Company
    """On one strip of equal paths."""
    scale: float = 1.0
    """By which `solvency.opening_ratio` has multiplied the opening assets."""
    method: Method = ByFormula()  # noqa: RUF009
    open_ledger: Callable[[Company], Ledger] = blank_ledger
    """Called as each year starts. A stress posts here what it does to the company."""
    after_trades: Callable[[Company], None] | None = None
    """Sees the holdings that will earn the year's income."""

    @property
    def block_size(self) -> int:
        points = sum(len(book.lapse_exposure().duration) for book in self.opening.books.values())
        return block_size(points + len(self.opening.portfolio.structure.in_class) // 3)

    def start(self, paths: Sequence[int]) -> Company:
        """The opening state on the given paths."""
        company = repeat_path(self.opening, len(paths))
        company.path = np.array(paths, dtype=np.int64)
        return company

    def project_year(self, company: Company, streams: Streams) -> YearEnd:
        stop_if_asked()
        ledger, targets = self.open_ledger(company), company.plan.after(company.market.year)
        market = self.scenarios.advance(company.market, streams)
        step(company, self.rules, market, streams, ledger, self.after_trades, targets)
        accrue(company, ledger)
        valuation = self.method.value(self, company)
        own_funds, scr = valuation["own_funds"], valuation["scr"]
        foreseen = valuation.get(DIVIDEND_DUE, 0.0)
        ledger.dividends += foreseen
        company.cash -= foreseen
        settle_with_shareholders(
            company, ledger, self.rules.management, own_funds - foreseen, scr, targets.dividend
        )
        return YearEnd(ledger, valuation)
