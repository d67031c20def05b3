"""Contracts with fixed benefits: endowments, term life, and annuities deferred or in payment."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import numpy as np
import pandas as pd

from alm.arrays import Array, Flags, Integers, ratio
from alm.inputs.errors import InputError
from alm.inputs.settings import Fault, Settings, Share, between
from alm.inputs.tables import Column, Table
from alm.liabilities.line import Start
from alm.liabilities.new_business import GUARANTEES, NewBusiness, TechnicalRate
from alm.liabilities.products import tariff
from alm.liabilities.schedules.contracts import Schedule
from alm.liabilities.schedules.line import CHUNK, ScheduledLine, death_rates
from alm.liabilities.schedules.model_points import (
    by_point,
    policy_layout,
    premium_index,
    premiums_due,
)
from alm.liabilities.schedules.timing import age_column, term_column
from alm.mortality import Mortality

_CONTRACTS = {name: name for name in ("endowment", "term_life", "deferred_annuity", "annuity")}
_CONTRACTS |= {
    "term life": "term_life",
    "term": "term_life",
    "deferred annuity": "deferred_annuity",
}
_ANNUITIES = ("annuity", "deferred_annuity")
_IN_ADVANCE = {"advance": 1.0, "arrears": 0.0, "monthly": 13 / 24}
_MOST_RATES = 50
_RESERVE_GAP, _NEGLIGIBLE = 0.1, 0.001
"""Booked reserves get a warning if they miss the computed ones by more than the sum of these
shares: of the computed reserves, and of the sums assured."""

_TERMS = (
    Column(
        "contract", "code", "endowment, term_life, deferred_annuity or annuity", codes=_CONTRACTS
    ),
    Column("sum_assured", "number", "The sum assured, or the annuity per year", low=0),
    Column("guarantee", "rate", "The technical rate of the pricing basis", low=-0.02, high=0.1),
    Column(
        "premium",
        "number",
        "Gross, per year. Blank: from the pricing basis",
        None,
        low=0,
        blank=True,
    ),
)
POLICIES = policy_layout(
    "traditional policies",
    *_TERMS,
    Column(
        "reserve",
        "number",
        "The booked tariff reserve; by default computed on the pricing basis",
        None,
        low=0,
    ),
    Column("account_value", "number", "Bonuses that accumulate beside the reserve", 0.0, low=0),
)
NEW_POLICIES = policy_layout("new traditional policies", *_TERMS)


class Pricing(Settings):
    """The basis of premiums and reserves. Its interest rate is each policy's guarantee."""

    mortality: Mortality
    """The first-order mortality, with its safety margins."""
    zillmer_rate: Annotated[float, between(0, 0.1)] = 0.0
    """Acquisition costs that the reserve defers, as a share of the sum of all premiums."""
    loading: Annotated[float, between(0, 0.9)] = 0.0
    """The share of a gross premium that is for expenses, where the table gives no premium."""


class TraditionalSales(NewBusiness):
    """The policies that are sold at the start of every year."""

    model_points: Annotated[Table, NEW_POLICIES]
    """One year's sales, with amounts per policy."""
    guarantee: Annotated[TechnicalRate, GUARANTEES] | None = None
    """A rule that lowers the technical rate. The table's `guarantee` is then the highest."""

    def faults(self) -> Iterator[Fault]:
        rates = np.bincount(self.tariffs()[0]).max(initial=0) if self.guarantee else 1
        if rates > _MOST_RATES:
            yield (
                ("guarantee", "step"),
                f"gives {rates} rates up to the guarantee in model_points, and each is a tariff "
                f"to project; widen it to give at most {_MOST_RATES}",
            )

    def tariffs(self) -> tuple[Integers, Array]:
        """Each tariff's row of the table and its technical rate. A row's rates ascend."""
        assert self.guarantee
        grids = [self.guarantee.rates_up_to(rate) for rate in self.model_points["guarantee"]]
        rows = np.repeat(np.arange(len(grids)), [len(grid) for grid in grids])
        return rows, np.concatenate([np.zeros(0), *grids])

    def terms(self, guarantees: Array, mean_yield: Array) -> tuple[Flags, Array]:
        """Of a row's tariffs, a path sells the highest that the rule allows, or else the first."""
        if not self.guarantee:
            return super().terms(guarantees, mean_yield)
        first = np.diff(self.tariffs()[0], prepend=-1) > 0
        allowed = first[:, None] | (guarantees[:, None] <= self.guarantee(mean_yield) + 1e-12)
        next_allowed = np.roll(allowed & ~first[:, None], -1, axis=0)
        return allowed & ~next_allowed, guarantees[:, None].repeat(len(mean_yield), axis=1)


