"""The command that writes a report."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.cli.printing import show, show_json


def report(
    run: Annotated[Path, Argument(metavar="RUN", help="A run folder or a stress folder.")],
    stress: Annotated[
        Path | None, Option(metavar="DIR", help="Add a stress folder of the same company.")
    ] = None,
    include: Annotated[
        list[Path] | None,
        Option(
            metavar="DIR",
            help="Add the --out folder of another analysis of the same company. Repeatable.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. By default into RUN.")
    ] = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Write report.html for a risk committee, and report.xlsx with its numbers."""

    o.load_plugins(plugins)
    page, workbook = alm.write_report(run, stress=stress, include=include, out=out)
    if as_json:
        show_json({"html": str(page), "xlsx": str(workbook)})
    else:
        show(f"Wrote {page} and {workbook}")
