"""``run.alm``: summaries and charts of a run, or of any selection of its paths and years."""

from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from alm.results import statistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@xr.register_dataset_accessor("alm")  # type: ignore[no-untyped-call]
class RunAccessor:
    def __init__(self, run: xr.Dataset) -> None:
        self._run = run

    def summary(self, *metrics: str) -> pd.DataFrame:
        """The mean and five quantiles over paths, by metric and year. By default of all metrics."""
        return statistics.summary(self._run, metrics)

    def plot(self, metric: str = "solvency_ratio", ax: "Axes | None" = None) -> "Axes":
        """A fan chart of one metric, on the given axes or on a new figure."""
        from alm.report.charts import draw_fan  # matplotlib takes a second to import.

        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.figure(figsize=(7, 4), layout="constrained").subplots()
        draw_fan(ax, self._run, metric)
        ax.legend(frameon=False, fontsize="small")
        return ax
