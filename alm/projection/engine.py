"""Projecting one block of paths: scenario, year step, valuation, dividend, record."""

from typing import NamedTuple

import numpy as np

from alm.arrays import Array, repeat_path
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.company.step import settle_with_shareholders, step
from alm.execution.blocks import available_cores, block_size
from alm.execution.lanes import WIDTH
from alm.execution.streams import Streams
from alm.projection.opening import open_run
from alm.projection.reconciliation import Residual, reconcile
from alm.projection.recording import (
    cohort_lapse_rates,
    freeze_failed,
    measure,
    measure_liquidity,
    recorded_metrics,
)
from alm.projection.settings import AllSettings
from alm.projection.stochastic import StochasticFormula


class Record(NamedTuple):
    """Where results go. The path axis is last, so that each metric is written in one piece."""

    metrics: Array
    """(metric, year, path)"""
    cohort_lapse_rates: Array
    """(line, cohort, year, path), with no cohorts unless they are to be recorded."""

    def of(self, paths: range) -> "Record":
        return Record(*(part[..., paths.start : paths.stop] for part in self))


class Engine:
    """All that the blocks of a run share. Blocks never change it, so threads can share it too."""

    def __init__(self, settings: AllSettings, workers: int | None = None) -> None:
        self.settings = settings
        self.scenarios, self.rules, self.formula, self.opening = open_run(settings)
        points = sum(len(book.duration) for book in self.opening.books.values())
        self.block_size = block_size(points + len(self.opening.portfolio.structure.rows.group) // 3)
        if settings.valuation.method != "fast":
            self.formula = StochasticFormula(self, workers or available_cores())
        labels = self.opening.portfolio.structure.labels
        self.liquid_shares = settings.liquidity.liquid_shares(labels)
        figures = self.measure(self.opening, Ledger.blank(WIDTH), self.formula.value(self.opening))
        self.opening_figures = {name: float(values[0]) for name, values in figures.items()}
        self.metrics = recorded_metrics(figures, settings)
        oldest = max(int(book.duration.max(initial=0)) for book in self.opening.books.values())
        self.cohorts = range(1 - oldest, max(settings.run.years, 1))
        """The projection years in which the policies that can lapse during the run were sold."""

    def blocks(self) -> list[range]:
        """The paths of each block. The last is computed whole, however few of them are wanted."""
        firsts = range(0, self.settings.run.paths, self.block_size)
        return [range(first, first + self.block_size) for first in firsts]

    def measure(
        self, company: Company, ledger: Ledger, valuation: dict[str, Array]
    ) -> dict[str, Array]:
        liquidity = measure_liquidity(company, self.liquid_shares, self.formula, self.settings)
        return measure(company, ledger, valuation) | liquidity

    def start_year(self, company: Company) -> Ledger:
        """Open the year's ledger. This is where a stress strikes."""
        return Ledger.blank(len(company.cash))

    def project_year(self, company: Company, streams: Streams) -> tuple[Ledger, dict[str, Array]]:
        ledger = self.start_year(company)
        market = self.scenarios.advance(company.market, streams)
        step(company, self.rules, market, streams, ledger)
        valuation = self.formula.value(company)
        own_funds, scr = valuation["own_funds"], valuation["scr"]
        settle_with_shareholders(company, ledger, self.rules.management, own_funds, scr)
        return ledger, self.measure(company, ledger, valuation)

    def start(self, paths: range) -> Company:
        """The opening state on the given paths."""
        company = repeat_path(self.opening, len(paths))
        company.path = np.array(paths, dtype=np.int64)
        return company

    def blank_record(self, paths: int) -> Record:
        run = self.settings.run
        shape = (run.years + 1, paths)
        cohorts = len(self.cohorts) if run.record_cohorts else 0
        by_cohort = np.full((len(self.opening.books), cohorts, *shape), np.nan)
        return Record(np.empty((len(self.metrics), *shape)), by_cohort)

    def project_block(self, paths: range, record: Record) -> dict[str, Residual]:
        """Fill in one block's record, and return the largest residuals of its reconciliations."""
        run = self.settings.run
        streams = Streams(None if run.deterministic else run.seed, paths, run.years)
        company = self.start(paths)
        metrics = dict(zip(self.metrics, record.metrics, strict=True))
        for name, values in metrics.items():
            values[0] = self.opening_figures[name]
        movements = np.zeros((run.years + 1, len(paths)))

        for year in range(1, run.years + 1):
            if run.record_cohorts:
                record.cohort_lapse_rates[:, :, year] = cohort_lapse_rates(company, self.cohorts)
            ledger, figures = self.project_year(company, streams)
            np.stack([figures[name] for name in metrics], out=record.metrics[:, year])
            movements[year] = ledger.new_policies - ledger.lapsed_policies - ledger.ended_policies

        residuals = reconcile(metrics, movements, paths.start)
        freeze_failed(metrics)
        return residuals
