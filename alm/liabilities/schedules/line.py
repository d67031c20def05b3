"""What the products whose contracts follow a schedule have in common."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import field_validator

from alm.arrays import Array, Flags
from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError
from alm.inputs.months import MONTHS, Months
from alm.inputs.settings import Series, Share
from alm.inputs.tables import Table
from alm.liabilities.book import Book
from alm.liabilities.classes.compression import Compressor
from alm.liabilities.classes.rows import ModelPoints, Rows, chosen_rows
from alm.liabilities.classes.summing import GuaranteedBenefits, Summing
from alm.liabilities.classes.trial import NeedsPointsError
from alm.liabilities.costs import Amount
from alm.liabilities.line import Line, Start
from alm.liabilities.new_business import NewBusiness
from alm.liabilities.payment_months import PaymentMonths
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import Contracts, Schedule, blank_schedule, joined
from alm.liabilities.schedules.coverage import coverage_doubts, uncovered
from alm.liabilities.schedules.grouping import Grouping
from alm.liabilities.schedules.in_force import in_force
from alm.liabilities.schedules.model_points import LONGEST_TERM, by_point, on_grid
from alm.liabilities.schedules.options import allow_stops, with_stops
from alm.liabilities.schedules.payment_months import PolicyDates, expected_by_month
from alm.liabilities.schedules.timing import term_column
from alm.mortality import Mortality

MOST_POINTS = 50_000
CHUNK = 4000
"""Rows of an extract that are worked on at a time."""


class ScheduledLine(Line):
    AMOUNTS: ClassVar[tuple[str, ...]]
    """The columns that hold money."""
    SUMMING: ClassVar[Summing] = GuaranteedBenefits()
    """How its points become classes."""

    model_points: Table | None = None
    amounts: Literal["per_policy", "total"] = "per_policy"
    """Whether the amounts in `model_points` are for one policy or for the whole row."""
    not_in_force: Literal["refuse", "leave_out"] = "refuse"
    """What to do with rows that have ended by the valuation date, or that start later than the day
    after it."""
    grouping: Grouping | None = None
    """Group the rows of `model_points` before projecting them."""
    new_business: NewBusiness | None = None
    surrender_penalty: Series[Share] = (0.0,)
    """The share of the reserve or account that is forfeited on surrender: a number, or a list by
    duration whose last entry applies from then on."""
    paid_up: Series[Share] = (0.0,)
    """The share of premium-paying policies that are made paid-up at the start of each year: a
    number, or a list by duration whose last entry applies from then on."""
    paid_up_minimum: Amount = 0.0
    """A policy can be made paid-up only if its surrender value is above this amount."""
    premium_frequency: Literal[1, 2, 4, 12] = 1
    """Instalments per year, unless `model_points` has a column of this name. It dates premiums
    in `alm liquidity`, and changes nothing else."""

    @field_validator("surrender_penalty", "paid_up", mode="before")
    @classmethod
    def _one_for_all_durations(cls, given: Any) -> Any:
        return (given or [0.0]) if isinstance(given, list | tuple) else [given]

    @property
    def uses_past_yields(self) -> bool:
        return bool(self.new_business and self.new_business.guarantee)

    def open(self, name: str, start: Start) -> tuple[Book, int]:
        policies, longest = self.scheduled(name, start)
        return self._held(policies, name, start), longest

    def scheduled(self, name: str, start: Start) -> tuple[ScheduledBook, int]:
        """As ``open``, but the policies alone."""
        start = replace(start, future_premiums=self.counts_premiums(start.future_premiums))
        old = self._back_book(start)
        longest = int(self._years_to_run(old).max(initial=1))
        given = set(old.columns)
        if self.grouping:
            old = self.grouping.group(old, self.AMOUNTS, self._prepare_grouping(old, start))
        if len(old) > MOST_POINTS:
            raise InputError(
                f"lines.{name}: has {len(old):,} model points, the limit is {MOST_POINTS:,}; "
                f"{'widen the bands of' if self.grouping else 'merge them with'} the key grouping"
            )
        parts, plan, outcomes = rows = self._rows(name, old, start)
        contracts = replace(joined(parts, [0, *range(len(parts) - 1)]), compression=outcomes)
        doubt(*self._reserve_doubts(name, old, start))
        for column in given.difference(old.columns):
            contracts.lost_columns[column] = "grouping drops it unless grouping.by names it"
        if self.lapse is None and contracts.schedule["may_lapse"].any():
            raise InputError(f"lines.{name}.lapse: missing; these policies can be surrendered")
        longest = max(longest, *(int(part.end_year.max(initial=1)) for part in parts[:2]))
        kind = self.SUMMING.book if rows.has_classes else ScheduledBook
        return kind.opening(name, self, contracts, len(parts[0].count), plan, start), longest

    def _rows(self, name: str, old: pd.DataFrame, start: Start) -> Rows:
        """The model points or, where they are many, their classes."""
        plan, parts = self.new_business, -(-len(old) // CHUNK)

        def opener(contracts: Contracts, kind: type[ScheduledBook]) -> ScheduledBook:
            book = kind.opening(name, self, contracts, len(contracts.count), None, start)
            return self._held(book, name, start, trial=True)

        def compressor() -> Compressor:
            if reason := start.needs_points or self._needs_points():
                raise NeedsPointsError(reason)
            return Compressor(self.SUMMING, opener, start)

        points = ModelPoints(
            len(old),
            lambda: self._contracts(old, start, 0),
            lambda: (self._contracts(old[first::parts], start, 0) for first in range(parts)),
            len(plan.model_points) if plan and plan.years != 0 else 0,
            lambda: self._new_contracts(start),
        )
        return chosen_rows(name, points, plan, compressor if start.compress else None)

    def _needs_points(self) -> str:
        """Why the line cannot be carried as classes, as far as its settings tell."""
        by_mean = self.expected_lapses != "model"
        return f"expected_lapses = '{self.expected_lapses}' gives all points one rate" * by_mean

    def _held(
        self, policies: ScheduledBook, name: str, start: Start, *, trial: bool = False
    ) -> ScheduledBook:
        """The policies with whatever else their book holds. A ``trial`` may value them coarsely."""
        return policies

    def books_before_grouping(self, name: str, start: Start) -> Iterator[Book]:
        if self.grouping:
            policies = self._back_book(start).sort_values("remaining_term")
            for first in range(0, len(policies), CHUNK):
                contracts = self._contracts(policies[first : first + CHUNK], start, 0)
                book = ScheduledBook.opening(
                    name, self, contracts, len(contracts.count), None, start
                )
                yield self._held(book, name, start)

    def row_by_row(
        self, name: str, table: Table, start: Start
    ) -> Iterator[tuple[pd.DataFrame, ScheduledBook]]:
        """Policies that are neither grouped nor summed, a few thousand at a time, with their book.

        They are on the yearly grid, and have any premium and reserve that the tariff gives them.
        """
        policies = self._policies(table, start, new=False)
        for first in range(0, len(policies), CHUNK):
            rows = policies[first : first + CHUNK].copy()
            contracts = self._contracts(rows, start, 0)
            book = ScheduledBook.opening(name, self, contracts, len(rows), None, start)
            self._prepare_grouping(rows, start)
            yield rows, self._held(book, name, start, trial=True)

    def first_sales(self, start: Start, mean_yield: float) -> pd.DataFrame:
        """The rows of the table of new business, on the terms at which they are sold now."""
        assert self.new_business is not None
        plan = self.new_business
        offered = self._policies(plan.model_points, start, new=True)
        tariffs = self._tariffs(offered.assign(table_row=offered.index), start.calendar_year)
        own = np.asarray(tariffs.get("guarantee", np.zeros(len(tariffs))))
        on_sale, rates = plan.terms(own, np.array([mean_yield]))
        sold = tariffs.assign(guarantee=rates[:, 0])[on_sale[:, 0]].set_index("table_row")
        return plan.model_points.frame.assign(**sold.filter(["guarantee", "sum_assured"]))

    def payment_months(self, name: str, start: Start, months: Months) -> PaymentMonths:
        """From the table's own rows. New policies are sold all through the year."""
        found = PaymentMonths.unknown(months)
        if self.model_points is None:
            return found
        dates = PolicyDates.of(self._table_in_force(start), months, self.premium_frequency)
        if not dates.known:
            return found
        expected = partial(
            expected_by_month,
            earning=not self.HOLDS_OWN_ASSETS,
            monthly_annuities=getattr(self, "annuity_timing", None) == "monthly",
        )
        policies = self._back_book(start)
        for first in range(parts := -(-len(policies) // CHUNK)):
            rows = slice(first, None, parts)
            contracts = self._contracts(policies[rows], start, 0)
            surrenderable, others = expected(contracts, dates.of_rows(rows), months.years)
            found.surrenderable[:] += surrenderable
            found.others[:] += others
        for year, sold in zip(range(months.years), self._new_contracts(start), strict=False):
            count = sold.count
            if self.new_business:  # Of a row's tariffs, one is sold.
                on_sale = self.new_business.terms(sold.guarantee, start.market(10).zero_rate(10))[0]
                count = count * on_sale[:, 0]
            undated = PolicyDates.none(len(count))
            amounts = expected(replace(sold, count=count), undated, months.years - year)
            found.sales[:, MONTHS * year :] += amounts.sum(axis=0)
        return found

    def _table_in_force(self, start: Start) -> Table:
        assert self.model_points is not None
        if self.not_in_force == "refuse":
            return self.model_points
        per_policy = self.amounts != "total"
        return in_force(self.model_points, start.date, self.AMOUNTS, per_policy=per_policy)

    def _back_book(self, start: Start) -> pd.DataFrame:
        table = self._table_in_force(start)
        policies = self._policies(table, start, new=False)
        if self.amounts == "total":
            amounts = [name for name in self.AMOUNTS if name in policies]
            empty = (policies["count"] == 0) & (policies[amounts] > 0).any(axis=1)
            if faults := table.faults(empty.to_numpy(), "count", "amounts but no policies"):
                raise InputError(*faults)
            policies[amounts] = policies[amounts].div(policies["count"].replace(0, 1), axis=0)
        return policies

    def _new_contracts(self, start: Start) -> Iterator[Contracts]:
        if (plan := self.new_business) is None:
            return
        offered = self._policies(plan.model_points, start, new=True)
        amounts = [name for name in self.AMOUNTS if name in offered]
        # The first year's are built even for a run of no years: they set the length of the curve.
        years = max(start.years, 1) if plan.years is None else min(max(start.years, 1), plan.years)
        for year in range(years):
            factors = dict.fromkeys(amounts, 1 + plan.indexation) | {"count": 1 + plan.growth}
            grown = {name: offered[name] * f**year for name, f in factors.items() if f != 1}
            sold = self._tariffs(offered.assign(**grown), start.calendar_year + year)
            yield self._contracts(sold, start, year)

    def _tariffs(self, offered: pd.DataFrame, calendar_year: int) -> pd.DataFrame:
        """The contracts that a year's new policies may be sold as."""
        return offered

    def _policies(self, table: Table, start: Start, *, new: bool) -> pd.DataFrame:
        """The table on the yearly grid, with no policy running beyond the table of mortality."""
        policies = on_grid(table, start.date, new=new)
        bases, year = self._mortalities(), start.calendar_year
        faults = [fault for basis in bases for fault in uncovered(table, policies, basis, year)]
        if bases and not faults:
            doubt(*coverage_doubts(table, policies, self._years_to_run(policies), bases, year))
            last_age = min(basis.last_age for basis in bases)
            policies["lifetime"] = last_age + 1 - policies["entry_age"] - policies["duration"]
            policies["remaining_term"] = policies[["remaining_term", "lifetime"]].min(axis=1)
            policies["premiums_left"] = policies[["premiums_left", "lifetime"]].min(axis=1)
            del policies["lifetime"]
        elif not faults:
            endless = (policies["remaining_term"] > LONGEST_TERM).to_numpy()
            problem = (
                f"a policy for life, or for over {LONGEST_TERM} years, needs the key mortality"
            )
            faults = table.faults(endless, term_column(table), problem)
        if faults := list(dict.fromkeys(faults)) or self._product_faults(table, policies):
            raise InputError(*faults)
        return policies

    def _contracts(self, policies: pd.DataFrame, start: Start, sale_year: int) -> Contracts:
        duration, term = policies["duration"].to_numpy(), self._years_to_run(policies)
        calendar_year = start.calendar_year + sale_year
        schedule = blank_schedule(len(policies), int(term.max(initial=1)))
        year = np.arange(schedule.shape[1])
        if self.mortality:
            schedule["mortality"] = death_rates(
                self.mortality, policies, 0, calendar_year, len(year)
            )
        schedule["may_lapse"] = schedule["account_kept"] = 1.0
        schedule["staying"] = schedule["tariff_staying"] = year < term[:, None] - 1
        penalties = np.array(self.surrender_penalty)
        schedule["surrender_share"] = 1 - penalties.take(duration[:, None] + year, mode="clip")
        schedule["early"][:, 1:] = by_point(policies, "just_passed")
        schedule["late"] = by_point(policies, "just_ahead")
        self._fill(schedule, policies, calendar_year)
        self._add_costs(schedule, policies["unsold"].to_numpy(), sale_year)

        def column(name: str) -> Array:
            return (
                policies[name].to_numpy(np.float64) if name in policies else np.zeros(len(policies))
            )

        own = {"count", "duration", "remaining_term", "premiums_left", "unsold", "premium"}
        own |= {"account_value", "guarantee", "reserve", "just_passed", "just_ahead"}
        seen: dict[str, NDArray[Any]] = {
            name: policies[name].to_numpy() for name in policies.columns if name not in own
        }
        state = column("count"), column("account_value"), column("guarantee")
        allow_stops(schedule, column("account_value"), self.paid_up_minimum)
        contracts = Contracts(schedule, -duration, term, *state, seen)
        if not any(self.paid_up):
            return contracts
        rates = np.array(self.paid_up).take(duration[:, None] + year, mode="clip")
        schedule["stop_rate"] = rates * schedule["may_stop"]
        return with_stops(contracts, rates)

    def _add_costs(self, schedule: Schedule, unsold: Flags, sale_year: int) -> None:
        expenses, premium = self.expenses, schedule["premium"]
        prices = (1 + expenses.inflation) ** (sale_year + np.arange(schedule.shape[1]))
        schedule["upkeep"] = expenses.per_policy * prices
        schedule["expense"] = expenses.per_policy * prices + expenses.premium_share * premium
        schedule["expense"][:, 0] += unsold * expenses.per_new_policy * prices[0]
        schedule["commission"] = self.commission.renewal * premium
        schedule["commission"][unsold, 0] = self.commission.initial * premium[unsold].sum(axis=1)

    def _mortalities(self) -> list[Mortality]:
        return [self.mortality] if self.mortality else []

    def _product_faults(self, table: Table, policies: pd.DataFrame) -> list[str]:
        return []

    def _reserve_doubts(self, name: str, policies: pd.DataFrame, start: Start) -> list[str]:
        """Warnings where the reserves in the table do not fit the product's terms."""
        return []

    def _years_to_run(self, policies: pd.DataFrame) -> NDArray[np.int64]:
        return policies["remaining_term"].to_numpy(np.int64)

    @abstractmethod
    def _prepare_grouping(self, policies: pd.DataFrame, start: Start) -> Array:
        """Add whatever grouping must keep to the policies, and return each one's weight."""

    @abstractmethod
    def _fill(self, schedule: Schedule, policies: pd.DataFrame, calendar_year: int) -> None:
        """Enter the product's premiums, reserves and benefits."""


def death_rates(
    mortality: Mortality, policies: pd.DataFrame, years_ago: Any, calendar_year: int, years: int
) -> Array:
    """q (point, year), starting ``years_ago`` years before ``calendar_year``."""
    duration = policies["duration"].to_numpy() - years_ago
    return mortality.rates(
        age=policies["entry_age"].to_numpy() + duration,
        duration=duration,
        female=(policies["sex"] == "female").to_numpy() if "sex" in policies else None,
        calendar_year=calendar_year - years_ago,
        years=years,
    )
