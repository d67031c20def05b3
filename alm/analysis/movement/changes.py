"""The analysis of change in own funds, the SCR and the solvency ratio between two runs.

Every step ends on a whole company, which is valued on the second run's random numbers. A step's
effect is that value less the one before, so none is a plug.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from alm.analysis.movement.causes import (
    against_expectation,
    cause_of,
    change_notes,
    switched_shocks,
)
from alm.analysis.movement.change_groups import EXPERIENCE, SALES, STEPS
from alm.analysis.movement.stages import Given as Given
from alm.analysis.movement.stages import Stage, Stages, dumped
from alm.analysis.rolling.roll import date_faults
from alm.analysis.rolling.variants import for_valuation, updated
from alm.execution.blocks import Workers
from alm.inputs.doubts import held_doubts
from alm.inputs.errors import InputError
from alm.projection.methods.choice import simulator_of
from alm.projection.opening import open_model
from alm.projection.settings import AllSettings
from alm.projection.year_zero import YearZero
from alm.valuation.estimate import Estimate, Sampling, estimate
from alm.valuation.lineup import Subject

FIRST, SECOND = "first run", "second run"
VERSION, SAMPLING = "version of alm", "random numbers"
"""Steps that appear only where the runs differ in these."""
ANALYSED = ("own_funds", "scr", "solvency_ratio")
FIGURES = (*ANALYSED, "assets_market", "best_estimate", "risk_margin", "equity_book")
COLUMNS = [*FIGURES, *(f"{name}_error" for name in ANALYSED), "within_error", "cause"]
STANDARD_ERRORS = 2
"""A move of fewer than so many cannot be told from sampling error."""
_ROUNDING = 1e-10
"""Of the assets."""


class Value(NamedTuple):
    figures: Mapping[str, float]
    estimate: Estimate | None


class Changes(NamedTuple):
    table: pd.DataFrame
    notes: list[str]


def analyse_change(
    first: YearZero,
    second: YearZero,
    given: Given,
    workers: Workers,
    stored: "pd.Series[float] | None" = None,
) -> Changes:
    """``stored`` are the first run's figures, if an earlier version gave others than this one."""
    old, new = (for_valuation(run.settings) for run in (first, second))
    run = updated(new.run, compression=old.run.compression, seed=old.run.seed)
    old = updated(old, run=run, description=new.description, unit=new.unit)
    stages = Stages(old, new, (first.model.scale, second.model.scale), given, workers)
    try:
        if stages.takes_time:
            if faults := list(date_faults(old, new.valuation_date)):
                raise InputError(f"the second run's date: {faults[0]}")
            with held_doubts() as doubts:
                stages.roll(SALES)
        else:
            doubts = []
    except InputError as error:
        note = f"There is no analysis of change. The first run cannot be rolled: {error.faults[0]}"
        return Changes(pd.DataFrame(columns=COLUMNS).rename_axis("step"), [note])

    valuer = _Valuer(first, Stage(old, first.model.scale), second, workers)
    opening = Value(first.figures, first.estimate)
    values = {FIRST: opening}
    if stored is not None:
        as_stored = {str(name): figure for name, figure in stored.dropna().items()}
        values = {FIRST: Value(first.figures | as_stored, None), VERSION: opening}
    if first.estimate and second.estimate and not valuer.shares_paths:
        values[SAMPLING] = valuer.value(Stage(old, first.model.scale))
    causes, joined, notes = dict.fromkeys(values, ""), [], list[str]()
    for step in STEPS:
        joined.append(step)
        try:
            with held_doubts():  # Those of both runs have been given.
                value = valuer.value(stages.after(step))
        except InputError as error:
            if step == STEPS[-1]:
                raise
            notes.append(
                f"The step '{step}' is joined to the next, because the company after it cannot "
                f"be valued: {error.faults[0]}"
            )
            continue
        name, joined = " + ".join(joined), []
        before = [*values.values()][-1].figures
        cause = cause_of(step, stages) if name == step else ""
        if name == EXPERIENCE and stages.takes_time:
            cause = against_expectation(value.figures, before)
        causes[name] = "; ".join(filter(None, (cause, *switched_shocks(value.figures, before))))
        values[name] = value
    table = _table(values, Value(second.figures, second.estimate))
    table["cause"] = pd.Series(causes).reindex(table.index, fill_value="")
    return Changes(table, [*change_notes(stages), *notes, *doubts])


