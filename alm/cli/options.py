"""The arguments and options that commands share, and how they reach the Python interface."""

import datetime
import re
import secrets
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Source = Annotated[
    str, Argument(metavar="ASSUMPTIONS", help="A TOML file, a run folder or a preset's name.")
]
Paths = Annotated[int | None, Option(help="The number of stochastic paths.")]
Years = Annotated[int | None, Option(help="The horizon.")]
Seed = Annotated[int | None, Option(help="Runs with the same seed share their random numbers.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a dotted key. May be repeated."),
]
Lapse = Annotated[str | None, Option(metavar="MODEL", help="The lapse model for every line.")]
Method = Annotated[
    str | None, Option(metavar="NAME", help="The valuation method: proxy, fast or nested.")
]
Deterministic = Annotated[bool, Option("--deterministic", help="Set all shocks to zero.")]
Workers = Annotated[int | None, Option(help="The number of cores to use. By default all.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Compute on this dask.distributed cluster.")
]
SinglePrecision = Annotated[
    bool, Option("--single-precision", help="Keep results to seven digits, in half the space.")
]
NewFolder = Annotated[
    Path | None, Option(metavar="DIR", help="A new folder for tables and charts.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the results that --out holds.")]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Plugins = Annotated[
    list[Path] | None,
    Option(
        "--plugin", metavar="FILE.py", help="Run a file that registers models. May be repeated."
    ),
]


def load_plugins(files: list[Path] | None) -> None:
    from alm.inputs.plugins import load_plugin

    for file in files or []:
        load_plugin(file)


def overrides(settings: list[str] | None) -> dict[str, Any]:
    from alm.inputs.documents import parse_override

    return dict(parse_override(text) for text in settings or [])


def new_output(name: str) -> Path:
    """Where results go without ``--out``."""
    now = datetime.datetime.now().strftime("%Y%m%d-%H%M%S")
    return Path("outputs", f"{name}-{now}-{secrets.token_hex(2)}")


def typed(path: str | Path) -> str:
    """As an argument of a command that is suggested. Every shell takes double quotes."""
    return str(path) if re.fullmatch(r"[\w./\\:~-]+", str(path)) else f'"{path}"'
