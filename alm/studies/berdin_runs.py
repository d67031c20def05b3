"""The runs of Berdin, Gründl and Kubitza (2017): three environments, each in six variants."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from alm.arrays import ratio
from alm.execution.blocks import available_cores
from alm.projection.assumptions import resolve
from alm.projection.run import run_projection
from alm.results import statistics

PATHS, SEED = 2000, 1
HORIZON = 20
"""The paper's. The runs go one year further, to see whether the drain of cash ends."""

ENVIRONMENTS = LOW, SUDDEN, GRADUAL = "low-rates", "sudden-rise", "gradual-rise"
CONSTANT, SENSITIVE = "constant", "sensitive"
ANALYSES = DEMAND, PENALTY, WEAK, AGELESS = "demand", "penalty", "weak-rate-effect", "no-age-effect"
BY_COHORT = (SENSITIVE, WEAK, AGELESS)

_LAPSE_KEYS = ("propensity_mean", "propensity_sd", "rate_effect", "duration_effect")
_VARIANTS: dict[str, Mapping[str, Any]] = {
    CONSTANT: {"lapse": "constant"},
    SENSITIVE: {},
    DEMAND: {"new_business.demand": True},  # Section 4.1
    PENALTY: {"surrender_penalty": 0.15},  # Section 4.2
    WEAK: {"lapse": dict(zip(_LAPSE_KEYS, (-1.47, 0.2132, 0.15, 0.0661), strict=True))},  # 4.3.1
    AGELESS: {"lapse": dict(zip(_LAPSE_KEYS, (-2.8925, 0.165, 0.1958, 0.0), strict=True))},  # 4.3.2
}
_RATES = ("yield_10y", "lapse_rate", "return_on_assets", "credited_rate", "solvency_ratio")
_QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


def all_runs() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Quantiles by environment, variant, metric and year; and median lapse rates by cohort."""
    quantiles, cohorts = {}, {}
    for environment in ENVIRONMENTS:
        for variant, changes in _VARIANTS.items():
            keys = {f"lines.savings.{key}": value for key, value in changes.items()}
            keys["run"] = {"paths": PATHS, "years": HORIZON + 1, "seed": SEED}
            keys["run.record_cohorts"] = variant in BY_COHORT
            assumptions = resolve(f"german-2015-{environment}", keys)
            run = run_projection(assumptions, available_cores(), lambda done, total: None)
            quantiles[environment, variant] = _quantiles(run)
            if variant in BY_COHORT:
                cohorts[environment, variant] = _cohort_medians(run)
    names = ["environment", "variant"]
    return pd.concat(quantiles, names=names), pd.concat(cohorts, names=names)


def _quantiles(run: xr.Dataset) -> pd.DataFrame:
    """Amounts are shares of the opening book assets, as in the paper's figures."""
    values = {name: statistics.ranked_values(run, name) for name in _RATES}
    assets = statistics.values(run, "assets_book")[0, 0]
    values |= {
        name: statistics.values(run, name) / assets for name in ("free_cash_flow", "own_funds")
    }
    values["lapse_share"] = ratio(
        statistics.values(run, "scr_lapse"), statistics.values(run, "scr")
    )
    tables = {
        name: pd.DataFrame(
            np.quantile(by_path, list(_QUANTILES.values()), axis=0).T, columns=list(_QUANTILES)
        )
        for name, by_path in values.items()
    }
    return pd.concat(tables, names=["metric", "year"])


def _cohort_medians(run: xr.Dataset) -> pd.DataFrame:
    rates = run["cohort_lapse_rate"].sel(line="savings", year=slice(1, HORIZON))
    return rates.median("path", skipna=False).to_series().dropna().to_frame("lapse_rate")
