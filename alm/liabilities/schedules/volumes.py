"""What a business plan needs of a line: to sell a given volume, and to know its own expenses."""

from typing import Literal, NamedTuple

import numpy as np

from alm.arrays import Array, ratio
from alm.liabilities.book import Book, Sales
from alm.liabilities.schedules.book import ScheduledBook
from alm.market.state import Market


class Volume(NamedTuple):
    measure: Literal["new_policies", "new_premiums"]
    amount: float


def follows_plans(book: Book) -> bool:
    """Every shipped product does."""
    return isinstance(book, ScheduledBook)


def sell(
    book: Book, market: Market, mean_yield: Array, volume: Volume
) -> tuple[Sales, Array, Array]:
    """Write the year's new business in its usual mix, scaled to the volume on each path.

    Returns the sales, their volume, and the volume that would have been sold without a plan.
    """
    assert isinstance(book, ScheduledBook)
    first = len(book.count)
    usual = book.write_new_business(market, mean_yield)
    new, entry = book.count[first:], book.in_force.entry
    size = entry("premium")[first:, 0] if volume.measure == "new_premiums" else np.ones(len(new))
    unplanned = size @ new
    more = new * (ratio(np.full_like(unplanned, volume.amount), unplanned, undefined=1.0) - 1)
    new += more
    balances = usual.balances + entry("reserve")[first:, 0] @ more
    return Sales(usual.policies + more.sum(axis=0), balances), size @ new, unplanned


def expenses_due(book: Book) -> Array:
    """Those of the year that is starting, without commission. Ask after its lapses and sales."""
    assert isinstance(book, ScheduledBook)
    due: Array = book.in_force.entry("expense")[:, 0] @ book.count
    return due
