"""A company on each quarter's curve, beside the German life sector. For docs/model/validation.md.

    python tools/sector_comparison.py FOLDER [ASSUMPTIONS]

The folder has ``eiopa_euro_curves.csv`` (date, va, y1 to y20) and ``germany_life_own_funds.csv``
(quarter, eligible_own_funds, scr, ratio), from EIOPA's workbooks and its insurance statistics.
"""

import sys
from pathlib import Path

import pandas as pd

import alm

OPENING = "2025-12-31"
QUARTERS = {
    "2024 Q2": "2024-06-30",
    "2024 Q3": "2024-09-30",
    "2024 Q4": "2024-12-31",
    "2025 Q1": "2025-03-31",
    "2025 Q2": "2025-06-30",
}
SHOWN = ["own_funds", "scr", "scr_market_net", "scr_interest_down_net", "scr_lapse_mass_net"]
FEW_LAPSE_SHOCKS = {"solvency.standard.life": {"mass_lapse": 0.0, "lapse_up": 0.0}}


def on_each_curve(source: str, curves: pd.DataFrame, overrides: dict[str, object]) -> pd.DataFrame:
    """The instant figures (quarter, figure) after a stress to each curve."""
    scenarios = []
    for date in QUARTERS.values():
        move = (curves.loc[date] - curves.loc[OPENING]).round(6)
        rates = {str(years): float(move[f"y{years}"]) for years in range(1, 21)}
        scenarios.append({"name": date, "rates": rates, "volatility_adjustment": float(move["va"])})
    found = alm.stress(source, scenarios, project=False, overrides=overrides, progress=False)
    return found["instant"].to_pandas().drop("base").set_axis(list(QUARTERS))


def main(folder: str, source: str = "german-2025") -> None:
    curves = pd.read_csv(Path(folder, "eiopa_euro_curves.csv"), index_col="date")
    sector = pd.read_csv(Path(folder, "germany_life_own_funds.csv"), index_col="quarter")
    sector = sector.loc[list(QUARTERS)]
    company, without = (on_each_curve(source, curves, keys) for keys in ({}, FEW_LAPSE_SHOCKS))
    rows = {
        "The sector's ratio, %": 100 * sector["ratio"],
        **{f"Its {name}, millions": sector[name] for name in ("eligible_own_funds", "scr")},
        "The company's ratio, %": 100 * company["solvency_ratio"],
        **{f"Its {name}, millions ": company[name] / 1e6 for name in SHOWN},
        "Its ratio without more and mass lapses, %": 100 * without["solvency_ratio"],
    }
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
