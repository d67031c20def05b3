"""What a user gives of the markets at the date to which a company is rolled."""

import datetime
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from alm.analysis.rolling.closing import Published
from alm.analysis.rolling.period import follows_forward_curve
from alm.analysis.rolling.variants import updated
from alm.inputs.doubts import doubt, held_doubts
from alm.inputs.errors import InputError
from alm.inputs.files.text import path_of
from alm.market.curves import eiopa
from alm.market.settings import MarketSettings
from alm.projection.assumptions import Assumptions, resolve

CURVE = "market.curve"
LEVELS = (
    CURVE,
    "market.spreads.*.mean",
    "market.past_yields",
    "market.rates.initial_rate",
    "market.scenarios",
    "solvency.symmetric_adjustment",
    "accounts.reserves.reference_rate",
)
"""An override of one of these keys is of the later date. Any other changes the company at once."""
_FIGURES = ("ufr", "alpha", "alpha_with_va", "last_liquid_point", "convergence_point", "va")
_FILE = f"{CURVE}.file"


def split_overrides(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the company, and those of the later date."""
    flat = dict(_flattened(overrides, ""))
    later = {k: v for k, v in flat.items() if any(fnmatchcase(f"{k}.", f"{p}.*") for p in LEVELS)}
    return {key: value for key, value in flat.items() if key not in later}, later


def _flattened(overrides: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Tables of keys are taken apart as far as they can hold a level."""
    for name, value in overrides.items():
        parts = (key := prefix + name).split(".")
        starts = (p.split(".")[: len(parts)] for p in LEVELS if p.count(".") >= len(parts))
        above = any(fnmatchcase(key, ".".join(start)) for start in starts)
        if above and isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{key}.")
        else:
            yield key, value


def with_curve(
    levels: Mapping[str, Any], file: str | Path | None, market: MarketSettings
) -> dict[str, Any]:
    """A curve's file means the same whether it is given as ``file`` or among the ``levels``."""
    rest = dict(levels)
    if file is not None and names_curve(rest):
        raise InputError(f"curve: cannot stand beside another file for {CURVE}")
    for key in (CURVE, _FILE):
        if isinstance(rest.get(key), str | Path):
            file = rest.pop(key)
    if file is None:
        return rest
    return {CURVE: _curve_keys(file, market) | rest.pop(CURVE, {})} | rest


def _curve_keys(file: str | Path, market: MarketSettings) -> dict[str, Any]:
    """The country stays. A workbook brings its own figures, and a plain table keeps the old."""
    keys: dict[str, Any] = {"file": str(file)}
    if not market.curve:
        return keys
    old = market.curve.built
    if market.curve.country:
        keys["country"] = market.curve.country
    if eiopa.open_workbook(path_of(file)) is not None:
        return keys | {"va": bool(old.volatility_adjustment)}
    terms = {"ufr": old.ufr, "last_liquid_point": old.last_liquid_point} if old.ufr else {}
    return keys | terms | {"va": old.volatility_adjustment}


def later_markets(
    company: Assumptions, date: datetime.date, levels: Mapping[str, Any], expected: MarketSettings
) -> tuple[MarketSettings, Published]:
    """What ``levels`` do not give is as expected."""
    keys: dict[str, Any] = {"valuation_date": date, "plan": None}
    own_curve = names_curve(levels)
    if not own_curve and (curve := expected.curve):
        if follows_forward_curve(expected):
            figures = {name: getattr(curve, name) for name in (*_FIGURES, "country")}
            keys[CURVE] = {"frame": curve.table.frame}
            keys[CURVE] |= {name: value for name, value in figures.items() if value is not None}
        elif curve.accept_date:
            keys[f"{CURVE}.accept_date"] = curve.accept_date
    with held_doubts():
        later = resolve(
            resolve(company, keys) if not own_curve else company, {**keys, **levels}
        ).settings
    markets = later.market
    if not any(key.startswith(CURVE) for key in levels):
        markets = updated(markets, curve=expected.curve)
    elif markets.curve and expected.curve:
        doubt(*markets.curve.doubts)
        lost = expected.curve.built.volatility_adjustment and not markets.curve.va
        if lost and "va" not in markets.curve.model_fields_set:
            doubt(
                f"{CURVE}: the new curve has no volatility adjustment, but the old one had; give "
                f"the file with --curve, or set {CURVE}.va"
            )

    def given(key: str, value: Any) -> Any:
        return value if key in levels else None

    return markets, Published(
        given("market.past_yields", markets.past_yields),
        given(LEVELS[-1], getattr(later.accounts.reserves, "reference_rate", None)),
        given("solvency.symmetric_adjustment", later.solvency.symmetric_adjustment),
    )


def names_curve(levels: Mapping[str, Any]) -> bool:
    """Whether they give other rates, and not only figures such as the VA."""
    whole = levels.get(CURVE, {})
    keys = {*whole} if isinstance(whole, Mapping) else {"file"}
    keys |= {key.removeprefix(f"{CURVE}.") for key in levels}
    return bool(keys & {"file", "frame"})
