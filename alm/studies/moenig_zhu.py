"""Moenig and Zhu (2015): break-even fees under lapse and re-entry, and what features do to them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from alm.lapse.solvers.reentry import UtilityMaximiser
from alm.pricing.variable_annuity import VariableAnnuity
from alm.studies.published import published
from alm.studies.reproduction import Comparison, Reproduction

HOLDERS: dict[str, dict[str, Any]] = {
    "Before tax": {},
    "Utility": {"objective": "utility"},
    "Risk aversion 5": {"objective": "utility", "risk_aversion": 5},
    "Tax 20%": {"objective": "utility", "income_tax": 0.2},
}
CASES: dict[str, dict[str, Any]] = {
    "Base": {},
    **{f"Rate {n}%": {"rate": n / 100} for n in (2, 5)},
    **{f"Volatility {n}%": {"volatility": n / 100} for n in (15, 25)},
    **{f"Age {n}": {"age": n} for n in (50, 60)},
    **{f"Initial expense {n}%": {"initial_expense": n / 100} for n in (5, 9)},
    **{f"Recurring expense {n}%": {"recurring_expense": n / 100} for n in (0.2, 0.6)},
    **{f"Search cost {n}%": {"search_cost": n / 100} for n in (0.2, 1)},
    "No expenses": {"initial_expense": 0, "recurring_expense": 0},
    "No lapses": {"allow_lapses": False},
    **{f"{n}-year schedule": {"surrender_years": n} for n in (5, 7, 10)},
    **{f"Roll-up {n}%": {"roll_up": n / 100} for n in (2, 5)},
    "Ratchet": {"ratchet": True},
    **{f"Fee threshold {n}%": {"fee_threshold": n / 100} for n in (0, 20)},
    **{f"Earnings {n}%": {"earnings_share": n / 100} for n in (20, 40, 100)},
}
_LABELS = {
    "fee_base": ("base fee", "bp"),
    "fee_guarantee": ("guarantee fee", "bp"),
    "fee_total": ("total fee", "bp"),
    "benefits": ("benefits", ""),
    "lapses": ("lapses", ""),
    "utility": ("utility", ""),
}
_TOLERANCES = {
    "tight": {"fee_total": 0.2, "benefits": 20, "lapses": 0.01},
    "medium": {"fee_total": 1.2, "benefits": 120, "lapses": 0.1},
    "loose": {"fee_total": 6, "benefits": 500, "lapses": 0.2},
}
_FEE_PART_TOLERANCE, _UTILITY_TOLERANCE = 0.2, 0.003
_BENCHMARKS = {0.20: 150.97, 0.23: 145.13, 0.25: 141.34}

_NOTES = (
    "Where holders lapse often, the tolerances are wide (6 bp, 500 and 0.2 lapses), because the "
    "printed figures carry grid error: Tables 3 and 5 print 329.8 and 327.0 bp for one and the "
    "same decision rule, whose exact fee is 328.80 bp.",
    "Four readings differ from the paper's text and are inferred from its figures: maturity also "
    "bears the surrender charge, which the insurer keeps; a lapse needs an account above the "
    "guarantee; the cap on additional earnings follows the current contract's premium; and a "
    "bequest is discounted for one year less.",
)
_BASE_FEE = "The base fee has a closed form in which the volatility does not appear."
_THRESHOLD = "The printed fee fits a threshold that lies about 0.7% off the guarantee."
_EARNINGS = "The cause is unknown."
_AVERSE = (
    "In units of 1e-21. The paper says 1e-19, but the utility of the premium itself is -2.5e-21. "
    "The digits differ too, and the cause is unknown."
)


def reproduce() -> Reproduction:
    printed = published("moenig_zhu").set_index(["holder", "case"])
    results = {key: value_case(*key) for key in printed.index}
    computed = pd.DataFrame([as_printed(key[0], results[key]) for key in results], printed.index)
    table = computed.join(printed.add_prefix("published_"))
    timing = pd.DataFrame(
        {case: results["Before tax", case].lapse_probability.to_series() for case in CASES}
    )
    comparisons = [*_cells(table), *_in_the_text(results["Before tax", "Base"]), *_benchmarks()]
    return Reproduction(comparisons, _NOTES, {"values": table, "lapse_probabilities": timing})


def value_case(holder: str, case: str) -> xr.Dataset:
    return VariableAnnuity.model_validate(HOLDERS[holder] | CASES[case]).value()


def as_printed(holder: str, results: xr.Dataset) -> dict[str, float]:
    """The results in the units of the paper's tables."""
    scales = dict.fromkeys(["fee_base", "fee_guarantee", "fee_reentry", "fee_total"], 1e4)
    scales |= {"benefits": 1, "expenses": 1, "lapses": 1}
    scales["utility"] = 1e21 if holder == "Risk aversion 5" else 1
    return {name: scale * results[name].item() for name, scale in scales.items() if name in results}


def _cells(table: pd.DataFrame) -> Iterator[Comparison]:
    for row in table.reset_index().to_dict("records"):
        holder, case = row["holder"], row["case"]
        tolerances = _TOLERANCES[row["published_agreement"]] | {
            "utility": _UTILITY_TOLERANCE * abs(row["published_utility"])
        }
        name = case if holder == "Before tax" else f"{holder}, {case.lower()}"
        for key, (label, unit) in _LABELS.items():
            if pd.notna(printed := row[f"published_{key}"]):
                tolerance = tolerances.get(key, _FEE_PART_TOLERANCE)
                note = _note(holder, case, key)
                yield Comparison(f"{name}: {label}", printed, row[key], tolerance, unit, note)


def _note(holder: str, case: str, key: str) -> str:
    if (holder, key) == ("Risk aversion 5", "utility"):
        return _AVERSE
    return {
        ("Volatility 25%", "fee_base"): _BASE_FEE,
        ("Fee threshold 0%", "fee_guarantee"): _THRESHOLD,
        ("Earnings 40%", "utility"): _EARNINGS,
    }.get((case, key), "")


def _in_the_text(base: xr.Dataset) -> Iterator[Comparison]:
    naive = VariableAnnuity(fee=base.fee_base.item() + base.fee_guarantee.item()).value()
    yield Comparison("Loss at the fee that ignores lapses", 52_770, -naive.net_value.item(), 100)
    free = VariableAnnuity(reentry_expense=0).value().fee_reentry.item()
    yield Comparison("Re-entry fee without its expense", 33.2, 1e4 * free, 0.1, "bp")
    for year, printed in ((1, 55), (24, 16)):
        probability = 100 * base.lapse_probability.sel(year=year).item()
        yield Comparison(f"Lapse probability in year {year}", printed, probability, 0.5, "%")


def _benchmarks() -> Iterator[Comparison]:
    contract = VariableAnnuity(objective="utility")
    holder = contract.holder
    assert isinstance(holder, UtilityMaximiser)
    for tax, printed in _BENCHMARKS.items():
        utility = holder.of_benchmark(contract.annuity, tax)
        yield Comparison(f"Fund taxed at {tax:.0%}: utility", printed, utility, 0.06)
