"""What lies behind each step of the analysis of change, in a few words, and what was assumed."""

from collections.abc import Iterator, Mapping

import numpy as np

from alm.analysis.movement import change_groups as steps
from alm.analysis.movement.changed_inputs import differences
from alm.analysis.movement.stages import Stages, dumped
from alm.analysis.rolling.holdings import Holdings
from alm.analysis.rolling.period import expected_growth, follows_forward_curve, months_apart
from alm.inputs.errors import listed
from alm.inputs.settings import dotted
from alm.inputs.tables import Table
from alm.market.scenarios.generator import scenarios
from alm.market.settings import MarketSettings
from alm.projection.settings import AllSettings

_MOST_NAMED = 3
_SHOCKS = {
    "interest": {"up": "the rise", "down": "the fall"},
    "lapse": {"up": "more lapses", "down": "fewer lapses", "mass": "the mass lapse"},
}
_SHOWN_MATURITIES = (2, 10, 20)


def cause_of(step: str, stages: Stages) -> str:
    """Empty where there is nothing to say."""
    causes = {
        steps.RULES: _rules,
        steps.TIME: _time,
        steps.SALES: _sales,
        steps.RATES: _rates,
        steps.SPREADS: _spreads,
        steps.INDICES: _indices,
        steps.EXPERIENCE: _experience,
        steps.ASSUMPTIONS: _assumptions,
        steps.CAPITAL: _capital,
    }
    found = list(causes[step](stages))
    more = len(found) - _MOST_NAMED
    return ", ".join(found[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def against_expectation(actual: Mapping[str, float], expected: Mapping[str, float]) -> str:
    """The cause of the step "experience" between two dates, from the figures after and before."""
    names = {"policies": "policies", "reserve_book": "reserves", "assets_market": "assets"}
    gaps = (f"{names[n]} {actual[n] / expected[n] - 1:+z.2%}" for n in names if expected[n])
    return f"{', '.join(gaps)} against expectation"


def switched_shocks(after: Mapping[str, float], before: Mapping[str, float]) -> Iterator[str]:
    """The SCR can jump where another shock becomes the one that counts."""
    for risk, shocks in _SHOCKS.items():
        old, new = (
            [
                name
                for shock, name in shocks.items()
                if each.get(f"scr_{risk}_{shock}") == each.get(f"scr_{risk}", 0.0) != 0
            ]
            for each in (before, after)
        )
        if old and new and old != new:
            yield f"{risk} risk turns from {old[0]} to {new[0]}"


def change_notes(stages: Stages) -> Iterator[str]:
    first, second = stages.first, stages.second
    if not stages.takes_time:
        if first.assets.bonds and first.assets.bonds == second.assets.bonds and _repriced(stages):
            yield (
                "Both runs state the same market values for their bonds, on different curves or "
                "spreads. So those steps leave out what the bonds would gain or lose. For that, "
                "use alm stress."
            )
        return
    if not follows_forward_curve(first.market):
        yield "The first run's rates follow no forward curve, so its own curve is the expected one."
    if unseen := [name for name in _followed(stages) if name not in stages.index_moves]:
        yield (
            f"No holding shows how {listed(unseen)} moved, so the expected growth is assumed, and "
            f"the rest is experience. To give a move: --index {unseen[0]}=CHANGE"
        )
    if stages.given.dividends is None and stages.dividends:
        yield (
            "The first run's rule gives the dividend, and any other payment is experience. To give "
            "the true amount: --dividends AMOUNT"
        )
    stale = [k for k, t in first.assets if hasattr(t, "frame") and t == getattr(second.assets, k)]
    stale = [f"assets.{key}" for key in stale if key != "other"]
    stale += [
        f"lines.{name}"
        for name, line in first.lines.items()
        if (table := getattr(line, "model_points", None))
        and table == getattr(second.lines.get(name), "model_points", None)
    ]
    if stale:
        yield (
            f"Both runs have the same table for {listed(stale)}, although their dates differ. So "
            "the step 'experience' undoes what time and markets did to it."
        )


def _repriced(stages: Stages) -> bool:
    """Whether the runs' markets would give a bond different prices."""
    old, new = (
        (_zero_rates(run.market), {name: each.mean for name, each in run.market.spreads.items()})
        for run in (stages.first, stages.second)
    )
    return old != new


def _followed(stages: Stages) -> list[str]:
    """The indices that the first company may hold. A unit-linked fund may hold any."""
    start = stages.start.settings
    tables = Holdings.in_tables(start.assets).tables
    if "investment_funds" in tables or any(hasattr(line, "fund") for line in start.lines.values()):
        return list(start.market.indices)
    held = {name for table in tables.values() if "index" in table for name in table["index"]}
    return [name for name in start.market.indices if name in held]


def _expected(stages: Stages) -> AllSettings:
    return stages.roll(steps.SALES).settings if stages.takes_time else stages.first


def _changed_keys(old: AllSettings, new: AllSettings, step: str) -> list[str]:
    """Each with its new value, if that is a number or a name."""
    return [
        dotted(key)
        + (
            f" to {value:{'g' * isinstance(value, float)}}"
            if isinstance(value, float | str)
            else ""
        )
        for key, was, value in differences(dumped(old), dumped(new))
        if steps.CHANGES.group_of(key) == step and key != ("run", "seed") and not _alike(was, value)
    ]


def _alike(old: object, new: object) -> bool:
    """A rolled table that was written and read again has lost its last digits."""
    if not (isinstance(old, Table) and isinstance(new, Table)):
        return False
    first, second = old.frame, new.frame
    if first.shape != second.shape or set(first) != set(second):
        return False
    amounts = list(first.select_dtypes("number"))
    close = np.allclose(first[amounts], second[amounts], rtol=1e-9, equal_nan=True)
    return close and all(
        list(first[name]) == list(second[name]) for name in first.drop(columns=amounts)
    )


def _rules(stages: Stages) -> Iterator[str]:
    return iter(_changed_keys(stages.first, stages.after(steps.RULES).settings, steps.RULES))


def _time(stages: Stages) -> Iterator[str]:
    if stages.takes_time:
        start, end = stages.first.valuation_date, stages.second.valuation_date
        months = round(12 * months_apart(start, end), 9)
        count, unit = (int(months), "month") if months % 1 == 0 else ((end - start).days, "day")
        yield f"{count} {unit}{'s' * (count != 1)} as expected"


def _sales(stages: Stages) -> Iterator[str]:
    if stages.takes_time and any(
        getattr(k, "new_business", None) for k in stages.first.lines.values()
    ):
        yield "sales as assumed"


def _rates(stages: Stages) -> Iterator[str]:
    old, new = (_zero_rates(run.market) for run in (_expected(stages), stages.second))
    moves = [f"{years}y {_basis_points(new[years] - old[years])}" for years in _SHOWN_MATURITIES]
    if any(abs(new[years] - old[years]) > 1e-9 for years in _SHOWN_MATURITIES):
        forward = stages.takes_time and follows_forward_curve(stages.first.market)
        yield ", ".join(moves) + " against forwards" * forward
    else:
        yield from _changed_keys(_expected(stages), stages.second, steps.RATES)


def _zero_rates(market: MarketSettings) -> dict[int, float]:
    opening = scenarios(market, max(_SHOWN_MATURITIES)).opening()
    return {years: float(opening.zero_rate(years)[0]) for years in _SHOWN_MATURITIES}


def _spreads(stages: Stages) -> Iterator[str]:
    old, new = stages.first.market, stages.second.market
    if old.curve and new.curve:
        move = new.curve.built.volatility_adjustment - old.curve.built.volatility_adjustment
        yield from [f"VA {_basis_points(move)}"] * (abs(move) > 1e-9)
    moves = {k: new.spreads[k].mean - v.mean for k, v in old.spreads.items() if k in new.spreads}
    for name in sorted(filter(moves.get, moves), key=lambda name: -abs(moves[name])):
        yield f"{name} {_basis_points(moves[name])}"


def _indices(stages: Stages) -> Iterator[str]:
    years = months_apart(stages.first.valuation_date, stages.second.valuation_date)
    expected = expected_growth(stages.first.market, years)
    for name, move in stages.index_moves.items():
        if abs(1 + move - expected[name]) > 1e-9:
            yield f"{name} {move:+.1%}" + f" (expected {expected[name] - 1:+.1%})" * bool(years)
    old, new = (run.solvency.symmetric_adjustment for run in (_expected(stages), stages.second))
    if abs(new - old) > 5e-4:
        yield f"symmetric adjustment {new:.1%}"


def _experience(stages: Stages) -> Iterator[str]:
    if not stages.takes_time:
        yield from _changed_keys(
            stages.after(steps.INDICES).settings, stages.second, steps.EXPERIENCE
        )


def _assumptions(stages: Stages) -> Iterator[str]:
    """Expenses that both runs state alike are lower than expected by their inflation."""
    changed = _changed_keys(_expected(stages), stages.second, steps.ASSUMPTIONS)
    stated = _changed_keys(stages.first, stages.second, steps.ASSUMPTIONS)
    yield from (key for key in changed if key in stated)
    if any(".expenses." in key and key not in stated for key in changed):
        yield "expenses not raised by their inflation"


def _capital(stages: Stages) -> Iterator[str]:
    if stages.dividends:
        yield "dividend" if stages.dividends > 0 else "capital paid in"
    if stages.debt_raised:
        yield f"subordinated debt {'raised' if stages.debt_raised > 0 else 'repaid'}"
    if (
        stages.second.solvency.foreseeable_dividends
        != _expected(stages).solvency.foreseeable_dividends
    ):
        yield "foreseeable dividends"
    if stages.after(steps.ASSUMPTIONS).scale != stages.scales[1]:
        yield "assets scaled to solvency.opening_ratio"


def _basis_points(move: float) -> str:
    return f"{1e4 * move:+z.0f} bp"
