"""The accounts of Berdin, Gründl and Kubitza (2017): bonuses are a share of the year's return."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from alm.arrays import Array, ByPath
from alm.company.accounting.bonus_value import FutureBonuses
from alm.company.accounting.future_bonuses import ProjectedBonuses, Release
from alm.company.accounting.german.law import GermanFigures
from alm.company.accounting.reserving import Reserving
from alm.company.accounting.sharing import SharingTerms, share_of_hidden_gains
from alm.company.ledger import Ledger
from alm.company.management.bonus import BonusPolicy
from alm.company.state import Accounting, Company, Reserves
from alm.inputs.settings import Settings, Share
from alm.liabilities.run_off.totals import NO_BONUS


class ReturnShare(Settings):
    """The bonus rate is a share of the year's return on assets, and never negative."""

    model: Literal["return_share"] = "return_share"
    share: Share
    """The share of the return on assets that policyholders are credited."""

    def open(self, reserving: Reserving, law: GermanFigures) -> Accounting:
        return DirectSharing(self.share, law.interest_reserve_years, reserving)


@dataclass
class DirectSharing(ByPath):
    """Nothing is set aside or declared in advance, and hidden gains are not shared."""

    share: float
    interest_reserve_years: int
    reserving: Reserving

    @property
    def declared_rate(self) -> Array:
        return np.full_like(self.reserving.reference_rate, NO_BONUS)

    @property
    def bonus_reserve(self) -> Array:
        return np.zeros_like(self.reserving.reference_rate)

    uncommitted = bonus_reserve

    @property
    def locked_profits(self) -> Array:
        return self.reserving.safety_requirement

    def bonus_rate(self, ledger: Ledger) -> Array:
        return np.maximum(self.share * ledger.return_on_assets, 0.0)

    def move_reference_rate(self, company: Company) -> None:
        self.reserving.move_reference_rate(company)

    def reserves(self, company: Company) -> Reserves:
        return self.reserving.reserves(company)

    def close(
        self, company: Company, ledger: Ledger, policy: BonusPolicy, planned_rate: float | None
    ) -> None:
        pass

    def attribute_gains(self, company: Company) -> None:
        pass

    def metrics(self, company: Company, ledger: Ledger) -> dict[str, Array]:
        return self.reserving.metrics(company, ledger)

    def future_bonuses(
        self, company: Company, policy: BonusPolicy, gains_realised: float
    ) -> FutureBonuses:
        terms = SharingTerms(self.share, 0.0, 0.0, 0.0, 0.0, payout=1.0)
        release = Release(gains_realised, self.interest_reserve_years)
        return ProjectedBonuses(company, terms, release)

    def final_bonuses(self, company: Company) -> Array:
        return share_of_hidden_gains(company, self.share)
