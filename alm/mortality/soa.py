"""What the tables in a file of the Society of Actuaries' table service mean."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError, listed
from alm.mortality.grids import FIRST_YEAR, WHICH_YEARS, are_survivors, by_birth_year
from alm.mortality.life_table import OLDEST
from alm.mortality.sexes import sex_named
from alm.mortality.soa_formats import Block, SoaFile
from alm.mortality.source import MortalitySource, YearsAs

_OTHER_CONTENT = re.compile(
    "scale|improvement|lapse|termination|persistency|claim|factor|marriage|recovery|incidence|"
    "inception|morbidity|sickness|withdrawal|surrender|turnover|divorce|fertility|migration|salary|"
    r"^\s*(retirement|disability|disablement)( rates?)?\s*$",
    re.IGNORECASE,
)
_MORTALITY = re.compile(r"mortal|\bli[fv]es?\b|\bCSO\b|\bCET\b|^\s*$", re.IGNORECASE)
_BY_BIRTH = re.compile("birth|cohort|g[eé]n[eé]ration", re.IGNORECASE)
_BY_CALENDAR = re.compile(r"calendar|period|\bdate\b", re.IGNORECASE)
_AGE, _SELECT, _YEARS = ("age",), ("age", "duration"), ("age", "year")
_AM92_AT_17 = ("17", "2"), "0.000552"


def soa_rows(file: SoaFile, name: str, source: MortalitySource) -> tuple[pd.DataFrame, str | None]:
    """The rows of a mortality table, and the sex that its title names.

    Durations count from 0, and the one after the select period holds the ultimate rates.
    """
    if _OTHER_CONTENT.search(file.content):
        raise InputError(f"{name}: holds '{file.content}', expected death probabilities")
    if not _MORTALITY.search(file.content):
        doubt(f"{name}: holds '{file.content}', which is read as mortality from all causes")
    *select, last = _chosen(_tables(file, name), name, source.subtable)
    sex = sex_named(last.title if source.subtable else file.title) or sex_named(file.title)
    rows = _rows(last, name, survivors=not select and "life table" in file.content.casefold())
    if "year" in rows:
        return by_birth_year(rows, source.years_as or _years_as(file, last, name), name), sex
    if source.years_as:
        raise InputError(f"{name}: has no years; leave out years_as")
    if not select:
        return rows.rename(columns={"figure": "l" if (rows["figure"] > 1).any() else "q"}), sex
    early = _rows(select[0], name)
    early["duration"] -= min(early["duration"].min(), 1)
    if _by_attained_age(file, select[0]):
        early = early[early["age"] - early["duration"] >= early["age"].min()]
    else:
        early["age"] += early["duration"]
    rows = pd.concat([early, rows.assign(duration=early["duration"].max() + 1)], ignore_index=True)
    return rows.rename(columns={"age": "attained_age", "figure": "q"}), sex


def _tables(file: SoaFile, name: str) -> list[list[Block]]:
    """Each is one block, or a block of select rates and that of their ultimate rates."""
    tables: list[list[Block]] = []
    for block in map(_with_our_axes, file.blocks):
        after_select = bool(tables) and tuple(tables[-1][-1].axes) == _SELECT
        durations = {each.strip() for position, _ in block.cells for each in position[-1:]}
        if after_select and tuple(block.axes) == _SELECT and len(durations) == 1:
            # The British tables give their ultimate rates one more duration.
            cells = [(position[:1], figure) for position, figure in block.cells]
            block = replace(block, axes=list(_AGE), cells=cells)
        if after_select and tuple(block.axes) == _AGE:
            tables[-1].append(block)
        else:
            tables.append([block])
    if not tables or any(tuple(table[-1].axes) not in (_AGE, _YEARS) for table in tables):
        shapes = (" × ".join(block.axes).casefold() for block in file.blocks)
        raise InputError(
            f"{name}: has tables by {listed(shapes) or 'nothing'}, which is not supported; "
            "expected tables by age, by age × year, or by age × duration and then by age"
        )
    return tables


def _with_our_axes(block: Block) -> Block:
    """The block with age as its first axis, and a position on each axis for every cell."""
    axes, maxima, cells = (
        [axis.strip().casefold() for axis in block.axes],
        block.maxima,
        block.cells,
    )
    if len(axes) != 2:
        return replace(block, axes=axes)
    if axes[1] == "duration" and all(len(position) == 1 for position, _ in cells):
        cells = [((*position, "".join(maxima[1:]) or "1"), figure) for position, figure in cells]
    axes = ["year" if "year" in axis or _BY_BIRTH.search(axis) else axis for axis in axes]
    if set(axes) == set(_YEARS):
        # The labels of TGF 05 are swapped, so the values decide.
        first = [at[0].strip() for at, _ in cells if at[0].strip().isdecimal()]
        if first and len(first[0]) == len(str(FIRST_YEAR)):
            cells, maxima = [(at[::-1], figure) for at, figure in cells], maxima[::-1]
        axes = list(_YEARS)
    return replace(block, axes=axes, maxima=maxima, cells=cells)


def _chosen(tables: list[list[Block]], name: str, wanted: str | int | None) -> list[Block]:
    found = [
        table
        for number, table in enumerate(tables, 1)
        if wanted in (None, number)
        or (isinstance(wanted, str) and _words(wanted) <= _words(table[0].title))
    ]
    if len(found) == 1:
        return found[0]
    choices = []
    for number, table in enumerate(tables, 1):
        ages = [position[0] for position, _ in table[-1].cells] or ["none"]
        title = f"'{table[0].title.strip():.80}', " * bool(table[0].title.strip())
        choices.append(f"{number} ({title}ages {ages[0]} to {ages[-1]})")
    problem = f"holds {len(tables)} tables"
    if wanted is not None:
        problem = f"subtable = {wanted!r} names {len(found)} of its tables"
    raise InputError(f"{name}: {problem}; set subtable to one of {listed(choices)}")


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w+", text.casefold()))


def _years_as(file: SoaFile, block: Block, name: str) -> YearsAs:
    """The service calls tables by calendar year generational too, but gives them a date's scale."""
    axes = [axis for other in file.blocks for axis in other.axes]
    said = " ".join([file.title, block.title, *axes, *block.scales])
    if not _BY_CALENDAR.search(said) and _BY_BIRTH.search(f"{said} {file.content}"):
        return "birth"
    raise InputError(f"{name}: its years may be years of birth or calendar years; {WHICH_YEARS}")


