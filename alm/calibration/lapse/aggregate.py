"""Trend and cycle factors of a panel of insurers, after Koijen, Lee and Van Nieuwerburgh (2022)."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
import pandas as pd

from alm.calibration.estimator import Estimator, check_varies, length_warnings, statsmodels, usable
from alm.calibration.fit import Diagnostic, Fit, Panel, Trace, diagnostics, estimates
from alm.calibration.history import Spreads, Year, Yields, check_unit
from alm.inputs.errors import InputError, listed, suggest
from alm.inputs.settings import Fault
from alm.inputs.tables import Column, Layout, Table
from alm.lapse.models.aggregate import Aggregate

_HORIZON, _LAGS = 2, 2
"""Of Hamilton's filter for yearly data."""
_HIGHEST_RATE = 0.3
_FEWEST_YEARS = 8
_PARTS = ("trend", "cycle")
_AMOUNTS = ("lapses", "opening", "closing")

Coefficients = dict[str, tuple[float, float]]


def _rate_faults(table: Table) -> Iterator[str]:
    if "lapse_rate" not in table and not all(name in table for name in _AMOUNTS):
        yield f"{table.name}: needs a column lapse_rate, or else {listed(_AMOUNTS)}"


_PANEL = Layout(
    "a panel of insurers",
    (
        Column("insurer", "text", "Its name"),
        Column("year", "whole", "", low=1000, high=9999),
        Column("lapse_rate", "rate", "Or the next three", None, 0, 1, blank=True),
        Column("lapses", "number", "Lapses and surrenders", None, 0, blank=True),
        Column("opening", "number", "In force as the year starts", None, 0, blank=True),
        Column("closing", "number", "In force as the year ends", None, 0, blank=True),
    ),
    unique=("insurer", "year"),
    check=_rate_faults,
)


