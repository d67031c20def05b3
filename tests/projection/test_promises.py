"""Runs are reproducible and reconciled, and drop no path."""

import json

import numpy as np
import pytest

import alm
from alm.arrays import take_paths
from alm.assets.equity_property import EquityAndProperty
from alm.company import step
from alm.execution.blocks import WIDEST_BLOCK
from alm.execution.lanes import WIDTH
from alm.execution.streams import Streams
from alm.liabilities.schedules.book import ScheduledBook
from alm.metrics import METRICS
from alm.projection.opening import open_model
from alm.projection.reconciliation import ReconciliationError
from alm.report.findings.breaches import Breaches
from tests.reading import LOW, SUDDEN, assert_rolls_forward, metric


def test_workers_do_not_change_a_bit():
    one, three = (alm.project(LOW, paths=2 * WIDEST_BLOCK + 1, years=3, workers=n) for n in (1, 3))
    np.testing.assert_array_equal(one.cube, three.cube)
    assert len(np.unique(metric(one, "yield_10y")[:, 1])) == one.sizes["path"]


def test_a_shorter_run_is_the_start_of_a_longer_one():
    short, long = (
        alm.project(LOW, paths=7, years=2),
        alm.project(LOW, paths=WIDEST_BLOCK + 5, years=5),
    )
    np.testing.assert_array_equal(short.cube, long.cube[:7, :3])


def test_variants_share_their_random_numbers_and_seeds_do_not():
    def yields(**arguments):
        return metric(alm.project(LOW, paths=50, years=3, **arguments), "yield_10y")[:, 1:]

    further_index = {"market.indices.gold": {"drift": 0.0, "volatility": 0.1, "income_yield": 0.0}}
    np.testing.assert_array_equal(yields(), yields(lapse="constant", overrides=further_index))
    assert (yields() != yields(seed=2)).all()


def test_a_path_has_the_same_shocks_in_blocks_of_any_size():
    whole = Streams(1, range(6000), 2).normals(["rates"], 2)
    for paths in (range(32), range(2400, 2700), range(5056, 6000)):
        np.testing.assert_array_equal(Streams(1, paths, 3).normals(["rates"], 2), whole[:, paths])


def test_selected_paths_are_a_state_of_their_own():
    engine = open_model(alm.load(LOW).settings)
    company = take_paths(engine.opening, np.zeros(2 * WIDTH, dtype=int))
    engine.project_year(company, Streams(1, range(2 * WIDTH), 1))
    chosen = np.arange(2 * WIDTH)[::-2]
    selection = take_paths(company, chosen)
    _, part = engine.project_year(selection, Streams.at_rest(WIDTH))
    _, whole = engine.project_year(company, Streams.at_rest(2 * WIDTH))
    assert whole["scr"].std() > 0
    for name, values in part.items():
        np.testing.assert_allclose(
            values, whole[name][chosen], rtol=1e-11, atol=1e-11, err_msg=name
        )


def random_company(random):
    """Overrides that turn the paper's insurer into another one."""

    def uniform(low, high):
        return float(random.uniform(low, high))

    def line():
        term = int(random.integers(2, 41))
        guarantees = random.uniform(0, 0.05, min(term - 1, 29)).tolist()
        sold = {"count": uniform(0, 90), "premium": uniform(1, 9), "guarantee": 0.01}
        sold["term"] = int(random.integers(1, 45))
        sales = {"model_points": [sold], "demand": bool(random.integers(2))}
        cohorts = {"term": term, "policies": 50.0, "premium": uniform(1, 9), "lapse_rate": 0.03}
        return {
            "product": "participating",
            "surrender_penalty": uniform(0, 0.2),
            "lapse": ["rate_sensitive", {"model": "constant", "rate": uniform(0, 0.5)}][
                random.integers(2)
            ],
            "cohorts": cohorts | {"guarantees": guarantees},
        } | ({"new_business": sales} if random.integers(3) else {})

    weights = random.dirichlet(np.ones(4)).tolist()
    return {
        "lines.second": line(),
        "lines.third": line(),
        "market.rates.volatility": uniform(0, 0.03),
        "market.rates.risk_price": uniform(-1, 0),
        "market.indices.equity.volatility": uniform(0, 0.5),
        "management.allocation": dict(
            zip(["government", "corporate", "equity", "property"], weights, strict=True)
        ),
        "assets.ladders.BBB.term": int(random.integers(1, 21)),
        "assets.model_portfolio.duration": uniform(3, 6),
        "accounts.write_down_share": uniform(0, 1),
        "solvency.opening_ratio": uniform(0, 1.5),
    }


