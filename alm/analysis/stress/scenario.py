"""A stress scenario: its shocks, its file, and the library that comes with the package."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import tomli_w
from pydantic import BeforeValidator, Field

from alm.arrays import Array
from alm.inputs import shipped
from alm.inputs.documents import Document, parse_toml
from alm.inputs.errors import InputError, collecting, suggest
from alm.inputs.files.text import read_bytes
from alm.inputs.settings import Fault, Series, Settings, Share, between, out_of_range

BASE = "base"
ALL = "all"
"""In a table of shocks: whatever no other key names."""

LIMITS = {
    "rates": (-0.05, 0.1),
    "ufr": (-0.03, 0.03),
    "spreads": (-0.05, 0.25),
    "volatility_adjustment": (-0.02, 0.02),
    "equity": (-0.99, 2.0),
    "property": (-0.99, 2.0),
    "lapse": (-1.0, 9.0),
    "mortality": (-0.9, 4.0),
    "expenses": (-0.9, 4.0),
    "expense_inflation": (-0.05, 0.1),
    "new_business": (-1.0, 4.0),
    "mass_lapse": (0.0, 1.0),
    "fire_sale_discount": (0.0, 0.4),
}
"""Every shock and its range, in the order in which a loss is attributed: markets come first."""

MONTHLY_KEYS = frozenset({"over_months", "mass_lapse_months", "notice_months", "funding"})
"""They change nothing in a yearly projection."""

_LARGEST_FILE = 1_000_000


def _as_table(shock: str) -> BeforeValidator:
    def table(given: Any) -> Any:
        if isinstance(given, Mapping):
            return {str(key): value for key, value in given.items()}
        if isinstance(given, bool) or not isinstance(given, int | float):
            raise ValueError(f"found {given!r}, expected a number or a table of numbers")
        if not LIMITS[shock][0] <= given <= LIMITS[shock][1]:
            raise ValueError(out_of_range(given, *LIMITS[shock]))
        return {ALL: given}

    return BeforeValidator(table)


def _size(shock: str) -> Any:
    return between(*LIMITS[shock])


def _empty() -> Any:
    return Field(default_factory=dict)


class Scenario(Settings):
    """Shifts are added, and changes are relative: −0.2 takes off a fifth."""

    format: Literal[1] = 1
    """The version of the file format."""
    name: Annotated[str, Field(max_length=100)]
    """What results call the scenario."""
    description: str = ""
    """What it stands for, and where its figures come from."""
    over_years: Annotated[int, Field(ge=0, le=50)] = 0
    """The shocks build up in equal steps over so many years. With 0 they come at once."""
    rates: Annotated[dict[str, Annotated[float, _size("rates")]], _as_table("rates")] = _empty()
    """The shift of zero rates: a number, or by maturity, linear between and flat beyond."""
    ufr: Annotated[float, _size("ufr")] = 0.0
    """The shift of the ultimate forward rate."""
    spreads: Annotated[dict[str, Annotated[float, _size("spreads")]], _as_table("spreads")] = (
        _empty()
    )
    """The shift of spreads: a number, or by issuer, spread, kind and rating."""
    spread_fade: Share = 0.0
    """The share by which the shift of spreads shrinks in each year after it is complete."""
    volatility_adjustment: Annotated[float, _size("volatility_adjustment")] = 0.0
    """Its shift, which fades with that of spreads."""
    equity: Annotated[dict[str, Annotated[float, _size("equity")]], _as_table("equity")] = _empty()
    """The change in prices: a number, or by index and type of equity."""
    property: Annotated[dict[str, Annotated[float, _size("property")]], _as_table("property")] = (
        _empty()
    )
    """The change in prices: a number, or by index."""
    hold_symmetric_adjustment: bool = False
    """Keep the symmetric adjustment of the equity charge where it is without the stress."""
    lapse: Annotated[float, _size("lapse")] = 0.0
    """The change in the rates that the lapse models give."""
    mortality: Annotated[float, _size("mortality")] = 0.0
    """The change in death rates."""
    expenses: Annotated[float, _size("expenses")] = 0.0
    """The change in expenses, without commission."""
    expense_inflation: Annotated[float, _size("expense_inflation")] = 0.0
    """The shift of their yearly inflation."""
    new_business: Annotated[float, _size("new_business")] = 0.0
    """The change in the number of policies sold."""
    mass_lapse: Annotated[float, _size("mass_lapse")] = 0.0
    """The share that is surrendered, of all policies that can be."""
    lines: Annotated[Series[str], Field(min_length=1)] | None = None
    """The lines that the six shocks above hit. By default all."""
    fire_sale_discount: Annotated[float, _size("fire_sale_discount")] = 0.0
    """Added to `management.fire_sale_discount`."""
    management: dict[str, Any] = _empty()
    """Changes to the company's `[management]`, by which it reacts to this scenario."""
    over_months: Annotated[int, Field(ge=0, le=12)] = 0
    """Markets move in equal steps over so many months. Only `alm liquidity` reads this key and
    the next three: by year, all of it happens at once."""
    mass_lapse_months: Annotated[int, Field(ge=1, le=12)] = 1
    """The mass lapse is a run, whose notices come in equal parts over so many months."""
    notice_months: Annotated[int, Field(ge=0, le=12)] = 0
    """Its surrenders are paid so many months after their notice."""
    funding: dict[str, Any] = _empty()
    """Changes to the company's `[liquidity.funding]`, such as a credit line that is withdrawn."""

    def faults(self) -> Iterator[Fault]:
        if not self.name.strip() or self.name.strip().casefold() == BASE:
            yield ("name",), f"found {self.name!r}, expected a name other than '{BASE}'"
        if "fire_sale_discount" in self.management:
            yield ("management", "fire_sale_discount"), "is a shock; move it above [management]"
        if self.over_months and self.over_years:
            yield ("over_months",), "cannot stand beside over_years; keep one of them"
        if list(self.rates) == [ALL]:
            return
        seen = set()
        for key in self.rates:
            maturity = _number(key)
            if not 0 < maturity <= 150:
                yield ("rates", key), "expected a maturity in years up to 150, as in 10 = 0.01"
            elif maturity in seen:
                yield ("rates", key), f"the maturity {maturity:g} is given twice"
            seen.add(maturity)

    def shocks(self) -> list[str]:
        """The names of those that are not zero."""
        return [shock for shock in LIMITS if any(self._sizes(shock))]

    def only(self, shocks: Iterable[str]) -> Self:
        return self._scaled(dict.fromkeys(LIMITS.keys() - set(shocks), 0.0))

    def times(self, multiple: float) -> Self:
        """Every shock multiplied."""
        if not 0 <= multiple <= self.largest_multiple() or math.isinf(multiple):
            raise InputError(
                f"multiple: found {multiple:g}, but the shocks of '{self.name}' allow only "
                f"0 to {self.largest_multiple():.6g}"
            )
        return self._scaled(dict.fromkeys(LIMITS, multiple))

    def largest_multiple(self) -> float:
        """The one at which the first shock reaches the end of its range.

        New business that has stopped stays so, while the other shocks grow.
        """
        stopped = self.new_business == -1 and len(self.shocks()) > 1
        growing = [shock for shock in LIMITS if not (stopped and shock == "new_business")]
        sizes = ((shock, size) for shock in growing for size in self._sizes(shock) if size)
        return min((LIMITS[shock][size > 0] / size for shock, size in sizes), default=math.inf)

    def reached(self, year: int) -> float:
        """The share of the shocks that has built up after so many years."""
        return min(year / self.over_years, 1.0) if self.over_years else 1.0

    def spreads_left(self, year: int) -> float:
        return self.reached(year) * (1 - self.spread_fade) ** max(year - self.over_years, 0)

    def rate_shifts(self, longest: int) -> Array:
        """For 1, 2, … years."""
        points = sorted((1.0 if k == ALL else float(k), size) for k, size in self.rates.items())
        maturities, sizes = zip(*(points or [(1.0, 0.0)]), strict=True)
        shifts: Array = np.interp(np.arange(1, longest + 1), maturities, sizes)
        return shifts

    def to_toml(self) -> str:
        return tomli_w.dumps({"format": self.format} | self.model_dump(exclude_defaults=True))

    def _sizes(self, shock: str) -> list[float]:
        size = getattr(self, shock)
        return list(size.values()) if isinstance(size, dict) else [size]

    def _scaled(self, factors: Mapping[str, float]) -> Self:
        def scaled(shock: str, size: Any) -> Any:
            if isinstance(size, dict):
                return {key: scaled(shock, part) for key, part in size.items()}
            low, high = LIMITS[shock]  # Rounding must not carry a shock out of its range.
            return min(max(float(factors[shock] * size), low), high)

        return self.model_copy(update={s: scaled(s, getattr(self, s)) for s in factors})


