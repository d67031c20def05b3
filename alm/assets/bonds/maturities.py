"""When the bonds of a table mature, and which of them do so on the day that it describes."""

import datetime

import numpy as np

from alm.inputs.dates import dates_after
from alm.inputs.tables import Table


def with_maturities(bonds: Table, date: datetime.date) -> Table:
    """With a date for each bond, where the table gives the years that it has to run at ``date``."""
    if "maturity" in bonds:
        return bonds
    return bonds.changed(bonds.frame.assign(maturity=dates_after(date, bonds["remaining_term"])))


def still_running(bonds: Table, date: datetime.date) -> Table | None:
    """The bonds without those that mature on ``date``. Earlier ones stay, to be refused."""
    bonds = with_maturities(bonds, date)
    running = bonds["maturity"] != np.datetime64(date)
    return bonds.changed(bonds.frame[running]) if running.any() else None


def redeemed(bonds: Table, date: datetime.date) -> float:
    """The market value of those that mature on ``date``, which is as good as cash."""
    due = with_maturities(bonds, date)["maturity"] == np.datetime64(date)
    value = float(bonds["market_value"][due].sum())
    bonds.doubt(
        due,
        "maturity" if "maturity" in bonds else "remaining_term",
        f"so it is repaid on the valuation date; the market value of such rows, {value:,.2f}, is "
        "added to cash; if assets.cash holds it already, leave them out with exclude",
    )
    return value
