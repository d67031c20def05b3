"""A whole run: all blocks, gathered into the cube, with its manifest."""

import json
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import xarray as xr

from alm.execution.blocks import Workers, count_threads, run_blocks
from alm.inputs.doubts import doubt, doubts_so_far
from alm.inputs.errors import InputError
from alm.inputs.tables.storing import stored_names
from alm.projection.assumptions import Assumptions, input_hashes
from alm.projection.compression import compression_record
from alm.projection.doubtful_input import doubts_to_store
from alm.projection.engine import Engine
from alm.projection.methods.choice import is_approximate
from alm.projection.methods.proxy import PROXIES, packed, recall
from alm.projection.methods.report import opening_report, warn_about
from alm.projection.methods.validation import LowestRatios, proxy_warnings
from alm.projection.missed_targets import MissedTargets
from alm.projection.reconciliation import TOLERANCE
from alm.projection.year_zero import YearZero
from alm.results.folder import CUBE
from alm.results.layout import Record, Residual
from alm.results.manifest import new_manifest
from alm.results.resuming import check_same_results, one_hash, start_or_resume
from alm.results.saved_blocks import SavedBlocks
from alm.results.storing import assemble, check_capacity, into_memory, onto_disk

Progress = Callable[[int, int], None]
"""Told how many paths are done, and how many there are."""


def run_projection(
    assumptions: Assumptions, workers: Workers, progress: Progress, draft: Path | None = None
) -> xr.Dataset:
    """In memory or, with a ``draft`` folder, into its cube, from any blocks that it holds."""
    started, assumptions = time.perf_counter(), assumptions.with_default_method(projected=True)
    settings, saved = assumptions.settings, SavedBlocks(draft) if draft else None
    facts: dict[str, object] = {"approximate": is_approximate(settings)}
    if saved:
        start_or_resume(saved, hashes := input_hashes(assumptions))
        facts["input_hash"] = one_hash(hashes)
    year_zero, threads = YearZero.of(settings, workers), count_threads(workers)
    engine = Engine.of(year_zero)
    outer = engine.outer_workers(workers)
    check_capacity(engine, outer, saved)
    opened = time.perf_counter()

    recall(saved.kept(PROXIES) if saved else "")
    engine = engine.prepared(workers)
    fits = {PROXIES: packed([engine.proxy])} if engine.proxy else {}
    if saved:
        if fits:
            saved.keep(PROXIES, fits[PROXIES])
        recheck = bool(assumptions.plugins) or settings.valuation.method != "nested"
        finished = onto_disk(engine, outer, saved, recheck=recheck)
    else:
        record = engine.layout.blank(engine.blocks()[-1].stop)
        finished = into_memory(engine, outer, record)
    largest: dict[str, Residual] = {}
    lowest, missed = LowestRatios.none(settings.run.years), MissedTargets(engine.layout)
    progress(done := 0, paths := settings.run.paths)
    with closing(finished):
        for block, (values, found) in finished:
            if engine.proxy:
                engine.note_lowest(lowest, block, values)
            missed.add(block, values)
            largest = {name: max(new, largest.get(name, new)) for name, new in found.items()}
            progress(done := done + min(block.stop, paths) - block.start, paths)

    doubt(*missed.warnings())
    if year_zero.estimate:
        facts["valuation"] = report = opening_report(year_zero)
        if engine.proxy:
            report |= engine.validation(workers).report(lowest)
            report["warnings"] += proxy_warnings(report)
        warn_about(report)
    manifest = new_manifest(
        **facts,
        source=assumptions.document.name,
        run=settings.run.model_dump() | {"block_size": engine.block_size, "workers": threads},
        **input_facts(assumptions),
        compression=compression_record(year_zero.model.opening),
        seconds={"opening": opened - started, "projection": time.perf_counter() - opened},
        checks={
            name: found._asdict() | {"tolerance": TOLERANCE} for name, found in largest.items()
        },
    )

    def label(record: Record) -> xr.Dataset:
        about = {"description": settings.description, "assumptions": assumptions.to_toml()}
        return engine.layout.labelled(record).assign_attrs(about | fits, manifest=manifest)

    return assemble(engine, saved, saved.draft / CUBE, label) if saved else label(record)


def check_finished(assumptions: Assumptions, run: xr.Dataset, workers: Workers) -> None:
    """A run that was stopped at its very end is whole, but must be the one that is asked for."""
    if json.loads(run.attrs["manifest"]).get("input_hash") != one_hash(input_hashes(assumptions)):
        raise InputError(
            "resume: the folder holds a finished run, and the inputs have changed since; "
            "name a new folder, or replace it with --overwrite"
        )
    if assumptions.plugins:
        recall(run.attrs.get(PROXIES, ""))
        engine = Engine.of(YearZero.of(assumptions.settings, workers)).prepared(workers)
        (again,) = run_blocks(engine.block, engine.blocks()[:1], engine.outer_workers(workers))
        check_same_results(again.record, run["cube"][: engine.block_size].values.T)


def input_facts(assumptions: Assumptions) -> dict[str, object]:
    """What a manifest says of the files, tables and plug-ins that were read, and of its doubts."""
    tables = assumptions.tables
    doubts = doubts_to_store(tables, assumptions.settings.unit)
    return {
        "inputs": assumptions.document.hashes
        | {t.name: t.sha256 for t in tables.values() if t.from_file},
        "tables": {
            file: {"source": table.name, "sha256": table.sha256, "rows": len(table)}
            | ({"doubts": doubts[key]} if doubts[key] else {})
            for file, (key, table) in zip(
                stored_names(tables).values(), tables.items(), strict=True
            )
        },
        "plugins": assumptions.plugins,
        "doubts": doubts_so_far(),
    }
