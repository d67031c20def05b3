"""The commands that take a company's assumptions."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.cli.approximation import note_approximation
from alm.cli.printing import show, show_json
from alm.inputs.shipped import DEFAULT_PRESET

Metrics = Annotated[
    list[str] | None,
    Option(metavar="NAME,NAME", help="Keep only these metrics, and those that show insolvency."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The run folder. By default a new one under outputs/.")
]
Resume = Annotated[bool, Option("--resume", help="Finish the interrupted run of --out.")]


def run(
    assumptions: o.Source = DEFAULT_PRESET,
    paths: o.Paths = None,
    years: o.Years = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    deterministic: o.Deterministic = False,
    method: o.Method = None,
    metrics: Metrics = None,
    single_precision: o.SinglePrecision = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: Out = None,
    overwrite: o.Overwrite = False,
    resume: Resume = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Project a company, write a run folder and print a summary."""
    from alm.report.terminal.run import run_summary
    from alm.report.terminal.valuation import method_notes

    o.load_plugins(plugins)
    out = out or (None if resume else o.new_output(_name(assumptions)))
    result = alm.project(
        assumptions,
        paths=paths,
        years=years,
        seed=seed,
        deterministic=deterministic or None,
        method=method,
        overrides=o.overrides(settings),
        lapse=lapse,
        metrics=",".join(metrics).replace(",", " ").split() if metrics else None,
        single_precision=single_precision or None,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        resume=resume,
    )
    if as_json:
        by_metric = result.alm.summary().reset_index("year").groupby("metric", sort=False)
        summary = {name: table.to_dict("list") for name, table in by_metric}
        show_json({"out": str(out), "manifest": json.loads(result.manifest), "summary": summary})
    else:
        show(
            run_summary(result),
            *method_notes(result),
            f"\nThe cube, the chart and the manifest are in {out}",
        )
    if json.loads(result.manifest).get("approximate"):
        note_approximation(assumptions, settings, lapse, as_json=as_json)


def check(
    assumptions: o.Source,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Validate assumptions, and show what was read."""
    from alm.report.terminal.facts import facts_list

    o.load_plugins(plugins)
    facts = alm.check(assumptions, overrides=o.overrides(settings), lapse=lapse)
    if as_json:
        sections = facts["value"].groupby("section", sort=False)
        show_json({name: items.droplevel("section").to_dict() for name, items in sections})
    else:
        show(facts_list(facts))


def value(
    assumptions: o.Source,
    method: o.Method = None,
    stochastic: Annotated[
        bool, Option("--stochastic", help="Take a fixed number of --paths; add TVOG and tests.")
    ] = False,
    against: Annotated[
        Path | None,
        Option(metavar="FILE", help="Set these filed or booked figures beside the computed ones."),
    ] = None,
    paths: o.Paths = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Show the opening balance sheets and the SCR."""
    from alm.report.terminal.against import against_report
    from alm.report.terminal.balance_sheets import opening_report
    from alm.report.terminal.valuation import stochastic_report

    o.load_plugins(plugins)
    values = alm.value(
        assumptions,
        method=method,
        stochastic=stochastic,
        against=against,
        paths=paths,
        seed=seed,
        overrides=o.overrides(settings),
        lapse=lapse,
        workers=workers,
        scheduler=scheduler,
    )
    if as_json:
        tables = {"against": values.attrs["against"]} if against else {}
        if stochastic:
            tables["martingale_tests"] = values.attrs["valuation"]["martingale_tests"]
        show_json(values.to_dict() | tables)
    else:
        show(opening_report(values), *([stochastic_report(values)] if stochastic else []))
        if against:
            show(against_report(values))
    if values.attrs["approximate"]:
        note_approximation(assumptions, settings, lapse, as_json=as_json)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
    preset: Annotated[
        str, Option("--from", metavar="PRESET", help="The preset to copy.")
    ] = DEFAULT_PRESET,
    as_json: o.Json = False,
) -> None:
    """Write a commented assumptions file and its tables, to edit."""
    file = alm.init(folder, preset=preset)
    if as_json:
        show_json({"assumptions": str(file)})
    else:
        advice = f"Replace the tables beside it, edit it, and run: alm check {o.typed(folder)}"
        show(f"Wrote {file}. {advice}")


def _name(assumptions: str) -> str:
    path = Path(assumptions).resolve()
    return path.parent.name if path.stem == "assumptions" else path.stem
