"""The workbook's sheet of every metric in every year, in one table to filter and pivot."""

import math

from alm.metrics import METRICS
from alm.report.amounts import unit_of
from alm.report.document.content import Cell, FigureTable, Number, Row, Section
from alm.report.document.estimates import Estimates
from alm.results.statistics import QUANTILES


def projection_sheet(paths: Estimates) -> Section:
    """``Year`` counts from the valuation date, as the cube's axis does."""
    rows = []
    for name in paths.metrics:
        metric, unit = METRICS[name], unit_of(name)
        means = paths.fan(name)["mean"]
        is_flag = metric.unit == "flag"
        chances = paths.chances(paths.breaches.tallies[name].by_year) if is_flag else {}
        for year in paths.years[metric.of_the_year :]:
            cells: list[Cell] = [metric.label, name, Number(year, "year")]
            if is_flag:
                cells += [chances[year], *[Number(math.nan)] * len(QUANTILES)]
            else:
                cells.append(Number(float(means[year]), unit))
                cells += [paths.quantile(name, level, year) for level in QUANTILES]
            rows.append(Row([*cells, Number(paths.dated(year), "year")]))
    levels = (f"{level:.0%} quantile" for level in QUANTILES.values())
    headers = ["Metric", "Name", "Year", "Mean", *levels, "Calendar year"]
    table = FigureTable("All metrics by year", headers, rows)
    return Section("Projection", tables=[table], on_page=False)
