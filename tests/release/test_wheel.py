"""The wheel, built from the source archive and used outside the checkout. No network is needed."""

import json
import os
import shutil
import site
import subprocess
import sys
import tarfile
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from docs.write_reference import commands
from tests.processes import ROOT
from tests.release.surface import COMPANY

pytestmark = pytest.mark.slow

ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONIOENCODING": "ascii"}
FAST = ("--method", "fast")
TOUR = (
    ("init", "Süd AG"),
    ("check", "Süd AG"),
    ("value", "Süd AG"),
    ("cash-flows", "Süd AG", "--out", "Flüsse.csv"),
    ("match", "Süd AG", "--out", "Lücke"),
    ("liquidity", "Süd AG", "surrender-run", "--deterministic", *FAST, "--out", "Liquidität"),
    ("plan", "Süd AG", "--years", 1, *FAST, "--out", "Pläne"),
    ("strategies", "Süd AG", "--paths", 4, "--years", 1, *FAST, "--out", "Wege ä"),
    ("run", "--paths", 4, "--years", 1),
    ("run", "Süd AG", "--paths", 4, "--years", 2, *FAST, "--out", "Lauf ä"),
    ("run", "Lauf ä", "--set", "assets.cash=2e8", "--out", "Lauf ö"),
    ("stress", "Süd AG", "equity", "--paths", 4, "--years", 1, *FAST, "--out", "Streß"),
    ("reverse-stress", "Süd AG", "equity", *FAST),
    ("roll", "Süd AG", "--to", "2026-03-31", *FAST, "--out", "März"),
    ("compare", "Lauf ä", "Lauf ö", "--out", "Brücke"),
    ("explain", "Lauf ä", "--year", 1),
    ("report", "Lauf ä", "--stress", "Streß"),
    ("curve", "Süd AG/curve.csv", "--ufr", 0.033),
    ("price", "term-life", "--plot", "Prämie.png"),
    ("calibrate", "market", "indices.equity=Märkte.csv", "--out", "Schätzung"),
    ("reproduce", "koijen"),
)


def python(*arguments, folder):
    subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, check=True)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment that holds the wheel, and borrows the dependencies of this one."""
    pytest.importorskip("hatchling")
    work = tmp_path_factory.mktemp("wheel")
    python("-m", "hatchling", "build", "-t", "sdist", "-d", work, folder=ROOT)
    with tarfile.open(next(work.glob("*.tar.gz"))) as archive:
        archive.extractall(work / "source", filter="data")
    source = next((work / "source").iterdir())
    python("-m", "hatchling", "build", "-t", "wheel", "-d", work, folder=source)

    builder, home = venv.EnvBuilder(), work / "Programme für alle"
    builder.create(home)
    places = builder.ensure_directories(home)
    install = ("install", "--quiet", "--no-index", "--no-deps", next(work.glob("*.whl")))
    python("-m", "pip", "--python", places.env_exe, *install, folder=work)
    packages = next(home.rglob("site-packages"))
    borrowed = [os.fsencode(folder) for folder in site.getsitepackages()]
    line = f"import os, sys; sys.path += map(os.fsdecode, {borrowed})"
    (packages / "borrowed.pth").write_text(line, encoding="ascii")

    # Permissions do not bind root. A file in the place of each cache folder binds everyone.
    for package in list(packages.glob("alm/**/__init__.py")):
        shutil.rmtree(cache := package.with_name("__pycache__"), ignore_errors=True)
        cache.touch()
    return Path(shutil.which("alm", path=places.bin_path)), work / "cache"


@pytest.fixture
def alm_command(installed, tmp_path):
    program, cache = installed
    (folder := tmp_path / "Büro 2").mkdir()
    own = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA"))}

    def run(*arguments, **environment):
        done = subprocess.run(
            [program, *map(str, arguments)],
            cwd=folder,
            env=own | {"XDG_CACHE_HOME": str(cache)} | environment,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        assert done.returncode == 0, done.stderr
        return done

    run.folder = folder
    return run


def test_every_command_works_under_a_locale_that_cannot_spell_its_folder(alm_command):
    assert {name for name, *_ in TOUR} == set(commands())
    months = pd.date_range("1996-01-31", periods=360, freq="ME")
    growth = np.random.default_rng(1).normal(0.005, 0.04, len(months))
    history = pd.DataFrame({"date": months, "equity": np.exp(growth.cumsum())})
    history.to_csv(alm_command.folder / "Märkte.csv", index=False)
    for arguments in TOUR:
        alm_command(*arguments, **ASCII_LOCALE)
    assert "Süd AG" in (alm_command.folder / "Lauf ä" / "report.html").read_text("utf-8")


def test_a_read_only_install_compiles_once(alm_command):
    first, second = (alm_command("value", COMPANY, "--json") for _ in range(2))
    assert "Compiling" not in second.stderr
    assert json.loads(first.stdout) == json.loads(second.stdout)