class InsurerPanel(Estimator):
    files = ("panel", "rates", "spreads")

    panel: Annotated[Table, _PANEL]
    """One row for each insurer and year."""
    rates: Yields | None = None
    """A risk-free yield, by default of ten years."""
    spreads: Spreads | None = None
    """A credit spread."""
    issuer: str = "BBB"
    """The entry of `market.spreads` that stands for that spread."""
    insurer: str | None = None
    """Write the model of this insurer, by its exposures, and not that of the market."""
    start: Year | None = None
    """The first year to use."""
    end: Year | None = None
    """The last year to use."""

    def faults(self) -> Iterator[Fault]:
        if self.insurer is not None and self.insurer not in (names := set(self.panel["insurer"])):
            yield ("insurer",), f"the panel has no '{self.insurer}'; {suggest(self.insurer, names)}"

    def fit(self) -> Fit:
        rates, whole, warnings = self._lapse_rates()
        filtered = statsmodels("tsa.filters.api").hamilton_filter
        cycles = whole.apply(lambda firm: filtered(firm, _HORIZON, _LAGS)[0]).dropna()
        factors, tests = pd.DataFrame(index=cycles.index), []
        for part, series in zip(_PARTS, (whole.loc[cycles.index] - cycles, cycles), strict=True):
            factors[part], share = self._first_component(part, series, warnings)
            tests.append(Diagnostic(f"Variance share of the {part} factor", share))
        factors["total"] = factors["trend"] + factors["cycle"]
        exposures = _exposures(rates, factors)

        observed = rates[self.insurer] if self.insurer else rates.mean(axis=1)
        drivers = self._drivers(factors.index)
        rows = _model(self._explained(factors, exposures), observed, drivers)
        fitted = rows["intercept"][0] + sum(
            rows[f"{name}_effect"][0] * np.log1p(drivers[name]) for name in drivers
        )
        for part in _PARTS:
            tests.append(Diagnostic(f"Mean exposure to the {part}", exposures[part].mean()))
        for part in (*_PARTS, "total") if len(drivers.columns) else ():
            hedge = _regression(100 * factors[part].diff(), 100 * drivers.diff())
            rows |= {
                f"hedge.{part}.{n}": (hedge.params[n], hedge.bse[n]) for n in hedge.params.index
            }
            tests.append(Diagnostic(f"R² of the {part}'s hedge", hedge.rsquared, hedge.f_pvalue))

        keys = {
            name: rows.get(name, (0.0,))[0]
            for name in ("intercept", "rate_effect", "spread_effect")
        }
        maturity = max(round((self.rates and self.rates.maturity) or 10), 1)
        lapse = {"model": "aggregate", **keys, "maturity": maturity, "issuer": self.issuer}
        if drivers.columns.empty:
            warnings.append("Without rates and spreads, the model does not follow the market.")
        whose = self.insurer or "the average insurer"
        notes = [f"{self.panel.name}: {whole.shape[1]} insurers make the factors."]
        notes += [history.note for history in (self.rates, self.spreads) if history]
        notes.append(
            f"The model meets the lapse rate of {whose} in {observed.dropna().index[-1]}. A panel "
            "shows no durations, so their curve is the paper's. The factors and the hedges' "
            "constants are in percentage points."
        )
        modelled = pd.Series(-np.expm1(-fitted), factors.index)
        return Fit(
            title="Aggregate lapse risk: the trend and cycle of a panel of insurers",
            estimates=estimates(rows),
            diagnostics=diagnostics(tests),
            tables={"factors": 100 * factors, "exposures": exposures},
            panels=_panels(Trace(f"Lapses of {whose}", observed, "points"), factors, modelled),
            notes=notes,
            warnings=warnings,
            lapse=usable(Aggregate, lapse, "check the units of the panel, rates and spreads"),
        )

    def _lapse_rates(self) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
        """The lapse rates by year of all insurers, and those of the insurers without gaps."""
        frame, name = self.panel.frame, self.panel.name
        if "lapse_rate" not in frame:
            in_force = (frame["opening"] + frame["closing"]) / 2
            frame["lapse_rate"] = frame["lapses"] / in_force.where(in_force > 0)
        rates = frame.pivot(index="year", columns="insurer", values="lapse_rate")
        rates, warnings = rates.loc[self.start : self.end], []
        # The years in which most insurers report, so that one long history sets no window.
        reporting = rates.count(axis=1)
        usual = rates.index[2 * reporting > reporting.max()]
        years = range(usual[0], usual[-1] + 1) if len(usual) else range(0)
        rates = rates.reindex(pd.Index(years, name="year"))
        warnings += length_warnings(name, len(rates), "years", least=12, ample=30)
        check_unit(name, rates)
        check_varies(name, "the lapse rate", rates)
        if (high := (rates > _HIGHEST_RATE).to_numpy().sum()) > rates.count().sum() / 2:
            raise InputError(f"{name}: most lapse rates exceed 30%, which points to a wrong unit")
        if high:
            warnings.append(f"{high} lapse rates above 30% are left out, as in the paper.")
        rates = rates.where(rates <= _HIGHEST_RATE)
        if empty := list(rates.index[rates.count(axis=1) == 0]):
            raise InputError(f"{name}: has gaps: no insurer has a lapse rate for {listed(empty)}")

        causes = {"have gaps": rates.isna().any(), "are constant": rates.diff().std() < 1e-10}
        left_out = [f"{listed(rates.columns[m])} {why}" for why, m in causes.items() if m.any()]
        whole = rates.loc[:, ~(causes["have gaps"] | causes["are constant"])]
        cause = f" (the lapse rates of {' and those of '.join(left_out)})" * bool(left_out)
        warnings += length_warnings(name + cause, whole.shape[1], "insurers", least=3, ample=10)
        if left_out:
            warnings.append(f"Some insurers are left out of the factors{cause}.")
        return rates, whole, warnings

    def _first_component(
        self, part: str, series: pd.DataFrame, warnings: list[str]
    ) -> tuple["pd.Series[float]", float]:
        """Weighted by the leading eigenvector of the correlations, in the unit of lapse rates."""
        for insurer in series:
            check_varies(self.panel.name, f"the {part} of {insurer}", series[insurer])
        values, vectors = np.linalg.eigh(series.corr())
        weights = vectors[:, -1]
        if abs(weights.sum()) < np.abs(weights).sum() / 4:
            weights = np.ones(len(weights))
            warnings.append(
                f"The insurers' {part}s move against each other about as often as together, so "
                "that factor is their plain mean."
            )
        return series @ (weights / weights.sum()), values[-1] / values.sum()

    def _drivers(self, years: "pd.Index[int]") -> pd.DataFrame:
        """Yearly means, since policies lapse throughout the year."""
        drivers = pd.DataFrame(index=years)
        for name, history in (("rate", self.rates), ("spread", self.spreads)):
            if history:
                drivers[name] = history.for_years(list(years))
                check_varies(history.name, "the yearly change", drivers[name].diff())
        if np.linalg.matrix_rank(drivers.diff().dropna().assign(constant=0.01)) <= drivers.shape[1]:
            raise InputError(
                "spreads: move exactly as rates do, so their effects cannot be told apart"
            )
        return drivers

    def _explained(self, factors: pd.DataFrame, exposures: pd.DataFrame) -> "pd.Series[float]":
        """The part of the lapse rate that moves with the factors."""
        if self.insurer is None:
            return factors["total"]
        if self.insurer not in exposures.index:
            raise InputError(
                f"insurer: the lapse rate of '{self.insurer}' is constant, or has fewer than "
                f"{_FEWEST_YEARS} years"
            )
        own = exposures.loc[self.insurer].to_dict()
        explained: pd.Series[float] = (
            own["trend"] * factors["trend"] + own["cycle"] * factors["cycle"]
        )
        return explained


