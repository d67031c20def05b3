"""Valuing one contract."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from alm.api.input_files import read_inputs
from alm.inputs.documents import Document
from alm.inputs.doubts import warns_once
from alm.pricing import contract_class
from alm.report.contracts import chart_file, save_chart
from alm.report.terminal.progress import progress_bar


@warns_once
def price(
    contract: str,
    file: str | Path | None = None,
    /,
    *,
    overrides: Mapping[str, Any] | None = None,
    plot: str | Path | None = None,
    progress: bool = True,
    **inputs: Any,
) -> xr.Dataset:
    """Value a single contract. Inputs that are not given are those of its paper's base case.

    Args:
        contract: "endowment-pool", "term-life", "surrender-option", "variable-annuity" or
            "guarantees".
        file: A TOML file of the contract's inputs.
        overrides: Inputs by dotted key. They take precedence over the file and the keywords.
        plot: An image file for the contract's chart. Without it nothing is written.
        progress: Whether to show notes and a progress bar on standard error.
        inputs: Inputs as keywords. They take precedence over the file.

    Returns:
        A dataset whose scalar variables are the results.

    Example:
        >>> results = alm.price("term-life", age=45, term=20)
        >>> premium = float(results.premium)
    """
    kind = contract_class(contract)
    chart = None if plot is None else chart_file(plot)
    document = Document(contract)
    if file is not None:
        path = Path(file).expanduser()
        document = Document(str(path)).updated(read_inputs(path), str(path), path.parent)
    with progress_bar(shown=progress):
        results = document.overridden(inputs | dict(overrides or {})).validate(kind).value()
    results = results.assign_attrs(contract=contract)
    if chart:
        save_chart(results, chart)
    return results
