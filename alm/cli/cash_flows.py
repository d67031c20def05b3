"""The command that shows and writes expected cash flows."""

from pathlib import Path
from typing import Annotated

from typer import Option

import alm
from alm.cli import options as o
from alm.cli.printing import show, show_json


def cash_flows(
    assumptions: o.Source,
    new_business: Annotated[
        bool, Option("--new-business", help="Show the flows of one year's sales instead.")
    ] = False,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the whole table, as .csv or .xlsx.")
    ] = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Show the expected guaranteed cash flows by line, class and year."""
    from alm.report.terminal.cash_flows import flows_report

    o.load_plugins(plugins)
    table = alm.cash_flows(
        assumptions,
        new_business=new_business,
        overrides=o.overrides(settings),
        lapse=lapse,
        out=out,
        overwrite=overwrite,
    )
    if as_json:
        show_json(table.astype(object).where(table.notna(), None).to_dict("list"))
    else:
        whole = "Every class and year, with the flows under shocks,"
        show(*flows_report(table), f"{whole} is in {out}" if out else f"{whole} comes with --out.")
