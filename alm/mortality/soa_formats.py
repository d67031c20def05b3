"""The two formats of the Society of Actuaries' table service: XTbML and its CSV export."""

import csv
import io
import re
from dataclasses import dataclass
from xml.etree import ElementTree

from alm.inputs.errors import InputError

_AXES = "Row, Column (if applicable)->"
_MARK = re.compile(r'\s*(?P<xml><)|(?:.*\n){0,5}?\W*Table Name:\s*"?(?P<separator>[,;\t])', re.I)

Cell = tuple[tuple[str, ...], str]
"""The position on each axis, and the figure."""


@dataclass
class Block:
    """One table of a file, as text."""

    title: str
    axes: list[str]
    scales: list[str]
    """What each axis measures, such as 'Age' or 'Ordinal Date'."""
    maxima: list[str]
    """The last value that each axis declares."""
    scaling: str
    cells: list[Cell]


@dataclass
class SoaFile:
    title: str
    content: str
    """The kind of table, such as 'Annuitant Mortality'."""
    blocks: list[Block]


def parse_soa(text: str, name: str) -> SoaFile | None:
    """Parse XTbML or the SOA's CSV export. None for any other format."""
    if not (mark := _MARK.match(text[:5000])):
        return None
    return _xtbml(text, name) if mark["xml"] else _export(text, mark["separator"], name)


def _xtbml(text: str, name: str) -> SoaFile:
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
        scales = [axis.findtext("{*}ScaleType", "") for axis in axes]
        maxima = [axis.findtext("{*}MaxScaleValue", "") for axis in axes]
        title = table.findtext(".//{*}TableDescription", "")
        scaling = table.findtext(".//{*}ScalingFactor", "")
        blocks.append(Block(title, names, scales, maxima, scaling, cells))
    title, content = (root.findtext(f".//{{*}}{tag}", "") for tag in ("TableName", "ContentType"))
    return SoaFile(title, content, blocks)


def _export(text: str, separator: str, name: str) -> SoaFile:
    try:
        lines = list(csv.reader(io.StringIO(text, newline=None), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"{name}: is not valid CSV: {error}") from None
    heading: dict[str, list[str]] = {}
    blocks: list[Block] = []
    columns: list[str] | None = None

    def entry(label: str) -> list[str]:
        return heading.get(label.casefold(), [])

    for first, *rest in (line for line in lines if "".join(line).strip()):
        label, filled = first.strip().casefold(), [cell.strip() for cell in rest if cell.strip()]
        if label.startswith("table #"):
            columns = None
        elif label == "row\\column":
            columns, scaling = filled, "".join(entry("Scaling Factor:"))
            axes = (entry(f"{_AXES}{key}:") for key in ("AxisName", "ScaleType", "MaxScaleValue"))
            names, scales, maxima = axes
            title = " ".join(entry("Table Description:"))
            blocks.append(Block(title, names, scales, maxima, scaling, []))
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
    return SoaFile(" ".join(entry("Table Name:")), "".join(entry("Content Type:")), blocks)
