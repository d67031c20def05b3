"""Short ways for tests to make a run and to read it."""

import numpy as np
import pytest

import alm
from alm.metrics import INFLOWS, OUTFLOWS

LOW, SUDDEN, GRADUAL = (
    f"german-2015-{name}" for name in ("low-rates", "sudden-rise", "gradual-rise")
)


def metric(run, name):
    """(path, year)"""
    return run.cube.sel(metric=name).values


def one_path(source, years=20, **arguments):
    """The deterministic path, as a table of year by metric."""
    run = alm.project(source, paths=1, years=years, deterministic=True, workers=1, **arguments)
    return run.cube.isel(path=0).to_pandas()


def faults(source, overrides=None, **arguments):
    """The message with which assumptions are refused."""
    with pytest.raises(alm.InputError) as error:
        alm.check(alm.load(source, overrides, **arguments))
    return str(error.value)


def assert_rolls_forward(run):
    """The identities as a user can check them, from the cube alone."""
    size = np.abs(metric(run, "assets_market")).max() + np.abs(metric(run, "reserve_book")).max()
    inflow = sum(metric(run, name) for name in INFLOWS) - sum(
        metric(run, name) for name in OUTFLOWS
    )
    retained = (
        metric(run, "net_income") - metric(run, "dividends") + metric(run, "capital_injections")
    )
    for stock, flow in (("assets_market", inflow), ("equity_book", retained)):
        np.testing.assert_allclose(
            np.diff(metric(run, stock)), flow[:, 1:], rtol=0, atol=1e-12 * size
        )
