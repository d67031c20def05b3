import os
from collections import OrderedDict
from pathlib import Path

import matplotlib
import pytest

from alm.execution import processes
from alm.lapse import LAPSE_MODELS
from alm.market import RATE_MODELS
from alm.projection import year_zero
from alm.projection.methods import choice, fitting, proxy, validation

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public files to test on, which is not part of the project."""
    folder = os.environ.get("ALM_PUBLIC_DATA")
    if not folder:
        pytest.skip("set ALM_PUBLIC_DATA to the folder of public test files")
    return Path(folder)


@pytest.fixture(autouse=True)
def _forget_registered_models(monkeypatch):
    for models in (LAPSE_MODELS, RATE_MODELS):
        monkeypatch.setattr(models, "classes", dict(models.classes))


@pytest.fixture(autouse=True)
def _no_further_processes(monkeypatch):
    """They would not see what a test has patched, and few tests outlast their start."""
    monkeypatch.setattr(processes, "MOST_PROCESSES", 0)


@pytest.fixture
def rough_proxy(monkeypatch):
    """A fit and checks on few states, for examples that need only run."""
    monkeypatch.setattr(proxy, "_fits", OrderedDict())
    monkeypatch.setattr(fitting, "_DATES", 2)
    for name, size in {"_FIRST_DATES": 1, "_FIRST_BASE_PAIRS": 192, "_PATHS": 64}.items():
        monkeypatch.setattr(fitting, name, size)
    monkeypatch.setattr(fitting, "_allotted", lambda base, *_: [{"base": 64}] * len(base))
    monkeypatch.setattr(validation, "_RANKS", (0,))
    monkeypatch.setattr(validation, "_TYPICAL_PAIRS", 8)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder. Gives the exit code, the output and the errors."""
    from alm.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def _only_valuation_tests_are_stochastic_by_default(request, monkeypatch):
    """The default method takes seconds, and a fit half a minute. Other tests ask for ``fast``."""
    if request.node.get_closest_marker("default_method"):
        return

    defaults, with_method, estimate = [], choice.with_method, year_zero.estimate

    def noted(settings, method, **run):
        defaults.append((chosen := with_method(settings, method, **run)).valuation)
        return chosen

    def refused(simulator, subject, sampling):
        by_default = (
            any(simulator.settings is each for each in defaults) and not sampling.fixed_paths
        )
        assert not by_default, 'ask for the method "fast", or mark the test default_method'
        return estimate(simulator, subject, sampling)

    monkeypatch.setattr(choice, "with_method", noted)
    monkeypatch.setattr(year_zero, "estimate", refused)
