"""The folder that ``alm plan`` writes."""

from pathlib import Path

import xarray as xr

from alm.analysis.plan.statements import AGAINST_PLAN, TABLES
from alm.inputs.errors import InputError
from alm.inputs.files.netcdf import open_netcdf, write_netcdf
from alm.report.plan_tables import against_plan

KIND, RESULT, CHART = "plan", "plan.nc", "plan.png"


def write_plan(plan: xr.Dataset, folder: Path) -> None:
    from alm.report.charts.panels import new_figure  # matplotlib takes a second to import.
    from alm.report.charts.plan import draw_plan

    for name in TABLES:
        plan[name].to_pandas().rename_axis("item").to_csv(folder / f"{name}.csv", encoding="utf-8")
    lines = plan["by_line"].to_series().unstack(sort=False)
    lines.rename_axis(["line", "item"]).to_csv(folder / "by_line.csv", encoding="utf-8")
    against_plan(plan).to_csv(folder / "against_plan.csv", index=False, encoding="utf-8")
    draw_plan(figure := new_figure(plan.attrs["description"], 1, 1), plan)
    figure.savefig(folder / CHART)
    write_netcdf(plan, folder / RESULT)


def read_plan(folder: Path) -> xr.Dataset:
    with open_netcdf(file := folder / RESULT) as stored:
        if missing := [n for n in (*TABLES, "by_line", *AGAINST_PLAN) if n not in stored]:
            raise InputError(f"{file}: is damaged, it lacks {missing[0]}; run alm plan again")
        return stored.load()
