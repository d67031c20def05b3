"""The life insurer of Berdin, Gründl and Kubitza (2017, ICIR Working Paper 29/17) in plain NumPy.

This is the engine's test oracle and its speed baseline, so it shares neither code nor parameter
files with it. The paper leaves gaps and has misprints: the model is a reconstruction.

Time 0 is the end of 2015, rates are decimals, and money is counted in annual premiums. The last
axis of an array is the path. Cohorts run from young to old, bonds from short to long.
"""

from collections import defaultdict
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit


def percent(*values):
    return np.array(values) / 100


# Hull-White short rate: r0, speed α, volatility σ, mean level θ(t), market price of risk.
SHORT_RATES = {
    "low-rates": (-0.0008, 0.5462, 0.01, lambda t: np.full_like(t, -0.01), -1),
    "sudden-rise": (-0.013559, 2, 0.00131, lambda t: 0.0575 - (1.4224 + 0.0575) * expit(-5 * t), 0),
    "gradual-rise": (-0.008, 0.0095, 0.003, lambda t: 0.4167 - (0.5 + 0.4167) * expit(-10 * t), 0),
}
TERMS = np.arange(1.0, 31)[:, None]

# Holdings: DE, FR, NL, IT, ES, then AAA, AA, A, BBB, then equity and property.
SOVEREIGNS, CORPORATES, INDICES = slice(0, 5), slice(5, 9), slice(9, 11)
LADDERS = ((SOVEREIGNS, 20, 0.005), (CORPORATES, 10, 0.0))  # issuers, term, past term premium
WEIGHTS = percent(88.18, 2.95, 2.95, 2.95, 2.95, 23.6, 16.85, 33.71, 25.84, 5.6, 3.4)[:, None]
WEIGHTS[SOVEREIGNS] *= 0.567 / WEIGHTS[SOVEREIGNS].sum()
WEIGHTS[CORPORATES] *= 0.343 / WEIGHTS[CORPORATES].sum()
SPREAD_MEAN = percent(0, 0.3, 0.2, 1.1, 1.1, 0.5, 0.8, 1.1, 1.8)[:, None]
SPREAD_VOLATILITY = percent(0, 0.2, 0.15, 0.7, 0.7, 0.25, 0.35, 0.5, 0.8)[:, None]
SPREAD_SPEED = 0.3
INDEX_DRIFT, INDEX_VOLATILITY = percent(4, 1)[:, None], percent(20, 7)[:, None]
INDEX_INCOME = percent(2.5, 3.5)

# Risk factors: the short rate, then the holdings.
CORRELATION = np.zeros((12, 12))
CORRELATION[1:10, 1:10] = 0.6
CORRELATION[10, 1:10] = CORRELATION[1:10, 10] = -0.4
CORRELATION[11, 1:10] = CORRELATION[1:10, 11] = -0.2
CORRELATION[10, 11] = CORRELATION[11, 10] = 0.3
np.fill_diagonal(CORRELATION, 1)

CONTRACT_TERM = 30
AGES = np.arange(1, CONTRACT_TERM)[:, None]  # completed years of the cohorts in force at a year end
BASE_LAPSE_RATE, PARTICIPATION, RISK_MARGIN = 0.0286, 0.9, 0.0183
OPENING_DURATION, OPENING_SOLVENCY = 8.26, 1.2

# Histories, all ending in 2015. Guarantees and credited rates start in 1987, Bund yields in 1996.
PAST_GUARANTEES = np.repeat(percent(3.5, 4, 3.25, 2.75, 2.25, 1.75, 1.25), [7, 6, 4, 3, 5, 3, 1])
PAST_CREDITED = percent(
    *[7.0] * 15, 6.1, 4.8, 4.4, 4.3, 4.2, 4.3, 4.4, 4.3, 4.2, 4.1, 3.9, 3.6, 3.4, 3.15
)
PAST_YIELDS = percent(
    6.2, 5.6, 4.6, 4.5, 5.3, 4.8, 4.8, 4.1, 4, 3.4, 3.8, 4.2, 4, 3.2, 2.7, 2.6, 1.5, 1.6, 1.2, 0.5
)

