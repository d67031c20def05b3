"""What a comparison of strategies has found, and what it rests on, in plain sentences."""

import json
import math
import tomllib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis.strategies.bounds import WEIGHT
from alm.analysis.strategies.errors import STANDARD_ERRORS
from alm.analysis.strategies.measures import MEASURES, TAIL
from alm.analysis.strategies.variants import BASE
from alm.inputs.errors import listed
from alm.report.amounts import calendar_year, in_words, share_of_paths, shown_chance
from alm.report.findings import Finding, Level, level_of

_FEW_PATHS = 200
_LEAST_RATE, _LEAST_BONUSES = 0.00005, 0.01
"""Smaller changes of the credited rate, and shares of the bonuses to come, get no sentence."""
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
        for name, measure in MEASURES.items()
        if values[name].notna().any() and (measure.always_shown or values[name].any())
    ]


def return_measure(results: xr.Dataset) -> str:
    """There is no rate of return without capital, and it says no more once all of that is lost."""
    defined = (results["value"].sel(measure="shareholder_return") > -1).all()
    return "shareholder_return" if defined else "shareholder_gain"


def last_year(results: xr.Dataset) -> int:
    return calendar_year(results.attrs["valuation_date"], results.attrs["years"])


def verdict(results: xr.Dataset, name: str) -> str:
    """Of one strategy against the base."""
    own = results.sel(strategy=name)
    difference, distinct = own["difference"].to_series(), own["distinct"].to_series()
    if not difference.any():
        return f"'{name}' is the same as the base in every measure."
    gains, ratio = distinct[measure := return_measure(results)], distinct["low_ratio"]
    on_return = "has a return to shareholders that cannot be told from the base's"
    if gains:
        change = difference[measure]
        size = in_words(abs(change), results.attrs["unit"])
        size = _points_a_year(change) if measure == "shareholder_return" else size
        on_return = f"earns shareholders {size} {_more(change)} than the base"
    on_risk = "cannot be told from the base's"
    if ratio:
        change = difference["low_ratio"]
        points = f"{100 * abs(change):.{0 if abs(change) >= 0.02 else 1}f} points"
        on_risk = f"is {points} {'higher' if change > 0 else 'lower'}"
    first = f"'{name}' {on_return}, and its low ratio {on_risk}."
    if not (gains or ratio):
        first = f"'{name}' cannot be told from the base in its return to shareholders or low ratio."
    return " ".join([first, *_side_effects(results, name)])


def _side_effects(results: xr.Dataset, name: str) -> Iterator[str]:
    """What the return and the low ratio do not show: a breach, and what policyholders get."""
    own, base = results.sel(strategy=name), results["value"].sel(strategy=BASE).to_series()
    change = own["difference"].where(own["distinct"], 0.0).to_series()
    if change["breach_chance"]:
        chance = shown_chance(float(own["value"].sel(measure="breach_chance")))
        yield f"Its chance of a breach is {chance}, against {shown_chance(base['breach_chance'])}."
    effects = []
    if abs(rate := change["credited_rate"]) >= _LEAST_RATE:
        effects.append(f"are credited {_points_a_year(rate)} {_more(rate)}")
    if abs(bonuses := change["future_bonuses"]) > _LEAST_BONUSES * abs(base["future_bonuses"]):
        size = f"{in_words(abs(bonuses), results.attrs['unit'])} {_more(bonuses)}"
        effects.append(f"have {size} in bonuses still to come in {last_year(results)}")
    if effects:
        yield f"Policyholders {', and '.join(effects)}."


def _points_a_year(change: float) -> str:
    return f"{100 * abs(change):.{2 if abs(change) >= _LEAST_RATE else 3}f} points a year"


def _more(change: float) -> str:
    return "more" if change > 0 else "less"


def findings(results: xr.Dataset) -> list[Finding]:
    """The best return, the chances of a breach, and what does not differ."""
    distinct = pd.DataFrame(results["distinct"].to_pandas())
    found = [_best_return(results)] if len(distinct) > 1 else []
    found += _breaches(results)
    apart = distinct[[return_measure(results), "low_ratio"]].any(axis=1)
    if alike := [f"'{name}'" for name in distinct.index[1:] if not apart[name]]:
        found.append(
            Finding(f"In return and low ratio, {listed(alike)} cannot be told from the base.")
        )
    return found


def _best_return(results: xr.Dataset) -> Finding:
    """A lead that may be noise does not count."""
    own = results.sel(measure=return_measure(results))
    leads = own["difference"].to_series()
    sure = leads.where(own["distinct"].to_series(), 0.0)
    text = f"Of the strategies compared up to {last_year(results)}, "
    if not sure.max() > 0:
        return Finding(f"{text}none can be told to earn shareholders more than the base.")
    best = str(sure.idxmax())
    among = " of those that can be told from the base's" if leads.max() > sure.max() else ""
    against = verdict(results, best).removeprefix(f"'{best}' ")
    return Finding(f"{text}'{best}' has the best return{among}. It {against}")


def _breaches(results: xr.Dataset) -> Iterator[Finding]:
    """The base's, and the likeliest if that is another's."""
    chances = results["value"].sel(measure="breach_chance").to_series()

    def falls(name: str) -> str:
        paths = share_of_paths(chances[name], results.attrs["paths"])
        return f"own funds are below the SCR at some time up to {last_year(results)} on {paths}"

    if of_base := float(chances[BASE]):
        yield Finding(f"With the base's strategy, {falls(BASE)}.", level_of(of_base), of_base)
    if (worst := str(chances.idxmax())) != BASE:
        base = share_of_paths(of_base, results.attrs["paths"])
        text = f"With the strategy '{worst}', {falls(worst)}, against {base} with the base's."
        # The company itself is in no danger from a strategy that it has not chosen.
        yield Finding(text, Level.WATCH, float(chances[worst]))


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
    returns = results["value"].sel(measure="shareholder_return").to_series()
    if ruined := [f"'{name}'" for name in returns.index[returns == -1]]:
        yield (
            f"With {listed(ruined)}, shareholders lose more than their capital on average. The "
            "return stops at −100%, so compare the gains."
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
    """The weights come first."""
    keys = [column for column in results["column"].values.tolist() if "." in column]
    return sorted(keys, key=lambda key: not key.startswith(WEIGHT))
