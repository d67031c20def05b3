"""The analysis of change as a report shows it, in words, and in the folder of ``alm compare``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from alm.analysis.movement.changes import ANALYSED, COLUMNS, STANDARD_ERRORS, moved, within_error
from alm.analysis.movement.compare import Movement
from alm.inputs.errors import InputError, listed
from alm.report.amounts import in_words
from alm.report.findings import Finding, Level

_TABLE, _ABOUT = "changes.csv", "changes.json"
_NAMES = {"own_funds": "own funds", "scr": "the SCR", "solvency_ratio": "the ratio"}
_LARGE_EXPERIENCE = 0.05
"""Of the opening SCR."""


class ChangeAnalysis(NamedTuple):
    table: pd.DataFrame
    """As ``Movement.changes``."""
    dates: tuple[str, str]
    unit: str
    notes: list[str]

    @classmethod
    def of(cls, movement: Movement) -> Self:
        first, second = movement.runs.T["valuation_date"]
        unit = " or ".join(dict.fromkeys(movement.runs.T["unit"]))
        return cls(movement.changes, (first, second), unit, movement.change_notes)

    @property
    def steps(self) -> pd.DataFrame:
        """Without those that change nothing."""
        return self.table[pd.concat([moved(self.table, m) for m in ANALYSED], axis=1).any(axis=1)]

    @property
    def shown(self) -> pd.DataFrame:
        """Those steps between the two runs' figures."""
        return pd.concat([self.table[:1], self.steps, self.table[-1:]])

    @property
    def ends(self) -> tuple[str, str]:
        """What to call the first and the last row."""
        return self.dates if len(set(self.dates)) > 1 else ("First run", "Second run")


def write_changes(analysis: ChangeAnalysis, folder: Path) -> None:
    analysis.table.to_csv(folder / _TABLE, encoding="utf-8")
    about = {"dates": analysis.dates, "unit": analysis.unit, "notes": analysis.notes}
    (folder / _ABOUT).write_text(json.dumps(about, indent=2), encoding="utf-8")


def read_changes(folder: Path) -> ChangeAnalysis:
    file = folder / _TABLE
    try:
        table = pd.read_csv(file, index_col="step", encoding="utf-8")
        table = table[COLUMNS].astype(dict.fromkeys(COLUMNS[:-2], float) | {"cause": object})
        about = json.loads((file := folder / _ABOUT).read_bytes())
        (first, second), notes = map(str, about["dates"]), list(map(str, about["notes"]))
        return ChangeAnalysis(
            table.fillna({"cause": ""}), (first, second), str(about["unit"]), notes
        )
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file}: is missing or damaged; run alm compare again") from None


def findings(analysis: ChangeAnalysis) -> Iterator[Finding]:
    """The move of the ratio and its largest causes come first."""
    table, steps, unit = analysis.table, analysis.steps, analysis.unit
    if table.empty:
        return
    first, second = table.iloc[0], table.iloc[-1]
    when = "Between the two runs"
    if len(set(analysis.dates)) > 1:
        when = "From {} to {}".format(*analysis.dates)
    if steps.empty:
        yield Finding(f"{when} own funds, the SCR and the solvency ratio stay as they are.")
        return
    old, new = first["solvency_ratio"], second["solvency_ratio"]
    ratios = steps["solvency_ratio"][~steps["within_error"].astype(bool)]
    largest = ratios[ratios.abs().nlargest(3).index]
    causes = ", ".join(f"{step} {_points(move)}" for step, move in largest.items())
    yield Finding(
        f"{when} the solvency ratio {'falls' if new < old else 'rises'} from {old:.0%} to "
        f"{new:.0%}" + f". Largest steps, in points: {causes}" * bool(causes) + ".",
        *((Level.ALARM, 1.0) if new < 1 else (Level.NOTE, 0.0)),
    )
    for metric, verb in (("own_funds", "move"), ("scr", "moves")):
        step = str(steps[metric].abs().idxmax())
        yield Finding(
            f"{_NAMES[metric][0].upper()}{_NAMES[metric][1:]} {verb} by "
            f"{_signed(second[metric] - first[metric], unit)}. The largest step is {step}, with "
            f"{_signed(steps[metric][step], unit)}."
        )
    experience = steps["own_funds"].get("experience", 0.0)
    if len(set(analysis.dates)) > 1 and abs(experience) > _LARGE_EXPERIENCE * first["scr"]:
        yield Finding(
            f"{when} experience moves own funds by {_signed(experience, unit)}, which is "
            f"{abs(experience) / first['scr']:.0%} of the SCR: the extracts are far from what the "
            "assumptions expected, or a market move or a dividend was not given.",
            Level.WATCH,
        )


def sampling_note(analysis: ChangeAnalysis) -> Iterator[str]:
    """Which steps lie within the sampling error. The fast method has none."""
    table = analysis.table
    if table.empty or not table["solvency_ratio_error"].any():
        return
    unsure = {_NAMES[m]: table.index[within_error(table, m)].tolist() for m in ANALYSED}
    lists = "; ".join(f"for {name}, {listed(steps)}" for name, steps in unsure.items() if steps)
    yield (
        "All steps are valued on the same random numbers. Within "
        f"{STANDARD_ERRORS} standard errors of zero: {lists or 'none'}."
    )


def _points(move: float) -> str:
    return f"{100 * move:+z.1f}".replace("-", "−")


def _signed(amount: float, unit: str) -> str:
    return "+" * bool(amount > 0) + in_words(amount, unit)