# Standard formula, Delegated Regulation (EU) 2015/35. Rate shocks are for terms 1 to 20 and 90.
RATE_UP, RATE_DOWN = (
    np.interp(TERMS, [*range(1, 21), 90], factors)
    for factors in (
        percent(70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20),
        percent(75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20),
    )
)
INDEX_SHOCK = percent(39, 25)[:, None]
SPREAD_SHOCK_SHORT = percent(0.9, 1.1, 1.4, 2.5)[:, None, None]
SPREAD_SHOCK_LONG = percent(0.5, 0.6, 0.7, 1.5)[:, None, None]
MASS_LAPSE = 0.4

# Both forecasts are linear in the last ten participation rates: axes (years ahead, past year).
LOG_TREND = np.vander(np.log(np.arange(1, 10 + CONTRACT_TERM)), 2)
BONUS_FORECASTS = {
    "trend": LOG_TREND[10:] @ np.linalg.pinv(LOG_TREND[:10]),
    "mean": np.full((CONTRACT_TERM - 1, 10), 0.1),
}


class Basis(NamedTuple):
    """The options of `project` that bear on a valuation, and so on the opening balance sheet."""

    penalty: float = 0.01
    write_down_share: float = 0.57
    future_premiums: bool = False
    legal_mass_lapse: bool = False
    bonus_forecast: str = "trend"


def step_deviation(speed):
    """Standard deviation after one year of an Ornstein-Uhlenbeck process of unit volatility."""
    return np.sqrt(-np.expm1(-2 * speed) / (2 * speed))


@cache
def curve_coefficients(environment, years):
    """Return a (year, term, 1) and b (term, 1): yields are exp(a + b x) − 1 for x = r − E[r]."""
    r0, speed, volatility, level, risk_price = SHORT_RATES[environment]
    nodes, weights = np.polynomial.legendre.leggauss(32)
    grid = (np.arange(years + len(TERMS))[:, None] + (nodes + 1) / 2).ravel()
    weights = np.resize(weights / 2, grid.size)
    real_world = weights * level(grid)
    pricing = real_world - weights * risk_price * volatility / speed

    def loading(term):
        return -np.expm1(-speed * term) / speed

    b = loading(TERMS)
    convexity = volatility**2 * ((TERMS - b) / (2 * speed**2) - b**2 / (4 * speed))
    intercepts = []
    for t in range(years + 1):
        past = grid < t
        mean = r0 * np.exp(-speed * t) + speed * real_world[past] @ np.exp(speed * (grid[past] - t))
        drift = speed * loading(np.maximum(t + TERMS - grid[~past], 0)) @ pricing[~past, None]
        intercepts.append((b * mean + drift - convexity) / TERMS)
    return np.array(intercepts), b / TERMS


def rate_scenarios(curve):
    """Stack a curve with its upward and downward shocks."""
    up = curve + np.maximum(RATE_UP * curve, 0.01)
    return np.stack([curve, up, curve - RATE_DOWN * np.maximum(curve, 0)])


def price_bonds(coupon, rate):
    """Price, modified duration and par coupon of ladders with axes (issuer, term, path)."""
    terms = TERMS[: rate.shape[1]]
    discount = (1 + rate) ** -terms
    annuity = discount.cumsum(axis=1)
    price = coupon * annuity + discount
    slope = terms * discount / (1 + rate)
    duration = (coupon * slope.cumsum(axis=1) + slope) / price
    return price, duration, (1 - discount[:, -1]) / annuity[:, -1]


