"""The ways in which a company can fail on a path. Every summary of paths looks for all of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from alm.arrays import Flags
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
    negative = statistics.values(run, "equity_book") < -ROUNDING * size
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


@dataclass(frozen=True)
class Breaches:
    """Of one projection."""

    flags: dict[str, Flags]
    """(path, year) of each breach that the run's metrics can show."""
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
        flags = {
            name: np.concatenate([BREACHES[name].test(part) for part in pieces.by_paths(run)])
            for name in names
        }
        years = [calendar_year(run.attrs["valuation_date"], year) for year in run["year"].values]
        return cls(flags, years, run.sizes["path"], opening=not run["year"].values[0])

    @property
    def shown(self) -> list[str]:
        return [name for name in self.flags if BREACHES[name].always_shown or self.chance(name)]

    def ever(self, name: str) -> Flags:
        """By path: whether it has the breach in any year."""
        return np.asarray(self.flags[name].any(axis=1))

    def chance(self, name: str) -> float:
        return float(self.ever(name).mean())

    def statement(self, name: str) -> str:
        """As part of a sentence. It says where Solvency II gives no sign of a statutory failure."""
        share = share_of_paths(self.chance(name), self.paths)
        text = f"{BREACHES[name].event} on {share} by {self.years[-1]}"
        if name != EQUITY:
            return text
        text += ": the company then fails in its statutory accounts"
        if RATIO in self.flags:
            unseen = 1 - self.ever(RATIO)[self.ever(name)].mean()
            if unseen > 0.5:
                where = "" if unseen == 1 else " on most of those paths"
                text += f", although it covers its SCR at every year end{where}"
        return text

    def timing(self, name: str) -> str:
        first = np.bincount(self.flags[name][self.ever(name)].argmax(axis=1)).argmax()
        return f"It {'most often ' * (self.paths > 1)}begins in {self.years[first]}."

    def is_news(self, name: str) -> bool:
        """Whether it occurs, and not only on the paths of a graver breach that implies it."""
        graver = [each for each in _IMPLIED_BY.get(name, ()) if each in self.flags]
        return name in self.flags and self.chance(name) > max(map(self.chance, graver), default=0)

    def absence(self, where: str, *, random: bool) -> Finding:
        """That no path shows a breach, and how little that proves if the paths are few."""
        tested = " or ".join(_STATES[name] for name in (RATIO, EQUITY) if name in self.flags)
        text = f"{where}, no path shows {tested} at a year end to {self.years[-1]}."
        if not random:
            return Finding(text, detail="The run is deterministic, so it says nothing of chances.")
        most = float(probability_interval(np.zeros(self.paths, bool)).high)
        doubt = f"the chance may still be up to {shown_chance(most)}"
        if most < LIKELY:
            return Finding(text, detail=f"With {self.paths:,} paths, {doubt}.")
        return Finding(f"{text[:-1]}, but the paths are so few that {doubt}.", Level.WATCH)


def run_findings(found: Breaches, where: str = UNSTRESSED, *, random: bool) -> Iterator[Finding]:
    """Of one projection. Each sentence begins with ``where``."""
    for name in (told := list(filter(found.is_news, GRAVEST_FIRST))):
        chance, text = found.chance(name), f"{where}, {found.statement(name)}."
        if name in _STATES and found.opening and found.flags[name][:, 0].all():
            later = share_of_paths(found.flags[name][:, 1:].any(axis=1).mean(), found.paths)
            text = (
                f"The company opens with {_STATES[name]}. {where}, it has the same at a later "
                f"year end on {later} by {found.years[-1]}."
            )
            yield Finding(text, Level.ALARM, chance)
        else:
            yield Finding(text, level_of(chance), chance, found.timing(name))
    if not told and {RATIO, EQUITY} & found.flags.keys():
        yield found.absence(where, random=random)
    for name, what in ((RATIO, "Solvency II"), (EQUITY, "failure in the statutory accounts")):
        if name not in found.flags:
            text = f"This run has not kept the metric {name}, so {what} is not tested."
            yield Finding(text, Level.WATCH)
