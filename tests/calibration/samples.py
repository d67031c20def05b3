"""Data simulated from known parameters, written without the code under test."""

import numpy as np
import pandas as pd

from alm.api.calibration import estimator_for


def fitted(model, *data, **keys):
    """The fit alone, without a company to open."""
    return estimator_for(model, data, keys).fit()


def misses(fit, truth):
    """By how many standard errors each estimate misses its true value."""
    rows = fit.estimates.loc[list(truth)]
    return ((rows["estimate"] - pd.Series(truth)) / rows["standard_error"]).abs()


MARKET = {
    "rates.long_rate": 0.04,
    "rates.mean_reversion": 0.3,
    "rates.volatility": 0.01,
    "rates.risk_price": -0.4,
    "spreads.BBB.mean": 0.02,
    "spreads.BBB.mean_reversion": 0.6,
    "spreads.BBB.volatility": 0.005,
    "indices.equity.drift": 0.05,
    "indices.equity.volatility": 0.2,
    "indices.property.drift": 0.02,
    "indices.property.volatility": 0.07,
    "correlations.rates.BBB": -0.3,
    "correlations.rates.equity": 0.2,
    "correlations.BBB.equity": -0.5,
    "correlations.equity.property": 0.3,
}


def market_history(years=60, seed=1):
    """Month ends. The yields are those of the textbook formula for Vasicek's bond prices."""
    matrix = [[1, -0.3, 0.2, 0], [-0.3, 1, -0.5, 0], [0.2, -0.5, 1, 0.3], [0, 0, 0.3, 1]]
    z = np.random.default_rng(seed).multivariate_normal(np.zeros(4), matrix, 12 * years)
    speed, mean, sigma = np.array([[0.3, 0.6], [0.04, 0.02], [0.01, 0.005]])
    decay, state = np.exp(-speed / 12), [mean]
    for shock in z[1:, :2] * sigma * np.sqrt((1 - decay**2) / (2 * speed)):
        state.append(mean + (state[-1] - mean) * decay + shock)
    short, spread = np.array(state).T

    def zero_rate(term):
        b = (1 - np.exp(-0.3 * term)) / 0.3
        limit = 0.04 + 0.4 * 0.01 / 0.3 - 0.01**2 / (2 * 0.3**2)
        return np.expm1((limit * (term - b) + 0.01**2 * b**2 / (4 * 0.3) + b * short) / term)

    drift, volatility = np.array([[0.05, 0.02], [0.2, 0.07]])
    levels = np.exp(((drift - volatility**2 / 2) / 12 + volatility * z[:, 2:] / 12**0.5).cumsum(0))
    months = np.datetime64("2025-12") - np.arange(12 * years)[::-1].astype("timedelta64[M]")
    columns = {"date": months.astype(str), "rate": zero_rate(1), "long": zero_rate(10)}
    return pd.DataFrame(columns | {"BBB": spread, "equity": levels[:, 0], "property": levels[:, 1]})


def market_keys(history):
    keys = dict.fromkeys(("rates", "spreads.BBB", "indices.equity", "indices.property"), history)
    return keys | {"long_rates": history[["date", "long"]]}


BERDIN = {"propensity_mean": -0.8199, "rate_effect": 0.3707, "duration_effect": 0.1053}


def _berdin_years(years, rng):
    yields = 0.04 + 0.02 * np.sin(np.arange(years) / 3) + rng.normal(0, 0.005, years)
    guarantees = 0.0275 + 0.0125 * np.cos(np.arange(years) / 7)
    return yields, guarantees


def _excess(guarantee, market_yield, duration):
    return np.exp(-np.exp(37.07 * (guarantee - market_yield) + 0.1053 * duration))


def yearly_means(years=60, deviation=0.1, seed=1):
    """A row for each year: all policies share that year's propensity to lapse."""
    rng = np.random.default_rng(seed)
    yields, guarantees = _berdin_years(years, rng)
    sales = 1000 * np.exp(np.sin(np.arange(years) / 4))
    in_force, rates = np.zeros(years), [np.nan]
    in_force[0] = sales[0]
    for t in range(1, years):
        old = np.arange(max(t - 29, 0), t)
        excess = np.average(_excess(guarantees[old], yields[t], t - old), weights=in_force[old])
        rates.append(0.01 + np.exp(rng.normal(-0.8199, deviation)) * excess)
        in_force[old] *= 1 - rates[-1]
        in_force[t] = sales[t]
    columns = {"sales": sales, "guarantee": guarantees, "yield": yields, "lapse_rate": rates}
    return pd.DataFrame({"year": np.arange(2026 - years, 2026), **columns})