def mark_assets(s, basis):
    """Reset market and book values; return the losses under rate shocks and the spread charge."""
    curves = rate_scenarios(s.curve)
    rate_loss = 0
    for i, (issuers, term, _) in enumerate(LADDERS):
        face, coupon = s.face[i], s.coupon[i]
        rates = curves[:, None, :term] + s.spread[issuers, None]
        price, duration, s.par_coupon[issuers] = price_bonds(coupon, rates[0])
        value = face * price
        s.market[issuers] = value.sum(axis=1)
        s.book[issuers] = (face - basis.write_down_share * np.maximum(face - value, 0)).sum(axis=1)
        payments = face + (face * coupon)[:, ::-1].cumsum(axis=1)[:, ::-1]
        shocked = np.einsum("ikp,sikp->sp", payments, (1 + rates[1:]) ** -TERMS[:term])
        rate_loss = rate_loss + s.market[issuers].sum(axis=0) - shocked
        if issuers == CORPORATES:
            short, long = np.clip(duration, 1, 5), np.maximum(duration - 5, 0)
            stress = SPREAD_SHOCK_SHORT * short + SPREAD_SHOCK_LONG * long
            spread_charge = (value * stress).sum(axis=(0, 1))
    s.book[INDICES] = np.minimum(s.market[INDICES], s.cost)
    return rate_loss, spread_charge


def best_estimates(s, basis, lapse_rates, discounts):
    """Best estimates with axes (scenario, cohort, path).

    Lapse rates have axes (scenario, path), discount factors (scenario, term, path).
    """
    forecast = BONUS_FORECASTS[basis.bonus_forecast] @ s.bonuses
    account = s.account.copy()
    value = np.zeros((len(lapse_rates), *account.shape))
    lapse_rates = lapse_rates[:, None]
    survival = weight = np.ones_like(lapse_rates)
    for j, running in enumerate(range(len(account), 0, -1)):
        value[:, :running] += (1 - basis.penalty) * lapse_rates * weight * account[:running]
        if basis.future_premiums:
            value[:, :running] -= (1 - lapse_rates) * weight
            account[:running] += 1
        account[:running] *= 1 + np.maximum(s.guarantee[:running], forecast[j])
        survival = survival * (1 - lapse_rates)
        weight = survival * discounts[:, j, None]
        value[:, running - 1] += weight[:, 0] * account[running - 1]
    return s.count * value


def value_liabilities(s, basis):
    """Return the best estimate, its rises under the two rate shocks, and the lapse charge."""
    curve = s.curve.copy()
    curve[20:] = np.maximum(curve[20:], curve[19] + (0.042 - curve[19]) * (TERMS[20:] - 20) / 40)
    discounts = (1 + rate_scenarios(curve)) ** -TERMS
    rate = s.lapse_rate
    lapse_rates = [rate, rate, rate, np.minimum(1.5 * rate, 1), 0.5 * rate]
    if not basis.legal_mass_lapse:
        lapse_rates.append(np.maximum(rate, MASS_LAPSE))
    curve_of_scenario = [0, 1, 2, 0, 0, 0][: len(lapse_rates)]
    values = best_estimates(s, basis, np.array(lapse_rates), discounts[curve_of_scenario])
    base, rises = values[0], values[1:] - values[0]
    strain = (1 - basis.penalty) * s.count * s.account - base
    mass = MASS_LAPSE * strain if basis.legal_mass_lapse else rises[4]
    exposed = strain > 0
    losses = [x.sum(axis=0) for x in (rises[2] * exposed, rises[3] * ~exposed, mass * exposed)]
    return base.sum(axis=0), rises[:2].sum(axis=1), np.maximum(np.max(losses, axis=0), 0)


