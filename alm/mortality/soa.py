"""The two formats of the Society of Actuaries' table service: XTbML and its CSV export."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

import pandas as pd

from alm.inputs.errors import InputError, listed

_AXES = "Row, Column (if applicable)->"
_MARK = re.compile(r'\s*(?P<xml><)|(?:.*\n){0,5}?\W*Table Name:\s*"?(?P<separator>[,;\t])', re.I)
_OTHER_CONTENT = re.compile("scale|improvement|lapse|termination|persistency|claim|factor", re.I)

Cell = tuple[tuple[str, ...], str]
"""The position on each axis, and the figure."""


@dataclass
class _Block:
    """One table of a file, as text."""

    axes: list[str]
    last_ages: list[str]
    scaling: str
    cells: list[Cell]


def read_soa(text: str, name: str) -> pd.DataFrame | None:
    """Rows of attained ``age``, ``q`` and, if select, ``duration``; None for any other format.

    Durations count from 0, and the one after the select period holds the ultimate rates.
    """
    if not (mark := _MARK.match(text[:5000])):
        return None
    content, blocks = _xtbml(text, name) if mark["xml"] else _export(text, mark["separator"], name)
    if _OTHER_CONTENT.search(content):
        raise InputError(f"{name}: holds '{content}', expected death probabilities")
    shapes = [" × ".join(axis.strip().casefold() for axis in block.axes) for block in blocks]
    if shapes not in (["age"], ["age × duration", "age"]):
        raise InputError(
            f"{name}: has tables by {listed(shapes) or 'nothing'}, which is not supported; "
            "expected one table by age, or one by age × duration and then its ultimate table"
        )
    faults: list[str] = []
    *select, ultimate = (list(_rates(block, name, faults)) for block in blocks)
    if faults:
        raise InputError(*faults)
    if not select:
        return pd.DataFrame(ultimate, columns=["age", "q"])
    rows = pd.DataFrame(select[0], columns=["age", "duration", "q"])
    rows["duration"] -= min(rows["duration"].min(), 1)
    rows["age"] += rows["duration"]
    later = pd.DataFrame(ultimate, columns=["age", "q"]).assign(duration=rows["duration"].max() + 1)
    return pd.concat([rows, later], ignore_index=True)


def _rates(block: _Block, name: str, faults: list[str]) -> Iterator[tuple[float, ...]]:
    if block.scaling.strip() not in ("", "0"):
        faults.append(f"{name}: the scaling factor {block.scaling} is not supported, expected 0")
        return
    seen = set()
    for position, figure in block.cells:
        if not figure.strip():
            continue
        place = f"{name}, " + ", ".join(
            f"{axis.casefold()} {at}" for axis, at in zip(block.axes, position, strict=False)
        )
        try:
            key, q = tuple(map(int, position)), float(figure.replace(",", "."))
        except ValueError:
            faults.append(f"{place}: found '{figure}', expected a number at a whole age")
            continue
        if len(key) != len(block.axes):
            faults.append(f"{place}: found '{figure}' outside the table's axes")
        elif key in seen:
            faults.append(f"{place}: occurs twice")
        elif not 0 <= q <= 1:
            faults.append(f"{place}: found {figure}, expected a probability from 0 to 1")
        seen.add(key)
        yield *key, q
    # The last age closes the table, so a file that was cut short must not pass for a whole one.
    reached, declared = max((key[0] for key in seen), default=None), "".join(block.last_ages[:1])
    if reached is None:
        faults.append(f"{name}: has a table without rates")
    elif declared.strip().isdigit() and reached < int(declared):
        faults.append(f"{name}: the rates end at age {reached}, but its heading says {declared}")


def _xtbml(text: str, name: str) -> tuple[str, list[_Block]]:
    if "<!DOCTYPE" in text:
        raise InputError(f"{name}: has a document type declaration, expected plain XTbML")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{name}: is not valid XML: {error}") from None
    if not root.tag.endswith("XTbML"):
        raise InputError(f"{name}: is XML with the root '{root.tag}', expected XTbML")
    blocks = []
    for table in root.iterfind("{*}Table"):
        axes = table.findall("{*}MetaData/{*}AxisDef")
        cells = [
            ((*([axis.attrib["t"]] if "t" in axis.attrib else []), y.get("t", "")), y.text or "")
            for axis in table.iterfind("{*}Values/{*}Axis")
            for y in axis.iterfind(".//{*}Y")
        ]
        names = [axis.findtext("{*}AxisName") or axis.get("id", "") for axis in axes]
        last_ages = [axis.findtext("{*}MaxScaleValue", "") for axis in axes]
        blocks.append(_Block(names, last_ages, table.findtext(".//{*}ScalingFactor", ""), cells))
    return root.findtext(".//{*}ContentType", ""), blocks


def _export(text: str, separator: str, name: str) -> tuple[str, list[_Block]]:
    try:
        lines = list(csv.reader(io.StringIO(text, newline=None), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"{name}: is not valid CSV: {error}") from None
    heading: dict[str, list[str]] = {}
    blocks: list[_Block] = []
    columns: list[str] | None = None

    def entry(label: str) -> list[str]:
        return heading.get(label.casefold(), [])

    for first, *rest in (line for line in lines if "".join(line).strip()):
        label, filled = first.strip().casefold(), [cell.strip() for cell in rest if cell.strip()]
        if label.startswith("table #"):
            columns = None
        elif label == "row\\column":
            columns, scaling = filled, "".join(entry("Scaling Factor:"))
            axes, last_ages = entry(f"{_AXES}AxisName:"), entry(f"{_AXES}MaxScaleValue:")
            blocks.append(_Block(axes, last_ages, scaling, []))
        elif columns is None:
            heading[label] = filled
        elif "".join(rest[len(columns) :]).strip():
            raise InputError(f"{name}, age {first}: has more figures than the table has columns")
        else:
            block = blocks[-1]
            block.cells += [
                ((first, column)[: len(block.axes)], figure)
                for column, figure in zip(columns, rest, strict=False)
            ]
    return "".join(entry("Content Type:")), blocks
