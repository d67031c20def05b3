"""Tables of figures for the terminal, in which no text is markup."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from rich import box
from rich.table import Table
from rich.text import Text

from alm.metrics import METRICS
from alm.report.amounts import decimals, readable_unit


@dataclass(frozen=True)
class Style:
    """How the figures of one company are written."""

    scale: float
    unit: str
    digits: int

    @classmethod
    def of(cls, assets: float, unit: str) -> Self:
        scale, unit = readable_unit(assets, unit)
        return cls(scale, unit, decimals(assets / scale, 6 if scale > 1 else 5))

    def write(self, value: float, unit: str = "amount", *, change: bool = False) -> str:
        """By the unit of a metric. A solvency ratio has the unit ``ratio``."""
        if math.isnan(value):
            return ""
        value /= self.scale if unit == "amount" else 1
        count = f",.{0 if abs(value) >= 1000 or value % 1 == 0 else 2}f"
        forms = {"amount": f",.{self.digits}f", "decimal": ".2%", "ratio": ".1%", "count": count}
        forms["years"] = ".1f"
        text = format(value, ("+z" if change else "z") + forms.get(unit, ".0f"))
        return text.replace("%", " pp") if change else text


def grid(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1
) -> Table:
    """The first ``texts`` columns hold words, and the others numbers."""
    table = Table(
        title=Text(title, style="bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    for place, header in enumerate(headers):
        table.add_column(
            Text(header), justify="left" if place < texts else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def unit_of(metric: str) -> str:
    return "ratio" if metric == "solvency_ratio" else METRICS[metric].unit
