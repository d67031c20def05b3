"""Which valuation method a company gets, and the simulator of the stochastic ones."""

from dataclasses import replace
from typing import Any

from alm.execution.blocks import Workers
from alm.inputs.doubts import doubt
from alm.inputs.errors import listed
from alm.market.scenarios.settings import DEFLATOR
from alm.projection.model import CompanyModel
from alm.projection.settings import AllSettings
from alm.solvency.choice import plan_for
from alm.valuation.simulation import Simulator

APPROXIMATE = (
    "This is an approximation. The fast method leaves out the time value of guarantees, and its "
    "ratio can be far too high."
)
_WIDEST_RUN_OFF = 4064


def with_default_method(settings: AllSettings, *, projected: bool) -> AllSettings:
    """Name the method where the assumptions leave it open, so that a run stores the one it had.

    An imported risk-neutral set is enough for the valuation date, but not for a projection.
    """
    valuation, market = settings.valuation, settings.market
    if valuation.method is not None:
        return settings
    stochastic = plan_for(settings.solvency).market_consistent
    data = market.scenario_set
    imported = valuation.scenarios or (data and DEFLATOR in data.series)
    missing = valuation.volatilities(market).missing_keys(market.indices)
    if stochastic and missing and (projected or not imported):
        stochastic = False
        doubt(
            f"{listed(missing)}: missing, and market gives none, so the company is valued by the "
            "fast method. That leaves out the time value of guarantees, and its ratio can be far "
            'too high. Give the missing keys, or accept this with valuation.method = "fast"'
        )
    return with_method(settings, "proxy" if stochastic else "fast")


def is_approximate(settings: AllSettings) -> bool:
    """The simplified formula is defined by its fast values, but the standard formula is not."""
    return settings.valuation.method == "fast" and plan_for(settings.solvency).market_consistent


def with_method(settings: AllSettings, method: str, **run: Any) -> AllSettings:
    valuation = settings.valuation.model_copy(update={"method": method})
    return settings.model_copy(
        update={"valuation": valuation, "run": settings.run.model_copy(update=run)}
    )


def opening_only(settings: AllSettings) -> AllSettings:
    """For what looks at the valuation date alone: no later year, and every metric."""
    run = settings.run.model_copy(update={"years": 0, "metrics": None})
    return settings.model_copy(update={"run": run})


def simulator_of(settings: AllSettings, model: CompanyModel, workers: Workers) -> Simulator:
    # Market values hold whatever a sale would fetch, so inner paths know no fire sales.
    management = model.rules.management.model_copy(update={"fire_sale_discount": 0.0})
    rules, width = replace(model.rules, management=management), 7 * model.block_size
    parts = settings.valuation, settings.market, rules, settings.solvency.future_premiums
    return Simulator(*parts, settings.run.seed, min(width, _WIDEST_RUN_OFF), workers)
