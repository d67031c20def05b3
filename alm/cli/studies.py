"""The command that reproduces a paper."""

from typing import Annotated

from typer import Argument

import alm
from alm.cli import options as o
from alm.cli.printing import show, show_json
from alm.studies import PAPERS

Paper = Annotated[
    str | None,
    Argument(metavar="[PAPER]", help=f"One of {', '.join(PAPERS)}. Without it, they are listed."),
]


def reproduce(paper: Paper = None, as_json: o.Json = False, out: o.NewFolder = None) -> None:
    """Show a paper's published results beside the computed ones."""
    from alm.report.papers import comparison_summary

    table = alm.reproduce(paper, out=out)
    if paper is None and as_json:
        show_json(dict(table.to_numpy()))
    elif paper is None:
        show(*(f"{name:<14}{title}" for name, title in table.to_numpy()))
    elif as_json:
        show_json({**table.attrs, "items": table.to_dict("records")})
    else:
        show(comparison_summary(table), *([f"Tables and charts are in {out}"] if out else []))
