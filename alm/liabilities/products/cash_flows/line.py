"""The settings of a line that is given as cash flows, and its classes at the valuation date."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError
from alm.inputs.months import MONTHS, Months
from alm.inputs.settings import Fault, Rate, Series, Settings, between
from alm.inputs.tables import Table
from alm.liabilities.book import Book
from alm.liabilities.classes.book import ClassBook
from alm.liabilities.classes.expectation import anchored
from alm.liabilities.costs import Commission
from alm.liabilities.line import Line, Start
from alm.liabilities.new_business import NewBusiness
from alm.liabilities.payment_months import PAYMENTS, PaymentMonths
from alm.liabilities.products.cash_flows.book import FlowBook
from alm.liabilities.products.cash_flows.checks import charge_doubts, reserve_doubts
from alm.liabilities.products.cash_flows.reading import Classes, read_classes
from alm.liabilities.products.cash_flows.shocked import ROW, ShockedFlows
from alm.liabilities.products.cash_flows.table import BASE, FLOWS, SHOCKS, by_month, grids
from alm.liabilities.run_off.totals import NO_BONUS
from alm.liabilities.schedules.contracts import AMOUNTS, Contracts, Schedule, joined

Risk = Literal[SHOCKS]  # type: ignore[valid-type]
_OWN_COSTS = {"inflation", "fixed_share"}
"""The keys of `expenses` that say how the table's expenses react to shocks."""


class FlowSales(Settings):
    """The policies that are sold at the start of every year."""

    cash_flows: Annotated[Table, FLOWS]
    """The expected cash flows of one year's sales. Year 0 is the sale, with no reserve."""
    growth: Annotated[float, between(-1, 0.5)] = 0.0
    """The yearly growth of the number of policies sold."""
    indexation: Rate = 0.0
    """The yearly growth of each new policy's amounts."""
    years: Annotated[int, Field(ge=0)] | None = None
    """The number of years in which policies are sold. By default every year."""


