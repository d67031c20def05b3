"""Opening assets built from a target allocation and a duration, where no holdings are given."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from alm.arrays import Array
from alm.assets.funds import Funds, FundTerms
from alm.assets.ladders import Ladders, LadderTerms
from alm.assets.portfolio import Portfolio, Segments
from alm.assets.settings import AssetSettings
from alm.inputs.errors import InputError
from alm.market.settings import MarketSettings
from alm.market.state import Market

_STEEPEST_TILT = 5.0


def model_portfolio(
    assets: AssetSettings,
    markets: MarketSettings,
    market: Market,
    weights: Array,
    write_down_share: float,
) -> Portfolio:
    """Assets with the given weights (segment, 1), on each of the opening market's paths."""
    values = weights * np.full(market.curve.shape[1], assets.model_portfolio.market_value or 1.0)
    bond_values, fund_values = np.split(values, [len(assets.ladders)])
    terms = LadderTerms.of(assets.ladders, market, write_down_share)
    coupons = _past_coupons(assets, markets.past_yields, market)
    unit = Ladders.holding(terms, np.ones_like(coupons), coupons, market)
    face = _tilted_face(unit, bond_values, assets.model_portfolio.duration, market)

    fund_terms = FundTerms(
        np.array([market.factors.indices.index(name) for name in assets.funds], dtype=np.int64),
        np.array([markets.indices[name].income_yield for name in assets.funds]),
    )
    funds = Funds(fund_terms, fund_values.copy(), fund_values.copy(), fund_values.copy())
    ladders = Ladders.holding(terms, face, coupons, market)
    return Portfolio(Segments(tuple(assets.kinds)), ladders, funds)


def _past_coupons(assets: AssetSettings, past_yields: Sequence[float], market: Market) -> Array:
    """Each position was bought at par: the longest in the year just ended, the others before."""
    coupons = [
        past_yield + market.spread(name) + ladder.past_term_premium
        for name, ladder in assets.ladders.items()
        for past_yield in past_yields[-ladder.term :]
    ]
    return np.array(coupons, dtype=np.float64).reshape(-1, market.curve.shape[1])


def _tilted_face(unit: Ladders, values: Array, duration: float, market: Market) -> Array:
    """Face amounts proportional to exp(κ × remaining term), with one κ that gives the duration."""
    if not values.any():
        return np.zeros_like(unit.face)
    first, term, _ = unit.terms.layout.T
    ladder_of = np.arange(len(term)).repeat(term)
    years_left = (np.arange(term.sum()) - first[ladder_of] + 1)[:, None]
    durations = unit.exposure(np.ones(len(term), dtype=bool), market).duration

    def face(tilt: float) -> Array:
        shape = np.exp(tilt * years_left)
        amounts: Array = shape * (values / np.add.reduceat(shape * unit.price, first))[ladder_of]
        return amounts

    def mean_duration(tilt: float) -> float:
        return float((face(tilt) * unit.price * durations).sum() / values.sum())

    shortest, longest = mean_duration(-_STEEPEST_TILT), mean_duration(_STEEPEST_TILT)
    if not shortest <= duration <= longest:
        raise InputError(
            f"assets.model_portfolio.duration: found {duration:g}, but these ladders can only "
            f"have a duration from {shortest:.2f} to {longest:.2f}"
        )
    return face(
        brentq(lambda tilt: mean_duration(tilt) - duration, -_STEEPEST_TILT, _STEEPEST_TILT)
    )