class _Priced(NamedTuple):
    """Benefits, premiums and reserves per policy, by (contract, year from now)."""

    benefits: tariff.InsuredBenefits
    tariff: tariff.Tariff


class Traditional(ScheduledLine):
    """Reserved on the pricing basis, and projected on the best-estimate basis."""

    AMOUNTS = ("sum_assured", "premium", "reserve", "account_value")

    product: Literal["traditional"] = "traditional"
    model_points: Annotated[Table, POLICIES]
    """The policies at the valuation date. The term of a deferred annuity is its deferment."""
    mortality: Mortality
    """The best-estimate (second-order) mortality."""
    pricing: Pricing
    """The first-order basis of premiums and reserves. It needs at least `pricing.mortality`."""
    new_business: TraditionalSales | None = None
    """The policies that are sold each year. Without it the line is closed and runs off."""
    profit_sharing: bool = False
    """Whether the policies are with-profits: the bonus rate above the guarantee goes to an account
    that is paid with the benefits."""
    lump_sum_rate: Share = 0.0
    """The share of deferred annuities that take their reserve in cash when the deferment ends."""
    death_in_deferment: Literal["reserve", "nothing"] = "reserve"
    """What a deferred annuity pays on death before it starts."""
    annuity_timing: Literal["advance", "arrears", "monthly"] = "advance"
    """When annuities are paid: yearly in advance or in arrears, or monthly in advance, which counts
    13/24 at the start of the year."""

    @property
    def shares_profits(self) -> bool:
        return self.profit_sharing

    @property
    def uses_past_yields(self) -> bool:
        """The rule takes the mean of as many as there are: a file may inherit it without them."""
        return False

    @property
    def needs_future_premiums(self) -> bool:
        return True

    def _tariffs(self, offered: pd.DataFrame, calendar_year: int) -> pd.DataFrame:
        """One for each rate of the rule. A premium that is given stays, and buys less."""
        if not (self.new_business and self.new_business.guarantee):
            return offered
        rows, rates = self.new_business.tariffs()
        highest = offered.iloc[rows].reset_index(drop=True)
        tariffs = highest.assign(guarantee=rates)
        if "premium" in offered and (given := tariffs["premium"].to_numpy() > 0).any():
            before, after = (
                self._price(each[given].drop(columns="premium"), calendar_year, 1).tariff.premium
                for each in (highest, tariffs)
            )
            tariffs.loc[given, "sum_assured"] *= ratio(before, after, undefined=1.0)
        return tariffs

    def _mortalities(self) -> list[Mortality]:
        return [self.mortality, self.pricing.mortality]

    def _product_faults(self, table: Table, policies: pd.DataFrame) -> list[str]:
        contract, first_age = table["contract"], self.pricing.mortality.first_age
        young = (self._premium_years(policies) > 0) & (policies["entry_age"].to_numpy() < first_age)
        faults = table.faults(
            young, age_column(table), f"was sold below {first_age}, the pricing table's first age"
        )
        never = (contract == "deferred_annuity") & (
            policies["remaining_term"] >= self._lifetime(policies)
        )
        faults += table.faults(
            np.asarray(never),
            term_column(table),
            "a deferred annuity needs the end of its deferment",
        )
        if "premium" in policies:
            benefit = policies["sum_assured"] * np.where(np.isin(contract, _ANNUITIES), 100, 3)
            faults += table.faults(
                (policies["premium"] > benefit).to_numpy() & (table["sum_assured"] > 0),
                "premium",
                "far more than its benefit; check its unit, and that both are per policy",
            )
        if table.layout is POLICIES and "reserve" not in table:
            single = (contract == "annuity") | (table["premium_type"] == "single")
            faults += table.faults(
                single & policies["unsold"].to_numpy(),
                "contract",
                "at duration 0 it is unclear whether its single premium is paid; give a duration "
                "above 0 if so, or a column reserve, with 0 for a sale on the first day",
            )
        if term_column(table) == "count":
            faults += table.faults(
                contract != "annuity",
                "contract",
                "needs a column term, remaining_term or maturity_date",
            )
        return faults

    def _lifetime(self, policies: pd.DataFrame) -> Integers:
        last_age = min(basis.last_age for basis in self._mortalities())
        return (last_age + 1 - policies["entry_age"] - policies["duration"]).to_numpy(np.int64)

    def _years_to_run(self, policies: pd.DataFrame) -> Integers:
        deferred = policies["contract"] == "deferred_annuity"
        return np.where(deferred, self._lifetime(policies), policies["remaining_term"])

    def _premium_years(self, policies: pd.DataFrame) -> Integers:
        """From the sale, or none if no premium is left. An annuity in payment is bought at once."""
        left = policies["premiums_left"].to_numpy(np.int64)
        left = np.where(
            policies["contract"] == "annuity", np.minimum(left, policies["unsold"]), left
        )
        if "premium" in policies:
            left = left * (policies["premium"] != 0).to_numpy()
        return np.where(left > 0, left + policies["duration"].to_numpy(), 0)

    def _on_pricing_basis(self, policies: pd.DataFrame, year: int) -> tuple[Array, Array]:
        """Each policy's opening reserve and its gross premium."""
        reserve, premium = np.empty((2, len(policies)))
        order = np.argsort(self._years_to_run(policies) + policies["duration"].to_numpy())
        for rows in np.array_split(order, max(len(order) // CHUNK, 1)):
            priced = self._price(policies.iloc[rows], year, 1).tariff
            reserve[rows], premium[rows] = np.maximum(priced.reserves[:, 0], 0), priced.premium
        return reserve, premium

    def _reserve_doubts(self, name: str, policies: pd.DataFrame, start: Start) -> list[str]:
        if "reserve" not in self.model_points or policies.empty:
            return []
        count = (policies["count"] * ~policies["unsold"]).to_numpy()
        booked, insured = (count @ policies[key].to_numpy() for key in ("reserve", "sum_assured"))
        computed = count @ self._on_pricing_basis(policies, start.calendar_year)[0]
        if abs(booked - computed) <= _RESERVE_GAP * computed + _NEGLIGIBLE * insured:
            return []
        return [
            f"lines.{name}: the reserves in the table add up to {booked:,.0f}, but the pricing "
            f"basis gives {computed:,.0f}, so the difference runs off as a "
            f"{'profit' if booked > computed else 'loss'}; check pricing.mortality and its "
            "improvement, pricing.zillmer_rate, and that premiums and annuities are yearly amounts"
        ]

    def _prepare_grouping(self, policies: pd.DataFrame, start: Start) -> Array:
        reserve, premium = self._on_pricing_basis(policies, start.calendar_year)
        policies["premium"] = premium
        policies["premiums_left"] *= premium > 0
        if "reserve" not in policies:
            policies["reserve"] = reserve
        return policies["sum_assured"].to_numpy(np.float64)

    def _price(self, policies: pd.DataFrame, calendar_year: int, years: int) -> _Priced:
        """Price from the sale where premiums are still paid, and keep the coming ``years``."""
        premium_years = self._premium_years(policies)
        past = np.where(premium_years > 0, policies["duration"], 0)
        to_run = self._years_to_run(policies)[:, None]
        span = int((past + to_run[:, 0]).max(initial=0)) + 1
        year = np.arange(span) - past[:, None]
        contract, term = by_point(policies, "contract"), by_point(policies, "remaining_term")
        deferred = contract == "deferred_annuity"
        paying_out = ((contract == "annuity") | (deferred & (year >= term))) & (year < to_run)

        q = death_rates(self.pricing.mortality, policies, past, calendar_year, span)
        if self.death_in_deferment == "reserve":
            q = np.where(deferred & (year < term), 0.0, q)
        advance = _IN_ADVANCE[self.annuity_timing]
        endowment = contract == "endowment"
        benefits = tariff.InsuredBenefits(
            advance=advance * paying_out,
            on_death=1.0 * ((endowment | (contract == "term_life")) & (year < term)),
            on_survival=(1 - advance) * paying_out + (endowment & (year == term - 1)),
            mortality=q,
        )
        sum_assured = policies["sum_assured"].to_numpy(np.float64)
        premium = (
            policies["premium"].to_numpy(np.float64)
            if "premium" in policies
            else np.full(len(q), np.nan)
        )
        basis = self.pricing.zillmer_rate, self.pricing.loading
        priced = tariff.price(
            benefits, sum_assured, policies["guarantee"].to_numpy(), premium_years, premium, *basis
        )
        if np.isnan(priced.premium).any():
            raise InputError(
                f"{self.model_points.name}: no premium can fund this loading and Zillmer rate"
            )

        def from_now(values: Array, columns: int) -> Array:
            return np.take_along_axis(
                values, np.minimum(past[:, None] + np.arange(columns), span - 1), axis=1
            )

        amounts = (sum_assured[:, None] * from_now(part, years) for part in benefits[:3])
        coming = tariff.InsuredBenefits._make([*amounts, from_now(q, years)])
        reserves = from_now(priced.reserves, years + 1)
        paid_up = from_now(priced.paid_up_reserves, years + 1)

        # The anniversary on the first day is not quite there: what it has paid already is in the
        # reserve or gone from it, and what it still owes in arrears is added.
        passed, ahead = (policies[name].to_numpy() for name in ("just_passed", "just_ahead"))
        moved = {"advance": -passed, "arrears": ahead, "monthly": 0.0}[self.annuity_timing]
        moved = moved * sum_assured * (contract[:, 0] == "annuity")
        coming.advance[:, 0] += moved
        reserves[:, 0] += moved + passed * priced.reserving_premium
        return _Priced(coming, priced._replace(reserves=reserves, paid_up_reserves=paid_up))

    def _fill(self, schedule: Schedule, policies: pd.DataFrame, calendar_year: int) -> None:
        year = np.arange(schedule.shape[1])
        benefits, priced = self._price(policies, calendar_year, len(year))
        unit_benefits, index = benefits, premium_index(policies, len(year))
        if index.max() > 1:
            benefits, priced = tariff.with_increases(benefits, priced, index)
        contract, term = by_point(policies, "contract"), by_point(policies, "remaining_term")
        deferred, annuity = contract == "deferred_annuity", contract == "annuity"
        paying = premiums_due(policies, len(year)) * index * ~(annuity & (year > 0))
        adjustment = self._reserve_adjustment(policies, priced.reserves[:, 0], len(year) + 1)
        # A policy that is yet to be sold has no reserve, even if its premium is too low.
        unsold = policies["unsold"].to_numpy() & (priced.premium > 0)
        adjustment[unsold, 0] = np.minimum(adjustment[unsold, 0], -priced.reserves[unsold, 0])
        reserves = priced.reserves + adjustment
        opening, closing = reserves[:, :-1], np.maximum(reserves[:, 1:], 0)

        schedule["reserve"] = np.maximum(opening, 0)
        schedule["may_lapse"] = (year < term) & ~annuity
        schedule["surrender_fixed"] = schedule["surrender_share"] * schedule["reserve"]
        schedule["premium"] = priced.premium[:, None] * paying
        schedule["advance"] = benefits.advance
        premiums = priced.reserving_premium[:, None] * paying
        schedule["interest_base"] = np.maximum(opening + premiums - benefits.advance, 0)
        schedule["reserve_saving"], schedule["reserve_charge"] = tariff.movements(
            benefits, premiums, priced.reserves, adjustment, policies["guarantee"].to_numpy()
        )
        refunded = deferred & (year < term) & (self.death_in_deferment == "reserve")
        schedule["death_fixed"] = benefits.on_death + refunded * closing
        schedule["cash_exposed"] = converts = deferred & (year == term - 1)
        schedule["cash_rate"] = cash_option = self.lump_sum_rate * converts
        schedule["cash_value"] = closing * converts
        schedule["survival_fixed"] = benefits.on_survival + cash_option * closing
        schedule["staying"] *= 1 - cash_option
        unit, unit_closing = priced.paid_up_reserves[:, :-1], priced.paid_up_reserves[:, 1:]
        schedule["paid_up_units"] = ratio(schedule["surrender_fixed"], unit)
        schedule["unit_reserve"], schedule["unit_advance"] = unit, unit_benefits.advance
        schedule["unit_death"] = unit_benefits.on_death + refunded * unit_closing
        schedule["unit_survival"] = unit_benefits.on_survival + cash_option * unit_closing
        bonus_due = annuity | (year >= term - 1)
        schedule["survival_share"], schedule["account_kept"] = bonus_due, ~bonus_due
        schedule["tariff_staying"] *= 1 - benefits.mortality
        at_risk = schedule["death_fixed"] - benefits.on_survival - closing
        schedule["risk_result"] = (benefits.mortality - schedule["mortality"]) * at_risk
        if self.annuity_timing == "monthly":  # Each year then has twelve payments as it is.
            for entry in ("early", "late"):
                schedule[entry] *= benefits.advance == 0

    def _reserve_adjustment(self, policies: pd.DataFrame, computed: Array, dates: int) -> Array:
        """What the table's reserve has above the computed one. It runs off over the term."""
        if "reserve" not in policies:
            return np.zeros((len(policies), dates))
        given, count = policies["reserve"].to_numpy(np.float64), policies["count"].to_numpy()
        excess = np.where(given > 0, given - computed, -np.maximum(computed, 0))
        totals = count @ given, count @ np.maximum(computed, 0)
        scale = count @ policies["sum_assured"].to_numpy()
        if max(totals) > 3 * min(totals) + 0.02 * scale or 0 < 200 * totals[0] < totals[1]:
            raise InputError(
                f"{self.model_points.name}: the reserves add up to {totals[0]:,.0f}, but the "
                f"pricing basis gives {totals[1]:,.0f}; check it, their unit and the key amounts"
            )
        left = np.maximum(1 - np.arange(dates) / by_point(policies, "remaining_term"), 0)
        adjustment: Array = excess[:, None] * left
        return adjustment
