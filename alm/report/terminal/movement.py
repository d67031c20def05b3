"""What ``alm compare`` prints."""

import textwrap
from collections.abc import Iterator
from typing import Any

import pandas as pd
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from alm.analysis.movement.changes import ANALYSED, within_error
from alm.analysis.movement.compare import Movement
from alm.metrics import METRICS
from alm.report.amounts import shown_years, unit_of
from alm.report.changes import ChangeAnalysis, findings, sampling_note
from alm.report.terminal.grids import Style, grid

_OPENING = (
    "yield_10y",
    "policies",
    "assets_book",
    "reserve_book",
    "equity_book",
    "assets_market",
    "best_estimate",
    "risk_margin",
    "own_funds",
    "scr_market",
    "scr_life",
    "scr",
    "solvency_ratio",
)
_BRIDGE = {
    "assets_market": "Assets",
    "best_estimate": "Best\nestimate",
    "own_funds": "Own\nfunds",
    "scr": "SCR",
    "solvency_ratio": "Solvency\nratio",
}
_PROJECTED = (("solvency_ratio", "p50"), ("solvency_ratio", "p05"), ("free_cash_flow", "p50"))
_LONGEST_VALUE = 70


def style_of(movement: Movement) -> Style:
    """Suits the smaller of the two companies."""
    units = " or ".join(dict.fromkeys(movement.runs.T["unit"]))
    return Style.of(movement.bridge["assets_market"].iloc[[0, -1]].abs().min(), units)


def movement_summary(movement: Movement) -> Group:
    """The analysis of change comes last, so that it stays on the screen."""
    style = style_of(movement)
    runs = (
        f"{str(side).capitalize()} run: {run['folder']}, {run['valuation_date']}, "
        f"{run['paths']:,} paths over {run['years']} years"
        for side, run in movement.runs.items()
    )
    return Group(
        *map(Text, runs),
        Text(f"Amounts in {style.unit}.\n"),
        *_inputs(movement),
        _opening(movement.opening, style),
        *_projection(movement.projection, style),
        *_model_effects(movement, style),
        _bridge(movement.bridge, style),
        *(Text(f"- {note}") for note in movement.notes),
        *_changes(ChangeAnalysis.of(movement), style),
        Text(verdict(movement), style="bold"),
    )


def verdict(movement: Movement) -> str:
    if movement.reproduced:
        gap = movement.gaps.max()
        closeness = f"to {gap:.0e} of their size" if gap else "exactly"
        first, second = (check.scope for check in movement.checks.values())
        scope = f"{first} of both runs"
        if first != second:
            scope = f"{first} of the first run, and {second} of the second"
        return (
            f"The stored figures come out again {closeness}: both ends of the bridge, and {scope}."
        )
    findings = []
    for side, (agreement, _, _) in movement.checks.items():
        if agreement.model_change:
            finding = f"Model change in the {side} run: the bridge has this version's figures."
        else:
            finding = f"This version does NOT reproduce the stored figures of the {side} run."
        findings += [] if agreement.reproduced else [finding, agreement.cause, str(agreement.gap)]
    return " ".join(findings)


def movement_content(movement: Movement) -> dict[str, Any]:
    """For JSON. The projection is left to each run's summary."""
    by_row = ("keys", "tables", "opening", "bridge", "changes")
    return {
        "runs": movement.runs.to_dict(),
        **{name: getattr(movement, name).to_dict("index") for name in by_row},
        "effects": movement.bridge.diff().iloc[1:].to_dict("index"),
        "reproduced": movement.reproduced,
        "model_change": movement.model_change,
        "model_effects": {
            side: check.moves.groupby("metric", sort=False).agg(list).to_dict()
            for side, check in movement.checks.items()
            if check.moves is not None
        },
        "gaps": movement.gaps.to_dict(),
        "notes": movement.notes,
        "change_notes": movement.change_notes,
    }


def _inputs(movement: Movement) -> Iterator[RenderableType]:
    keys = [
        (key, step, _shown(first), _shown(second))
        for key, step, first, second in movement.keys.itertuples()
    ]
    if keys:
        yield grid(
            ("Key", "Step", "First", "Second"), keys, title="Keys that differ", words=range(4)
        )
    tables = [
        (_with_columns(key, columns), step, *(f"{count:,}" for count in counts))
        for key, step, _, *counts, columns in movement.tables.itertuples()
    ]
    if tables:
        headers = ("Table, and its columns", "Step", "Rows\nnow", "New", "Gone", "Changed")
        yield grid(headers, tables, title="Tables that differ", words=(0, 1))
    if not keys and not tables:
        yield Text("The assumptions and the tables are the same.\n")


