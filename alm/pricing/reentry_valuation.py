"""A variable annuity as its insurer sees it, per unit of premium."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from alm.lapse.solvers.reentry import (
    Annuity,
    Fees,
    Holder,
    ReentryRule,
    UtilityMaximiser,
    insurer_costs,
    lapse_probabilities,
    solve,
)
from alm.pricing.break_even import root_near, smallest_root
from alm.pricing.refinement import Figures, Refined, refine

_SCAN_STEP, _FINE_SCAN_STEP = 0.005, 0.0005


class ExpenseRates(NamedTuple):
    initial: float
    reentry: float
    recurring: float


class _Accuracy(NamedTuple):
    resolutions: tuple[int, ...]
    fee: float
    """The tolerance of a fee of up to 2%. Above that it is relative."""
    amounts: float
    lapses: float


_ONE_STATE = _Accuracy((10, 20, 40, 80, 160), fee=1e-5, amounts=1e-4, lapses=0.005)
_TWO_STATES = _Accuracy((4, 8, 16, 32), fee=5e-5, amounts=5e-4, lapses=0.01)


class _Trial(NamedTuple):
    benefits: float
    expenses: float
    holder_value: float


@dataclass(frozen=True)
class Valuation:
    annuity: Annuity
    expenses: ExpenseRates
    holder: Holder | None
    """None where lapses are barred and no utility is asked for."""
    lapsing: bool = True
    _trials: dict[tuple[int, float], _Trial] = field(default_factory=dict, init=False)
    _latest_rule: dict[tuple[int, float], ReentryRule] = field(default_factory=dict, init=False)

    def without_lapses(self) -> Self:
        return replace(self, holder=None, lapsing=False)

    @cached_property
    def base_fee(self) -> float:
        """Covers the expenses of a contract without guarantee or lapses, in closed form."""
        annuity, years = self.annuity, np.arange(self.annuity.term + 1)
        paid = np.append(0, -np.diff(annuity.survival))
        paid[-1] += annuity.survival[-1] * annuity.after_charge[: annuity.term][-1]
        paid[:-1] += self.expenses.recurring * annuity.survival[:-1]

        def net_value(fee: float) -> float:
            return float(1 - self.expenses.initial - paid @ np.exp(-fee * years))

        return smallest_root(net_value, 0.0, _SCAN_STEP, "for the expenses alone", 1e-14)

    def at_fee(self, fee: float) -> Refined:
        return self._refined("the contract", lambda _: fee)

    def at_break_even(self) -> Refined:
        what = "with lapses" if self.lapsing else "without lapses"
        smooth = self.annuity.fee_threshold is None or not self.lapsing
        step, precision = _SCAN_STEP if smooth else _FINE_SCAN_STEP, self._accuracy.fee / 1000
        roots: list[float] = []

        def root(resolution: int) -> float:
            net_value = partial(self._net_value, resolution)
            if roots:
                roots.append(root_near(net_value, roots[-1], what, precision))
            else:
                roots.append(smallest_root(net_value, self.base_fee, step, what, precision))
            return roots[-1]

        return self._refined(f"the contract {what}", root)

    def net_values(self) -> dict[float, float]:
        """The insurer's net value at every fee that has been tried on the coarsest grid."""
        coarsest = self._accuracy.resolutions[0]
        fees = sorted(fee for resolution, fee in self._trials if resolution == coarsest)
        return {fee: self._net_value(coarsest, fee) for fee in fees}

    @property
    def _accuracy(self) -> _Accuracy:
        return _TWO_STATES if isinstance(self.holder, UtilityMaximiser) else _ONE_STATE

    def _refined(self, what: str, fee_on: Callable[[int], float]) -> Refined:
        accuracy = self._accuracy

        def figures(resolution: int) -> Figures:
            fee = fee_on(resolution)
            key = resolution, fee
            trial = self._trials[key] if key in self._latest_rule else self._solve(*key)
            by_year = lapse_probabilities(self._latest_rule[key]) * self.annuity.survival[1:-1]
            return trial._asdict() | {"fee": fee, "by_year": by_year, "lapses": by_year.sum()}

        def tolerances(figures: Figures) -> dict[str, float]:
            limits = {
                "fee": accuracy.fee * max(figures["fee"] / 0.02, 1),
                "lapses": accuracy.lapses,
            }
            for name in ("benefits", "expenses"):
                limits[name] = accuracy.amounts * max(figures[name], 1)
            if isinstance(self.holder, UtilityMaximiser):
                limits["holder_value"] = 10 * accuracy.amounts * abs(figures["holder_value"])
            return limits

        return refine(what, figures, accuracy.resolutions, tolerances)

    def _net_value(self, resolution: int, fee: float) -> float:
        trial = self._trials.get((resolution, fee)) or self._solve(resolution, fee)
        return 1 - trial.benefits - trial.expenses

    def _solve(self, resolution: int, fee: float) -> _Trial:
        stepped = self.annuity.fee_threshold is not None
        fees = Fees(fee, self.base_fee if stepped else fee)
        if self.holder is None:
            rule, value = ReentryRule.never(self.annuity, fees, resolution), 0.0
        else:
            solution = solve(self.annuity, fees, self.holder, resolution, lapsing=self.lapsing)
            rule, value = solution.rule, solution.value
        costs = insurer_costs(rule)
        initial, reentry, recurring = self.expenses
        expenses = initial + reentry * costs.reentries + recurring * costs.accounts
        # A rule may take hundreds of megabytes, so only one is kept.
        self._latest_rule.clear()
        self._latest_rule[resolution, fee] = rule
        self._trials[resolution, fee] = _Trial(costs.benefits, expenses, value)
        return self._trials[resolution, fee]