def solvency(s, basis, asset_risks):
    """The best estimate, own funds and the SCR by module, given what `mark_assets` returned."""
    asset_loss, spread = asset_risks
    best_estimate, liability_rise, lapse = value_liabilities(s, basis)
    up, down = asset_loss + liability_rise
    interest = np.maximum(np.maximum(up, down), 0)
    equity, estate = INDEX_SHOCK * s.market[INDICES]
    squares = interest**2 + equity**2 + estate**2 + spread**2
    products = 0.75 * equity * (estate + spread) + 0.5 * estate * spread
    products += np.where(up > down, 0, 0.5) * interest * (equity + estate + spread)
    market = np.sqrt(squares + 2 * products)
    return {
        "best_estimate": best_estimate,
        "own_funds": s.market.sum(axis=0) + s.cash - (1 + RISK_MARGIN) * best_estimate,
        "scr": np.sqrt(market**2 + lapse**2 + 2 * 0.25 * market * lapse),
        "scr_interest": interest,
        "scr_equity": equity,
        "scr_property": estate,
        "scr_spread": spread,
        "scr_lapse": lapse,
        "scr_market": market,
    }


def balance_sheet(s, basis):
    """The year-end stocks that `solvency` does not report."""
    reference = np.minimum(s.guarantee, s.yields.mean(axis=0))
    carried = (1 - s.lapse_rate) * (1 + s.guarantee) / (1 + reference)
    factor = np.ones_like(carried)
    for running in range(1, len(factor) + 1):  # backwards from each cohort's maturity
        factor[:running] = (1 - basis.penalty) * s.lapse_rate + carried[:running] * factor[:running]
    plain_factor = 1 - basis.penalty * (1 - (1 - s.lapse_rate) ** (CONTRACT_TERM - AGES))
    accounts = s.count * s.account
    return {
        "yield_10y": s.curve[9],
        "policies": s.count.sum(axis=0),
        "assets_market": s.market.sum(axis=0) + s.cash,
        "assets_book": s.book.sum(axis=0) + s.cash,
        "reserve_book": (accounts * factor).sum(axis=0),
        "interest_reserve": (accounts * (factor - plain_factor)).sum(axis=0),
    }


@cache
def opening_state(environment, basis):
    """Solve for the state and the reported stocks at time 0, on one path. Do not change them."""
    # The sudden rise comes unannounced, so it opens on the curve of the low-rate world.
    intercepts, _ = curve_coefficients(environment.replace("sudden-rise", "low-rates"), 0)
    s = SimpleNamespace(
        curve=np.expm1(intercepts[0]),
        spread=SPREAD_MEAN,
        yields=PAST_YIELDS[-10:, None],
        bonuses=PAST_CREDITED[-10:, None],
        count=(1 - BASE_LAPSE_RATE) ** (AGES - 1),
        guarantee=PAST_GUARANTEES[::-1, None],
        account=np.zeros(AGES.shape),
        lapse_rate=np.array([BASE_LAPSE_RATE]),
        cash=np.zeros(1),
        book=np.zeros_like(WEIGHTS),
        par_coupon=np.zeros_like(SPREAD_MEAN),
        coupon=[PAST_YIELDS[-m:, None] + SPREAD_MEAN[i, None] + extra for i, m, extra in LADDERS],
    )
    for years_ago, credited in zip(AGES[::-1, 0], PAST_CREDITED, strict=True):
        sold = slice(years_ago - 1, None)
        s.account[sold] = (s.account[sold] + 1) * (1 + np.maximum(s.guarantee[sold], credited))
    priced = [
        price_bonds(coupon, s.curve[:term] + s.spread[issuers, None])
        for coupon, (issuers, term, _) in zip(s.coupon, LADDERS, strict=True)
    ]

    def invest(assets, tilt):
        """Spread the assets over ladders with faces in exp(tilt × term); return their duration."""
        s.market, s.cost, s.face = assets * WEIGHTS, assets * WEIGHTS[INDICES], []
        exposure = 0
        for (price, duration, _), (issuers, term, _) in zip(priced, LADDERS, strict=True):
            shape = np.exp(tilt * TERMS[:term])
            s.face.append(shape * (s.market[issuers] / (shape * price).sum(axis=1))[:, None])
            exposure += (s.face[-1] * price * duration).sum()
        return exposure / s.market[: INDICES.start].sum()

    def surplus(assets):
        invest(assets, tilt)
        position = solvency(s, basis, mark_assets(s, basis))
        return (position["own_funds"] - OPENING_SOLVENCY * position["scr"]).item()

    tilt = brentq(lambda tilt: invest(1, tilt) - OPENING_DURATION, -1, 1, xtol=1e-15)
    best_estimate = value_liabilities(s, basis)[0].item()
    invest(brentq(surplus, best_estimate, 10 * best_estimate, xtol=1e-13), tilt)
    return s, solvency(s, basis, mark_assets(s, basis)) | balance_sheet(s, basis)


