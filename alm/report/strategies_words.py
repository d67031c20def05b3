"""What a comparison of strategies has found, and what it rests on, in plain sentences."""

import json
import math
import tomllib
from collections.abc import Iterator

import numpy as np
import xarray as xr

from alm.analysis.strategies.bounds import WEIGHT
from alm.analysis.strategies.errors import STANDARD_ERRORS
from alm.analysis.strategies.measures import MEASURES, TAIL
from alm.analysis.strategies.variants import BASE
from alm.inputs.errors import listed
from alm.report.amounts import calendar_year, in_words, shown_chance
from alm.report.findings import Finding, Level, level_of

_FEW_PATHS = 200
_ALWAYS_SHOWN = 8
"""The later measures concern only some companies."""
_LEEWAY = 0.02
"""A ratio that falls short by less is not worth a word."""
_WAYS = {
    "at_once": "at once: the trades realise gains and losses, and the opening mix is the new one",
    "new_money": "with new money: nothing is sold for it, and the opening mix is the base's",
    "by_rule": "by the rebalancing rule: what exceeds its target by more than the tolerance is "
    "sold as the first year begins, which realises gains and losses. The opening mix is the "
    "base's; management.reallocation can be at_once or new_money instead",
    "planned": "in the years of the plan: at once as each begins, which realises gains and losses",
    "opening": "from the start: the model portfolio is built at the new weights, without trades",
}


def names(results: xr.Dataset) -> list[str]:
    return list(results["strategy"].values.tolist())


def shown_measures(results: xr.Dataset) -> list[str]:
    """Without those that no strategy has, such as margin calls without derivatives."""
    values = results["value"].to_pandas()
    return [
        name
        for place, name in enumerate(MEASURES)
        if values[name].notna().any() and (place < _ALWAYS_SHOWN or values[name].any())
    ]


def return_measure(results: xr.Dataset) -> str:
    """Shareholders without capital have no rate of return."""
    defined = results["value"].sel(measure="shareholder_return").notnull().all()
    return "shareholder_return" if defined else "shareholder_gain"


def last_year(results: xr.Dataset) -> int:
    return calendar_year(results.attrs["valuation_date"], results.attrs["years"])


def verdict(results: xr.Dataset, name: str) -> str:
    """Of one strategy against the base."""
    own = results.sel(strategy=name)
    difference, distinct = own["difference"].to_series(), own["distinct"].to_series()
    gains, ratio = distinct[measure := return_measure(results)], distinct["low_ratio"]
    if not (gains or ratio):
        return f"'{name}' cannot be told from the base in its return to shareholders or low ratio."
    on_return = "earns shareholders what cannot be told from the base's return"
    if gains:
        change = difference[measure]
        size = in_words(abs(change), results.attrs["unit"])
        size = f"{100 * abs(change):.2f} points a year" if measure == "shareholder_return" else size
        on_return = f"earns shareholders {size} {'more' if change > 0 else 'less'} than the base"
    on_risk = "cannot be told from the base's"
    if ratio:
        change = difference["low_ratio"]
        points = f"{100 * abs(change):.{0 if abs(change) >= 0.02 else 1}f} points"
        on_risk = f"is {points} {'higher' if change > 0 else 'lower'}"
    return f"'{name}' {on_return}, and its low ratio {on_risk}."


def findings(results: xr.Dataset) -> list[Finding]:
    """The best return, the likeliest breach, and what does not differ."""
    values, distinct = results["value"].to_pandas(), results["distinct"].to_pandas()
    found = []
    if len(values) > 1:
        best = str(values[return_measure(results)].idxmax())
        text = f"Of the strategies compared up to {last_year(results)}, "
        if best == BASE:
            found.append(Finding(f"{text}the base's has the highest return to shareholders."))
        else:
            against = verdict(results, best).removeprefix(f"'{best}' ")
            found.append(Finding(f"{text}'{best}' has the best return. It {against}"))
    worst = str(values["breach_chance"].idxmax())
    if chance := float(values["breach_chance"].max()):
        whose = "With the base's strategy" if worst == BASE else f"With the strategy '{worst}'"
        base = f", against {shown_chance(values['breach_chance'].iloc[0])} with the base's"
        text = (
            f"{whose}, own funds miss the SCR by {last_year(results)} on {shown_chance(chance)} of "
            f"the paths{base * (worst != BASE)}."
        )
        # The company itself is in no danger from a strategy that it has not chosen.
        level = level_of(chance) if worst == BASE else Level.WATCH
        found.append(Finding(text, level, chance))
    apart = distinct[return_measure(results)] | distinct["low_ratio"]
    if alike := [f"'{name}'" for name in values.index[1:] if not apart[name]]:
        found.append(
            Finding(f"In return and low ratio, {listed(alike)} cannot be told from the base.")
        )
    return found


