"""Record a release: ``python -m tests.release.record``.

It writes the stored folders of the present format if they are missing, and adds the present names
to ``released.txt`` and the version to ``versions.txt``. It removes and replaces nothing.
"""

from contextlib import chdir
from pathlib import Path

import alm
from tests.release import figures, returned, surface
from tests.release.declared import declared


def record_names():
    before = surface.released()
    present = declared() | returned.of_a_company() | returned.of_a_proxy() | returned.of_models()
    present |= returned.of_the_analyses()
    names = dict(before)
    for place, found in (present | surface.stored_files()).items():
        if place.startswith(surface.REQUIRED) and place.removeprefix(surface.REQUIRED) in before:
            continue
        merged = surface.spelled([*names.get(place, ()), *found])
        with_kind = {surface.without_kind(name) for name in merged if "<" in name}
        names[place] = [name for name in merged if name not in with_kind]
    rows = (f"{place}: {' '.join(found)}\n" for place, found in names.items() if found)
    surface.RELEASED.write_text("".join(rows), encoding="utf-8", newline="\n")


def record_folders():
    """From within their folder, so that the manifests name no path of this machine."""
    number = alm.project(surface.COMPANY, years=0, overrides=surface.FAST).attrs["format"]
    with chdir(surface.FOLDER / f"format-{number}"):
        if not Path("run").exists():
            alm.project("company", overrides=surface.FAST, out="run")
        if not Path("stress").exists():
            alm.stress("company", "company/shock.toml", overrides=surface.FAST, out="stress")
        for chart in Path().glob("*/*.png"):  # Large, and never read again.
            chart.unlink()


def record_version():
    if alm.__version__ not in figures.versions():
        with figures.VERSIONS.open("a", encoding="utf-8", newline="\n") as file:
            file.write(f"{alm.__version__}: {figures.checksum()}\n")


if __name__ == "__main__":
    record_folders()
    record_names()
    record_version()
