"""``alm price`` itself, on a contract whose value can be worked out by eye."""

import json
import sys
from pathlib import Path

import pytest
import xarray as xr

import alm
from alm.inputs.settings import Rate
from alm.pricing import CONTRACTS
from alm.pricing.contract import Contract, result


class Deposit(Contract):
    rate: Rate = 0.25
    amount: float = 100.0
    seed: int = 1

    def value(self):
        balance = [self.amount, self.amount * (1 + self.rate)]
        return xr.Dataset(
            {
                "interest": result(self.amount * self.rate, "Earned in a year", ".1f"),
                "rate": result(self.rate, "As given", "bp"),
                "seed": result(self.seed, "As given", ".0f"),
                "balance": ("year", balance, {"reported": 1, "shown": ".2f"}),
                "for_the_chart": ("point", [1.0, 2.0, 3.0]),
            },
            {"year": [0, 1]},
            {"notes": ["No tax is due."]},
        )


@pytest.fixture(autouse=True)
def _deposit(monkeypatch):
    monkeypatch.setitem(sys.modules, "deposits", sys.modules[__name__])
    monkeypatch.setitem(CONTRACTS, "deposit", "deposits:Deposit")


def test_options_override_the_file_which_overrides_the_defaults(command):
    Path("inputs.toml").write_text("rate = 0.2\namount = 8")
    options = ("--set", "rate=0.125", "--seed", 7, "--json")
    code, output, _ = command("price", "deposit", "inputs.toml", *options)
    expected = {"interest": 1, "rate": 0.125, "seed": 7, "year": [0, 1], "balance": [8, 9]}
    assert (code, json.loads(output)) == (0, expected)
    assert alm.price("deposit", "inputs.toml", amount=10).interest == 2


def test_results_are_printed_with_their_meaning_and_notes(command):
    _, output, _ = command("price", "deposit")
    for text in ("25.0  Earned in a year", "2,500.00 bp", "125.00", "No tax is due."):
        assert text in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("deposits",), "did you mean 'deposit'?"),
        (("deposit", "--set", "rate=3", "--set", "amont=1"), "2 faults"),
        (("deposit", "--set", "plot=a.png"), "plot: unknown key"),
        (("deposit", "--paths", 10), "paths: unknown key"),
        (("deposit", "none.toml"), "none.toml: cannot be read"),
        (("deposit", "--plot", "chart.doc"), "ending in .png"),
        (("deposit", "--plot", "none/chart.png"), "does not exist"),
    ],
)
def test_bad_input_is_named(command, arguments, message):
    code, output, errors = command("price", *arguments)
    assert (code, output) == (2, "")
    assert message in errors


def test_an_empty_file_is_not_taken_for_the_base_case(command):
    Path("inputs.toml").touch()
    assert "inputs.toml: is empty" in command("price", "deposit", "inputs.toml")[2]
