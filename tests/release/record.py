"""Record a release: ``python -m tests.release.record``.

It adds the present names to ``released.txt``, and writes the stored folders of the present format
if they are missing. It removes no name and replaces no folder.
"""

from contextlib import chdir
from pathlib import Path

import alm
from alm.results.cube import FORMAT
from tests.release import surface


def record_names():
    names = surface.released() if surface.RELEASED.exists() else {}
    for place, found in (surface.declared() | surface.returned()).items():
        names[place] = list(dict.fromkeys([*names.get(place, ()), *found]))
    rows = (f"{place}: {' '.join(found)}\n" for place, found in names.items())
    surface.RELEASED.write_text("".join(rows), encoding="utf-8", newline="\n")


def record_folders():
    """From within their folder, so that the manifests name no path of this machine."""
    with chdir(surface.FOLDER / f"format-{FORMAT}"):
        if not Path("run").exists():
            alm.project("company", out="run")
        if not Path("stress").exists():
            alm.stress("company", "company/shock.toml", out="stress")
        for chart in Path().glob("*/*.png"):  # Large, and never read again.
            chart.unlink()


if __name__ == "__main__":
    record_names()
    record_folders()
