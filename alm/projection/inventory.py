"""What a set of assumptions holds, as ``alm check`` lists it."""

from collections.abc import Iterator

import pandas as pd

from alm.inputs.errors import listed
from alm.inputs.settings import Settings, dotted
from alm.metrics import METRICS
from alm.projection.assumptions import Assumptions
from alm.projection.engine import Engine

Fact = tuple[str, str, str]

_OPENING = ("assets_market", "assets_book", "reserve_book", "best_estimate", "own_funds", "scr")
_MATURITIES = (1, 5, 10, 20, 30)


def inventory(assumptions: Assumptions) -> pd.DataFrame:
    engine = Engine(assumptions.settings)
    facts = [*_sources(assumptions), *_markets(engine), *_company(engine)]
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


def _markets(engine: Engine) -> Iterator[Fact]:
    settings, curve = engine.settings.market, engine.opening.market.curve[:, 0]
    yield "Market", "rate model", _described(settings.rates)
    rates = (f"{years}y {curve[years - 1]:.3%}" for years in _MATURITIES if years <= len(curve))
    yield "Market", "opening curve", ", ".join(rates)
    yield "Market", "spreads", listed(settings.spreads) or "none"
    yield "Market", "indices", listed(settings.indices) or "none"


def _company(engine: Engine) -> Iterator[Fact]:
    company, figures = engine.opening, engine.opening_figures
    portfolio = company.portfolio
    for kind in dict.fromkeys(portfolio.segments.kinds):
        value = portfolio.market_values[portfolio.segments.of_kind([kind]), 0].sum()
        yield "Assets", kind, f"market value {value:,.2f}"
    for name, book in company.books.items():
        line = engine.settings.lines[name]
        policies, balances, _ = book.totals()[:, 0]
        yield f"Line {name}", "product", line.product
        yield (
            f"Line {name}",
            "model points",
            f"{len(book.duration):,}, with {policies:,.2f} policies",
        )
        yield f"Line {name}", "accounts and reserves", f"{balances:,.2f}"
        yield f"Line {name}", "lapse model", _described(line.lapse)
    for name in _OPENING:
        yield "Opening", METRICS[name].label, f"{figures[name]:,.2f}"
    yield "Opening", "Solvency ratio", f"{figures['solvency_ratio']:.1%}"


def _described(model: Settings) -> str:
    """A model's name and every parameter, defaults included."""
    parameters = model.model_dump(exclude_none=True, serialize_as_any=True)
    name = parameters.pop("model")
    shown = ", ".join(f"{key} = {value}" for key, value in parameters.items())
    return f"{name} ({shown})" if shown else str(name)
