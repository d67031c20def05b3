"""The methods ``nested`` and ``proxy``."""

import json

import numpy as np
import pytest
import QuantLib as ql

import alm
from alm.projection import stochastic
from alm.valuation.proxy import Regression
from tests.reading import NO_LAPSES, assert_rolls_forward, bare, metric

SMALL = {"valuation.paths": 256, "valuation.inner_paths": 128}


def floored(method, term, **overrides):
    """An account that earns the one-year rate, but at least 2.5%, under the standard formula."""
    policy = {"duration": 1, "term": 1 + term, "account_value": 1e8, "guarantee": 0.025}
    line = {"product": "participating", "lapse": NO_LAPSES, "model_points": [policy]}
    keys = {
        "accounts.profit_sharing.share": 1.0,
        "market.rates.volatility": 0.01,
        "assets.cash": 1.2e8,
    }
    keys |= {"solvency.regime": "2016", "solvency.curves.ufr": 0.03, "valuation.method": method}
    return bare(keys | SMALL | overrides, savings=line)


def test_nested_at_year_zero_is_the_stochastic_valuation():
    company = floored("nested", 6)
    opening = alm.project(company, paths=1, years=1).cube.sel(path=0, year=0).to_pandas()
    values = alm.value(company, stochastic=True)
    names = opening.index.intersection(values.index)
    assert "scr_interest_net" in names
    np.testing.assert_array_equal(opening[names], values[names])
    assert values["best_estimate"] != alm.value(company)["best_estimate"]


def test_nested_values_are_hull_whites_bond_options_on_each_paths_curve():
    one_year_rates = {}

    def noting(market, policies):
        if market.deflator is None:
            one_year_rates.setdefault(market.year, market.curve[:2].copy())  # Shocks come later.
        return 0.0

    company = floored("nested", 3, **{"valuation.inner_paths": 4096, "valuation.shocks": False})
    run = alm.project(company, paths=5, years=1, lapse=noting)
    for path in range(5):
        first, second = (1 + one_year_rates[1][:, path]) ** -np.array([1.0, 2.0])
        deviation = 0.01 * (1 - np.exp(-0.05)) / 0.05 * np.sqrt((1 - np.exp(-0.1)) / 0.1)
        call = ql.blackFormula(ql.Option.Call, 1 / 1.025, second / first, deviation, first)
        account = 1.03e8 * max(1.025, 1 / first)
        # An option on 1e8 with a yearly deviation of 1% has a standard error below 1e4 here.
        expected = account * (first + 1.025 * call)
        assert metric(run, "best_estimate")[path, 1] == pytest.approx(expected, abs=3e4)


def test_noise_makes_no_bonuses_without_profit_sharing_and_no_provisions_without_policies():
    point = {"contract": "endowment", "count": 1, "age": 40, "duration": 1, "term": 3}
    point |= {"sum_assured": 1e6, "guarantee": 0.01}
    line = {"product": "traditional", "lapse": NO_LAPSES, "model_points": [point]}
    line |= {"mortality": "cso-1980-male", "pricing": {"mortality": "cso-1980-male"}}
    keys = SMALL | {"valuation.method": "nested", "market.rates.volatility": 0.01}
    keys |= {"solvency.regime": "2016", "solvency.curves.ufr": 0.03}
    keys |= {"assets.funds.equity.kind": "equity", "management.allocation.cash": 0.0}
    keys["management.allocation.equity"] = 1.0
    run = alm.project(bare(keys, endowments=line), paths=4, years=2)
    assert not metric(run, "discretionary_benefits").any()
    np.testing.assert_allclose(metric(run, "bscr_net"), metric(run, "bscr"))
    assert metric(run, "best_estimate")[:, 1].all()
    assert not metric(run, "best_estimate")[:, 2].any()


def test_a_nested_run_keeps_the_promises_of_every_run():
    long = alm.project(floored("nested", 5), paths=12, years=2, workers=2)
    short = alm.project(floored("nested", 5), paths=3, years=1, workers=1)
    np.testing.assert_array_equal(short.cube, long.cube[:3, :2])
    assert_rolls_forward(long)


FEW = {
    "run.years": 5,
    "valuation.fit_years": 5,
    "valuation.fit_states": 8000,
    "valuation.shock_states": 2000,
}


def test_the_proxy_agrees_with_nested_values_and_says_how_well(tmp_path):
    company = floored("proxy", 9, **FEW, **{"valuation.inner_paths": 1024})
    run = alm.project(company, paths=6, years=5, out=tmp_path / "run")
    nested = alm.project(company, paths=6, years=5, overrides={"valuation.method": "nested"})
    fast = alm.project(company, paths=6, years=5, overrides={"valuation.method": "fast"})

    def miss(other):
        return np.sqrt(
            np.mean((metric(other, "own_funds") - metric(nested, "own_funds"))[:, 1:] ** 2)
        )

    assert miss(run) < 0.05 * metric(nested, "scr")[:, 1:].mean() < miss(fast)
    report = json.loads((tmp_path / "run/manifest.json").read_text())["valuation"]
    assert [row["year"] for row in report["validation"]] == [1, 5]
    assert report["warnings"] == []
    np.testing.assert_array_equal(
        alm.project(tmp_path / "run", paths=3, years=2).cube, run.cube[:3, :3]
    )


def test_a_poor_proxy_gets_a_warning(monkeypatch):
    fit = Regression.fit
    monkeypatch.setattr(Regression, "fit", lambda features, gaps: fit(features, 0 * gaps))
    with pytest.warns(UserWarning, match="In year 1 the proxy misses nested own funds by"):
        alm.project(floored("proxy", 9, **FEW, **{"valuation.shocks": False}), paths=2, years=1)


def test_the_regression_finds_a_quadratic_under_noise():
    random = np.random.default_rng(1)
    features, fresh = random.standard_normal((4, 20_000)), random.uniform(-2, 2, (4, 100))
    features[3] = 7.0

    def truth(x):
        return 1 + 2 * x[0] - x[1] * x[2] + 0.5 * x[0] ** 2

    fitted = Regression.fit(features, truth(features) + random.standard_normal(20_000))
    np.testing.assert_allclose(fitted(fresh), truth(fresh), atol=0.15)


def test_a_run_longer_than_the_fit_is_refused():
    with pytest.raises(alm.InputError, match="fit_years: found 5, but the run has 6 years"):
        alm.project(floored("proxy", 9, **FEW), years=6)


@pytest.mark.slow
def test_the_proxy_of_german_2025_is_within_five_per_cent_of_the_scr():
    keys = {"valuation.method": "proxy", "valuation.shocks": False, "valuation.paths": 64}
    run = alm.project("german-2025", paths=32, years=10, overrides=keys)
    rows = json.loads(run.manifest)["valuation"]["validation"]
    assert [row["year"] for row in rows] == [1, 5, 10]
    assert max(row["own_funds_error"] for row in rows) < stochastic.LARGE_ERROR == 0.05
