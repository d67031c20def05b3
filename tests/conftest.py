import os
from pathlib import Path

import matplotlib
import pytest

from alm.lapse import LAPSE_MODELS
from alm.market import RATE_MODELS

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
