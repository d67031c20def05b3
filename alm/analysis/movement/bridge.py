"""From the opening figures of one run to those of another, one group of changes at a time.

Every row is a whole valuation of a company. None is taken from a cube or found by difference.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from alm.analysis.movement.bridge_groups import ASSETS, BRIDGE, GROUPS, POLICIES, RULES
from alm.analysis.movement.bridge_indices import index_moves
from alm.analysis.movement.key_groups import check
from alm.assets.bonds.opening import falling_due
from alm.assets.context import Origin
from alm.assets.held import Held
from alm.assets.opening import longest_bond
from alm.inputs.errors import InputError, listed
from alm.market.scenarios.generator import scenarios
from alm.market.settings import MarketSettings
from alm.metrics import METRICS
from alm.projection.opening import Interim
from alm.projection.settings import AllSettings
from alm.projection.year_zero import YearZero

START = "first run"


class Bridge(NamedTuple):
    levels: pd.DataFrame
    """The opening metrics (step, metric) after each step. NaN where a regime has no such metric."""
    notes: list[str]
    ends: tuple[YearZero, YearZero]
    """Both runs' companies, as this version values them."""


def build_bridge(
    first: AllSettings, second: AllSettings, indices: Mapping[str, float], workers: int
) -> Bridge:
    """Where a mixture of the runs is no valid company, its step is joined to the next."""
    moves = index_moves(first, second, indices)
    opening = scenarios(first.market, longest_bond(first.assets, first.valuation_date)).opening()
    changes = {name: move.change for name, move in moves.items()}
    origin = Origin(first.valuation_date, first.market, opening, changes)
    notes = [*_notes(first, second), *(f"The index {move.note}" for move in moves.values())]
    ends = YearZero.of(first, workers), YearZero.of(BRIDGE.mixed(first, second, GROUPS), workers)
    scales = ends[0].model.scale, ends[1].model.scale

    levels, joined = {START: ends[0].stocks}, []
    for count, group in enumerate(GROUPS[:-1], start=1):
        joined.append(group)
        try:
            interim = _interim(first, second, GROUPS[:count], origin, scales)
            levels[" + ".join(joined)] = YearZero.of(interim, workers).stocks
            joined = []
        except InputError as error:
            notes.append(
                f"The step '{group}' is joined to the next, because the company after it cannot "
                f"be valued: {error.faults[0]}"
            )
    levels[" + ".join([*joined, RULES])] = ends[1].stocks
    table = pd.DataFrame.from_dict(levels, orient="index")
    table = table.loc[list(levels), [name for name in METRICS if name in table]]
    return Bridge(table.rename_axis(index="step", columns="metric"), notes, ends)


def _interim(
    first: AllSettings,
    second: AllSettings,
    groups: Sequence[str],
    origin: Origin,
    scales: tuple[float, float],
) -> Interim:
    """The company after these groups, which include the markets and not the rules."""
    parts: dict[str, Any] = dict(BRIDGE.mixed(first, second, groups))
    parts["market"] = _market(first.market, second, old_assets=ASSETS not in groups)
    parts["run"] = parts["run"].model_copy(update={"paths": 1, "years": 0, "deterministic": False})
    checked = parts["solvency"]
    parts["solvency"] = checked.model_copy(update={"opening_ratio": None})
    if _date_changes_rules(first, second):
        regime = first.solvency.regime_on(first.valuation_date)
        parts["solvency"] = parts["solvency"].model_copy(update={"regime": regime})
    interim = Interim.model_construct(
        **parts,
        policies_date=(second if POLICIES in groups else first).valuation_date,
        origin=None if ASSETS in groups else origin,
        scale=scales[ASSETS in groups],
    )
    check(interim.model_copy(update={"solvency": checked}))
    return interim


def _market(old: MarketSettings, second: AllSettings, *, old_assets: bool) -> MarketSettings:
    """The new market, with what the old holdings and rules need and it does not have."""
    new, kept = second.market, dict[str, Any]()
    if not new.past_yields:
        kept["past_yields"] = old.past_yields
    if old.curve and not new.curve:
        terms = {"parameters_only": True, "accept_date": old.curve.built.date}
        kept["curve"] = old.curve.model_copy(update=terms)
    if old_assets and not new.scenarios:
        kept["spreads"] = new.spreads | {
            k: v for k, v in old.spreads.items() if k not in new.spreads
        }
        kept["indices"] = new.indices | {
            k: v for k, v in old.indices.items() if k not in new.indices
        }
    elif old_assets and (gone := _dropped(old, new)):
        raise InputError(f"market.scenarios: the second run has no {listed(gone)}")
    return new.model_copy(update=kept)


def _dropped(old: MarketSettings, new: MarketSettings) -> list[str]:
    spreads = [name for name in old.spreads if name not in new.spreads]
    return spreads + [name for name in old.indices if name not in new.indices]


def _date_changes_rules(first: AllSettings, second: AllSettings) -> bool:
    regimes = {first.solvency.regime_on(run.valuation_date) for run in (first, second)}
    return first.solvency.regime == "by_date" and len(regimes) > 1


def _notes(first: AllSettings, second: AllSettings) -> Iterator[str]:
    bonds, dates = first.assets.bonds, (first.valuation_date, second.valuation_date)
    if first.unit != second.unit:
        yield f"Amounts are in {first.unit} and in {second.unit}. Nothing is converted."
    if dates[0] != dates[1]:
        yield "Policies keep their ages and balances of the first date until the step 'policies'."
        if due := [falling_due(t, *dates) for t in Held.of(first.assets, dates[0]).plain_bonds()]:
            coupons, principal = map(sum, zip(*due, strict=True))
            yield (
                f"Between the dates the first run's bonds pay coupons of {coupons:,.0f} and "
                f"principal of {principal:,.0f} {first.unit}. Both are cash until the step "
                "'assets'."
            )
    curves = [run.market.curve and run.market.curve.table for run in (first, second)]
    stale = dates[0] != dates[1] or curves[0] != curves[1]
    if stale and bonds is not None and bonds == second.assets.bonds:
        yield (
            "Both runs have the same bonds at the same market values, although the date or the "
            "curve differs. So the step 'assets' undoes their repricing."
        )
    if gone := [name for name in first.market.spreads if name not in second.market.spreads]:
        yield f"The second run has no spreads named {listed(gone)}. They keep their old level."
    if _date_changes_rules(first, second):
        yield "The standard formula changes between the dates. That counts in the step 'rules'."
    if first.solvency.opening_ratio is not None or second.solvency.opening_ratio is not None:
        yield (
            "Scaling to solvency.opening_ratio counts in the step 'assets', whatever called for "
            "it. No other step scales anew."
        )
