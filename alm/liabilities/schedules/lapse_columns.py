"""What a lapse model sees of policies that follow a schedule."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm.arrays import Array
from alm.inputs.errors import InputError
from alm.lapse.interface import Columns
from alm.liabilities.schedules.contracts import InForce, Points


def lapse_columns(rows: InForce, points: Points, bonus_rate: Array) -> Columns:
    entry, known = rows.entry, rows.contracts.columns

    def column(values: NDArray[Any]) -> NDArray[Any]:
        return values[rows.contract, None]

    lost = rows.contracts.lost_columns
    lost = lost | ({"age": lost["entry_age"]} if "entry_age" in lost else {})
    columns: dict[str, Any] = {name: partial(_refuse, name, why) for name, why in lost.items()}
    columns |= {name: partial(column, values) for name, values in known.items()}
    columns["count"] = lambda: points.policies
    if "entry_age" in known:
        columns["age"] = lambda: column(known["entry_age"]) + rows.duration[:, None]
    return columns | {
        "duration": lambda: rows.duration[:, None],
        "remaining_term": lambda: rows.remaining_term[:, None],
        "premium": lambda: entry("premium"),
        "guarantee": lambda: points.guarantee,
        "credited_rate": lambda: np.maximum(points.guarantee, bonus_rate),
        "account_value": lambda: points.account + entry("reserve"),
        "surrender_value": lambda: (
            entry("surrender_fixed") + entry("surrender_share") * points.account
        ),
    }


def _refuse(name: str, reason: str) -> NDArray[Any]:
    raise InputError(f"the column '{name}' cannot be read: {reason}")
