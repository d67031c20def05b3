import io
import json
import shlex
import subprocess
import sys

import pytest

from alm.cli import printing
from alm.report.terminal import progress
from tests.reading import LOW, SUDDEN


def test_run_writes_a_new_folder_and_says_what_happens(command, tmp_path):
    code, output, _ = command("run", SUDDEN, "--paths", 40, "--years", 3)
    assert code == 0
    assert "median solvency ratio is lowest in 20" in output
    assert "median free cash flow is negative in 2 of 3 years" in output
    (folder,) = (tmp_path / "outputs").iterdir()
    names = {"cube.nc", "assumptions.toml", "manifest.json", "summary.csv", "overview.png"}
    assert {file.name for file in folder.iterdir()} == names | {"tables"}


def test_json_is_all_that_is_printed(command):
    arguments = ("--deterministic", "--lapse", "constant", "--set", "lines.savings.lapse.rate=0.1")
    code, output, _ = command("run", LOW, "--paths", 1, "--years", 1, "--json", *arguments)
    assert code == 0
    assert json.loads(output)["summary"]["lapse_rate"]["p50"] == pytest.approx([0, 0.1])


def test_check_shows_what_was_read(command):
    code, output, _ = command("check", SUDDEN)
    assert (code, "589.87" in output) == (0, True)
    assert (
        json.loads(command("check", SUDDEN, "--json")[1])["Opening"]["Solvency ratio"] == "120.0%"
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ("missing.toml",),
        ("--paths", 0),
        ("--workers", 0),
        ("--set", "seed"),
        ("--plugin", "none.py"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments):
    code, output, errors = command("run", *arguments)
    assert (code, output) == (2, "")
    assert errors.startswith("Error: ")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "alm", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "xarray", "numpy", "pandas"}


def test_help_lists_each_command_under_its_job(command):
    _, printed, _ = command("--help")
    jobs = {part.split(":")[0]: part for part in printed.split("\n\n")}
    assert "reverse-stress" in jobs["Stress it"]
    assert "strategies" in jobs["Decide what to do"]
    assert not any(line.endswith("...") for line in printed.splitlines()[1:])


def test_a_long_run_shows_a_bar_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    with progress.progress_bar(shown=True) as advance:
        advance(2500, 10_000)
    assert "2,500 of 10,000 paths" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("encoding", "expected"), [("cp1252", "Süd: -2 × sigma\n"), ("ascii", "Sued: -2 x sigma\n")]
)
def test_what_a_console_cannot_show_is_spelled_out(monkeypatch, encoding, expected):
    console = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n")
    monkeypatch.setattr(sys, "stdout", console)
    printing.suit_any_console()
    printing.show("Süd: −2 × σ")
    assert console.buffer.getvalue().decode(encoding) == expected


def test_a_suggested_command_can_be_pasted(command):
    suggested = command("init", "Süd AG")[1].partition("run: alm ")[2]
    assert command(*shlex.split(suggested))[0] == 0
