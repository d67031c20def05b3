"""The command that estimates a model from data."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import alm
from alm.calibration import ESTIMATORS
from alm.cli import options as o
from alm.cli.printing import show, show_json
from alm.inputs.shipped import DEFAULT_PRESET

Name = Annotated[str, Argument(metavar="MODEL", help=f"One of {', '.join(ESTIMATORS)}.")]
Files = Annotated[
    list[str] | None,
    Argument(metavar="[[KEY=]FILE]...", help="Tables of data, or a TOML file of all settings."),
]
Base = Annotated[
    str | None,
    Option(metavar="ASSUMPTIONS", help=f"The company to extend. By default {DEFAULT_PRESET}."),
]
Lines = Annotated[
    list[str] | None,
    Option("--line", metavar="NAME", help="Set the lapse model only here. May be repeated."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The results. By default a new folder under outputs/.")
]

_KEYED = re.compile(r"([\w.-]+)=(.+)")


def calibrate(
    model: Name,
    files: Files = None,
    settings: o.Set = None,
    base: Base = None,
    lines: Lines = None,
    out: Out = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Estimate a model from your data, and write assumptions that run with it."""
    from alm.report.calibration import fit_as_json, fit_summary

    o.load_plugins(plugins)
    keyed = {text: _KEYED.fullmatch(text) for text in files or [] if not Path(text).exists()}
    tables = [Path(text) for text in files or [] if not keyed.get(text)]
    keys = {match[1]: Path(match[2]) for match in keyed.values() if match}
    overrides = keys | o.overrides(settings)
    out = out or o.new_output(f"{model}-fit")
    result = alm.calibrate(
        model, *tables, base=base, lines=lines, overrides=overrides, out=out, overwrite=overwrite
    )
    if as_json:
        texts = {"toml": result.toml, "fragment": result.fragment}
        show_json({"out": str(out), **fit_as_json(result), **texts})
        return
    show(fit_summary(result), f"\nThe estimates, the chart and the TOML are in {out}")
    if result.toml:
        show(f"To project {base or DEFAULT_PRESET} with this fit: alm run {o.typed(out)}")
