"""The report as one HTML page that needs nothing else: no script, font or file."""

import base64
import io
import math
import re
import warnings
from dataclasses import dataclass

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined

from alm.report.amounts import decimals, readable_unit, shown_chance, shown_ratio
from alm.report.document.content import Chart, FigureTable, Number, Report

_FORMATS = {
    "decimal": "z.2%",
    "count": ",.0f",
    "year": ".0f",
    "years": "z.1f",
    "residual": ".1e",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def page(report: Report) -> str:
    numbers, unit = (
        Rounding.of(report.size, report.unit),
        readable_unit(report.size, report.unit)[1],
    )
    environment = Environment(
        loader=PackageLoader("alm.report.document", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"shown": numbers.shown, "interval": numbers.interval, "image": _image}
    environment.tests |= {"with_amounts": with_amounts}
    sections = [section for section in report.sections if section.on_page]
    homes = {each: place for place, part in enumerate(sections) for each in part.findings}
    template = environment.get_template("page.html.jinja")
    return template.render(report=report, sections=sections, homes=homes, unit=unit)


@dataclass(frozen=True)
class Rounding:
    """How the page rounds."""

    scale: float
    digits: int

    @classmethod
    def of(cls, size: float, unit: str, digits: int = 5) -> "Rounding":
        """An amount of this size shows at least so many digits."""
        scale, _ = readable_unit(size, unit)
        return cls(scale, decimals(size / scale, digits))

    def shown(self, number: Number) -> str:
        value, unit = number.value, number.unit
        if math.isnan(value):
            return ""
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        if unit == "amount":
            return f"{value / self.scale:z,.{self.digits}f}".replace("-", "−")
        if unit == "chance":
            return shown_chance(value)
        if unit == "plain":
            places = decimals(abs(value), 4) if value % 1 else 0
            return f"{value:z,.{places}f}".replace("-", "−")
        if unit == "ratio":
            return shown_ratio(value)
        return format(value, _FORMATS[unit]).replace("-", "−")

    def interval(self, number: Number) -> str:
        low, high = (self.shown(Number(end, number.unit)) for end in (number.low, number.high))
        if number.low == -math.inf:
            return "too few paths" if number.high == math.inf else f"up to {high}"
        return f"from {low}" if number.high == math.inf else f"{low} to {high}"


def with_amounts(table: FigureTable) -> bool:
    numbers = (number for k in range(len(table.headers)) for number in table.column(k))
    return any(number.unit == "amount" and not math.isnan(number.value) for number in numbers)


def _image(chart: Chart) -> str:
    """As the address of an image, which keeps one chart's names apart from the page's."""
    drawing = io.StringIO()
    settings = {"svg.fonttype": "none", "svg.hashsalt": "alm"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        chart.draw().savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    text = _NOT_IN_XML.sub(" ", drawing.getvalue())
    return "data:image/svg+xml;base64," + base64.b64encode(text.encode()).decode()
