"""Invented extracts of any size, for benchmarks and tests."""

import numpy as np
import pandas as pd

_TECHNICAL_RATES = np.repeat(
    [0.01, 0.0025, 0.009, 0.0175, 0.0225, 0.0325, 0.04], [1, 3, 7, 3, 8, 4, 9]
)


def _policies(rows: int, random: np.random.Generator) -> pd.DataFrame:
    term = random.integers(12, 36, rows)
    duration = random.integers(1, term)
    columns = {
        "id": np.arange(rows),
        "sex": random.choice(["M", "F"], rows),
        "age": random.integers(58, 68, rows) - term + duration,
        "duration": duration,
        "term": term,
        "guarantee": _TECHNICAL_RATES[duration],
        "premium_type": random.choice(["regular", "paid_up"], rows, p=[0.8, 0.2]),
    }
    return pd.DataFrame(columns)


def savings_extract(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    policies, premium = _policies(rows, random), random.lognormal(7, 0.5, rows).round(2)
    account = (premium * policies["duration"] * 1.015 ** policies["duration"]).round(2)
    return policies.assign(
        premium=premium, account_value=account, death_benefit=(12 * premium).round()
    )


def traditional_extract(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(2)
    contract = random.choice(["endowment", "term_life", "deferred_annuity"], rows)
    size = random.lognormal(10, 0.5, rows) / np.where(contract == "deferred_annuity", 20, 1)
    return _policies(rows, random).assign(contract=contract, sum_assured=size.round())


def bond_list(rows: int, nominal: float) -> pd.DataFrame:
    """Bonds of the given total, at par at the end of 2025."""
    random = np.random.default_rng(3)
    days = pd.to_timedelta(random.integers(30, 30 * 365, rows), unit="D")
    columns = {
        "id": np.arange(rows),
        "kind": random.choice(["government", "covered", "corporate"], rows),
        "rating": random.choice(["AAA", "AA", "A", "BBB"], rows),
        "coupon": random.uniform(0.025, 0.04, rows).round(4),
        "maturity": pd.Timestamp("2025-12-31") + days,
    }
    amounts = dict.fromkeys(("nominal", "market_value", "book_value"), round(nominal / rows, 2))
    return pd.DataFrame(columns | amounts)
