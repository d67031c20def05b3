"""The expected guaranteed cash flows of a company."""

from pathlib import Path
from typing import Any

import pandas as pd

from alm.api.projecting import Overrides, load
from alm.inputs.doubts import warns_once
from alm.inputs.errors import InputError
from alm.projection.assumptions import Source
from alm.projection.cash_flows import expected_cash_flows
from alm.report.terminal.progress import progress_bar


@warns_once
def cash_flows(
    assumptions: Source,
    *,
    new_business: bool = False,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """The expected guaranteed cash flows of a company's policies, by line, class and year.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        new_business: Give the flows of one year's sales, in place of those of the policies in
            force.
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        out: A .csv or .xlsx file to write. Without it nothing is written.
        overwrite: Replace that file if it exists.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        The table that a line of the product ``cash_flows`` reads. Rows with a blank ``shock`` are
        the best estimate, and the others hold the flows under the life shocks.

    Example:
        >>> flows = alm.cash_flows("german-2025")
        >>> benefits = flows[flows["shock"] == ""].groupby("year")["benefits"].sum()
    """
    file = None if out is None else Path(out).expanduser()
    if file and file.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{file}: expected the name of a file that ends in .csv or .xlsx")
    if file and file.exists() and not overwrite:
        raise InputError(f"{file}: exists; name a new file, or replace it with --overwrite")
    settings = load(assumptions, overrides=overrides, lapse=lapse, rates=rates).settings
    with progress_bar(shown=progress):
        table = expected_cash_flows(settings, new_business=new_business)
    if file:
        _write(table, file)
    return table


def _write(table: pd.DataFrame, file: Path) -> None:
    """The file appears only when it is whole."""
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.stem}.partial{file.suffix.lower()}")
    try:
        if draft.suffix == ".csv":
            table.to_csv(draft, index=False, encoding="utf-8")
        elif len(table) >= 2**20:
            raise InputError(f"{file}: a sheet cannot hold {len(table):,} rows; name a .csv file")
        else:
            as_text = {"options": {"strings_to_formulas": False}}
            table.to_excel(draft, index=False, engine="xlsxwriter", engine_kwargs=as_text)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
