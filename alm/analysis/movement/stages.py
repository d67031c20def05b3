"""The company after each step of the analysis of change. Nothing is valued here but dividends."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from alm.analysis.movement.bridge_indices import observed_moves
from alm.analysis.movement.change_groups import (
    ASSUMPTIONS,
    CAPITAL,
    CHANGES,
    EXPERIENCE,
    INDICES,
    RATES,
    RULES,
    SALES,
    SPREADS,
    STEPS,
    TIME,
)
from alm.analysis.movement.key_groups import check
from alm.analysis.rolling.closing import Published
from alm.analysis.rolling.roll import Rolled
from alm.analysis.rolling.variants import updated
from alm.assets.context import Origin
from alm.assets.opening import longest_bond
from alm.execution.blocks import Workers
from alm.market.scenarios.generator import scenarios
from alm.market.settings import MarketSettings
from alm.projection.opening import Interim
from alm.projection.settings import AllSettings

_BEARING_INTEREST = ("bonds", "loans", "derivatives", "investment_funds", "asset_list", "tpt")


class Given(NamedTuple):
    """What two run folders do not show."""

    indices: Mapping[str, float] = {}
    """The relative change of each."""
    dividends: float | None = None
    """Paid between the runs, less capital that was paid in."""


class Stage(NamedTuple):
    settings: AllSettings
    scale: float = 1.0
    """Of all assets, in place of `solvency.opening_ratio`."""
    repriced_from: MarketSettings | None = None
    """The market in which the holdings have the values of their tables, if not their own."""
    index_moves: Mapping[str, float] = {}

    def company(self) -> Interim:
        settings, origin = self.settings, None
        check(settings)
        if (stated := self.repriced_from) is not None:
            date = settings.valuation_date
            market = scenarios(stated, longest_bond(settings.assets, date)).opening()
            origin = Origin(date, stated, market, self.index_moves)
        parts: dict[str, Any] = dict(updated(settings, solvency__opening_ratio=None))
        return Interim.model_construct(
            **parts, policies_date=settings.valuation_date, origin=origin, scale=self.scale
        )


@dataclass
class Stages:
    first: AllSettings
    second: AllSettings
    scales: tuple[float, float]
    given: Given
    workers: Workers
    _carried: list[tuple[Any, Rolled]] = field(default_factory=list)

    @property
    def takes_time(self) -> bool:
        return self.first.valuation_date != self.second.valuation_date

    def after(self, step: str) -> Stage:
        if step in (EXPERIENCE, ASSUMPTIONS, CAPITAL):
            return self._with_second_books(step)
        if step == RULES:
            return self._on_new_rules()
        return self._rolled(step) if self.takes_time else self._repriced(step)

    @cached_property
    def index_moves(self) -> dict[str, float]:
        """Those that are given, or that the holdings show."""
        first = self.start.settings if self.takes_time else self.first
        return observed_moves(first, self.second) | dict(self.given.indices)

    @cached_property
    def dividends(self) -> float:
        """As given, or else what the first run's rule pays at the year ends in between."""
        if self.given.dividends is not None:
            return self.given.dividends
        return self.roll(INDICES).settled(self.workers).to_shareholders if self.takes_time else 0.0

    @cached_property
    def start(self) -> Rolled:
        return Rolled.starting(self.first, self.scales[0])

    @cached_property
    def _before_last_quarter(self) -> Rolled:
        return self.start.until_last_quarter(self.second.valuation_date, self.workers, sells=True)

    def roll(self, step: str) -> Rolled:
        """The first company at the second date, on the markets that the steps so far have given."""
        second, end, taken = self.second, self.second.valuation_date, _up_to(step)
        if step == TIME:
            rolled = self.start.until_last_quarter(end, self.workers, sells=False)
            return rolled.carried_to(end, sells=False)
        before = self._before_last_quarter
        expected = updated(before.settings, market=before.expected_market(end))
        markets, published = self._taking(expected, step).market, Published()
        if RATES in taken:
            reference_rate = getattr(second.accounts.reserves, "reference_rate", None)
            published = Published(second.market.past_yields or None, reference_rate)
        moves = self.index_moves if INDICES in taken else {}
        ending = dumped(markets), moves, published
        for known, rolled in self._carried:
            if known == ending:
                return rolled
        self._carried.append((ending, rolled := before.carried_to(end, markets, moves, published)))
        return rolled

    def _taking(self, settings: AllSettings, step: str) -> AllSettings:
        """With the second run's keys of the steps so far. The VA waits for the spreads."""
        taken, old = _up_to(step), settings.market.curve
        mixed: AllSettings = CHANGES.mixed(settings, self.second, taken)
        new = mixed.market.curve
        if SPREADS not in taken and old and new:
            add_on = old.built.volatility_adjustment
            if add_on != new.built.volatility_adjustment:
                mixed = updated(mixed, market__curve=updated(new, va=add_on, alpha_with_va=None))
        return mixed

    def _on_new_rules(self) -> Stage:
        """At the first date, but under the rules that hold at the second."""
        settings = self._taking(self.first, RULES)
        solvency, dates = settings.solvency, (self.first.valuation_date, self.second.valuation_date)
        old, new = (solvency.regime_on(date) for date in dates)
        if solvency.regime == "by_date" and old != new:
            settings = updated(settings, solvency__regime=new)
        if solvency.transitional:  # Its yearly fall is part of the passage of time.
            left = solvency.transitional_left(dates[0], dates[1].year - dates[0].year)
            settings = updated(settings, solvency__transitional=solvency.transitional**2 / left)
        return Stage(settings, self.scales[0])

    def _rolled(self, step: str) -> Stage:
        """Dividends stay in the company until their own step."""
        rolled = self.roll(step)
        settings = _with_cash(self._taking(rolled.settings, step), rolled.to_shareholders)
        return Stage(settings)

    def _repriced(self, step: str) -> Stage:
        """On one date. Holdings that both runs state alike keep the values that both give them."""
        first, old, new = self.first, self.first.assets, self.second.assets
        settings = self._taking(first, step)
        moves = self.given.indices if step == INDICES else {}
        if step == INDICES and not moves:
            repriced = {
                k: getattr(new, k) for k in ("equity", "property") if _only_prices(old, new, k)
            }
            settings = updated(settings, assets=updated(old, **repriced))
        alike = all(getattr(old, key) == getattr(new, key) for key in _BEARING_INTEREST)
        if step in (TIME, SALES) or (alike and not moves):
            return Stage(settings, self.scales[0])
        stated = settings.market if alike else first.market
        return Stage(settings, self.scales[0], stated, moves)

    def _with_second_books(self, step: str) -> Stage:
        """The second run's holdings and policies, at first without the capital that has moved."""
        first, second = self.first, self.second
        scaled = None not in (first.solvency.opening_ratio, second.solvency.opening_ratio)
        scale = self.scales[step == CAPITAL or self.takes_time or not scaled]
        before = self.roll(INDICES).settings if self.takes_time else first
        markets = updated(
            before.market,
            spreads=second.market.spreads | before.market.spreads,
            indices=second.market.indices | before.market.indices,
        )
        settings = self._taking(updated(before, market=markets), step)
        if step == CAPITAL:
            return Stage(settings, scale)
        # Debt has brought in cash only if the assets show a change.
        raised = self.debt_raised * (dumped(before.assets) != dumped(second.assets))
        return Stage(_with_cash(settings, (self.dividends - raised) / scale), scale)

    @property
    def debt_raised(self) -> float:
        debts = (run.accounts.subordinated_debt for run in (self.first, self.second))
        old, new = (debt.nominal if debt else 0.0 for debt in debts)
        return new - old


def dumped(settings: Any) -> dict[str, Any]:
    """For comparing settings, however they were built."""
    keys: dict[str, Any] = settings.model_dump(exclude_none=True, serialize_as_any=True)
    return keys


def _up_to(step: str) -> tuple[str, ...]:
    return STEPS[: STEPS.index(step) + 1]


def _with_cash(settings: AllSettings, more: float) -> AllSettings:
    """A model portfolio has only the cash of its allocation."""
    if not more or settings.assets.model_portfolio:
        return settings
    richer: AllSettings = updated(settings, assets__cash=settings.assets.cash + more)
    return richer


def _only_prices(old: Any, new: Any, key: str) -> bool:
    """Whether a table has the same rows in both runs, apart from their market values."""
    before, after = getattr(old, key), getattr(new, key)
    if before is None or after is None:
        return False
    return bool(
        before.frame.drop(columns="market_value").equals(after.frame.drop(columns="market_value"))
    )
