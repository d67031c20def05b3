"""De Giovanni (2007): the surrender option by guarantee, term and irrational lapses."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

from alm.execution.blocks import available_cores
from alm.pricing.surrender_option import SurrenderOption
from alm.studies.published import published
from alm.studies.reproduction import Comparison, Reproduction

_SLOW_REVERSION = {"mean_reversion": 0.1, "long_rate": 0.06}
TABLES: dict[int, dict[str, float]] = {
    1: {},
    2: _SLOW_REVERSION,
    3: _SLOW_REVERSION | {"rate_sensitivity": 10},
}
_KEYS = ["table", "guarantee", "irrational_intensity", "term"]
_OPTIONS = {"rational_option": "rational", "american_option": "American"}
_TOLERANCE = 0.02

_NOTES = (
    "Items are named by the guaranteed rate or the intensity θ of irrational lapses, and the term.",
    "The printed tables of this working paper do not follow from its equations. The computed "
    "values solve the equations, and nothing is tuned towards the print. The later journal "
    "version has not been examined.",
    "Table 1 prints an American option of 4.611 for a 5% guarantee over one year. But leaving "
    "early cannot pay while the short rate stays below the guarantee, so the option is worthless.",
    "Table 3 is positive and rises with irrational lapses. But a holder who leaves at once gets "
    "100, less than the European value, so the option must fall and turn negative.",
    "Table 2 prints 17.256 for 3.5% over 20 years. Table 3 prints 13.008 to 14.625 for the same "
    "contract with keener rational lapses, which cannot lower its value.",
    "The paper gives no market price of interest-rate risk. It is taken as zero.",
)


def reproduce() -> Reproduction:
    printed = published("de_giovanni").set_index(_KEYS)
    with ThreadPoolExecutor(available_cores()) as pool:
        rows = pool.map(value_cell, printed.index.to_frame().to_dict("records"))
        computed = pd.DataFrame(list(rows), printed.index)
    table = computed.join(printed.add_prefix("published_"))
    return Reproduction([*_cells(table), *_claims(computed)], _NOTES, {"values": table})


def value_cell(cell: Mapping[Any, Any]) -> dict[str, float]:
    """All results for the contract that a table, guarantee, intensity and term stand for."""
    inputs = TABLES[cell["table"]] | {key: cell[key] for key in _KEYS[1:]}
    results = SurrenderOption.model_validate(inputs).value()
    return {str(name): value.item() for name, value in results.items() if value.ndim == 0}


def _cells(table: pd.DataFrame) -> Iterator[Comparison]:
    for row in table.reset_index().to_dict("records"):
        varied = f"{row['guarantee']:.1%}"
        if row["table"] == 3:
            varied = f"θ {row['irrational_intensity']:g}"
        for option, kind in _OPTIONS.items():
            if pd.notna(printed := row[f"published_{option}"]):
                item = f"Table {row['table']}, {varied}, T {row['term']}: {kind}"
                yield Comparison(item, printed, row[option], _TOLERANCE)


def _claims(computed: pd.DataFrame) -> Iterator[Comparison]:
    by_intensity = computed["rational_option"].xs(3, level="table").groupby("term")
    yield Comparison.claim(
        "Table 3: the option rises with irrational lapses",
        bool((by_intensity.diff().dropna() > 0).all()),
    )
