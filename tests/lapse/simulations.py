"""The two contracts followed path by path, sharing no arithmetic with their solvers."""

import numpy as np


def mean_and_error(samples):
    return samples.mean(), samples.std() / np.sqrt(samples.size)


def surrender_values(policy, economy, rule, dates_per_year, paths=20_000, substeps=12):
    """Discounted payments by path, less the fund's martingale, which only adds noise."""
    random, step = np.random.default_rng(1), 1 / (dates_per_year * substeps)
    e, dates = economy, round(policy.term * dates_per_year)
    rate, discounted_fund = np.full(paths, e.rate), np.ones(paths)
    discount, staying, value = np.ones(paths), np.ones(paths), np.ones(paths)
    decay = e.mean_reversion + e.risk_price * e.rate_volatility + e.rate_volatility**2 / 2
    for date in range(1, dates + 1):
        for _ in range(substeps):
            first, second = random.standard_normal((2, paths)) * np.sqrt(step)
            rate_shock = e.correlation * first + np.sqrt(1 - e.correlation**2) * second
            inflow = e.mean_reversion * e.long_rate * step / 2
            new = (rate + inflow) * np.exp(e.rate_volatility * rate_shock - decay * step) + inflow
            discount, rate = discount * np.exp(-(rate + new) / 2 * step), new
            discounted_fund *= np.exp(e.volatility * first - e.volatility**2 / 2 * step)
        time, fund = date / dates_per_year, discounted_fund / discount
        guarantee = np.exp(policy.guarantee * time)
        leaving = staying
        if date < dates:
            intensity = rule.intensity(time, fund / guarantee, rate)
            leaving = staying * (1 - np.exp(-intensity / dates_per_year))
        payout = guarantee + policy.participation * np.maximum(fund - guarantee, 0)
        value += leaving * (discount * payout - discounted_fund)
        staying = staying - leaving
    return value


def annuity_outcomes(annuity, fees, rule, fund_return, paths=100_000):
    """By path: discounted benefits, accounts and re-entry premiums, and the count of lapses."""
    a, random = annuity, np.random.default_rng(1)
    account, guarantee, held = np.ones(paths), np.ones(paths), np.zeros(paths, dtype=int)
    benefits, accounts, reentries, lapses = np.zeros((4, paths))
    charges, alive = np.array([np.nan, *a.charges, *[0] * a.term]), 1.0
    for year, dying in enumerate(a.death_rates, start=1):
        accounts += alive * np.exp(-a.rate * (year - 1)) * account
        fee = fees.full
        if a.fee_threshold is not None:
            fee = np.where(account <= (1 + a.fee_threshold) * guarantee, fee, fees.reduced)
        shock = a.volatility * random.standard_normal(paths) - a.volatility**2 / 2
        account, held = account * np.exp(fund_return - fee + shock), held + 1
        earnings = np.clip(a.earnings_share * (account - guarantee), 0, a.earnings_cap * guarantee)
        discount = np.exp(-a.rate * year)
        benefits += alive * dying * discount * (np.maximum(account, guarantee) + earnings)
        alive *= 1 - dying
        guarantee = guarantee * (1 + a.roll_up)
        if a.ratchet:
            guarantee = np.maximum(guarantee, account)
        lapsing = rule.lapses(year, held, account, guarantee)
        account = np.where(lapsing, account * (1 - charges[held]), account)
        guarantee, held = np.where(lapsing, account, guarantee), np.where(lapsing, 0, held)
        reentries += alive * discount * lapsing * account
        lapses += alive * lapsing
    benefits += alive * discount * account * (1 - charges[held])
    return benefits, accounts, reentries, lapses
