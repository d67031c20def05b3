"""A stress test: instant results, each shock's part of the loss, and the projections."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from alm.analysis.stress.instant import Instant, just_after, losses
from alm.analysis.stress.projections import Projections, validation_warnings
from alm.analysis.stress.scenario import BASE, LIMITS, Scenario, ScenarioSource, read_scenarios
from alm.analysis.stress.stressed import scenario_faults
from alm.arrays import Array
from alm.company.funding import Funding
from alm.company.management.settings import ManagementSettings
from alm.execution.blocks import Workers, count_threads, run_blocks
from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError, collecting
from alm.projection.assumptions import Assumptions, resolve
from alm.projection.compression import compression_record
from alm.projection.methods.choice import is_approximate
from alm.projection.methods.report import imprecision, opening_report, warn_about
from alm.projection.missed_targets import missed_by_scenario
from alm.projection.run import Progress, input_facts
from alm.projection.year_zero import YearZero
from alm.results.cube import FORMAT
from alm.results.manifest import new_manifest


@dataclass(frozen=True)
class StressTest:
    """An opened company, and scenarios that have been checked against it."""

    assumptions: Assumptions
    base: YearZero
    scenarios: Sequence[Scenario]
    reactions: Mapping[str, ManagementSettings]
    """By scenario, where it changes the company's rules."""
    fundings: Mapping[str, Funding]
    """By scenario, where it changes how a monthly shortfall is met."""

    @classmethod
    def of(
        cls,
        assumptions: Assumptions,
        sources: Iterable[ScenarioSource],
        workers: Workers,
        *,
        projected: bool = False,
    ) -> "StressTest":
        recorded = {f"run.record_{what}": False for what in ("cohorts", "lines", "assets")}
        recorded["run.record_liquidity"] = True
        assumptions = resolve(assumptions, recorded).with_default_method(projected=projected)
        faults: list[str] = []
        scenarios, reactions, fundings = read_scenarios(sources, faults), {}, {}
        base = YearZero.of(assumptions.settings, workers)
        for scenario in scenarios:
            found = list(scenario_faults(scenario, base.model.opening))
            with collecting(found):
                if scenario.management:
                    changed = resolve(assumptions, {"management": scenario.management})
                    reactions[scenario.name] = changed.settings.management
            with collecting(found):
                if scenario.funding:
                    changed = resolve(assumptions, {"liquidity.funding": scenario.funding})
                    fundings[scenario.name] = changed.settings.liquidity.funding
            place = f"scenario '{scenario.name}': "
            faults += [place + fault.removeprefix("override: ") for fault in found]
        if faults:
            raise InputError(*faults)
        return cls(assumptions, base, scenarios, reactions, fundings)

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
            "approximate": int(is_approximate(settings)),
        }

    def instant_results(self, workers: Workers) -> tuple[xr.Dataset, list[Instant]]:
        every, before = self.with_base(), just_after(self.base, self.with_base()[0])
        # Few scenarios share out their own run-offs, and many are shared out themselves.
        outer, inner = (workers, 1) if len(self.scenarios) > 1 else (1, workers)

        def work(scenario: Scenario) -> tuple[Instant, Array]:
            found = just_after(self.base, scenario, inner)
            return found, losses(self.base, scenario, before, found)

        instants, loss = [before], np.zeros((2, len(every), len(LIMITS)))
        for row, (found, lost) in enumerate(run_blocks(work, self.scenarios, outer), start=1):
            instants.append(found)
            loss[:, row, [list(LIMITS).index(shock) for shock in every[row].shocks()]] = lost
        after = [found.figures for found in instants]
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
        ), instants

    def results(
        self, workers: Workers, progress: Progress, *, project: bool, all_metrics: bool
    ) -> xr.Dataset:
        started, threads = time.perf_counter(), count_threads(workers)
        results, instants = self.instant_results(workers)
        checks: dict[str, dict[str, object]] = {}
        facts = self._valuation_facts(instants)
        valued = time.perf_counter()
        if project:
            plan = Projections.of(
                self.base, self.with_base(), self.reactions, all_metrics=all_metrics
            )
            plan = plan.prepared(workers)
            results["cube"], checks, validations = plan.run(workers, progress)
            results.attrs.update(plan.fits)
            doubt(*missed_by_scenario(results["cube"]))
            if validations:
                facts["valuation"]["projections"] = validations
                facts["valuation"]["warnings"] += validation_warnings(validations)
        if facts:
            warn_about(facts["valuation"])
        run = self.assumptions.settings.run.model_dump()
        results.attrs["manifest"] = new_manifest(
            kind="stress",
            **facts,
            source=self.assumptions.document.name,
            run=run | {"block_size": self.base.model.block_size, "workers": threads},
            **input_facts(self.assumptions),
            compression=compression_record(self.base.model.opening),
            seconds={"instant": valued - started, "projection": time.perf_counter() - valued},
            checks=checks,
        )
        return results

    def _valuation_facts(self, instants: list[Instant]) -> dict[str, Any]:
        """What the manifest says about a stochastic valuation."""
        if self.base.estimate is None:
            return {}
        report, tolerance = opening_report(self.base), self.base.settings.valuation.tolerance
        for scenario, (_, found) in zip(self.scenarios, instants[1:], strict=True):
            if found and not self.base.fixed_paths:
                subject = f"The ratio after '{scenario.name}'"
                report["warnings"] += imprecision(found, tolerance, subject)
        return {"valuation": report}

    def with_base(self) -> list[Scenario]:
        return [Scenario.model_construct(name=BASE), *self.scenarios]
