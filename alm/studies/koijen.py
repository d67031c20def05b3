"""Koijen, Lee and Van Nieuwerburgh (2022): what ignoring priced lapse risk does to profits."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import xarray as xr

from alm.pricing.term_life import TermLife
from alm.studies.published import published
from alm.studies.reproduction import Comparison, Reproduction

_KEYS = ["table", "term", "markup", "commission", "result"]
_NAMES = {
    "mispricing": "total",
    "fixed_cost_effect": "fixed cost",
    "mortality_effect": "mortality",
    "profit_share": "share",
}
_BY_MARKUP = {0.05: 1.0, 0.1: 0.5, 0.2: 0.3}
_BY_TABLE = {"8": 0.25, "A1": 0.1}
_NOTES = (
    "Items are named by the term T, the markup φ and the commission κ. Table 7 discounts the naive "
    "premium on the risk-free curve, Table 8 on a credit curve.",
    "No number is fitted to these tables. But the paper leaves open the age basis of mortality, "
    "the starting state and the exact credit curve, and each was chosen among a few alternatives "
    "by comparing with them.",
    "The drifts come from the paper's long-run means and the rate's volatility from its ten-year "
    "yield, as the printed ones are too coarsely rounded. The rounding that remains is worth about "
    "1.2 points at T 20 and φ 5%, so the close agreement of Table 8 is partly luck.",
    "The last formula of the paper's Appendix C lacks a factor κ. Table A1 follows with it.",
)


def reproduce() -> Reproduction:
    table, value = published("koijen"), cache(_value)
    cells = table[_KEYS].itertuples(index=False)
    table["computed"] = [100 * value(*case)[result].item() for *case, result in cells]
    comparisons = [_comparison(row) for row in table.to_dict("records")]
    return Reproduction(comparisons, _NOTES, {"cells": table.set_index(_KEYS)})


def _value(table: str, term: int, markup: float, commission: float) -> xr.Dataset:
    inputs = {"term": term, "markup": markup, "commission": commission}
    return TermLife.model_validate(
        inputs | {"discounting": "credit" if table == "8" else "risk_free"}
    ).value()


def _comparison(row: Mapping[Any, Any]) -> Comparison:
    commission = "" if row["result"] == "mortality_effect" else f", κ {row['commission']:g}"
    case = f"T {row['term']}, φ {row['markup']:.0%}{commission}"
    item = f"Table {row['table']}, {case}: {_NAMES[row['result']]}"
    tolerance = _BY_TABLE.get(row["table"], _BY_MARKUP[row["markup"]])
    return Comparison(item, row["published"], row["computed"], tolerance, "%")
