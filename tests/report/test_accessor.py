import datetime

import matplotlib.pyplot as plt
import numpy as np
import pytest

import alm
from alm.results import statistics
from alm.results.cube import build_run
from tests.reading import SUDDEN, metric


@pytest.fixture(scope="module")
def run():
    return alm.project(SUDDEN, paths=101, years=4)


def test_the_summary_holds_the_mean_and_quantiles_over_paths(run):
    ranked = np.sort(metric(run, "own_funds")[:, 3])
    expected = [ranked.mean(), *ranked[[5, 25, 50, 75, 95]]]
    assert list(run.alm.summary().loc["own_funds", 3]) == pytest.approx(expected)


def test_a_ratio_without_an_scr_ranks_last_if_insolvent_and_first_if_not():
    ratios, insolvent = [np.nan, np.nan, 3.0, 1 - 1e-15, np.nan], [1, 1, 1, 0, 0]
    cube = np.array([ratios, insolvent]).T[:, None]
    run = build_run(cube, ["solvency_ratio", "insolvent"], datetime.date(2025, 12, 31), "EUR")
    row = statistics.describe(run, "solvency_ratio").loc[0]
    assert list(row[["p05", "p50", "p95"]]) == [-np.inf, 0, np.inf]
    assert statistics.below_scr(run)[:, 0].tolist() == [True, True, True, False, False]


def test_a_fan_shows_the_median_in_per_cent_with_the_line_at_100(run):
    ax = run.alm.plot("solvency_ratio")
    median, threshold = ax.lines
    np.testing.assert_allclose(median.get_ydata(), np.median(metric(run, "solvency_ratio"), axis=0))
    assert list(threshold.get_ydata()) == [1, 1]
    assert ax.yaxis.get_major_formatter()(1.0).startswith("100")
    assert run.alm.plot("free_cash_flow").lines[0].get_xdata()[0] == 1
    plt.close("all")


def test_an_unknown_metric_gets_the_nearest_name(run):
    with pytest.raises(alm.InputError, match="did you mean 'solvency_ratio'"):
        run.alm.summary("solvency")
