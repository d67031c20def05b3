"""The paths on which guarantees are priced: a lognormal fund, or returns that the user supplies."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from alm.arrays import Array
from alm.execution.streams import Streams
from alm.inputs.tables import Column, Layout, Table
from alm.liabilities.products.unit_linked.present_values import FundPaths
from alm.market.curves.curve import flat_forward

_MATURITIES = np.arange(1.0, 31.0)
_HIGHEST_RETURN = 10.0


def _gaps(table: Table) -> Iterator[str]:
    paths, steps = len(np.unique(table["path"])), int(table["step"].max())
    if len(table) != paths * steps:
        yield f"{table.name}: has {len(table):,} rows, expected {paths:,} paths × {steps} steps"


RETURNS = Layout(
    "fund returns",
    (
        Column("path", "whole", "The number of the path"),
        Column("step", "whole", "From 1", low=1),
        Column("return", "rate", "Over the step, before fees", low=-1, high=_HIGHEST_RETURN),
        Column("deflator", "number", "At the step's end. By default the curve's", None, 1e-12, 100),
        Column("short_rate", "rate", "At the step's end, for the lapse model", None, -0.1, 1),
    ),
    unique=("path", "step"),
    check=_gaps,
    max_rows=20_000_000,
)


def read_returns(given: Any) -> Array | Table:
    if isinstance(given, list) and given and all(isinstance(row, list) for row in given):
        given = np.array(given)
    if not isinstance(given, np.ndarray):
        return RETURNS.read(given)
    if given.ndim != 2 or given.dtype.kind not in "fi" or not given.size:
        raise ValueError(
            f"found {given.dtype} of shape {given.shape}, expected numbers (path, step)"
        )
    if not -1 <= given.min() <= given.max() <= _HIGHEST_RETURN:
        raise ValueError(
            f"found returns from {given.min():g} to {given.max():g}, "
            f"expected decimals from -1 to {_HIGHEST_RETURN:g}"
        )
    return given


def by_path(returns: Array | Table) -> dict[str, Array]:
    """Each column that is given, as (path, step)."""
    if not isinstance(returns, Table):
        return {"return": returns}
    order, steps = np.lexsort((returns["step"], returns["path"])), returns["step"].max()
    names = (name for name in ("return", "deflator", "short_rate") if name in returns)
    return {name: returns[name][order].reshape(-1, steps) for name in names}


@dataclass(frozen=True)
class Paths:
    discount: Array
    """By date."""
    curves: Array
    """The forward curves (step, maturity)."""
    volatility: float
    """Per step."""
    supplied: dict[str, Array]

    @classmethod
    def on(
        cls, curve: Array, steps: int, per_year: int, volatility: float, supplied: dict[str, Array]
    ) -> "Paths":
        """``curve`` has the zero rates for 1, 2, … years."""
        times = np.arange(steps + 1)[:, None] / per_year + np.append(0.0, _MATURITIES)
        rates = flat_forward(np.arange(1.0, len(curve) + 1), curve, times.ravel().clip(min=1e-9))
        logs = times * np.log1p(rates).reshape(times.shape)
        forwards = np.expm1((logs[:-1, 1:] - logs[:-1, :1]) / _MATURITIES)
        return cls(np.exp(-logs[:, 0]), forwards, volatility / per_year**0.5, supplied)

    def block(self, paths: range, seed: int) -> FundPaths:
        steps, width = len(self.curves), len(paths)
        given = {name: _part(values, paths, steps) for name, values in self.supplied.items()}
        discount = self.discount[:, None].repeat(width, axis=1)
        if "deflator" in given:
            discount[1:] = given["deflator"]
        curves = self.curves[..., None]
        if "short_rate" in given:
            curves = np.vstack([np.full(width, curves[0, 0, 0]), given["short_rate"][:-1]])[:, None]
        curves = np.broadcast_to(curves, (*self.curves.shape, width))
        if given:
            given["return"] += 1
            return FundPaths(given["return"], discount, curves)

        streams = Streams(seed, paths, steps)
        growth = np.concatenate([streams.normals(["fund"], step + 1) for step in range(steps)])
        growth *= self.volatility
        growth += np.log(self.discount[:-1] / self.discount[1:])[:, None] - self.volatility**2 / 2
        return FundPaths(np.exp(growth, out=growth), discount, curves)


def _part(values: Array, paths: range, steps: int) -> Array:
    """The values of these paths as (step, path), with zeros beyond the last path."""
    part, found = np.zeros((steps, len(paths))), values[paths.start : paths.stop, :steps].T
    part[:, : found.shape[1]] = found
    return part
