"""The record of every name that users may rely on, and what of it the present code has lost.

Each row of ``released.txt`` is a place and its names. A name may end in its kind, as in
``gaps<object>``. The row ``required PLACE`` holds those that had to be given, so it may not grow.
"""

import zlib
from pathlib import Path

FOLDER = Path(__file__).parent
RELEASED = FOLDER / "released.txt"
STORED = FOLDER / "format-1"
COMPANY = STORED / "company"
FAST = {"valuation.method": "fast"}
REQUIRED = "required "


def released():
    rows = (row.rsplit(": ", 1) for row in RELEASED.read_text("utf-8").splitlines())
    return {place: names.split() for place, names in rows}


def spelled(names):
    """As the record holds them, without spaces."""
    return list(dict.fromkeys(str(name).replace(" ", "%20") for name in names))


def without_kind(name):
    return name.partition("<")[0]


def part_of(place):
    """Which test looks after a place."""
    if place.startswith("files stored in"):
        return "stored"
    if not place.startswith("results, "):
        return "declared"
    if place.startswith("results, analyses, "):
        return "analyses"
    if "of a proxy" in place:
        return "proxy"
    return "models" if any(w in place for w in ("price", "calibrate", "reproduce")) else "company"


def breaks(present, part):
    """What ``present``, {place: names}, has lost or newly requires within one part."""
    record, found = released(), []
    present = {place: spelled(names) for place, names in present.items()}
    for place, names in record.items():
        if part_of(place) != part or place.startswith(REQUIRED):
            continue
        known = {*present.get(place, ()), *map(without_kind, present.get(place, ()))}
        found += [f"{place}: {name} is gone" for name in names if name not in known]
        found += [
            f"{place}: {name} is now required"
            for name in present.get(REQUIRED + place, ())
            if name not in record.get(REQUIRED + place, ())
        ]
    return found


def stored_files():
    return {
        f"files stored in {folder.name}": [
            f"{file.relative_to(folder).as_posix()}={zlib.crc32(file.read_bytes()):08x}"
            for file in sorted(folder.rglob("*"))
            if file.is_file()
        ]
        for folder in sorted(FOLDER.glob("format-*"))
    }
