"""A comparison of strategies for the terminal."""

import json
import math
from collections.abc import Iterator

import numpy as np
import xarray as xr
from rich.console import RenderableType

from alm.analysis.strategies.bounds import WEIGHT
from alm.analysis.strategies.measures import MEASURES
from alm.report.amounts import shown_chance
from alm.report.findings import strategies as words
from alm.report.terminal.grids import Style, grid

_ROOM, _VALUE_WIDTH, _DIFFERENCE_WIDTH = 52, 7, 14
"""In characters. That room is left of 80 beside the labels."""
_ALIKE = "~"


def strategies_report(results: xr.Dataset) -> Iterator[RenderableType]:
    attrs, names, measures = results.attrs, words.names(results), words.shown_measures(results)
    style = Style.of(json.loads(attrs["opening"])["assets_market"], attrs["unit"], digits=5)
    paths = "the deterministic path" if attrs["deterministic"] else f"{attrs['paths']:,} paths"
    yield f"Strategies from {attrs['valuation_date']} to {words.last_year(results)}, on {paths}"
    yield from (words.verdict(results, name) for name in names[1:])
    yield from words.reallocations(results)
    yield from words.cautions(results)
    yield ""
    if "picks" in results:
        yield _picks(results)
    for part in _abreast(names, _VALUE_WIDTH):
        values = results["value"].sel(strategy=part).to_pandas()
        rows = ([MEASURES[m].label, *(_value(v, m, style) for v in values[m])] for m in measures)
        yield grid(["", *part], rows, title="Return and risk")
    for part in _abreast(names[1:], _DIFFERENCE_WIDTH):
        rows = (
            [MEASURES[m].label, *(_difference(results, name, m, style) for name in part)]
            for m in measures
        )
        yield grid(["", *part], rows, title="Against the base")
    yield f"Amounts are in {style.unit}."
    if len(names) > 1:
        yield (
            "Differences of rates are in points, ± one standard error. "
            f"{_ALIKE} marks those that cannot be told from none."
        )
    yield from words.basis(results)


def _abreast(names: list[str], width: int) -> list[list[str]]:
    """The strategies of each table, in as few tables as fit."""
    for count in range(1, len(names)):
        parts: list[list[str]] = [part.tolist() for part in np.array_split(names, count)]
        if all(sum(max(len(name), width) + 2 for name in part) <= _ROOM for part in parts):
            return parts
    return [[name] for name in names]


def _picks(results: xr.Dataset) -> RenderableType:
    picks = results["picks"].to_pandas()
    rows = [
        [
            words.key_label(key),
            *(f"{v:.1%}" if key.startswith(WEIGHT) else f"{v:g}" for v in picks[key]),
        ]
        for key in words.searched_keys(results)
    ]
    rows.append(["Low ratio aimed at", *(f"{level:.0%}" for level in results["level"].values)])
    return grid(["", *picks.index], rows, title="The picks of the search")


def _value(value: float, measure: str, style: Style) -> str:
    unit = MEASURES[measure].unit
    return shown_chance(value) if unit == "chance" else style.write(value, unit)


def _difference(results: xr.Dataset, name: str, measure: str, style: Style) -> str:
    own, unit = results.sel(strategy=name, measure=measure), MEASURES[measure].unit
    scale = 1 / style.scale if unit == "amount" else 100
    digits = {"amount": style.digits, "decimal": 2}.get(unit, 1)
    change, error = scale * float(own["difference"]), scale * float(own["difference_error"])
    if math.isnan(change):
        return ""
    if not (change or error):
        return "same"
    # An error that rounds to nothing would deny itself. It gets one more digit, or is left out.
    digits += 0 < error < 0.5 / 10**digits
    spread = f" ± {error:,.{digits}f}" if error >= 0.5 / 10**digits else ""
    return f"{'' if own['distinct'] else _ALIKE}{change:+z,.{digits}f}{spread}"
