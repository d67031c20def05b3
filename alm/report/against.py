"""A user's filed or booked figures, beside those that the model gives at the valuation date."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError

from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError, suggest
from alm.inputs.settings import Settings, faults_of
from alm.inputs.tables import Column, Layout, Table
from alm.metrics import METRICS
from alm.projection.settings import AllSettings
from alm.report.document.content import Number
from alm.report.document.sections.supervisory import DebtTerms, template_tables
from alm.report.document.sources import Figures, Opening
from alm.solvency.choice import plan_for

_LIMIT = 1e18
"""With a bound, no figure is taken for the total of the rows above it."""
GIVEN = Layout(
    "filed figures",
    (
        Column("item", "text", "A metric, or a template's cell such as S.25.01 R0010 C0040", None),
        Column(
            "template",
            "text",
            "Such as S.25.01. With row and column, it takes the place of item",
            None,
        ),
        Column("row", "text", "Such as R0010", None),
        Column("column", "text", "Such as C0040", None, blank=True),
        Column("given", "number", "Ratios as 2.5 or 250%", high=_LIMIT, blank=True),
    ),
)
Against = str | Path | pd.DataFrame | Mapping[str, float]

_CELL = re.compile(r"(S\.\d\d\.\d\d)(?:\.\d\d){0,2}[\s.,;:_/-]*(R\d{4})(?:[\s.,;:_/-]*(C\d{4}))?")
_COLUMN = re.compile(r"C\d{4}")
_PUBLISHED_COLUMNS = {("S.25.01", "C0110"): "C0040"}
"""Where the public version of a template numbers a column otherwise."""
_OF_MCR = {"R0220": "discretionary_benefits", "R0310": "scr", "R0400": "mcr"}
_STOCKS = [name for name, metric in METRICS.items() if not metric.of_the_year]
_WITHOUT_MEASURES = "solvency_ratio_without_measures"
_RATIO_CELLS = {("S.23.01", "R0620"), ("S.23.01", "R0640")}
_NAMINGS = (["item"], ["template", "row"], ["template", "row", "column"])
_HIGHEST_RATIO, _OTHER_UNIT = 30, 100


class _Request(Settings):
    against: Annotated[Table, GIVEN]


class Given(NamedTuple):
    name: str
    """Of the file."""
    figures: dict[str, float]


def read_given(source: Against) -> Given:
    """It is read before the valuation, so that a fault in it costs no time."""
    table = _table(source)
    naming = [name for name in ("item", "template", "row", "column") if name in table]
    if naming not in _NAMINGS:
        raise InputError(f"against: {table.name}: needs a column item, or else template and row")
    items = [" ".join(parts).strip() for parts in zip(*(table[n] for n in naming), strict=True)]
    figures, keys = table["given"], pd.Series([_key(item) for item in items])
    faults = table.faults((keys.duplicated() & keys.notna()).to_numpy(), naming[0], "given twice")
    for row in np.flatnonzero(keys.isna()):
        hint = suggest(items[row], [*_STOCKS, _WITHOUT_MEASURES])
        problem = f"neither a metric of the valuation date nor a template's cell; {hint}"
        faults += table.faults(np.arange(len(items)) == row, naming[0], problem)
    too_high = np.array([is_ratio(item) for item in items]) & (np.abs(figures) > _HIGHEST_RATIO)
    faults += table.faults(too_high, "given", "but this is a ratio; write 2.5 or 250%")
    if faults:
        raise InputError(*(f"against: {fault}" for fault in faults))
    stated = {item: float(x) for item, x in zip(items, figures, strict=True) if not math.isnan(x)}
    return Given(table.name, stated)


def _table(source: Against) -> Table:
    rows: Any = source
    if isinstance(source, Mapping):
        rows = pd.DataFrame({"item": list(source), "given": list(source.values())})
    elif not isinstance(source, pd.DataFrame):
        rows = {"file": str(source), "units": {"given": "decimal"}}
    try:
        return _Request.model_validate({"against": rows}).against
    except ValidationError as error:
        raise InputError(*(f"against: {text}" for _, text in faults_of(error))) from None


def is_ratio(item: str) -> bool:
    key = _key(item)
    if isinstance(key, str):
        return key == _WITHOUT_MEASURES or METRICS[key].unit == "decimal"
    return key is not None and key[:2] in _RATIO_CELLS


def beside(given: Given, values: "pd.Series[float]", settings: AllSettings) -> dict[str, list[Any]]:
    """Largest gap first. What the model does not have is NaN, and comes last."""
    known: dict[Any, float] = {**values.to_dict(), **_cells(values, settings)}
    table = pd.DataFrame({"item": list(given.figures), "given": list(given.figures.values())})
    table["computed"] = [known.get(_key(item), math.nan) for item in table["item"]]
    amounts = table[[not is_ratio(item) for item in table["item"]]].dropna()
    amounts = amounts[(amounts["given"] != 0) & (amounts["computed"] != 0)]
    if len(amounts):
        factor = float((amounts["computed"] / amounts["given"]).abs().median())
        if max(factor, 1 / factor) > _OTHER_UNIT:
            doubt(
                f"{given.name}: the computed amounts are about {float(f'{factor:.2g}'):,g} times "
                f"those given; both must be in {settings.unit}"
            )
    gaps = (table["computed"] - table["given"]).abs()
    ordered = table.loc[gaps.sort_values(ascending=False, kind="stable").index]
    return {name: ordered[name].tolist() for name in ("item", "given", "computed")}


def _key(item: str) -> str | tuple[str, str, str] | None:
    """A metric's name, or a template with its row and its column, which may be empty."""
    if (name := item.strip().lower()) in _STOCKS or name == _WITHOUT_MEASURES:
        return name
    if not (cell := _CELL.fullmatch(item.strip().upper())):
        return None
    template, row, column = cell.groups("")
    return template, row, _PUBLISHED_COLUMNS.get((template, column), column)


def _cells(values: "pd.Series[float]", settings: AllSettings) -> dict[tuple[str, str, str], float]:
    """A row without a column is its gross charge, its Solvency II value or its total."""
    figures = Figures({str(name): value for name, value in values.items()})
    figures.complete = True
    figures.setdefault("subordinated_debt", 0.0)
    solvency, simplified = settings.solvency, plan_for(settings.solvency).simplified
    debt = settings.accounts.subordinated_debt
    terms = DebtTerms.of(debt, solvency.standard.tiers, simplified=simplified)
    opening = Opening(figures, values.attrs["assets"], confirmed=True)
    cells = {("S.28.01", row, ""): figures[name] for row, name in _OF_MCR.items()}
    for template, tables in template_tables(opening, terms).items():
        for table in tables:
            for row in table.rows:
                code = str(row.cells[1])
                for header, cell in zip(table.headers[2:], row.cells[2:], strict=True):
                    assert isinstance(cell, Number)
                    cells[template, code, _COLUMN.findall(header)[0]] = cell.value
                    if header.startswith("Gross") or (template, code, "") not in cells:
                        cells[template, code, ""] = cell.value
    return cells