class CashFlows(Line):
    """Expected guaranteed flows by class, as another system has projected them."""

    product: Literal["cash_flows"] = "cash_flows"
    cash_flows: Annotated[Table, FLOWS]
    """The table of the expected cash flows of the policies in force."""
    new_business: FlowSales | None = None
    """The policies that are sold each year. Without it the line is closed and runs off."""
    profit_sharing: bool = False
    """Whether the policies are with-profits: the bonus rate above the guarantee goes to an account
    that is paid with the benefits."""
    declared_bonus_included: bool = True
    """Whether the flows hold the bonus that is already declared for the first year."""
    unaffected_by: Series[Risk] = ()
    """The shocks whose flows the table lacks because the line does not bear their risk."""

    def faults(self) -> Iterator[Fault]:
        for key, unused in (
            ("mortality", self.mortality),
            ("commission", self.commission != Commission()),
            ("expenses", bool(self.expenses.model_dump(exclude_defaults=True).keys() - _OWN_COSTS)),
            ("future_premiums", self.future_premiums is False),
            ("expected_lapses", self.expected_lapses != "model"),
        ):
            if unused:
                yield (key,), "does not apply, because the table of cash flows holds its effect"
        if self.lapse and "surrender_value" not in self.cash_flows:
            yield ("lapse",), "needs a column surrender_value in cash_flows, to pay further lapses"

    @property
    def shares_profits(self) -> bool:
        return self.profit_sharing

    def open(self, name: str, start: Start) -> tuple[Book, int]:
        included = self.profit_sharing and self.declared_bonus_included
        declared = start.declared_rate if included else NO_BONUS
        tables = [self._classes(self.cash_flows, name, start, declared, new=False)]
        parts, plan = [tables[0].contracts], None
        if sales := self.new_business:
            tables.append(self._classes(sales.cash_flows, name, start, declared, new=True))
            parts += _sold(tables[1].contracts, sales, start, first_row=len(parts[0].count))
            plan = NewBusiness.model_construct()
        contracts = joined(parts, [0, *range(len(parts) - 1)])

        def stacked(shock: str) -> Schedule:
            each = [
                replace(t.contracts, schedule=t.shocked.get(shock, t.contracts.schedule))
                for t in tables
            ]
            return joined(each, [0] * len(each)).schedule

        book = FlowBook.opening(name, self, contracts, len(parts[0].count), plan, start)
        book.flows = ShockedFlows(
            stacked(BASE),
            {shock: stacked(shock) for table in tables for shock in table.shocked},
            start.life_shocks,
            can_lapse=any(table.flows.lapse_rate.any() for table in tables),
        )
        return book, max(int(table.contracts.end_year.max()) for table in tables)

    def payment_months(self, name: str, start: Start, months: Months) -> PaymentMonths:
        """As the table has them. New policies are sold all through the year."""
        found = PaymentMonths.unknown(months)

        def flows(table: Table) -> Array:
            amounts = by_month(table, name, start.date, len(months))
            return np.array([amounts[flow] for flow in PAYMENTS])

        (found.surrenderable if self.lapse else found.others)[:] = flows(self.cash_flows)
        if sales := self.new_business:
            yearly = flows(sales.cash_flows).reshape(len(PAYMENTS), -1, MONTHS).mean(axis=2)
            for year in range(months.years if sales.years is None else sales.years)[: months.years]:
                volume = ((1 + sales.growth) * (1 + sales.indexation)) ** year
                amounts = volume * yearly[:, : months.years - year]
                found.sales[:, MONTHS * year :] += amounts.repeat(MONTHS, axis=1)
        return found

    def _classes(
        self, table: Table, name: str, start: Start, declared: float, *, new: bool
    ) -> Classes:
        names, years = grids(table, name, start.date)
        base, opening = years[BASE], np.zeros(len(table), dtype=bool)
        opening[base.rows[:, 0]] = True
        faults = []
        if new:
            held = opening & (table["reserve"] > 0)
            faults += table.faults(held, "reserve", "but policies have none before their sale")
        if "policies" in table:
            empty, paid = np.zeros_like(opening), base["benefits"] + base["premiums"]
            empty[base.rows[(base["policies"][:, 0] == 0) & paid.any(axis=1), 0]] = True
            expected = "the number sold" if new else "those in force at the valuation date"
            faults += table.faults(
                empty, "policies", f"but the class has flows; expected {expected}"
            )
        if faults:
            raise InputError(*faults)

        classes = read_classes(names, years, NO_BONUS if new else declared, new=new)
        place = f"lines.{name}" + ".new_business" * new
        doubt(*reserve_doubts(table, base, classes))
        doubt(*charge_doubts(place, classes, start, self.unaffected_by))
        contracts, count = classes.contracts, len(names)
        columns = contracts.columns | {ROW: np.arange(count), "indexation": np.ones(count)}
        contracts = replace(contracts, columns=columns, issue_year=contracts.issue_year * (not new))
        book = ClassBook.opening(name, self, contracts, count, None, start)
        market = start.market(book.longest_term)
        return classes._replace(contracts=anchored(book, market, classes.flows.lapse_rate))


def _sold(offered: Contracts, sales: FlowSales, start: Start, first_row: int) -> list[Contracts]:
    years = max(start.years, 1) if sales.years is None else min(max(start.years, 1), sales.years)
    cohorts = []
    for year in range(years):
        schedule, index = offered.schedule.copy(), (1 + sales.indexation) ** year
        for entry in AMOUNTS:
            schedule[entry] *= index
        own = {ROW: first_row + offered.columns[ROW], "indexation": index + 0 * offered.count}
        count = offered.count * (1 + sales.growth) ** year
        cohorts.append(
            replace(offered, schedule=schedule, count=count, columns=offered.columns | own)
        )
    return cohorts
