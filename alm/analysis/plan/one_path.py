"""Projecting one path, and keeping all that its statements need."""

import logging
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from alm.arrays import Array, repeat_path
from alm.company.ledger import ENTRIES, Ledger
from alm.company.plan.outcomes import Outcome
from alm.company.state import Company
from alm.execution.blocks import Workers, one_native_thread
from alm.execution.lanes import WIDTH
from alm.projection.breakdown import LINE_METRICS, UNRECORDED_PARTS
from alm.projection.engine import Engine
from alm.projection.model import CompanyModel
from alm.projection.year_zero import YearZero
from alm.results.layout import BY_LINE
from alm.valuation.estimate import Estimate, Sampling, estimate
from alm.valuation.lineup import Subject
from alm.valuation.scenarios import RiskNeutral
from alm.valuation.simulation import Simulator

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OnePath:
    """From year 0 to the horizon, or to the year in which the assets run out."""

    run: xr.Dataset
    """As a run has it, without the axis of paths."""
    details: pd.DataFrame
    """By year: the ledger's entries, and what the cube does not have of the state."""
    markets: pd.DataFrame
    outcomes: list[dict[str, Outcome]]
    estimates: list[Estimate]
    """Of each year end, if they are valued to a tolerance, until the assets run out."""


def follow_path(base: YearZero, workers: Workers) -> OnePath:
    """The settings must ask for one path, by line and by class of assets."""
    layout = base.recorder.layout
    lines = {**layout.axes[BY_LINE], "line_metric": (*LINE_METRICS, *UNRECORDED_PARTS)}
    layout = replace(layout, axes={**layout.axes, BY_LINE: lines})
    base = replace(base, recorder=replace(base.recorder, layout=layout), layout=layout)
    engine, estimates = Engine.of(base), []
    if base.settings.valuation.method == "proxy" and base.estimate:
        simulator = _OfLaterYears(**vars(base.simulator(workers)))
        method = _LikeTheOpening(simulator, estimates := [base.estimate])
        engine = replace(engine, model=replace(base.model, method=method))
    else:
        engine = engine.prepared(workers)

    details, markets, outcomes = [], [], []

    def watch(company: Company, ledger: Ledger) -> None:
        details.append({e: getattr(ledger, e)[0] for e in ENTRIES} | _of_state(company))
        markets.append(_markets(company, base))
        outcomes.append(ledger.outcomes)

    watch(base.model.opening, Ledger.blank(WIDTH))
    with one_native_thread():
        run = layout.labelled(engine.block(range(WIDTH), watch).record).isel(path=0, drop=True)
    failed = run["cube"].sel(metric="failed").to_numpy()
    end = int(failed.argmax()) + 1 if failed.any() else len(failed)
    return OnePath(
        run.isel(year=slice(end)),
        pd.DataFrame(details[:end]),
        pd.DataFrame(markets[:end]),
        outcomes[:end],
        estimates,
    )


class _OfLaterYears(Simulator):
    """An imported set of scenarios starts from the valuation date, so it cannot serve them."""

    @cached_property
    def opening_markets(self) -> RiskNeutral:
        return self.generated()


@dataclass(frozen=True)
class _LikeTheOpening:
    """For a few states, their own risk-neutral paths are quicker than a proxy, and more exact."""

    simulator: Simulator
    estimates: list[Estimate] = field(default_factory=list)

    def value(self, model: CompanyModel, company: Company) -> dict[str, Array]:
        if company.failed[0]:
            return model.formula.value(company)
        _log.info(f"Valuing the end of year {company.market.year}.")
        self.estimates.append(estimate(self.simulator, Subject(company, model.formula), Sampling()))
        return repeat_path(self.estimates[-1].figures, len(company.cash))


def _of_state(company: Company) -> dict[str, float]:
    """Hidden gains and losses are netted within a holding only."""
    rows = [(part.market_value - part.book_value)[:, 0] for part in company.portfolio.parts]
    hidden = np.concatenate([*rows, np.ravel(company.unbooked_gains)[:1]])
    return {
        "gross_hidden_gains": hidden[hidden > 0].sum(),
        "gross_hidden_losses": hidden[hidden < 0].sum(),
        "subordinated_debt": company.subordinated_debt[0],
    }


def _markets(company: Company, base: YearZero) -> dict[str, float]:
    """Under the keys of the plan: the rates that it names, and those of 1 and 10 years."""
    market, plan = company.market, base.settings.plan
    named = plan.markets.maturities if plan and plan.markets else ()
    found = {f"rates.{years}y": market.zero_rate(years)[0] for years in sorted({1, 10, *named})}
    found |= {f"spreads.{name}": market.spread(name)[0] for name in market.factors.spreads}
    for name, index in base.settings.market.indices.items():
        growth = market.index(name)[0] / market.past(1).index(name)[0]
        found[f"returns.{name}"] = growth - 1 + index.income_yield if market.year else np.nan
    return found
