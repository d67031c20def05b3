"""The arguments and options that commands share, and how they reach the Python interface."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import alm

if TYPE_CHECKING:
    from rich.console import RenderableType

    from alm.projection.assumptions import Assumptions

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
Deterministic = Annotated[bool, Option("--deterministic", help="Set all shocks to zero.")]
Workers = Annotated[int | None, Option(help="Threads. By default one per core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Compute on this dask.distributed cluster.")
]
Metrics = Annotated[
    list[str] | None,
    Option(metavar="NAME,NAME", help="Keep only these metrics, and those that show insolvency."),
]
SinglePrecision = Annotated[
    bool, Option("--single-precision", help="Keep results to seven digits, in half the space.")
]
Resume = Annotated[bool, Option("--resume", help="Finish the interrupted run of --out.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The run folder. By default a new one under outputs/.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the run that --out holds.")]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Plugins = Annotated[
    list[Path] | None,
    Option(
        "--plugin", metavar="FILE.py", help="Run a file that registers models. May be repeated."
    ),
]


def assumptions_from(
    source: str,
    settings: list[str] | None,
    lapse: str | None,
    plugins: list[Path] | None,
    **run: Any,
) -> "Assumptions":
    """Load the source with every option applied, so that all faults are reported together."""
    from alm.inputs.documents import parse_override
    from alm.inputs.plugins import load_plugin

    for file in plugins or []:
        load_plugin(file)
    overrides = dict(parse_override(text) for text in settings or [])
    overrides |= {f"run.{key}": value for key, value in run.items() if value is not None}
    return alm.load(source, overrides, lapse=lapse)


def kept(metrics: list[str] | None, single_precision: bool) -> dict[str, Any]:
    """The keys of ``run`` that the two options stand for."""
    names = ",".join(metrics).replace(",", " ").split() if metrics else None
    return {"metrics": names, "single_precision": single_precision or None}


def show(*parts: "RenderableType") -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    for part in parts:
        console.print(part, soft_wrap=isinstance(part, str))


def show_json(content: Any) -> None:
    print(json.dumps(_finite(content), indent=2))


def _finite(content: Any) -> Any:
    """JSON has no NaN or infinity: they become null."""
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
