"""The company at the valuation date."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from alm.arrays import Array, repeat_path
from alm.assets.model_portfolio import model_portfolio
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.company.step import Rules, reassess_lapses, set_reserves
from alm.execution.streams import Streams
from alm.inputs.errors import InputError
from alm.liabilities.book import Start
from alm.market.state import Market
from alm.projection.settings import AllSettings

_DOUBLINGS = 40


def open_company(settings: AllSettings, rules: Rules, market: Market) -> Company:
    """The opening state, on each of the opening market's equal paths."""
    accounts, paths = settings.accounts, market.curve.shape[1]
    start = Start(settings.run.years, accounts.past_bonus_rates, paths)
    company = Company(
        market=market,
        portfolio=model_portfolio(
            settings.assets, settings.market, market, rules.weights, accounts.write_down_share
        ),
        cash=np.zeros(paths),
        books={name: line.open(name, start) for name, line in settings.lines.items()},
        reserve=np.zeros(paths),
        interest_reserve=np.zeros(paths),
        yield_history=_last(settings.market.past_yields, accounts.reference_years, paths),
        bonus_history=_last(
            accounts.past_bonus_rates, settings.solvency.bonus_forecast.years, paths
        ),
        failed=np.zeros(paths, dtype=bool),
    )
    reassess_lapses(company, Streams.at_rest(paths))
    set_reserves(company, Ledger.blank(paths))
    return company


def scale_to_ratio(
    company: Company, target: float, value: Callable[[Company], dict[str, Array]]
) -> Company:
    """The same company with all assets scaled by one factor, so that own funds = target × SCR."""

    def scaled(assets: float) -> Company:
        copy, factor = repeat_path(company, len(company.cash)), assets / company.assets_market[0]
        copy.portfolio.scale(factor)
        copy.cash *= factor
        return copy

    def surplus(assets: float) -> float:
        figures = value(scaled(assets))
        return float(figures["own_funds"][0] - target * figures["scr"][0])

    low, high = 0.0, abs(float(value(company)["best_estimate"][0]))
    for _ in range(_DOUBLINGS if surplus(low) < 0 else 0):
        if surplus(high) >= 0:
            return scaled(brentq(surplus, low, high, xtol=1e-14 * high, rtol=1e-15))
        low, high = high, 2 * high
    raise InputError(
        f"solvency.opening_ratio: no amount of these assets gives a solvency ratio of {target:.0%}"
    )


def _last(series: Sequence[float], years: int, paths: int) -> Array:
    return np.array(series[-years:])[:, None].repeat(paths, axis=1)
