"""The base class of estimators, and the checks that they share."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from alm.calibration.fit import Fit
from alm.inputs.errors import InputError, listed
from alm.inputs.settings import Settings, dotted, faults_of
from alm.market.settings import MarketSettings


class Estimator(Settings):
    """The tables and the options of one estimation."""

    files: ClassVar[tuple[str, ...]] = ()
    """The keys that files without a key fill, in order."""

    @classmethod
    def place(cls, sources: Sequence[Any]) -> dict[str, Any]:
        """Files without a key, by the dotted key that each one fills."""
        if len(sources) > len(cls.files):
            raise InputError(
                f"found {len(sources)} files, expected no more than {listed(cls.files)}"
            )
        return dict(zip(cls.files, sources, strict=False))

    def fit(self) -> Fit:
        raise NotImplementedError

    def suited(self, fit: Fit, market: MarketSettings, columns: Mapping[str, set[str]]) -> Fit:
        """The fit for a company with this market, and these model point columns by line."""
        return fit


def statsmodels(module: str) -> Any:
    """A module of the optional library."""
    try:
        return import_module(f"statsmodels.{module}")
    except ModuleNotFoundError:
        raise InputError(
            "this estimator needs statsmodels; install it with: pip install statsmodels"
        ) from None


def length_warnings(name: str, found: float, unit: str, *, least: int, ample: int) -> list[str]:
    """Refuse a sample below ``least``, and warn of one below ``ample``."""
    size = f"{round(found, 1):,g} {unit}"
    if found < least:
        raise InputError(f"{name}: is too short: found {size}, expected at least {least:,}")
    if found >= ample:
        return []
    return [
        f"{name}: a short sample of {size}. Below {ample:,}, estimates can be far off and "
        "standard errors too small."
    ]


def check_varies(name: str, what: str, values: ArrayLike) -> None:
    numbers = np.asarray(values, dtype=np.float64)
    if np.nanmax(numbers) - np.nanmin(numbers) < 1e-10:
        raise InputError(
            f"{name}: {what} is constant at {np.nanmax(numbers):.6g}, so nothing can be "
            "estimated from it"
        )


def usable(model: type[Settings], keys: Mapping[str, Any], advice: str) -> dict[str, Any]:
    """Fitted keys as TOML holds them, once the model that they are for has accepted them."""
    plain: dict[str, Any] = rounded(keys)
    try:
        model.model_validate(plain)
    except ValidationError as error:
        faults = (f"{dotted(key)}: {text}".removeprefix(": ") for key, text in faults_of(error))
        raise InputError(
            *(f"the fit cannot be projected: {fault}; {advice}" for fault in faults)
        ) from None
    return plain


def rounded(value: Any) -> Any:
    """Python's own types, with numbers to six digits."""
    if isinstance(value, Mapping):
        return {key: rounded(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [rounded(inner) for inner in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value
