"""Findings for the terminal."""

from collections.abc import Iterable

from rich.table import Table
from rich.text import Text

from alm.report.findings import Finding, Level

_STYLES = {Level.NOTE: "", Level.WATCH: "bold yellow", Level.ALARM: "bold red"}


def findings_list(findings: Iterable[Finding], *, details: bool = True) -> Table:
    table = Table.grid(padding=(0, 1))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for finding in findings:
        text = Text.assemble((finding.text, "bold" if finding.level == Level.ALARM else ""))
        if details and finding.detail:
            text.append(f"\n{finding.detail}", "dim")
        table.add_row(Text(f"{finding.level.word}:", _STYLES[finding.level]), text)
    return table
