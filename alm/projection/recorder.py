"""Reading the metrics off a state, a ledger and a valuation, and writing them into a record."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, ByPath, ratio
from alm.company.accruals import accrued
from alm.company.durations import durations
from alm.company.ledger import COMPANY, Ledger
from alm.company.liquidity import liquid_assets, surrender_test
from alm.company.plan.outcomes import plan_metrics
from alm.company.state import Company
from alm.metrics import GROUPS, METRICS
from alm.projection.breakdown import (
    ASSET_METRICS,
    LINE_METRICS,
    Breakdown,
    by_asset,
    by_line,
    results_by_line,
)
from alm.projection.settings import AllSettings
from alm.results.layout import BY_ASSET, BY_LINE, COHORTS, CUBE, METRIC_AXES, CubeLayout, Record
from alm.solvency.cover import further_cover
from alm.solvency.interface import Formula

_NAMES = {title: {metric.name for metric in metrics} for title, metrics in GROUPS.items()}
_OF_REGIMES = {name for name, metric in METRICS.items() if metric.of_regime}
_FROM_LEDGER = [
    name
    for name, metric in METRICS.items()
    if metric.of_the_year
    and not metric.of_regime
    and name not in ("net_return", *_NAMES["Business plan"])
]
_HOLDING_ALL = (
    "assets_market",
    "assets_book",
    "reserve_book",
    "best_estimate",
    "guaranteed_benefits",
)
_HOLDING_UNITS = ("linked_assets", "linked_best_estimate")
_HOLDING_CASH = ("liquid_assets", "liquidity_surplus")


@dataclass(frozen=True)
class Snapshot(ByPath):
    """All that is measured at a year end, by path."""

    metrics: dict[str, Array]
    balances: Array
    """The policies' accounts and tariff reserves."""
    by_line: Breakdown
    by_asset: Breakdown


@dataclass(frozen=True)
class Recorder:
    settings: AllSettings
    liquid_shares: Array
    cohorts: range
    """The projection years in which the policies that can lapse during the run were sold."""
    layout: CubeLayout
    """Of every metric that the company has, in double precision."""

    @classmethod
    def of(cls, settings: AllSettings, opening: Company, valued: Collection[str]) -> "Recorder":
        """``valued`` names the figures that the valuation gives."""
        run, date = settings.run, settings.valuation_date
        own = opening.accounting.metrics(opening, Ledger.blank(len(opening.cash)))
        names = _recorded(settings, opening, {*valued, *own})
        durations = (book.lapse_exposure().duration for book in opening.books.values())
        cohorts = range(1 - max(int(d.max(initial=0)) for d in durations), max(run.years, 1))
        lines = tuple(dict.fromkeys([*opening.books, *[COMPANY] * run.record_lines]))
        axes: dict[str, dict[str, tuple[object, ...]]] = {CUBE: {"metric": names}}
        if run.record_cohorts:
            axes[COHORTS] = {"line": lines, "cohort": tuple(date.year + k for k in cohorts)}
        if run.record_lines:
            axes[BY_LINE] = {"line": lines, "line_metric": LINE_METRICS}
        if run.record_assets:
            classes = tuple(opening.assets_by_class())
            axes[BY_ASSET] = {"asset": classes, "asset_metric": ASSET_METRICS}
        layout = CubeLayout(axes, run.paths, run.years, date, settings.unit)
        liquid_shares = settings.liquidity.liquid_shares(opening.portfolio.structure.labels)
        return cls(settings, liquid_shares, cohorts, layout)

    @property
    def metrics(self) -> tuple[str, ...]:
        return self.layout.metrics

    def measure(
        self,
        company: Company,
        ledger: Ledger,
        valuation: dict[str, Array],
        formula: Formula,
        last: Snapshot | None = None,
    ) -> Snapshot:
        """The valuation is the one before the dividend. ``last`` is of the year end before."""
        run, future_premiums = self.settings.run, self.settings.solvency.future_premiums
        totals, assets_book = company.totals(), company.assets_book
        own_funds = valuation["own_funds"] - ledger.dividends + ledger.capital_injections
        figures = {name: getattr(ledger, name) for name in _FROM_LEDGER}
        figures |= {name: values for name, values in valuation.items() if name in METRICS}
        figures |= further_cover(valuation, ledger.capital_injections - ledger.dividends)
        figures |= company.accounting.metrics(company, ledger) | {
            "yield_10y": company.market.zero_rate(10),
            "assets_market": company.assets_market,
            "assets_book": assets_book,
            "reserve_book": company.reserves.total,
            "interest_reserve": company.reserves.interest_reserve,
            "bonus_reserve": company.accounting.bonus_reserve,
            "equity_book": assets_book - company.liabilities_book,
            "subordinated_debt": company.subordinated_debt,
            "policies": totals.policies,
            "average_guarantee": ratio(
                totals.guaranteed_interest, totals.balances - company.linked_assets
            ),
            "linked_assets": company.linked_assets + np.zeros_like(own_funds),
            "own_funds": own_funds,
            "solvency_ratio": ratio(own_funds, valuation["scr"], undefined=np.nan),
            "insolvent": company.failed | (own_funds < 0),
            "failed": company.failed,
            "liquid_assets": liquid_assets(company, self.liquid_shares),
        }
        if run.record_liquidity:  # These take time.
            figures["surrender_values"], outflow = surrender_test(company, self.settings.liquidity)
            figures["stressed_outflow"] = outflow
            figures["liquidity_surplus"] = figures["liquid_assets"] - outflow
            curve = formula.liability_curve(company, company.longest_term)
            figures |= durations(company, curve, future_premiums=future_premiums)
        if self.settings.plan:
            figures |= plan_metrics(ledger.outcomes, len(own_funds))
        if company.accruals:
            _add_accruals(figures, company)
        figures["hidden_gains"] = figures["assets_market"] - figures["assets_book"]
        invested = (_invested(last.metrics if last else figures) + _invested(figures)) / 2
        figures["net_return"] = ratio(figures["investment_result"], invested)
        lines: Breakdown = {}
        if run.record_lines:
            lines = by_line(company, ledger, valuation, formula, future_premiums)
            before = last.by_line if last else lines
            lines |= results_by_line(before, lines, ledger, figures["net_return"])
        assets = by_asset(company, ledger) if run.record_assets else {}
        return Snapshot(figures, totals.balances, lines, assets)

    def write(self, record: Record, year: int, snapshot: Snapshot) -> None:
        for name, values in zip(self.metrics, record[CUBE], strict=True):
            values[year] = snapshot.metrics[name]
        for variable, found in ((BY_LINE, snapshot.by_line), (BY_ASSET, snapshot.by_asset)):
            if variable in record:
                parts, names = self.layout.axes[variable].values()
                for part, rows in zip(parts, record[variable], strict=True):
                    for name, values in zip(names, rows, strict=True):
                        values[year] = found[name].get(part, 0.0)

    def freeze_failed(self, record: Record) -> None:
        """After the year in which a path fails, its flows are zero and its balance sheet repeats.

        The market moves on.
        """
        failed = record[CUBE][self.metrics.index("failed")] > 0
        for year in np.flatnonzero(failed[:-1].any(axis=1)) + 1:
            for variable in METRIC_AXES.keys() & record.keys():
                for row, name in enumerate(self.layout.axes[variable][METRIC_AXES[variable]]):
                    if name not in _NAMES["Market"]:
                        values = record[variable][..., row, :, :]
                        frozen = 0.0 if METRICS[name].of_the_year else values[..., year - 1, :]
                        np.copyto(values[..., year, :], frozen, where=failed[year - 1])


