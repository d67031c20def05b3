"""The size of each shock of a scenario, in words."""

import math
import tomllib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from alm.analysis.stress.scenario import ALL, LIMITS
from alm.report.amounts import in_a_row

_SHIFTS = {
    "rates": "interest rates",
    "ufr": "ultimate forward rate",
    "spreads": "credit spreads",
    "volatility_adjustment": "volatility adjustment",
    "expense_inflation": "expense inflation",
    "fire_sale_discount": "discount on forced sales",
}
"""In percentage points. All other shocks are relative changes."""
_CHANGES = {
    "equity": "equity prices",
    "property": "property prices",
    "lapse": "lapse rates",
    "mortality": "death rates",
    "new_business": "new business",
}
_MOST_NAMED, _DIGITS = 3, 3

ONLY_AT_ONCE = (
    "A reverse stress tests one figure, just after the shock. Smaller shocks may be enough for a "
    "breach at a year end, in Solvency II or in the statutory accounts."
)


def shock_sizes(definition: str, multiple: float | None = None) -> str:
    """Of a scenario as TOML, as in ``interest rates +2 points; equity prices −20%``.

    A ``multiple`` is that of a reverse stress, whose shocks all come at once. They are rounded
    away from zero, so that they still breach if a user runs them forward.
    """
    scenario = tomllib.loads(definition)

    def in_per_cent(size: float) -> str:
        size *= 100 * (1.0 if multiple is None else multiple)
        if size and multiple is not None:
            step = 10.0 ** (math.floor(math.log10(abs(size))) - _DIGITS + 1)
            size = math.copysign(step * math.ceil(abs(size) / step - 1e-9), size)
        return f"{size:+z.4g}".replace("-", "−")

    parts = [
        _shock(name, scenario[name], in_per_cent) for name in LIMITS if _sizes(scenario.get(name))
    ]
    terms = _terms(scenario, at_once=multiple is not None)
    return "; ".join([*parts, *terms] if parts else ["no shock", *terms])


def reverse_shocks(table: pd.DataFrame) -> Iterator[str]:
    """For each row of a reverse stress: the shocks that it found, or the largest that it tried."""
    for name, multiple, largest in table[["multiple", "largest"]].itertuples():
        definition = table.attrs["definitions"][name]
        if math.isnan(multiple):
            yield f"none, even with {shock_sizes(definition, largest)}"
        else:
            yield shock_sizes(definition, multiple) if multiple else "none needed: breached already"


def _sizes(given: float | Mapping[str, float] | None) -> dict[str, float]:
    """Nothing, if all are zero."""
    sizes = dict(given) if isinstance(given, Mapping) else {ALL: given or 0.0}
    return sizes if any(sizes.values()) else {}


def _shock(name: str, given: Any, number: Callable[[float], str]) -> str:
    sizes = _sizes(given)
    if name == "mass_lapse":
        return f"{number(sizes[ALL]).lstrip('+')}% of policies surrendered"
    subject = _SHIFTS.get(name) or _CHANGES.get(name, name.replace("_", " "))

    def amount(size: float) -> str:
        text = number(size)
        return f"{text} point{'s' * (text[1:] != '1')}" if name in _SHIFTS else f"{text}%"

    if list(sizes) == [ALL] or (name == "rates" and len(set(sizes.values())) == 1):
        return f"{subject} {amount(next(iter(sizes.values())))}"
    if len(sizes) > _MOST_NAMED:
        low, high = (pick(sizes.values(), key=abs) for pick in (min, max))
        if min(sizes.values()) < 0 < max(sizes.values()):
            low, high = min(sizes.values()), max(sizes.values())
        by = "maturity" if name == "rates" else "class"
        return f"{subject} {number(low)}{'%' * (name not in _SHIFTS)} to {amount(high)} by {by}"
    named = [f"{amount(size)} {_place(name, key)}" for key, size in sizes.items()]
    return f"{subject} {in_a_row(named)}"


def _place(shock: str, key: str) -> str:
    if shock == "rates":
        return f"at {key} year{'s' * (key != '1')}"
    return "for all others" if key == ALL else f"for {key}"


def _terms(scenario: Mapping[str, Any], *, at_once: bool) -> Iterator[str]:
    if lines := scenario.get("lines"):
        yield f"shocks to policies hit only {in_a_row(lines)}"
    if at_once:
        return
    if years := scenario.get("over_years"):
        yield f"building up over {years} year{'s' * (years > 1)}"
    if (fade := scenario.get("spread_fade")) and scenario.get("spreads"):
        yield f"the shift of spreads fades by {fade:.0%} a year"
    if reaction := scenario.get("management"):
        yield f"management changes {in_a_row([key.replace('_', ' ') for key in reaction])}"
