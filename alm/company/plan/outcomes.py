"""What has become of each planned figure in a year, and the metrics that say so."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Flags

DIVIDENDS, DECLARED_RATE = "dividends", "declared_rate"
ALLOCATION, EXPENSES = "allocation.", "expenses."
"""A class or a line follows, as in the plan's keys."""
LOCKED_EQUITY = "book equity would fall below accounts.locked_equity, by default the opening equity"
"""The usual obstacle to a dividend."""
_ROUNDING = 1e-9


class Outcome(NamedTuple):
    """Arrays are by path."""

    planned: Array | float
    achieved: Array
    obstacles: Mapping[str, Flags] = {}
    """What can keep a company from the figure, in words, and where each does. The first counts."""
    unplanned: Array | None = None
    """What the assumptions would have given without the plan."""

    @property
    def gap(self) -> Array:
        """Achieved less planned, without rounding errors."""
        gap = self.achieved - self.planned
        return gap * (np.abs(gap) > _ROUNDING * np.maximum(np.abs(self.planned), 1.0))

    def reason(self, path: int) -> str:
        """Empty if the figure is met."""
        binding = (words for words, binds in self.obstacles.items() if binds[path])
        return next(binding, "") if self.gap[path] else ""


def plan_metrics(outcomes: Mapping[str, Outcome], paths: int) -> dict[str, Array]:
    """Those of the group "Business plan"."""
    unsold, shortfall, rate_gap, misplaced, overrun = np.zeros((5, paths))
    for key, outcome in outcomes.items():
        if key == DIVIDENDS:
            shortfall -= outcome.gap
        elif key == DECLARED_RATE:
            rate_gap += outcome.gap
        elif key.startswith(ALLOCATION):
            misplaced += np.maximum(outcome.gap, 0.0)
        elif key.startswith(EXPENSES) and outcome.unplanned is not None:
            overrun += outcome.achieved - outcome.unplanned
        else:
            unsold += outcome.gap != 0
    return {
        "sales_shortfall": unsold,
        "dividend_shortfall": shortfall,
        "declared_rate_gap": rate_gap,
        "allocation_gap": misplaced,
        "extra_expenses": overrun,
    }
