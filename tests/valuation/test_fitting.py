"""How a proxy's fit and its checks spend their inner paths."""

import numpy as np
import pytest

import alm
from alm.arrays import copy_of
from alm.projection.methods.comparison import Check, _Valued
from alm.projection.methods.fit_states import candidates
from alm.projection.methods.fitting import _allotted
from alm.projection.year_zero import YearZero
from alm.valuation.guaranteed_flows import event_by_event
from benchmarks.extracts import large_book
from tests.reading import GERMAN


@pytest.fixture(scope="module")
def year_zero():
    return YearZero.of(alm.load(GERMAN, overrides={"run.years": 2}).settings)


def test_a_state_is_drawn_as_often_as_its_weight_asks_to_within_one(year_zero):
    (date,) = candidates(year_zero.model, 1, 32, [1], 1)
    date = date._replace(ratios=np.repeat([1.0, 100.0], [4, 28]))
    counts = np.bincount(date.drawn(1000, np.random.default_rng(1)))
    # Three draws in five go to the four low ratios, and the others to any state.
    np.testing.assert_allclose(counts, np.repeat([150 + 12.5, 12.5], [4, 28]), atol=1)


def test_few_pairs_of_a_shock_to_policies_are_gathered_at_fewer_dates():
    wanted = {"spread": np.full(4, 70.0), "longevity": np.full(4, 70.0)}
    assert _allotted(np.full(4, 100.0), wanted, ["longevity"]) == 2 * [
        {"base": 100, "spread": 70},
        {"base": 140, "spread": 70, "longevity": 140},
    ]


def test_a_check_nests_a_large_shock_although_the_proxy_makes_light_of_it(year_zero):
    subject = year_zero.subject
    appraisal, check = subject.formula.appraise(subject.company), Check(subject, np.arange(1), 64)
    flattering = appraisal.fast | {"total:spread": 0 * appraisal.fast["total:spread"]}
    cases = _Valued(check, appraisal, flattering).cases(year_zero.simulator(1))
    pairs = {case.shock: case.pairs.size for case in cases}
    assert pairs["base"] == pairs["lapse_mass"] == 64
    assert "spread" in pairs
    assert "mortality" not in pairs


@pytest.mark.parametrize("points", [0, 700], ids=["points", "classes"])
def test_a_whole_year_at_once_pays_what_its_single_events_do(year_zero, points):
    if points:
        overrides = large_book(points) | {"run.years": 0}
        year_zero = YearZero.of(alm.load(GERMAN, overrides=overrides).settings)
    company = year_zero.model.opening.general_account
    market, bonus_rates = company.market, np.linspace(0.0, 0.05, len(company.cash))
    for book in company.books.values():
        at_once, by_events = (copy_of(book.closed(future_premiums=True)) for _ in range(2))
        for _ in range(book.longest_term):
            for copy in (at_once, by_events):
                copy.renew_lapse_rates(market)
            expected = event_by_event(by_events, bonus_rates, market, market)
            np.testing.assert_allclose(at_once.whole_year(bonus_rates), expected, 1e-10, 1e-6)


def test_a_single_date_keeps_a_shock_to_policies_that_has_few_pairs():
    """The parts of a search's shared proxy have one date each."""
    allotted = _allotted(np.array([160.0]), {"lapse_mass": np.array([70.0])}, ["lapse_mass"])
    assert allotted == [{"base": 160, "lapse_mass": 70}]
