"""Valuing one point backwards from its end: at every date, as it is and under each shock.

A shock's loss at a later date is that of the policies expected then, under a shock that starts
then. The formulas of paid-up policies are those of ``schedules.options``.
"""

from typing import Any, NamedTuple

from alm.arrays import Array
from alm.execution.kernels import inlined
from alm.execution.lanes import anywhere, filled, larger, strip
from alm.liabilities.costs import Expenses
from alm.liabilities.run_off.rows import (
    ACCOUNT,
    BALANCE,
    BONUS,
    COMMISSION,
    CREDITED,
    DEATH_STRAIN,
    DECLARED,
    DISCOUNT,
    EXPENSES,
    FORECAST,
    IN_FORCE,
    LAPSE_RATE,
    LAPSED,
    LATER_BALANCES,
    ROWS,
    STAYED,
    STRAIN,
    VALUE,
)
from alm.liabilities.run_off.totals import Basis, Detail
from alm.liabilities.schedules.contracts import Schedule
from alm.liabilities.shocks import Shock, changes_lapses, shocked_lapse, shocked_mortality

PaidUp = tuple[Array, Array, Array]
"""For a paid-up policy: the value of one in its account, of a unit of benefits, and of upkeep."""


class CostShock(NamedTuple):
    """What the expense shock and a mass lapse do to a line's costs."""

    level: float
    faster: float
    """The factor by which expenses grow more each year."""
    fixed_share: float

    @classmethod
    def of(cls, basis: Basis, expenses: Expenses) -> "CostShock":
        faster = 1 + basis.inflation_rise / (1 + expenses.inflation)
        return cls(float(basis.expense_rise), faster, float(expenses.fixed_share))


@inlined
def option_years(years: Schedule) -> int:
    """How many years pass until the last in which the policy can lapse or take cash has ended."""
    for j in range(len(years) - 1, -1, -1):
        if years[j]["may_lapse"] or years[j]["cash_rate"]:
            return j + 1
    return 0


@inlined
def base_case(work: Array, years: Schedule, terms: Schedule) -> None:
    """Enter the policy's values, and add its costs to the totals."""
    own = strip(0)
    value = balances = filled(0.0)
    work[len(years), VALUE, own] = work[len(years), LATER_BALANCES, own] = 0.0
    for j in range(len(years) - 1, -1, -1):
        weighted, staying = terms[j], work[j, IN_FORCE, own] * work[j, DISCOUNT, own]
        value = work[j, STAYED, own] + weighted["going_on"] * value
        balances = work[j, BALANCE, own] + weighted["going_on"] * balances
        if years[j]["may_lapse"]:
            lapse = years[j]["may_lapse"] * work[j, LAPSE_RATE, own]
            value = value + lapse * (work[j, LAPSED, own] - value)
            balances, staying = balances - lapse * balances, staying - lapse * staying
        work[j, VALUE, own], work[j, LATER_BALANCES, own] = value, balances
        work[j, EXPENSES, own] += staying * weighted["expense"]
        if weighted["commission"]:
            work[j, COMMISSION, own] += staying * weighted["commission"]


