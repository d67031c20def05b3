"""The whole assumptions file: its sections, and what must agree between them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, get_args

from pydantic import Field

from alm.assets.opening import CASH
from alm.assets.settings import AssetClass, AssetSettings
from alm.company.accounting.settings import AccountSettings
from alm.company.liquidity import Liquidity
from alm.company.management.settings import ManagementSettings
from alm.company.plan.settings import PlanSettings
from alm.inputs.dates import ValuationDate
from alm.inputs.doubts import doubt
from alm.inputs.errors import suggest
from alm.inputs.rules import as_shipped
from alm.inputs.settings import Fault, Series, Settings
from alm.liabilities import PRODUCTS
from alm.liabilities.line import Line
from alm.market.settings import MarketSettings
from alm.projection.metric_choice import choice_faults
from alm.solvency.choice import plan_for
from alm.solvency.settings import TRANSITIONAL_ENDS, SolvencySettings
from alm.valuation.settings import ValuationSettings


class RunSettings(Settings):
    paths: Annotated[int, Field(ge=1, le=100_000_000)] = 1000
    """The number of stochastic paths."""
    years: Annotated[int, Field(ge=0, le=150)] = 20
    """The number of years to project."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Runs with the same seed share their random numbers."""
    deterministic: bool = False
    """Project one future in which every random shock is zero. Volatilities still enter prices and
    drifts."""
    compression: Literal["auto", "off"] = "auto"
    """`auto` projects large lines as [cash-flow classes](../model/compression.md), and long lists
    of bonds as pools. `off` projects every model point and bond."""
    record_cohorts: bool = False
    """Also record the lapse rate of each line by year of sale."""
    record_liquidity: bool = False
    """Also record forced sales, the test of a mass surrender, and durations."""
    record_lines: bool = False
    """Also record `by_line`: flows, reserves and guaranteed benefits by line of business."""
    record_assets: bool = False
    """Also record `by_asset`: values and income by class of assets."""
    metrics: Series[str] | None = None
    """The metrics to keep, besides `solvency_ratio`, `insolvent` and `failed`. By default all."""
    single_precision: bool = False
    """Keep results to seven digits, in half the space. They are computed in double precision."""

    def faults(self) -> Iterator[Fault]:
        return choice_faults(self.metrics)


