"""What a strategy comes to on each path. All of its measures follow from these few figures."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from alm.arrays import Array, ratio
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.projection.engine import Engine
from alm.projection.missed_targets import MISS_METRICS
from alm.projection.settings import AllSettings
from alm.results import statistics
from alm.results.cube import build_run
from alm.results.layout import CUBE, Record

_WIDEST_RATIO = 100.0
"""Beyond it a ratio says only that there is hardly an SCR."""
PLAN_MISSED = "plan_missed"
"""Under this name a block says on which paths a figure of the business plan is missed."""


class Outcomes(NamedTuple):
    """By path."""

    wealth: Array
    """The shareholders' capital at the horizon, plus dividends less injections with interest."""
    growth: Array
    """Of one unit that earns the path's one-year rates until the horizon."""
    credited_rate: Array
    future_bonuses: Array
    """At the horizon: future discretionary benefits and surplus funds, if the formula has them."""
    lowest_ratio: Array
    """From year 1 on, before any injection of that year."""
    breach: Array
    negative_equity: Array
    forced_sale: Array
    injection: Array
    """These four are 1 if it happens in any year."""
    margin_call: Array
    """The largest of a year."""
    realised_gains: Array
    """In year 1."""
    final_scr: Array


def shareholders_capital(metrics: Mapping[str, Any], tax_rate: float) -> Any:
    """The part of own funds that is the shareholders'.

    Subordinated debt is the lenders', surplus funds are the policyholders', and the transitional
    is no value at all. The simplified formula counts none of them.
    """
    deduction = metrics.get("transitional_deduction", 0.0)
    tax_on_it = np.minimum(tax_rate * deduction, metrics.get("deferred_tax", 0.0))
    excess = metrics.get("excess_of_assets", metrics["own_funds"])
    return excess - metrics.get("surplus_funds", 0.0) - (deduction - tax_on_it)


def net_assets(opening: Mapping[str, float]) -> float:
    """If a strategy opens with more of these than the base, its shareholders have paid for them."""
    return opening["assets_market"] - opening["linked_assets"] - opening["subordinated_debt"]


def recording_little(settings: AllSettings) -> AllSettings:
    """Without the breakdowns and liquidity tests, which take time and change no other figure."""
    records = {key: False for key, _ in settings.run if key.startswith("record_")}
    run = settings.run.model_copy(update=records | {"metrics": None, "single_precision": False})
    return settings.model_copy(update={"run": run})


def project_block(engine: Engine, paths: range) -> Record:
    """The ``Outcomes`` (outcome, path) and, for a proxy's checks, ratios and failures by year."""
    rates, forced = [engine.model.start(paths).market.zero_rate(1)], list[Array]()

    def watch(company: Company, ledger: Ledger) -> None:
        rates.append(company.market.zero_rate(1).copy())
        forced.append(ledger.forced_sales.copy())

    layout = engine.year_zero.recorder.layout
    cube = replace(engine, layout=layout).block(paths, watch).record[CUBE]
    metrics = dict(zip(layout.metrics, cube, strict=True))
    run = build_run(cube.T, layout.metrics, layout.valuation_date, layout.unit)

    growth = np.cumprod([np.ones(len(paths)), *(1 + np.array(rates[:-1]))], axis=0)
    paid_in, scr = metrics["capital_injections"], metrics["scr"]
    paid_out = ((metrics["dividends"] - paid_in) * growth[-1] / growth).sum(axis=0)
    unaided = statistics.ranked_values(run, "solvency_ratio").T - ratio(paid_in, scr)
    bonuses = metrics.get("discretionary_benefits", np.nan * scr) + metrics.get("surplus_funds", 0)
    outcomes = Outcomes(
        wealth=shareholders_capital(metrics, engine.model.rules.accounts.tax_rate)[-1] + paid_out,
        growth=growth[-1],
        credited_rate=metrics["credited_rate"][1:].mean(axis=0),
        future_bonuses=bonuses[-1],
        lowest_ratio=unaided[1:].min(axis=0).clip(-_WIDEST_RATIO, _WIDEST_RATIO),
        breach=statistics.below_scr(run).any(axis=1).astype(float),
        negative_equity=_ever(metrics["equity_book"] < 0),
        forced_sale=_ever((np.array(forced) > 0) & (metrics["failed"][:-1] == 0)),
        injection=_ever(paid_in > 0),
        margin_call=metrics.get("margin_calls", 0 * scr).max(axis=0),
        realised_gains=metrics["realised_gains"][1],
        final_scr=scr[-1],
    )
    by_year = {name: metrics[name].copy() for name in ("solvency_ratio", "failed") if engine.proxy}
    missed = [(metrics[name] != 0).any(axis=0) for name in MISS_METRICS if name in metrics]
    of_plan = {PLAN_MISSED: _ever(np.array(missed))[None]} if missed else {}
    return {CUBE: np.array(outcomes)} | by_year | of_plan


def _ever(events: Any) -> Array:
    return np.array(events.any(axis=0), dtype=np.float64)
