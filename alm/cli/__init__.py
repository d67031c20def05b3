"""The command line: parse arguments, call one function, print.

Commands import the engine only when they run, so that ``--help`` is quick.
"""

import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

import alm
from alm.cli.auditing import compare, explain
from alm.cli.calibration import calibrate
from alm.cli.cash_flows import cash_flows
from alm.cli.curves import curve
from alm.cli.help_page import CommandsByJob
from alm.cli.liquidity import liquidity
from alm.cli.matching import match
from alm.cli.planning import plan
from alm.cli.pricing import price
from alm.cli.printing import show_message, suit_any_console
from alm.cli.projecting import check, init, run, value
from alm.cli.reports import report
from alm.cli.rolling import roll
from alm.cli.stopping import Interrupted, exit_at_once, print_error, stoppable
from alm.cli.strategies import strategies
from alm.cli.stress import reverse_stress, stress
from alm.cli.studies import reproduce
from alm.execution.memory import collect_less_garbage
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError

_JOBS: dict[str, tuple[Callable[..., None], ...]] = {
    "Set up a company": (init, check, curve, calibrate),
    "Value and project it": (value, run, cash_flows),
    "Stress it": (stress, reverse_stress, liquidity),
    "Decide what to do": (match, strategies, plan),
    "Explain and report": (roll, compare, explain, report),
    "Single contracts and papers": (price, reproduce),
}

app = typer.Typer(
    cls=CommandsByJob,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for job, commands in _JOBS.items():
    for command in commands:
        app.command(rich_help_panel=job)(stoppable(command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"alm {alm.__version__}")
        raise typer.Exit


@app.callback()
def _alm(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Asset-liability management for life insurers: statutory accounts and Solvency II over
    stochastic paths. Try alm value, or alm COMMAND --help."""


def _leave_ascii_locale() -> None:
    """There Python cannot spell a file's name with an umlaut, so start again in its UTF-8 mode."""
    if sys.getfilesystemencoding() == "ascii":  # Never on Windows.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 2 on bad input, and 1 on anything else."""
    if arguments is None:
        _leave_ascii_locale()
        collect_less_garbage()
    suit_any_console()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: show_message(f"Warning: {message}")
            warns_once(app)(arguments, prog_name="alm")
    except Interrupted:
        if arguments is None:  # The process is the command's own.
            exit_at_once()
        raise
    except InputError as error:
        print_error(f"Error: {error}", error)
        sys.exit(2)
    except OSError as error:
        print_error(f"Error: {error}", error)
        sys.exit(1)
