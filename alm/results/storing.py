"""Where the blocks of a run go: into one array in memory, or by way of files into ``cube.nc``."""

import logging
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from pathlib import Path
from typing import Protocol

import numpy as np
import xarray as xr

from alm.execution.blocks import Workers, local_threads, run_blocks
from alm.execution.memory import release_freed_memory
from alm.inputs.errors import InputError
from alm.inputs.files.netcdf import open_netcdf
from alm.results.capacity import disk_faults, memory_faults
from alm.results.cube_file import write_cube
from alm.results.layout import CUBE, Block, CubeLayout, Record, Residual, in_run_order, part_of
from alm.results.resuming import check_same_results
from alm.results.saved_blocks import SavedBlocks

Finished = Generator[tuple[range, Block], None, None]
"""The paths of each block as it is done, and the block."""

PIECE_BYTES = 140_000_000
"""A larger cube is written in pieces of this size, and is never in memory as a whole."""
_WIDEST_PIECE = 65_536
_OTHER_FILES_BYTES = 2_000_000
SMALLER = "choose fewer --metrics, or --single-precision"

_log = logging.getLogger(__name__)


class Projection(Protocol):
    """What computes the blocks of a run. Its methods are those of the engine."""

    @property
    def layout(self) -> CubeLayout: ...

    @property
    def block_size(self) -> int: ...

    def blocks(self) -> list[range]: ...

    def working_bytes(self) -> int: ...

    def block(self, paths: range) -> Block: ...

    def fill(self, kept: Record, paths: range) -> dict[str, Residual]: ...


def check_capacity(engine: Projection, workers: Workers, saved: SavedBlocks | None) -> None:
    layout, blocks = engine.layout, len(engine.blocks())
    what = f"{layout.paths:,} paths × {layout.years + 1} dates × {len(layout.metrics)} metrics"
    block = layout.bytes(engine.block_size)
    cube, threads = blocks * block, min(local_threads(workers) or 1, blocks)
    working = threads * (2 * block + engine.working_bytes())
    if not isinstance(workers, int):
        workers.leave_room(working + (cube if saved is None else min(cube, PIECE_BYTES)))
    if saved is None:
        faults = memory_faults(what, cube + working, f"stream them to disk with out=, or {SMALLER}")
    else:
        faults = memory_faults(what, min(cube, PIECE_BYTES) + working, "use fewer --workers")
        # The blocks stay until cube.nc is whole.
        needed = 2 * cube - saved.bytes_used() + _OTHER_FILES_BYTES
        advice = f"that is twice the cube, while it is assembled; make room, or {SMALLER}"
        faults += disk_faults(what, needed, saved.draft.parent, advice)
    if faults:
        raise InputError(*faults)


def into_memory(engine: Projection, workers: Workers, record: Record) -> Finished:
    blocks = engine.blocks()
    if isinstance(workers, int):  # Threads can write in place.
        results = run_blocks(lambda p: engine.fill(part_of(record, p), p), blocks, workers)
        for paths, residuals in zip(blocks, results, strict=True):
            yield paths, Block(part_of(record, paths), residuals)
        return
    with closing(run_blocks(engine.block, blocks, workers)) as kept:
        for paths, block in zip(blocks, kept, strict=True):
            _copy(block.record, record, paths)
            yield paths, block


def onto_disk(
    engine: Projection, workers: Workers, saved: SavedBlocks, *, recheck: bool
) -> Finished:
    """Only blocks that are not yet saved are computed and, with ``recheck``, one that is."""
    missing, blocks = [], engine.blocks()
    for paths in blocks:
        if (block := _read(saved, engine.layout, paths)) is None:
            missing.append(paths)
            continue
        if recheck:
            (again,) = run_blocks(engine.block, [paths], workers)
            check_same_results(again.record, block.record[CUBE])
            recheck = False
        yield paths, block
    if done := len(blocks) - len(missing):
        _log.info(f"Resuming: {done:,} of {len(blocks):,} blocks were finished.")
    with closing(run_blocks(engine.block, missing, workers)) as kept:
        for paths, block in zip(missing, kept, strict=True):
            saved.save(paths, block.record | block.residuals)
            yield paths, block


def assemble(
    engine: Projection, saved: SavedBlocks, file: Path, label: Callable[[Record], xr.Dataset]
) -> xr.Dataset:
    """Write the cube, and return it: from memory if it is one piece, and else lazily opened."""
    release_freed_memory()
    blocks, layout, paths = engine.blocks(), engine.layout, engine.layout.paths
    fitting = PIECE_BYTES // layout.bytes(engine.block_size)
    together = min(max(min(fitting, _WIDEST_PIECE // engine.block_size), 1), len(blocks))
    width = together * engine.block_size
    record = layout.blank(width)

    def pieces() -> Iterable[Record]:
        for k in range(0, len(blocks), together):
            first = blocks[k].start
            for block_paths in blocks[k : k + together]:
                if (block := _read(saved, layout, block_paths)) is None:
                    raise OSError(f"the saved block from path {block_paths.start:,} is damaged")
                place = range(block_paths.start - first, block_paths.stop - first)
                _copy(block.record, record, place)
            yield in_run_order(part_of(record, range(min(width, paths - first))))

    if together == len(blocks):
        write_cube(file, run := label(record), pieces(), paths)
        return run
    _log.info("Assembling the cube.")
    shapes = {
        name: np.broadcast_to(a[..., :1], (*a.shape[:-1], paths)) for name, a in record.items()
    }
    write_cube(file, label(shapes), pieces(), width)
    return open_netcdf(file)


def _copy(block: Record, record: Record, paths: range) -> None:
    for name, values in part_of(record, paths).items():
        values[...] = block[name]


def _read(saved: SavedBlocks, layout: CubeLayout, paths: range) -> Block | None:
    if not (arrays := saved.read(paths)) or not arrays.keys() >= layout.axes.keys():
        return None
    record = {name: arrays.pop(name) for name in layout.axes}
    residuals = {name: Residual(float(a[0]), int(a[1]), int(a[2])) for name, a in arrays.items()}
    return Block(record, residuals)
