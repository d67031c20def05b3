"""A company whose results are known in closed form: cash, two indices, and one policy."""

from tests.reading import NO_LAPSES, bare

ASSETS, OWED, RISK_FREE = 1000.0, 700.0, 0.03
"""It owes that amount after one year, and nothing else."""
CAPITAL = ASSETS - OWED / (1 + RISK_FREE)
WEIGHT = "management.allocation."


def toy(overrides=None):
    """All in cash. It rebalances fully each year, and has no risk margin."""
    policy = {"duration": 1, "term": 2, "account_value": OWED, "guarantee": 0.0}
    keys = {
        "assets.cash": ASSETS,
        "assets.funds": {"equity": {"kind": "equity"}, "property": {"kind": "property"}},
        "management.tolerance": 0.0,
        "solvency.risk_margin": {"model": "proportional", "share": 0.0},
        "run": {"paths": 400, "years": 1},
    }
    line = {"product": "participating", "lapse": NO_LAPSES, "model_points": [policy]}
    return bare(keys | (overrides or {}), savings=line)


def with_equity(weight):
    return {f"{WEIGHT}equity": weight, f"{WEIGHT}cash": 1 - weight}


def figures(results, name="value"):
    """(strategy, measure)"""
    return results[name].to_pandas()
