"""The ``[accounts]`` section: book values, reserves, profit sharing, tax and debt."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, field_validator

from alm.arrays import Array
from alm.company.accounting.german.bonus_reserve import Amount, ThroughReserve
from alm.company.accounting.german.interest_reserve import GermanReserve
from alm.company.accounting.german.law import Law
from alm.company.accounting.reserving import ExpectedPayout, TariffReserve
from alm.company.accounting.return_share import ReturnShare
from alm.company.state import Accounting
from alm.inputs.choices import Choices
from alm.inputs.rules import as_shipped
from alm.inputs.settings import Fault, Rate, Series, Settings, Share, between

ReserveRule = TariffReserve | GermanReserve
RESERVE_RULES = Choices[ReserveRule]("reserve rule", TariffReserve, GermanReserve, ExpectedPayout)
ProfitSharing = ReturnShare | ThroughReserve
PROFIT_SHARING = Choices[ProfitSharing]("profit-sharing rule", ReturnShare, ThroughReserve)
"""Each opens an accounting regime."""


class SubordinatedDebt(Settings):
    """It is renewed on the same terms whenever it falls due, and valued at nominal."""

    nominal: Amount
    """The amount owed."""
    coupon: Annotated[float, between(0, 0.2)]
    """The rate of interest, paid at each year end."""
    tier: Literal[1, 2, 3] = 2
    """The debt's tier in own funds. Tier 1 is restricted."""
    other_tiers: dict[Literal["tier_1", "tier_2", "tier_3"], Amount] = Field(default={})
    """The parts of the nominal that are in other tiers."""

    def faults(self) -> Iterator[Fault]:
        if sum(self.other_tiers.values()) > self.nominal * (1 + 1e-12):
            yield ("other_tiers",), "they add up to more than the nominal"

    @property
    def by_tier(self) -> list[float]:
        """The nominal in the tiers 1, 2 and 3."""
        parts = [0.0, 0.0, 0.0]
        for name, amount in self.other_tiers.items():
            parts[int(name[-1]) - 1] = amount
        parts[self.tier - 1] += self.nominal - sum(parts)
        return parts


class AccountSettings(Settings):
    reserves: Annotated[ReserveRule, RESERVE_RULES] = TariffReserve()
    """The rule for the statutory policy reserves."""
    reference_years: Annotated[int, Field(ge=1, le=50)] = 10
    """The number of past 10-year yields that are averaged for the reference rate and the technical
    rate."""
    write_down_share: Share = 0.0
    """For bonds bought during the run: the share of a fall below par that is written down. 1 is the
    strict lower of cost or market."""
    profit_sharing: Annotated[ProfitSharing, PROFIT_SHARING]
    """The rule for the bonus rate."""
    past_bonus_rates: Annotated[Series[Rate], Field(min_length=1)]
    """The bonus rates of past years, oldest first, up to the year that ends at the valuation
    date."""
    past_premiums: Annotated[Series[Amount], Field(min_length=2, max_length=2)] | None = None
    """The premiums of the last two years, without unit-linked lines, for operational risk. By
    default what the policies in force pay."""
    tax_rate: Share = 0.0
    """The tax rate on the statutory result, after losses carried forward."""
    subordinated_debt: SubordinatedDebt | None = None
    """The subordinated debt, which counts as own funds. A list of several issues is added up."""
    investment_expenses: Annotated[float, between(0, 0.02)] = 0.0
    """The yearly cost of managing the investments, as a share of their market value. It is taken
    from the investment result before that is shared."""
    locked_equity: Amount | None = None
    """The book equity that cannot be paid out. By default all of the opening equity."""
    law: Law = as_shipped()
    """Changes to the figures in [german.toml](../../assumptions/regulation/german.toml)."""

    @field_validator("subordinated_debt", mode="before")
    @classmethod
    def _issues_added_up(cls, given: object) -> object:
        if not isinstance(given, list | tuple):
            return given
        issues = TypeAdapter(Series[SubordinatedDebt]).validate_python(given)
        if not (nominal := sum(issue.nominal for issue in issues)):
            return None
        first, _, third = map(sum, zip(*(issue.by_tier for issue in issues), strict=True))
        coupon = sum(issue.nominal * issue.coupon for issue in issues) / nominal
        others = {"tier_1": first, "tier_3": third}
        return {"nominal": nominal, "coupon": coupon, "other_tiers": others}

    def open(self, mean_yield: Array) -> Accounting:
        return self.profit_sharing.open(self.reserves.open(mean_yield, self.law), self.law)
