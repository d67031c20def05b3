"""The liquidity plan for the terminal."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
import xarray as xr
from rich.console import RenderableType

from alm.analysis.liquidity_plan.flows import SIGNS
from alm.analysis.liquidity_plan.outcomes import OUTCOMES
from alm.analysis.liquidity_plan.plan import by_month
from alm.report.amounts import shown_chance
from alm.report.findings.liquidity_plan import caveats, findings
from alm.report.findings.shock_sizes import reverse_shocks
from alm.report.terminal.grids import Style, grid

SOURCES = {
    "Premiums": ("premiums",),
    "Coupons": ("coupons",),
    "Redemptions": ("redemptions",),
    "Surrenders": ("surrenders",),
    "Benefits": ("benefits",),
    "Margin": ("margin_calls",),
}
"""The flows that a page shows apart. The rest are shown as one."""
_FEW_SOURCES = {
    "Premiums": ("premiums",),
    "Holdings": ("coupons", "redemptions"),
    "Claims": ("surrenders", "benefits"),
    "Margin": ("margin_calls",),
}
OTHER = "Other"
_SHOWN_IF_ANY = ("largest_margin_call", "largest_debt", "extra_surrenders")
_MONTH_COLUMNS = {"net": "Net", "gap": "Gap", "cash": "Cash", "buffer": "Buffer"}


def plan_report(plan: xr.Dataset) -> Iterator[RenderableType]:
    style, paths = Style.of(plan.attrs["assets_market"], plan.attrs["unit"], 5), plan.sizes["path"]
    on = f"{paths:,} paths" if paths > 1 else "one path"
    yield f"Cash for {plan.sizes['month']} months from {plan.attrs['valuation_date']}, on {on}"
    yield from (f"{finding.text} {finding.detail}" for finding in findings(plan))
    yield from caveats(plan)
    yield (
        f"\nAmounts are in {style.unit}. Holdings pay coupons and redemptions, and claims are "
        "surrenders and benefits. The gap is what cash alone does not meet. Cash is after "
        "borrowing, sales and purchases.\n"
    )
    for scenario in plan["scenario"].values.tolist():
        table = month_table(plan, scenario, _FEW_SOURCES)
        rows = ([str(period), *map(style.write, row)] for period, row in table.iterrows())
        title = f"{scenario}: means by month" if paths > 1 else f"{scenario}: by month"
        yield grid(["Month", *table], rows, title=title)
    names = plan["scenario"].values.tolist()
    cells = (
        [label, *(_written(value, unit, style) for value in values)]
        for label, unit, values in outcome_rows(plan)
    )
    yield grid(["", *names], cells, title="Outcomes")


def month_table(
    plan: xr.Dataset, scenario: str, sources: Mapping[str, Sequence[str]] = SOURCES
) -> pd.DataFrame:
    """By calendar month: the signed sources that are not zero, their net, and the position."""
    means = by_month(plan, scenario).set_index("period")
    signed = means[list(SIGNS)] * pd.Series(SIGNS)
    table = pd.DataFrame({name: signed[list(flows)].sum(axis=1) for name, flows in sources.items()})
    table[OTHER] = signed.drop(columns=[flow for each in sources.values() for flow in each]).sum(
        axis=1
    )
    table = table.loc[:, table.abs().max() > 1e-10 * abs(plan.attrs["assets_market"])]
    return pd.concat([table, means[list(_MONTH_COLUMNS)].rename(columns=_MONTH_COLUMNS)], axis=1)


def outcome_rows(plan: xr.Dataset) -> Iterator[tuple[str, str, list[float]]]:
    """Each row's label, unit and values by scenario: the median, and the worst path in 100."""
    for name, (label, unit, low_is_bad) in OUTCOMES.items():
        found = plan["summary"].sel(outcome=name)
        if name in _SHOWN_IF_ANY and not found.any():
            continue
        if unit == "chance" or plan.sizes["path"] == 1:
            yield label, unit, found.sel(statistic="mean").values.tolist()
            continue
        yield f"{label}, median", unit, found.sel(statistic="p50").values.tolist()
        worst = found.sel(statistic="p1" if low_is_bad else "p99")
        yield "  on the worst path in 100", unit, worst.values.tolist()


def reverse_report(table: pd.DataFrame) -> Iterator[RenderableType]:
    """Of a reverse stress that aims at an outcome of the plan."""
    about = table.attrs
    label, unit, low_is_bad = OUTCOMES[about["metric"]]
    values = [value for value in (*table["value"], about["threshold"]) if math.isfinite(value)]
    style = Style.of(max(map(abs, values)), about["unit"], digits=4)
    side = "below" if low_is_bad else "above"
    limit = _written(about["threshold"], unit, style) + f" ({style.unit})" * (unit == "amount")
    on = "the path without shocks" if about["on_central_path"] else "the median supplied path"
    yield about["description"]
    yield (
        f"How large each scenario must be to take '{label}' {side} {limit}, "
        f"within {about['months']} months on {on}."
    )
    rows = (
        [str(name), shocks, "at worst " * math.isnan(multiple) + _written(value, unit, style)]
        for (name, multiple, value, _), shocks in zip(
            table.itertuples(), reverse_shocks(table), strict=True
        )
    )
    yield grid(("Scenario", "Smallest shocks that do", label), rows, words=(0, 1))


def _written(value: float, unit: str, style: Style) -> str:
    if unit == "chance":
        return shown_chance(value)
    if unit == "ratio":
        return f"{value:,.0%}" if math.isfinite(value) else "no payments"
    return style.write(value, unit)
