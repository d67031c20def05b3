"""Projecting one block of paths, year by year, into a record that is then reconciled."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import bytes_of
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.execution.blocks import Workers
from alm.execution.lanes import WIDTH
from alm.execution.streams import Streams
from alm.projection.methods.fitting import ByProxy
from alm.projection.methods.nested import Nested
from alm.projection.methods.proxy import Variant, fitted
from alm.projection.methods.validation import LowestRatios, Validation
from alm.projection.model import CompanyModel
from alm.projection.reconciliation import PolicyMovements, reconcile
from alm.projection.recorder import cohort_lapse_rates
from alm.projection.year_zero import YearZero
from alm.results.layout import COHORTS, CUBE, Block, CubeLayout, Record, Residual

_STATE_COPIES = 3

Watcher = Callable[[Company, Ledger], None]
"""Sees a block at the end of every year."""


@dataclass(frozen=True)
class Engine:
    """All that the blocks of a run share."""

    year_zero: YearZero
    model: CompanyModel
    layout: CubeLayout
    """Of what is kept. A block computes and reconciles every metric."""

    @classmethod
    def of(cls, year_zero: YearZero) -> "Engine":
        """It values by the fast method until it is ``prepared``."""
        return cls(year_zero, year_zero.model, year_zero.layout)

    def prepared(self, workers: Workers, variant: Variant | None = None) -> "Engine":
        """With the method of its settings. This fits the proxy, if the run has one."""
        settings, method = self.year_zero.settings, self.model.method
        if settings.valuation.method == "nested":
            method = Nested(self.year_zero.simulator(workers), settings.run.paths)
        elif settings.valuation.method == "proxy" and settings.run.years:
            method = fitted(self.year_zero, workers, variant or Variant())
        return replace(self, model=replace(self.model, method=method))

    @property
    def proxy(self) -> ByProxy | None:
        return method if isinstance(method := self.model.method, ByProxy) else None

    def note_lowest(self, lowest: LowestRatios, paths: range, record: Record) -> None:
        """Of the paths of a block that the run wants."""
        cube = record[CUBE][..., : self.layout.paths - paths.start]
        ratios, failed = (cube[self.layout.metrics.index(n)] for n in ("solvency_ratio", "failed"))
        lowest.add(ratios, failed, paths.start)

    def validation(self, workers: Workers) -> Validation:
        assert self.proxy is not None
        simulator, run = self.year_zero.simulator(workers), self.year_zero.settings.run
        return Validation(self.model, self.proxy.proxy, simulator, run)

    @property
    def block_size(self) -> int:
        return self.year_zero.model.block_size

    def blocks(self) -> list[range]:
        """The paths of each block. The last is computed whole, however few of them are wanted."""
        firsts = range(0, self.layout.paths, self.block_size)
        return [range(first, first + self.block_size) for first in firsts]

    def outer_workers(self, workers: Workers) -> Workers:
        """A nested run has few blocks and much inner work, so it hands out only the latter."""
        return 1 if self.year_zero.settings.valuation.method == "nested" else workers

    def working_bytes(self) -> int:
        """Roughly what a block needs: a record of every metric, and a few copies of its state."""
        state = _STATE_COPIES * bytes_of(self.model.opening) * self.block_size // WIDTH
        return state + self.year_zero.recorder.layout.bytes(self.block_size)

    def block(self, paths: range, watch: Watcher | None = None) -> Block:
        record = self.layout.blank(len(paths))
        return Block(record, self.fill(record, paths, watch))

    def fill(self, kept: Record, paths: range, watch: Watcher | None = None) -> dict[str, Residual]:
        """Project a block into a record. Returns the largest residuals of its reconciliations."""
        run, recorder = self.year_zero.settings.run, self.year_zero.recorder
        whole = recorder.layout
        record = kept if whole == self.layout else whole.blank(len(paths))
        streams = Streams(None if run.deterministic else run.seed, paths, run.years)
        company, snapshot = self.model.start(paths), self.year_zero.snapshot
        recorder.write(record, 0, snapshot)
        movements = PolicyMovements(*np.zeros((3, run.years + 1, len(paths))))
        movements.balances[0] = snapshot.balances

        for year in range(1, run.years + 1):
            if COHORTS in record:
                rates = cohort_lapse_rates(company, recorder.cohorts)
                record[COHORTS][:, :, year] = rates[: len(record[COHORTS])]
            try:
                ledger, valuation = self.model.project_year(company, streams)
                snapshot = recorder.measure(
                    company, ledger, valuation, self.model.formula, snapshot
                )
            except Exception as error:
                last = max(min(paths.stop, run.paths) - 1, paths.start)
                error.add_note(f"Raised in year {year}, on paths {paths.start} to {last}.")
                raise
            recorder.write(record, year, snapshot)
            movements.policies[year] = ledger.policy_movement
            movements.balances[year] = snapshot.balances
            movements.posted_to_balances[year] = ledger.balance_movement
            if watch:
                watch(company, ledger)

        metrics = dict(zip(recorder.metrics, record[CUBE], strict=True))
        residuals = reconcile(metrics, movements, paths.start)
        recorder.freeze_failed(record)
        if record is not kept:
            self.layout.copy(record, whole, into=kept)
        return residuals
