"""The command that values one contract."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.cli.printing import show, show_json
from alm.pricing import CONTRACTS

Name = Annotated[str, Argument(metavar="CONTRACT", help=f"One of {', '.join(CONTRACTS)}.")]
File = Annotated[Path | None, Argument(metavar="[FILE.toml]", help="The contract's inputs.")]
Plot = Annotated[Path | None, Option(metavar="FILE.png", help="Also draw the contract's chart.")]


def price(
    contract: Name,
    file: File = None,
    settings: o.Set = None,
    paths: o.Paths = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
    plot: Plot = None,
) -> None:
    """Value one contract. Inputs default to the base case of its paper."""
    from alm.report.contracts import reported, valuation_summary

    inputs = o.overrides(settings)
    inputs |= {key: value for key, value in (("paths", paths), ("seed", seed)) if value is not None}
    results = alm.price(contract, file, overrides=inputs, plot=plot)
    if as_json:
        show_json(reported(results))
    else:
        show(valuation_summary(results), *([f"\nThe chart is in {plot}"] if plot else []))
