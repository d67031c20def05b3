"""Projecting strategies as plain runs do: each with its own valuation, fit and checks."""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm.analysis.strategies.checkpoints import Checkpoints
from alm.analysis.strategies.outcomes import (
    PLAN_MISSED,
    Outcomes,
    net_assets,
    project_block,
    recording_little,
    shareholders_capital,
)
from alm.analysis.strategies.variants import BASE, Strategy, flattened, naming
from alm.execution.blocks import Workers
from alm.inputs.doubts import doubts_so_far, held_doubts
from alm.inputs.errors import InputError, collecting, listed
from alm.projection.engine import Engine
from alm.projection.methods.proxy import packed, recall
from alm.projection.methods.report import opening_report
from alm.projection.methods.validation import LowestRatios, proxy_warnings
from alm.projection.run import Progress
from alm.projection.year_zero import YearZero
from alm.results.layout import CUBE, Record

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Projected:
    strategy: Strategy
    engine: Engine
    outcomes: Outcomes
    validation: dict[str, Any]
    """Of its proxy against nested values, if it has one."""
    doubts: Sequence[str]
    """Of its keys, its opening and its plan."""

    @property
    def opening(self) -> dict[str, float]:
        return self.engine.year_zero.figures

    @property
    def capital(self) -> float:
        """The shareholders', at the opening."""
        return float(shareholders_capital(self.opening, self.engine.model.rules.accounts.tax_rate))

    def paid_in(self, base: "Projected") -> float:
        return net_assets(self.opening) - net_assets(base.opening)

    @property
    def warnings(self) -> list[str]:
        year_zero, name = self.engine.year_zero, self.strategy.name
        found = opening_report(year_zero, tested=False)["warnings"] if year_zero.estimate else []
        found += list(proxy_warnings(self.validation)) if self.validation else []
        return [f"{name}: {message}" for message in (*self.doubts, *found)]


def project_strategies(
    strategies: Sequence[Strategy], workers: Workers, progress: Progress, checkpoints: Checkpoints
) -> list[Projected]:
    """The blocks of all strategies share the workers."""
    opened, doubts = _opened(strategies, workers)
    engines = [
        _prepared(strategy.name, Engine.of(year_zero), workers, checkpoints)
        for strategy, year_zero in zip(strategies, opened, strict=True)
    ]
    run = engines[0].year_zero.settings.run

    def work(task: tuple[int, range]) -> Record:
        record = project_block(engines[task[0]], task[1])
        return {name: values[:, : run.paths - task[1].start] for name, values in record.items()}

    tasks = [(row, paths) for row, engine in enumerate(engines) for paths in engine.blocks()]
    outcomes, done = np.empty((len(engines), len(Outcomes._fields), run.paths)), 0
    lowest, missed = [LowestRatios.none(run.years) for _ in engines], [0] * len(engines)
    with closing(checkpoints.blocks(work, tasks, engines[0].outer_workers(workers))) as blocks:
        for (row, paths), record in zip(tasks, blocks, strict=True):
            outcomes[row, :, paths.start : paths.stop] = record[CUBE]
            missed[row] += int(np.sum(record.get(PLAN_MISSED, 0)))
            if engines[row].proxy:
                lowest[row].add(record["solvency_ratio"], record["failed"], paths.start)
            progress(done := done + record[CUBE].shape[1], len(engines) * run.paths)
    return [
        Projected(
            strategy,
            engines[row],
            Outcomes(*outcomes[row]),
            _validated(engines[row], lowest[row], workers, checkpoints),
            [*doubts[row], *_doubts(strategy, missed[row], run.paths)],
        )
        for row, strategy in enumerate(strategies)
    ]


def _doubts(strategy: Strategy, missed: int, paths: int) -> Iterator[str]:
    """``missed`` counts the paths that miss a figure of the plan."""
    if keys := strategy.assumed_keys:
        yield (
            f"changes what is assumed, and not only what management decides ({listed(keys)}); "
            "its differences to the base include that effect, which no strategy can earn"
        )
    if plan := strategy.assumptions.settings.plan:
        yield from plan.overruled(flattened(strategy.overrides))
    if missed:
        yield f"a figure of the plan is missed on {missed:,} of {paths:,} paths; alm run says which"


def _opened(
    strategies: Sequence[Strategy], workers: Workers
) -> tuple[list[YearZero], list[list[str]]]:
    """With the doubts that only each has. The base's faults are everyone's, and stop it at once."""
    opened, doubts, faults = [], [], list[str]()
    for strategy in strategies:
        settings = recording_little(strategy.assumptions.settings)
        if strategy.name == BASE:
            opened.append(YearZero.of(settings, workers))
            doubts.append(list[str]())
            continue
        with collecting(faults), naming(f"[{strategy.name}]"), held_doubts() as held:
            opened.append(YearZero.of(settings, workers))
        doubts.append([message for message in held if message not in doubts_so_far()])
    if faults:
        raise InputError(*faults)
    return opened, doubts


def _prepared(name: str, engine: Engine, workers: Workers, checkpoints: Checkpoints) -> Engine:
    def fit() -> str:
        _log.info(f"Strategy '{name}':")
        proxy = engine.prepared(workers).proxy
        return packed([proxy] if proxy else [])

    if engine.year_zero.settings.valuation.method == "proxy":
        recall(checkpoints.text(fit))
    return engine.prepared(workers)


def _validated(
    engine: Engine, lowest: LowestRatios, workers: Workers, checkpoints: Checkpoints
) -> dict[str, Any]:
    if not engine.proxy:
        return {}
    text = checkpoints.text(lambda: json.dumps(engine.validation(workers).report(lowest)))
    return dict(json.loads(text))
