"""Each kernel on strips against plain numba, timed where it runs: within a block of each preset.

A kernel on strips is compared with its own code on strips one path wide, which leaves vectorising
to numba. That is unfair to a recursion, so two of those are also written the way that suits numba,
with their running values in rows. A plain pass is compared with its own code put on strips.
"""

import inspect
import re
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache
from types import FunctionType, ModuleType
from typing import Any
from unittest.mock import patch

import numba
import numpy as np

import alm
from alm.arrays import Array
from alm.execution import lanes
from alm.execution.kernels import formula, inlined, kernel
from alm.liabilities.schedules import reserves
from alm.liabilities.schedules.contracts import Points
from alm.market.curves import discounting
from benchmarks.timing import Finding

YEARS = {"german-2015-low-rates": 20, "german-2025": 5}
ROUNDS = 15
PLAIN_PASSES = {
    "policy_year.surrender",
    "policy_year.collect_premiums",
    "policy_year.credit",
    "policy_year.pay_benefits",
    "policy_year.totals",
    "policy_year.claims",
    "portfolio._add_to_groups",
    "portfolio._orders",
    "portfolio._add_gains",
    "portfolio._sell_gains",
    "equity_property._roll",
    "declaration._cost",
    "bonus_reserve._allocations",
    "smith_wilson._finish",
    "generator._move_spreads",
}

_ONE_PATH_WIDE = {
    lanes.strips: formula(lambda paths: range(paths)),
    lanes.strip: formula(lambda first: first),
    lanes.filled: formula(lambda value: value),
    lanes.anywhere: formula(lambda condition: condition),
    lanes.scratch: formula(lambda rows: np.zeros((rows, 1))),
}


@kernel
def _discount_factors(curve: Array) -> Array:
    longest, paths = curve.shape
    factors, base = np.ones((longest + 1, paths)), np.empty(paths)
    for k in range(1, longest + 1):
        row, exponent = factors[k], k
        for p in range(paths):
            base[p] = 1 / (1 + curve[k - 1, p])
        while exponent:
            if exponent & 1:
                for p in range(paths):
                    row[p] *= base[p]
            exponent >>= 1
            if exponent:
                for p in range(paths):
                    base[p] *= base[p]
    return factors


@kernel
def _expected_payouts(points: Points, lapse_rates: Array, reference_rate: Array) -> Array:
    paths = len(reference_rate)
    total = np.zeros((2, paths))
    growth, at_reference, at_guarantee = np.empty(paths), np.empty(paths), np.empty(paths)
    for i, contract in enumerate(points.contract):
        guarantee, lapse = points.guarantee[i], lapse_rates[min(i, len(lapse_rates) - 1)]
        for p in range(paths):
            growth[p] = (1 + guarantee[p]) / (1 + lanes.smaller(guarantee[p], reference_rate[p]))
            at_reference[p] = at_guarantee[p] = 1.0
        for j in range(points.remaining_term[i] - 1, -1, -1):
            year = points.schedule[contract, points.year + j]
            may_lapse, share = year["may_lapse"], year["surrender_share"]
            for p in range(paths):
                lapsing = may_lapse * lapse[p]
                at_reference[p] = lapsing * share + (1 - lapsing) * growth[p] * at_reference[p]
                at_guarantee[p] = lapsing * share + (1 - lapsing) * at_guarantee[p]
        reserve = points.schedule[contract, points.year]["reserve"]
        for p in range(paths):
            balance = points.policies[i, p] * (points.account[i, p] + reserve)
            total[0, p] += balance * at_reference[p]
            total[1, p] += balance * (at_reference[p] - at_guarantee[p])
    return total


_REWRITTEN = {
    discounting.discount_factors: _discount_factors,
    reserves.expected_payouts: _expected_payouts,
}


def _name(item: Any) -> str:
    return f"{item.__module__.split('.', 2)[-1]}.{item.__name__}"


def _is_kernel(item: object) -> bool:
    return hasattr(type(item), "get_call_template")


