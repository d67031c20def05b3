"""``market.scenarios``: the files of a scenario set, which a run pins by their hashes."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from alm.inputs.errors import InputError
from alm.inputs.files.text import path_of
from alm.inputs.settings import Fault, Series, Settings
from alm.inputs.tables.source import Value, is_file_name

RATE, DEFLATOR, YEAR = "rate", "deflator", "{year}"
LAST_YEAR = 150


def _absolute(name: Any) -> Any:
    return str(path_of(name).absolute()) if isinstance(name, str | Path) else name


FileName = Annotated[str, BeforeValidator(_absolute)]
_LISTED = BeforeValidator(lambda v: tuple(v) if isinstance(v, list | tuple) else (v,))


class ScenarioSettings(Settings):
    """Zero curves, indices and, if it has them, spreads and deflators, by path and year."""

    file: FileName | None = None
    """A netCDF file, or a long table with the columns `path` and `year`."""
    files: dict[str, FileName] = Field(default_factory=dict)
    """A file for each series that is not in `file`: long, netCDF, or wide with a row per path."""
    columns: dict[str, str] = Field(default_factory=dict)
    """What the files call `path`, `year`, `maturity`, `rate`, `deflator`, indices and spreads."""
    where: dict[str, Annotated[tuple[Value, ...], _LISTED]] = Field(default_factory=dict)
    """In each file with this column, keep only the rows with this value, or one of a list."""
    no_header: Annotated[tuple[str, ...], _LISTED] = ()
    """The series whose wide files have no header. Their columns are the steps 0, 1, 2, …."""
    maturities: Series[float] = ()
    """The maturities of the columns, in years, if the files of each year's curves have no
    header."""
    steps_per_year: Annotated[int, Field(ge=1, le=366)] | None = None
    """12 if time counts in months. By default the header or the `units` attribute tells, or 1."""
    series_as: dict[str, Literal["levels", "returns", "log_returns", "factors"]] = Field(
        default_factory=dict
    )
    """For an index or the deflator, what its figures are. A factor is 1 + the step's return."""
    rates_as: Literal["annual", "continuous", "prices"] = "annual"
    """How the zero rates are compounded, or that they are the prices of zero bonds."""
    unit: Literal["decimal", "percent"] = "decimal"
    """The unit of rates, spreads and returns in the files."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers leave it open."""
    paths: Annotated[int, Field(ge=1)] | None = None
    """Use so many scenarios from the start of each file. Needed if their numbers differ."""
    sha256: dict[str, str] = Field(default_factory=dict)
    """Set by a run: the hash of each file, which a replay checks."""

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, data: Any) -> Any:
        return {"file": data} if is_file_name(data) else data

    def faults(self) -> Iterator[Fault]:
        if self.file is None and not self.files:
            yield ("file",), "give file, files or both"
        elif self.file is None and RATE not in self.files:
            yield ("files", RATE), f"missing; name a long table, or each year's curves with {YEAR}"
        if self.maturities and YEAR not in self.files.get(RATE, ""):
            yield (
                ("maturities",),
                f"applies only to a file for each year, with {YEAR} in files.rate",
            )
        for name in self.no_header:
            if name not in self.files or name == RATE:
                advice = (
                    "list their maturities under maturities" if name == RATE else "name its file"
                )
                yield ("no_header",), f"found '{name}'; {advice}"

    def holds_changes(self, series: str) -> bool:
        """Whether the file has the move of each step, and not levels."""
        return self.series_as.get(series, "levels") != "levels"

    def curve_files(self) -> list[str]:
        """From year 0 to the last that is there, or that a run has pinned."""
        if YEAR not in self.files.get(RATE, ""):
            return [self.files[RATE]] if RATE in self.files else []
        names = [self.files[RATE].replace(YEAR, str(year)) for year in range(LAST_YEAR + 1)]
        if pinned := [year for year, name in enumerate(names) if name in self.sha256]:
            return names[: pinned[-1] + 1]
        return names[: max((k for k, n in enumerate(names) if Path(n).exists()), default=0) + 1]

    @model_validator(mode="after")
    def _pin(self) -> Self:
        others = [name for series, name in self.files.items() if series != RATE]
        hashes, faults = {}, []
        for name in dict.fromkeys(filter(None, [self.file, *self.curve_files(), *others])):
            try:
                if Path(name).exists() and not Path(name).is_file():
                    raise InputError(f"{name}: is not a file")
                with Path(name).open("rb") as stream:
                    hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
            except OSError as error:
                kept = "; a run keeps no copy of its scenario set" * (name in self.sha256)
                faults.append(f"{name}: cannot be read ({error.strerror}){kept}")
                continue
            if self.sha256.get(name, hashes[name]) != hashes[name]:
                faults.append(
                    f"{name}: has changed since this run; restore it, or delete its line "
                    "under sha256 in a copy of the assumptions to run the new file"
                )
        if faults:
            raise InputError(*faults)
        return self.model_copy(update={"sha256": hashes})
