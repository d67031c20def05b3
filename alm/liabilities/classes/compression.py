"""Carrying many model points as few classes, refined until their measured error is small.

The points are read a few thousand at a time, twice: once to run them on the trial paths and to
find their traits, and once to sum them. Neither depends on the run's paths, years or workers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from alm.arrays import Array, Flags, Integers
from alm.inputs.errors import InputError
from alm.liabilities.classes.expectation import anchored, expected_rates, on_market
from alm.liabilities.classes.partition import Traits, partitions
from alm.liabilities.classes.summing import Outlook, Summing, Sums
from alm.liabilities.classes.trial import (
    Errors,
    NeedsPointsError,
    Watched,
    discount_on,
    errors_between,
    measured,
    trial_markets,
)
from alm.liabilities.line import Start
from alm.liabilities.new_business import Offering
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import Contracts
from alm.liabilities.schedules.model_points import LONGEST_TERM
from alm.market.state import Market

TOLERANCE = 8e-4
"""Classes are refined while one of their errors is larger."""

_CLASSES = (16, 24, 36, 48, 64, 80, 100, 128, 180, 270, 400)
_NEW_CLASSES = (2, 3, 5, 8, 12, 18, 27, 40, 60)
_YEARS_SEEN = frozenset({"duration", "remaining_term", "age", "entry_age", "years_held"})
_ALWAYS_SEEN = frozenset({"guarantee", "credited_rate", "part_of_year"})
_CURVE_YEARS = 30
_MOST_LEVELS = 12
"""Of a further column that a lapse model reads. Each level has classes of its own."""
_YIELDS = np.linspace(-0.03, 0.2, 2000)
"""At which a rule for new guarantees is probed."""

Opener = Callable[[Contracts, type[ScheduledBook]], ScheduledBook]
"""Opens a book of a type in which all the contracts are in force."""


class Compression(NamedTuple):
    """What became of a table of model points."""

    points: int
    classes: int | None = None
    errors: Errors | None = None
    reason: str = ""
    """Why the points are projected in full."""


@dataclass(frozen=True)
class ClassesOnSale:
    """Offers each class on the terms of one of its points."""

    plan: Offering
    guarantees: Array
    """Of all the points."""
    members: Integers
    floating: bool
    """Whether the market sets the guarantee of each."""

    @property
    def demand(self) -> bool:
        return self.plan.demand

    def terms(self, guarantees: Array, mean_yield: Array) -> tuple[Flags, Array]:
        on_sale, rates = self.plan.terms(self.guarantees, mean_yield)
        own = rates[self.members] if self.floating else guarantees[:, None] + 0 * mean_yield
        return on_sale[self.members], own


@dataclass
class _Survey:
    """What the first reading finds, by point unless noted."""

    traits: Traits
    rates: list[Array]
    """The expected lapse rates (point, year) of each part."""
    issue_year: Integers
    end_year: Integers
    columns: dict[str, NDArray[Any]]
    trial: Array
    """Of all points together."""


@dataclass
class Compressor:
    """Sums one table of model points into classes. Its methods raise ``NeedsPointsError``."""

    summing: Summing
    opener: Opener
    start: Start
    read: set[str] = field(default_factory=set)
    """The columns that the lapse model has asked for."""

    def back_book(self, parts: Callable[[], Iterable[Contracts]]) -> tuple[Contracts, Compression]:
        outlook = self._outlook(fixed_guarantees=self.start.future_premiums)
        survey = self._survey(parts(), outlook, new=False)
        levels = self._levels(survey, _CLASSES)
        sums = self._sums(parts(), survey, levels[-1], outlook)
        return self._refined(sums, survey, levels, outlook, new=False)[:2]

    def sales(
        self, years: Iterator[Contracts], plan: Offering
    ) -> tuple[list[Contracts], Compression, Offering]:
        """The first year's sales choose the classes of all years."""
        first = next(years)
        on_sale, rates = plan.terms(first.guarantee, _YIELDS)
        floating = bool((rates != rates[:, :1]).any())
        usual = plan.terms(first.guarantee, self._markets[0].zero_rate(10))[1][:, 0]
        outlook = self._outlook(fixed_guarantees=self.start.future_premiums and not floating)

        def priced(sold: Contracts) -> list[Contracts]:
            return [replace(sold, guarantee=usual) if floating else sold]

        survey = self._survey(priced(first), outlook, new=True)
        tariff = np.unique(np.packbits(on_sale, axis=1), axis=0, return_inverse=True)[1].reshape(-1)
        kinds = np.column_stack([survey.traits.kinds, tariff])
        survey.traits = survey.traits._replace(kinds=kinds)
        levels = self._levels(survey, [(tariff.max() + 1) * count for count in _NEW_CLASSES])
        sums = self._sums(priced(first), survey, levels[-1], outlook)
        contracts, outcome, classes = self._refined(sums, survey, levels, outlook, new=True)
        cohorts = [contracts]
        for sold in years:
            sums = self._sums(priced(sold), survey, classes, outlook)
            cohorts.append(self._contracts(sums, survey, classes, outlook, new=True))
        members = _largest_members(classes, survey.traits.size)
        return cohorts, outcome, ClassesOnSale(plan, first.guarantee, members, floating)

    @cached_property
    def _markets(self) -> list[Market]:
        return trial_markets(self.start.market(_CURVE_YEARS))

    def _outlook(self, *, fixed_guarantees: bool) -> Outlook:
        discount = discount_on(self._markets[0], LONGEST_TERM + 1)[:, 0]
        return Outlook(discount, self.start.reserving_years, fixed_guarantees)

    def _book(self, contracts: Contracts, kind: type[ScheduledBook]) -> ScheduledBook:
        book = self.opener(contracts, kind)
        if model := book.behaviour:
            book.behaviour = Watched(model.model, model.name, model.line, {}, self.read)
        return book

    def _survey(self, parts: Iterable[Contracts], outlook: Outlook, *, new: bool) -> _Survey:
        market, traits, rates, trials, points = self._markets[0], [], [], [], []
        for part in parts:
            with _model_faults():
                book = on_market(self._book(part, ScheduledBook), market)
                rates.append(expected_rates(book, market).clip(0, 1))
                self._check_columns(part.columns)
                rates[-1][:, 0] *= not new  # Policies are sold after the year's lapses.
                traits.append(self.summing.traits(book, rates[-1], outlook))
                trials.append(measured(book, self._markets, self.start, new=new))
            points.append(replace(part, schedule=part.schedule[:0].copy()))
        columns = {n: np.concatenate([p.columns[n] for p in points]) for n in points[0].columns}
        self._check_columns(columns)
        survey = _Survey(
            Traits(*map(np.concatenate, zip(*traits, strict=True))),
            rates,
            np.concatenate([part.issue_year for part in points]),
            np.concatenate([part.end_year for part in points]),
            columns,
            np.sum(trials, axis=0),
        )
        survey.traits = self._with_columns_read(survey)
        return survey

    def _check_columns(self, columns: dict[str, NDArray[Any]]) -> None:
        for name in sorted(self.read - _YEARS_SEEN - _ALWAYS_SEEN - self.summing.amounts_seen):
            if name not in columns or len(pd.unique(columns[name])) > _MOST_LEVELS:
                raise NeedsPointsError(f"its lapse model reads each point's {name}")

    def _with_columns_read(self, survey: _Survey) -> Traits:
        size, kinds, measures = survey.traits
        levels = sorted((self.read - _YEARS_SEEN) & survey.columns.keys())
        codes = [pd.factorize(survey.columns[name])[0] for name in levels]
        years = {"remaining_term": survey.end_year}
        if "entry_age" in survey.columns:
            ages = survey.columns["entry_age"]
            years |= {"entry_age": ages, "age": ages - survey.issue_year}
        further = [0.01 * values for name, values in years.items() if name in self.read]
        return Traits(size, np.column_stack([kinds, *codes]), np.column_stack([measures, *further]))

    def _levels(self, survey: _Survey, counts: Sequence[int]) -> list[Integers]:
        """Only those that at least halve the rows."""
        levels = partitions(survey.traits, counts)
        if not (levels := [each for each in levels if 2 * (each.max() + 1) <= len(each)]):
            raise NeedsPointsError("its points are of too many kinds to gain from classes")
        return levels

    def _sums(
        self, parts: Iterable[Contracts], survey: _Survey, classes: Integers, outlook: Outlook
    ) -> Sums:
        shape, first = (classes.max() + 1, survey.end_year.max()), 0
        sums: Sums = {}
        for part, rates in zip(parts, survey.rates, strict=True):
            (points, years), first = rates.shape, first + len(rates)
            adding = _adding(classes[first - points : first], shape[0])
            for name, values in self.summing.sums(part, rates, outlook).items():
                sums.setdefault(name, np.zeros(shape))[:, :years] += adding @ values
        return sums

    def _refined(
        self, sums: Sums, survey: _Survey, levels: list[Integers], outlook: Outlook, *, new: bool
    ) -> tuple[Contracts, Compression, Integers]:
        """The coarsest classes that are within the tolerance, or else nearly as good as any."""
        members, tried = _largest_members(levels[-1], survey.traits.size), []
        for classes in levels:
            adding = _adding(classes[members], classes.max() + 1)
            merged = {name: adding @ values for name, values in sums.items()}
            with _model_faults():
                contracts = self._contracts(merged, survey, classes, outlook, new=new)
                book = on_market(self._book(contracts, self.summing.book), self._markets[0])
                found = measured(book, self._markets, self.start, new=new)
            errors = errors_between(found, survey.trial)
            if not np.isfinite(errors).all():
                raise NeedsPointsError("its classes cannot be valued on the trial paths")
            tried.append((contracts, errors, classes))
            if errors.largest <= TOLERANCE:
                break
        best = min(errors.largest for _, errors, _ in tried)
        enough = TOLERANCE if best <= TOLERANCE else 1.1 * best
        contracts, errors, classes = next(each for each in tried if each[1].largest <= enough)
        return contracts, Compression(len(classes), len(contracts.count), errors), classes

    def _contracts(
        self, sums: Sums, survey: _Survey, classes: Integers, outlook: Outlook, *, new: bool
    ) -> Contracts:
        size, ends = survey.traits.size, np.zeros(classes.max() + 1, dtype=np.int64)
        np.maximum.at(ends, classes, survey.end_year)
        running = np.where(np.arange(ends.max()) < ends[:, None], 1.0, 0.0)
        summed = self.summing.classes(sums, running, outlook)

        def mean(values: NDArray[Any]) -> Integers:
            means = np.bincount(classes, size * values) / np.bincount(classes, size)
            return np.rint(means).astype(np.int64)

        members = _largest_members(classes, size)
        columns = {name: values[members] for name, values in survey.columns.items()}
        if "entry_age" in columns:
            columns["entry_age"] = mean(survey.columns["entry_age"])
        state = summed.count, summed.account, summed.guarantee
        contracts = Contracts(summed.schedule, mean(survey.issue_year), ends, *state, columns)
        book = self._book(contracts, self.summing.book)
        contracts = anchored(book, self._markets[0], summed.lapse_rates)
        contracts.schedule["lapse_shift"][:, 0] *= not new
        return contracts


def _adding(classes: Integers, count: int) -> csr_array:
    """The matrix that adds up rows by class."""
    rows = np.arange(len(classes))
    return csr_array((np.ones(len(rows)), (classes, rows)), shape=(count, len(rows)))


def _largest_members(classes: Integers, size: Array) -> Integers:
    order = np.lexsort((-size, classes))
    members: Integers = order[np.unique(classes[order], return_index=True)[1]]
    return members


@contextmanager
def _model_faults() -> Iterator[None]:
    """A lapse model may return nonsense on a path that the run never takes, or for other rows."""
    try:
        yield
    except InputError as error:
        raise NeedsPointsError(f"the trial paths cannot be run ({error})") from error
