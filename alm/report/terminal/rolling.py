"""What ``alm roll`` prints."""

from collections.abc import Iterator

import pandas as pd
from rich.console import RenderableType
from rich.text import Text

from alm.metrics import METRICS
from alm.projection.methods.choice import APPROXIMATE
from alm.report.amounts import unit_of
from alm.report.terminal.grids import Style, grid

_STOCKS = (
    "yield_10y",
    "policies",
    "assets_book",
    "reserve_book",
    "interest_reserve",
    "bonus_reserve",
    "equity_book",
    "assets_market",
    "best_estimate",
    "risk_margin",
    "own_funds",
    "scr",
    "solvency_ratio",
)


def roll_summary(table: pd.DataFrame) -> Iterator[RenderableType]:
    about, closing = table.attrs, table["closing"]
    style = Style.of(closing["assets_market"], about["unit"])
    yield Text(f"Amounts in {style.unit}.\n")
    flows = [name for name in table.index if METRICS[name].of_the_year and closing[name]]
    rows = [(METRICS[name].label, style.write(closing[name])) for name in flows]
    yield grid(("", "Expected"), rows, title="Between the dates")

    def row(name: str) -> tuple[str, ...]:
        old, new, unit = table["opening"][name], closing[name], unit_of(name)
        figures = style.write(old, unit), style.write(new, unit)
        return METRICS[name].label, *figures, style.write(new - old, unit, change=True)

    headers = "", about["opening_date"], about["closing_date"], "Change"
    yield grid(
        headers, [row(name) for name in _STOCKS if name in table.index], title="Balance sheets"
    )
    notes = [*about["notes"], *[APPROXIMATE] * about["approximate"]]
    yield from (Text(f"- {note}") for note in notes)
