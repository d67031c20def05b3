"""Reading a million policies, saved plainly and as a German spreadsheet saves them."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from alm.inputs.tables import Column, Layout
from benchmarks.timing import Finding

ROWS = 1_000_000
AMOUNTS = ("sum_assured", "premium", "reserve", "bonus")
POLICIES = Layout(
    "policies",
    [
        Column("id", "text", ""),
        Column("sex", "code", "", codes={"m": "male", "f": "female"}),
        *(Column(name, "date", "") for name in ("born", "issued")),
        Column("term", "whole", ""),
        Column("guarantee", "rate", "", low=0, high=0.1),
        Column("paid_up", "flag", ""),
        *(Column(name, "number", "", low=0) for name in AMOUNTS),
    ],
    unique=("id",),
    keep_others=True,
)


def write_extract(file: Path, german: bool) -> None:
    """Twelve columns. The ids and nearly all amounts differ, which is the slow case."""
    random = np.random.default_rng(1)
    days = pd.date_range("1950-01-01", "2025-12-31").strftime("%d.%m.%Y" if german else "%Y-%m-%d")
    marks = str.maketrans(".,", ",.")
    columns = {
        "id": [f"{k:09}" for k in range(ROWS)],
        "sex": random.choice(["m", "f"], ROWS),
        "born": random.choice(days, ROWS),
        "issued": random.choice(days, ROWS),
        "term": random.integers(5, 40, ROWS),
        "guarantee": random.choice(["2,25 %", "0,9 %"] if german else ["0.0225", "0.009"], ROWS),
        "paid_up": random.choice(["ja", "nein"] if german else ["true", "false"], ROWS),
        "tariff": random.choice(["KLV94", "RV2004", "RV2017"], ROWS),
    }
    for name in AMOUNTS:
        amounts = random.uniform(0, 200_000, ROWS).tolist()
        columns[name] = [f"{x:,.2f}".translate(marks) if german else f"{x:.2f}" for x in amounts]
    pd.DataFrame(columns).to_csv(file, sep=";" if german else ",", index=False)


def measure() -> Iterator[Finding]:
    for style in ("plain", "German"):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "policies.csv")
            write_extract(file, german=style == "German")
            command = [sys.executable, "-m", "benchmarks.tables", str(file)]
            seconds, peak = map(float, subprocess.check_output(command).split())
        yield Finding(f"A million rows of {style} CSV, CPU time", seconds, "s", at_most=12)
        yield Finding("Its peak memory", peak, "GB", at_most=1)


def _read(file: str) -> None:
    started = time.process_time()
    POLICIES.read(file)
    # Unlike getrusage, this peak is not inherited from the parent. It needs Linux.
    kibibytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(time.process_time() - started, int(kibibytes) * 1024 / 1e9)


if __name__ == "__main__":
    if sys.argv[1:]:
        _read(sys.argv[1])
    else:
        print(*measure(), sep="\n")
