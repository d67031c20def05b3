"""The command that shows a risk-free curve."""

from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.cli.printing import show, show_json

_SHOWN = (1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 120, 150)


def curve(
    file: Annotated[
        str,
        Argument(
            metavar="FILE", help="EIOPA's workbook or its zip, or a table of maturity and rate."
        ),
    ],
    country: Annotated[
        str | None, Option(metavar="NAME", help="The workbook's curve. By default Euro.")
    ] = None,
    va: Annotated[bool, Option("--va", help="With the workbook's volatility adjustment.")] = False,
    ufr: Annotated[float | None, Option(help="Extrapolate to this rate, as a decimal.")] = None,
    shock: Annotated[
        str | None, Option(metavar="up|down", help="The shock of the standard formula.")
    ] = None,
    regime: Annotated[
        str | None, Option(metavar="2016|2027", help="The rules. By default those of its date.")
    ] = None,
    settings: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Show a risk-free curve, extrapolated and shocked under either regime."""

    overrides = o.overrides(settings)
    table = alm.curve(
        file, country=country, va=va, ufr=ufr, shock=shock, regime=regime, overrides=overrides
    )
    if as_json:
        show_json({**table.reset_index().to_dict("list"), **table.attrs})
    else:
        rows = (f"{maturity:>5}  {table['spot'][maturity]:>8.3%}" for maturity in _SHOWN)
        show(table.attrs["description"], "\nYears      Spot", *rows, "\n--json gives all years.")
