"""A risk-free curve on its own, without a company."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
from pydantic import Field

from alm.inputs.documents import Document
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError, suggest
from alm.inputs.settings import Settings
from alm.inputs.tables.source import as_keys
from alm.market.curves.settings import CurveSettings
from alm.market.curves.smith_wilson import LONGEST, as_strip
from alm.solvency.curves.term_structure import (
    AMENDED_FROM,
    Regime,
    TermStructureSettings,
    term_structure,
)

_SHOCKS = ("up", "down")
_REGIMES: dict[str, Regime] = {"2016": "2016", "2027": "2027"}


class _Request(Settings):
    curve: CurveSettings
    rules: TermStructureSettings = Field(default={}, validate_default=True)


@warns_once
def curve(
    file: Any,
    *,
    country: str | None = None,
    va: bool | float | None = None,
    ufr: float | None = None,
    shock: str | None = None,
    regime: str | int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """A risk-free curve, extrapolated and shocked by the rules of Solvency II.

    Args:
        file: EIOPA's workbook or its zip, or a file or DataFrame of ``maturity`` and ``rate``.
        country: The workbook's curve. By default "Euro".
        va: The volatility adjustment: ``True`` for the workbook's, or a decimal.
        ufr: The ultimate forward rate, as a decimal.
        shock: The standard formula's interest rate shock, "up" or "down".
        regime: The rules of "2016" or "2027". By default those in force at the workbook's date.
        overrides: Further keys of ``market.curve`` and of ``solvency.curves``.

    Returns:
        Annually compounded ``spot`` rates by ``maturity``, from 1 to 150 years. The ``attrs`` hold
        ``ufr``, ``alpha`` and the other terms of the curve before any shock.

    Example:
        >>> rates = pd.DataFrame({"maturity": [1, 10, 20], "rate": [0.02, 0.027, 0.028]})
        >>> print(round(alm.curve(rates, ufr=0.033, shock="up").spot[1], 4))  # 2% rises by 70%
        0.034
    """
    for name, value, valid in (("shock", shock, _SHOCKS), ("regime", regime, _REGIMES)):
        if value is not None and str(value) not in valid:
            raise InputError(f"{name}: found {value!r}; {suggest(value, valid)}")
    given = {"country": country, "va": va, "ufr": ufr}
    keys = {key: value for key, value in given.items() if value is not None}
    request = _request(file, keys | dict(overrides or {}))
    opening = request.curve.built.adjusted(request.rules.volatility_adjustment)
    date = opening.date
    chosen = _REGIMES[str(regime or ("2027" if date and date >= AMENDED_FROM else "2016"))]

    spot, alpha, description = opening.spot_with_va, opening.alpha_with_va, opening.description
    if opening.ufr is not None or chosen == "2027":
        method = term_structure(chosen, opening, request.rules)
        year = (date or AMENDED_FROM).year
        curves = method.curves(as_strip(opening.market), LONGEST, year)
        spot = (curves.liability_shocked[_SHOCKS.index(shock)] if shock else curves.liability)[:, 0]
        alpha, description = method.alpha(year), method.description
    elif shock:
        shocked = request.rules.rules_2016.shocked(as_strip(opening.spot))
        spot = shocked[_SHOCKS.index(shock), :, 0] + opening.volatility_adjustment

    # Rounding takes off the last bits, so that published rates come out as they were printed.
    table = pd.DataFrame({"spot": spot.round(14)}, pd.RangeIndex(1, LONGEST + 1, name="maturity"))
    table.attrs = {
        "description": description
        + (f"; shocked {shock} by the rules of {chosen}" if shock else ""),
        "date": date and date.isoformat(),
        "regime": chosen,
        "shock": shock,
        "ufr": opening.ufr,
        "alpha": alpha,
        "last_liquid_point": opening.last_liquid_point,
        "volatility_adjustment": opening.volatility_adjustment,
    }
    return table


def _request(source: Any, keys: Mapping[str, Any]) -> _Request:
    rules = TermStructureSettings.model_fields.keys() - {"ufr"}
    placed = {
        f"{'rules' if key.partition('.')[0] in rules else 'curve'}.{key}": value
        for key, value in keys.items()
    }
    origin = {"file": source} if isinstance(source, str) else as_keys(source)
    try:
        return Document("").updated({"curve": origin}, "").overridden(placed).validate(_Request)
    except InputError as error:
        # The sections are ours: users gave the keys without them.
        faults = (re.sub(r"^\w*: (curve|rules)(\.|: )", "", fault) for fault in error.faults)
        raise InputError(*faults) from None
