"""What the guarantees of each model point cost, against what its fees bring in."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, StrMethodFormatter

from alm.report.charts import BLUE, GREY, VERMILION
from alm.report.panels import GREEN, ORANGE, SKY, label, panels

_COSTS = {
    "death_guarantee": BLUE,
    "maturity_guarantee": SKY,
    "surrender_guarantee": GREEN,
    "expenses": ORANGE,
}


def chart(results: xr.Dataset) -> Figure:
    figure, (parts, net) = panels(results.title, 2)
    names = results.point.to_numpy()
    places, (above, below) = np.arange(len(names)), np.zeros((2, len(names)))
    for name, colour in _COSTS.items():
        if (cost := results[f"{name}_by_point"].to_numpy()).any():
            bottom = np.where(cost < 0, below, above)
            parts.bar(places, cost, bottom=bottom, color=colour, label=name.replace("_", " "))
            above, below = above + cost.clip(min=0), below + cost.clip(max=0)
    income = results.fees_by_point + results.charges_by_point
    parts.plot(places, income, "o", color=VERMILION, label="fees and charges")
    parts.legend(frameon=False)
    net.bar(
        places, results.net_value_by_point, yerr=2 * results.net_value_error_by_point, color=GREY
    )
    for ax, title in ((parts, "Costs and income"), (net, "Net value, ± 2 standard errors")):
        ax.axhline(0, color=GREY, linewidth=0.8)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(
            FuncFormatter(lambda x, _: str(names[int(x)]) if 0 <= x < len(names) else "")
        )
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.12g}"))
        label(ax, title, "Model point", "Present value, in currency")
    return figure
