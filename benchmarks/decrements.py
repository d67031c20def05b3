"""CPU time of mortality and lapse rates for a large book: python -m benchmarks.decrements."""

import time
from timeit import repeat

import numpy as np

from alm.lapse.dynamic import Dynamic
from alm.lapse.interface import Behaviour
from alm.market.state import Market, RiskFactors
from alm.mortality import Mortality

LIVES, YEARS, POINTS, PATHS = 100_000, 100, 1_000, 256


def main():
    random = np.random.default_rng(1)
    mortality = Mortality(
        male="cso-2017-loaded-male",
        female="iam-2012-basic-male",
        improvement={"rate": 0.01, "base_year": 2020},
    )
    lives = {
        "age": random.integers(20, 90, LIVES),
        "duration": random.integers(0, 30, LIVES),
        "female": random.random(LIVES) < 0.5,
    }
    curve, nothing = random.normal(0.03, 0.02, (10, PATHS)), np.zeros((0, PATHS))
    market = Market(0, RiskFactors((), ()), curve, nothing, nothing, nothing, {}, None)
    credited = random.uniform(0.01, 0.04, (POINTS, PATHS))
    policies = {
        "count": lambda: credited,
        "credited_rate": lambda: credited,
        "duration": lambda: lives["duration"][:POINTS, None],
    }
    lapses, block = Behaviour.of(Dynamic(), "savings"), f"{POINTS:,} points x {PATHS} paths"
    tasks = {
        f"Mortality, {LIVES:,} lives x {YEARS} years": lambda: mortality.rates(
            **lives, calendar_year=2026, years=YEARS
        ),
        f"Dynamic lapses, {block}": lambda: lapses.rates(market, policies),
        f"Their expectation, {YEARS} years": lambda: lapses.expected(market, policies, YEARS),
    }
    for name, task in tasks.items():
        print(f"{name}: {1000 * min(repeat(task, timer=time.process_time, number=1)):.1f} ms")


if __name__ == "__main__":
    main()
