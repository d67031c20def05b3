"""``alm strategies --frontier``: the search, its bounds, and going on after an interruption."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import alm
from alm.analysis.strategies import projections, search
from alm.analysis.strategies.bounds import read_search
from alm.analysis.strategies.surface import design
from alm.projection.year_zero import YearZero
from alm.report.document.sections.strategies import strategies_section
from alm.report.findings import strategies as words
from alm.report.folders.strategies import read_strategies
from alm.report.terminal.strategies import strategies_report
from tests.analysis.strategies.toy import (
    ASSETS,
    OWED,
    RISK_FREE,
    WEIGHT,
    figures,
    toy,
    with_equity,
)
from tests.small import small

EQUITY, PROPERTY, CASH = (WEIGHT + kind for kind in ("equity", "property", "cash"))
LEFT = ASSETS * (1 + RISK_FREE) - OWED
"""Own funds after a year in cash."""


def test_it_finds_the_tangency_mix_of_two_classes():
    """Without volatility the return is linear in the charges, and the SCR is their quadratic norm.
    So the best charges are in proportion to the inverse correlations times the return on each."""
    keys = {f"market.indices.{name}.volatility": 0.0 for name in ("equity", "property")}
    company = toy(keys | {"market.indices.property.income_yield": 0.032, "run.paths": 2})
    prices, shocks = np.exp([0.03, 0.01]), np.array([0.39, 0.25])
    per_charge = (prices + np.array([0.02, 0.032]) - (1 + RISK_FREE)) / (prices * shocks)
    direction = np.linalg.solve([[1, 0.75], [0.75, 1]], per_charge)
    slope, levels = np.sqrt(per_charge @ direction), np.array([3.0, 2.0])
    scr = LEFT / (levels - slope)
    best = np.outer(scr, direction / slope) / (shocks * prices * ASSETS)

    bounds = {EQUITY: (0.05, 0.5), PROPERTY: (0.05, 0.45), "levels": [2.0, 3.0], "paths": 32}
    results = alm.strategies(company, frontier=bounds)
    picks, found = results["picks"].to_pandas(), figures(results).iloc[1:]
    np.testing.assert_allclose(picks[[EQUITY, PROPERTY]], best, atol=0.01)
    np.testing.assert_allclose(picks[[EQUITY, PROPERTY, CASH]].sum(axis=1), 1)
    # A pick's weights are rounded to a thousandth.
    np.testing.assert_allclose(found["low_ratio"], levels, rtol=0.005)
    np.testing.assert_allclose(found["shareholder_gain"], slope * scr / (1 + RISK_FREE), rtol=0.005)


@pytest.mark.slow
def test_it_finds_the_most_equity_that_a_quantile_of_the_ratio_allows():
    price, level = np.exp(0.03 - 0.2**2 / 2 + 0.2 * norm.ppf(0.05)), 2.0
    best = LEFT / ASSETS / (level * 0.39 * price - (price + 0.02 - 1 - RISK_FREE))
    bounds = {EQUITY: (0.1, 0.8), "levels": [level, 20.0], "paths": 2016}
    results = alm.strategies(toy(with_equity(0.3)), frontier=bounds, paths=5000)
    assert results["picks"].sel(column=EQUITY).values == pytest.approx([0.1, best], abs=0.005)
    (caution,) = words.cautions(results)
    assert "nothing within the bounds with a low ratio of 2000%" in caution


def test_picks_are_checked_on_other_paths_and_one_like_the_base_is_called_so(monkeypatch):
    seen = {}
    for module in (search, projections):

        def noting(engine, paths, module=module, project=module.project_block):
            seen.setdefault(module, set()).update(paths)
            return project(engine, paths)

        monkeypatch.setattr(module, "project_block", noting)
    results = alm.strategies(toy(with_equity(0.3)), frontier={EQUITY: (0.1, 0.5)}, paths=400)
    assert seen[search] == set(range(400, 880))
    # With one risky class, the base is the best mix at its own risk.
    assert results["picks"].sel(column=EQUITY).values.tolist() == [0.1, 0.3, 0.5]
    assert "is the same as the base" in words.verdict(results, "frontier 2")
    assert "'frontier 2' cannot be told from the base" in words.findings(results)[-1].text
    assert "points higher" in words.verdict(results, "frontier 1")


@pytest.mark.slow
def test_the_boldest_pick_takes_no_risk_that_pays_next_to_nothing():
    """Property earns a hundredth of a point more than cash here, and needs much capital."""
    keys = {f"market.indices.{name}.volatility": 0.0 for name in ("equity", "property")}
    keys |= {"market.indices.property": {"drift": 0.0, "income_yield": RISK_FREE + 1e-4}}
    bounds = {EQUITY: (0.1, 0.3), PROPERTY: (0.0, 0.6), "paths": 32}
    picks = alm.strategies(toy(keys), frontier=bounds, paths=2)["picks"].to_pandas()
    assert picks[PROPERTY].tolist() == [0, 0, 0]
    # The best return of all, with 60% in property, is worth that of so much equity alone.
    most = 0.3 + 0.6 * 1e-4 / (np.exp(0.03) + 0.02 - 1 - RISK_FREE)
    assert picks[EQUITY].iloc[-1] == pytest.approx(most - (most - 0.1) / 20, abs=0.002)


def test_it_sizes_a_hedge_and_holds_other_keys_fixed():
    """Puts cost their risk-neutral price, so they lower the return and raise the low ratio."""
    bounds = {"management.hedging.puts": {"share": [0, 1], "strike": 1.0}, "paths": 96}
    results = alm.strategies(toy(with_equity(0.3)), frontier=bounds, years=2)
    shares = results["picks"].sel(column="management.hedging.puts.share").values
    assert shares[0] > shares[-1] == 0
    assert "management.hedging.puts.strike = 1.0" in results["changes"].values[1]
    assert not any(results["reallocation"].values)


def test_without_bounds_each_class_moves_up_to_ten_points():
    bounds, _ = read_search(small(), {}, "strategies")
    trials = pd.DataFrame(map(bounds.overrides, design(bounds)))
    weights = trials.rename(columns=lambda key: key.removeprefix(WEIGHT))
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    lowest = {"government": 0.62, "covered": 0.04, "corporate": 0, "equity": 0, "cash": 0}
    highest = {"government": 0.82, "covered": 0.24, "corporate": 0.16, "equity": 0.16, "cash": 0.12}
    assert weights.min().to_dict() == pytest.approx(lowest, abs=1e-6)
    assert weights.max().to_dict() == pytest.approx(highest, abs=1e-6)


@pytest.mark.parametrize(
    ("bounds", "fault"),
    [
        ({EQUITY: [0.3, 0.1]}, f"{EQUITY}: the lower bound 0.3 is above the upper bound 0.1"),
        ({EQUITY: [0.6, 0.7], PROPERTY: [0.5, 0.6]}, f"{EQUITY}, {PROPERTY} add up to 1.1"),
        ({EQUITY: [0, 0.2], CASH: [0, 0.7]}, f"upper bounds of {EQUITY}, {CASH} add up to 0.9"),
        ({EQUITY: [0, 15]}, "if 15% is meant, write 0.15"),
        ({EQUITY: [0, 0.1, 0.2]}, "expected two numbers"),
        ({EQUITY: "0 to 0.2"}, "found '0 to 0.2', expected two numbers"),
        ({EQUITY: 0.2}, f"the bounds of {EQUITY} leave nothing to search"),
        ({EQUITY: [0, 0.2], CASH: [0.5, 0.8]}, "leave nothing to search"),
        ({f"{WEIGHT}equities": [0, 0.2]}, "did you mean 'equity'?"),
        ({"management.hedging.puts.share": [0, 2]}, "management.hedging.puts.share: found 2"),
        ({"management.hedging.put.share": [0, 1]}, "did you mean 'puts'?"),
        ({"management.hedging.swap_term": [5, 20]}, "only keys that vary by decimals"),
        ({"level": [2.0]}, "level: unknown key; did you mean 'levels'?"),
        ({"levels": [150]}, "if 150% is meant, write 1.5"),
    ],
)
def test_impossible_bounds_stop_it_by_name_before_anything_is_opened(bounds, fault, monkeypatch):
    monkeypatch.setattr(YearZero, "of", None)
    with pytest.raises(alm.InputError) as error:
        alm.strategies(toy(), frontier=bounds)
    (found,) = error.value.faults
    assert "[frontier]" in found
    assert fault in found


ASKED = {"strategies": {"more": with_equity(0.4)}, "frontier": {EQUITY: (0.1, 0.5), "paths": 32}}


@pytest.fixture(scope="module")
def whole():
    return alm.strategies(toy(with_equity(0.3)), **ASKED, workers=1)


@pytest.mark.slow
def test_an_interrupted_search_goes_on_from_its_finished_trials(whole, tmp_path, monkeypatch):
    company, out, calls = toy(with_equity(0.3)), tmp_path / "out", []

    def failing_once(engine, paths, project=search.project_block):
        calls.append(paths)
        if len(calls) == 6:
            raise MemoryError
        return project(engine, paths)

    monkeypatch.setattr(search, "project_block", failing_once)
    with pytest.raises(MemoryError):
        alm.strategies(company, **ASKED, out=out, workers=1)
    assert not out.exists()
    with pytest.raises(alm.InputError, match="finish it with --resume"):
        alm.strategies(company, **ASKED, out=out)
    with pytest.raises(alm.InputError, match=f"have changed.*{EQUITY} of 'more'"):
        alm.strategies(company, {"more": with_equity(0.5)}, out=out, resume=True)
    with pytest.raises(alm.InputError, match=r"have changed.*the frontier"):
        alm.strategies(company, **ASKED | {"frontier": {EQUITY: (0, 0.5)}}, out=out, resume=True)

    calls[:] = [None] * 6
    xr.testing.assert_identical(alm.strategies(company, **ASKED, out=out, resume=True), whole)
    assert len(calls) - 6 == 1 + whole.sizes["trial"] - 5
    xr.testing.assert_equal(read_strategies(out), whole)

    again = figures(alm.strategies(company, out / "picks.toml"))
    np.testing.assert_array_equal(again.iloc[1:], figures(whole).iloc[2:])


@pytest.mark.slow
def test_threads_and_a_cluster_change_no_figure(whole):
    distributed = pytest.importorskip("distributed")
    company = toy(with_equity(0.3))
    xr.testing.assert_identical(alm.strategies(company, **ASKED, workers=2), whole)
    local = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "processes": False}
    local |= dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        xr.testing.assert_identical(alm.strategies(company, **ASKED, scheduler=client), whole)


def test_the_report_and_the_terminal_show_every_strategy(whole):
    section, names = strategies_section(whole), words.names(whole)
    assert [row.cells[0] for row in section.tables[0].rows] == names
    assert "'frontier 3' has the best return" in section.findings[0].text
    assert "2026" in section.findings[0].text
    points = section.charts[0].draw().axes[0].get_legend_handles_labels()[1]
    assert set(names) <= set(points)
    printed = [part for part in strategies_report(whole) if isinstance(part, str)]
    assert [line.split("'")[1] for line in printed[1 : len(names)]] == names[1:]