ScenarioSource = str | Path | Mapping[str, Any]


def library() -> dict[str, Path]:
    files = (shipped.FOLDER / "stresses").glob("*.toml")
    return {file.stem: file for file in sorted(files, key=lambda file: file.stem)}


def read_scenarios(sources: Iterable[ScenarioSource], faults: list[str]) -> list[Scenario]:
    """Those that can be read. The faults of the others are added to ``faults``."""
    scenarios: dict[str, Scenario] = {}
    for source in sources:
        with collecting(faults):
            document = _document(source)
            scenario = document.validate(Scenario)
            if scenario.name in scenarios:
                raise InputError(f"{document.name}: name: two scenarios are '{scenario.name}'")
            scenarios[scenario.name] = scenario
    return list(scenarios.values())


def _document(source: ScenarioSource) -> Document:
    if isinstance(source, Mapping):
        return Document(f"scenario '{source.get('name', '')}'", dict(source))
    if not isinstance(source, str | Path):
        raise InputError(f"scenario: found {source!r}, expected a name, a file or a dict of keys")
    known = library()
    file = known[source] if source in known else Path(source).expanduser()
    if not file.suffix and not file.exists():
        raise InputError(f"{source}: no such file or scenario; {suggest(source, known)}")
    return Document(str(source), parse_toml(read_bytes(file, _LARGEST_FILE), str(source)))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
