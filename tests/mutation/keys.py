"""Every key of an assumptions file, each in a company where it has an effect."""

import datetime

import alm
from alm.inputs.settings import Settings
from alm.inputs.tables import Table, TableSource
from alm.lapse import LAPSE_MODELS

_PRESET = "german-2015-sudden-rise"
_LAPSE = "lines.savings.lapse"
_LINKED = ("moneyness", "rational_expectation", "lapse_and_reentry")
_SPREAD = {"market.spreads.BBB": {"mean": 0.01, "volatility": 0.0, "mean_reversion": 0.3}}


def companies(file):
    """Each with the part whose keys are to be changed, or '' for all."""
    own = alm.load(file, overrides=_SPREAD)
    yield own, ""
    yield alm.load(own, overrides={"valuation_date": datetime.date(2027, 12, 31)}), "solvency"
    yield alm.load(own, overrides={"lines.savings.grouping": {}}), "lines.savings.grouping"
    yield alm.load(own, overrides={"valuation.method": "nested"}), "valuation"
    for model in LAPSE_MODELS.classes:
        key = "lines.linked.lapse" if model in _LINKED else _LAPSE
        yield alm.load(own, overrides={key: model}), key
    for model in ("affine", "autoregressive"):
        yield alm.load(own, overrides={"market.rates": model}), "market.rates"
    yield alm.load(_PRESET), ""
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
