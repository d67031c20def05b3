"""What the header of a public download says about its series."""

import re
from collections.abc import Sequence
from typing import NamedTuple

MISSING = (".", "null", "NA", "N/A", "NaN", "ND", "#N/A", ":")

_RATINGS = {
    "AAA10Y": "AAA",
    "AAA10YM": "AAA",
    "BAA10Y": "BBB",
    "BAA10YM": "BBB",
    "BAMLC0A1CAAA": "AAA",
    "BAMLC0A2CAA": "AA",
    "BAMLC0A3CA": "A",
    "BAMLC0A4CBBB": "BBB",
    "BAMLH0A0HYM2": "high_yield",
}
_TREASURY = re.compile(r"[DW]?GS(?P<years>\d+)|(?:[DW]?GS|D?TB)(?P<months>\d+)(?:MO?|MS)?")
_OECD = {"IRLTLT01": 10.0, "IR3TIB01": 0.25}


class Download(NamedTuple):
    """``key`` is the series' place among the inputs of the estimator ``market``, if known."""

    key: str | None = None
    in_percent: bool = False
    maturity: float | None = None


def recognise(titles: Sequence[str], title: str) -> Download:
    """Which public download a series is, from all the table's headers and the series' own."""
    headers, title = {text.upper() for text in titles}, title.upper()
    if title == "CLOSE" and {"OPEN", "HIGH", "LOW"} <= headers:
        return Download("indices.equity")
    if title in _RATINGS:
        return Download(f"spreads.{_RATINGS[title]}", in_percent=True)
    if match := _TREASURY.fullmatch(title):
        return Download("rates", True, float(match["years"] or int(match["months"]) / 12))
    if title[:8] in _OECD:
        return Download("rates", True, _OECD[title[:8]])
    # FRED's older header, DATE, is too common to tell anything by itself.
    return Download(in_percent="OBSERVATION_DATE" in headers)
