"""A stress test: instant results, each shock's part of the loss, and the projections."""

import json
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from alm.analysis.scenario import BASE, LIMITS, Scenario, ScenarioSource, read_scenarios
from alm.analysis.stressed import StressedEngine, just_after, scenario_faults
from alm.company.management import ManagementSettings
from alm.inputs.errors import InputError, gathering
from alm.projection.assumptions import Assumptions, resolve
from alm.projection.engine import Engine
from alm.projection.run import Progress, input_facts, run_projection
from alm.results.cube import FORMAT
from alm.results.manifest import new_manifest

ACTIONS = ("with", "without")
KEPT_METRICS = frozenset(
    """yield_10y premiums investment_income capital_injections surrenders benefits expenses taxes
    dividends free_cash_flow redemptions liquid_assets forced_sales forced_sale_losses
    surrender_values stressed_outflow liquidity_surplus asset_duration liability_duration
    duration_gap assets_book equity_book
    credited_rate lapse_rate assets_market own_funds scr solvency_ratio regime insolvent
    failed""".split()  # noqa: SIM905
)
"""Of each projection, unless all are asked for: a stress test holds many cubes."""


@dataclass(frozen=True)
class StressTest:
    """An opened company, and scenarios that have been checked against it."""

    assumptions: Assumptions
    engine: Engine
    scenarios: Sequence[Scenario]
    reactions: Mapping[str, ManagementSettings]
    """By scenario, where it changes the company's rules."""

    @classmethod
    def of(cls, assumptions: Assumptions, sources: Iterable[ScenarioSource]) -> "StressTest":
        recorded = {"run.record_liquidity": True, "run.record_cohorts": False}
        assumptions = resolve(assumptions, recorded)
        faults: list[str] = []
        scenarios, reactions = read_scenarios(sources, faults), {}
        if (method := assumptions.settings.valuation.method) != "fast":
            problem = f"found '{method}', but stresses are valued by the method 'fast'; set that"
            raise InputError(f"valuation.method: {problem}", *faults)
        engine = Engine(assumptions.settings)
        for scenario in scenarios:
            found = list(scenario_faults(scenario, engine.opening))
            with gathering(found):
                if scenario.management:
                    changed = resolve(assumptions, {"management": scenario.management})
                    reactions[scenario.name] = changed.settings.management
            place = f"scenario '{scenario.name}': "
            faults += [place + fault.removeprefix("override: ") for fault in found]
        if faults:
            raise InputError(*faults)
        return cls(assumptions, engine, scenarios, reactions)

    def times(self, multiple: float) -> "StressTest":
        return replace(self, scenarios=[scenario.times(multiple) for scenario in self.scenarios])

    @property
    def attributes(self) -> dict[str, str | int]:
        settings = self.assumptions.settings
        return {
            "format": FORMAT,
            "valuation_date": settings.valuation_date.isoformat(),
            "unit": settings.unit,
            "description": settings.description,
        }

    def instant_results(self) -> xr.Dataset:
        every = self._with_base()
        after = [just_after(self.engine, scenario) for scenario in every]
        start, loss = after[0]["own_funds"], np.zeros((2, len(every), len(LIMITS)))
        for row, (scenario, figures) in enumerate(zip(every, after, strict=True)):
            shocks, before = scenario.shocks(), start
            for k, shock in enumerate(shocks):
                so_far = self._own_funds(scenario, shocks[: k + 1], figures)
                alone = self._own_funds(scenario, [shock], figures) if k else so_far
                loss[:, row, list(LIMITS).index(shock)] = before - so_far, start - alone
                before = so_far
        in_order = {"long_name": "Own funds lost by each shock, on top of those before it"}
        return xr.Dataset(
            {
                "instant": (
                    ("scenario", "figure"),
                    [list(figures.values()) for figures in after],
                    {"long_name": "Metrics just after the shock"},
                ),
                "loss": (("scenario", "shock"), loss[0], in_order),
                "loss_alone": (("scenario", "shock"), loss[1], {"long_name": "The same, alone"}),
            },
            coords={
                "scenario": [scenario.name for scenario in every],
                "about": ("scenario", [scenario.description for scenario in every]),
                "over_years": ("scenario", [scenario.over_years for scenario in every]),
                "definition": ("scenario", ["", *(each.to_toml() for each in self.scenarios)]),
                "figure": list(after[0]),
                "shock": list(LIMITS),
            },
            attrs=self.attributes | {"assumptions": self.assumptions.to_toml()},
        )

    def projections(
        self, workers: int, progress: Progress, *, all_metrics: bool
    ) -> tuple[xr.DataArray, dict[str, dict[str, object]]]:
        """The cubes by scenario and actions, and the largest residuals of all of them."""
        every, run = self._with_base(), self.assumptions.settings.run
        metrics = [name for name in self.engine.metrics if all_metrics or name in KEPT_METRICS]
        own, runs, done = self.engine.rules.management, len(every) * len(ACTIONS), 0
        try:
            cubes = np.empty((len(every), len(ACTIONS), run.paths, run.years + 1, len(metrics)))
        except MemoryError:
            raise InputError(
                f"run.paths: {runs} projections of {run.paths:,} paths do not fit in memory"
            ) from None

        def advance(paths: int, _: int) -> None:
            progress(done + paths, runs * run.paths)

        checks: dict[str, dict[str, object]] = {}
        largest: dict[str, float] = {}
        for scenario, pair in zip(every, cubes, strict=True):
            managements = self.reactions.get(scenario.name, own), own.without_actions()
            for actions, management, cube in zip(ACTIONS, managements, pair, strict=True):
                engine = StressedEngine(self.engine, scenario, management)
                result = run_projection(self.assumptions, workers, advance, engine)
                kept = result["cube"].sel(metric=metrics)
                cube[:], done = kept, done + run.paths
                for name, check in json.loads(result.attrs["manifest"])["checks"].items():
                    if check["size"] > largest.get(name, -1.0):
                        largest[name] = check["size"]
                        checks[name] = check | {"scenario": scenario.name, "actions": actions}
        coords = {"scenario": [each.name for each in every], "actions": list(ACTIONS)}
        dims = ("scenario", "actions", *kept.dims)
        return xr.DataArray(cubes, {**kept.coords, **coords}, dims, attrs=kept.attrs), checks

    def results(
        self, workers: int, progress: Progress, *, project: bool, all_metrics: bool
    ) -> xr.Dataset:
        started = time.perf_counter()
        results, checks = self.instant_results(), dict[str, dict[str, object]]()
        valued = time.perf_counter()
        if project:
            results["cube"], checks = self.projections(workers, progress, all_metrics=all_metrics)
        run = self.assumptions.settings.run.model_dump()
        results.attrs["manifest"] = new_manifest(
            kind="stress",
            source=self.assumptions.document.name,
            run=run | {"block_size": self.engine.block_size, "workers": workers},
            **input_facts(self.assumptions),
            seconds={"instant": valued - started, "projection": time.perf_counter() - valued},
            checks=checks,
        )
        return results

    def _with_base(self) -> list[Scenario]:
        return [Scenario.model_construct(name=BASE), *self.scenarios]

    def _own_funds(self, scenario: Scenario, shocks: list[str], whole: dict[str, float]) -> float:
        if shocks == scenario.shocks():
            return whole["own_funds"]
        return just_after(self.engine, scenario.only(shocks))["own_funds"]
