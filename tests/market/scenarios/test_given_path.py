"""Markets that follow a planner's path."""

import numpy as np
import pytest

from alm.execution.streams import Streams
from alm.projection.opening import open_model
from tests.reading import bare

PATH = {
    "rates": {"10y": {"2026": 0.04, "2028": 0.02}, "2y": {"2026": 0.035}},
    "spreads": {"corporate": {"2027": 0.03}},
    "returns": {"equity": {"2026": -0.2, "2028": 0.1}},
}


def markets(path, seed=None, paths=16, **keys):
    """Those of years 0 to 5. Without a path, the curve stays flat at 3%."""
    model = open_model(bare({"plan.markets": path} | keys).settings)
    found, streams = [model.start(range(paths)).market], Streams(seed, range(paths), 5)
    for _ in range(5):
        found.append(model.scenarios.advance(found[-1], streams))
    return found


def test_rates_are_joined_by_straight_lines_and_keep_their_last_shift():
    years = markets(PATH)
    tens = [each.zero_rate(10)[0] for each in years]
    assert tens == pytest.approx([0.03, 0.04, 0.03, 0.02, 0.02, 0.02])
    assert years[1].curve[[0, 1, 5, 29], 0] == pytest.approx([0.035, 0.035, 0.0375, 0.04])
    assert years[3].past(2) is years[1]


def test_spreads_revert_to_their_mean_after_the_last_figure():
    spreads = [each.spread("corporate")[0] for each in markets(PATH)]
    after = 0.01 + 0.02 * np.exp(-0.3 * np.arange(4))
    assert spreads == pytest.approx([0.01, 0.02, *after])


def test_returns_include_the_income_and_other_years_are_the_models():
    growth = np.diff(np.log([each.index("equity")[0] for each in markets(PATH)]))
    usual = 0.03 - 0.2**2 / 2
    assert growth == pytest.approx([np.log(0.78), usual, np.log(1.08), usual, usual])


def test_stochastic_paths_keep_their_shocks_around_the_path():
    keys = {"market.rates.volatility": 0.01}
    plain, moved = (markets(path, seed=3, **keys)[3] for path in ({}, PATH))
    central = markets({}, **keys)[3]
    shocks = plain.zero_rate(10) - central.zero_rate(10)
    assert shocks.std() > 0.005
    assert moved.zero_rate(10) == pytest.approx(0.02 + shocks)
    assert moved.index("property") == pytest.approx(plain.index("property"))
