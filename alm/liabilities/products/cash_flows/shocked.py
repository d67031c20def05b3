"""Shocks to a line whose table brings its flows under them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alm.arrays import Array, Integers, ratio
from alm.liabilities.schedules.contracts import Contracts, InForce, Schedule, copy_schedule
from alm.liabilities.shocks import EVERY, Shock

ROW = "row_of_table"
"""The column by which a contract finds its shocked schedules."""

_SIZES = {
    "mortality": "mortality_factor",
    "longevity": "mortality_factor",
    "disability": "disability",
    "catastrophe": "extra_deaths",
    "lapse_up": "lapse_factor",
    "lapse_down": "lapse_factor",
    "lapse_mass": "mass_lapse",
    "expense": "expenses",
}
"""The field of a ``Shock`` that says how large each is."""
_ONE_OFF = ("catastrophe", "lapse_mass")
_PAYMENTS = ("premium", "commission", "expense", "advance", "fixed_surrenders", "survival_fixed")
_CHANGED = (*_PAYMENTS, "staying", "survival_share", "risk_result")
_NONE, _ALL = Shock(EVERY), slice(None)


@dataclass(frozen=True)
class ShockedFlows:
    """Schedules by (row of the table, year from the valuation date or from the sale)."""

    base: Schedule
    shocked: Mapping[str, Schedule]
    standard: Mapping[str, Shock]
    """The shocks that they are taken to be under."""
    can_lapse: bool

    def changed_by(self, name: str) -> bool:
        """Whether the table has flows under that shock which differ from its base flows."""
        shocked = self.shocked.get(name, self.base)
        return not all(np.allclose(shocked[entry], self.base[entry]) for entry in _CHANGED)

    def parts(self, shock: Shock) -> tuple[dict[str, float], Shock]:
        """The multiples of the table's shocks that make up a shock, and what is left of it.

        A stress changes expenses, and lapse rates where there are any, without the table.
        """
        multiples = {}
        for name in self.shocked.keys() & self.standard.keys():
            size = _SIZES[name]
            direct = size == "expenses" or (size == "lapse_factor" and self.can_lapse)
            if shock.hits != EVERY or shock == self.standard[name] or not direct:
                asked, given, none = (getattr(s, size) for s in (shock, self.standard[name], _NONE))
                if given != none and (asked - none) / (given - none) > 0:
                    multiples[name] = (asked - none) / (given - none)
        left = {_SIZES[name]: getattr(_NONE, _SIZES[name]) for name in multiples}
        left |= {"expense_inflation": 0.0, "other_costs": 0.0} if "expense" in multiples else {}
        return dict(sorted(multiples.items())), shock._replace(**left)

    def applied(
        self,
        rows: InForce,
        multiples: Mapping[str, float],
        which: slice = _ALL,
        over_years: int = 0,
    ) -> Contracts:
        """The contracts under shocks that start now, and hit some of them."""
        contracts = rows.contracts
        schedule = copy_schedule(contracts.schedule)
        hit = schedule[which, rows.year :]
        if not (hit.size and multiples):
            return contracts
        row, sold = contracts.columns[ROW][which, None], contracts.issue_year[which, None]
        age = rows.year + np.arange(hit.shape[1]) - np.maximum(sold, 0)
        inside, age = (age >= 0) & (age < self.base.shape[1]), age.clip(0, self.base.shape[1] - 1)
        scale = contracts.columns["indexation"][which, None]
        reached = Shock(EVERY, over_years=over_years).reached(hit.shape[1])
        for name, multiple in multiples.items():
            for entry, change in self._changes(name, row, age).items():
                money = entry in _PAYMENTS or entry == "risk_result"
                hit[entry] += multiple * reached * inside * change * (scale if money else 1.0)
        hit["staying"] = np.maximum(hit["staying"], 0.0)
        return replace(contracts, schedule=schedule)

    def _changes(self, name: str, row: Integers, age: NDArray[Any]) -> dict[str, Array]:
        base, shocked = self.base, self.shocked[name]
        changes = {entry: (shocked[entry] - base[entry])[row, age] for entry in _CHANGED}
        if name not in _ONE_OFF:
            return changes
        # At a later date, the event of the table's first year comes again: the same share of the
        # policies goes, and gets the same amount each or, in a mass lapse, the same share of its
        # reserve.
        first, then, now = base[row, 0], shocked[row, 0], base[row, age[:, :1]]
        gone = 1 - ratio(then["staying"], first["staying"], undefined=1.0)
        growth = ratio(now["reserve"], first["reserve"], 1.0) if name == "lapse_mass" else 1.0
        again = {
            entry: (then[entry] - (1 - gone) * first[entry]) * growth - gone * now[entry]
            for entry in _PAYMENTS
        }
        again["staying"] = -gone * now["staying"]
        again["survival_share"] = gone * now["staying"] * now["account_kept"]
        again["risk_result"] = then["risk_result"] - first["risk_result"]
        coming = np.arange(age.shape[1]) == 0
        return {
            entry: np.where(age[:, :1] > 0, again[entry] * coming, change)
            for entry, change in changes.items()
        }
