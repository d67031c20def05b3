"""Reverse stress that aims at an outcome of the liquidity plan."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from alm.analysis.liquidity import quantile
from alm.analysis.liquidity_plan.outcomes import COVERED_MONTHS, OUTCOMES, outcomes
from alm.analysis.liquidity_plan.plan import Case
from alm.analysis.liquidity_plan.planner import Planner
from alm.analysis.stress.reverse import Search, checked_threshold, first_breach, searched
from alm.analysis.stress.scenario import Scenario
from alm.analysis.stress.stress_test import StressTest
from alm.execution.lanes import WIDTH
from alm.inputs.errors import InputError
from alm.inputs.months import MONTHS, MOST_YEARS

PLAN_THRESHOLDS = {
    "months_survived": 12.0,
    "lowest_cash": 0.0,
    "lowest_buffer": 0.0,
    "realised_losses": None,
    **{f"cover_{months}m": 1.0 for months in COVERED_MONTHS},
    "equity_book_at_closing": 0.0,
}
"""The outcomes that a reverse stress can test, with their usual thresholds."""

_STEPS, _PRECISION = 10, 1e-4
_MOST_SUPPLIED = 96


@dataclass(frozen=True)
class PlanLimit:
    metric: str
    threshold: float

    @classmethod
    def of(cls, metric: str, threshold: float | None) -> "PlanLimit":
        threshold, most = checked_threshold(metric, threshold, PLAN_THRESHOLDS), MONTHS * MOST_YEARS
        if metric == "months_survived" and threshold not in range(1, most + 1):
            raise InputError(f"threshold: found {threshold:g}, expected whole months, 1 to {most}")
        return cls(metric, threshold)

    @property
    def months(self) -> int:
        return int(self.threshold) if self.metric == "months_survived" else MONTHS


def smallest_plan_multiples(test: StressTest, limit: PlanLimit, workers: int) -> pd.DataFrame:
    """On the path without shocks. A scenario set has none, so there on its first paths' median."""
    settings, planner = test.base.settings, Planner.of(test)
    count = 1 if settings.run.deterministic else min(settings.run.paths, _MOST_SUPPLIED)
    paths, sign = range(WIDTH * math.ceil(count / WIDTH)), 2 * OUTCOMES[limit.metric].low_is_bad - 1

    def level(scenario: Scenario) -> float:
        found = outcomes(planner.block(*Case.of(test, scenario), paths), limit.months)
        return sign * float(quantile(np.asarray(found[limit.metric][:count]), 0.5))

    search = Search(partial(first_breach, precision=_PRECISION), _STEPS)
    table = searched(test, level, sign * limit.threshold, search, workers)
    table["value"] *= sign
    about = {"months": limit.months, "on_central_path": settings.run.deterministic}
    table.attrs.update((vars(limit) | about).items())
    return table
