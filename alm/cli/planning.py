"""The command that draws up the accounts of a business plan."""

from typing import Annotated, Any

from typer import Option

import alm
from alm.cli import options as o
from alm.cli.approximation import note_approximation
from alm.cli.printing import show, show_json


def plan(
    assumptions: o.Source,
    years: Annotated[
        int | None, Option(help="The horizon. By default the plan's last year, or five years.")
    ] = None,
    method: o.Method = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.NewFolder = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Draw up the income statement and both balance sheets of a business plan, year by year."""
    from alm.report.terminal.plan import plan_report

    o.load_plugins(plugins)
    found = alm.plan(
        assumptions,
        years=years,
        method=method,
        seed=seed,
        overrides=o.overrides(settings),
        lapse=lapse,
        workers=workers,
        scheduler=scheduler,
        out=out,
    )
    if as_json:
        show_json(_as_json(found))
    else:
        show(*plan_report(found), *([f"All tables and the chart are in {out}"] if out else []))
    if found.attrs["approximate"]:
        note_approximation(assumptions, settings, lapse, as_json=as_json)


def _as_json(found: Any) -> dict[str, Any]:
    from alm.analysis.plan.statements import TABLES
    from alm.report.plan_tables import against_plan

    def lists(table: Any) -> Any:
        return table.to_pandas().T.reset_index().to_dict("list")

    lines = {line: lists(found["by_line"].sel(line=line)) for line in found["line"].values.tolist()}
    tables = {name: lists(found[name]) for name in TABLES}
    return tables | {"by_line": lines, "against_plan": against_plan(found).to_dict("list")}
