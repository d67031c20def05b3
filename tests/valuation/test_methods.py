"""The methods ``nested`` and ``proxy``."""

import json
import re
from collections import OrderedDict

import numpy as np
import pytest
import QuantLib as ql

import alm
from alm.projection.methods import proxy
from alm.valuation.proxy import Proxy
from alm.valuation.regression import Terms, fitted_weights
from tests.reading import NO_LAPSES, assert_rolls_forward, bare, metric
from tests.valuation.test_default import floored as floored_account

SMALL = {"valuation.paths": 256, "valuation.inner_paths": 128}


def floored(method, term, **overrides):
    return floored_account(
        {"assets.cash": 1.2e8, "valuation.method": method} | SMALL | overrides, term
    )


def test_nested_at_year_zero_is_the_stochastic_valuation():
    company = floored("nested", 6)
    opening = alm.project(company, paths=1, years=1).cube.sel(path=0, year=0).to_pandas()
    values = alm.value(company, stochastic=True)
    names = opening.index.intersection(values.index)
    assert "scr_interest_net" in names
    np.testing.assert_array_equal(opening[names], values[names])
    assert values["best_estimate"] != alm.value(company, method="fast")["best_estimate"]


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


@pytest.fixture
def fits(monkeypatch):
    """Starts without any fit, and counts those that are made."""
    made, fit = [], proxy.fit
    monkeypatch.setattr(proxy, "_fits", OrderedDict())
    monkeypatch.setattr(proxy, "fit", lambda *given: made.append(1) or fit(*given))
    return made


def quick(**overrides):
    keys = {"run.years": 3, "run.paths": 40, "valuation.fit_years": 3, "valuation.fit_states": 3000}
    return floored("proxy", 7, **keys | {"valuation.shock_states": 1000} | overrides)


def test_a_poor_proxy_warns_in_points_on_the_runs_worst_states(monkeypatch, fits):
    fitted = Proxy.items

    def flattering(self, company, fast):
        items = fitted(self, company, fast)
        less = 0.02 * company.assets_market
        return items | {name: items[name] - less for name in ("policyholders", "guaranteed")}

    monkeypatch.setattr(Proxy, "items", flattering)
    with pytest.warns(UserWarning, match="the proxy misses") as caught:
        run = alm.project(quick(**{"assets.cash": 1.4e8}))
    assert any(re.search(r"worst states by \d+ points.*too high", str(w.message)) for w in caught)
    worst = json.loads(run.manifest)["valuation"]["worst_states"]
    ratios = metric(run, "solvency_ratio")[:, worst["year"]]
    assert worst["paths"][:2] == np.argsort(ratios)[:2].tolist()
    assert worst["proxy_ratios"] == pytest.approx(ratios[worst["paths"]])


def test_a_proxy_cannot_hide_the_deciding_shock_from_its_check(monkeypatch, fits):
    fitted = Proxy.items

    def flattering(self, company, fast):
        items = fitted(self, company, fast)
        return items | {name: items[name] / 10 for name in items if "total:interest" in name}

    monkeypatch.setattr(Proxy, "items", flattering)
    with pytest.warns(UserWarning, match="the proxy misses the nested ratio .* too high"):
        alm.project(quick())


@pytest.mark.slow
def test_one_fit_serves_any_size_of_run_and_a_run_may_outlast_it(fits):
    first = alm.project(quick())
    longer = alm.project(quick(), paths=50, years=4, workers=1)
    assert len(fits) == 1
    np.testing.assert_array_equal(longer.cube[:40, :4], first.cube)
    proxy._fits.clear()
    np.testing.assert_array_equal(alm.project(quick(), paths=3, years=1).cube, first.cube[:3, :2])
    alm.project(quick(**{"assets.cash": 1.21e8}), years=1)
    assert len(fits) == 3


@pytest.mark.slow
def test_a_plug_in_with_other_data_gets_another_fit(fits):
    for later in (0.0, 0.0, 0.3):
        alm.project(quick(), years=1, lapse=lambda market, _, w=later: w * (market.year > 1))
    assert len(fits) == 2


def test_explaining_and_resuming_take_the_stored_fit(tmp_path, monkeypatch, fits):
    with monkeypatch.context() as patch:
        patch.setattr("alm.api.projecting.write_files", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            alm.project(quick(), out=tmp_path / "run")
    proxy._fits.clear()
    alm.project(quick(), out=tmp_path / "run", resume=True)
    proxy._fits.clear()
    assert alm.explain(tmp_path / "run").attrs["equal"]
    assert len(fits) == 1


@pytest.mark.slow
def test_a_stress_has_its_own_fit_and_an_empty_one_that_of_the_run(fits):
    run = alm.project(quick(), overrides={"run.record_liquidity": True})
    results = alm.stress(
        quick(), [{"name": "empty"}, {"name": "fall", "rates": -0.01}], project=True
    )
    assert len(fits) == 2
    cube = results.cube.sel(actions="with")
    np.testing.assert_array_equal(cube.sel(scenario="empty"), run.cube.sel(metric=cube.metric))
    checks = json.loads(results.manifest)["valuation"]["projections"]
    assert [each["scenario"] for each in checks[::2]] == ["base", "empty", "fall"]
    assert all(
        each["worst_states"]["ratio_error"] < 0.1 * each["worst_states"]["nested_ratios"][-1]
        for each in checks
    )


def test_the_regression_finds_a_smooth_function_under_uneven_noise():
    random = np.random.default_rng(1)
    features, fresh = random.standard_normal((20_000, 4)), random.uniform(-1.5, 1.5, (100, 4))
    features[:, 3] = 7.0

    def truth(x):
        return 1 + 2 * x[:, 0] - x[:, 1] * x[:, 2] + np.logaddexp(0, 2 * x[:, 0])

    noise = np.exp(features[:, 0] / 2) * random.standard_normal(20_000)
    terms = Terms.of(features)
    whitening = terms.whitening()
    values, no_controls = (truth(features) + noise)[:, None], np.zeros((20_000, 0))
    (weights,) = (whitening @ fitted_weights(terms(features) @ whitening, values, no_controls)).T
    assert np.sqrt(np.mean((terms(fresh) @ weights - truth(fresh)) ** 2)) < 0.05 * noise.std()


def test_controls_take_their_noise_out_of_the_regression():
    random = np.random.default_rng(1)
    terms, shocks = random.standard_normal((400, 40)), random.standard_normal((400, 2))
    truth, controls = random.standard_normal(40), shocks**2 - 1
    values = (terms @ truth + controls @ [3.0, 1.0])[:, None]
    plain, controlled = (
        fitted_weights(terms, values, c)[:, 0] for c in (controls[:, :0], controls)
    )
    assert np.abs(controlled - truth).max() < 0.2 * np.abs(plain - truth).max()
