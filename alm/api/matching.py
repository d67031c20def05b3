"""How a company's assets match its liabilities."""

from pathlib import Path
from typing import Any

import xarray as xr

from alm.analysis.matching.match import matching
from alm.api.projecting import Overrides, load, with_keys
from alm.api.workers import Scheduler, workers_of
from alm.inputs.doubts import warns_once
from alm.projection.assumptions import Source
from alm.projection.methods.choice import opening_only
from alm.projection.methods.report import opening_report, warn_about
from alm.projection.year_zero import YearZero
from alm.report.terminal.progress import progress_bar
from alm.results.folder import unused_folder


@warns_once
def match(
    assumptions: Source,
    *,
    method: str | None = None,
    seed: int | None = None,
    overrides: Overrides = None,
    lapse: Any = None,
    rates: Any = None,
    workers: int | None = None,
    scheduler: Scheduler = None,
    out: str | Path | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Set today's assets against the liabilities, by cash flows and by key-rate sensitivities.

    Args:
        assumptions: A TOML file, a run folder, a preset's name, or the result of ``alm.load``.
        method: The valuation method: "proxy", "nested" or "fast".
        seed: The seed of the risk-neutral paths.
        overrides, lapse, rates: Changes to the assumptions, as in ``alm.load``.
        workers: The number of cores to use. By default all.
        scheduler: The address or the client of a Dask cluster to compute on.
        out: A new folder for the tables and the chart. Without it nothing is written.
        progress: Whether to show notes and a progress bar on standard error.

    Returns:
        A dataset with ``cash_flows`` (year, flow), the ``undated`` assets and the ``duration_gap``.
        ``key_rates`` (maturity, side) and ``parallel`` (side) are the changes in value if rates
        rise by one basis point, and ``causes`` add up to that of own funds. ``.alm.plot_match()``
        draws it.

    Example:
        >>> key_rates = alm.match("german-2015-low-rates")["key_rates"].to_pandas()
    """
    keys = with_keys(with_keys(overrides, "valuation", method=method), "run", seed=seed)
    settings = load(assumptions, overrides=keys, lapse=lapse, rates=rates).settings
    with unused_folder(out) as folder:
        with workers_of(workers, scheduler) as pool, progress_bar(shown=progress):
            base = YearZero.of(opening_only(settings), pool)
            found = matching(base, pool)
        if base.estimate:
            warn_about(opening_report(base))
        if folder:
            _write(found, folder)
    return found


def _write(found: xr.Dataset, folder: Path) -> None:
    from alm.report.charts.matching import draw_matching  # matplotlib takes a second to import.
    from alm.report.charts.panels import new_figure

    for name in ("cash_flows", "undated", "key_rates", "causes"):
        found[name].to_pandas().to_csv(folder / f"{name}.csv", encoding="utf-8")
    draw_matching(figure := new_figure(found.attrs["description"], 1, 1), found)
    figure.savefig(folder / "match.png")
