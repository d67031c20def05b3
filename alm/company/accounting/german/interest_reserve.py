"""The interest reserve (Zinszusatzreserve, ZZR) and its reference rate."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array, ByPath, append_latest, ratio
from alm.company.accounting.german.law import GermanFigures
from alm.company.accounting.german.metrics import german_metrics
from alm.company.accounting.reserving import Reserving
from alm.company.ledger import Ledger
from alm.company.state import Company, Reserves
from alm.inputs.settings import Settings, between
from alm.liabilities.book import BookReserve


class GermanReserve(Settings):
    """Tariff reserves with the interest reserve (Zinszusatzreserve) by the corridor method."""

    model: Literal["german"] = "german"
    reference_rate: Annotated[float, between(-0.02, 0.1)]
    """The reference rate (Referenzzins) at the valuation date. `market.past_yields` must hold the
    yearly means of swap rates."""
    booked: Annotated[float, Field(ge=0)] | None = None
    """The interest reserve in the accounts, in place of the computed one. The difference between
    the two runs off over the reserve's 15 years, and with the policies."""

    @property
    def uses_past_yields(self) -> bool:
        return True

    def open(self, mean_yield: Array, law: GermanFigures) -> Reserving:
        rate = np.full_like(mean_yield, self.reference_rate)
        return InterestReserve(law, rate, np.zeros_like(rate), self.booked)


@dataclass
class InterestReserve(ByPath):
    law: GermanFigures
    reference_rate: Array
    safety_requirement: Array
    booked: float | None = None
    differences: dict[str, Array] | None = None
    """For each line, its part of the booked less the computed reserve at the valuation date, and
    its balances then: (2, path)."""

    def move_reference_rate(self, company: Company) -> None:
        """The mean of the year's first and last yield stands for the mean of its month ends."""
        year_mean = (company.market.past(1).zero_rate(10) + company.market.zero_rate(10)) / 2
        self.reference_rate = corridor_rate(
            self.reference_rate, company.yield_history[1:], year_mean, self.law.corridor
        )
        company.yield_history = append_latest(company.yield_history, year_mean)

    def reserves(self, company: Company) -> Reserves:
        """DeckRV §5. This also sets the safety requirement (MindZV §12) of the general account."""
        years, market_rate = self.law.interest_reserve_years, company.market.zero_rate(10)
        by_line, self.safety_requirement = {}, np.zeros_like(market_rate)
        for line, book in company.books.items():
            lacking = book.interest_reserve(self.reference_rate, years)
            by_line[line] = BookReserve(book.totals().balances + lacking, lacking)
            if not book.own_assets and (market_rate < self.reference_rate).any():
                at_market = book.interest_reserve(market_rate, years)
                self.safety_requirement += np.maximum(at_market - lacking, 0.0)
        return Reserves.of(
            company,
            by_line if self.booked is None else self._as_booked(company, by_line, self.booked),
        )

    def _as_booked(
        self, company: Company, computed: dict[str, BookReserve], booked: float
    ) -> dict[str, BookReserve]:
        """Lines share the difference by their interest reserves or, without any, by balances."""
        balances = {line: total - lacking for line, (total, lacking) in computed.items()}
        if self.differences is None:
            weights = {line: reserve.interest_reserve for line, reserve in computed.items()}
            difference = booked - (total := np.sum(list(weights.values()), axis=0))
            if not total.any():
                weights = {line: balances[line] for line in company.general_account.books}
            per_unit = ratio(difference, np.sum([0 * total, *weights.values()], axis=0))
            self.differences = {
                k: np.array([per_unit * w, balances[k]]) for k, w in weights.items()
            }
        left = max(1 - company.market.year / self.law.interest_reserve_years, 0.0)
        for line, (difference, opening) in self.differences.items():
            staying = np.clip(ratio(balances[line], opening, undefined=1.0), 0.0, 1.0)
            lacking = np.maximum(computed[line].interest_reserve + left * staying * difference, 0.0)
            computed[line] = BookReserve(balances[line] + lacking, lacking)
        return computed

    def metrics(self, company: Company, ledger: Ledger) -> dict[str, Array]:
        return german_metrics(company, ledger, self)


def corridor_rate(
    last_rate: Array, earlier_means: Array, year_mean: Array, corridor: float
) -> Array:
    """DeckRV §5(3): towards the mean of the years, but by at most a share of the gap to this one.

    Both moves are rounded away from zero to whole basis points, which is the reading of the law
    that gives the published rates.
    """

    def up(basis_points: Array) -> Array:
        return np.ceil(basis_points - 1e-7)  # Binary fractions must not tip a whole number over.

    last, latest = 1e4 * last_rate, up(1e4 * year_mean)
    mean = (up(1e4 * earlier_means).sum(axis=0) + latest) / (len(earlier_means) + 1)
    towards, limit = mean - last, corridor * (latest - last)
    move = np.sign(towards) * np.minimum(up(np.abs(towards)), up(np.abs(limit)))
    return (last + np.where(towards * limit > 0, move, 0.0)) / 1e4
