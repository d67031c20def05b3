"""Results as formatted tables."""

from dataclasses import replace

import pandas as pd
import xarray as xr

from alm.analysis.movement.compare import Movement
from alm.inputs.errors import InputError
from alm.projection.methods.choice import APPROXIMATE
from alm.report.changes import ChangeAnalysis
from alm.report.document.content import FigureTable, Section
from alm.report.document.estimates import Estimates
from alm.report.document.sections.changes import changes_section
from alm.report.document.sections.liquidity_plan import liquidity_plan_section
from alm.report.document.sections.matching import matching_section
from alm.report.document.sections.solvency import solvency_section
from alm.report.document.sections.strategies import strategies_section
from alm.report.document.sections.stress import scenario_tables
from alm.report.document.sources import Stored
from alm.report.findings.stress import Outcomes
from alm.report.notebook import frames
from alm.report.notebook.display import Display


def table(
    result: "pd.Series[float] | pd.DataFrame | xr.Dataset | xr.DataArray | Movement",
) -> Display:
    """Format a result as tables, for a notebook to show or to print.

    Amounts are in a readable unit, rates in per cent, and years are calendar years. Rows without
    figures are left out. A run and a stress test begin with their findings, as in the report. A
    figure gets its unit from the name of its metric, so rename what you have computed from one.

    Args:
        result: What ``alm.value``, ``alm.project``, ``alm.stress``, ``alm.reverse_stress``,
            ``alm.match``, ``alm.liquidity``, ``alm.strategies``, ``alm.compare`` or
            ``run.alm.summary()`` returns, or any other table.

    Example:
        >>> "120%" in str(alm.table(alm.value("german-2015-low-rates")))
        True
    """
    if isinstance(result, Movement):
        analysis = ChangeAnalysis.of(result)
        fast = any(note.endswith(APPROXIMATE) for note in result.notes)
        return _display(changes_section(analysis), analysis.unit, approximate=fast)
    holds = ""
    if isinstance(result, xr.DataArray):
        result, holds = frames.from_array(result)
    if isinstance(result, xr.Dataset):
        section = _section(result)
    elif isinstance(result, pd.Series | pd.DataFrame):
        section = Section("", tables=_tables(result, holds))
    else:
        raise InputError(
            f"result: found a {type(result).__name__}, expected a Series, DataFrame or Dataset"
        )
    about = result.attrs
    return _display(section, about.get("unit", ""), approximate=bool(about.get("approximate")))


def _display(section: Section, unit: str, *, approximate: bool) -> Display:
    tables = [each for each in section.tables if each.on_page]
    amounts = [
        abs(number.value)
        for each in tables
        for place in range(len(each.headers))
        for number in each.column(place)
        if number.unit == "amount" and 0 < abs(number.value) < float("inf")
    ]
    warnings = section.warnings or [APPROXIMATE] * approximate
    return Display(tables, max(amounts, default=0.0), unit, section.findings, warnings)


def _tables(result: "pd.Series[float] | pd.DataFrame", holds: str) -> list[FigureTable]:
    if isinstance(result, pd.Series):
        if result.index.name in ("metric", "figure") or "own_funds" in result.index:
            return frames.value_tables(result)
        return [
            frames.any_table(result.to_frame("Value" if holds else result.name or "Value"), holds)
        ]
    if "definitions" in result.attrs and {"multiple", "value", "largest"} <= set(result):
        return [frames.reverse_table(result)]
    if result.index.names == ["metric", "year"]:
        return list(frames.summary_tables(result))
    return [frames.any_table(result, holds)]


def _section(result: xr.Dataset) -> Section:
    if "key_rates" in result:
        return matching_section(result)
    if "monthly" in result and "scenario" in result.dims:
        return liquidity_plan_section(result)
    if "strategy" in result.dims:
        return strategies_section(result)
    if "instant" in result and "scenario" in result.dims:
        if result["scenario"].values[0] != "base" or result.sizes["scenario"] < 2:
            raise InputError("result: a stress test needs its base first, and at least one stress")
        outcomes = Outcomes(result)
        return Section("", findings=outcomes.findings(), tables=scenario_tables(outcomes))
    if "cube" in result and result["cube"].ndim == 3 and result.sizes.get("year", 0) > 1:
        stored = Stored.of(result)
        section = solvency_section(Estimates(result, random=stored.random))
        return replace(section, warnings=[APPROXIMATE] * stored.approximate)
    raise InputError(
        f"result: cannot show a Dataset of {list(result)}; give one of its variables, with one or "
        "two dimensions"
    )
