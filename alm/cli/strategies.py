"""The command that compares strategies."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.cli.approximation import note_approximation
from alm.cli.printing import show, show_json, show_message


def strategies(
    assumptions: o.Source,
    file: Annotated[
        Path | None,
        Argument(metavar="[FILE.toml]", help="A table of dotted overrides for each strategy."),
    ] = None,
    frontier: Annotated[
        bool,
        Option(
            "--frontier",
            help="Search for the best return at each level of risk, within the file's [frontier].",
        ),
    ] = False,
    paths: o.Paths = None,
    years: o.Years = None,
    seed: o.Seed = None,
    method: o.Method = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    deterministic: o.Deterministic = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.NewFolder = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Start the interrupted comparison of --out again.")
    ] = False,
    resume: Annotated[
        bool, Option("--resume", help="Finish the interrupted comparison of --out.")
    ] = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Compare the return and the risk of strategies, on the same random numbers."""
    from alm.report.findings.strategies import cautions
    from alm.report.folders.strategies import figures_by_strategy
    from alm.report.terminal.strategies import strategies_report

    o.load_plugins(plugins)
    found = alm.strategies(
        assumptions,
        file,
        frontier=frontier,
        paths=paths,
        years=years,
        seed=seed,
        deterministic=deterministic or None,
        method=method,
        overrides=o.overrides(settings),
        lapse=lapse,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        resume=resume,
    )
    if as_json:
        show_json(figures_by_strategy(found))
        for caution in cautions(found):
            show_message(caution)
    else:
        where = [f"The tables and the chart are in {out}"] if out else []
        show(*strategies_report(found), *where)
    if found.attrs["approximate"]:
        note_approximation(assumptions, settings, lapse, as_json=as_json)
