"""What a set of assumptions holds, as ``alm check`` lists it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from alm.inputs.doubts import doubts_so_far
from alm.inputs.errors import listed
from alm.inputs.settings import Settings, dotted
from alm.metrics import METRICS
from alm.projection.assumptions import Assumptions
from alm.projection.compression import compression_facts, points_of
from alm.projection.grouping_effect import grouping_effect
from alm.projection.methods.choice import (
    APPROXIMATE,
    is_approximate,
    with_default_method,
    with_method,
)
from alm.projection.year_zero import YearZero, assets_by_class

Fact = tuple[str, str, str]

ATTENTION = "Needs attention"
"""The first section, if anything does."""

_OPENING = (
    "assets_market",
    "assets_book",
    "reserve_book",
    "equity_book",
    "best_estimate",
    "own_funds",
    "scr",
)
_TOTALLED = ("count", "nominal", "market_value", "book_value")
_MATURITIES = (1, 5, 10, 20, 30)


def inventory(assumptions: Assumptions) -> pd.DataFrame:
    settings = with_default_method(assumptions.settings, projected=True)
    year_zero = YearZero.of(with_method(settings, "fast", metrics=None))
    if settings.valuation.method != "fast":  # Setting up scenarios finds their faults.
        simulator = year_zero.simulator(1)
        simulator.generated(volatile=simulator.imported() is None)
    facts = [
        *_sources(assumptions),
        *_tables(assumptions),
        *_markets(year_zero),
        *_company(year_zero),
        *_plan(year_zero),
    ]
    points = [*doubts_so_far(), *_oddities(year_zero)]
    facts = [*((ATTENTION, str(k), text) for k, text in enumerate(points, 1)), *facts]
    return pd.DataFrame(facts, columns=["section", "item", "value"]).set_index(["section", "item"])


def _sources(assumptions: Assumptions) -> Iterator[Fact]:
    settings, document = assumptions.settings, assumptions.document
    run = settings.run
    yield "Run", "source", document.name
    yield "Run", "valuation date", str(settings.valuation_date)
    yield "Run", "size", f"{run.paths:,} paths, {run.years} years, seed {run.seed}"
    yield "Run", "unit of amounts", settings.unit
    for origin in dict.fromkeys(document.origins.values()):
        if origin != document.name and (keys := document.keys_from(origin)):
            yield "Taken from", origin, ", ".join(dotted(key) for key in keys)


def _tables(assumptions: Assumptions) -> Iterator[Fact]:
    for key, table in assumptions.tables.items():
        parts = [
            f"{len(table):,} {'row' if len(table) == 1 else 'rows'}"
            + (f" from {table.name}" if table.from_file else "")
        ]
        parts += [
            f"{name} adds up to {np.nansum(table[name]):,.2f}"
            + (f", without {blanks:,} blank" if (blanks := np.isnan(table[name]).sum()) else "")
            for name in _TOTALLED
            if name in table
        ]
        defaults = [f"{name} = {value!r}" for name, value in table.defaults.items()]
        parts += [f"by default {', '.join(defaults)}"] if defaults else []
        parts += [f"for lapse models only: {listed(table.further)}"] if table.further else []
        parts += [f"not read: {listed(table.ignored)}"] if table.ignored else []
        yield "Tables", key, "\n".join([*parts, *table.notes])


def _markets(year_zero: YearZero) -> Iterator[Fact]:
    settings, curve = year_zero.settings.market, year_zero.model.opening.market.curve[:, 0]
    if settings.curve is not None:
        yield "Market", "curve", settings.curve.built.description
    if settings.scenario_set is not None:
        yield "Market", "scenario set", settings.scenario_set.description
    elif settings.rates is not None:
        yield "Market", "rate model", _described(settings.rates)
    rates = (f"{years}y {curve[years - 1]:.3%}" for years in _MATURITIES if years <= len(curve))
    yield "Market", "opening curve", ", ".join(rates)
    yield "Market", "spreads", listed(settings.spreads) or "none"
    yield "Market", "indices", listed(settings.indices) or "none"


def _company(year_zero: YearZero) -> Iterator[Fact]:
    company, figures = year_zero.model.opening, year_zero.figures
    for kind, (book_value, market_value) in assets_by_class(company).items():
        yield "Assets", kind, f"market value {market_value:,.2f}, book value {book_value:,.2f}"
    if pools := len(company.portfolio.structure.pooled_issuers):
        yield "Assets", "compression", f"the list of bonds is carried as {pools:,} pools"
    for name, book in company.books.items():
        line, section = year_zero.settings.lines[name], f"Line {name}"
        totals, points = book.totals(), points_of(book)
        sharing = "shares in profits" if line.shares_profits else "without profits"
        yield section, "product", f"{line.product}, {sharing}"
        yield section, "model points", f"{points:,}, with {totals.policies[0]:,.2f} policies"
        yield from ((section, *fact) for fact in compression_facts(book))
        yield section, "accounts and reserves", f"{totals.balances[0]:,.2f}"
        yield (
            section,
            "premiums of year 1",
            f"{book.coming_year(0.0).premiums[0]:,.2f}, before lapses and sales",
        )
        yield section, "lapse model", _described(line.lapse) if line.lapse else "none"
        yield section, "mortality", line.mortality.describe() if line.mortality else "none"
        if effect := grouping_effect(year_zero, name):
            before, after = effect
            change = f"{(after - before) / abs(before):+.3%}" if before else "from nothing"
            yield (
                section,
                "grouping",
                f"moves the best estimate of guaranteed benefits by {change}, "
                f"from {before:,.2f} to {after:,.2f}",
            )
    for name in _OPENING:
        yield "Opening", METRICS[name].label, f"{figures[name]:,.2f}"
    yield "Opening", "Solvency ratio", f"{figures['solvency_ratio']:.1%}"
    if is_approximate(year_zero.settings):
        yield "Opening", "Method", f"{APPROXIMATE} alm value gives the market-consistent figures."


def _plan(year_zero: YearZero) -> Iterator[Fact]:
    plan = year_zero.settings.plan
    for key, row in plan.entries() if plan else ():
        if row:
            yield "Plan", dotted(key), f"given for {listed(row)}"


def _oddities(year_zero: YearZero) -> Iterator[str]:
    """What a real company may show, but more often points to a slip."""
    company, figures = year_zero.model.opening, year_zero.figures
    if figures["equity_book"] < 0:
        yield "book equity is negative; are some assets missing?"
    if company.accounting.bonus_reserve[0] and not company.sharing_books:
        yield "no line shares in profits, so nobody gets the bonus reserve"


def _described(model: Settings) -> str:
    """A model's name and every parameter, defaults included."""
    parameters = model.model_dump(exclude_none=True, serialize_as_any=True)
    name = parameters.pop("model")
    shown = ", ".join(f"{key} = {value}" for key, value in parameters.items())
    return f"{name} ({shown})" if shown else str(name)