def _by_attained_age(file: SoaFile, select: Block) -> bool:
    """Select rates stand by the age at entry, but those of the British 92 series by that reached.

    All of these say so except AM92, which is known by its name and its first row.
    """
    am92 = file.title.strip() == "AM92" and _AM92_AT_17 in select.cells
    return am92 or "q[x-t]+t" in select.title.replace(" ", "")


def _rows(block: Block, name: str, *, survivors: bool = False) -> pd.DataFrame:
    """Each axis and the ``figure``. With ``survivors``, that need not be a probability."""
    if block.scaling.strip() not in ("", "0"):
        raise InputError(f"{name}: the scaling factor {block.scaling} is not supported, expected 0")
    faults: list[str] = []
    rows = pd.DataFrame(_figures(block, name, faults), columns=[*block.axes, "figure"])
    if faults or rows.empty:
        raise InputError(*faults or [f"{name}: has a table without rates"])
    counted = (survivors or "year" in rows) and are_survivors(rows.assign(year=rows.get("year", 0)))
    for *position, figure in rows.itertuples(index=False):
        if not 0 <= figure <= (float("inf") if counted else 1):
            place = _place(name, block, position)
            faults.append(f"{place}: found {figure:g}, expected a probability from 0 to 1")
    # The last age closes the table, so a file that was cut short must not pass for a whole one.
    reached, declared = rows["age"].max(), "".join(block.maxima[:1]).strip()
    ended = (rows["figure"][rows["age"] == reached] == (0 if counted else 1)).all()
    if declared.isdecimal() and reached < int(declared) <= OLDEST and not ended:
        faults.append(f"{name}: the rates end at age {reached}, but its heading says {declared}")
    if faults:
        raise InputError(*faults)
    return rows


def _figures(block: Block, name: str, faults: list[str]) -> Iterator[tuple[float, ...]]:
    seen = set()
    for position, figure in block.cells:
        if not figure.strip():
            continue
        try:
            key, value = tuple(map(int, position)), float(figure.replace(",", "."))
        except ValueError:
            problem = f"found '{figure}', expected a number at a whole age"
        else:
            if len(key) == len(block.axes) and key not in seen:
                seen.add(key)
                yield *key, value
                continue
            problem = (
                "occurs twice" if key in seen else f"found '{figure}' outside the table's axes"
            )
        faults.append(f"{_place(name, block, position)}: {problem}")


def _place(name: str, block: Block, position: Iterable[object]) -> str:
    return ", ".join([name, *(f"{a} {at}" for a, at in zip(block.axes, position, strict=False))])