@inlined
def strains(
    work: Array, years: Schedule, terms: Schedule, guarantee: Array, fixed_share: float
) -> tuple[Array, Array]:
    """Add to the total of the strain at each date, after the base case.

    Returns today's strain of all the point's policies if they surrender, and if they stop paying.
    """
    own, lapsing, stops = strip(0), option_years(years), False
    upkeep = of_account = if_surrendered = if_stopped = filled(0.0)
    if not lapsing:
        return if_surrendered, if_stopped
    for j in range(lapsing):
        stops = stops or terms[j]["may_stop"] > 0
    _enter_bonuses(work, years[:lapsing], terms, guarantee)
    paid_up = filled(0.0), filled(0.0), filled(0.0)
    for j in range(len(years) - 1, lapsing - 1, -1):
        paid_up = _without_options(work, years[j], j, guarantee, paid_up)
    of_account, _, upkeep = paid_up

    for j in range(lapsing - 1, -1, -1):
        year, weighted, now = years[j], terms[j], work[j, DISCOUNT, own]
        lapse, in_force = year["may_lapse"] * work[j, LAPSE_RATE, own], work[j, IN_FORCE, own]
        # By then, bonuses will have added to the account, and the year's will be guaranteed.
        at_end = (year["mortality"] + weighted["end_share"]) * work[j + 1, DISCOUNT, own]
        at_end = (1 - lapse) * (at_end + weighted["going_on"] * year["account_kept"] * of_account)
        surrendered = year["surrender_share"] * now
        of_account = lapse * surrendered + at_end + at_end * guarantee
        strain = work[j, LAPSED, own] - work[j, VALUE, own] - work[j, DECLARED, own] * at_end
        strain = strain + work[j, CREDITED, own] * (surrendered - of_account)
        if fixed_share:
            upkeep = (1 - lapse) * (year["upkeep"] * now + weighted["going_on"] * upkeep)
            strain = strain + fixed_share * upkeep
        if_surrendered = year["may_lapse"] * in_force * strain
        if stops:
            stopped, paid_up = _paid_up_year(work, years, j, guarantee, lapse, 0.0, paid_up)
            held = work[j, STAYED, own] + weighted["going_on"] * work[j + 1, VALUE, own]
            if_stopped = weighted["may_stop"] * (in_force - lapse * in_force) * (stopped - held)
        work[j, STRAIN, own] += larger(larger(if_surrendered, if_stopped), 0.0)
    return if_surrendered, if_stopped


@inlined
def _enter_bonuses(work: Array, years: Schedule, terms: Schedule, guarantee: Array) -> None:
    """The first year's bonus is in the guaranteed account already, so its rows stay zero."""
    own, credited = strip(0), filled(0.0)
    for j in range(1, len(years)):
        fixed = terms[j]["saved"] + years[j]["interest_base"]
        above = larger(work[j, FORECAST, own] - guarantee, 0.0)
        declared = above * (work[j, ACCOUNT, own] + credited + fixed)
        work[j, CREDITED, own], work[j, DECLARED, own] = credited, declared
        credited = (credited + credited * guarantee + declared) * years[j]["account_kept"]


@inlined
def _without_options(work: Array, year: Any, j: int, guarantee: Array, later: PaidUp) -> PaidUp:
    """A short cut for a year after the first in which nobody lapses, stops or takes cash."""
    own, q = strip(0), year["mortality"]
    now, end, going_on = (
        work[j, DISCOUNT, own],
        work[j + 1, DISCOUNT, own],
        (1 - q) * year["staying"],
    )
    at_end = (q + (1 - q) * year["survival_share"]) * end + going_on * year["account_kept"] * later[
        0
    ]
    fixed = q * year["unit_death"] + (1 - q) * year["unit_survival"]
    unit = year["unit_advance"] * now + fixed * end + going_on * later[1]
    return at_end + at_end * guarantee, unit, year["upkeep"] * now + going_on * later[2]


@inlined
def _paid_up_year(
    work: Array,
    years: Schedule,
    j: int,
    guarantee: Array,
    lapse: Array,
    more_cash: float,
    later: PaidUp,
) -> tuple[Array, PaidUp]:
    """The value of a policy that stays in year j and stops, and the parts as that year starts."""
    own, year = strip(0), years[j]
    now, end, q = work[j, DISCOUNT, own], work[j + 1, DISCOUNT, own], year["mortality"]
    going_on, credited = (
        (1 - q) * (year["staying"] - more_cash),
        larger(guarantee, work[j, BONUS, own]),
    )
    closing = years[j + 1]["unit_reserve"] if j + 1 < len(years) else 0.0
    fixed = q * year["unit_death"] + (1 - q) * (year["unit_survival"] + more_cash * closing)
    base = max(year["unit_reserve"] - year["unit_advance"], 0.0)

    at_end = (q + (1 - q) * year["survival_share"]) * end + going_on * year["account_kept"] * later[
        0
    ]
    account = at_end + at_end * credited
    unit = year["unit_advance"] * now + fixed * end + going_on * later[1]
    unit = unit + base * (credited - guarantee) * at_end
    upkeep = year["upkeep"] * now + going_on * later[2]
    stopped = work[j, ACCOUNT, own] * account + year["paid_up_units"] * unit + upkeep

    surrendered = year["surrender_share"] * now
    return stopped, (
        account + lapse * (surrendered - account),
        unit + lapse * (surrendered * year["unit_reserve"] - unit),
        upkeep - lapse * upkeep,
    )


