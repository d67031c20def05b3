"""The projections of a stress test: every scenario, with and without management actions."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from alm.analysis.stress.scenario import MONTHLY_KEYS, Scenario
from alm.analysis.stress.stressed import stressed
from alm.company.management.settings import ManagementSettings
from alm.execution.blocks import Workers, run_blocks
from alm.inputs.errors import InputError
from alm.projection.engine import Engine
from alm.projection.methods.proxy import PROXIES, Variant, packed
from alm.projection.methods.validation import LowestRatios, proxy_warnings
from alm.projection.missed_targets import MISS_METRICS
from alm.projection.reconciliation import TOLERANCE
from alm.projection.run import Progress
from alm.projection.year_zero import YearZero
from alm.results.capacity import memory_faults
from alm.results.cube import build_run
from alm.results.layout import CUBE, Block

ACTIONS = ("with", "without")
KEPT_METRICS = frozenset(
    """yield_10y premiums investment_income capital_injections surrenders benefits expenses taxes
    dividends unit_purchases margin_calls free_cash_flow redemptions liquid_assets forced_sales
    forced_sale_losses surrender_values stressed_outflow liquidity_surplus asset_duration
    liability_duration duration_gap assets_book equity_book credited_rate lapse_rate assets_market
    net_income net_return interest_reserve bonus_reserve
    own_funds scr solvency_ratio regime insolvent failed""".split()  # noqa: SIM905
)
"""Of each projection, unless all are asked for: a stress test holds many cubes."""

Place = tuple[int, int]
"""The row of a scenario, and the column of its actions."""


@dataclass(frozen=True)
class Projections:
    scenarios: Sequence[Scenario]
    engines: Mapping[Place, Engine]

    @classmethod
    def of(
        cls,
        base: YearZero,
        scenarios: Sequence[Scenario],
        reactions: Mapping[str, ManagementSettings],
        *,
        all_metrics: bool,
    ) -> "Projections":
        run, own, whole = base.settings.run, base.model.rules.management, base.recorder.layout
        kept = (
            whole.metrics if all_metrics else {*KEPT_METRICS, *MISS_METRICS, *(run.metrics or ())}
        )
        layout = replace(whole.only(kept), precision=base.layout.precision)
        engines = {
            (row, column): Engine(base, stressed(base, scenario, management), layout)
            for row, scenario in enumerate(scenarios)
            for column, management in enumerate(
                (reactions.get(scenario.name, own), own.without_actions())
            )
        }
        needed = len(engines) * layout.bytes(run.paths)
        what = f"{len(engines)} projections of {run.paths:,} paths"
        if faults := memory_faults(what, needed, "take fewer scenarios, or run.single_precision"):
            raise InputError(*faults)
        return cls(scenarios, engines)

    def prepared(self, workers: Workers) -> "Projections":
        """A scenario's two projections share a proxy. One without shocks has a plain run's."""
        engines = {
            place: engine.prepared(workers, variant_of(self.scenarios[place[0]]))
            for place, engine in self.engines.items()
        }
        return replace(self, engines=engines)

    @property
    def fits(self) -> dict[str, str]:
        proxies = [engine.proxy for engine in self.engines.values() if engine.proxy]
        return {PROXIES: packed(proxies)} if proxies else {}

    def run(
        self, workers: Workers, progress: Progress
    ) -> tuple[xr.DataArray, dict[str, dict[str, object]], list[dict[str, Any]]]:
        """The cubes, the largest residuals of all of them, and any proxy's validations."""
        engines, layout = self.engines, self.engines[0, 0].layout
        shape = (len(self.scenarios), len(ACTIONS), layout.paths, layout.years + 1)
        cubes = np.empty((*shape, len(layout.metrics)), layout.precision)

        def work(task: tuple[Place, range]) -> Block:
            return engines[task[0]].block(task[1])

        tasks = [(place, paths) for place in engines for paths in engines[place].blocks()]
        lowest = {
            place: LowestRatios.none(layout.years) for place in engines if engines[place].proxy
        }
        checks: dict[str, dict[str, object]] = {}
        done, largest = 0, dict[str, float]()
        with closing(run_blocks(work, tasks, engines[0, 0].outer_workers(workers))) as blocks:
            for (place, paths), block in zip(tasks, blocks, strict=True):
                part = cubes[place][paths.start : paths.stop]
                part[:] = block.record[CUBE].T[: len(part)]
                progress(done := done + len(part), len(engines) * layout.paths)
                if place in lowest:
                    engines[place].note_lowest(lowest[place], paths, block.record)
                for name, found in block.residuals.items():
                    if found.size > largest.get(name, -1.0):
                        largest[name] = found.size
                        checks[name] = (
                            found._asdict() | {"tolerance": TOLERANCE} | self._named(place)
                        )
        validations = [
            self._named(place) | engines[place].validation(workers).report(found, typical_years=[1])
            for place, found in lowest.items()
        ]
        one = build_run(cubes[0, 0], layout.metrics, layout.valuation_date, layout.unit)["cube"]
        coords = {"scenario": [each.name for each in self.scenarios], "actions": list(ACTIONS)}
        dims = ("scenario", "actions", *one.dims)
        return (
            xr.DataArray(cubes, {**one.coords, **coords}, dims, attrs=one.attrs),
            checks,
            validations,
        )

    def _named(self, place: Place) -> dict[str, str]:
        return {"scenario": self.scenarios[place[0]].name, "actions": ACTIONS[place[1]]}


def validation_warnings(validations: Sequence[dict[str, Any]]) -> Iterator[str]:
    for each in validations:
        yield from proxy_warnings(each, f" of '{each['scenario']}' {each['actions']} actions")


def variant_of(scenario: Scenario) -> Variant:
    """Inner paths keep the company's own rules of management, and so does the fit."""
    if not scenario.shocks():
        return Variant()
    definition = scenario.model_dump(exclude={"name", "description", "management", *MONTHLY_KEYS})
    return Variant(scenario.name, repr(definition), partial(stressed, scenario=scenario))
