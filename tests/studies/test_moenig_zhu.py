from pathlib import Path

import pandas as pd
import pytest

import alm
from alm.studies.moenig_zhu import as_printed, value_case

CONVERGED = pd.read_csv(
    Path(__file__).with_name("moenig_zhu_converged.csv"), comment="#", index_col=["holder", "case"]
).to_dict("index")
QUICK = [
    *(("Before tax", case) for case in ("Search cost 1%", "No expenses", "No lapses")),
    *(("Before tax", case) for case in ("7-year schedule", "Roll-up 5%", "Earnings 100%")),
    *(("Before tax", case) for case in ("Fee threshold 0%", "Fee threshold 20%")),
    ("Utility", "Earnings 40%"),
    ("Risk aversion 5", "Ratchet"),
]


def assert_converged(key, computed):
    holder, target = key[0], CONVERGED[key]
    fee, benefits, lapses, utility = 0.5, 60, 0.01, 0.001
    if holder == "Before tax":
        fee, benefits = 0.3, 30
    elif target["rough"]:
        fee, benefits, lapses, utility = 2, 150, 0.03, 0.015 if target["utility"] < 0 else 0.005
    tolerances = dict.fromkeys(["fee_base", "fee_guarantee", "fee_total"], fee)
    tolerances |= {"benefits": benefits, "lapses": lapses, "utility": utility * target["utility"]}
    for name, tolerance in tolerances.items():
        if pd.notna(target[name]):
            assert computed[name] == pytest.approx(target[name], abs=abs(tolerance)), (key, name)


@pytest.mark.parametrize("key", QUICK, ids=", ".join)
def test_each_feature_matches_the_converged_values(key):
    assert_converged(key, as_printed(key[0], value_case(*key)))


@pytest.mark.parametrize(("tax", "utility"), [(0.2, 151.014), (0.23, 145.168), (0.25, 141.384)])
def test_the_benchmark_investment(tax, utility):
    results = alm.price("variable-annuity", objective="utility", gains_tax=tax, fee=0.01)
    assert results.benchmark_utility.item() == pytest.approx(utility, abs=0.005)


@pytest.mark.slow
def test_all_cases_match_and_each_difference_from_the_print_has_a_note(tmp_path):
    comparison = alm.reproduce("moenig-zhu", out=tmp_path)
    assert list(comparison["verdict"] == "reproduced") == list(comparison["note"] == "")
    computed = pd.read_csv(tmp_path / "values.csv", index_col=["holder", "case"]).to_dict("index")
    for key in CONVERGED:
        assert_converged(key, computed[key])
    assert {file.stem for file in tmp_path.glob("*.png")} == {"fees", "lapses"}
