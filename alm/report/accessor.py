"""``run.alm``: summaries and charts of a run, or of any selection of its paths and years."""

from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from alm.analysis import liquidity
from alm.inputs.errors import InputError
from alm.results import statistics

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@xr.register_dataset_accessor("alm")  # type: ignore[no-untyped-call]
class RunAccessor:
    def __init__(self, run: xr.Dataset) -> None:
        self._run = run

    def summary(self, *metrics: str) -> pd.DataFrame:
        """The mean and five quantiles over paths, by metric and year. By default of all metrics."""
        return statistics.summary(self._one, metrics)

    def plot(self, metric: str = "solvency_ratio", *, ax: "Axes | None" = None) -> "Axes":
        """A fan chart of one metric, on the given axes or on a new figure."""
        from alm.report.charts.fans import draw_fan  # matplotlib takes a second to import.

        draw_fan(ax := ax or _new_axes(height=4), self._one, metric)
        ax.legend(frameon=False, fontsize="small")
        return ax

    def liquidity(self) -> pd.DataFrame:
        """By year: mean cash flows by source, forced sales and liquid assets; median covers."""
        return statistics.with_facts(liquidity.by_year(self._one), self._run)

    def shortfalls(self) -> pd.DataFrame:
        """The chance, first year and depth of each kind of shortfall."""
        return statistics.with_facts(liquidity.shortfalls(self._one), self._run)

    def plot_liquidity(self) -> "Figure":
        """Cash flows by source, shortfalls, liquid assets and covers, on a new figure.

        Of the result of ``alm.liquidity`` it draws the flows, the cash and the buffer by month.
        """
        import matplotlib.pyplot as plt

        from alm.report.charts.liquidity import draw_liquidity
        from alm.report.charts.liquidity_plan import draw_plan

        by_month = "monthly" in self._run
        draw, results = (draw_plan, self._run) if by_month else (draw_liquidity, self._one)
        draw(figure := plt.figure(layout="constrained"), results)
        return figure

    def plot_match(self) -> "Figure":
        """Of the result of ``alm.match``: its cash flows and key rates, on a new figure."""
        import matplotlib.pyplot as plt

        from alm.report.charts.matching import draw_matching

        if "key_rates" not in self._run:
            raise InputError("plot_match: draws the result of alm.match, and this is none")
        draw_matching(figure := plt.figure(layout="constrained"), self._run)
        return figure

    def plot_plan(self) -> "Figure":
        """Draw the result of ``alm.plan``: earnings, rates, buffers and solvency by year."""
        import matplotlib.pyplot as plt

        from alm.report.charts.plan import draw_plan

        if "income_statement" not in self._run:
            raise InputError("plot_plan: draws the result of alm.plan, and this is none")
        draw_plan(figure := plt.figure(layout="constrained"), self._run)
        return figure

    def plot_strategies(self) -> "Figure":
        """Of the result of ``alm.strategies``: return against risk, on a new figure."""
        import matplotlib.pyplot as plt

        from alm.report.charts.strategies import draw_strategies

        if "difference_error" not in self._run:
            raise InputError("plot_strategies: draws the result of alm.strategies; this is none")
        draw_strategies(figure := plt.figure(layout="constrained"), self._run)
        return figure

    def plot_map(self, *, ax: "Axes | None" = None) -> "Axes":
        """Of the result of ``alm.stress_map``: its values and its frontier."""
        from alm.report.charts.stress import draw_map

        if "frontier" not in self._run:
            raise InputError("plot_map: draws the result of alm.stress_map, and this is none")
        draw_map(ax := ax or _new_axes(height=5.5), self._run)
        return ax

    @property
    def _one(self) -> xr.Dataset:
        """A stress test holds many runs, or none."""
        if "cube" not in self._run:
            raise InputError("these results hold no projection; alm.stress takes project=True")
        if "scenario" in self._run.dims or "actions" in self._run.dims:
            raise InputError('select one projection, as in .sel(scenario="base", actions="with")')
        return self._run


def _new_axes(height: float) -> "Axes":
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(7, height), layout="constrained").subplots()
