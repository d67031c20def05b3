"""Draw the guide's chart of a company under each lapse model: ``python -m tools.lapse_chart``."""

from pathlib import Path

from matplotlib.figure import Figure

import alm
from alm.lapse import LAPSE_MODELS
from alm.report.charts.fans import draw_fan

PRESET, PATHS = "german-2015-sudden-rise", 2500
METRICS = ("lapse_rate", "solvency_ratio")
TICKS = (0.01, 0.03, 0.1, 0.3)
FILE = Path(__file__).parent.parent / "docs/guides/lapses.png"


def chart() -> Figure:
    models = [name for name, model in LAPSE_MODELS.classes.items() if not hasattr(model, "solved")]
    figure = Figure(figsize=(10, 2 * len(models)), dpi=90, layout="constrained")
    figure.suptitle(f"{PRESET} under each lapse model with its defaults, {PATHS:,} paths")
    rows = figure.subplots(len(models), len(METRICS), sharex=True, sharey="col")
    for axes, model in zip(rows, models, strict=True):
        run = alm.project(PRESET, paths=PATHS, lapse=model, progress=False)
        for ax, metric in zip(axes, METRICS, strict=True):
            draw_fan(ax, run, metric)
            ax.set_title(f"{ax.get_title('left')}: {model}", loc="left", fontweight="bold")
            if model != models[-1]:
                ax.set_xlabel("")
    rows[0, 0].set(yscale="log", ylim=(0.004, 0.4))
    rows[0, 0].set_yticks(TICKS, [f"{tick:.0%}" for tick in TICKS])
    for ax in rows[:, 0]:
        ax.set_ylabel("Per cent, log scale")
        ax.minorticks_off()
    handles, labels = rows[0, -1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure


if __name__ == "__main__":
    chart().savefig(FILE)
