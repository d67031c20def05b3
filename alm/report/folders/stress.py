"""The files of a stress folder. It keeps the rules of a run folder."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from alm.inputs.documents import STORED_NAME
from alm.inputs.errors import InputError
from alm.inputs.files.checksums import check_checksum
from alm.inputs.files.netcdf import open_netcdf, write_netcdf
from alm.inputs.tables import Table
from alm.results.folder import OVERVIEW, STRESS_RESULTS, write_inputs
from alm.results.manifest import stored_manifest, write_manifest

PROJECTIONS = "projections.png"


def write_stress(results: xr.Dataset, tables: Mapping[str, Table], folder: Path) -> None:
    """The manifest in ``results`` gains the names of the files."""
    from alm.report.charts import stress as stress_charts  # matplotlib takes a second to import.

    write_inputs(results, tables, folder)
    scenarios = []
    names, texts = results["scenario"].values[1:], results["definition"].values[1:]
    for number, (name, text) in enumerate(zip(names, texts, strict=True), start=1):
        stem = "-".join(["scenario", str(number), *re.findall(r"[a-z0-9]+", name.lower())])
        scenarios.append(f"{stem}.toml")
        (folder / scenarios[-1]).write_text(text, encoding="utf-8")
    stress_charts.instant_chart(results).savefig(folder / OVERVIEW)
    files = [STRESS_RESULTS, *scenarios]
    if results.sizes.get("year", 0) > 1:
        stress_charts.projections_chart(results).savefig(folder / PROJECTIONS)
        files.append(PROJECTIONS)
    manifest = json.loads(results.attrs["manifest"]) | {"scenarios": scenarios, "files": files}
    results.attrs["manifest"] = json.dumps(manifest, indent=2)
    write_netcdf(results, folder / STRESS_RESULTS)
    write_manifest(results.attrs["manifest"], folder / STRESS_RESULTS)


def is_stress_folder(folder: str | Path) -> bool:
    return stored_manifest(folder).get("kind") == "stress"


def stored_scenarios(source: str | Path) -> list[Path]:
    """The scenario files of a stress folder, and of any other source none."""
    path = Path(source).expanduser()
    folder = path.parent if path.name == STORED_NAME else path
    return [folder / name for name in stored_manifest(folder).get("scenarios", ())]


def read_stress(folder: Path) -> xr.Dataset:
    folder = folder.expanduser()
    if not folder.is_dir():
        raise InputError(f"{folder}: no such stress folder")
    check_checksum(folder / STRESS_RESULTS, stored_manifest(folder))
    if not is_stress_folder(folder):
        raise InputError(f"{folder}: holds no finished stress test")
    return open_netcdf(folder / STRESS_RESULTS)
