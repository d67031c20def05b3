"""Project a life insurer's balance sheet over stochastic paths.

``__all__`` lists every public name. Submodules are private, and may change in any version.
Names load on first use, so that ``alm --help`` needs neither numba nor xarray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from alm.api.auditing import compare, explain
    from alm.api.calibration import calibrate
    from alm.api.cash_flows import cash_flows
    from alm.api.curves import curve
    from alm.api.liquidity import liquidity
    from alm.api.matching import match
    from alm.api.planning import plan
    from alm.api.pricing import price
    from alm.api.projecting import check, init, load, open, project, value
    from alm.api.reports import write_report
    from alm.api.rolling import roll
    from alm.api.strategies import strategies
    from alm.api.stress import reverse_stress, stress, stress_map
    from alm.api.studies import reproduce
    from alm.api.tables import table
    from alm.inputs.errors import InputError
    from alm.lapse import lapse_model
    from alm.market import rate_model

__version__ = "0.2.0"

__all__ = [
    "InputError",
    "calibrate",
    "cash_flows",
    "check",
    "compare",
    "curve",
    "explain",
    "init",
    "lapse_model",
    "liquidity",
    "load",
    "match",
    "open",
    "plan",
    "price",
    "project",
    "rate_model",
    "reproduce",
    "reverse_stress",
    "roll",
    "strategies",
    "stress",
    "stress_map",
    "table",
    "value",
    "write_report",
]

_HOMES = {
    "alm.api.auditing": ("compare", "explain"),
    "alm.api.calibration": ("calibrate",),
    "alm.api.cash_flows": ("cash_flows",),
    "alm.api.curves": ("curve",),
    "alm.api.liquidity": ("liquidity",),
    "alm.api.matching": ("match",),
    "alm.api.planning": ("plan",),
    "alm.api.pricing": ("price",),
    "alm.api.projecting": ("check", "init", "load", "open", "project", "value"),
    "alm.api.reports": ("write_report",),
    "alm.api.strategies": ("strategies",),
    "alm.api.rolling": ("roll",),
    "alm.api.stress": ("reverse_stress", "stress", "stress_map"),
    "alm.api.studies": ("reproduce",),
    "alm.api.tables": ("table",),
    "alm.inputs.errors": ("InputError",),
    "alm.lapse": ("lapse_model",),
    "alm.market": ("rate_model",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'alm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
