"""German profit sharing: surplus goes to the bonus reserve (RfB), and from there to policies."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array, ByPath, ratio
from alm.assets.portfolio import HiddenGains
from alm.company.accounting.bonus_value import FutureBonuses
from alm.company.accounting.future_bonuses import ProjectedBonuses, Release
from alm.company.accounting.german.declaration import Restraint, declare
from alm.company.accounting.german.law import GermanFigures
from alm.company.accounting.german.metrics import german_metrics
from alm.company.accounting.reserving import Reserving
from alm.company.accounting.sharing import (
    SharingTerms,
    allocation,
    policyholders_share,
    share_of_assets,
    share_of_hidden_gains,
)
from alm.company.ledger import Ledger
from alm.company.management.bonus import BonusPolicy
from alm.company.plan.outcomes import DECLARED_RATE, Outcome
from alm.company.state import Accounting, Company, Reserves
from alm.execution.kernels import kernel
from alm.inputs.settings import Rate, Settings

Amount = Annotated[float, Field(ge=0)]


class ThroughReserve(Settings):
    """German practice: surplus goes to the bonus reserve (RfB), from which bonuses are declared."""

    model: Literal["bonus_reserve"] = "bonus_reserve"
    declared_rate: Rate
    """The total rate that is declared for the first projection year (laufende Verzinsung)."""
    committed: Amount
    """The part of the bonus reserve that is declared for the first year (festgelegte RfB)."""
    terminal: Amount
    """The terminal bonus fund (Schlussüberschussanteilfonds)."""
    free: Amount
    """The part of the bonus reserve that is not yet promised (freie RfB)."""

    def open(self, reserving: Reserving, law: GermanFigures) -> Accounting:
        amounts = self.committed, self.terminal, self.free, self.declared_rate, 0.0
        by_path = (np.full_like(reserving.reference_rate, amount) for amount in amounts)
        return GermanAccounting(law, reserving, *by_path)


@dataclass
class GermanAccounting(ByPath):
    law: GermanFigures
    reserving: Reserving
    committed: Array
    """This and the next two are the parts of the bonus reserve."""
    terminal: Array
    free: Array
    declared_rate: Array
    shared_gains: Array
    """The hidden gains that policies would get if all of them ended. No liability."""

    @property
    def bonus_reserve(self) -> Array:
        return self.committed + self.terminal + self.free

    @property
    def uncommitted(self) -> Array:
        return self.terminal + self.free

    @property
    def locked_profits(self) -> Array:
        """VAG §139(2)."""
        return self.reserving.safety_requirement

    def bonus_rate(self, ledger: Ledger) -> Array:
        return self.declared_rate

    def move_reference_rate(self, company: Company) -> None:
        self.reserving.move_reference_rate(company)

    def reserves(self, company: Company) -> Reserves:
        return self.reserving.reserves(company)

    def close(
        self, company: Company, ledger: Ledger, policy: BonusPolicy, planned_rate: float | None
    ) -> None:
        self.share_surplus(company, ledger, policy)
        self.declare_bonus(company, ledger, policy, planned_rate)

    def share_surplus(self, company: Company, ledger: Ledger, policy: BonusPolicy) -> None:
        """The ledger may be that of a part of a year. Nothing is committed afterwards."""
        share = self._year_share(company, ledger)
        direct_credits = self._fund_bonuses(ledger) + self._pay_leavers(company, ledger)
        self._allocate(ledger, policy, share, direct_credits)
        self._absorb_loss(ledger, policy.emergency_share)
        self._pay_last_policies(company, ledger)

    def declare_bonus(
        self,
        company: Company,
        ledger: Ledger,
        policy: BonusPolicy,
        planned_rate: float | None = None,
    ) -> None:
        """For the next year. Only the returns are read from the ledger."""
        hidden = company.portfolio.hidden_gains()
        restraint = self._restraint(company, ledger, policy, hidden)
        self._declare(company, ledger, policy, restraint._replace(planned_rate=planned_rate))
        if planned_rate is not None:
            ledger.outcomes[DECLARED_RATE] = self._outcome(company, planned_rate)
        self._attribute(company, hidden)

    def attribute_gains(self, company: Company) -> None:
        self._attribute(company, company.portfolio.hidden_gains())

    def metrics(self, company: Company, ledger: Ledger) -> dict[str, Array]:
        parts = {"free_bonus_reserve": self.free, "terminal_bonus_fund": self.terminal}
        return german_metrics(company, ledger, self.reserving) | parts

    def future_bonuses(
        self, company: Company, policy: BonusPolicy, gains_realised: float
    ) -> FutureBonuses:
        release = Release(gains_realised, self.law.interest_reserve_years)
        return ProjectedBonuses(company, self._terms(policy), release)

    def final_bonuses(self, company: Company) -> Array:
        return self.bonus_reserve + share_of_hidden_gains(company, self.law.investment_share)

    def _terms(self, policy: BonusPolicy) -> SharingTerms:
        legal = self.law.investment_share, self.law.risk_share, self.law.other_share
        return SharingTerms(
            *legal, policy.surplus_share, policy.emergency_share, 1 / policy.smoothing_years
        )

    def _year_share(self, company: Company, ledger: Ledger) -> Array:
        """MindZV §3: the policyholders' part of the assets, after the year's first payments."""
        interest_reserve = (
            company.reserves.shared_interest_reserve - ledger.shared_interest_reserve_increase
        )
        liabilities = ledger.credited_balance + interest_reserve + self.bonus_reserve
        return share_of_assets(liabilities, ledger.invested_book_value)

    def _fund_bonuses(self, ledger: Ledger) -> Array:
        """Take the year's bonuses from the reserve. Returns what it could not cover."""
        available = self.committed + self.free
        taken = np.minimum(ledger.bonuses, available)
        self.committed, self.free = np.zeros_like(taken), available - taken
        ledger.bonus_withdrawal += taken
        ledger.funded_bonuses += taken
        return ledger.bonuses - taken

    def _pay_leavers(self, company: Company, ledger: Ledger) -> Array:
        """Policies that left get their share of the terminal bonus fund and of hidden gains.

        Returns the latter, which is a direct credit.
        """
        staying = company.reserves.shared - company.reserves.shared_interest_reserve
        left = ratio(ledger.released_balance, ledger.released_balance + staying)
        terminal_bonuses, gains = left * self.terminal, left * self.shared_gains
        self.terminal = self.terminal - terminal_bonuses
        ledger.bonus_withdrawal += terminal_bonuses
        ledger.post_final_bonuses(terminal_bonuses + gains)
        company.cash -= terminal_bonuses + gains
        return gains

    def _allocate(
        self, ledger: Ledger, policy: BonusPolicy, share: Array, direct_credits: Array
    ) -> None:
        interest = ledger.shared_interest + ledger.shared_interest_reserve_increase
        underwriting = (
            ledger.shared_cash_flow - ledger.shared_reserve_increase + interest + ledger.bonuses
        )
        income, risk = share * ledger.investment_result, ledger.risk_result
        results = np.array([income, interest, risk, underwriting - risk])
        allocated = np.maximum(_allocations(self._terms(policy), results) - direct_credits, 0.0)
        self.terminal += policy.terminal_share * allocated
        self.free += (1 - policy.terminal_share) * allocated
        ledger.bonus_allocation += allocated

    def _absorb_loss(self, ledger: Ledger, emergency_share: float) -> None:
        """VAG §140(1): the free reserve goes first, then the terminal bonus fund."""
        loss = emergency_share * np.maximum(-ledger.net_income, 0.0)
        from_free = np.minimum(loss, self.free)
        from_terminal = np.minimum(loss - from_free, self.terminal)
        self.free -= from_free
        self.terminal -= from_terminal
        ledger.bonus_allocation -= from_free + from_terminal
        ledger.emergency_use += from_free + from_terminal

    def _pay_last_policies(self, company: Company, ledger: Ledger) -> None:
        """The reserve belongs to policyholders, so the last of them to leave take what is left."""
        ending = (company.reserves.shared == 0) & (
            ledger.ended_policies + ledger.lapsed_policies > 0
        )
        if ending.any() and (books := company.sharing_books):
            for book in books:
                ending &= book.totals().policies == 0
            rest = ending * self.uncommitted
            self.free, self.terminal = self.free * ~ending, self.terminal * ~ending
            ledger.bonus_withdrawal += rest
            ledger.post_final_bonuses(rest)
            company.cash -= rest

    def _attribute(self, company: Company, hidden: HiddenGains) -> None:
        """VVG §153(3) and VAG §139(3): gains on bonds count only above the safety requirement."""
        bonds, others = hidden
        gains = np.maximum(bonds - self.reserving.safety_requirement, 0) + np.maximum(others, 0)
        self.shared_gains = self.law.gains_share * policyholders_share(company) * gains

    def _restraint(
        self, company: Company, ledger: Ledger, policy: BonusPolicy, hidden: HiddenGains
    ) -> Restraint:
        """Hidden losses on bonds are no strain: they go as the bonds mature.

        Book equity is no buffer, because on inner paths shareholders make good every loss.
        """
        income = ledger.investment_income - ledger.investment_expenses
        running_yield = ratio(income, ledger.invested_book_value)
        gains = np.maximum(hidden.fixed_interest, 0.0) + hidden.others
        buffers = self.uncommitted + gains - self.reserving.safety_requirement
        return Restraint(
            policy.ceiling(running_yield, company.market.zero_rate(10)),
            policy.strain(buffers, company.reserves.shared),
        )

    def _declare(
        self, company: Company, ledger: Ledger, policy: BonusPolicy, restraint: Restraint
    ) -> None:
        """The year's return stands for the three-year mean in the cap of MindZV §13."""
        law, reserves = self.law, company.reserves.total - company.linked_assets
        low_return = np.maximum(1 - ledger.return_on_assets / law.neutral_return, 0.0)
        cap = (law.margin_share + low_return) * law.solvency_margin * reserves
        to_terminal = policy.above_cap == "terminal"
        forcing = np.full_like(cap, np.inf) if to_terminal else cap
        self.declared_rate, self.committed = declare(
            company, policy, self.free, forcing, law.declared_multiple, restraint
        )
        self.free -= self.committed
        if to_terminal:
            kept = np.minimum(self.free, cap + law.declared_multiple * self.committed)
            self.free, self.terminal = kept, self.terminal + self.free - kept

    def _outcome(self, company: Company, planned_rate: float) -> Outcome:
        obstacles = {
            "no policies are left to earn it": company.reserves.shared == 0,
            "the free bonus reserve cannot fund more": self.declared_rate < planned_rate,
            "the free bonus reserve would exceed its legal cap": self.declared_rate > planned_rate,
        }
        return Outcome(planned_rate, self.declared_rate, obstacles)


@kernel
def _allocations(terms: SharingTerms, results: Array) -> Array:
    allocated = np.empty(results.shape[1])
    for p in range(len(allocated)):
        allocated[p] = allocation(terms, results[0, p], results[1, p], results[2, p], results[3, p])
    return allocated
