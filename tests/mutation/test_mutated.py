"""Whatever a reader is given, it ends in a result or an input error."""

import os
import time
from collections import defaultdict

import pytest

from tests.mutation import campaign
from tests.mutation.campaign import READ, REFUSED, outcomes
from tests.mutation.readers import READERS

QUICK = {
    "set_option": 30,
    "workbooks_and_archives": 200,
    "eiopa": 20,
    "curve_tables": 50,
    "mortality": 100,
}
LONG = {
    "assumptions": 100,
    "every_key": 500,
    "set_option": 150,
    "company_tables": 100,
    "workbooks_and_archives": 1000,
    "eiopa": 150,
    "curve_tables": 300,
    "scenario_sets": 150,
    "mortality": 500,
    "stress_scenarios": 25,
    "contracts": 200,
    "calibration": 200,
    "run_folders": 30,
    "saved_blocks": 20,
}


@pytest.mark.parametrize(
    "counts",
    [pytest.param(QUICK, id="quick"), pytest.param(LONG, id="long", marks=pytest.mark.slow)],
)
def test_damaged_input_is_read_or_refused(counts, tmp_path):
    cases = [(name, number) for name, count in counts.items() for number in range(count + 1)]
    seen = defaultdict(set)
    for (name, number), outcome in outcomes(cases, tmp_path):
        allowed = (READ, REFUSED) if number else (READ,)
        assert outcome in allowed, f"case {number} of {name}: {outcome}"
        seen[name].add(outcome)
    assert all(REFUSED in found for found in seen.values())


def test_the_long_campaign_has_every_reader():
    assert LONG.keys() == READERS.keys()


def misbehaving(folder):
    def hoard():
        held = b"x" * 600_000_000
        time.sleep(600)
        return held

    return lambda number: [dict, lambda: 1 / 0, lambda: os._exit(1), hoard][number]()


def hanging(folder):
    return lambda number: time.sleep(600)


@pytest.mark.slow
def test_the_campaign_notices_a_crash_a_hoard_and_a_hang(tmp_path, monkeypatch):
    monkeypatch.setattr(campaign, "BYTES", 500_000_000)
    cases = [("bad", number) for number in (1, 2, 3, 0)]
    found = [outcome for _, outcome in outcomes(cases, tmp_path, {"bad": misbehaving})]
    assert "ZeroDivisionError" in found[0]
    assert found[1:] == ["ended the process", "took too much memory", READ]
    hang = outcomes([("bad", 0)], tmp_path, {"bad": hanging}, seconds=1)
    assert list(hang) == [(("bad", 0), "took too long")]
