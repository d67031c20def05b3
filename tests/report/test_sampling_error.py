import numpy as np
import pytest
from scipy import stats

from alm.results.sampling_error import probability_interval, quantile_intervals


@pytest.mark.parametrize(("hits", "paths"), [(0, 1), (1, 1), (0, 300), (7, 200), (50, 50)])
def test_a_probability_has_the_exact_binomial_interval(hits, paths):
    expected = stats.binomtest(hits, paths).proportion_ci(0.95, "exact")
    assert probability_interval(hits, paths) == pytest.approx(expected, abs=1e-9)


def test_an_event_that_no_path_shows_may_still_happen():
    low, high = probability_interval(0, 1000)
    assert (low, (1 - high) ** 1000) == pytest.approx((0, 0.025))


def test_the_median_of_a_hundred_lies_between_the_40th_and_the_61st():
    low, high = quantile_intervals(np.random.default_rng(1).permutation(100) + 1.0, 0.5)
    assert (low.item(), high.item()) == (40, 61)


def test_too_few_paths_leave_an_interval_open():
    """All of n paths lie above the 5% quantile with the chance 0.95ⁿ, which is 2.5% at 71.9."""
    assert quantile_intervals(np.arange(71.0), 0.05).low.item() == -np.inf
    assert quantile_intervals(np.arange(72.0), 0.05).low.item() == 0
    assert quantile_intervals(np.arange(71.0), 0.95).high.item() == np.inf


def test_intervals_cover_the_true_quantiles_of_a_skewed_distribution():
    levels = np.array([0.05, 0.5, 0.95])
    low, high = quantile_intervals(np.random.default_rng(2).exponential(size=(400, 4000)), levels)
    true = -np.log1p(-levels)[:, None]
    covered = ((low <= true) & (true <= high)).mean(axis=1)
    assert ((covered > 0.94) & (covered < 0.98)).all()
