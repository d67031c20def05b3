"""The commands that take a company's assumptions."""

import datetime
import json
import secrets
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.inputs.shipped import DEFAULT_PRESET


def run(
    source: o.Source = DEFAULT_PRESET,
    paths: o.Paths = None,
    years: o.Years = None,
    seed: o.Seed = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    deterministic: o.Deterministic = False,
    metrics: o.Metrics = None,
    single_precision: o.SinglePrecision = False,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    resume: o.Resume = False,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Project a company, write a run folder and print a summary."""
    from alm.report.printing import run_summary
    from alm.report.valuation import method_notes

    size = {"paths": paths, "years": years, "seed": seed, "deterministic": deterministic or None}
    kept = o.kept(metrics, single_precision)
    assumptions = o.assumptions_from(source, settings, lapse, plugins, **size, **kept)
    out = out or (None if resume else _new_name(source))
    result = alm.project(
        assumptions,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        resume=resume,
    )
    if as_json:
        by_metric = result.alm.summary().reset_index("year").groupby("metric", sort=False)
        summary = {name: table.to_dict("list") for name, table in by_metric}
        o.show_json({"out": str(out), "manifest": json.loads(result.manifest), "summary": summary})
    else:
        o.show(
            run_summary(result),
            *method_notes(result),
            f"\nThe cube, the chart and the manifest are in {out}",
        )


def check(
    source: o.Source,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Validate assumptions, and show what was read."""
    from alm.report.facts import facts_list

    facts = alm.check(o.assumptions_from(source, settings, lapse, plugins))
    if as_json:
        sections = facts["value"].groupby("section", sort=False)
        o.show_json({name: items.droplevel("section").to_dict() for name, items in sections})
    else:
        o.show(facts_list(facts), "\nNo faults found.")


def value(
    source: o.Source,
    stochastic: Annotated[
        bool, Option("--stochastic", help="Value the policies on risk-neutral paths.")
    ] = False,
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
    from alm.report.balance_sheets import opening_report
    from alm.report.valuation import stochastic_report

    assumptions = o.assumptions_from(source, settings, lapse, plugins)
    values = alm.value(
        assumptions,
        stochastic=stochastic,
        paths=paths,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
    )
    if as_json:
        tests = (
            {"martingale_tests": values.attrs["valuation"]["martingale_tests"]}
            if stochastic
            else {}
        )
        o.show_json(values.to_dict() | tests)
    else:
        o.show(opening_report(values), *([stochastic_report(values)] if stochastic else []))


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
    preset: Annotated[
        str, Option("--from", metavar="PRESET", help="What to copy.")
    ] = DEFAULT_PRESET,
) -> None:
    """Write a commented assumptions file and its tables, to edit."""
    file = alm.init(folder, preset)
    o.show(f"Wrote {file}. Replace the tables beside it, edit it, and run: alm check {folder}")


def _new_name(source: str) -> Path:
    path = Path(source).resolve()
    name = path.parent.name if path.stem == "assumptions" else path.stem
    now = datetime.datetime.now().strftime("%Y%m%d-%H%M%S")
    return Path("outputs", f"{name}-{now}-{secrets.token_hex(2)}")
