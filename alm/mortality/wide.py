"""Tables with a column for each duration, or for each year."""

import re

import pandas as pd

from alm.inputs.errors import InputError, listed
from alm.inputs.tables import Column, Layout, Table, TableSource
from alm.inputs.tables.headers import Header
from alm.mortality.columns import KEY_COLUMNS, RATES, impossible_rates
from alm.mortality.grids import WHICH_YEARS, are_survivors, by_birth_year
from alm.mortality.life_table import OLDEST
from alm.mortality.source import YearsAs

_HEADING = re.compile(r"(\d+)(?:[.,]0)? ?\+?|ult\.?|ultimate|[ql]x?[ _]?(\d{4})", re.IGNORECASE)


def wide_rows(header: Header, source: TableSource, years_as: YearsAs | None) -> pd.DataFrame | None:
    """The rows of a long table, or None if the figures do not stand side by side."""
    named = (
        *source.columns.values(),
        *source.ignore,
        *source.where,
        *(column.name for column in KEY_COLUMNS),
    )
    taken = {j for name in named for j in header.matches(name)}
    left = {j: title for j, title in enumerate(header.titles) if title and j not in taken}
    found = {j: m[1] or m[2] for j, title in left.items() if (m := _HEADING.fullmatch(title))}
    numbers = [int(number) for number in found.values() if number]
    if len(found) < 2 or not numbers:
        return None
    by_year = max(numbers) > OLDEST
    if by_year and not years_as:
        raise InputError(
            f"{header.name}: a column for each calendar year or year of birth is not supported "
            f"until you say which it is; {WHICH_YEARS}, or choose one year under columns.q"
        )
    if years_as and not by_year:
        return None
    noun, ages = ("year", "age") if by_year else ("duration", "issue_age or columns.attained_age")
    if others := [
        title for j, title in left.items() if j not in found or (by_year and not found[j])
    ]:
        raise InputError(
            f"{header.name}: has {noun}s as columns, but also {listed(others)}; name the ages "
            f"under columns.{ages}, and list the rest under ignore"
        )
    titles = {int(number) if number else max(numbers) + 1: left[j] for j, number in found.items()}
    if len(titles) < len(found):
        raise InputError(f"{header.name}: two columns are headed by the same {noun}")
    wide = _read(source, titles, noun)
    names = [f"q{number}" for number in titles]
    rows = pd.concat(
        (
            wide.frame.drop(columns=names).assign(**{noun: number}, figure=wide[name])
            for name, number in zip(names, titles, strict=True)
        ),
        ignore_index=True,
    ).dropna(subset="figure")
    if by_year and "age" not in rows:
        raise InputError(f"{header.name}: has no column 'age'; name yours under columns.age")
    sexes = [part for _, part in rows.groupby("sex")] if "sex" in rows else [rows]
    counted = by_year and all(map(are_survivors, sexes))
    if not counted and (faults := [f for name in names for f in impossible_rates(wide, name)]):
        raise InputError(*faults)
    if not years_as:
        return rows.rename(columns={"figure": "q"})
    return pd.concat(
        by_birth_year(part, years_as, wide.name).assign(**part.filter(["sex"]).iloc[0])
        for part in sexes
    )


def _read(source: TableSource, titles: dict[int, str], noun: str) -> Table:
    """Read a wide table, with the figures of the duration or year n in the column qn."""
    names = {f"q{number}": title for number, title in titles.items()}
    figures = [Column(name, "rate", "", low=0, blank=True) for name in names]
    left_out = ("duration",) if noun == "duration" else ("duration", "birth_year")
    keys = [column for column in KEY_COLUMNS if column.name not in left_out]
    units = dict(source.units)
    if "q" in units:
        units |= dict.fromkeys(names, units.pop("q"))
    layout = Layout(RATES.noun, (*keys, *figures), unique=RATES.unique)
    wide = layout.read(
        source.model_copy(update={"columns": source.columns | names, "units": units})
    )
    if empty := [title for name, title in names.items() if wide.frame[name].isna().all()]:
        raise InputError(f"{wide.name}: has no rows for {noun} {listed(empty)}")
    return wide
