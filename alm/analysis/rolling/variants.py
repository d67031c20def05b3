"""Copies of a company's settings with some keys changed, as a roll needs them."""

from typing import Any

from alm.projection.model import CompanyModel
from alm.projection.opening import open_model
from alm.projection.settings import AllSettings


def updated(settings: Any, **changes: Any) -> Any:
    """A copy of settings. ``a__b`` stands for the key `a.b`."""
    for key, value in changes.items():
        name, _, inner = key.partition("__")
        value = updated(getattr(settings, name), **{inner: value}) if inner else value
        settings = type(settings).model_construct(**dict(settings) | {name: value})
    return settings


def opened(settings: AllSettings) -> CompanyModel:
    """With every row as it is, and no trade made yet."""
    at_once = settings.management.reallocation == "at_once"
    untraded = {"management__reallocation": "by_rule"} if at_once else {}
    plain = updated(settings, run__years=0, run__compression="off", **untraded)
    return open_model(plain, solve=False)


def for_valuation(settings: AllSettings) -> AllSettings:
    """Without what only a projection needs."""
    valued: AllSettings = updated(settings, run__years=0, run__metrics=None, plan=None)
    return valued
