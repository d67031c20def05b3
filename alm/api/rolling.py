"""Carrying a company to a later date."""

import datetime
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from alm.analysis.movement.bridge_indices import check_moves
from alm.analysis.rolling.later_markets import (
    later_markets,
    names_curve,
    split_overrides,
    with_curve,
)
from alm.analysis.rolling.period import follows_forward_curve
from alm.analysis.rolling.roll import Rolled, date_faults
from alm.analysis.rolling.variants import for_valuation, updated
from alm.analysis.rolling.writing import write_company
from alm.api.projecting import Overrides, load, with_keys
from alm.api.workers import Scheduler, workers_of
from alm.inputs.doubts import doubt, held_doubts, warns_once
from alm.inputs.errors import InputError, listed
from alm.metrics import METRICS
from alm.projection.assumptions import Source
from alm.projection.methods.choice import is_approximate
from alm.projection.methods.report import opening_report, warn_about
from alm.projection.settings import AllSettings
from alm.projection.year_zero import YearZero
from alm.report.terminal.progress import progress_bar
from alm.results.folder import unused_folder
from alm.solvency.choice import plan_for

_FLOWS = (
    "premiums",
    "surrenders",
    "benefits",
    "expenses",
    "investment_result",
    "gross_surplus",
    "taxes",
    "net_income",
    "dividends",
    "capital_injections",
)


@warns_once
def roll(
    assumptions: Source,
    to: datetime.date | str,
    *,
    curve: str | Path | None = None,
    indices: Mapping[str, float] | None = None,
    method: str | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Carry a company to the later date ``to``, as expected, on that date's markets.

    What is not given of those markets is as expected: the forward curve, the same spreads, and
    each index's drift.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or a result of ``alm.load``.
        to: The later date, at most three years on.
        curve: The file of that date's curve. The country stays, and a plain table keeps the UFR
            and the VA.
        indices: Each index's relative change until then, as in ``{"equity": -0.08}``.
        method: The valuation method: ``"proxy"``, ``"fast"`` or ``"nested"``.
        seed: Of the risk-neutral paths.
        overrides: Values by dotted key. Market levels, such as ``market.spreads.NAME.mean``, are
            those of the later date. All others change the company before it is rolled.
        lapse: The lapse model of every line, as for ``alm.load``.
        rates: The interest rate model, likewise.
        workers: The number of cores to use. By default all.
        scheduler: The address or the client of a Dask cluster.
        out: A new folder for the rolled assumptions and tables, which every function takes.
        progress: Whether to show progress on a terminal.

    Returns:
        Each metric at the ``opening`` and at the ``closing`` date, with the flows in between under
        ``closing``. ``attrs["notes"]`` says what was assumed.

    Example:
        >>> march = alm.roll("german-2025", "2026-03-31", indices={"equity": -0.08}, method="fast")
        >>> ratios = march.loc["solvency_ratio"]
    """
    end = _date(to)
    own, levels = split_overrides(overrides or {})
    own = with_keys(with_keys(own, "valuation", method=method), "run", seed=seed)
    source = load(assumptions, overrides=own, lapse=lapse, rates=rates)
    settings, moves = source.settings, indices or {}
    if faults := [f"to: {fault}" for fault in date_faults(settings, end)]:
        raise InputError(*faults)
    check_moves(moves, settings)
    if settings.plan:
        doubt(
            "plan: a roll follows the rules and not the plan, and the rolled company has none, "
            "since its projection years are others; add a plan for those"
        )
    levels = with_curve(levels, curve, settings.market)

    with unused_folder(out) as folder, workers_of(workers, scheduler) as pool:
        with progress_bar(shown=progress):
            opening = YearZero.of(for_valuation(settings), pool)
            first = Rolled.starting(settings, opening.model.scale)
            rolled = first.until_last_quarter(end, pool, sells=True)
            markets, published = later_markets(source, end, levels, rolled.expected_market(end))
            rolled = rolled.carried_to(end, markets, moves, published).settled(pool)
            with held_doubts():
                closing = YearZero.of(for_valuation(rolled.settings), pool)
        notes = [*_notes(settings, end, levels, moves), *first.coupon_notes()]
        if folder:
            about = f"{settings.description.partition(_ROLLED)[0]}{_ROLLED}{end}".lstrip(", ")
            write_company(updated(rolled.settings, description=about), source, notes, folder)
    if closing.estimate:
        warn_about(opening_report(closing))

    flows = {name: float(getattr(rolled.ledger, name)[0]) for name in _FLOWS}
    table = pd.DataFrame({"opening": opening.stocks, "closing": closing.stocks | flows})
    table = table.loc[[name for name in METRICS if name in table.index]].rename_axis("metric")
    dates = {"opening_date": settings.valuation_date.isoformat(), "closing_date": end.isoformat()}
    table.attrs.update(dates, unit=settings.unit, notes=notes)
    table.attrs["approximate"] = is_approximate(closing.settings)
    return table


_ROLLED = ", rolled to "


def _date(given: object) -> datetime.date:
    if isinstance(given, datetime.date):
        return datetime.date(given.year, given.month, given.day)
    try:
        return datetime.date.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"to: found {given!r}, expected a date such as 2026-03-31") from None


def _notes(
    settings: AllSettings, end: datetime.date, levels: Mapping[str, Any], moves: Mapping[str, float]
) -> Iterator[str]:
    market = settings.market
    yield (
        f"This is an estimate: the company of {settings.valuation_date}, carried to {end} with the "
        "lapses, deaths, sales and trades that its assumptions expect."
    )
    if not names_curve(levels):
        forward = follows_forward_curve(market)
        yield f"No curve was given, so it is {'the forward curve' if forward else 'unchanged'}."
    if same := [name for name in market.spreads if f"market.spreads.{name}.mean" not in levels]:
        yield f"These spreads are unchanged: {listed(same)}."
    if drifting := [name for name in market.indices if name not in moves]:
        yield f"These indices grow by their drift: {listed(drifting)}."
    if not plan_for(settings.solvency).simplified and "solvency.symmetric_adjustment" not in levels:
        yield "The symmetric adjustment is estimated from the equity index."
    if settings.management.hedging != type(settings.management.hedging)():
        yield "The hedges of management.hedging are not entered: a run does so at its year ends."