def cohort_experience(years=30, deviation=0.2, seed=1):
    rng = np.random.default_rng(seed)
    yields, guarantees = _berdin_years(years + 25, rng)
    t, duration = (grid.ravel() for grid in np.mgrid[25 : 25 + years, 1:26])
    propensity = np.exp(rng.normal(-0.8199, deviation, years + 25))[t]
    rates = 0.01 + propensity * _excess(guarantees[t - duration], yields[t], duration)
    columns = {"year": 1970 + t, "issue_year": 1970 + t - duration, "policies": 20_000}
    columns |= {"guarantee": guarantees[t - duration], "yield": yields[t]}
    return pd.DataFrame(columns | {"lapses": rng.binomial(20_000, rates)})


TSAI = {
    "intercept": 0.008,
    "slope": 1.053,
    "adjustment": -0.243,
    "lapse_lags.1": 0.240,
    "lapse_lags.2": -0.012,
    "rate_lags.1": -0.046,
    "rate_lags.2": -0.151,
    "rate_equation.adjustment": -0.199,
    "rate_equation.lapse_lags.1": -0.146,
    "rate_equation.lapse_lags.2": -0.642,
    "rate_equation.rate_lags.1": 0.149,
    "rate_equation.rate_lags.2": -0.514,
}


def tsai_history(years=37, seed=1, scale=1.0):
    """The paper's whole system, with shocks times ``scale`` to keep long samples in range."""
    covariance = [[7.28e-6, 8.09e-6], [8.09e-6, 1.67e-4]]
    shocks = scale * np.random.default_rng(seed).multivariate_normal([0, 0], covariance, years)
    first, second = np.array(
        [[[0.24, -0.046], [-0.146, 0.149]], [[-0.012, -0.151], [-0.642, -0.514]]]
    )
    y = [np.array([0.008 + 1.053 * 0.1, 0.1])] * 3
    for shock in shocks:
        pull = np.array([-0.243, -0.199]) * (y[-1][0] - 1.053 * y[-1][1] - 0.008)
        y.append(y[-1] + pull + first @ (y[-1] - y[-2]) + second @ (y[-2] - y[-3]) + shock)
    history = pd.DataFrame(y[3:], columns=["lapse_rate", "interest_rate"])
    return history.assign(
        year=np.arange(3026 - years, 3026) if years > 999 else range(2026 - years, 2026)
    )


def insurer_panel(years=24, firms=30, seed=1):
    """The panel, the yield and the spread, and each insurer's loading on the true factor."""
    rng = np.random.default_rng(seed)
    state = [np.zeros(2)]
    for shock in rng.normal(0, [0.006, 0.003], (years - 1, 2)):
        state.append(state[-1] * [0.85, 0.4] + shock)
    rate, spread = (np.add(state, [0.04, 0.024])).T
    factor, loadings = 0.01 + 0.85 * rate + 0.94 * spread, np.linspace(0.5, 1.5, firms)
    rates = np.outer(factor, loadings) + rng.normal(0, 0.003, (years, firms))
    index = pd.RangeIndex(2026 - years, 2026, name="year")
    names = pd.Index([f"Life {k:02}" for k in range(firms)], name="insurer")
    panel = pd.DataFrame(rates, index, names).stack().rename("lapse_rate").reset_index()
    markets = (pd.DataFrame({"year": index, "value": values}) for values in (rate, spread))
    return panel, *markets, loadings


HAZARDS = {"sex: female": -0.2, "smoker: yes": 0.44, "age": -0.02, "shock_year": 1.79}
WITH_CYCLE = {"cycle": -0.18, "smoker: yes × cycle": 0.3, "shock_year × cycle": -0.5}
CYCLE = pd.DataFrame({"year": range(2000, 2030), "cycle": 0.8 * np.sin(np.arange(30))})


def policy_records(count=8000, seed=1, cycle=False):
    """Exact durations, observed for up to 12 years. The baseline hazard is 0.04 + 0.06 / year."""
    rng = np.random.default_rng(seed)
    female, smoker = rng.random((2, count)) < [[0.4], [0.3]]
    age, term, sold = (
        rng.integers(20, 60, count),
        rng.choice([5, 8], count),
        rng.integers(0, 15, count),
    )
    k = np.arange(12)[:, None]
    logs = -0.2 * female + 0.44 * smoker - 0.02 * (age + k - 44) + 1.79 * (k == term)
    if cycle:
        logs += CYCLE["cycle"].to_numpy()[sold + k] * (-0.18 + 0.3 * smoker - 0.5 * (k == term))
    waits = rng.exponential(size=logs.shape) / ((0.04 + 0.06 / (k + 1)) * np.exp(logs))
    lapse, end = np.where(waits < 1, k + waits, np.inf).min(axis=0), rng.uniform(4, 12, count)
    return pd.DataFrame(
        {
            "issue_date": [f"{2000 + year}-01-01" for year in sold],
            "duration": np.minimum(lapse, end),
            "status": np.where(lapse < end, "surrender", "in force"),
            "sex": np.where(female, "F", "M"),
            "smoker": np.where(smoker, "yes", "no"),
            "entry_age": age,
            "level_term": term,
        }
    )
