"""The ways in which a company can fail on a path. Every summary of paths looks for all of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from alm.arrays import Flags, Integers
from alm.report.amounts import calendar_year, share_of_paths, shown_chance
from alm.report.findings import LIKELY, Finding, Level, level_of
from alm.results import pieces, statistics
from alm.results.sampling_error import probability_interval

ROUNDING = 1e-9
"""Of the assets. A dividend can leave book equity at zero less a rounding error."""
UNSTRESSED = "Without any stress"


class Breach(NamedTuple):
    label: str
    event: str
    """What happens, as part of a sentence."""
    test: Callable[[xr.Dataset], Flags]
    always_shown: bool = True
    """Even where no path has it."""


def _positive(metric: str) -> Callable[[xr.Dataset], Flags]:
    return lambda run: statistics.values(run, metric) > 0


def _negative_equity(run: xr.Dataset) -> Flags:
    """A path whose assets have run out has failed in its statutory accounts too."""
    measure = "assets_book" if statistics.has(run, "assets_book") else "equity_book"
    size = np.abs(statistics.values(run, measure)).max(axis=1, keepdims=True)
    negative: Flags = statistics.values(run, "equity_book") < -ROUNDING * size
    return negative | _positive("failed")(run) if statistics.has(run, "failed") else negative


RATIO, EQUITY, INSOLVENT = "solvency_ratio", "equity_book", "insolvent"
BREACHES = {
    RATIO: Breach("Ratio below 100%", "the solvency ratio falls below 100%", statistics.below_scr),
    INSOLVENT: Breach("Own funds negative", "own funds turn negative", _positive(INSOLVENT)),
    EQUITY: Breach("Book equity negative", "book equity turns negative", _negative_equity),
    "failed": Breach("Assets run out", "the assets run out", _positive("failed"), False),
    # An injection comes before the ratio is recorded, so it hides the breach that called for it.
    "capital_injections": Breach(
        "New capital needed",
        "shareholders must pay in new capital",
        _positive("capital_injections"),
        False,
    ),
}
"""By the metric that each needs."""

GRAVEST_FIRST = ("failed", INSOLVENT, EQUITY, RATIO, "capital_injections")
_STATES = {
    RATIO: "a solvency ratio below 100%",
    EQUITY: "negative book equity",
    INSOLVENT: "negative own funds",
}
_IMPLIED_BY = {INSOLVENT: ("failed",), EQUITY: ("failed",), RATIO: (INSOLVENT,)}


class Tally(NamedTuple):
    """Counts of paths with one breach. They add up over the pieces of a cube of any size."""

    by_year: Integers
    first: Integers
    """By the year in which it begins."""
    later: int
    """In any year but the first."""
    covered: int
    """Those of them whose own funds cover the SCR in every year."""

    @classmethod
    def of(cls, flags: Flags, below_scr: Flags | None) -> "Tally":
        """Both are (path, year)."""
        hit = flags.any(axis=1)
        return cls(
            flags.sum(axis=0),
            np.bincount(flags[hit].argmax(axis=1), minlength=flags.shape[1]),
            int(flags[:, 1:].any(axis=1).sum()),
            0 if below_scr is None else int((hit & ~below_scr.any(axis=1)).sum()),
        )

    @property
    def ever(self) -> int:
        return int(self.first.sum())


@dataclass(frozen=True)
class Breaches:
    """Of one projection."""

    tallies: dict[str, Tally]
    """Of each breach that the run's metrics can show."""
    years: list[int]
    """Calendar years."""
    paths: int
    opening: bool
    """Whether the first of those is that of the valuation date."""

    @classmethod
    def of(cls, run: xr.Dataset) -> "Breaches":
        names = [name for name in BREACHES if statistics.has(run, name)]
        if INSOLVENT not in names:  # Ratios cannot be ranked without it.
            names = [name for name in names if name != RATIO]
        parts: dict[str, list[Tally]] = {name: [] for name in names}
        for part in pieces.by_paths(run):
            flags = {name: BREACHES[name].test(part) for name in names}
            for name in names:
                parts[name].append(Tally.of(flags[name], flags.get(RATIO)))
        tallies = {name: Tally._make(map(sum, zip(*parts[name], strict=True))) for name in names}
        years = [calendar_year(run.attrs["valuation_date"], year) for year in run["year"].values]
        return cls(tallies, years, run.sizes["path"], opening=not run["year"].values[0])

    @property
    def shown(self) -> list[str]:
        return [name for name in self.tallies if BREACHES[name].always_shown or self.chance(name)]

    def chance(self, name: str) -> float:
        """In any year."""
        return self.tallies[name].ever / self.paths

    def statement(self, name: str) -> str:
        """As part of a sentence. It says where Solvency II gives no sign of a statutory failure."""
        share = share_of_paths(self.chance(name), self.paths)
        text = f"{BREACHES[name].event} on {share} by {self.years[-1]}"
        if name != EQUITY:
            return text
        text += ": the company then fails in its statutory accounts"
        if (tally := self.tallies[name]).covered > tally.ever / 2:
            where = "" if tally.covered == tally.ever else " on most of those paths"
            text += f", although it covers its SCR at every year end{where}"
        return text

    def timing(self, name: str) -> str:
        first = self.tallies[name].first.argmax()
        return f"It {'most often ' * (self.paths > 1)}begins in {self.years[first]}."

    def is_news(self, name: str) -> bool:
        """Whether it occurs, and not only on the paths of a graver breach that implies it."""
        graver = [each for each in _IMPLIED_BY.get(name, ()) if each in self.tallies]
        return name in self.tallies and self.chance(name) > max(map(self.chance, graver), default=0)

    def absence(self, where: str, *, random: bool) -> Finding:
        """That no path shows a breach, and how little that proves if the paths are few."""
        tested = " or ".join(_STATES[name] for name in (RATIO, EQUITY) if name in self.tallies)
        text = f"{where}, no path shows {tested} at a year end to {self.years[-1]}."
        if not random:
            return Finding(text, detail="The run is deterministic, so it says nothing of chances.")
        most = float(probability_interval(0, self.paths).high)
        doubt = f"the chance may still be up to {shown_chance(most)}"
        if most < LIKELY:
            return Finding(text, detail=f"With {self.paths:,} paths, {doubt}.")
        return Finding(f"{text[:-1]}, but the paths are so few that {doubt}.", Level.WATCH)


def run_findings(found: Breaches, where: str = UNSTRESSED, *, random: bool) -> Iterator[Finding]:
    """Of one projection. Each sentence begins with ``where``."""
    for name in (told := list(filter(found.is_news, GRAVEST_FIRST))):
        chance, text = found.chance(name), f"{where}, {found.statement(name)}."
        if name in _STATES and found.opening and found.tallies[name].by_year[0]:
            later = share_of_paths(found.tallies[name].later / found.paths, found.paths)
            text = (
                f"The company opens with {_STATES[name]}. {where}, it has the same at a later "
                f"year end on {later} by {found.years[-1]}."
            )
            yield Finding(text, Level.ALARM, chance)
        else:
            yield Finding(text, level_of(chance), chance, found.timing(name))
    if not told and {RATIO, EQUITY} & found.tallies.keys():
        yield found.absence(where, random=random)
    for name, what in ((RATIO, "Solvency II"), (EQUITY, "failure in the statutory accounts")):
        if name not in found.tallies:
            text = f"This run has not kept the metric {name}, so {what} is not tested."
            yield Finding(text, Level.WATCH)
