"""What is doubtful in a table of cash flows: reserves that do not fit, and charges it lacks."""

from collections.abc import Collection, Iterator

import numpy as np

from alm.arrays import Array, Flags, Integers
from alm.inputs.errors import listed
from alm.inputs.tables import Table
from alm.liabilities.classes.flows import Flows
from alm.liabilities.line import Start
from alm.liabilities.products.cash_flows.reading import Classes, last_reserves
from alm.liabilities.products.cash_flows.table import OF_LAPSES, OF_RISK, Grid

_NEGLIGIBLE = 0.002
"""Of the value of all the table's outgo."""
_SHORT, _PRUDENT, _LOADING = 0.1, 0.25, 0.5
"""A reserve fits if it lies no further below the value of its flows than the first share of the
outgo's value, and no further above than the second plus the third of the premiums' value."""
_DRIFT = 0.0025


def reserve_doubts(table: Table, grid: Grid, classes: Classes) -> Iterator[str]:
    """Each names the first row of a class that gives cause."""
    flows, guarantee = classes.flows, classes.contracts.guarantee
    outgo = _values(flows.surrenders + flows.advance, flows.benefits, guarantee)
    premiums = _values(flows.premiums, 0 * flows.premiums, guarantee)
    costs = _values(flows.expenses + flows.commission, 0 * flows.premiums, guarantee)
    slack = _NEGLIGIBLE * outgo[:, 0].sum()

    def first_rows(wrong: Flags, rows: Integers) -> Flags:
        mask, found = np.zeros(len(table), dtype=bool), wrong.any(axis=1)
        mask[rows[found, wrong[found].argmax(axis=1)]] = True
        return mask

    low = flows.reserve < (1 - _SHORT) * outgo - premiums - slack
    most = np.maximum((1 + _PRUDENT) * outgo + costs - (1 - _LOADING) * premiums, _SHORT * outgo)
    for wrong, side in ((low, "below"), (flows.reserve > most + slack, "above")):
        yield from table.faults(
            first_rows(wrong, grid.rows[:, :-1]),
            "reserve",
            f"which does not fit the class's later flows: it is far {side} their value at the "
            "guarantee; check the units, the guarantee, and that no flow is missing",
        )
    yield from table.faults(
        first_rows(last_reserves(grid) > slack, grid.rows[:, 1:]),
        "reserve",
        "in the class's last row, so it is paid out there as a benefit; add the later years",
    )
    moved = np.abs(np.nan_to_num(grid["guarantee"] - guarantee[:, None])) > _DRIFT
    yield from table.faults(
        first_rows(moved & (grid["reserve"] > slack), grid.rows),
        "guarantee",
        "but a class has one guarantee, so the mean of its years is used; split the class",
    )


def _values(at_start: Array, at_end: Array, rate: Array) -> Array:
    """The present value, at the start of each year, of that year's and all later flows."""
    values, later = np.empty_like(at_start), np.zeros(len(rate))
    for year in reversed(range(at_start.shape[1])):
        values[:, year] = later = at_start[:, year] + (at_end[:, year] + later) / (1 + rate)
    return values


def charge_doubts(
    place: str, classes: Classes, start: Start, unaffected: Collection[str]
) -> Iterator[str]:
    lacking = [*OF_RISK] * start.charges_life_risks + _lapse_risks(classes.flows)
    if lacking := [name for name in lacking if name not in (*classes.shocked, *unaffected)]:
        remedy = "or a column surrender_value for lapses, " * any("lapse" in n for n in lacking)
        yield (
            f"{place}: the SCR lacks its charge for {listed(lacking)}, which its flows do not "
            f"give; add rows with the column shock, {remedy}or list under unaffected_by the "
            "risks that the line does not bear"
        )


def _lapse_risks(flows: Flows) -> list[str]:
    """The lapse shocks that cannot be computed from the table's own lapse rates."""
    if not flows.surrenderable.any():
        lapsing = flows.fixed_surrenders.any() or flows.premiums.any()
        return [*OF_LAPSES] if lapsing else []
    unexplained = flows.fixed_surrenders.sum() > 0.1 * flows.surrenders.sum()
    if unexplained:
        return [*OF_LAPSES]
    return [] if flows.lapse_rate.any() else ["lapse_up", "lapse_down"]
