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
        """The mean and five quantiles over the paths, by metric and year.

        Args:
            metrics: The names of the metrics. By default all.

        Example:
            >>> run = alm.project("german-2015-low-rates", paths=32, years=3)
            >>> table = run.alm.summary("own_funds", "scr")
        """
        return statistics.summary(self._one, metrics)

    def plot(self, metric: str = "solvency_ratio", *, ax: "Axes | None" = None) -> "Axes":
        """Draw a fan chart of one metric, and return its axes.

        Args:
            metric: The name of the metric.
            ax: The matplotlib axes to draw on. By default those of a new figure.

        Example:
            >>> run = alm.project("german-2015-low-rates", paths=32, years=3)
            >>> ax = run.alm.plot("free_cash_flow")
        """
        from alm.report.charts.fans import draw_fan  # matplotlib takes a second to import.

        draw_fan(ax := ax or _new_axes(height=4), self._one, metric)
        ax.legend(frameon=False, fontsize="small")
        return ax

    def liquidity(self) -> pd.DataFrame:
        """A table by year: mean cash flows by source, forced sales, liquid assets and covers.

        The covers are medians over the paths.

        Example:
            >>> keys = {"run.record_liquidity": True}
            >>> run = alm.project("german-2015-sudden-rise", paths=32, years=3, overrides=keys)
            >>> table = run.alm.liquidity()
        """
        return statistics.with_facts(liquidity.by_year(self._one), self._run)

    def shortfalls(self) -> pd.DataFrame:
        """A table of the probability, first year and depth of each kind of shortfall.

        Example:
            >>> keys = {"run.record_liquidity": True}
            >>> run = alm.project("german-2015-sudden-rise", paths=32, years=3, overrides=keys)
            >>> table = run.alm.shortfalls()
        """
        return statistics.with_facts(liquidity.shortfalls(self._one), self._run)

    def plot_liquidity(self) -> "Figure":
        """Draw a run's cash flows by source, shortfalls, liquid assets and covers.

        For the result of ``alm.liquidity`` it draws the flows, the cash and the buffer by month.

        Example:
            >>> keys = {"run.record_liquidity": True}
            >>> run = alm.project("german-2015-sudden-rise", paths=32, years=3, overrides=keys)
            >>> figure = run.alm.plot_liquidity()
        """
        import matplotlib.pyplot as plt

        from alm.report.charts.liquidity import draw_liquidity
        from alm.report.charts.liquidity_plan import draw_plan

        by_month = "monthly" in self._run
        draw, results = (draw_plan, self._run) if by_month else (draw_liquidity, self._one)
        draw(figure := plt.figure(layout="constrained"), results)
        return figure

    def plot_match(self) -> "Figure":
        """Draw the result of ``alm.match``: its cash flows and key-rate sensitivities.

        Example:
            >>> figure = alm.match("german-2015-low-rates").alm.plot_match()
        """
        import matplotlib.pyplot as plt

        from alm.report.charts.matching import draw_matching

        if "key_rates" not in self._run:
            raise InputError("plot_match: draws the result of alm.match, and this is none")
        draw_matching(figure := plt.figure(layout="constrained"), self._run)
        return figure

    def plot_plan(self) -> "Figure":
        """Draw the result of ``alm.plan``: earnings, rates, buffers and solvency by year.

        Example:
            >>> figure = alm.plan("german-2025", years=2, method="fast").alm.plot_plan()
        """
        import matplotlib.pyplot as plt

        from alm.report.charts.plan import draw_plan

        if "income_statement" not in self._run:
            raise InputError("plot_plan: draws the result of alm.plan, and this is none")
        draw_plan(figure := plt.figure(layout="constrained"), self._run)
        return figure

    def plot_strategies(self) -> "Figure":
        """Draw the result of ``alm.strategies``: each strategy's return against its risk.

        Example:
            >>> variants = {"retain": {"management.dividends": "none"}}
            >>> result = alm.strategies("german-2015-low-rates", variants, paths=16, years=2)
            >>> figure = result.alm.plot_strategies()
        """
        import matplotlib.pyplot as plt

        from alm.report.charts.strategies import draw_strategies

        if "difference_error" not in self._run:
            raise InputError("plot_strategies: draws the result of alm.strategies; this is none")
        draw_strategies(figure := plt.figure(layout="constrained"), self._run)
        return figure

    def plot_map(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the result of ``alm.stress_map``: its values and its frontier.

        Args:
            ax: The matplotlib axes to draw on. By default those of a new figure.

        Example:
            >>> grid = {"rates": [0.0, 0.02], "mass_lapse": [0.0, 0.3]}
            >>> ax = alm.stress_map("german-2015-low-rates", grid=grid).alm.plot_map()
        """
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
