"""A whole run: all blocks, gathered into the cube, with its manifest."""

import time
from collections.abc import Callable

import xarray as xr

from alm.execution.blocks import run_blocks
from alm.inputs.errors import InputError
from alm.inputs.tables.storing import stored_names
from alm.projection.assumptions import Assumptions
from alm.projection.engine import Engine
from alm.projection.reconciliation import TOLERANCE, Residual
from alm.projection.stochastic import StochasticFormula, warn_about
from alm.results.cube import build_run, with_cohorts
from alm.results.manifest import new_manifest

Progress = Callable[[int, int], None]
"""Told how many paths are done, and how many there are."""


def run_projection(
    assumptions: Assumptions, workers: int, progress: Progress, engine: Engine | None = None
) -> xr.Dataset:
    """An ``engine`` must have been opened on these assumptions. It may be a stressed one."""
    started = time.perf_counter()
    settings = assumptions.settings
    paths = settings.run.paths
    engine = engine or Engine(settings, workers)
    opened = time.perf_counter()

    blocks = engine.blocks()
    try:
        record = engine.blank_record(blocks[-1].stop)
    except MemoryError:
        raise InputError(
            f"run.paths: the results of {paths:,} paths do not fit in memory"
        ) from None

    largest: dict[str, Residual] = {}
    progress(0, paths)
    results = run_blocks(
        lambda block: engine.project_block(block, record.of(block)), blocks, workers
    )
    for residuals, block in zip(results, blocks, strict=True):
        largest = {name: max(found, largest.get(name, found)) for name, found in residuals.items()}
        progress(min(block.stop, paths), paths)

    valuation = {}
    if isinstance(engine.formula, StochasticFormula):
        valuation = {"valuation": engine.formula.report(engine)}
        warn_about(valuation["valuation"])
    manifest = new_manifest(
        **valuation,
        source=assumptions.document.name,
        run=settings.run.model_dump() | {"block_size": engine.block_size, "workers": workers},
        **input_facts(assumptions),
        seconds={"opening": opened - started, "projection": time.perf_counter() - opened},
        checks={
            name: found._asdict() | {"tolerance": TOLERANCE} for name, found in largest.items()
        },
    )
    run = build_run(
        record.metrics.T[:paths], engine.metrics, settings.valuation_date, settings.unit
    )
    run.attrs |= {"description": settings.description, "assumptions": assumptions.to_toml()}
    run.attrs["manifest"] = manifest
    if settings.run.record_cohorts:
        cohorts = record.cohort_lapse_rates.transpose(3, 2, 0, 1)[:paths]
        sold = [settings.valuation_date.year + cohort for cohort in engine.cohorts]
        run = with_cohorts(run, cohorts, list(settings.lines), sold)
    return run


def input_facts(assumptions: Assumptions) -> dict[str, object]:
    """What a manifest says of the files, tables and plug-ins that were read."""
    tables = assumptions.tables
    return {
        "inputs": assumptions.document.hashes
        | {t.name: t.sha256 for t in tables.values() if t.from_file},
        "tables": {
            file: {"source": table.name, "sha256": table.sha256, "rows": len(table)}
            for file, table in zip(stored_names(tables).values(), tables.values(), strict=True)
        },
        "plugins": assumptions.plugins,
    }
