"""Showing figures at a size that people can read."""

import datetime
import math
from collections.abc import Sequence

from alm.metrics import METRICS

_ROUND_YEARS = (0, 1, 2, 3, 4, 5, 10, 15, 20, 30, 40, 50, 75, 100)
_LARGE = ((1e9, " billion"), (1e6, " million"))


def readable_unit(largest: float, unit: str) -> tuple[float, str]:
    """What to divide amounts by, and what to call the result."""
    return (1e6, f"millions of {unit}") if largest >= 1e7 else (1.0, unit)


def decimals(largest: float, digits: int = 3) -> int:
    """Enough for the largest amount to show so many digits."""
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 6) if largest > 0 else 0


def in_words(amount: float, unit: str) -> str:
    """For a sentence: three digits and the unit, as in ``1.23 billion euros``."""
    amount = float(f"{amount:.3g}")
    size = abs(amount) if math.isfinite(amount) else 0.0
    scale, word = next((pair for pair in _LARGE if size >= pair[0]), (1.0, ""))
    number = f"{amount / scale:z,.{decimals(size / scale)}f}".replace("-", "−")
    return f"{number}{word} {unit}"


def unit_of(metric: str) -> str:
    """A metric's unit, with ``ratio`` for the solvency ratio, and ``chance`` for a flag."""
    unit = METRICS[metric].unit
    return "ratio" if metric == "solvency_ratio" else "chance" if unit == "flag" else unit


def shown_chance(chance: float) -> str:
    """A rare event does not read as impossible, nor a nearly sure one as certain."""
    rare = min(chance, 1 - chance)
    return f"{chance:.{decimals(100 * rare, 1) if 0 < rare < 0.001 else 1}%}"


def share_of_paths(chance: float, paths: int) -> str:
    """For a sentence, as in ``18% of paths``."""
    if chance in (0, 1):
        return "no path" if not chance else f"all {paths:,} paths" if paths > 1 else "the one path"
    return f"{f'{chance:.0%}' if 0.095 < chance < 0.99 else shown_chance(chance)} of paths"


def shown_ratio(ratio: float) -> str:
    """A ratio just below 100% does not read as 100%."""
    if 0.995 <= ratio < 1 - 1e-9:
        return f"{math.floor(1000 * ratio) / 1000:.1%}"
    return f"{ratio:z,.0%}".replace("-", "−")


def in_a_row(words: Sequence[str], most: int = 4) -> str:
    """As in ``a, b and c``, or ``a, b, c and 5 more``."""
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def shown_years(years: Sequence[int]) -> list[int]:
    """The first five, the round ones and the last."""
    return [year for year in years if year in _ROUND_YEARS or year == years[-1]]


def year_end(valuation_date: object) -> datetime.date:
    """The day on which year 0 ends. A valuation on 1 January is that of the year before."""
    date = datetime.date.fromisoformat(str(valuation_date))
    return date - datetime.timedelta(days=(date.month, date.day) == (1, 1))


def calendar_year(valuation_date: object, year: int) -> int:
    """The calendar year in which a year of the projection ends."""
    return year_end(valuation_date).year + int(year)


def year_heading(valuation_date: object) -> str:
    """For an axis or a column of calendar years."""
    end = year_end(valuation_date)
    return "Year" if (end.month, end.day) == (12, 31) else f"Year to {end.day} {end:%B}"
