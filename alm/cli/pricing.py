"""The command that values one contract."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from alm.cli import options as o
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
    from alm.api.pricing import price_with
    from alm.inputs.documents import parse_override
    from alm.report.contracts import reported, valuation_summary

    inputs = dict(parse_override(text) for text in settings or [])
    inputs |= {key: value for key, value in (("paths", paths), ("seed", seed)) if value is not None}
    results = price_with(contract, file, inputs, plot)
    if as_json:
        o.show_json(reported(results))
    else:
        o.show(valuation_summary(results), *([f"\nThe chart is in {plot}"] if plot else []))
