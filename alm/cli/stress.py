"""The commands that stress a company."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.cli.approximation import note_approximation
from alm.cli.printing import show, show_json
from alm.inputs.errors import InputError

Scenarios = Annotated[
    list[str] | None,
    Argument(
        metavar="[SCENARIO]...",
        help="TOML files, or names from the library. By default the whole library.",
    ),
]
Project = Annotated[
    bool | None,
    Option(
        "--project/--instant",
        help="Also project. The default for named scenarios, and with --paths or --years.",
    ),
]


def stress(
    assumptions: o.Source,
    scenarios: Scenarios = None,
    project: Project = None,
    multiple: Annotated[float, Option(help="Scale every shock.")] = 1.0,
    paths: o.Paths = None,
    years: o.Years = None,
    seed: o.Seed = None,
    method: o.Method = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    deterministic: o.Deterministic = False,
    all_metrics: Annotated[
        bool, Option("--all-metrics", help="Keep every metric of the projections.")
    ] = False,
    single_precision: o.SinglePrecision = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write a stress folder.")] = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Show a company just after each shock, and project it from there."""
    from alm.report.terminal.stress import stress_summary

    o.load_plugins(plugins)
    results = alm.stress(
        assumptions,
        scenarios,
        project=False if as_json and not out else project,  # JSON holds no projection.
        multiple=multiple,
        paths=paths,
        years=years,
        seed=seed,
        deterministic=deterministic or None,
        method=method,
        overrides=o.overrides(settings),
        lapse=lapse,
        all_metrics=all_metrics,
        single_precision=single_precision or None,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
    )
    if as_json:
        show_json(results["instant"].to_pandas().T.to_dict())
    else:
        show(stress_summary(results), *([f"\nThe results and charts are in {out}"] if out else []))
    if results.attrs["approximate"]:
        note_approximation(assumptions, settings, lapse, as_json=as_json)


def reverse_stress(
    assumptions: o.Source,
    scenarios: Scenarios = None,
    metric: Annotated[
        str,
        Option(
            metavar="NAME",
            help="At once: solvency_ratio, own_funds, equity_book, liquid_assets or "
            "liquidity_surplus. "
            "By month: months_survived, lowest_cash, lowest_buffer, realised_losses, cover_1m, "
            "cover_3m, cover_12m or equity_book_at_closing.",
        ),
    ] = "solvency_ratio",
    threshold: Annotated[
        float | None,
        Option(help="By default 1 for a ratio, 12 for months, and 0 for most amounts."),
    ] = None,
    chart: Annotated[
        Path | None,
        Option(
            "--map",
            metavar="FILE.png",
            help="Instead, map rate rise against mass lapse, on top of at most one scenario.",
        ),
    ] = None,
    method: o.Method = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file of --map.")] = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Find the smallest multiple of each scenario that breaches a threshold."""
    from alm.report.terminal.liquidity_plan import reverse_report
    from alm.report.terminal.stress import map_summary, reverse_summary

    o.load_plugins(plugins)
    company = alm.load(assumptions, overrides=o.overrides(settings), lapse=lapse)
    if chart is None:
        table = alm.reverse_stress(
            company, scenarios, metric=metric, threshold=threshold, method=method
        )
        if as_json:
            show_json(table.T.to_dict())
        else:
            show(*reverse_report(table) if "months" in table.attrs else [reverse_summary(table)])
        if table.attrs["approximate"] and "months" not in table.attrs:
            note_approximation(assumptions, settings, lapse, as_json=as_json)
        return

    from alm.report.charts.stress import map_chart

    _check_map(chart, scenarios or [], overwrite)
    found = alm.stress_map(
        company, *scenarios or [], metric=metric, threshold=threshold, method=method
    )
    map_chart(found).savefig(chart)
    if as_json:
        show_json({str(name): array.values.tolist() for name, array in found.variables.items()})
    else:
        show(map_summary(found), f"The map is in {chart}")
    if found.attrs["approximate"]:
        note_approximation(assumptions, settings, lapse, as_json=as_json)


def _check_map(chart: Path, scenarios: list[str], overwrite: bool) -> None:
    checks = (
        (len(scenarios) > 1, f"takes at most one scenario, found {len(scenarios)}"),
        (chart.suffix.lower() not in (".png", ".svg", ".pdf"), "expected a PNG, SVG or PDF file"),
        (not chart.parent.is_dir(), f"there is no folder {chart.parent}"),
        (chart.exists() and not overwrite, "exists; name a new file, or add --overwrite"),
    )
    if faults := [f"--map {chart}: {problem}" for failed, problem in checks if failed]:
        raise InputError(*faults)
