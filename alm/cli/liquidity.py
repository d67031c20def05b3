"""The command that plans cash month by month."""

from typing import Annotated

from typer import Argument, Option

import alm
from alm.cli import options as o
from alm.cli.printing import show, show_json, show_message

_APPROXIMATE = (
    "Dividends and capital injections rest on the fast method, whose solvency ratio can be far "
    "too high."
)


def liquidity(
    assumptions: o.Source,
    scenarios: Annotated[
        list[str] | None,
        Argument(metavar="[SCENARIO]...", help="TOML files, or names from the library."),
    ] = None,
    months: Annotated[int, Option(help="The horizon, up to 36.")] = 12,
    multiple: Annotated[float, Option(help="Scale every shock.")] = 1.0,
    paths: o.Paths = None,
    seed: o.Seed = None,
    deterministic: o.Deterministic = False,
    method: o.Method = None,
    settings: o.Set = None,
    lapse: o.Lapse = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    out: o.NewFolder = None,
    as_json: o.Json = False,
    plugins: o.Plugins = None,
) -> None:
    """Plan cash month by month, and see how each shortfall is met."""
    from alm.analysis.liquidity_plan.plan import by_month
    from alm.report.terminal.liquidity_plan import plan_report

    o.load_plugins(plugins)
    plan = alm.liquidity(
        assumptions,
        scenarios,
        months=months,
        paths=paths,
        seed=seed,
        deterministic=deterministic or None,
        multiple=multiple,
        method=method,
        overrides=o.overrides(settings),
        lapse=lapse,
        workers=workers,
        scheduler=scheduler,
        out=out,
    )
    if as_json:
        names = plan["scenario"].values.tolist()
        show_json({name: by_month(plan, name).reset_index().to_dict("list") for name in names})
    else:
        show(*plan_report(plan), *([f"The tables and the chart are in {out}"] if out else []))
    if plan.attrs["approximate"]:
        show_message(_APPROXIMATE)
