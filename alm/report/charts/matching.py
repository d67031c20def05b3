"""Cash flows of assets against liabilities, and key-rate sensitivities."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alm.report.amounts import readable_unit
from alm.report.charts.fans import label_by_year
from alm.report.charts.panels import BLUE, GREY, ORANGE, SKY, label, tick_amounts

_LAST_YEAR_DRAWN = 50


def draw_matching(figure: Figure, match: xr.Dataset) -> None:
    figure.set_size_inches(12, 4.6)
    for ax, draw in zip(figure.subplots(1, 2), (draw_flows, draw_key_rates), strict=True):
        draw(ax, match)
        ax.legend(frameon=False, fontsize="small")


def draw_flows(ax: Axes, match: xr.Dataset) -> None:
    flows = match["cash_flows"].sel(year=slice(_LAST_YEAR_DRAWN)).to_pandas()
    scale, unit = readable_unit(match.attrs["assets_market"], match.attrs["unit"])
    ax.bar(flows.index, flows["assets"], color=BLUE, label="Assets")
    ax.bar(flows.index, -flows["liabilities"], color=ORANGE, label="Liabilities")
    ax.plot(flows.index, flows["cumulated_gap"], color="black", label="Cumulated gap")
    ax.axhline(0, color=GREY, linewidth=0.6)
    label_by_year(ax, match, "Cash flows without reinvestment", unit)
    tick_amounts(ax.yaxis, scale)


def draw_key_rates(ax: Axes, match: xr.Dataset) -> None:
    rates = match["key_rates"].to_pandas()
    scale, unit = readable_unit(match.attrs["assets_market"], match.attrs["unit"])
    places = np.arange(len(rates))
    fixed = rates["assets"] - rates["guaranteed_benefits"]
    ax.bar(places - 0.2, fixed, 0.4, color=SKY, label="Assets less fixed guarantees")
    ax.bar(places + 0.2, rates["own_funds"], 0.4, color=BLUE, label="Own funds")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set_xticks(places, [str(key) for key in rates.index])
    label(ax, "Gain if one rate rises by 0.01 points", "Maturity of that rate, in years", unit)
    tick_amounts(ax.yaxis, scale)
