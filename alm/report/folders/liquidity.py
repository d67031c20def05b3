"""The files of a liquidity plan."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from alm.analysis.liquidity_plan.plan import by_month
from alm.inputs.errors import InputError
from alm.inputs.files.netcdf import open_netcdf, write_netcdf
from alm.results.analysis_folder import write_label

KIND, RESULTS = "liquidity", "liquidity.nc"
_VARIABLES = ("monthly", "outcomes", "summary", "sold")


def write_liquidity(plan: xr.Dataset, opening: Mapping[str, float], folder: Path) -> None:
    from alm.report.charts.liquidity_plan import draw_plan  # matplotlib takes a second to import.
    from alm.report.charts.panels import new_figure

    names = plan["scenario"].values.tolist()
    tables = {
        "months": pd.concat({name: by_month(plan, name) for name in names}, names=["scenario"]),
        "summary": plan["summary"].to_series().unstack(sort=False),
        "sold": plan["sold"].to_series().unstack(sort=False),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", encoding="utf-8")
    draw_plan(figure := new_figure("", 1, 1), plan)
    figure.savefig(folder / "liquidity.png")
    write_netcdf(plan, folder / RESULTS)
    write_label(folder, KIND, plan.attrs["assumptions"], opening)


def read_liquidity(folder: Path) -> xr.Dataset:
    file = folder.expanduser() / RESULTS
    try:
        with open_netcdf(file) as stored:
            return stored[list(_VARIABLES)].load()
    except (KeyError, RuntimeError):
        raise InputError(f"{file}: is damaged; run alm liquidity again") from None
