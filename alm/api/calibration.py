"""Estimating a model from data, as assumptions that run."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alm.api.input_files import read_inputs
from alm.calibration import estimator_class, writing
from alm.calibration.estimator import Estimator
from alm.calibration.fit import Fit
from alm.calibration.history import as_table
from alm.inputs import shipped
from alm.inputs.documents import STORED_NAME, Document
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError, suggest
from alm.projection.assumptions import Assumptions, resolve
from alm.projection.opening import open_model
from alm.report.calibration import ESTIMATES, fit_chart, write_fit
from alm.report.terminal.progress import progress_bar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FRAGMENT = "fragment.toml"


@dataclass(frozen=True, kw_only=True, repr=False)
class Calibration(Fit):
    """What ``alm.calibrate`` returns."""

    fragment: str
    """The fitted keys alone, to paste into an assumptions file."""
    toml: str | None = None
    """A whole assumptions file. None only if no base was named and the default does not suit."""
    assumptions: Assumptions | None = None
    """That file, loaded."""

    def plot(self) -> "Figure":
        """The fit against the data."""
        return fit_chart(self)


@warns_once
def calibrate(
    model: str,
    /,
    *data: Any,
    base: str | Path | None = None,
    lines: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **settings: Any,
) -> Calibration:
    """Estimate a market or lapse model from your data, as assumptions that run.

    Args:
        model: "market", "hull-white", "rate-sensitive", "cointegrated", "aggregate" or
            "proportional-hazards".
        data: The estimator's tables, as files or DataFrames, or one TOML file of all its settings.
        base: The company that the fitted assumptions extend. By default ``german-2025``.
        lines: The lines that get a fitted lapse model. By default all that have a lapse model.
        overrides: Further tables and options of the estimator, by dotted key.
        out: A folder for the assumptions, the estimates and a chart. Without it nothing is written.
        overwrite: Replace an earlier calibration in ``out``.
        progress: Whether to show notes and a progress bar on standard error.
        settings: Further tables and options of the estimator, as keywords.

    Returns:
        The fit. It has ``estimates``, ``diagnostics``, ``tables``, ``notes``, ``warnings`` and
        ``plot()``. Its ``toml`` is a whole assumptions file, ``assumptions`` is that file loaded,
        and ``fragment`` holds the fitted keys alone.

    Example:
        >>> quotes = pd.DataFrame({"expiry": [5, 10, 20], "tenor": 10})
        >>> quotes["volatility"] = [0.0072, 0.0067, 0.0058]
        >>> curve = pd.DataFrame({"maturity": [1, 30], "rate": 0.03})
        >>> fit = alm.calibrate("hull-white", quotes, curve)
        >>> "mean_reversion" in fit.fragment
        True
    """
    folder = None if out is None else _free(Path(out).expanduser(), base, overwrite)
    company = resolve(base or shipped.DEFAULT_PRESET, {})
    chosen = _lines(company, lines)
    estimator = estimator_for(model, data, settings | dict(overrides or {}))
    with progress_bar(shown=progress):
        fit = estimator.fit()
    result = Calibration(**vars(fit), fragment=writing.fragment(fit))
    try:
        with progress_bar(shown=progress):
            result = _applied(result, estimator, company, chosen, _reference(base, folder))
    except InputError as error:
        faults = [f"{company.document.name} cannot take this fit: {f}" for f in error.faults]
        if base:
            raise InputError(*faults) from None
        advice = "Only the fragment is given; name your own company as the base."
        result = replace(result, warnings=[*result.warnings, *faults, advice])
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        write_fit(result, folder)
        (folder / FRAGMENT).write_text(result.fragment, encoding="utf-8")
        (folder / STORED_NAME).unlink(missing_ok=True)
        if result.toml:
            (folder / STORED_NAME).write_text(result.toml, encoding="utf-8")
    return result


def estimator_for(model: str, data: Sequence[Any], keys: Mapping[str, Any]) -> Estimator:
    """Read the tables and validate the options."""
    kind, document, tables = estimator_class(model), Document(""), []
    for source in data:
        if isinstance(source, str | Path) and (file := Path(source)).suffix.lower() == ".toml":
            document = document.updated(read_inputs(file), str(file), file.parent)
        else:
            tables.append(source)
    for given in (kind.place(tables), keys):
        document = document.overridden({key: as_table(value) for key, value in given.items()})
    try:
        return document.validate(kind)
    except InputError as error:
        raise InputError(*(re.sub(r"^(override)?(: )+", "", f) for f in error.faults)) from None


def _applied(
    result: Calibration, estimator: Estimator, company: Assumptions, lines: list[str], base: str
) -> Calibration:
    """The result with its whole file, which is loaded and opened to prove that it runs."""
    lines = lines if result.lapse else []
    tables = {line: company.tables.get(f"lines.{line}.model_points") for line in lines}
    columns = {line: set(table.frame.columns if table else ()) for line, table in tables.items()}
    fit = estimator.suited(result, company.settings.market, columns)
    old = company.document.data["lines"]
    replaced = [f"lines.{line}.lapse" for line in lines if "lapse" in old[line]]
    text = writing.whole_file(fit, base, lines, replaced)

    content = {
        key: part
        for key, part in tomllib.loads(text).items()
        if key in ("market", "valuation", "lines")
    }
    kept = {name: dict(line) for name, line in old.items()}
    for line in lines:
        kept[line].pop("lapse", None)
    document = replace(company.document, data=company.document.data | {"lines": kept})
    document = document.updated(content, "the fit")
    assumptions = Assumptions(document.validate(type(company.settings)), document)
    open_model(assumptions.settings)
    return replace(
        result, notes=fit.notes, warnings=fit.warnings, toml=text, assumptions=assumptions
    )


def _lines(company: Assumptions, chosen: Sequence[str] | None) -> list[str]:
    lines = company.settings.lines
    if not chosen:
        return [name for name, line in lines.items() if line.lapse]
    names = [chosen] if isinstance(chosen, str) else list(dict.fromkeys(chosen))
    if unknown := [name for name in names if name not in lines]:
        base = company.document.name
        raise InputError(*(f"{base}: has no line '{n}'; {suggest(n, lines)}" for n in unknown))
    return names


def _reference(base: str | Path | None, folder: Path | None) -> str:
    """The base as ``extends`` names it: from the folder if there is one, so both can move."""
    if not base or (isinstance(base, str) and base in shipped.presets()):
        return str(base or shipped.DEFAULT_PRESET)
    path = Path(base).expanduser().resolve()
    if folder and path.drive == folder.resolve().drive:
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()


def _free(folder: Path, base: str | Path | None, overwrite: bool) -> Path:
    if folder.suffix.lower() == ".toml" or folder.is_file():
        raise InputError(f"{folder}: expected a folder, in which {STORED_NAME} will be written")
    if folder.is_dir() and any(folder.iterdir()):
        if not (folder / ESTIMATES).exists():
            raise InputError(f"{folder}: is not empty and holds no calibration; name a new folder")
        if base and Path(base).resolve() in (folder.resolve(), folder.resolve() / STORED_NAME):
            raise InputError(f"{folder}: is the base, which the fit extends; name a new folder")
        if not overwrite:
            raise InputError(f"{folder}: holds a calibration; name a new folder, or overwrite it")
    return folder
