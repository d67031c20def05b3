"""The commands that take finished runs apart."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import alm
from alm.cli import options as o
from alm.cli.printing import show, show_json

Run = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Indices = Annotated[
    list[str] | None,
    Option(
        "--index",
        metavar="NAME=CHANGE",
        help="An index's move between the two dates, as equity=-0.08. May be repeated.",
    ),
]


def compare(
    first: Run,
    second: Run,
    indices: Indices = None,
    dividends: Annotated[
        float | None,
        Option(metavar="AMOUNT", help="Paid to shareholders in between, less what they paid in."),
    ] = None,
    workers: o.Workers = None,
    out: o.NewFolder = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Show what changed between two runs, and what each change did."""
    from alm.report.terminal.movement import movement_content, movement_summary

    o.load_plugins(plugins)
    movement = alm.compare(
        first, second, indices=index_moves(indices), dividends=dividends, workers=workers, out=out
    )
    if as_json:
        show_json(movement_content(movement))
    else:
        show(movement_summary(movement), *_written(out))
    if not (movement.reproduced or movement.model_change):
        raise Exit(1)


def explain(
    run: Run,
    path: Annotated[int | None, Option(help="Counted from 0. By default the worst.")] = None,
    year: Annotated[int | None, Option(help="Show every entry of this year.")] = None,
    workers: o.Workers = None,
    out: o.NewFolder = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Show the ledger of one path, computed again and checked against the cube."""
    from alm.report.terminal.ledger import ledger_summary

    o.load_plugins(plugins)
    ledger = alm.explain(run, path=path, year=year, workers=workers, out=out)
    if as_json:
        years = ledger.columns.tolist()
        show_json({**ledger.attrs, "years": years, "ledger": ledger.T.to_dict("list")})
    else:
        show(ledger_summary(ledger), *_written(out))
    if not (ledger.attrs["reproduced"] or ledger.attrs["model_change"]):
        raise Exit(1)


def index_moves(options: list[str] | None) -> dict[str, float]:
    return dict(_move(text) for text in options or [])


def _move(text: str) -> tuple[str, float]:
    name, _, change = text.rpartition("=")
    try:
        if name.strip():
            return name.strip(), float(change)
    except ValueError:
        pass
    raise alm.InputError(f"--index {text}: expected NAME=CHANGE, such as equity=-0.08")


def _written(out: Path | None) -> list[str]:
    return [f"The tables and the chart are in {out}"] if out else []
