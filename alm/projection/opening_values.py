"""The figures of the valuation date."""

import pandas as pd

from alm.company.state import Company
from alm.metrics import METRICS
from alm.projection.engine import Engine
from alm.projection.stochastic import StochasticFormula, warn_about


def opening_values(engine: Engine) -> "pd.Series[float]":
    names = [name for name in engine.metrics if not METRICS[name].of_the_year]
    values = pd.Series({name: engine.opening_figures[name] for name in names}, name="value")
    settings = engine.settings
    values.attrs = {
        "description": settings.description,
        "valuation_date": settings.valuation_date.isoformat(),
        "unit": settings.unit,
        "assets": assets_by_class(engine.opening),
    }
    if isinstance(engine.formula, StochasticFormula):
        values.attrs["valuation"] = report = engine.formula.report(engine)
        warn_about(report)
        for name, value in report["opening"].items():
            values[name] = value
    return values.rename_axis("metric")


def assets_by_class(company: Company) -> dict[str, tuple[float, float]]:
    """The book and the market value of each class on the first path, with cash last."""
    classes, kinds = pd.factorize(company.portfolio.structure.labels.kind)
    book, market = (
        company.portfolio.totals(classes, len(kinds), book=b)[:, 0] for b in (True, False)
    )
    values = {
        str(kind): (float(b), float(m)) for kind, b, m in zip(kinds, book, market, strict=True)
    }
    if company.linked_books:
        units = float(sum(book.units[0] for book in company.linked_books))
        values["fund units"] = units, units
    return values | {"cash": (float(company.cash[0]), float(company.cash[0]))}
