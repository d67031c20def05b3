"""What a stochastic valuation adds to the printed results."""

import json
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr
from rich.console import Group
from rich.text import Text

from alm.report.amounts import calendar_year
from alm.report.terminal.grids import Style, grid

LABELS = {
    "best_estimate": "Best estimate",
    "guaranteed_benefits": "  guaranteed",
    "discretionary_benefits": "  discretionary",
    "time_value_of_guarantees": "  of which time value of guarantees",
    "best_estimate_fast": "Best estimate by the fast method",
    "shareholder_value": "Shareholder value",
    "value_of_taxes": "Value of taxes",
    "value_of_debt": "Value of subordinated debt",
    "leakage": "Leakage",
    "own_funds": "Own funds",
    "bscr": "Basic SCR, gross",
    "scr": "SCR",
}


def martingale_summary(report: dict[str, Any]) -> pd.DataFrame:
    """For each kind of test: the years that pass, of how many, and the largest miss."""
    tests = pd.DataFrame(report["martingale_tests"])
    tests["miss"] = tests["mean"] - 1
    worst = tests.loc[tests["miss"].abs().groupby(tests["test"]).idxmax()].set_index("test")
    counts = tests.groupby("test")["passed"].agg(passed="sum", years="size")
    summary: pd.DataFrame = counts.join(worst[["year", "miss", "standard_error"]])
    return summary


def stochastic_report(values: "pd.Series[float]") -> Group:
    report = values.attrs["valuation"]
    write = Style.of(values["assets_market"], values.attrs["unit"]).write
    amounts = grid(
        (f"On {report['paths']:,} risk-neutral paths", "Value", "Standard error"),
        (
            (label, write(values[name]), write(values.get(f"{name}_error", math.nan)))
            for name, label in LABELS.items()
        ),
    )
    tests = grid(
        ("Martingale test", "Years passed", "Largest miss", "In year", "Standard error"),
        (
            (name, f"{passed} of {years}", f"{miss:+z.2%}", str(year), f"{error:.2%}")
            for name, passed, years, year, miss, error in martingale_summary(report).itertuples()
        ),
    )
    leakage = f"The leakage is {values['leakage'] / values['assets_market']:z.3%} of the assets."
    return Group(amounts, Text(leakage), tests)


def method_notes(results: xr.Dataset) -> Iterator[str]:
    """How a run or a stress test was valued, if not by the fast method, and how well."""
    if not (report := json.loads(results.attrs["manifest"]).get("valuation")):
        return
    if "instant" not in results:
        error = 100 * report["opening"].get("solvency_ratio_error", math.nan)
        precision = f" The opening ratio has a standard error of {error:.1f} points."
        yield f"Valued by the method '{report['method']}'.{precision * math.isfinite(error)}"
    checks = [report, *report.get("projections", ())]
    if worst := [each["worst_states"] for each in checks if "worst_states" in each]:
        row = max(worst, key=lambda row: row["ratio_error"])
        year = calendar_year(results.attrs["valuation_date"], row["year"])
        yield (
            f"On the worst states, of {year}, the proxy misses nested ratios by "
            f"{100 * row['ratio_error']:.0f} points{' at most' * (len(worst) > 1)}."
        )
    if typical := [row for each in checks for row in each.get("validation", ())]:
        miss = max(row.get("ratio_error", row["own_funds_error"]) for row in typical)
        yield f"On typical states it misses them by at most {100 * miss:.0f} points."
