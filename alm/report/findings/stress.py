"""What a stress test has found. The page and the terminal say the same."""

import json
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from alm.report.amounts import in_a_row, in_words, share_of_paths, shown_ratio
from alm.report.findings import Finding, Level, gravest_first, level_of
from alm.report.findings.breaches import (
    BREACHES,
    EQUITY,
    GRAVEST_FIRST,
    RATIO,
    ROUNDING,
    Breaches,
)
from alm.report.findings.shock_sizes import shock_sizes
from alm.results.statistics import lowest_at

BEFORE_CLOSING = (
    "Book equity just after a shock is before the year's write-downs, profit sharing and tax."
)
_NOT_PROJECTED = Finding(
    "The stresses were not projected, so they do not show whether the company would fail in its "
    "statutory accounts, or breach its SCR later.",
    Level.WATCH,
    detail="To project them, run alm stress with --project.",
)

_Found = tuple[Finding, list[int]]
"""With the rows of the scenarios that it holds for, first the one that it names."""


def shown_name(results: xr.Dataset, row: int) -> str:
    """Beside instant results, a scenario that builds up over years says that it is condensed."""
    name = str(results["scenario"].values[row])
    return f"{name} (if at once)" if results["over_years"].values[row] else name


def projection(results: xr.Dataset, row: int, actions: str = "with") -> xr.Dataset:
    """The years after the shock. Year 0 comes before it."""
    return results.isel(scenario=row, year=slice(1, None)).sel(actions=actions)


