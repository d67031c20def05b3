"""The engine against an independent NumPy implementation, on the same random shocks."""

import numpy as np
import pytest

import alm
from alm.execution.streams import Streams
from tests import oracle
from tests.reading import metric

FACTORS = ["rates", "DE", "FR", "NL", "IT", "ES", "AAA", "AA", "A", "BBB", "equity", "property"]
PATHS, YEARS, SEED = 200, 20, 7


def assert_agree(environment, overrides, lapse="rate_sensitive", **options):
    streams = Streams(SEED, range(PATHS), YEARS)
    shocks = np.array([streams.normals(FACTORS, year) for year in range(1, YEARS + 1)])
    run = alm.project(
        f"german-2015-{environment}",
        paths=PATHS,
        years=YEARS,
        seed=SEED,
        lapse=lapse,
        overrides=overrides,
    )
    expected = oracle.project(environment, shocks, lapse=lapse, **options)
    assert len(expected) > 25
    for name, values in expected.items():
        np.testing.assert_allclose(metric(run, name), values.T, rtol=1e-8, atol=1e-8, err_msg=name)


@pytest.mark.parametrize("lapse", ["constant", "rate_sensitive"])
@pytest.mark.parametrize("environment", ["low-rates", "sudden-rise", "gradual-rise"])
def test_every_metric_agrees(environment, lapse):
    assert_agree(environment, {}, lapse)


@pytest.mark.parametrize(
    ("key", "value", "options"),
    [
        ("accounts.write_down_share", 1.0, {"write_down_share": 1.0}),
        ("solvency.future_premiums", True, {"future_premiums": True}),
        ("solvency.mass_lapse", "one_off", {"legal_mass_lapse": True}),
        ("solvency.bonus_forecast", "mean", {"bonus_forecast": "mean"}),
        ("lines.savings.expected_lapses", "mean_by_account", {"lapse_weighting": "account"}),
        ("lines.savings.new_business.demand", True, {"demand": True}),
        ("lines.savings.surrender_penalty", 0.15, {"penalty": 0.15}),
    ],
)
def test_every_option_agrees(key, value, options):
    assert_agree("sudden-rise", {key: value}, **options)
