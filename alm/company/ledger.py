"""What happened in one year."""

from dataclasses import dataclass, fields

import numpy as np

from alm.arrays import Array, ratio


@dataclass
class Ledger:
    """Amounts by path. The year step posts to them in place."""

    premiums: Array
    investment_income: Array
    market_gains: Array
    capital_injections: Array
    surrenders: Array
    benefits: Array
    expenses: Array
    taxes: Array
    dividends: Array
    paid_at_start: Array
    """Surrenders, expenses and annuities less premiums, at the start of the year."""
    debt_interest: Array
    """It is part of the expenses."""
    redemptions: Array
    asset_sales: Array
    realised_gains: Array
    forced_sales: Array
    forced_sale_losses: Array
    write_ups: Array
    """With amortisation, and less write-downs and defaults."""
    invested_book_value: Array
    """After the trades at the start of the year."""
    reserve_increase: Array
    interest_reserve_increase: Array
    bonus_allocation: Array
    """Less any emergency use."""
    bonus_withdrawal: Array
    guaranteed_interest: Array
    bonuses: Array
    """Interest credited above the guarantees."""

    # Of the units that are held for unit-linked lines.
    unit_purchases: Array
    """Less sales."""
    unit_gains: Array
    """They are part of the market gains, and not of the investment result."""
    invested_units: Array
    """After the trades at the start of the year."""

    # Of the lines that share in profits.
    shared_cash_flow: Array
    """Premiums less surrenders, benefits and expenses."""
    shared_reserve_increase: Array
    shared_interest_reserve_increase: Array
    shared_interest: Array
    """The guaranteed interest."""
    credited_balance: Array
    released_balance: Array
    """Of the policies that left."""
    risk_result: Array

    exposed_policies: Array
    """Those that could have lapsed."""
    new_policies: Array
    lapsed_policies: Array
    ended_policies: Array

    @classmethod
    def blank(cls, paths: int) -> "Ledger":
        return cls(*np.zeros((len(fields(cls)), paths)))

    @property
    def investment_result(self) -> Array:
        return self.investment_income + self.realised_gains + self.write_ups

    @property
    def return_on_assets(self) -> Array:
        return ratio(self.investment_result, self.invested_book_value)

    @property
    def free_cash_flow(self) -> Array:
        flow = self._underwriting_cash_flow + self.investment_income - self.taxes
        return flow - self.unit_purchases

    @property
    def net_income(self) -> Array:
        result = self._underwriting_cash_flow + self.investment_result - self.reserve_increase
        return result + self.unit_gains + self.bonus_withdrawal - self.bonus_allocation - self.taxes

    @property
    def credited_rate(self) -> Array:
        return ratio(self.shared_interest + self.bonuses, self.credited_balance)

    @property
    def lapse_rate(self) -> Array:
        return ratio(self.lapsed_policies, self.exposed_policies)

    @property
    def _underwriting_cash_flow(self) -> Array:
        return self.premiums - self.surrenders - self.benefits - self.expenses
