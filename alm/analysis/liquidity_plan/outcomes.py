"""What each path's months come to."""

from typing import NamedTuple

import numpy as np

from alm.analysis.liquidity_plan.flows import EXTRA
from alm.analysis.liquidity_plan.planner import BlockPlan
from alm.arrays import Array, Flags

COVERED_MONTHS = (1, 3, 12)


class Outcome(NamedTuple):
    label: str
    unit: str = "amount"
    low_is_bad: bool = True


OUTCOMES = {
    "short_of_cash": Outcome("Cash alone falls short", "chance", low_is_bad=False),
    "cannot_pay": Outcome("A payment is missed", "chance", low_is_bad=False),
    "months_on_cash": Outcome("Months on cash alone", "count"),
    "months_survived": Outcome("Months survived", "count"),
    "lowest_cash": Outcome("Lowest cash before funding"),
    "lowest_buffer": Outcome("Lowest buffer"),
    "largest_margin_call": Outcome("Largest margin call", low_is_bad=False),
    "largest_debt": Outcome("Most borrowed", low_is_bad=False),
    "sales": Outcome("Sales", low_is_bad=False),
    "discounts": Outcome("Discounts on sales", low_is_bad=False),
    "realised_losses": Outcome("Losses realised", low_is_bad=False),
    EXTRA: Outcome("Surrenders beyond the yearly run's", low_is_bad=False),
    **{
        f"cover_{months}m": Outcome(f"Cover over {months} month{'s' * (months > 1)}", "ratio")
        for months in COVERED_MONTHS
    },
    "equity_book_at_closing": Outcome("Book equity at the first closing"),
}


def outcomes(plan: BlockPlan, months: int) -> dict[str, Array]:
    """By path, over so many months. The covers and the closing have horizons of their own."""
    items = {name: amounts[:months] for name, amounts in plan.items.items()}
    short, unpaid = items["gap"] > 0, items["unpaid"] > 0
    return {
        "short_of_cash": 1.0 * short.any(axis=0),
        "cannot_pay": 1.0 * unpaid.any(axis=0),
        "months_on_cash": _months_before(short),
        "months_survived": _months_before(unpaid),
        "lowest_cash": items["cash_before_funding"].min(axis=0),
        "lowest_buffer": items["buffer"].min(axis=0),
        "largest_margin_call": items["margin_calls"].max(axis=0).clip(0),
        "largest_debt": items["debt"].max(axis=0),
        **{n: items[n].sum(axis=0) for n in ("sales", "discounts", "realised_losses", EXTRA)},
        **{f"cover_{k}m": plan.items["cover"][k - 1] for k in COVERED_MONTHS},
        "equity_book_at_closing": plan.closing_equity,
    }


def _months_before(event: Flags) -> Array:
    """All of them, on a path without it."""
    return np.where(event.any(axis=0), event.argmax(axis=0), len(event)).astype(np.float64)
