import platform
import sys

from alm.execution.blocks import available_cores
from benchmarks import engine

BENCHMARKS = {"engine": engine.measure}

print(f"{platform.platform()}, Python {platform.python_version()}, {available_cores()} cores")
met = []
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n{name}")
    for finding in BENCHMARKS[name]():
        print(f"  {finding}", flush=True)
        met.append(finding.met)
sys.exit(0 if all(met) else 1)