def lapse_probability(lapse, guarantee, yield_10y, age):
    """The paper's eq. 8, averaged over policyholders, with the rate gap in percentage points."""
    if lapse == "constant":
        return np.full_like(guarantee, BASE_LAPSE_RATE)
    inertia = np.exp(0.3707 * 100 * (guarantee - yield_10y) + 0.1053 * age)
    return np.minimum(1, 0.01 + np.exp(-0.8199 + 0.5062**2 / 2 - inertia))


def rebalance(s, cash):
    """Invest the cash and restore the target weights; return the realised gains."""
    total = s.market.sum(axis=0) + cash
    if (total <= 0).any():
        raise ValueError(f"assets are exhausted on paths {np.flatnonzero(total <= 0)}")
    target = WEIGHTS * total
    bought, kept = np.maximum(target - s.market, 0), np.minimum(target / s.market, 1)
    gains = ((1 - kept) * (s.market - s.book)).sum(axis=0)
    for face, coupon, (issuers, _, _) in zip(s.face, s.coupon, LADDERS, strict=True):
        face *= kept[issuers, None]
        interest = face[:, -1] * coupon[:, -1] + bought[issuers] * s.par_coupon[issuers]
        face[:, -1] += bought[issuers]
        np.divide(interest, face[:, -1], out=coupon[:, -1], where=face[:, -1] > 0)
    s.cost = kept[INDICES] * s.cost + bought[INDICES]
    s.market, s.book = target, kept * s.book + bought
    return gains


def collect(s):
    """Return the year's income and redemptions, and bring every bond a year closer to maturity."""
    income, redemptions = INDEX_INCOME @ s.market[INDICES], 0
    for face, coupon in zip(s.face, s.coupon, strict=True):
        income = income + np.einsum("ikp,ikp->p", face, coupon)
        redemptions = redemptions + face[:, 0].sum(axis=0)
        for ladder in (face, coupon):
            ladder[:, :-1] = ladder[:, 1:]
            ladder[:, -1] = 0
    return income, redemptions


