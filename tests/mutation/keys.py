"""Every key of an assumptions file, each in a company where it has an effect."""

import alm
from alm.inputs.settings import Settings
from alm.inputs.tables import Table, TableSource
from alm.lapse import LAPSE_MODELS

_PRESET = "german-2015-sudden-rise"
_LAPSE = "lines.savings.lapse"
_LINKED = ("moneyness", "rational_expectation", "lapse_and_reentry")
_AMENDED = {"solvency.regime": "2027"}
_SPREAD = {"market.spreads.BBB": {"mean": 0.01, "volatility": 0.0, "mean_reversion": 0.3}}


def companies(file):
    """Each with the start of the keys that are to be changed in it."""
    own = alm.load(file, overrides=_SPREAD)
    for part in dict(own.settings):
        yield alm.load(own, overrides=_AMENDED if part == "solvency" else {}), part
    yield own, "solvency.curves.rules_2016"
    yield alm.load(own, overrides={"lines.savings.grouping": {}}), "lines.savings.grouping"
    yield alm.load(own, overrides={"valuation.method": "nested"}), "valuation"
    for model in LAPSE_MODELS.classes:
        key = "lines.linked.lapse" if model in _LINKED else _LAPSE
        yield alm.load(own, overrides={key: model}), key
    for model in ("affine", "autoregressive"):
        yield alm.load(own, overrides={"market.rates": model}), "market.rates"
    preset = alm.load(_PRESET)
    for part in ("market.rates", "assets.model_portfolio", "assets.ladders.DE", "lines"):
        yield preset, part
    for part in ("opening_ratio", "simplified", "extrapolation", "bonus_forecast", "risk_margin"):
        yield preset, f"solvency.{part}"
    yield preset, "accounts"
    key = "solvency.extrapolation"
    yield alm.load(_PRESET, overrides={key: {"model": "smith_wilson", "ufr": 0.042}}), key


def keys(settings, prefix=""):
    """Dotted, with the value of each. A list is changed as a whole."""
    if isinstance(settings, Table):
        settings = dict.fromkeys(TableSource.model_fields) if prefix == "assets.bonds." else {}
    for key, value in dict(settings).items():
        yield f"{prefix}{key}", value
        if isinstance(value, Settings | dict | Table):
            yield from keys(value, f"{prefix}{key}.")
