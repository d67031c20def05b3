"""Whether a run may go on from what an earlier one has left."""

import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from alm.execution.blocks import Workers, run_blocks
from alm.execution.versions import computing_versions
from alm.inputs.errors import InputError, listed
from alm.projection.assumptions import Assumptions
from alm.projection.engine import Engine
from alm.results.saved_blocks import SavedBlocks

_OTHER_RESULTS = "the results of the first block (a plug-in's parameters or data, or the machine)"


def input_hashes(assumptions: Assumptions) -> dict[str, str]:
    """Of all that the cube depends on, each under a name that a user knows."""
    items = dict(_leaves(tomllib.loads(assumptions.to_toml())))
    for key, table in assumptions.tables.items():
        rows = pd.util.hash_pandas_object(table.frame, index=False).to_numpy()
        items[f"the table {key}"] = list(table.frame), hashlib.sha256(rows.tobytes()).hexdigest()
    items |= {f"the code of '{name}'": code for name, code in assumptions.plugins.items()}
    items |= {f"the version of {name}": text for name, text in computing_versions().items()}
    return {name: hashlib.sha256(repr(item).encode()).hexdigest() for name, item in items.items()}


def one_hash(hashes: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()


def start_or_resume(saved: SavedBlocks, hashes: Mapping[str, str]) -> None:
    if not (before := saved.inputs()):
        saved.start(hashes)
    elif changed := [name for name in {**hashes, **before} if hashes.get(name) != before.get(name)]:
        _refuse(listed(changed))
    elif list(hashes) != list(before):
        _refuse("the order of keys")


def check_same_results(engine: Engine, workers: Workers, paths: range, stored: Any) -> None:
    """No hash covers what a plug-in reads or closes over, so compute a block again and compare.

    ``stored`` is (metric, year, path).
    """
    (block,) = run_blocks(engine.kept_block, [paths], engine.outer_workers(workers))
    if not np.array_equal(block.record.metrics[..., : stored.shape[-1]], stored, equal_nan=True):
        _refuse(_OTHER_RESULTS)


def check_finished(assumptions: Assumptions, run: xr.Dataset, workers: Workers) -> None:
    """A run that was stopped at its very end is whole, but must be the one that is asked for."""
    if json.loads(run.attrs["manifest"]).get("input_hash") != one_hash(input_hashes(assumptions)):
        raise InputError(
            "resume: the folder holds a finished run, and the inputs have changed since; "
            "name a new folder, or replace it with --overwrite"
        )
    if assumptions.plugins:
        engine = Engine(assumptions.settings, workers)
        stored = run["cube"][: engine.block_size].values.T
        check_same_results(engine, workers, range(engine.block_size), stored)


def _refuse(what: str) -> NoReturn:
    raise InputError(
        f"resume: the inputs have changed since this run began: {what}; "
        "restore them, or start again with --overwrite in place of --resume"
    )


def _leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