def _invested(figures: dict[str, Array]) -> Array:
    """The book value of the general account."""
    return figures["assets_book"] - figures["linked_assets"]


def _recorded(settings: AllSettings, opening: Company, given: set[str]) -> tuple[str, ...]:
    """The metrics that a company has. ``given`` are those of its valuation and its accounts."""
    optional = _NAMES["Solvency II"] | _NAMES["SCR"] | _OF_REGIMES | {"accruals"}
    absent = optional - given - {"assets_market", "solvency_ratio", "insolvent", "failed"}
    absent -= {"accruals"} if opening.accruals else set()
    absent -= {"subordinated_debt"} if settings.accounts.subordinated_debt else set()
    absent |= set() if settings.run.record_liquidity else _NAMES["Liquidity in detail"]
    absent |= set() if settings.plan else _NAMES["Business plan"]
    absent |= set() if opening.own_assets else _NAMES["Unit-linked"]
    absent |= set() if opening.portfolio.structure.labels.margined.any() else {"margin_calls"}
    return tuple(name for name in METRICS if name not in absent)


def _add_accruals(figures: dict[str, Array], company: Company) -> None:
    """What has come in early or has yet to go out stands on both sides of both balance sheets."""
    cash, units = np.zeros((2, len(company.cash)))
    for line, amount in accrued(company).items():
        total = units if company.books[line].own_assets else cash
        total += amount
    added = dict.fromkeys(_HOLDING_ALL, cash + units)
    added |= dict.fromkeys(_HOLDING_UNITS, units) | dict.fromkeys(_HOLDING_CASH, cash)
    figures |= {name: figures[name] + amount for name, amount in added.items() if name in figures}
    if (claims := figures.get("surrender_values")) is not None:  # They are set against the assets.
        figures["surrender_values"] = np.maximum(claims + cash + units, 0.0) * (claims > 0)
    figures["accruals"] = cash + units


def cohort_lapse_rates(company: Company, cohorts: range) -> Array:
    """The coming year's lapse rates (line, cohort, path); NaN where no policy is in force.

    Cohorts are counted by the projection year at whose start they were sold. A last row has all
    lines together, for a run whose axis of lines ends in the company.
    """
    lapsing, in_force = np.zeros((2, len(company.books) + 1, len(cohorts), len(company.cash)))
    for line, book in enumerate(company.books.values()):
        duration, exposed, lapse_rates = book.lapse_exposure()
        cohort = company.market.year + 1 - duration - cohorts.start
        np.add.at(lapsing[line], cohort, exposed * lapse_rates)
        np.add.at(in_force[line], cohort, exposed * ~company.failed)
    lapsing[-1], in_force[-1] = lapsing.sum(axis=0), in_force.sum(axis=0)
    return ratio(lapsing, in_force, undefined=np.nan)
