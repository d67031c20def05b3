"""What every estimator returns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd
from scipy.special import chdtrc, chdtri


class Trace(NamedTuple):
    """One series of a chart, over its index. ``errors`` are half the length of error bars."""

    label: str
    values: "pd.Series[float]"
    style: Literal["line", "points", "dashed"] = "line"
    errors: "pd.Series[float] | None" = None


class Panel(NamedTuple):
    """One chart. With ``percent``, its values are decimals. An index of text gives a row each."""

    title: str
    x: str
    y: str
    traces: Sequence[Trace]
    percent: bool = True


class Diagnostic(NamedTuple):
    """A test or a measure of fit. ``critical`` is the statistic's critical value at 5%."""

    name: str
    statistic: float
    p_value: float = math.nan
    critical: float = math.nan
    finding: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit:
    title: str
    estimates: pd.DataFrame
    """``estimate`` and ``standard_error``, by parameter. What was not estimated has no error."""
    diagnostics: pd.DataFrame
    """``statistic``, ``p_value``, ``critical`` and ``finding``, by test."""
    panels: Sequence[Panel]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Further results, by name."""
    notes: Sequence[str] = ()
    """What was read, and how."""
    warnings: Sequence[str] = ()
    lapse: Mapping[str, Any] = field(default_factory=dict)
    """The keys of a line's lapse model."""
    market: Mapping[str, Any] = field(default_factory=dict)
    """Keys of the section ``market``."""
    valuation: Mapping[str, Any] = field(default_factory=dict)
    """Keys of the section ``valuation``."""

    def __repr__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([self.title, self.estimates.to_string(), *warnings])


def estimates(rows: Mapping[str, tuple[float, float]]) -> pd.DataFrame:
    """The table of estimates, from each parameter's estimate and standard error."""
    index = pd.Index(list(rows), name="parameter")
    return pd.DataFrame(list(rows.values()), index, ["estimate", "standard_error"], dtype=float)


def chi_square(name: str, statistic: float, freedom: int, finding: str) -> Diagnostic:
    """``finding`` is what a significant statistic means."""
    p_value = float(chdtrc(freedom, statistic))
    finding = finding if p_value < 0.05 else "within chance"
    return Diagnostic(name, statistic, p_value, float(chdtri(freedom, 0.05)), finding)


def diagnostics(rows: Iterable[Diagnostic]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=Diagnostic._fields).set_index("name")