def reallocations(results: xr.Dataset) -> Iterator[str]:
    ways = results["reallocation"].to_series()
    for way, words in _WAYS.items():
        if alike := [f"'{name}'" for name in ways.index[ways == way]]:
            yield f"The allocation of {listed(alike)} changes {words}."


def cautions(results: xr.Dataset) -> Iterator[str]:
    """What could mislead a reader of the tables."""
    attrs, unit = results.attrs, results.attrs["unit"]
    if attrs["approximate"]:
        yield (
            "All ratios, and the own funds in the return to shareholders, rest on the fast method. "
            "It leaves out the time value of guarantees, so ratios can be far too high and risky "
            "strategies look too good. Repeat with the method proxy before you choose."
        )
    if attrs["paths"] < _FEW_PATHS and not attrs["deterministic"]:
        yield f"On only {attrs['paths']} paths, the low ratio and its errors are rough."
    if attrs["shareholders_capital"] <= 0:
        yield (
            f"The shareholders' capital opens at {in_words(attrs['shareholders_capital'], unit)}, "
            "so there is no rate of return. Compare the gains."
        )
    opening, low = (results["value"].to_pandas()[m] for m in ("opening_ratio", "low_ratio"))
    for name, ratio in opening[opening < np.minimum(low, opening.iloc[0] - _LEEWAY)].items():
        yield f"'{name}' opens at {ratio:.0%}, below its low ratio, which counts later years only."
    assets = abs(json.loads(attrs["opening"])["assets_market"])
    if paid := [
        f"'{name}' {in_words(amount, unit)}"
        for name, amount in results["paid_in"].to_series().items()
        if abs(amount) > 1e-9 * assets
    ]:
        scaled = "opening_ratio" in tomllib.loads(attrs["assumptions"]).get("solvency", {})
        why = ", since solvency.opening_ratio scales them" * scaled
        yield (
            f"Some strategies open with other net assets than the base{why}. That counts as paid "
            f"in by shareholders: {listed(paid)}."
        )
    if "picks" in results:
        yield from _missed_levels(results)


def _missed_levels(results: xr.Dataset) -> Iterator[str]:
    for name, level in results["level"].to_series().items():
        own = results.sel(strategy=name, pick=name, measure="low_ratio", column="low_ratio")
        found, leeway = float(own["value"]), _LEEWAY * max(abs(level), 1.0)
        noise = max(STANDARD_ERRORS * float(own["difference_error"]), float(own["proxy_error"]))
        if float(own["picks"]) < level - leeway:
            yield (
                f"The search found nothing within the bounds with a low ratio of {level:.0%}. "
                f"'{name}' is the safest that it found."
            )
        elif found < level - max(leeway, 0.0 if math.isnan(noise) else noise):
            yield (
                f"'{name}' aims at a low ratio of {level:.0%}, but on fresh paths reaches only "
                f"{found:.0%}."
            )


def basis(results: xr.Dataset) -> Iterator[str]:
    """The method, as small print."""
    attrs = results.attrs
    capital = in_words(attrs["shareholders_capital"], attrs["unit"])
    yield (
        "The return to shareholders counts dividends less injections, with risk-free interest, and "
        f"the change in their part of own funds, from the base's {capital}. The low ratio is what "
        f"{TAIL:.0%} of paths fall below at some later year end, before injections."
    )
    if attrs["method"] == "proxy":
        miss = float(results["proxy_error"].sel(measure="low_ratio").max())
        yield (
            "Each strategy has its own market-consistent valuation and its own proxy. On the worst "
            f"states these miss nested ratios by up to {100 * miss:.0f} points. The standard "
            "errors leave that out, so a difference must exceed it too."
        )
    elif not attrs["approximate"]:
        formula = "the simplified formula" if attrs["method"] == "fast" else "nested valuations"
        yield f"The ratios rest on {formula}."
    if "picks" in results:
        valued = "the fast method" if attrs["method"] == "fast" else "one proxy for all"
        yield (
            f"The search tried {results.sizes['trial']} points on {attrs['search_paths']:,} other "
            f"paths, with {valued}. The figures of its picks come from full runs on fresh paths."
        )


def key_label(key: str) -> str:
    """Of what a search has varied."""
    kind = key.removeprefix(WEIGHT)
    return key.removeprefix("management.") if kind == key else kind.replace("_", " ").capitalize()


def searched_keys(results: xr.Dataset) -> list[str]:
    return [column for column in results["column"].values.tolist() if "." in column]