def _model(
    explained: "pd.Series[float]", observed: "pd.Series[float]", drivers: pd.DataFrame
) -> Coefficients:
    """The hedge in the model's logarithms, through the last lapse rate that was observed."""
    year = observed.dropna().index[-1]
    hazard = -(explained[year] - explained - observed[year]).apply(np.log1p)
    if drivers.columns.empty:
        return {"intercept": (hazard[year], np.nan)}
    logs, names = drivers.apply(np.log1p), list(drivers)
    hedge, last = _regression(hazard.diff(), logs.diff()), logs.loc[year]
    error = np.sqrt(last @ hedge.cov_params().loc[names, names] @ last)
    rows = {"intercept": (hazard[year] - last @ hedge.params[names], error)}
    return rows | {f"{name}_effect": (hedge.params[name], hedge.bse[name]) for name in names}


def _panels(observed: Trace, factors: pd.DataFrame, modelled: "pd.Series[float]") -> list[Panel]:
    parts = [Trace("Trend and cycle", factors["total"]), Trace("Trend", factors["trend"], "dashed")]
    return [
        Panel("Factors", "Year", "Lapse rate", parts),
        Panel("Cycle", "Year", "Lapse rate", [Trace("Cycle factor", factors["cycle"])]),
        Panel("The model", "Year", "Lapse rate", [observed, Trace("From the market", modelled)]),
    ]


def _exposures(rates: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for insurer, own in rates.loc[factors.index].items():
        if own.count() >= _FEWEST_YEARS and own.std() > 1e-10:
            found = _regression(own, factors[list(_PARTS)])
            errors = {f"{part}_error": found.bse[part] for part in _PARTS}
            rows[insurer] = {**found.params, **errors, "r_squared": found.rsquared}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("insurer")


def _regression(values: "pd.Series[float]", on: pd.DataFrame) -> Any:
    """Least squares with a constant, and errors that allow for unequal variances (HC1)."""
    least_squares = statsmodels("regression.linear_model").OLS
    return least_squares(values, on.assign(constant=1.0), missing="drop").fit(cov_type="HC1")
