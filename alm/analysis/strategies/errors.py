"""Each strategy's measures, their differences to the base, and how well both are known."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from alm.analysis.strategies.measures import MEASURES, measured
from alm.analysis.strategies.outcomes import Outcomes
from alm.analysis.strategies.projections import Projected
from alm.arrays import Array, ratio
from alm.execution.blocks import Workers
from alm.valuation.estimate import jackknife_error, on_fewer_paths

STANDARD_ERRORS = 2.0
"""A difference counts from so many of them."""
_RESAMPLES, _VALUES_AT_ONCE = 1000, 500_000
_SHARED_PAIRS = 32
"""Of risk-neutral paths. Every valuation starts with these."""
_ROUNDING = 1e-9


def estimates(projected: Sequence[Projected], workers: Workers) -> dict[str, pd.DataFrame]:
    """Tables (strategy, measure). The first strategy is the base."""
    base, years = projected[0], projected[0].engine.layout.years
    capitals = [(each, base.capital + each.paid_in(base)) for each in projected]
    resampled = [_resampled(each.outcomes, capital, base) for each, capital in capitals]
    opening = np.array([each.opening["solvency_ratio"] for each in projected])
    opening_errors, opening_difference_errors = _opening_errors(projected, workers)

    def table(rows: list[dict[str, Array]] | list["pd.Series[float]"], of: Array) -> pd.DataFrame:
        """``of`` is the column of the opening ratio."""
        names = pd.Index([each.strategy.name for each in projected], name="strategy")
        found = pd.DataFrame([dict(row) for row in rows], names).assign(opening_ratio=of)
        return found[list(MEASURES)].astype(float).rename_axis(columns="measure")

    value = table([measured(each.outcomes, own, years) for each, own in capitals], opening)
    difference = value - value.iloc[0]
    paired = table([(own - resampled[0]).std() for own in resampled], opening_difference_errors)
    moved = [_proxy_moves(each, capital) for each, capital in capitals]
    up, down = (table([own[way] for own in moved], 0 * opening) for way in ("up", "down"))
    higher, lower = down.clip(up.iloc[0], axis=1), up.clip(down.iloc[0], axis=1)
    limit = (STANDARD_ERRORS * paired).clip(lower=higher.where(difference > 0, lower))
    sizes = [
        abs(base.opening["assets_market"]) if m.unit == "amount" else 1 for m in MEASURES.values()
    ]
    return {
        "value": value,
        "error": table([own.std() for own in resampled], opening_errors),
        "difference": difference,
        "difference_error": paired,
        "proxy_error": (up + down) / 2,
        "distinct": difference.abs() > limit + _ROUNDING * np.array(sizes),
    }


def _resampled(outcomes: Outcomes, capital: float, base: Projected) -> pd.DataFrame:
    """The bootstrap (resample, measure). Every strategy gets the same draws, which pairs them.

    The opening capital is drawn too, within the error of its valuation.
    """
    year_zero, run = base.engine.year_zero, base.engine.year_zero.settings.run
    random, values = np.random.default_rng(run.seed), np.array(outcomes)
    error = year_zero.estimate.errors["own_funds"] if year_zero.estimate else 0.0
    capitals = random.normal(capital, error, _RESAMPLES)

    def batches() -> Iterator[pd.DataFrame]:
        count = min(math.ceil(_RESAMPLES * run.paths / _VALUES_AT_ONCE), _RESAMPLES)
        for some in np.array_split(capitals, count):
            drawn = values[:, random.integers(run.paths, size=(len(some), run.paths))]
            yield pd.DataFrame(measured(Outcomes(*drawn), some, run.years))

    found = pd.concat(batches(), ignore_index=True)
    return found if run.paths > 1 or run.deterministic else found * np.nan


def _opening_errors(projected: Sequence[Projected], workers: Workers) -> tuple[Array, Array]:
    """Of the opening ratios, and of their differences to the base's.

    The valuations share their paths, but each takes as many as it needs. So their correlation is
    measured on the first ones, by jackknife, and holds for the part that both have taken.
    """
    found = [each.engine.year_zero.estimate for each in projected]
    errors = np.array([each.errors["solvency_ratio"] if each else 0.0 for each in found])
    if len(found) == 1 or not errors.any():
        return errors, np.zeros_like(errors)
    paths = np.array([each.paths if each else 1 for each in found])
    ratios = np.array([_jackknifed_ratio(each, workers) for each in projected])
    spread, apart = jackknife_error(ratios), jackknife_error(ratios - ratios[0])
    correlation = ratio(spread**2 + spread[0] ** 2 - apart**2, 2 * spread * spread[0])
    correlation *= np.sqrt(np.minimum(paths, paths[0]) / np.maximum(paths, paths[0]))
    variance = (errors - errors[0]) ** 2 + 2 * errors * errors[0] * (1 - correlation)
    return errors, np.sqrt(np.maximum(variance, 0.0))


def _jackknifed_ratio(projected: Projected, workers: Workers) -> Array:
    year_zero = projected.engine.year_zero
    simulator, subject = year_zero.simulator(workers), year_zero.subject
    shocks = simulator.shocks(subject.formula.appraise(subject.company).fast)
    (figures,) = on_fewer_paths(simulator, [subject], shocks, _SHARED_PAIRS)
    return ratio(figures["own_funds"], figures["scr"])


def _proxy_moves(projected: Projected, capital: float) -> pd.DataFrame:
    """How far each measure could move up or down, if the proxy's misses all lay one way.

    No resampling of paths sees this, since each strategy has one fit for all of its paths.
    """
    outcomes, report = projected.outcomes, projected.validation
    of_ratio = report.get("worst_states", {}).get("ratio_error", 0.0)
    of_funds = max((row["own_funds_error"] for row in report.get("validation", ())), default=0.0)

    def moved(way: int) -> dict[str, Array]:
        lowest = outcomes.lowest_ratio + way * of_ratio
        missed = way * of_funds * outcomes.final_scr
        changed = outcomes._replace(
            wealth=outcomes.wealth + missed,
            future_bonuses=outcomes.future_bonuses - missed,
            lowest_ratio=lowest,
            breach=1.0 * ((lowest < 1) | (projected.opening["solvency_ratio"] < 1)),
        )
        return measured(changed, capital, projected.engine.layout.years)

    found = pd.DataFrame([moved(way) for way in (0, 1, -1)]).astype(float)
    return pd.DataFrame({"up": found.max() - found.iloc[0], "down": found.iloc[0] - found.min()})