class _Valuer:
    """Values each company once, on the second run's paths."""

    def __init__(self, first: YearZero, start: Stage, second: YearZero, workers: Workers) -> None:
        self._second, self._workers = second, workers
        seeds = {run.settings.run.seed for run in (first, second)}
        pairs = [run.estimate and run.estimate.pairs for run in (first, second)]
        self.shares_paths = len(seeds) == 1 and pairs[0] == pairs[1]
        end = Stage(for_valuation(second.settings), second.model.scale)
        self._known = [(self._identity(end), Value(second.figures, second.estimate))]
        if self.shares_paths or not first.estimate:
            self._known.append((self._identity(start), Value(first.figures, first.estimate)))

    def value(self, stage: Stage) -> Value:
        identity = self._identity(stage)
        for known, value in self._known:
            if known == identity:
                return value
        self._known.append((identity, value := self._valued(self._seeded(stage).company())))
        return value

    def _seeded(self, stage: Stage) -> Stage:
        return stage._replace(
            settings=updated(stage.settings, run__seed=self._second.settings.run.seed)
        )

    def _identity(self, stage: Stage) -> tuple[Any, ...]:
        stated = stage.repriced_from and dumped(stage.repriced_from)
        return dumped(self._seeded(stage).settings), stage.scale, stated, stage.index_moves

    def _valued(self, settings: AllSettings) -> Value:
        model, second, found = open_model(settings), self._second, None
        company = model.opening
        if second.estimate and settings.valuation.method != "fast":
            sampling = Sampling(second.fixed_paths, second.estimate.pairs, lambda _: True)
            simulator = simulator_of(settings, model, self._workers)
            found = estimate(simulator, Subject(company, model.formula), sampling)
        by_path = found.figures if found else model.formula.value(company)
        books = {"assets_market": company.assets_market, "equity_book": company.equity_book}
        books |= {"policies": company.totals().policies, "reserve_book": company.reserves.total}
        figures = {name: float(values[0]) for name, values in (by_path | books).items()}
        ratio = figures["own_funds"] / figures["scr"] if figures["scr"] else math.nan
        return Value(figures | {"solvency_ratio": ratio}, found)


def _table(values: Mapping[str, Value], end: Value) -> pd.DataFrame:
    rows, before = {}, values[FIRST]
    for name, value in (*values.items(), (SECOND, end)):
        since = None if name in (FIRST, SECOND) else before
        row = {f: value.figures[f] - (since.figures[f] if since else 0.0) for f in FIGURES}
        row |= {f"{metric}_error": _error(value, since, metric) for metric in ANALYSED}
        rows[name], before = row, value
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("step")
    table["within_error"] = within_error(table, "solvency_ratio")
    return table


def _error(value: Value, since: Value | None, metric: str) -> float:
    """The fast method draws no random numbers."""
    found = [each.estimate for each in (value, since) if each and each.estimate]
    if len(found) == 2:
        return found[0].error_of_change(found[1], metric)
    return found[0].errors[metric] if found else 0.0


def moved(table: pd.DataFrame, metric: str) -> "pd.Series[bool]":
    """By row: whether it is a step that changes the metric by more than rounding."""
    size = table["assets_market"].iloc[0] / (
        table["scr"].iloc[0] if metric == "solvency_ratio" else 1
    )
    return table[metric].abs().gt(_ROUNDING * abs(size)) & ~table.index.isin([FIRST, SECOND])


def within_error(table: pd.DataFrame, metric: str) -> "pd.Series[bool]":
    """By row: whether it is a step whose move could be sampling error."""
    return moved(table, metric) & (table[metric].abs() < STANDARD_ERRORS * table[f"{metric}_error"])
