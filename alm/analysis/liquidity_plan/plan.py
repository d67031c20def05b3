"""The liquidity plan of a company, as it is and under scenarios."""

from collections.abc import Mapping
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis.liquidity import quantile
from alm.analysis.liquidity_plan.outcomes import OUTCOMES, outcomes
from alm.analysis.liquidity_plan.planner import ITEMS, BlockPlan, Planner
from alm.analysis.stress.projections import variant_of
from alm.analysis.stress.scenario import Scenario
from alm.analysis.stress.stress_test import StressTest
from alm.analysis.stress.stressed import stressed
from alm.arrays import Array
from alm.assets.holdings import INVESTMENT_FUND
from alm.company.funding import SALE_CLASSES, Funding
from alm.company.management.settings import NoDividend
from alm.execution.blocks import Workers, run_blocks
from alm.execution.lanes import WIDTH
from alm.inputs import shipped
from alm.inputs.errors import InputError
from alm.inputs.months import MONTHS, MOST_YEARS
from alm.projection.engine import Engine
from alm.projection.model import CompanyModel
from alm.projection.run import Progress
from alm.results.capacity import memory_faults

QUANTILES = {"p1": 0.01, "p5": 0.05, "p50": 0.5, "p95": 0.95, "p99": 0.99}
_WIDEST_BLOCK = 672
"""A block holds twelve markets, and every flow of every month."""


class Case(NamedTuple):
    """The company under one scenario."""

    model: CompanyModel
    scenario: Scenario
    funding: Funding

    @classmethod
    def of(cls, test: StressTest, scenario: Scenario) -> "Case":
        """Its states are valued by the fast method."""
        model = stressed(test.base, scenario, test.reactions.get(scenario.name))
        own = test.base.settings.liquidity.funding
        return cls(model, scenario, test.fundings.get(scenario.name, own))

    def valued(self, test: StressTest, workers: Workers) -> "Case":
        """By the company's own method, if any payment rests on the valuation."""
        rules, plan = self.model.rules.management, test.base.settings.plan
        planned = plan and plan.dividends
        if isinstance(rules.dividends, NoDividend) and not (rules.capital_injection or planned):
            return self
        engine = Engine(test.base, self.model, test.base.layout)
        return self._replace(model=engine.prepared(workers, variant_of(self.scenario)).model)


def years_of(months: int) -> int:
    """The projection years that hold so many months."""
    most = MONTHS * MOST_YEARS
    if (
        isinstance(months, bool)
        or not isinstance(months, int | np.integer)
        or not 0 < months <= most
    ):
        raise InputError(f"months: found {months!r}, expected a whole number from 1 to {most}")
    return -(-int(months) // MONTHS)


def liquidity_plan(
    test: StressTest, months: int, workers: Workers, progress: Progress
) -> xr.Dataset:
    run, scenarios = test.base.settings.run, test.with_base()
    paths = 1 if run.deterministic else run.paths
    shape = len(scenarios), paths, months, len(ITEMS)
    what = f"{len(scenarios)} plans of {paths:,} paths"
    if faults := memory_faults(what, 8 * int(np.prod(shape)), "take fewer paths or scenarios"):
        raise InputError(*faults)
    planner = Planner.of(test)
    size = WIDTH if run.deterministic else min(test.base.model.block_size, _WIDEST_BLOCK)
    cases = [Case.of(test, scenario).valued(test, workers) for scenario in scenarios]
    blocks = [range(first, first + size) for first in range(0, paths, size)]
    tasks = [(row, block) for row in range(len(cases)) for block in blocks]

    def work(task: tuple[int, range]) -> BlockPlan:
        return planner.block(*cases[task[0]], task[1])

    monthly, by_path = np.empty(shape), np.empty((len(scenarios), paths, len(OUTCOMES)))
    sold, done = np.zeros((len(scenarios), months, len(SALE_CLASSES))), 0
    outer = Engine.of(test.base).outer_workers(workers)
    with closing(run_blocks(work, tasks, outer)) as plans:
        for (row, block), plan in zip(tasks, plans, strict=True):
            wanted, count = slice(block.start, block.stop), min(size, paths - block.start)
            items, found = plan.items, outcomes(plan, months)
            monthly[row, wanted] = np.array([items[name][:months, :count] for name in ITEMS]).T
            by_path[row, wanted] = np.array([found[name][:count] for name in OUTCOMES]).T
            sold[row] += plan.sold[:months, :, :count].sum(axis=2) / paths
            progress(done := done + count, len(scenarios) * paths)

    summary = [
        by_path.mean(axis=1),
        *(quantile(by_path.swapaxes(0, 1), q) for q in QUANTILES.values()),
    ]
    return xr.Dataset(
        {
            "monthly": (("scenario", "path", "month", "item"), monthly + 0.0),
            "outcomes": (("scenario", "path", "outcome"), by_path),
            "summary": (("scenario", "outcome", "statistic"), np.stack(summary, axis=-1)),
            "sold": (("scenario", "month", "liquidity_class"), sold),
        },
        coords={
            "scenario": [scenario.name for scenario in scenarios],
            "definition": ("scenario", ["", *(each.to_toml() for each in test.scenarios)]),
            "path": np.arange(paths),
            "month": np.arange(1, months + 1),
            "period": ("month", planner.months.names[:months]),
            "item": list(ITEMS),
            "outcome": list(OUTCOMES),
            "statistic": ["mean", *QUANTILES],
            "liquidity_class": list(SALE_CLASSES),
        },
        attrs=test.attributes
        | {
            "assumptions": test.assumptions.to_toml(),
            "assets_market": test.base.figures["assets_market"],
            "equity_book": test.base.figures["equity_book"],
            "opening_cash": planner.opening_cash,
            "undated_lines": ", ".join(n for n, own in planner.lines.items() if not own.has_dates),
        }
        | _left_as_assumed(test),
    )


def _left_as_assumed(test: StressTest) -> dict[str, int]:
    """Flags for the shipped figures that the company has kept."""
    own, assumed = test.base.settings.liquidity, shipped.regulation("liquidity")
    has_funds = INVESTMENT_FUND in test.base.model.opening.portfolio.structure.classes
    same_months = list(own.dates.fund_distributions) == assumed["dates"]["fund_distributions"]
    return {
        "assumed_sales": int(own.funding.model_dump()["sales"] == assumed["funding"]["sales"]),
        "assumed_distributions": int(has_funds and same_months),
    }


def by_month(plan: xr.Dataset, scenario: str) -> pd.DataFrame:
    """Means over paths, so that they add up. The cover is a median, since it can be infinite."""
    own = plan.sel(scenario=scenario)
    items: Mapping[str, Array] = dict(zip(ITEMS, own["monthly"].values.T, strict=True))
    table = {"period": own["period"].values} | {n: each.mean(axis=1) for n, each in items.items()}
    lowest, month = np.minimum.accumulate(items["buffer"]), own["month"].values[:, None]
    table["cover"] = quantile(items["cover"].T, 0.5)
    table |= {f"lowest_buffer_{name}": quantile(lowest.T, q) for name, q in QUANTILES.items()}
    for name, outcome in (("short_of_cash", "months_on_cash"), ("cannot_pay", "months_survived")):
        table[name] = (own["outcomes"].sel(outcome=outcome).values < month).mean(axis=1)
    return pd.DataFrame(table, index=pd.Index(month[:, 0], name="month"))
