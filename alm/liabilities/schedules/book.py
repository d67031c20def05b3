"""The policies in force of a line whose contracts follow a schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from alm.arrays import Array, ByPath, Flags, Integers, copy_of, ratio, read_only, take_paths
from alm.execution.lanes import whole_strips
from alm.execution.streams import Streams
from alm.lapse.expected import ExpectedLapses, RateOutlook
from alm.lapse.interface import Behaviour, Columns
from alm.liabilities.book import (
    Benefits,
    BonusBases,
    BookReserve,
    ComingYear,
    Interest,
    LapseExposure,
    OwnAssets,
    Payments,
    Premiums,
    Sales,
    Surrenders,
    Totals,
    YearFlows,
)
from alm.liabilities.line import Line, Start
from alm.liabilities.new_business import Offering
from alm.liabilities.run_off.general import add_run_off
from alm.liabilities.run_off.plain import MOST_SHOCKS, plain_run_off
from alm.liabilities.run_off.totals import NO_BONUS, Basis, RunOff
from alm.liabilities.schedules import policy_year, reserves
from alm.liabilities.schedules.contracts import Contracts, InForce, Points
from alm.liabilities.schedules.lapse_columns import lapse_columns
from alm.liabilities.schedules.options import without_premiums
from alm.liabilities.schedules.shocking import LastingShock, split_by_shock, with_fixed_costs
from alm.liabilities.shocks import (
    EVERY,
    SURRENDERED,
    Shock,
    changes_lapses,
    shock_table,
)
from alm.market.state import Market


@dataclass
class ScheduledBook(ByPath):
    """Arrays are (point, path) unless noted, and the account is per policy."""

    line: Line
    plan: Offering | None
    behaviour: Behaviour | None
    in_force: InForce
    shocks: tuple[LastingShock, ...]
    count: Array
    account: Array
    guarantee: Array
    lapse_rates: Array
    """For the start of the coming year."""
    bonus_rate: Array
    """This and the mean lapse rate are those of the year just ended, by path."""
    mean_lapse_rate: Array
    not_yet_due: Array
    """The part of that year's benefits which in truth falls due in the coming one, by path."""

    @classmethod
    def opening(
        cls,
        name: str,
        line: Line,
        contracts: Contracts,
        old: int,
        plan: Offering | None,
        start: Start,
    ) -> Self:
        """The first ``old`` contracts are the back book."""
        count, account, guarantee = (
            column[:old, None].repeat(start.paths, axis=1)
            for column in (contracts.count, contracts.account, contracts.guarantee)
        )
        return cls(
            line,
            plan,
            Behaviour.of(line.lapse, name) if line.lapse else None,
            InForce(contracts, 0, np.arange(old), old),
            (),
            count,
            account,
            guarantee,
            lapse_rates=np.zeros_like(count),
            bonus_rate=np.full(
                start.paths, start.past_bonus_rates[-1] if line.shares_profits else NO_BONUS
            ),
            mean_lapse_rate=np.full(start.paths, line.past_lapse_rate or 0.0),
            not_yet_due=np.zeros(start.paths),
        )

    @property
    def shares_profits(self) -> bool:
        return self.line.shares_profits

    @property
    def own_assets(self) -> OwnAssets | None:
        return None

    @property
    def longest_term(self) -> int:
        return int(self.in_force.remaining_term.max(initial=0))

    @property
    def duration(self) -> Integers:
        return self.in_force.duration

    def surrender(self, share: float | None = None) -> Surrenders:
        rates = self.lapse_rates if share is None else np.full_like(self.count, share)
        exposed, lapsed, paid, balances, released = policy_year.surrender(self._points, rates)
        if share is None:
            by_account = self.line.expected_lapses == "mean_by_account"
            self.mean_lapse_rate = (
                ratio(released, balances) if by_account else ratio(lapsed, exposed)
            )
        else:
            self._keep_fixed_costs(self.in_force.contract, share)
        return Surrenders(exposed, lapsed, paid, released)

    def _keep_fixed_costs(self, struck: Integers, mass_lapse: float) -> None:
        """All paths share the schedule, so a mass lapse that differs by path leaves none."""
        rows, share = self.in_force, self.line.expenses.fixed_share * (not np.ndim(mass_lapse))
        contracts = with_fixed_costs(rows.contracts, struck, rows.year, mass_lapse, share)
        self.in_force = replace(rows, contracts=contracts)

    def write_new_business(self, market: Market, mean_yield: Array) -> Sales:
        rows, contracts = self.in_force, self.in_force.contracts
        if self.plan is None:
            return Sales(*np.zeros((2, len(mean_yield))))
        new = rows.sold + np.flatnonzero(contracts.issue_year[rows.sold :] == rows.year)
        count = contracts.count[new, None].repeat(len(mean_yield), axis=1)
        if len(new):
            sold = rows.sold + len(new)
            on_sale, guarantee = self.plan.terms(contracts.guarantee[new], mean_yield)
            wanted = on_sale.any(axis=1)  # The others would only cost time.
            new, count, guarantee = new[wanted], (count * on_sale)[wanted], guarantee[wanted]
            account = np.zeros_like(count)
            if self.plan.demand and self.behaviour:
                offer = replace(
                    self,
                    in_force=replace(rows, contract=new),
                    count=count,
                    account=account,
                    guarantee=guarantee,
                )
                offer.renew_lapse_rates(market)
                count *= 1 - offer.lapse_rates
            self.in_force = InForce(contracts, rows.year, np.append(rows.contract, new), sold)
            self.count = np.concatenate([self.count, count])
            self.account = np.concatenate([self.account, account])
            self.guarantee = np.concatenate([self.guarantee, guarantee])
        reserve = replace(rows, contract=new).entry("reserve")[:, 0]
        return Sales(count.sum(axis=0), reserve @ count)

    def collect_premiums(self) -> Premiums:
        premiums, expenses, annuities, saved = policy_year.collect_premiums(self._points)
        return Premiums(Payments(premiums, expenses, annuities), saved)

    def credit(self, bonus_rate: Array) -> Interest:
        if self.line.shares_profits:
            self.bonus_rate = bonus_rate
        return Interest(*policy_year.credit(self._points, self.bonus_rate))

    def bonus_bases(self) -> BonusBases:
        return BonusBases(policy_year.bonus_bases(self._points, self.lapse_rates), self.guarantee)

    def pay_benefits(self) -> Benefits:
        *benefits, self.not_yet_due = policy_year.pay_benefits(self._points)
        self.end_year()
        return Benefits(*benefits)

    def whole_year(self, bonus_rate: Array) -> YearFlows:
        if self.line.shares_profits:
            self.bonus_rate = bonus_rate
        flows = policy_year.whole_year(self._points, self.lapse_rates, self.bonus_rate)
        self.end_year()
        return YearFlows(*flows)

    def end_year(self) -> None:
        """Drop the points that have reached their end."""
        kept = np.flatnonzero(self.in_force.remaining_term > 1)
        # Where only the first rows end, as in a book of cohorts, a slice spares the copy.
        ended = len(self.count) - len(kept)
        stay = slice(ended, None) if len(kept) and kept[0] == ended else kept
        rows = self.in_force
        self.in_force = InForce(rows.contracts, rows.year + 1, rows.contract[stay], rows.sold)
        self.keep(stay)

    def keep(self, points: Integers | slice) -> None:
        """Select from the arrays that last from year to year. The caller sees to ``in_force``."""
        self.count, self.account = self.count[points], self.account[points]
        self.guarantee = self.guarantee[points]

    def reassess_lapses(self, market: Market, streams: Streams) -> None:
        if self.behaviour:
            self.behaviour.advance(market, streams)
        self.renew_lapse_rates(market)

    def renew_lapse_rates(self, market: Market) -> None:
        rows = self.in_force
        may_lapse = self.plan is not None or rows.year < rows.contracts.years_with_lapses
        model = self.behaviour if may_lapse else None
        self.lapse_rates = (
            model.rates(market, self.columns) if model else np.zeros(self.count.shape)
        )
        if self.in_force.contracts.shifts_lapses:
            self.lapse_rates = np.clip(self.lapse_rates + self.in_force.entry("lapse_shift"), 0, 1)
        for shock in self.shocks:
            hit = shock.points(self.in_force.contract)
            self.lapse_rates[hit] = shock.lapse_rates(self.lapse_rates[hit], self.in_force.year)

    def lapse_exposure(self) -> LapseExposure:
        exposed = self.count * self.in_force.entry("may_lapse")
        return LapseExposure(self.duration, exposed, self.lapse_rates)

    def totals(self) -> Totals:
        return Totals(*policy_year.totals(self._points))

    def coming_year(self, mass_surrender: float) -> ComingYear:
        claims = policy_year.claims(self._points, self.lapse_rates, mass_surrender)
        return ComingYear(self._coming_premiums(), *claims)

    def _coming_premiums(self) -> Array:
        rows = self.in_force
        due = rows.entry("premium") * (1 - rows.entry("early"))
        if rows.contracts.off_grid and rows.year + 1 < rows.contracts.schedule.shape[1]:
            later = replace(rows, year=rows.year + 1)
            due += later.entry("premium") * later.entry("early")
        premiums: Array = due[:, 0] @ self.count
        return premiums

    def accruals(self) -> Payments | None:
        if not self.in_force.contracts.off_grid:
            return None
        entry = self.in_force.entry
        costs = entry("commission") + self.line.expenses.premium_share * entry("premium")
        early = np.hstack([entry("premium"), costs, entry("advance")]) * entry("early")
        premiums, expenses, annuities = early.T @ self._staying
        return Payments(premiums, expenses, annuities - self.not_yet_due)

    def interest_reserve(self, rate: Array, years: int) -> Array:
        return reserves.interest_reserve(self._points, read_only(rate), years)

    def expected_payouts(self, rate: Array) -> BookReserve:
        return BookReserve(*reserves.expected_payouts(self._points, self._held_lapse_rates, rate))

    def add_run_off(
        self, total: RunOff, market: Market, basis: Basis, shocks: Sequence[Shock]
    ) -> None:
        basis = self.own_basis(basis)
        one_rate = self.line.expected_lapses != "model" and not basis.future_premiums
        simple = one_rate and total.detail is None and len(shocks) <= MOST_SHOCKS
        if simple and (share := self.in_force.contracts.flat_surrender_share) is not None:
            given = basis.discount, basis.bonus_rates, shock_table(shocks)
            plain_run_off(total[:4], self._points, self.mean_lapse_rate, share, *given)
            return
        lapses = self.expected_lapses(market, self.rate_outlook(basis))
        add_run_off(total, self._points, lapses, basis, shocks, self.line.expenses)

    def own_basis(self, basis: Basis) -> Basis:
        """With the line's contract boundary, and without bonuses unless it shares in profits."""
        basis = basis._replace(future_premiums=self.line.counts_premiums(basis.future_premiums))
        if self.shares_profits:
            return basis
        return basis._replace(
            bonus_rates=np.full((1, len(self.bonus_rate)), NO_BONUS),
            expected_bonus_rates=np.full_like(basis.expected_bonus_rates, NO_BONUS),
        )

    def rate_outlook(self, basis: Basis) -> RateOutlook | None:
        ahead = basis.expected_bonus_rates
        if not len(ahead):
            return None
        if not self.shares_profits:
            ahead = np.full_like(ahead, NO_BONUS)
        return RateOutlook(basis.discount, np.concatenate([self.bonus_rate[None], ahead]))

    def expected_lapses(self, market: Market, outlook: RateOutlook | None = None) -> ExpectedLapses:
        held, years = self._held_lapse_rates, max(self.longest_term, 1)
        if self.line.expected_lapses != "model":
            return ExpectedLapses.held(held)
        rows, model = self.in_force, self.behaviour
        of_all = (each for each in self.shocks if each.shock.hits == EVERY)
        factor = math.prod(each.lapse_factor(rows.year) for each in of_all)
        if model:
            view = model.expected(market, self.columns, years, held, factor, outlook)
        else:
            view = ExpectedLapses.held(held)
        if not (rows.contracts.shifts_lapses and len(rows.contract)):
            return view
        ahead = rows.contracts.schedule["lapse_shift"][rows.contract, rows.year : rows.year + years]
        shifts = factor * ahead.T
        if not (model and hasattr(model.model, "expected")):  # Held rates have this year's shift.
            shifts = shifts - shifts[0]
        return view._replace(base=np.ascontiguousarray(view.base + shifts))

    def closed(self, *, future_premiums: bool) -> Self:
        rows = self.in_force
        contracts = rows.contracts.only(rows.contract)
        if not self.line.counts_premiums(future_premiums):
            without_premiums(contracts.schedule)
        points = len(rows.contract)
        return replace(
            self, plan=None, in_force=InForce(contracts, rows.year, np.arange(points), points)
        )

    def shocked(self, shock: Shock, market: Market, basis: Basis | None = None) -> Self:
        if shock.hits != EVERY:
            assert basis is not None
            return self.shocked_on(np.ones(self.count.shape[1], dtype=bool), shock, market, basis)
        copy = copy_of(self)
        factor = shock.in_year(0).lapse_factor
        copy.mean_lapse_rate = np.minimum(factor * self.mean_lapse_rate, 1.0)
        copy._live_under(LastingShock(shock, slice(0, None), self.in_force.year), market)
        return copy

    def shocked_on(self, paths: Flags, shock: Shock, market: Market, basis: Basis) -> Self:
        ways = SURRENDERED * (self.count > 0)
        if shock.hits != EVERY:
            some = whole_strips(np.flatnonzero(paths))
            years, seen = len(basis.discount) - 1, take_paths(market, some)
            trial = RunOff.blank(years, 1, len(some), detailed=True, points=len(ways))
            take_paths(self, some).add_run_off(trial, seen, basis.on_paths(some), [shock])
            assert trial.detail is not None
            ways[:, some] = trial.detail.hits[0]
        split, copy = split_by_shock(self.in_force, shock, ways * paths), copy_of(self)
        copy.in_force = split.in_force
        copy.keep(split.origins)
        copy.count *= split.shares
        copy._live_under(split.shock, market)
        return copy

    def _live_under(self, shock: LastingShock, market: Market) -> None:
        rows = self.in_force
        contracts = shock.applied_to(rows.contracts, rows.sold, self.line.expenses.inflation)
        self.in_force = replace(rows, contracts=contracts)
        if shock.shock.mass_lapse:
            struck = rows.contract[shock.points(rows.contract)]
            self._keep_fixed_costs(struck, shock.shock.mass_lapse)
        if changes_lapses(shock.shock) or shock.shock.mass_lapse:
            self.shocks = (*self.shocks, shock)
        self.renew_lapse_rates(market)

    def follow(self, original: Self) -> None:
        self.lapse_rates = original.lapse_rates

    @property
    def _staying(self) -> Array:
        """The policies that will not lapse as the coming year starts."""
        return self.count - self.count * self.in_force.entry("may_lapse") * self.lapse_rates

    @property
    def _held_lapse_rates(self) -> Array:
        by_point = self.line.expected_lapses == "model"
        return self.lapse_rates if by_point else self.mean_lapse_rate[None]

    @property
    def _points(self) -> Points:
        rows = self.in_force
        state = self.count, self.account, self.guarantee
        return Points(
            rows.contracts.schedule, rows.year, rows.contract, rows.remaining_term, *state
        )

    @property
    def columns(self) -> Columns:
        """What the lapse model sees."""
        return lapse_columns(self.in_force, self._points, self.bonus_rate)
