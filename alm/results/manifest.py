"""The record of how a run was made."""

import datetime
import json
import platform
from functools import cache
from importlib import metadata
from typing import Any

import alm
from alm.results.cube import FORMAT

_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "xarray")


def new_manifest(**facts: Any) -> str:
    """JSON text with the facts of a run, the time, and the versions that computed it."""
    created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    return json.dumps(
        {"format": FORMAT, "created": created, **facts, "versions": _versions()}, indent=2
    )


@cache
def _versions() -> dict[str, str]:
    own = {
        "alm": alm.__version__,
        "python": platform.python_version(),
        "system": platform.platform(),
    }
    return own | {name: metadata.version(name) for name in _LIBRARIES}
