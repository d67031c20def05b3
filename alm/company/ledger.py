"""What happened in one year."""

from dataclasses import dataclass, field, fields

import numpy as np

from alm.arrays import Array, ByPath, ratio
from alm.company.plan.outcomes import Outcome

COMPANY = "company"
"""Stands for a line, for what belongs to none."""


@dataclass
class Ledger(ByPath):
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
    investment_expenses: Array
    """They are part of the expenses, and are taken from the investment result."""
    redemptions: Array
    margin_calls: Array
    """Posted less received."""
    drawn_from_funds: Array
    """The distributions that management has asked for. They are part of the investment income."""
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
    emergency_use: Array
    bonus_withdrawal: Array
    guaranteed_interest: Array
    bonuses: Array
    """Interest credited above the guarantees."""
    funded_bonuses: Array
    """The part of that which the bonus reserve has paid for."""

    saved: Array
    """What sales and premiums add to the policies' balances."""
    withdrawn: Array
    """What lapses, deaths, maturities and charges take from them."""

    # Of the assets that lines hold at their policyholders' risk.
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

    by_line: dict[str, dict[str, Array]] = field(default_factory=dict)
    """The part of each entry that ``post`` has given to each line."""
    income_by_class: dict[str, Array] = field(default_factory=dict)
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    """Of the year's planned figures, by their keys in the plan."""

    @classmethod
    def blank(cls, paths: int) -> "Ledger":
        return cls(*np.zeros((len(ENTRIES), paths)))

    def post(self, line: str, **amounts: Array) -> None:
        """Add to entries, and to a line's part of them."""
        own = self.by_line.setdefault(line, {})
        for entry, amount in amounts.items():
            total = getattr(self, entry)
            total += amount
            own[entry] = own.get(entry, 0.0) + amount

    def post_final_bonuses(self, amount: Array) -> None:
        """They are benefits of the lines, by the balances of the policies that left."""
        per_unit = ratio(amount, self.released_balance)
        for line, own in self.by_line.items():
            if "released_balance" in own:
                self.post(line, benefits=per_unit * own["released_balance"])
        self.post(COMPANY, benefits=amount * (self.released_balance == 0))

    @property
    def policy_movement(self) -> Array:
        return self.new_policies - self.lapsed_policies - self.ended_policies

    @property
    def balance_movement(self) -> Array:
        earned = self.guaranteed_interest + self.bonuses + self.unit_gains
        return self.saved + earned - self.withdrawn

    @property
    def investment_result(self) -> Array:
        earned = self.investment_income + self.realised_gains + self.write_ups
        return earned - self.investment_expenses

    @property
    def return_on_assets(self) -> Array:
        return ratio(self.investment_result, self.invested_book_value)

    @property
    def free_cash_flow(self) -> Array:
        flow = self._underwriting_cash_flow + self.investment_income - self.taxes
        return flow - self.unit_purchases - self.margin_calls

    @property
    def net_income(self) -> Array:
        result = self._underwriting_cash_flow + self.investment_result - self.reserve_increase
        result += self.investment_expenses  # Both of the first two terms have them.
        return result + self.unit_gains + self.bonus_withdrawal - self.bonus_allocation - self.taxes

    @property
    def gross_surplus(self) -> Array:
        return self.net_income + self.bonus_allocation + self.taxes

    @property
    def credited_rate(self) -> Array:
        return ratio(self.shared_interest + self.bonuses, self.credited_balance)

    @property
    def lapse_rate(self) -> Array:
        return ratio(self.lapsed_policies, self.exposed_policies)

    @property
    def _underwriting_cash_flow(self) -> Array:
        return self.premiums - self.surrenders - self.benefits - self.expenses


ENTRIES = tuple(entry.name for entry in fields(Ledger) if entry.type is Array)
