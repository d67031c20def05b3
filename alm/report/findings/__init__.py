"""A finding: one sentence that a committee can act on, and how grave it is."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

LIKELY = 0.05
"""From this share of paths on, a breach is an alarm. It matches the 5% quantile of the charts."""


class Level(IntEnum):
    NOTE = 0
    """Worth knowing, and no cause for concern."""
    WATCH = 1
    """A weakness, or a breach on few paths."""
    ALARM = 2
    """A limit is broken: capital below the SCR, negative book equity, or cash that runs out."""

    @property
    def word(self) -> str:
        """For readers who cannot see its colour."""
        return ("Note", "Watch", "Alarm")[self]


class Finding(NamedTuple):
    text: str
    """It stands alone: it names its scenario, its calendar year and the unit of its amounts."""
    level: Level = Level.NOTE
    chance: float = 0.0
    """Of what it warns of, with 1 for what is certain. It ranks the findings of one level."""
    detail: str = ""
    """What a reader asks next, in smaller print."""


def level_of(chance: float) -> Level:
    """Of a breach that has this chance."""
    return Level.ALARM if chance >= LIKELY else Level.WATCH if chance > 0 else Level.NOTE


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Equally grave ones keep their order."""
    return sorted(findings, key=lambda finding: (-finding.level, -finding.chance))