class Outcomes:
    """A stress test, read for what goes wrong. Scenarios are known by their row; 0 is the base."""

    def __init__(self, results: xr.Dataset) -> None:
        self.results = results
        self.names: list[str] = results["scenario"].values.tolist()
        self.stressed = range(1, len(self.names))
        self.instant = pd.DataFrame(results["instant"].to_pandas()).reset_index(drop=True)
        self.projected = results.sizes.get("year", 0) > 1
        self.random = not json.loads(results.attrs["manifest"])["run"]["deterministic"]

    @cached_property
    def ratios(self) -> "pd.Series[float]":
        """Just after each shock. Without an SCR it is infinite, with the sign of own funds."""
        unbounded = np.where(self.instant["own_funds"] < 0, -math.inf, math.inf)
        return self.instant["solvency_ratio"].fillna(pd.Series(unbounded))

    @cached_property
    def breaches(self) -> dict[tuple[int, str], Breaches]:
        """By row, and by ``with`` or ``without`` management actions."""
        return {
            (row, actions): Breaches.of(projection(self.results, row, actions))
            for row in range(len(self.names) * self.projected)
            for actions in self.results["actions"].values.tolist()
        }

    @property
    def shown_breaches(self) -> list[str]:
        found = {name for each in self.breaches.values() for name in each.shown}
        return [name for name in dict.fromkeys([RATIO, EQUITY, *BREACHES]) if name in found]

    def chance(self, breach: str, row: int, actions: str = "with") -> float:
        return self.breaches[row, actions].chance(breach)

    def most_exposed(self, breach: str) -> list[int]:
        """The stressed rows by their chance of a breach, with management actions and without."""
        return sorted(
            self.stressed,
            key=lambda row: (-self.chance(breach, row), -self.chance(breach, row, "without")),
        )

    @cached_property
    def worst_first(self) -> list[int]:
        """The stressed rows by their chance of any breach, and then by their ratio."""

        def harm(row: int) -> tuple[float, ...]:
            at_once = self.ratios[row] < 1 - ROUNDING
            if not self.projected:
                return -float(at_once or self.instant[EQUITY][row] < 0), self.ratios[row]
            acting, idle = (
                max(self.chance(name, row, actions) for name in self.shown_breaches)
                for actions in ("with", "without")
            )
            certain = at_once and not self.results["over_years"].values[row]
            return -max(acting, float(certain)), -idle, self.ratios[row]

        return sorted(self.stressed, key=harm)

    def sizes(self, row: int) -> str:
        return shock_sizes(str(self.results["definition"].values[row]))

    def findings(self) -> list[Finding]:
        """The gravest first. The first about a scenario gives the sizes of its shocks."""
        later = self._in_later_years() if self.projected else []
        rows_of = dict([*later, *self._just_after()])
        rows_of |= {} if self.projected else {_NOT_PROJECTED: []}
        findings, described = [], set()
        for finding in gravest_first(rows_of):
            detail, rows = [finding.detail], rows_of[finding]
            if rows and rows[0] not in described:
                described.add(rows[0])
                detail.append(f"The stress: {self.sizes(rows[0])}.")
            if others := in_a_row([self._quoted(row) for row in rows[1:]]):
                detail.append(f"It also happens under {others}.")
            findings.append(finding._replace(detail=" ".join(detail).strip()))
        return findings

    def _in_later_years(self) -> list[_Found]:
        found = [each for name in GRAVEST_FIRST for each in self._breach(name)]
        every = "Under the stress" if len(self.stressed) == 1 else "Under any of the stresses"
        return found or [(self.breaches[1, "with"].absence(every, random=self.random), [])]

    def _breach(self, name: str) -> Iterator[_Found]:
        """Its worst scenario, and the worst one if management does not act, if that is graver."""

        def share(row: int, actions: str = "with") -> str:
            return share_of_paths(self.chance(name, row, actions), self.results.sizes["path"])

        def at_least(level: int, actions: str) -> list[int]:
            rows = [row for row in self.stressed if self.breaches[row, actions].is_news(name)]
            rows.sort(key=lambda row: -self.chance(name, row, actions))
            return [row for row in rows if level_of(self.chance(name, row, actions)) >= level]

        level = Level.NOTE
        if rows := at_least(Level.ALARM, "with") or at_least(Level.WATCH, "with"):
            found = self.breaches[rows[0], "with"]
            level = level_of(found.chance(name))
            text = f"Under the stress {self._quoted(rows[0])}, {found.statement(name)}."
            detail = (
                f"{found.timing(name)} It happens on {share(0)} without the stress, and on "
                f"{share(rows[0], 'without')} if management does not act."
            )
            yield Finding(text, level, found.chance(name), detail), rows
        if rows := at_least(level + 1, "without"):
            found = self.breaches[rows[0], "without"]
            text = f"If management does not act under the stress {self._quoted(rows[0])}, "
            text += f"{found.statement(name)}."
            detail = f"With the assumed management actions it happens on {share(rows[0])}."
            yield Finding(text, Level.WATCH, found.chance(name), detail), rows

    def _just_after(self) -> Iterator[_Found]:
        yield self._lowest_ratio()
        unit, size = self.results.attrs["unit"], abs(self.instant["assets_book"][0])
        if rows := self._below(self.instant[EQUITY], -ROUNDING * size):
            equity = in_words(self.instant[EQUITY][rows[0]], unit)
            text = f"{self._moment(rows[0])}, book equity is negative, at {equity}."
            if not self.projected:
                yield Finding(text, Level.ALARM, 1.0, BEFORE_CLOSING), rows
            elif level_of(max(self.chance(EQUITY, row) for row in rows)) < Level.ALARM:
                yield Finding(text, Level.WATCH, detail=BEFORE_CLOSING), rows
        if rows := self._below(self.instant["liquidity_surplus"], 0):
            gap = in_words(-self.instant["liquidity_surplus"][rows[0]], unit)
            text = f"{self._moment(rows[0])}, liquid assets would fall {gap} short of paying for "
            yield Finding(f"{text}a further mass surrender.", Level.WATCH), rows

    def _lowest_ratio(self) -> _Found:
        """A scenario that builds up over years is judged by its projection, if it has one."""
        rows = self._below(self.ratios, 1 - ROUNDING)
        gradual = self.results["over_years"].values * self.projected
        real = [row for row in rows if not gradual[row]]
        row = (real or rows or [lowest_at(self.ratios[1:])])[0]
        ratio, base = (shown_ratio(self.ratios[each]) for each in (row, 0))
        text = f"{self._moment(row)}, the solvency ratio is {ratio}, against {base} before"
        if not rows:
            lowest = " No other scenario takes it lower at once." * (len(self.stressed) > 1)
            halved = self.ratios[row] - 1 < (self.ratios[0] - 1) / 2 < math.inf
            return Finding(f"{text}.{lowest}", Level.WATCH if halved else Level.NOTE), [row]
        missing = self.instant["scr"][row] - self.instant["own_funds"][row]
        text += f": own funds are {in_words(missing, self.results.attrs['unit'])} short of the SCR."
        level = Level.ALARM if real else Level.WATCH
        return Finding(text, level, float(bool(real))), real or rows

    def _below(self, values: "pd.Series[float]", limit: float) -> list[int]:
        """The stressed rows, the lowest first."""
        return sorted((row for row in self.stressed if values[row] < limit), key=values.__getitem__)

    def _quoted(self, row: int) -> str:
        return f'"{self.names[row]}"'

    def _moment(self, row: int) -> str:
        if self.results["over_years"].values[row]:
            return f"If the stress {self._quoted(row)} came all at once"
        return f"Just after the stress {self._quoted(row)}"
