"""The files of a comparison of strategies."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from alm.inputs.errors import InputError
from alm.inputs.files.netcdf import open_netcdf, write_netcdf
from alm.results.analysis_folder import write_label

RESULTS = "strategies.nc"
_STATISTICS = ("error", "difference", "difference_error", "proxy_error", "distinct")


def figures_by_strategy(results: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Each measure, followed by its errors and its difference. A pick adds the keys it has set."""
    found = {}
    for name in results["strategy"].values.tolist():
        own, figures = results.sel(strategy=name), dict[str, Any]()
        for place, measure in enumerate(results["measure"].values.tolist()):
            figures[measure] = own["value"].values[place].item()
            figures |= {f"{measure}_{part}": own[part].values[place].item() for part in _STATISTICS}
        if way := own["reallocation"].item():
            figures["reallocation"] = way
        if "picks" in results and name in results["pick"].values:
            pick = results["picks"].sel(pick=name).to_series()
            figures["level"] = results["level"].sel(pick=name).item()
            figures |= {str(key): value for key, value in pick.items() if "." in str(key)}
        found[name] = figures
    return found


def write_strategies(results: xr.Dataset, folder: Path) -> None:
    from alm.report.charts.panels import new_figure  # matplotlib takes a second to import.
    from alm.report.charts.strategies import draw_strategies

    write_netcdf(results, folder / RESULTS)
    table = pd.DataFrame.from_dict(figures_by_strategy(results), orient="index")
    table.to_csv(folder / "strategies.csv", index_label="strategy", encoding="utf-8")
    if "picks" in results:
        for name in ("trials", "curve"):
            results[name].to_pandas().to_csv(folder / f"{name}.csv", encoding="utf-8")
        changes = results["changes"].sel(strategy=results["pick"]).to_series()
        tables = (f"[{str(name).replace(' ', '_')}]\n{keys}\n" for name, keys in changes.items())
        (folder / "picks.toml").write_text("\n".join(tables), encoding="utf-8")
    draw_strategies(figure := new_figure(results.attrs["description"], 1, 1), results)
    figure.savefig(folder / "strategies.png")
    opening = json.loads(results.attrs["opening"])
    write_label(folder, "strategies", results.attrs["assumptions"], opening)


def read_strategies(folder: Path) -> xr.Dataset:
    if not (file := folder / RESULTS).is_file():
        raise InputError(f"{folder}: holds no comparison of strategies ({RESULTS} is missing)")
    with open_netcdf(file) as stored:
        if not {"value", *_STATISTICS} <= set(stored):
            raise InputError(f"{file}: is not the result of alm strategies")
        return stored.load()
