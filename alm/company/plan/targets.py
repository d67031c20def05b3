"""The plan as the year step takes it: what is aimed at in each projection year."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from alm.assets.portfolio import Portfolio
from alm.company.management.investing import InvestmentPlan
from alm.company.plan.settings import PlanSettings
from alm.inputs.years import from_opening
from alm.liabilities.line import Line
from alm.liabilities.schedules.volumes import Volume
from alm.liabilities.shocks import Shock, expense_rises


@dataclass(frozen=True)
class Targets:
    """Of one year. Whatever is missing is left to the rules."""

    sales: Mapping[str, Volume] = field(default_factory=dict)
    expenses: Mapping[str, float] = field(default_factory=dict)
    """By line, or for all."""
    expense_shocks: Mapping[str, float] = field(default_factory=dict)
    """By line: the factor by which a stress has raised its expenses."""
    allocation: InvestmentPlan | None = None
    """Only its weights count."""
    reallocates: bool = False
    """Whether those weights are this year's own, and not held over from an earlier one."""
    next_declared_rate: float | None = None
    """For the year after, since it is declared at this year's closing."""
    dividend: float | None = None

    def investment(self, usual: InvestmentPlan, reallocation: str) -> InvestmentPlan:
        if self.allocation is None:
            return usual
        return usual._replace(
            weights=self.allocation.weights,
            cash_weight=self.allocation.cash_weight,
            tolerance=0.0 if self.reallocates else usual.tolerance,
            spared=np.full_like(usual.spared, _NEVER_CUT if reallocation == "new_money" else 0.0),
        )


_NEVER_CUT = 1e9
NO_TARGETS = Targets()


@dataclass(frozen=True)
class BusinessPlan:
    """It is the same on all paths."""

    years: tuple[Targets, ...] = ()
    inflation: Mapping[str, float] = field(default_factory=dict)
    """Of each line's expenses."""

    @classmethod
    def of(
        cls, plan: PlanSettings, date: datetime.date, lines: Mapping[str, Line], held: Portfolio
    ) -> "BusinessPlan":
        def in_year(rows: Mapping[str, Mapping[str, float]], year: int) -> dict[str, float]:
            by_line = {line: from_opening(row, date) for line, row in rows.items()}
            return {line: row[year] for line, row in by_line.items() if year in row}

        weights = from_opening(plan.allocation, date)
        rates, dividends = (from_opening(row, date) for row in (plan.declared_rate, plan.dividends))
        measures: tuple[Literal["new_policies", "new_premiums"], ...]
        measures, years, allocation = ("new_policies", "new_premiums"), [], None
        for year in range(1, plan.years(date) + 1):
            if year in weights:
                allocation = InvestmentPlan.of(held, weights[year], 0.0, ())
            sales = {
                line: Volume(measure, amount)
                for measure in measures
                for line, amount in in_year(getattr(plan, measure), year).items()
            }
            years.append(
                Targets(
                    sales,
                    in_year(plan.expenses, year),
                    allocation=allocation,
                    reallocates=year in weights,
                    next_declared_rate=rates.get(year + 1),
                    dividend=dividends.get(year),
                )
            )
        return cls(tuple(years), {name: line.expenses.inflation for name, line in lines.items()})

    def after(self, years: int) -> Targets:
        """Those of the year that starts so many years after the valuation date."""
        return self.years[years] if years < len(self.years) else NO_TARGETS

    def shocked(self, shock: Shock, lines: Iterable[str]) -> "BusinessPlan":
        """A stress at the valuation date moves planned sales and expenses as it moves others."""
        years, reached = list(self.years), shock.reached(len(self.years))
        for line in lines if years else ():
            shocks = shock.expenses, shock.expense_inflation, self.inflation[line]
            for k, rise in enumerate(expense_rises(*shocks, reached)):
                sales, factors = dict(years[k].sales), dict(years[k].expense_shocks)
                factors[line] = factors.get(line, 1.0) * (1 + rise)
                if line in sales:
                    amount = sales[line].amount * (1 + shock.new_business * reached[k])
                    sales[line] = sales[line]._replace(amount=amount)
                years[k] = replace(years[k], sales=sales, expense_shocks=factors)
        return replace(self, years=tuple(years))
