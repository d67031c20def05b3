"""Small companies whose months can be worked out by hand, and ways to read their plans."""

import numpy as np
import pandas as pd

import alm
from tests.reading import NO_LAPSES, bare

LADDER = {"government": {"kind": "government", "rating": "AA", "term": 10}}
NO_INTEREST = {"market.curve": [{"maturity": 1, "rate": 0.0}, {"maturity": 30, "rate": 0.0}]}


def company(overrides=None, **lines):
    """It keeps its opening weights, so the year step sells nothing as the first year starts."""
    keys = {"management.allocation": None, "assets.ladders": LADDER}
    return bare(keys | (overrides or {}), **lines)


def bond(nominal, maturity, coupon=0.0, **columns):
    values = {"nominal": nominal, "market_value": nominal, "book_value": nominal}
    terms = {"kind": "government", "rating": "AA", "coupon": coupon, "maturity": maturity}
    return {"id": f"B{nominal}-{maturity}"} | terms | values | columns


def savings(*policies, **keys):
    rows = [{"guarantee": 0.0} | policy for policy in policies]
    return {"product": "participating", "lapse": NO_LAPSES, "model_points": rows} | keys


def maturing(amount, date):
    policy = {"issue_date": f"2010{date[4:]}", "maturity_date": date, "account_value": amount}
    return savings(policy)


def plan_of(source, *scenarios, **arguments):
    arguments = {"deterministic": "paths" not in arguments} | arguments
    return alm.liquidity(source, scenarios, workers=1, progress=False, **arguments)


def months_of(source, *scenarios, **arguments):
    """The first path of the last scenario, by month from 1."""
    table = plan_of(source, *scenarios, **arguments)["monthly"][-1, 0].to_pandas()
    assert isinstance(table, pd.DataFrame)
    return table


def assert_by_month(amounts, expected, atol=1e-6):
    """``expected`` has the months that are not zero."""
    wanted = pd.Series(expected, dtype=float).reindex(amounts.index, fill_value=0.0)
    np.testing.assert_allclose(amounts, wanted, rtol=1e-9, atol=atol)