def project(
    environment,
    shocks,
    *,
    lapse="rate_sensitive",
    penalty=0.01,
    write_down_share=0.57,
    future_premiums=False,
    legal_mass_lapse=False,
    bonus_forecast="trend",
    lapse_weighting="count",
    demand=False,
):
    """Project the company and return a dict of arrays with axes (year from 0, path).

    `shocks` holds independent standard normals with axes (year, risk factor, path), in the order
    of `CORRELATION`. Stocks are stated after the dividend; flows and period rates are 0 in year 0.
    """
    if lapse not in ("rate_sensitive", "constant") or lapse_weighting not in ("count", "account"):
        raise ValueError(f"unknown lapse options {lapse!r}, {lapse_weighting!r}")
    years, _, paths = shocks.shape
    basis = Basis(penalty, write_down_share, future_premiums, legal_mass_lapse, bonus_forecast)
    _, speed, volatility, _, _ = SHORT_RATES[environment]
    intercepts, slope = curve_coefficients(environment, years)

    def widen(x):
        return [widen(item) for item in x] if isinstance(x, list) else x.repeat(paths, axis=-1)

    state, stocks = opening_state(environment, basis)
    s = SimpleNamespace(**{name: widen(x) for name, x in vars(state).items()})
    rows = [defaultdict(lambda: np.zeros(paths), {name: widen(x) for name, x in stocks.items()})]
    deviation = np.zeros(paths)
    for year, z in enumerate(np.linalg.cholesky(CORRELATION) @ shocks, start=1):
        # Start of the year: lapses, new business, premiums and trading, at last year's prices.
        rates = lapse_probability(lapse, s.guarantee, s.curve[9], AGES)
        lapse_rate = np.average(rates, axis=0, weights=s.count)
        exposure = s.count if lapse_weighting == "count" else s.count * s.account
        s.lapse_rate = np.average(rates, axis=0, weights=exposure)
        surrenders = (1 - penalty) * (rates * s.count * s.account).sum(axis=0)
        steps = np.floor((0.6 * s.yields.mean(axis=0) - 0.0025) / 0.005)
        offered = 0.0025 + 0.005 * np.maximum(steps, 0)
        sold = 1 - lapse_probability(lapse, offered, s.curve[9], 0) if demand else np.ones(paths)
        count = np.vstack([sold, s.count * (1 - rates)])
        guarantee = np.vstack([offered, s.guarantee])
        account = np.vstack([np.zeros(paths), s.account]) + 1
        premiums = count.sum(axis=0)
        gains = rebalance(s, s.cash + premiums - surrenders)
        invested = s.book.sum(axis=0)

        # End of the year. Income comes first because it is earned on the opening market values.
        income, redemptions = collect(s)
        deviation = deviation * np.exp(-speed) + volatility * step_deviation(speed) * z[0]
        s.curve = np.expm1(intercepts[year] + slope * deviation)
        reverted = SPREAD_MEAN + (s.spread - SPREAD_MEAN) * np.exp(-SPREAD_SPEED)
        noise = SPREAD_VOLATILITY * step_deviation(SPREAD_SPEED) * z[1:10]
        s.spread = np.maximum(reverted + noise, 0)
        growth = INDEX_DRIFT - INDEX_VOLATILITY**2 / 2 + INDEX_VOLATILITY * z[10:]
        s.market[INDICES] *= np.exp(growth)
        asset_risks = mark_assets(s, basis)
        result = income + gains + s.book.sum(axis=0) + redemptions - invested

        bonus = np.maximum(PARTICIPATION * result / invested, 0)
        credited = np.maximum(guarantee, bonus)
        credited_rate = np.average(credited, axis=0, weights=count * account)
        account *= 1 + credited
        benefits = count[-1] * account[-1]
        s.count, s.account, s.guarantee = count[:-1], account[:-1], guarantee[:-1]
        s.bonuses = np.vstack([s.bonuses[1:], bonus])
        s.yields = np.vstack([s.yields[1:], s.curve[9]])

        s.cash = income + redemptions - benefits
        free_cash_flow = premiums + income - surrenders - benefits
        position = solvency(s, basis, asset_risks)
        dividends = np.minimum(free_cash_flow, position["own_funds"] - position["scr"]).clip(min=0)
        s.cash -= dividends
        position["own_funds"] -= dividends
        flows = {
            "premiums": premiums,
            "investment_income": income,
            "surrenders": surrenders,
            "benefits": benefits,
            "dividends": dividends,
            "free_cash_flow": free_cash_flow,
            "redemptions": redemptions,
            "realised_gains": gains,
            "return_on_assets": result / invested,
            "credited_rate": credited_rate,
            "lapse_rate": lapse_rate,
        }
        rows.append(flows | position | balance_sheet(s, basis))

    results = {name: np.array([row[name] for row in rows]) for name in rows[-1]}
    return results | {"solvency_ratio": results["own_funds"] / results["scr"]}