def _with_columns(key: str, columns: list[str]) -> str:
    lines = textwrap.wrap(_shown(columns), 28, initial_indent="  ", subsequent_indent="  ")
    return "\n".join([key, *lines])


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        text = ", ".join(f"{key} = {_shown(inner)}" for key, inner in value.items())
    elif isinstance(value, list):
        text = ", ".join(map(_shown, value))
    else:
        text = str(value).lower() if value is None or isinstance(value, bool) else str(value)
    half = _LONGEST_VALUE // 2
    return text if len(text) <= _LONGEST_VALUE else f"{text[:half]} … {text[-half:]}"


def _opening(opening: pd.DataFrame, style: Style) -> Table:
    rows = [
        (
            METRICS[name].label,
            *(style.write(opening[c][name], unit_of(name), change=c == "change") for c in opening),
        )
        for name in _OPENING
        if name in opening.index
    ]
    return grid(("", "First", "Second", "Change"), rows, title="At the valuation date")


def _projection(projection: pd.DataFrame, style: Style) -> Iterator[Table]:
    years = projection.xs("own_funds").dropna().index
    rows = [
        [str(year)]
        + [
            " → ".join(
                style.write(projection[side, statistic][name, year], unit_of(name))
                for side in ("first", "second")
            )
            for name, statistic in _PROJECTED
        ]
        for year in shown_years(years[years > 0].tolist())
    ]
    headers = ("Year", "Solvency ratio,\nmedian", "Solvency ratio,\n5% quantile")
    if rows:
        title = "Projected, from each run's own date"
        yield grid((*headers, "Free cash flow,\nmedian"), rows, title=title, words=())


def _model_effects(movement: Movement, style: Style) -> Iterator[Table]:
    """Year 0 leads from a run's stored figures to its end of the bridge."""
    for side, check in movement.checks.items():
        if check.moves is None:
            continue
        moves = check.moves.unstack("metric")
        names = [name for name in _BRIDGE if name in moves]
        rows = [
            [str(year), *(style.write(moves[n][year], unit_of(n), change=True) for n in names)]
            for year in shown_years(moves.index.tolist())
        ]
        title = f"Model change: this version less the stored {side} run, mean of {check.scope}"
        yield grid(("Year", *(_BRIDGE[name] for name in names)), rows, title=title, words=())


def _bridge(levels: pd.DataFrame, style: Style) -> Table:
    def row(label: object, values: "pd.Series[float]", *, change: bool) -> list[str]:
        cells = (style.write(values[name], unit_of(name), change=change) for name in _BRIDGE)
        return [str(label).capitalize(), *cells]

    rows = [
        row("first run", levels.iloc[0], change=False),
        *(row(step, did, change=True) for step, did in levels.diff().iloc[1:].iterrows()),
        row("after all steps", levels.iloc[-1], change=False),
    ]
    return grid(("Step", *_BRIDGE.values()), rows, title="Bridge")


def _changes(analysis: ChangeAnalysis, style: Style) -> Iterator[RenderableType]:
    yield Text()
    if not analysis.table.empty:
        table, (first, second) = analysis.table, analysis.ends
        columns = [[first, *(step.capitalize() for step in table.index[1:-1]), second]]
        for name in ANALYSED:
            marks = within_error(table, name).map({True: "~", False: ""})
            columns.append(
                [
                    mark + style.write(figure, unit_of(name), change=0 < place < len(table) - 1)
                    for place, (figure, mark) in enumerate(zip(table[name], marks, strict=True))
                ]
            )
        columns.append(table["cause"].where(table.index.isin(analysis.steps.index), "").tolist())
        headers = "Step", *(_BRIDGE[name] for name in ANALYSED), "What changed"
        yield grid(headers, zip(*columns, strict=True), title="Analysis of change", words=(0, 4))
        yield Text(next(findings(analysis)).text)
    unsure = (
        f"{note} They are marked ~." if "for " in note else note for note in sampling_note(analysis)
    )
    yield from (Text(f"- {note}") for note in (*unsure, *analysis.notes))
