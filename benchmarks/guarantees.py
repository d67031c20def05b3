"""``alm price guarantees`` beside lifelib and a port of its model to heavylight.

The workload is lifelib's savings model CashValue_ME_EX2 with fees, deaths and dynamic lapses:
9 model points, 10,000 paths and 120 months. Each engine runs in a process of its own, and draws
lifelib's random numbers within the time measured. All must give the same values.
"""

import gc
import json
import math
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.timing import Finding

PATHS, MONTHS, POLICIES, GUARANTEE = 10_000, 120, 100, 500_000.0
PREMIUMS = np.arange(500_000.0, 299_999.0, -25_000.0)
# From lifelib's mortality table, for the ages 70 to 79.
DEATH_RATES = (0.022364, 0.024169, 0.026249, 0.028642, 0.03138)
DEATH_RATES += (0.034593, 0.038235, 0.042159, 0.046336, 0.050917)
LAPSE_RATES = [max(0.1 - 0.01 * year, 0.02) for year in range(10)]
RESULTS = ("death_guarantee", "maturity_guarantee", "fees")

Job = Callable[[], object]


def lifelib_returns() -> np.ndarray:
    normals = np.random.default_rng(1234).standard_normal((PATHS, 242))[:, :MONTHS]
    return np.exp((0.02 - 0.03**2 / 2) / 12 + 0.03 / math.sqrt(12) * normals) - 1


def lifelib_inputs() -> dict[str, object]:
    point = {"count": POLICIES, "age": 70, "duration": 0, "term": 10, "account_value": 0}
    point |= {"premium_type": "single", "guaranteed_amount": GUARANTEE}
    return {
        "model_points": [point | {"premium": premium} for premium in PREMIUMS.tolist()],
        "guarantee": {"on": ["death", "maturity"], "premium_share": 0},
        "fee": 0.01,
        "mortality": [{"age": age, "q": q} for age, q in enumerate((*DEATH_RATES, 1), start=70)],
        "lapse": {"model": "moneyness", "rates": LAPSE_RATES},
        "rate": math.expm1(0.02),
        "claims": "mid_step",
    }


def _alm() -> Job:
    import alm

    def job() -> object:
        values = alm.price("guarantees", **lifelib_inputs(), returns=lifelib_returns())
        return [values[f"{name}_by_point"] for name in RESULTS]

    return job


def _lifelib() -> Job:
    import lifelib
    import modelx

    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/savings/CashValue_ME_EX2")
    model.Projection.model_point_table = model.Projection.model_point_moneyness

    def job() -> object:
        model.clear_all()
        return model.Projection[5].monte_carlo()[["GMDB", "GMAB", "PV Fees"]].T

    return job


def _heavylight() -> Job:
    from heavylight import LightModel

    class Savings(LightModel):
        """Arrays are (point, path). What is zero in this workload is left out."""

        def __init__(self, returns: np.ndarray) -> None:
            super().__init__()
            self.returns = returns

        def account(self, t: int) -> np.ndarray:
            if t == 0:
                return np.repeat(PREMIUMS[:, None], PATHS, axis=1)
            return self.account(t - 1) * ((1 - 0.01 / 12) * (1 + self.returns[t - 1]))

        def mid_month(self, t: int) -> np.ndarray:
            return self.account(t) * ((1 - 0.01 / 12) * (1 + self.returns[t] / 2))

        def dying(self, t: int) -> float:
            return 1 - (1 - DEATH_RATES[t // 12]) ** (1 / 12)

        def policies(self, t: int) -> np.ndarray:
            if t == 0:
                return np.full((len(PREMIUMS), PATHS), float(POLICIES))
            lapse_rate = self.mid_month(t - 1) * (LAPSE_RATES[(t - 1) // 12] / GUARANTEE)
            return self.policies(t - 1) * (1 - self.dying(t - 1)) * (1 - lapse_rate) ** (1 / 12)

        def discount(self, t: int) -> float:
            return math.exp(-0.02 * t / 12)

        def death_guarantee(self, t: int) -> np.ndarray:
            excess = np.maximum(GUARANTEE - self.mid_month(t), 0)
            return np.vecdot(self.policies(t), excess) * self.dying(t) * self.discount(t)

        def maturity_guarantee(self, t: int) -> np.ndarray:
            excess = np.maximum(GUARANTEE - self.account(t), 0)
            return np.vecdot(self.policies(t), excess) * self.discount(t)

        def fees(self, t: int) -> np.ndarray:
            return np.vecdot(self.policies(t), self.account(t)) * 0.01 / 12 * self.discount(t)

    def job() -> object:
        model = Savings(np.ascontiguousarray(lifelib_returns().T))
        death, fees = np.sum([(model.death_guarantee(t), model.fees(t)) for t in range(MONTHS)], 0)
        return np.array([death, model.maturity_guarantee(MONTHS), fees]) / PATHS

    return job


ENGINES = {"alm": (_alm, 9), "heavylight": (_heavylight, 9), "lifelib": (_lifelib, 2)}


def _run(engine: str) -> dict[str, object]:
    """CPU seconds after one round to warm up, and the peak memory of the process, on Linux."""
    prepare, rounds = ENGINES[engine]
    job, seconds = prepare(), []
    for _ in range(rounds + 1):
        gc.collect()
        started = time.process_time()
        values = np.asarray(job()).tolist()
        seconds.append(time.process_time() - started)
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return {"seconds": statistics.median(seconds[1:]), "megabytes": peak, "values": values}


def _run_apart(engine: str) -> dict[str, object]:
    return json.loads(subprocess.check_output([sys.executable, "-m", __name__, engine]))


def measure() -> Iterator[Finding]:
    if missing := [name for name in ("heavylight", "lifelib", "modelx") if not find_spec(name)]:
        raise SystemExit(f"this benchmark needs: pip install {' '.join(missing)}")
    expected = _run_apart("alm")["values"]  # The compiler's memory is no part of a valuation's.
    samples = defaultdict(list)
    for engine in (*("alm", "heavylight") * 5, "lifelib"):  # In turn, as the machine's load varies.
        samples[engine].append(run := _run_apart(engine))
        np.testing.assert_allclose(run["values"], expected, rtol=1e-9)
    runs = {
        engine: {key: statistics.median(r[key] for r in found) for key in ("seconds", "megabytes")}
        for engine, found in samples.items()
    }
    for engine, run in runs.items():
        cells = len(PREMIUMS) * PATHS * MONTHS
        yield Finding(f"{engine}: million cells per CPU second", cells / run["seconds"] / 1e6, "")
        yield Finding(f"{engine}: peak memory", run["megabytes"], "MB")
    ours = runs["alm"]
    for peer, target in (("heavylight", 2), ("lifelib", 30)):
        speed = runs[peer]["seconds"] / ours["seconds"]
        yield Finding(f"Speed over {peer}'s", speed, "×", at_least=target)
    share = 100 * ours["megabytes"] / runs["lifelib"]["megabytes"]
    yield Finding("Memory as a share of lifelib's", share, "%", at_most=10)


if __name__ == "__main__":
    print(json.dumps(_run(sys.argv[1])))
