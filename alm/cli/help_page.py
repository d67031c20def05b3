"""``alm --help``, with the commands grouped by job."""

from itertools import groupby
from typing import Any

from typer.core import TyperGroup


class CommandsByJob(TyperGroup):
    """Typer groups commands only with rich, which is slow to import."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        commands: list[tuple[str, Any]] = list(self.commands.items())
        for job, listed in groupby(commands, lambda entry: entry[1].rich_help_panel):
            with formatter.section(job):
                formatter.write_dl(
                    [(name.ljust(width), each.get_short_help_str(200)) for name, each in listed]
                )
