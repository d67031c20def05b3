"""What ``alm liquidity`` costs. Each command is a process of its own, and fits its own proxy."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks.timing import Finding, command_cost


def measure() -> Iterator[Finding]:
    plan = ("liquidity", "german-2025", "--months", "24", "--paths", "2500")
    command_cost(*plan, "--method", "fast", "--deterministic")  # Compiles what is missing.
    with TemporaryDirectory() as folder:
        command_cost(
            "run", "german-2025", "--paths", "4", "--years", "1", "--out", f"{folder}/warm"
        )
        run, _ = command_cost("run", "german-2025", "--out", f"{folder}/run")
    for what, more in (
        ("24 months on 2,500 paths against a default run", ()),
        ("The same, with dividends by the fast method", ("--method", "fast")),
    ):
        yield Finding(what, command_cost(*plan, *more)[0] / run, "×", at_most=1)
