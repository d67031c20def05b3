"""How far equity and property have moved between two runs, whose files hold no index levels."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from alm.assets.held import Held
from alm.assets.tables import EQUITY, PROPERTY
from alm.inputs.errors import InputError, suggest
from alm.inputs.settings import out_of_range
from alm.projection.settings import AllSettings

_MOVES = (-1.0, 3.0)
_SAME_HOLDING = ["kind", "id", "index"]


class IndexMove(NamedTuple):
    change: float
    note: str


def index_moves(
    first: AllSettings, second: AllSettings, given: Mapping[str, float]
) -> dict[str, IndexMove]:
    """For each index that the first run's holdings follow: the given move, or else that of the
    holdings which both runs list with the same cost, or else none."""
    check_moves(given, first)
    old, new = _holdings(first), _holdings(second)
    both = old.merge(new, on=_SAME_HOLDING, suffixes=("", "_new"))
    untraded = both[np.isclose(both["cost"].astype(float), both["cost_new"].astype(float), atol=0)]
    held = [*old["index"], *(first.assets.funds if first.assets.model_portfolio else ())]
    moves = {}
    for name in dict.fromkeys([*held, *given]):
        rows = untraded[untraded["index"] == name]
        if name in given:
            moves[name] = IndexMove(given[name], f"'{name}' moves by {given[name]:+.2%}, as given.")
        elif (before := rows["market_value"].sum()) > 0:
            change = float(rows["market_value_new"].sum() / before - 1)
            share = before / old.loc[old["index"] == name, "market_value"].sum()
            note = (
                f"'{name}' moves by {change:+.2%}, as do the holdings that both runs list at the "
                f"same cost ({share:.0%} of its value)."
            )
            moves[name] = IndexMove(change, note)
        else:
            note = (
                f"'{name}' stands still, because no holding of it is listed in both runs at the "
                f"same cost. Any move is in the step 'assets', unless given: --index {name}=CHANGE"
            )
            moves[name] = IndexMove(0.0, note)
    return moves


def observed_moves(first: AllSettings, second: AllSettings) -> dict[str, float]:
    """Of the indices that holdings of both runs show. Where none of them has kept its cost, those
    count that were sold from, because a sale at average cost keeps their value per unit of it."""
    both = _holdings(first).merge(_holdings(second), on=_SAME_HOLDING, suffixes=("", "_new"))
    kept = both["cost_new"].astype(float) / both["cost"].astype(float)
    untraded = np.isclose(kept, 1.0, atol=0)
    reduced = both["has_cost_new"] & kept.between(0, 1, "neither") & ~both.duplicated("id", False)
    moves: dict[Hashable, float] = {}
    for chosen in (reduced, untraded):
        rows = both.assign(later=both["market_value_new"] / kept)[chosen]
        totals = rows.groupby("index")[["market_value", "later"]].sum().query("market_value > 0")
        moves |= (totals["later"] / totals["market_value"] - 1).to_dict()
    return {str(name): float(move) for name, move in moves.items()}


def _holdings(run: AllSettings) -> pd.DataFrame:
    """Those held directly. A fund's positions have no cost that would show a trade."""
    held = Held.of(run.assets, run.valuation_date)
    columns = ["kind", "id", "index", "market_value", "cost", "has_cost"]
    frames = [
        table.frame.assign(
            kind=kind, cost=table.get("cost", table["book_value"]), has_cost="cost" in table
        )
        for kind, layout in (("equity", EQUITY), ("property", PROPERTY))
        for table in held.directly(layout)
    ]
    return pd.concat(frames)[columns] if frames else pd.DataFrame(columns=columns)


def check_moves(given: Mapping[str, object], first: AllSettings) -> None:
    known, faults = first.market.indices, []
    for name, move in given.items():
        if name not in known:
            faults.append(
                f"index {name}: market.indices has none of this name; {suggest(name, known)}"
            )
        elif isinstance(move, bool) or not isinstance(move, Real):
            faults.append(f"index {name}: found {move!r}, expected a decimal such as -0.08")
        elif not _MOVES[0] <= float(move) <= _MOVES[1]:
            faults.append(f"index {name}: {out_of_range(float(move), *_MOVES)}")
    if faults:
        raise InputError(*faults)
