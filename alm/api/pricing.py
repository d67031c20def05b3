"""Valuing one contract."""

from pathlib import Path
from typing import Any

import xarray as xr

from alm.inputs.documents import FORMAT, Document, parse_toml
from alm.inputs.errors import InputError
from alm.inputs.text import read_bytes
from alm.pricing import contract_class
from alm.report.contracts import chart_file, save_chart

_LARGEST_FILE = 10_000_000


def price(
    contract: str,
    source: str | Path | None = None,
    /,
    *,
    plot: str | Path | None = None,
    **inputs: Any,
) -> xr.Dataset:
    """Value a contract. Inputs come from the TOML file ``source``, and then from the keywords.

    What is not given is as in the base case of the contract's paper. The results are the scalar
    variables of the dataset. Only with ``plot``, the name of an image file, is anything written.
    """
    return price_with(contract, source, inputs, plot)


def price_with(
    contract: str, source: str | Path | None, inputs: dict[str, Any], plot: str | Path | None
) -> xr.Dataset:
    """As ``price``, for inputs whose names nobody has checked."""
    kind = contract_class(contract)
    file = None if plot is None else chart_file(plot)
    document = Document(contract) if source is None else _read(Path(source).expanduser())
    results = document.overridden(inputs).validate(kind).value().assign_attrs(contract=contract)
    if file:
        save_chart(results, file)
    return results


def _read(file: Path) -> Document:
    """A contract's file has its inputs at the top level. The line of the format is optional."""
    data = parse_toml(read_bytes(file, _LARGEST_FILE), str(file))
    if not data:
        raise InputError(f"{file}: is empty; for the paper's base case, name no file")
    if (found := data.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{file}: format: found {found!r}, expected {FORMAT}")
    return Document(str(file)).updated(data, str(file), file.parent)