@inlined
def _paid_up_balances_year(
    work: Array,
    years: Schedule,
    j: int,
    guarantee: Array,
    lapse: Array,
    more_cash: float,
    later: tuple[Array, Array],
) -> tuple[Array, tuple[Array, Array]]:
    """The same for the present value of its balances, which has no upkeep."""
    own, year = strip(0), years[j]
    now, credited = work[j, DISCOUNT, own], larger(guarantee, work[j, BONUS, own])
    going_on = (1 - year["mortality"]) * (year["staying"] - more_cash)
    base = max(year["unit_reserve"] - year["unit_advance"], 0.0)
    carried = going_on * year["account_kept"] * later[0]
    account = now + carried + carried * credited
    unit = base * (now + (credited - guarantee) * carried) + going_on * later[1]
    stopped = work[j, ACCOUNT, own] * account + year["paid_up_units"] * unit
    return stopped, (account - lapse * account, unit - lapse * unit)


@inlined
def paid_up_balances(work: Array, years: Schedule, guarantee: Array) -> Array:
    """The present value of the balances of one policy that is made paid-up now."""
    stopped = lapse = filled(0.0)
    parts = filled(0.0), filled(0.0)
    for j in range(len(years) - 1, -1, -1):
        lapse = years[j]["may_lapse"] * work[j, LAPSE_RATE, strip(0)]
        stopped, parts = _paid_up_balances_year(work, years, j, guarantee, lapse, 0.0, parts)
    return stopped - lapse * stopped


@inlined
def under_shock(
    work: Array,
    detailed: bool,
    years: Schedule,
    terms: Schedule,
    guarantee: Array,
    shock: Shock,
    row: int,
) -> tuple[Array, Array]:
    """One policy's value, and that of its balances. Without the detail, only lapse rates move.

    With it, the losses by date are added to a ``row``.
    """
    if not detailed:
        return _by_lapses_alone(work, years, terms, shock), filled(0.0)
    if changes_lapses(shock):
        return _by_options(work, years, terms, guarantee, shock, row)
    if shock.mortality_factor != 1:
        return _by_mortality(work, years, shock, row)
    return _by_extra_deaths(work, years, shock, row)


@inlined
def _by_lapses_alone(work: Array, years: Schedule, terms: Schedule, shock: Shock) -> Array:
    own, value = strip(0), filled(0.0)
    for j in range(len(years) - 1, -1, -1):
        lapse = years[j]["may_lapse"] * shocked_lapse(shock, work[j, LAPSE_RATE, own], 1.0)
        held = work[j, STAYED, own] + terms[j]["going_on"] * value
        value = held + lapse * (work[j, LAPSED, own] - held)
    return value