@cache
def _plain(original: Any) -> Any:
    """The same code, and that of all it calls, with one path to a strip."""
    function = getattr(original, "py_func", original)
    space = function.__globals__ | {"WIDTH": 1}
    for name in function.__code__.co_names:
        item = space.get(name)
        if isinstance(item, ModuleType) and item.__name__.startswith("alm."):
            space[name] = _plain_module(item, function.__code__.co_names)
        elif _is_kernel(item) or isinstance(item, FunctionType):
            own = item.__module__ == lanes.__name__ and item is not lanes.power
            space[name] = _ONE_PATH_WIDE.get(item, item) if own else _plain(item)
    copy = FunctionType(function.__code__, space)
    return numba.jit(**original.targetoptions)(copy) if _is_kernel(original) else inlined(copy)


def _plain_module(module: ModuleType, names: tuple[str, ...]) -> ModuleType:
    copy = ModuleType(module.__name__)
    for name, item in vars(module).items():
        wanted = name in names and isinstance(item, FunctionType)
        setattr(copy, name, _plain(item) if wanted else item)
    return copy


def _has_strips(item: Any) -> bool:
    return "strips" in item.py_func.__code__.co_names


@cache
def _on_strips(original: Any) -> Any:
    """A plain pass, with its loop over paths turned into one over strips."""
    source = inspect.getsource(original.py_func).removeprefix("@kernel\n")
    source, loops = re.subn(
        r"( +)for p in range(.*)", r"\1for s in strips\2\n\1    p = strip(s)", source
    )
    assert loops
    space = original.py_func.__globals__ | {"strips": lanes.strips, "strip": lanes.strip}
    exec(source, space)
    return numba.jit(**original.targetoptions)(space[original.__name__])


def _timed(name: str, function: Callable[..., Any], seconds: Counter[str]) -> Callable[..., Any]:
    def call(*arguments: Any, **named: Any) -> Any:
        started = time.thread_time()
        result = function(*arguments, **named)
        seconds[name] += time.thread_time() - started
        return result

    return call


def _run(job: Callable[[], Any], versions: dict[Any, Any]) -> tuple[Counter[str], Array]:
    """Run with other versions in the place of kernels. Gives the CPU time of each, and the cube."""
    seconds: Counter[str] = Counter()
    with ExitStack() as stack:
        for module, name, item in _kernels():
            if item in versions:
                label = f"{'strips' if _has_strips(item) else 'plain '} {_name(item)}"
                stack.enter_context(
                    patch.object(module, name, _timed(label, versions[item], seconds))
                )
        return seconds, job().cube.values


def _kernels() -> list[tuple[Any, str, Any]]:
    """The compiled kernels to compare, under each name that a module has for them."""
    modules = [module for name, module in sys.modules.items() if name.startswith("alm.")]
    return [
        (module, name, item)
        for module in modules
        for name, item in vars(module).items()
        if _is_kernel(item)
        and item.signatures
        and (_has_strips(item) or _name(item) in PLAIN_PASSES)
    ]


def _compare(preset: str) -> Iterator[Finding]:
    assumptions = alm.load(preset, overrides={"valuation.method": "fast"})

    def job() -> Any:
        return alm.project(assumptions, paths=1, years=YEARS[preset], workers=1, progress=False)

    expected = job().cube.values
    kernels = {item for _, _, item in _kernels()}
    on_strips = {item: item if _has_strips(item) else _on_strips(item) for item in kernels}
    plain = {item: _plain(item) if _has_strips(item) else item for item in kernels}
    ways = {"strips": on_strips, "plain": plain, "rewritten": on_strips | _REWRITTEN}
    least: dict[str, dict[str, float]] = {way: {} for way in ways}
    for _ in range(ROUNDS):
        for way, versions in ways.items():
            seconds, cube = _run(job, versions)
            np.testing.assert_allclose(cube, expected, rtol=1e-7, atol=1e-3)
            for name, spent in seconds.items():
                least[way][name] = min(spent, least[way].get(name, spent))

    strips, rewritten = least["strips"], tuple(f".{item.__name__}" for item in _REWRITTEN)
    yield Finding(f"{preset}: these kernels, all on strips", 1e3 * sum(strips.values()), "ms")
    for name in sorted(strips, key=strips.__getitem__, reverse=True):
        what = f"  {name}, {1e3 * strips[name]:.2f} ms"
        yield Finding(what, least["plain"][name] / strips[name], "×")
        if name.endswith(rewritten):
            yield Finding(
                "    with the paths innermost", least["rewritten"][name] / strips[name], "×"
            )


def measure() -> Iterator[Finding]:
    """A ratio is the time of plain numba over that on strips. Each line says which is in use."""
    for preset in YEARS:
        yield from _compare(preset)
