import platform
import sys
from importlib import import_module

from alm.execution.blocks import available_cores

# "accuracy", "proxy" and "strategies" take long, and run only by name.
BENCHMARKS = (
    "engine",
    "company",
    "compression",
    "holdings",
    "solvency",
    "tables",
    "curves",
    "lanes",
    "run_off",
    "contracts",
    "guarantees",
    "matching",
    "plan",
    "liquidity",
    "release",
    "release_runs",
    "lapses",
    "valuation",
    "coverage",
    "scale",
)

print(f"{platform.platform()}, Python {platform.python_version()}, {available_cores()} cores")
met = []
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n{name}")
    for finding in import_module(f"benchmarks.{name}").measure():
        print(f"  {finding}", flush=True)
        met.append(finding.met)
sys.exit(0 if all(met) else 1)