@pytest.mark.parametrize("seed", range(12))
def test_random_companies_roll_forward(seed):
    overrides = random_company(np.random.default_rng(seed))
    run = alm.project(LOW, paths=300, years=12, seed=seed, overrides=overrides)
    assert_rolls_forward(run)
    assert np.isfinite(run.cube).all()
    checks = json.loads(run.manifest)["checks"]
    assert set(checks) == {"assets_market", "equity_book", "policies", "policy_balances"}
    assert all(check["size"] < 1e-13 for check in checks.values())


def leak_cash(company, ledger):
    company.cash -= 1e-3


def lose_policies(book):
    book.count *= 0.999


def inflate_accounts(book):
    book.account *= 1.05


def forget_write_down(funds, *_):
    funds.book_value *= 0.999


@pytest.mark.parametrize(
    ("owner", "method", "fault", "identity"),
    [
        (step, "collect_premiums", leak_cash, "assets_market"),
        (EquityAndProperty, "trade", forget_write_down, "equity_book"),
        (ScheduledBook, "collect_premiums", lose_policies, "policies"),
        (ScheduledBook, "collect_premiums", inflate_accounts, "policy_balances"),
    ],
)
def test_a_planted_fault_fails_the_run(monkeypatch, tmp_path, owner, method, fault, identity):
    original = getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *given: (fault(*given), original(*given))[1])
    with pytest.raises(ReconciliationError, match=f"{identity} does not roll forward on path"):
        alm.project(LOW, paths=1, years=2, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def run_on_the_company():
    """Nearly everybody surrenders after the rise, when on some paths the assets are too few."""
    overrides = {"solvency.opening_ratio": 0.4}
    return alm.project(
        SUDDEN,
        paths=400,
        years=6,
        overrides=overrides,
        lapse=lambda market, _: 0.97 * (market.year == 1),
    )


def test_a_failed_path_keeps_its_shortfall_and_stands_still(run_on_the_company):
    run = run_on_the_company
    failed = metric(run, "failed")[:, 2] > 0
    assert 0 < failed.mean() < 1
    assert np.isfinite(run.cube).all()
    assert_rolls_forward(run)
    lost = run.isel(path=failed)
    assert (metric(lost, "assets_market")[:, 2] < 0).all()
    assert (metric(lost, "insolvent")[:, 2:] == 1).all()
    for name in run.metric.values:
        later = metric(lost, name)[:, 3:]
        if METRICS[name].of_the_year:
            assert not later.any(), name
        elif name != "yield_10y":
            assert (later == metric(lost, name)[:, 2:3]).all(), name


def test_a_failed_path_counts_in_every_statistic(run_on_the_company):
    run = run_on_the_company
    failed = metric(run, "failed")[:, -1].mean()
    last = {name: tally.by_year[-1] for name, tally in Breaches.of(run).tallies.items()}
    assert last["solvency_ratio"] >= last["insolvent"] >= last["failed"]
    assert last["equity_book"] >= last["failed"]
    assert last["failed"] / run.sizes["path"] == failed > 0.05
    assert run.alm.summary("solvency_ratio")["p05"].iloc[-1] < 0


def test_a_book_in_run_off_ends_empty():
    run = alm.project(LOW, paths=20, years=31, overrides={"lines.savings.new_business": None})
    for name in ("policies", "reserve_book", "best_estimate"):
        assert metric(run, name)[:, 28].all()
        assert not metric(run, name)[:, 29:].any()
    assert_rolls_forward(run)


def test_cohort_lapse_rates_are_labelled_by_year_of_sale():
    run = alm.project(
        LOW,
        paths=2,
        years=3,
        overrides={"run.record_cohorts": True},
        lapse=lambda _, p: p.duration / 100,
    )
    rates = run.cohort_lapse_rate.sel(path=0, line="savings")
    assert list(rates.sel(year=1, cohort=[1987, 2015]).values) == pytest.approx([0.29, 0.01])
    assert list(rates.sel(year=3, cohort=[2015, 2017]).values) == pytest.approx([0.03, 0.01])
    assert np.isnan(rates.sel(year=1, cohort=2016))
    assert np.isnan(rates.sel(year=2, cohort=1987))
