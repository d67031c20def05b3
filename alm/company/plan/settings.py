"""The ``[plan]`` section."""

import datetime
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from alm.assets.holdings import CASH
from alm.company.management.investing import ALWAYS_TARGETED
from alm.inputs.errors import listed, suggest
from alm.inputs.settings import Fault, Key, Settings, Weights, between
from alm.inputs.years import ByYear, first_year_in_words, from_opening, opening_year
from alm.liabilities.costs import Amount
from alm.liabilities.line import Line
from alm.market.scenarios.given_path import MarketPath

ALL_LINES = "all"
_LONGEST_PLAN = 150
_SALES = ("new_premiums", "new_policies")
_REPLACED_RULES = {
    "allocation": "management.allocation",
    "declared_rate": "management.bonus",
    "dividends": "management.dividends",
}


def _keyed_by_line(given: Any) -> Any:
    for key, row in given.items() if isinstance(given, Mapping) else ():
        if str(key).isdigit() and not isinstance(row, Mapping):
            raise ValueError(f"found the year {key}, expected a line first: LINE = {{ {key} = … }}")
    return given


ByLine = Annotated[dict[str, ByYear[Amount]], BeforeValidator(_keyed_by_line)]


class PlanSettings(Settings):
    """A [business plan](../guides/plan.md): figures by calendar year, as in `{ 2026 = 2e7 }`.
    Wherever it has none, the rules decide."""

    new_premiums: ByLine = Field(default_factory=dict)
    """By line: the first year's premiums, regular and single, of the policies sold in the year."""
    new_policies: ByLine = Field(default_factory=dict)
    """By line: the number of policies sold, in place of their premiums."""
    expenses: ByLine = Field(default_factory=dict)
    """By line, or for `all` together: the year's expenses without commission, investment expenses
    and interest."""
    declared_rate: ByYear[Annotated[float, between(0, 0.25)]] = Field(default_factory=dict)
    """The rate that policies earn in the year, as far as the bonus reserve can fund it."""
    allocation: ByYear[Weights] = Field(default_factory=dict)
    """The weights to which the holdings are traded as the year begins. They stay the target until
    the next ones, or until the plan's last year."""
    dividends: ByYear[Amount] = Field(default_factory=dict)
    """Paid at the year's end, as far as the accounts, the SCR and the cash allow."""
    markets: MarketPath | None = None
    """One path of rates, spreads and index returns."""

    def faults(self) -> Iterator[Fault]:
        for line, policies in self.new_policies.items():
            for year in sorted(policies.keys() & self.new_premiums.get(line, {})):
                problem = "new_premiums gives these sales already; keep one of the two"
                yield ("new_policies", line, year), problem
        for line, amounts in self.expenses.items():
            for year in sorted(amounts.keys() & self.expenses.get(ALL_LINES, {})):
                if line != ALL_LINES:
                    problem = f"expenses.{ALL_LINES} gives that year's already; keep one of the two"
                    yield ("expenses", line, year), problem

    def entries(self) -> Iterator[tuple[Key, Mapping[str, Any]]]:
        """Each row of figures by year, under its key."""
        for item in (*_SALES, "expenses"):
            yield from (((item, line), row) for line, row in getattr(self, item).items())
        for item in ("declared_rate", "allocation", "dividends"):
            yield (item,), getattr(self, item)
        for key, row in self.markets.entries() if self.markets else ():
            yield ("markets", *key), row

    def years(self, valuation_date: datetime.date) -> int:
        """From the valuation date to the end of the last year that it names."""
        return max(
            [0, *(k for _, row in self.entries() for k in from_opening(row, valuation_date))]
        )

    def overruled(self, keys: Collection[str]) -> Iterator[str]:
        """Warnings of dotted keys whose rules have no effect in the years of a planned figure."""
        for item, rule in _REPLACED_RULES.items():
            if (years := getattr(self, item)) and any(key.startswith(rule) for key in keys):
                yield f"{rule}: plan.{item} takes its place from {min(years)}, in the plan's years"

    def year_faults(self, valuation_date: datetime.date) -> Iterator[Fault]:
        first = opening_year(valuation_date) + 1
        remedy = first_year_in_words(valuation_date) or "drop it"
        for key, row in self.entries():
            for year in row:
                if int(year) < first:
                    yield (
                        (*key, year),
                        f"is before the first year from the valuation date {valuation_date}, "
                        f"which ends in {first}; {remedy}",
                    )
                elif int(year) >= first + _LONGEST_PLAN:
                    yield (*key, year), f"is more than {_LONGEST_PLAN} years ahead"

    def likely_slips(self, date: datetime.date, usual: Mapping[str, float]) -> Iterator[str]:
        """Warnings of figures that may not mean what they seem to. ``usual`` is the allocation of
        the rules."""
        if self.years(date) and (meaning := first_year_in_words(date)):
            yield (
                f"plan: its years are not calendar years: {meaning}; for a plan by calendar year, "
                "start from 31 December"
            )
        targeted = [kind for kind in usual if usual[kind] and kind not in (*ALWAYS_TARGETED, CASH)]
        for year, weights in self.allocation.items():
            if apart := [kind for kind in targeted if kind not in weights]:
                yield (
                    f"plan.allocation.{year}: leaves out {listed(apart)}, which are then left "
                    "alone, so its weights are shares of the other assets only; name each, with "
                    "0 if it is to be sold"
                )

    def line_faults(self, lines: Mapping[str, Line], date: datetime.date) -> Iterator[Fault]:
        for name in self.expenses:
            if name not in (known := [*lines, ALL_LINES]):
                yield ("expenses", name), f"no such line; {suggest(name, known)}"
            elif name == ALL_LINES and name in lines:
                yield ("expenses", name), "stands for all lines, so rename the line of this name"
        for item in _SALES:
            for name, row in getattr(self, item).items():
                if name not in lines:
                    yield (item, name), f"no such line; {suggest(name, lines)}"
                elif (sales := getattr(lines[name], "new_business", None)) is None:
                    yield (item, name), f"needs lines.{name}.new_business, to say what is sold"
                elif sales.years is not None:
                    closed = f"lines.{name}.new_business.years has closed the line by then"
                    for year, amount in row.items():
                        if amount and int(year) > opening_year(date) + sales.years:
                            yield (item, name, year), closed

    def bonus_faults(self, declared: float | None, date: datetime.date) -> Iterator[Fault]:
        """``declared`` is the rate of the first year, if the accounts declare rates."""
        first = str(opening_year(date) + 1)
        if declared is None and self.declared_rate:
            problem = 'needs accounts.profit_sharing.model = "bonus_reserve", which declares rates'
            yield ("declared_rate",), problem
        elif (planned := self.declared_rate.get(first, declared)) != declared:
            yield (
                ("declared_rate", first),
                f"found {planned:g}, but that year's rate is declared already: "
                f"accounts.profit_sharing.declared_rate is {declared:g}",
            )
