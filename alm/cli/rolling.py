"""The command that carries a company to a later date."""

from pathlib import Path
from typing import Annotated

from typer import Option

import alm
from alm.cli import options as o
from alm.cli.auditing import Indices, index_moves
from alm.cli.printing import show, show_json


def roll(
    assumptions: o.Source,
    to: Annotated[str, Option(metavar="DATE", help="The later date, such as 2026-03-31.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new folder for the assumptions and tables.")
    ] = None,
    curve: Annotated[
        Path | None,
        Option(metavar="FILE", help="That date's curve. By default the forward curve."),
    ] = None,
    indices: Indices = None,
    method: o.Method = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Carry a company to a later date as expected, on that date's markets."""
    from alm.report.terminal.rolling import roll_summary

    o.load_plugins(plugins)
    table = alm.roll(
        assumptions,
        to,
        curve=curve,
        indices=index_moves(indices),
        method=method,
        seed=seed,
        overrides=o.overrides(settings),
        lapse=lapse,
        workers=workers,
        scheduler=scheduler,
        out=out,
    )
    if as_json:
        show_json({**table.attrs, **{str(side): table[side].dropna().to_dict() for side in table}})
    else:
        written = f"The company is in {out}. To project it: alm run {o.typed(out or '')}"
        show(*roll_summary(table), *([written] if out else []))
