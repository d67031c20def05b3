"""Why own funds, the SCR and the solvency ratio have moved since an earlier run."""

from functools import partial

from alm.analysis.movement.changes import ANALYSED, FIGURES
from alm.metrics import METRICS
from alm.report.amounts import unit_of
from alm.report.changes import ChangeAnalysis, findings, sampling_note
from alm.report.charts.changes import draw_steps
from alm.report.document.content import FigureTable, Number, Row, Section
from alm.report.document.drawings import one_panel

_TITLE = "Analysis of change"
_METHOD = (
    "Each step is a valuation of the whole company, and where two changes interact the later step "
    "has the joint effect. A step's solvency ratio is in percentage points."
)


def changes_section(analysis: ChangeAnalysis) -> Section:
    if analysis.table.empty:
        return Section(_TITLE, warnings=analysis.notes)
    labels = {name: METRICS[name].label for name in FIGURES}
    errors = {f"{name}_error": f"{labels[name]}, standard error" for name in ANALYSED}
    return Section(
        _TITLE,
        findings=list(findings(analysis)),
        notes=[_METHOD, *sampling_note(analysis), *analysis.notes],
        charts=[
            one_panel(
                f"{labels[name]}, step by step",
                partial(draw_steps, analysis=analysis, metric=name),
                2,
            )
            for name in ("solvency_ratio", "own_funds")
        ],
        tables=[
            FigureTable(
                "What each step did",
                ["Step", *(labels[name] for name in ANALYSED), "What changed"],
                _rows(analysis, list(ANALYSED)),
            ),
            FigureTable(
                "The steps in detail",
                ["Step", *labels.values(), *errors.values(), "What changed"],
                _rows(analysis, [*labels, *errors]),
                on_page=False,
            ),
        ],
    )


def _rows(analysis: ChangeAnalysis, columns: list[str]) -> list[Row]:
    shown, (first, second) = analysis.shown, analysis.ends
    names = [first, *(name.capitalize() for name in shown.index[1:-1]), second]
    return [
        Row(
            [
                name,
                *(Number(row[c], unit_of(c.removesuffix("_error"))) for c in columns),
                row["cause"],
            ],
            strong=name in (first, second),
        )
        for name, (_, row) in zip(names, shown.iterrows(), strict=True)
    ]
