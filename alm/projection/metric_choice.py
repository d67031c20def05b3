"""Which metrics go into the cube."""

from collections.abc import Iterator, Sequence

from alm.inputs.errors import InputError, suggest
from alm.inputs.settings import Fault
from alm.metrics import GROUPS, METRICS
from alm.projection.missed_targets import MISS_METRICS

ALWAYS_KEPT = ("solvency_ratio", "insolvent", "failed")
"""Without these, statistics could not count insolvent paths."""


def choice_faults(chosen: Sequence[str] | None) -> Iterator[Fault]:
    if chosen is not None and not chosen:
        yield ("metrics",), "found none; name some, or leave the key out to keep all"
    for name in chosen or ():
        if name not in METRICS:
            yield ("metrics",), f"unknown metric '{name}'; {suggest(name, METRICS)}"


def kept_metrics(recorded: Sequence[str], chosen: Sequence[str] | None) -> list[str]:
    """In the order of their declaration. Where a plan is missed is never left out."""
    if chosen is None:
        return list(recorded)
    if faults := [
        f"run.metrics: '{name}' "
        + (
            "needs run.record_liquidity = true"
            if METRICS[name] in GROUPS["Liquidity in detail"]
            else "is not computed under these assumptions"
        )
        for name in chosen
        if name not in recorded
    ]:
        raise InputError(*faults)
    return [name for name in recorded if name in chosen or name in (*ALWAYS_KEPT, *MISS_METRICS)]