@inlined
def _by_options(
    work: Array, years: Schedule, terms: Schedule, guarantee: Array, shock: Shock, row: int
) -> tuple[Array, Array]:
    own, stops = strip(0), False
    for j in range(len(years) if shock.moves_options else 0):
        stops = stops or years[j]["stop_rate"] * terms[j]["may_stop"] > 0
    changed = len(years) if stops else option_years(years)
    value, balances = work[changed, VALUE, own] + 0.0, work[changed, LATER_BALANCES, own] + 0.0
    paid_up, parts = (filled(0.0), filled(0.0), filled(0.0)), (filled(0.0), filled(0.0))
    for j in range(changed - 1, -1, -1):
        year, held, going_on, more_cash = years[j], work[j, STAYED, own], terms[j]["going_on"], 0.0
        if year["cash_rate"] and shock.moves_options:
            more_cash = shocked_lapse(shock, year["cash_rate"], 1.0) - year["cash_rate"]
            more_cash *= year["cash_exposed"]
            leaving = (1 - year["mortality"]) * more_cash
            held = held + leaving * year["cash_value"] * work[j + 1, DISCOUNT, own]
            going_on -= leaving
        lapse = year["may_lapse"] * shocked_lapse(shock, work[j, LAPSE_RATE, own], 1.0)
        held = held + going_on * value
        balances = work[j, BALANCE, own] + going_on * balances
        if stops:
            stopped, paid_up = _paid_up_year(work, years, j, guarantee, lapse, more_cash, paid_up)
            left, parts = _paid_up_balances_year(work, years, j, guarantee, lapse, more_cash, parts)
            if 0 < year["stop_rate"] < 1:
                more = shocked_lapse(shock, year["stop_rate"], 1.0) - year["stop_rate"]
                more /= 1 - year["stop_rate"]
                held, balances = held + more * (stopped - held), balances + more * (left - balances)
        value = held + lapse * (work[j, LAPSED, own] - held)
        balances = balances - lapse * balances
        work[j, row, own] += work[j, IN_FORCE, own] * larger(value - work[j, VALUE, own], 0.0)
    return value, balances


@inlined
def _by_mortality(work: Array, years: Schedule, shock: Shock, row: int) -> tuple[Array, Array]:
    own = strip(0)
    value = balances = filled(0.0)
    for j in range(len(years) - 1, -1, -1):
        year = years[j]
        q = shocked_mortality(shock, year["mortality"], j == 0)
        going_on = (1 - q) * year["staying"]
        held = work[j, STAYED, own] + (q - year["mortality"]) * work[j, DEATH_STRAIN, own]
        value, balances = held + going_on * value, work[j, BALANCE, own] + going_on * balances
        if year["may_lapse"]:
            lapse = year["may_lapse"] * work[j, LAPSE_RATE, own]
            value = value + lapse * (work[j, LAPSED, own] - value)
            balances = balances - lapse * balances
        if anywhere(value > work[j, VALUE, own]):
            work[j, row, own] += work[j, IN_FORCE, own] * larger(value - work[j, VALUE, own], 0.0)
    return value, balances


@inlined
def _by_extra_deaths(work: Array, years: Schedule, shock: Shock, row: int) -> tuple[Array, Array]:
    """They last one year, so the years after them have their unshocked values."""
    own = strip(0)
    rise = deaths = filled(0.0)
    for j in range(len(years) - 1, -1, -1):
        year = years[j]
        more = shocked_mortality(shock, year["mortality"], True) - year["mortality"]
        deaths = more - more * year["may_lapse"] * work[j, LAPSE_RATE, own]
        rise = deaths * (work[j, DEATH_STRAIN, own] - year["staying"] * work[j + 1, VALUE, own])
        if anywhere(rise > 0):
            work[j, row, own] += work[j, IN_FORCE, own] * larger(rise, 0.0)
    lost = deaths * years[0]["staying"] * work[1, LATER_BALANCES, own]
    return work[0, VALUE, own] + rise, work[0, LATER_BALANCES, own] - lost


@inlined
def add_charges(detail: Detail, work: Array, years: int, costs: CostShock, p: slice) -> None:
    """From the totals of a strip over so many years to the detail, if that keeps later charges."""
    own = strip(0)
    expenses = inflated = commission = rise = filled(0.0)
    for j in range(min(len(detail.later_strain), years) - 1, -1, -1):
        expenses = work[j, EXPENSES, own] + expenses
        inflated = work[j, EXPENSES, own] + costs.faster * inflated
        commission = work[j, COMMISSION, own] + commission
        rise = (1 + costs.level) * inflated - expenses + costs.level * commission
        detail.later_expense_rise[j, p] += rise
        detail.later_strain[j, p] += work[j, STRAIN, own]
        for k in range(work.shape[1] - ROWS):
            detail.later_rises[k, j, p] += work[j, ROWS + k, own]
    detail.expense_rise[p] += rise
