"""``alm strategies``: the measures of named strategies, and their errors."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import alm
from alm.projection.year_zero import YearZero
from alm.report.findings import strategies as words
from tests.analysis.strategies.toy import (
    ASSETS,
    CAPITAL,
    OWED,
    RISK_FREE,
    WEIGHT,
    figures,
    toy,
    with_equity,
)
from tests.reading import NO_LAPSES, bare, metric
from tests.small import small

MOVING = {"market.rates.volatility": 0.008, "market.indices.equity.volatility": 0.2}
RISKY = {f"{WEIGHT}equity": 0.3, f"{WEIGHT}government": 0.48, "management.reallocation": "at_once"}
BONUSES = ("discretionary_benefits", "surplus_funds")
QUICK_PROXY = {
    "valuation": {"method": "proxy", "fit_years": 2, "validation_states": 2, "inner_paths": 32}
}


def assert_like_a_plain_run(found, run):
    ratios, insolvent = metric(run, "solvency_ratio"), metric(run, "insolvent") > 0
    ratios = np.where(insolvent, np.minimum(ratios, 0), ratios)
    expected = {
        "opening_ratio": ratios[0, 0],
        "low_ratio": np.quantile(ratios[:, 1:].min(axis=1), 0.05),
        "credited_rate": metric(run, "credited_rate")[:, 1:].mean(),
        "future_bonuses": sum(metric(run, name)[:, -1].mean() for name in BONUSES),
        "breach_chance": (ratios < 1).any(axis=1).mean(),
        "negative_equity_chance": (metric(run, "equity_book") < 0).any(axis=1).mean(),
        "forced_sale_chance": (metric(run, "forced_sales") > 0).any(axis=1).mean(),
        "realised_gains": metric(run, "realised_gains")[:, 1].mean(),
    }
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-12)


def test_a_strategy_has_the_figures_of_a_plain_run_with_its_overrides():
    company = small(MOVING | {"run": {"paths": 300, "years": 3, "record_liquidity": True}})
    risky = RISKY | {
        "lines.savings.lapse.rate": 0.3,
        f"{WEIGHT}cash": 0.0,
        f"{WEIGHT}covered": 0.16,
    }
    with pytest.warns(UserWarning, match=r"risky: .* assumed.*\(lines.savings.lapse.rate\)"):
        found = figures(alm.strategies(company, {"risky": risky}))
    assert list(found.index) == ["base", "risky"]
    assert_like_a_plain_run(found.loc["base"], alm.project(company))
    assert_like_a_plain_run(found.loc["risky"], alm.project(company, overrides=risky))
    assert 0 < found.loc["risky", "breach_chance"] < 1
    assert 0 < found.loc["risky", "negative_equity_chance"] < 1
    assert found.loc["risky", "forced_sale_chance"] > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*the proxy misses", "ignore:.*standard error of")
def test_each_strategy_has_its_own_proxy_and_only_the_trials_of_a_search_share_one(
    rough_proxy, caplog
):
    company = small(MOVING | QUICK_PROXY | {"run": {"paths": 64, "years": 2}})
    company = alm.load(
        company, overrides={"run.record_liquidity": True, "valuation.tolerance": 0.2}
    )
    bounds = {f"{WEIGHT}equity": (0.0, 0.2), "levels": [1.0], "paths": 32}
    results = alm.strategies(company, {"same": {}}, frontier=bounds)
    assert caplog.text.count("Fitting the proxy") == 2 < results.sizes["trial"]
    assert caplog.text.count("Fitting one proxy for all trials") == 1
    pick = results["picks"].sel(pick="frontier 1").to_series().filter(like=WEIGHT).to_dict()
    assert_like_a_plain_run(
        figures(results).loc["frontier 1"], alm.project(company, overrides=pick)
    )
    assert figures(results, "error").loc["same", "opening_ratio"] > 0
    assert figures(results, "difference_error").loc["same"].max() == pytest.approx(0, abs=1e-9)
    assert "one proxy for all" in " ".join(words.basis(results))


@pytest.mark.slow
def test_the_error_of_a_difference_in_opening_ratios_is_its_scatter_over_seeds(monkeypatch):
    # No later year matters here, so none needs a proxy.
    monkeypatch.setattr("alm.analysis.strategies.projections._prepared", lambda _, e, *__: e)
    company = small(MOVING | {"valuation": {"method": "proxy", "tolerance": 0.5}})
    change = {"management.bonus.terminal_share": 0.3, "management.tolerance": 0.1}

    def ratio(keys, seed):
        settings = alm.load(company, overrides=keys | {"run.seed": seed, "run.years": 0}).settings
        return YearZero.of(settings).figures["solvency_ratio"]

    scatter = np.std([ratio(change, seed) - ratio({}, seed) for seed in range(12)], ddof=1)
    results = alm.strategies(company, {"other": change}, paths=1, years=1)
    own = results.sel(strategy="other", measure="opening_ratio")
    assert scatter / 3 < own["difference_error"] < 3 * scatter
    assert own["difference_error"] < own["error"] / 2


def test_when_dividends_are_paid_does_not_change_the_return():
    """Cash earns the same inside the company and outside, on every path of rates."""
    company = toy({"market.rates.volatility": 0.01, "run.years": 6, "accounts.locked_equity": 0.0})
    paying = {"management.dividends": {"model": "solvency_target", "target_ratio": 0.0}}
    dividends = metric(alm.project(company, overrides=paying), "dividends")
    assert dividends[:, 1] == pytest.approx(CAPITAL * (1 + RISK_FREE))
    results = alm.strategies(company, {"early": paying})
    found = figures(results)
    np.testing.assert_allclose(found["shareholder_gain"], 0, atol=1e-9)
    assert found.loc["early", "shareholder_return"] == pytest.approx(found.iloc[0, 0], rel=1e-12)
    assert not results["distinct"].sel(measure="shareholder_gain").any()


def test_money_that_shareholders_put_in_is_no_return_and_hides_no_low_ratio():
    company = toy(with_equity(0.6))
    rescue = {"management.capital_injection": {"below_ratio": 1.5, "target_ratio": 2.0}}
    results = alm.strategies(company, {"rescued": rescue})
    difference = figures(results, "difference").loc["rescued"]
    assert difference["injection_chance"] > 0.3
    assert difference["breach_chance"] < 0
    assert difference[["shareholder_gain", "low_ratio"]].tolist() == pytest.approx([0, 0], abs=1e-9)

    results = alm.strategies(toy(), {"richer": {"assets.cash": ASSETS + 500}})
    np.testing.assert_allclose(figures(results)["shareholder_return"], RISK_FREE)
    assert "paid in by shareholders: 'richer' 500" in " ".join(words.cautions(results))


def test_the_return_on_more_capital_is_a_rate_on_all_of_it():
    company = toy(with_equity(0.3) | {"market.indices.equity.volatility": 0.0})
    results = alm.strategies(company, {"richer": {"assets.cash": ASSETS + 500}}, paths=2)
    excess = np.exp(0.03) + 0.02 - (1 + RISK_FREE)
    returns = [RISK_FREE + 0.3 * (ASSETS + more) * excess / (CAPITAL + more) for more in (0, 500)]
    assert figures(results)["shareholder_return"].tolist() == pytest.approx(returns)
    assert "a year less than the base" in words.verdict(results, "richer")


def test_a_cost_beyond_the_horizon_counts_at_its_present_value():
    policy = {"duration": 1, "term": 6, "account_value": OWED, "guarantee": 0.0}
    company = toy({"lines.savings.model_points": [policy]})
    dearer = {"lines.savings.model_points": [policy | {"guarantee": 0.01}]}
    with pytest.warns(UserWarning, match="dearer: changes what is assumed"):
        found = figures(alm.strategies(company, {"dearer": dearer}, paths=2))
    cost = OWED * (1.01**5 - 1) / (1 + RISK_FREE) ** 5
    assert found["shareholder_gain"].tolist() == pytest.approx([0, -cost], abs=1e-9)


def test_the_shareholders_capital_is_without_what_belongs_to_others():
    plain = alm.value(small())
    assert plain["surplus_funds"] > 0 < plain["eligible_debt"]
    capital = plain["own_funds"] - plain["surplus_funds"] - plain["eligible_debt"]
    for keys in ({}, {"solvency.transitional": 2e6}):
        results = alm.strategies(small(keys), paths=1, years=1)
        assert results.attrs["shareholders_capital"] == pytest.approx(capital)


def test_without_capital_there_is_a_gain_but_no_rate_of_return():
    results = alm.strategies(toy({"assets.cash": 600.0}), {"gamble": with_equity(0.5)})
    found = figures(results)
    assert found["shareholder_return"].isna().all()
    assert found.loc["base", "shareholder_gain"] == pytest.approx(0, abs=1e-9)
    assert "no rate of return" in " ".join(words.cautions(results))


def test_returns_quantiles_and_their_paired_errors_agree_with_the_lognormal_law():
    paths, volatility, weights = 5000, 0.2, np.array([0.5, 0.6])
    company = toy(with_equity(weights[0]))
    results = alm.strategies(company, {"more": with_equity(weights[1])}, paths=paths)
    value, error, paired = (figures(results, n) for n in ("value", "error", "difference_error"))

    excess = np.exp(0.03) + 0.02 - (1 + RISK_FREE)
    returns = RISK_FREE + weights * ASSETS * excess / CAPITAL
    per_weight = ASSETS * np.exp(0.03) * np.sqrt(np.expm1(volatility**2) / paths) / CAPITAL
    assert error["shareholder_return"].tolist() == pytest.approx(weights * per_weight, rel=0.08)
    assert paired.loc["more", "shareholder_return"] == pytest.approx(0.1 * per_weight, rel=0.08)
    assert (abs(value["shareholder_return"] - returns) < 3 * weights * per_weight).all()

    def ratios(shock):
        held = weights * ASSETS * np.exp(0.03 - volatility**2 / 2 + volatility * shock)
        cash = ASSETS * ((1 - weights) * (1 + RISK_FREE) + weights * 0.02) - OWED
        return (held + cash) / (0.39 * held)

    shock = norm.ppf(0.05)
    slopes = (ratios(shock + 1e-6) - ratios(shock)) / 1e-6
    errors = slopes * np.sqrt(0.05 * 0.95 / paths) / norm.pdf(shock)
    assert (abs(value["low_ratio"] - ratios(shock)) < 3 * errors).all()
    # The bootstrap knows the error of a quantile only to about the fourth root of 250 tail paths.
    assert error["low_ratio"].tolist() == pytest.approx(errors, rel=0.5)
    share = paired.loc["more", "low_ratio"] / error.loc["base", "low_ratio"]
    assert share == pytest.approx(abs(slopes[1] / slopes[0] - 1), rel=0.05)


def test_a_receiver_swap_narrows_the_loss_from_falling_rates_and_brings_margin_calls():
    policy = {"duration": 1, "term": 21, "account_value": 1000.0, "guarantee": 0.02}
    line = {"product": "participating", "lapse": NO_LAPSES, "model_points": [policy]}
    company = bare({"assets.cash": 1100.0, "market.rates.volatility": 0.008}, savings=line)
    swap = {"id": "S", "kind": "swap", "side": "receiver", "notional": 700.0, "rate": 0.03}
    swap |= {"start": "2025-12-31", "maturity": "2045-12-31", "margined": True}
    hedged = {"assets.derivatives": [swap | {"counterparty": "Bank", "rating": "AA"}]}
    results = alm.strategies(company, {"hedged": hedged}, paths=400, years=2)
    for measure in ("low_ratio", "margin_call"):
        own = results.sel(strategy="hedged", measure=measure)
        assert own["difference"] > 0
        assert own["distinct"]

    def stressed(keys):
        shocks = [{"name": n, "rates": size} for n, size in (("down", -0.01), ("up", 0.01))]
        return alm.stress(company, shocks, overrides=keys, paths=1, years=1, deterministic=True)

    without, with_swap = stressed({}), stressed(hedged)
    funds = [each["instant"].sel(figure="own_funds").to_series() for each in (without, with_swap)]
    losses = [each["base"] - each["down"] for each in funds]
    assert 0 < losses[1] < losses[0] / 2
    calls = with_swap["cube"].sel(metric="margin_calls", actions="with", year=1, path=0).to_series()
    annuity = (1 - 1.04**-19) / 0.04
    assert calls["up"] - calls["base"] == pytest.approx(700 * 0.01 * annuity, rel=0.02)


def test_a_change_of_allocation_says_how_it_is_made():
    less = {f"{WEIGHT}equity": 0.0, f"{WEIGHT}government": 0.78}
    ways = {way: less | {"management.reallocation": way} for way in ("at_once", "new_money")}
    others = {"by_rule": less, "retain": {"management.dividends": "none"}}
    results = alm.strategies(small(), ways | others, paths=1, years=1)
    assert results["reallocation"].values.tolist() == ["", "at_once", "new_money", "by_rule", ""]
    change = figures(results, "difference")
    assert change.loc["at_once", "realised_gains"] == pytest.approx(20e6 - 16e6, rel=0.1)
    assert change.loc["at_once", "opening_ratio"] > 0
    assert abs(change.loc["new_money", "realised_gains"]) < 0.5e6
    assert change.loc["new_money", "opening_ratio"] == 0
    said = list(words.reallocations(results))
    assert "'at_once' changes at once" in said[0]
    assert "'new_money' changes with new money" in said[1]


def test_a_difference_that_a_proxy_could_explain_is_not_distinct(monkeypatch):
    def distinct(miss):
        report = {"worst_states": {"ratio_error": miss}}
        monkeypatch.setattr("alm.analysis.strategies.projections._validated", lambda *_: report)
        monkeypatch.setattr("alm.analysis.strategies.projections.proxy_warnings", lambda _: ())
        results = alm.strategies(toy(with_equity(0.5)), {"less": with_equity(0.45)})
        own = results.sel(strategy="less", measure="low_ratio")
        assert 0.1 < own["difference"] < 0.3
        assert own["proxy_error"] == pytest.approx(miss)
        return own["distinct"]

    assert distinct(0.1)
    assert not distinct(0.3)


def test_all_faults_stop_it_by_name_before_anything_is_opened(monkeypatch):
    monkeypatch.setattr(YearZero, "of", None)
    given = {
        "typo": {"management.tolerence": 0.1},
        "too much": {f"{WEIGHT}equity": 0.2},
        "lucky": {"run.seed": 2},
        "base": {},
        "management.tolerance": 0.1,
        "fine": with_equity(0.1),
    }
    with pytest.raises(alm.InputError) as error:
        alm.strategies(toy(), given)
    assert [fault.removeprefix("strategies: ") for fault in error.value.faults] == [
        "[typo]: management.tolerence: unknown key; did you mean 'tolerance'?",
        "[too much]: management.allocation: the weights sum to 1.2, expected 1",
        "[lucky]: run.seed: must be the same for all strategies; set it for the base",
        "[base]: that is the name of the unchanged company; choose another",
        "[management.tolerance]: found 0.1, expected a table of overrides under a name",
    ]


@pytest.mark.slow
def test_the_command_reads_a_file_whose_tables_lie_beside_it(command, tmp_path):
    (folder := tmp_path / "plans").mkdir()
    (folder / "shares.csv").write_text("id,market_value,book_value,cost\nShares,25e6,21e6,22e6\n")
    (folder / "plans.toml").write_text(
        '[quoted]\n"assets.equity.file" = "shares.csv"\n[nested]\nassets.equity = "shares.csv"\n'
    )
    arguments = (
        "strategies",
        small().document.name,
        "plans/plans.toml",
        "--paths",
        2,
        "--years",
        1,
    )
    status, printed, errors = command(*arguments, "--json", "--out", "out")
    found = json.loads(printed)
    assert (status, list(found)) == (0, ["base", "quoted", "nested"])
    assert found["quoted"] == found["nested"] != found["base"]
    assert {"shareholder_return", "credited_rate", "breach_chance"} < set(found["base"])
    assert "can be far too high" in errors
    assert "paid in by shareholders: 'quoted'" in errors
    assert (tmp_path / "out/strategies.png").exists()
    assert "rest on the fast method" in command(*arguments)[1]
    assert "is not empty" in command(*arguments, "--out", "out", "--overwrite")[2]