class AllSettings(Settings):
    format: Literal[1]
    """The version of the file format."""
    description: str = ""
    """What these assumptions are. It is shown with the results."""
    unit: str = "currency units"
    """The unit of all amounts, as a label."""
    valuation_date: ValuationDate
    """The date of the opening balance sheet, which is year 0 of a projection."""
    run: RunSettings = RunSettings()
    market: MarketSettings
    assets: AssetSettings
    lines: Annotated[dict[str, Annotated[Line, PRODUCTS]], Field(min_length=1)]
    accounts: AccountSettings
    management: ManagementSettings
    plan: PlanSettings | None = None
    solvency: SolvencySettings = as_shipped()
    valuation: ValuationSettings = ValuationSettings()
    liquidity: Liquidity = as_shipped()
    """Changes to [liquidity.toml](../../assumptions/regulation/liquidity.toml)."""

    def faults(self) -> Iterator[Fault]:
        run = self.run
        yield from self.market.run_faults(
            self.valuation_date, paths=run.paths, years=run.years, deterministic=run.deterministic
        )
        yield from self._investment_faults()
        yield from self._history_faults()
        yield from ((("plan", *key), problem) for key, problem in self._plan_faults())
        for key, problem in plan_for(self.solvency).faults(self.solvency):
            yield ("solvency", *key), problem
        for name, line in self.lines.items():
            if line.needs_future_premiums and not line.counts_premiums(
                self.solvency.future_premiums
            ):
                key = ("solvency",) if line.future_premiums is None else ("lines", name)
                problem = f"must be true: lines.{name} would keep its benefits without premiums"
                hint = "; give that line future_premiums = true" * (line.future_premiums is None)
                yield (*key, "future_premiums"), problem + hint
        yield from self._solvency_faults()
        for name in self.valuation.index_volatilities:
            if name not in (indices := self.market.indices):
                problem = f"no such index; {suggest(name, indices)}"
                yield ("valuation", "index_volatilities", name), problem
        if model := self.assets.model_portfolio:
            if self.solvency.opening_ratio is None and not model.market_value:
                key = ("assets", "model_portfolio", "market_value")
                yield key, "missing; give either this or solvency.opening_ratio"
            if self.management.allocation is None:
                yield ("management", "allocation"), "missing; the model portfolio needs it"

    def _solvency_faults(self) -> Iterator[Fault]:
        solvency = self.solvency
        if solvency.transitional and self.valuation_date.year >= TRANSITIONAL_ENDS:
            yield ("solvency", "transitional"), f"it ended on 1 January {TRANSITIONAL_ENDS}"
        if not (moving := solvency.moving_adjustment):
            return
        key, spreads = ("solvency", "moving_adjustment"), self.market.spreads
        for name in moving.parts:
            if name not in spreads:
                whose = "" if moving.portfolio else ", which the default portfolio follows"
                yield (*key, "portfolio"), f"no spread '{name}'{whose}; {suggest(name, spreads)}"
        if solvency.opening_ratio is not None and moving.sensitivity_ratio is None:
            yield (*key, "sensitivity_ratio"), "missing; solvency.opening_ratio needs it given"
        if not moving.portfolio:
            doubt(
                "solvency.moving_adjustment.portfolio: not given, so the volatility adjustment "
                "follows an assumed reference portfolio, and not EIOPA's"
            )

    def _investment_faults(self) -> Iterator[Fault]:
        for section, names, source, known in (
            ("ladders", self.assets.ladders, "spreads", self.market.spreads),
            ("funds", self.assets.funds, "indices", self.market.indices),
        ):
            for name in names:
                if name not in known:
                    problem = f"market.{source} has no entry of this name; {suggest(name, known)}"
                    yield ("assets", section, name), problem
        for kind, problem in self._unbuyable(self.management.allocation or {}):
            yield ("management", "allocation", kind), problem

    def _unbuyable(self, weights: Mapping[str, float]) -> Iterator[tuple[str, str]]:
        buyable = [*self.assets.buyable(), CASH]
        for kind, weight in weights.items():
            if kind not in buyable and (weight or kind not in get_args(AssetClass)):
                yield kind, f"no ladder or fund is of this kind; {suggest(kind, buyable)}"

    def _plan_faults(self) -> Iterator[Fault]:
        if (plan := self.plan) is None:
            return
        date, sharing = self.valuation_date, self.accounts.profit_sharing
        yield from plan.year_faults(date)
        yield from plan.line_faults(self.lines, date)
        yield from plan.bonus_faults(getattr(sharing, "declared_rate", None), date)
        if plan.declared_rate and not any(line.shares_profits for line in self.lines.values()):
            yield ("declared_rate",), "no line shares in profits"
        for year, weights in plan.allocation.items():
            for kind, problem in self._unbuyable(weights):
                yield ("allocation", year, kind), problem
        for key, problem in plan.markets.market_faults(self.market) if plan.markets else ():
            yield ("markets", *key), problem

    def _history_faults(self) -> Iterator[Fault]:
        yields, bonuses = (
            {},
            {f"lines.{name}": line.years_of_history for name, line in self.lines.items()},
        )
        if self.accounts.reserves.uses_past_yields or any(
            line.uses_past_yields for line in self.lines.values()
        ):
            yields["accounts.reference_years"] = self.accounts.reference_years
        if self.assets.model_portfolio:
            yields["the longest ladder"] = self.assets.longest_ladder()
        bonuses["solvency.bonus_forecast"] = plan_for(self.solvency).past_bonus_years(self.solvency)
        for key, found, needs in (
            (("market", "past_yields"), len(self.market.past_yields), yields),
            (("accounts", "past_bonus_rates"), len(self.accounts.past_bonus_rates), bonuses),
        ):
            for user, needed in needs.items():
                if found < needed:
                    yield key, f"found {found} years, but {user} needs {needed}"
