"""The result of ``alm strategies``."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

from alm.analysis.strategies.bounds import Bounds, SearchSettings, read_search
from alm.analysis.strategies.checkpoints import Checkpoints
from alm.analysis.strategies.errors import estimates
from alm.analysis.strategies.projections import Projected, project_strategies
from alm.analysis.strategies.search import PICK, Frontier, Search
from alm.analysis.strategies.variants import (
    BASE,
    FRONTIER,
    Strategy,
    StrategySource,
    flattened,
    named_strategies,
    read_tables,
)
from alm.execution.blocks import Workers
from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError, collecting
from alm.projection.assumptions import Assumptions, input_hashes
from alm.projection.methods.choice import is_approximate
from alm.projection.run import Progress
from alm.results.cube import texts
from alm.results.resuming import start_or_resume
from alm.results.saved_blocks import SavedBlocks

_ABOUT = {
    "value": "Each strategy's measures",
    "error": "Their standard errors",
    "difference": "To the base, on the same paths",
    "difference_error": "The paired standard error of that difference",
    "proxy_error": "How far the proxy's misses could move the value",
    "distinct": "Whether the difference is beyond both two standard errors and the proxy's misses",
}


@dataclass(frozen=True)
class Comparison:
    """All that was asked for, validated."""

    strategies: Sequence[Strategy]
    """The base comes first."""
    search: tuple[Bounds, SearchSettings] | None

    @classmethod
    def of(
        cls, base: Assumptions, source: StrategySource, frontier: bool | Mapping[str, Any]
    ) -> "Comparison":
        """Stops with the faults of all strategies and bounds at once."""
        base, tables = base.with_default_method(projected=True), read_tables(source)
        faults, search = list[str](), None
        if not base.settings.run.years:
            faults.append("run.years: found 0, but strategies are compared over at least one year")
        strategies = named_strategies(base, tables, faults)
        if frontier is True or isinstance(frontier, Mapping):
            table = tables.by_name.get(FRONTIER, {}) if frontier is True else frontier
            with collecting(faults):
                search = (
                    read_search(base, table, tables.origin) if isinstance(table, Mapping) else None
                )
            faults += [
                f"{tables.origin}: [{each.name}]: the search gives its picks such names; rename it"
                for each in strategies
                if each.name.startswith(PICK) and each.name.removeprefix(PICK).isdigit()
            ]
        elif frontier:
            faults.append(f"frontier: found {frontier!r}, expected True or a dict of bounds")
        elif FRONTIER in tables.by_name and len(tables.by_name) == 1:
            faults.append(f"{tables.origin}: has only the bounds of a search; add --frontier")
        elif FRONTIER in tables.by_name:
            doubt(f"{tables.origin}: [{FRONTIER}]: is left out, since only --frontier reads it")
        if faults:
            raise InputError(*faults)
        return cls(strategies, search)

    def results(self, workers: Workers, progress: Progress, draft: Path | None) -> xr.Dataset:
        """With a ``draft`` folder it keeps each finished step there, and goes on from those."""
        if saved := SavedBlocks(draft) if draft else None:
            start_or_resume(saved, self._hashes())
        nested = self.strategies[0].assumptions.settings.valuation.method == "nested"
        plugins = any(each.assumptions.plugins for each in self.strategies)
        shared = workers, progress, Checkpoints(saved, recheck=plugins or not nested)
        projected, frontier = project_strategies(self.strategies, *shared), None
        if self.search:
            bounds, settings = self.search
            frontier = Search(projected[0], bounds, settings, *shared).frontier()
            projected += project_strategies(frontier.strategies, *shared)
        results = _labelled(projected, estimates(projected, workers))
        return _with_frontier(results, frontier) if frontier else results

    def _hashes(self) -> dict[str, str]:
        """Of the base's inputs, and of those in which a strategy differs from it."""
        hashes = input_hashes(self.strategies[0].assumptions)
        of_base = dict(hashes)
        for each in self.strategies[1:]:
            own = input_hashes(each.assumptions)
            hashes[f"the strategy '{each.name}'"] = _hash(list(own))
            hashes |= {f"{k} of '{each.name}'": v for k, v in own.items() if of_base.get(k) != v}
        if self.search:
            bounds, settings = self.search
            ends = bounds.low.tolist(), bounds.high.tolist()
            hashes[f"the {FRONTIER}"] = _hash([bounds.keys, ends, bounds.fixed, settings])
        return hashes


def _hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()


def _labelled(projected: Sequence[Projected], tables: Mapping[str, pd.DataFrame]) -> xr.Dataset:
    base, strategies = projected[0], [each.strategy for each in projected]
    settings = base.strategy.assumptions.settings
    by_strategy = {
        "changes": ([_changes(each) for each in strategies], "Its overrides"),
        "reallocation": ([each.reallocation for each in strategies], "How its allocation changes"),
    }
    paid_in = [each.paid_in(base) for each in projected]
    return xr.Dataset(
        {
            name: (("strategy", "measure"), table.to_numpy(), {"long_name": _ABOUT[name]})
            for name, table in tables.items()
        }
        | {n: ("strategy", texts(v), {"long_name": about}) for n, (v, about) in by_strategy.items()}
        | {"paid_in": ("strategy", paid_in, {"long_name": f"Opening assets beyond the {BASE}'s"})},
        coords={
            "strategy": texts([each.name for each in strategies]),
            "measure": texts(list(tables["value"].columns)),
        },
        attrs={
            "valuation_date": settings.valuation_date.isoformat(),
            "unit": settings.unit,
            "description": settings.description,
            "assumptions": base.strategy.assumptions.to_toml(),
            "opening": json.dumps(base.opening),
            "shareholders_capital": base.capital,
            "paths": settings.run.paths,
            "years": settings.run.years,
            "deterministic": int(settings.run.deterministic),
            "method": settings.valuation.method,
            "approximate": int(is_approximate(settings)),
            "warnings": json.dumps([message for each in projected for message in each.warnings]),
        },
    )


def _changes(strategy: Strategy) -> str:
    """A line for each key. A table of data is only named."""

    def written(value: Any) -> str:
        value = value.tolist() if isinstance(value, np.generic) else value
        try:
            text = " ".join(tomli_w.dumps({"v": value}).split())
        except TypeError:
            text = ""
        return text.removeprefix("v = ") if text.startswith("v = ") else '"…"'

    return "\n".join(f"{key} = {written(v)}" for key, v in flattened(strategy.overrides).items())


def _with_frontier(results: xr.Dataset, frontier: Frontier) -> xr.Dataset:
    tables = {
        "picks": ("pick", frontier.picks, "The picks, as the search estimated them"),
        "trials": ("trial", frontier.trials, "All that the search tried"),
        "curve": ("step", frontier.curve, "The best points of its surface, from the safest"),
    }
    variables: dict[str, Any] = {
        name: ((axis, "column"), table.to_numpy(), {"long_name": about})
        for name, (axis, table, about) in tables.items()
    }
    variables["level"] = "pick", frontier.levels, {"long_name": "The low ratio that it aims at"}
    names = texts([each.name for each in frontier.strategies])
    labelled = results.assign(variables).assign_coords(
        pick=names, column=texts(list(frontier.picks.columns))
    )
    return labelled.assign_attrs(search_paths=frontier.paths)
