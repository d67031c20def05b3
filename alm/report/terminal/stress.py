"""Stress results for the terminal. Text from users' files is never markup."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rich.console import Group, RenderableType
from rich.text import Text

from alm.inputs.errors import listed
from alm.metrics import METRICS
from alm.report.amounts import decimals, readable_unit, shown_chance, shown_ratio
from alm.report.findings import Level
from alm.report.findings.breaches import BREACHES, EQUITY, RATIO
from alm.report.findings.shock_sizes import ONLY_AT_ONCE, reverse_shocks
from alm.report.findings.stress import BEFORE_CLOSING, Outcomes, projection, shown_name
from alm.report.terminal.findings import findings_list
from alm.report.terminal.grids import Style, grid
from alm.report.terminal.valuation import method_notes
from alm.results import statistics

_BALANCE_SHEET = (
    "assets_market",
    "best_estimate",
    "risk_margin",
    "deferred_tax",
    "own_funds",
    "scr",
    "assets_book",
    "reserve_book",
    "equity_book",
    "surrenders",
    "forced_sales",
    "forced_sale_losses",
)
_MOST_COLUMNS = 3

_CHARGES = tuple(
    f"scr_{risk}"
    for risk in """interest equity property spread concentration currency default mortality
    longevity lapse expense catastrophe""".split()  # noqa: SIM905
)
_VISIBLE_RISE, _MOST_REASONS = 0.005, 3


def shock_label(shock: object) -> str:
    return "UFR" if shock == "ufr" else str(shock).replace("_", " ").capitalize()


def stress_summary(results: xr.Dataset) -> Group:
    """The findings come first. An alarm comes last too, since the top may have scrolled away."""
    outcomes = Outcomes(results)
    instant, findings = outcomes.instant, outcomes.findings()
    style = Style.of(instant["assets_market"].max(), results.attrs["unit"], digits=5)
    amount, base = style.write, instant.iloc[0]
    names = [shown_name(results, row) for row in range(len(instant))]
    headers = ("Own\nfunds", "Change", "SCR", "Solvency\nratio", "Book\nequity")
    rows = (
        [
            name,
            amount(after["own_funds"]),
            amount(after["own_funds"] - base["own_funds"]),
            amount(after["scr"]),
            _ratio(after["solvency_ratio"], after.get("solvency_ratio_error", math.nan)),
            amount(after["equity_book"]),
            amount(after["liquidity_surplus"]),
        ]
        for name, after in zip(names, instant.to_dict("records"), strict=True)
    )
    sizes = ([outcomes.names[row], outcomes.sizes(row)] for row in outcomes.stressed)
    parts: list[RenderableType] = [
        Text(results.attrs["description"], style="bold"),
        Text(f"At {results.attrs['valuation_date']}. Amounts in {style.unit}.\n"),
        findings_list(findings),
        grid(("Scenario", "Shocks"), sizes, words=(0, 1)),
        grid(("Just after the shock", *headers, "Liquidity\nsurplus"), rows),
        Text(BEFORE_CLOSING),
    ]
    if "solvency_ratio_error" in instant:
        parts.append(Text("± is the standard error in points. All scenarios share their paths."))
    parts += map(Text, reasons_for_rises(results, amount))
    if len(instant) <= 1 + _MOST_COLUMNS:
        shown = [name for name in _BALANCE_SHEET if name in instant and instant[name].any()]
        sheet = ([METRICS[name].label, *map(amount, instant[name])] for name in shown)
        parts.append(grid(("Balance sheet", *names), sheet))
    if losses := list(_losses(results, amount)):
        headers = ("Own funds lost by", "Shock", "In order", "Share", "Alone")
        parts.append(grid(headers, losses, words=(0, 1)))
    if outcomes.projected:
        parts += _projections(outcomes, amount)
    parts += map(Text, method_notes(results))
    if findings[0].level == Level.ALARM:
        parts += [Text(), findings_list(findings[:1], details=False)]
    return Group(*parts)


def reasons_for_rises(results: xr.Dataset, amount: Callable[[float], str]) -> Iterator[str]:
    """For each scenario that raises the ratio visibly: own funds, and the charges that fell."""
    instant = pd.DataFrame(results["instant"].to_pandas())
    base, net = instant.iloc[0], "_net" if "bscr_net" in instant else ""
    charges = {name: name + net for name in _CHARGES if name + net in instant}
    for row in range(1, len(instant)):
        after = instant.iloc[row]
        if not after["solvency_ratio"] > base["solvency_ratio"] + _VISIBLE_RISE:
            continue
        change = after - base
        falls = sorted(charges, key=lambda name: change[charges[name]])[:_MOST_REASONS]
        named = [
            f"{METRICS[name].label.lower()} by {amount(-change[charges[name]])}"
            for name in falls
            if change[charges[name]] < -_VISIBLE_RISE * base["scr"]
        ]
        own_funds, scr = (
            f"{'rise' if change[name] > 0 else 'fall'}{ending} by {amount(abs(change[name]))}"
            for name, ending in (("own_funds", ""), ("scr", "s"))
        )
        yield (
            f"{shown_name(results, row)} raises the ratio: own funds {own_funds} and the SCR {scr}."
            + (
                f" {'Net charges' if net else 'Charges'} that fall: {listed(named)}."
                if named
                else ""
            )
        )


def _losses(results: xr.Dataset, amount: Callable[[float], str]) -> Iterator[list[str]]:
    for row, (losses, alone) in enumerate(zip(results["loss"], results["loss_alone"], strict=True)):
        hit, total = np.flatnonzero(losses.values), float(losses.sum())
        for k in hit if len(hit) > 1 else ():
            name = shown_name(results, row) if k == hit[0] else ""
            share = f"{float(losses[k]) / total:z.0%}" if total > 0 else ""
            label = shock_label(results["shock"].values[k])
            yield [name, label, amount(float(losses[k])), share, amount(float(alone[k]))]


def _projections(outcomes: Outcomes, amount: Callable[[float], str]) -> list[RenderableType]:
    medians, chances, breaches = [], [], outcomes.shown_breaches
    for (row, actions), found in outcomes.breaches.items():
        run = projection(outcomes.results, row, actions)
        names = [outcomes.names[row] if actions == "with" else "", actions]
        ratio, equity = (statistics.describe(run, name)["p50"] for name in (RATIO, EQUITY))
        sold = statistics.values(run, "forced_sales").sum(axis=1).mean()
        ratios = map(_ratio, (ratio.iloc[0], ratio.min(), ratio.iloc[-1]))
        medians.append([*names, *ratios, amount(equity.min()), amount(sold)])
        chances.append([*names, *(shown_chance(found.chance(name)) for name in breaches)])
    first, last = found.years[0], found.years[-1]
    headers = (f"Ratio\n{first}", "Lowest\nratio", f"Ratio\n{last}", "Lowest\nbook equity")
    labels = ("\n".join(textwrap.wrap(BREACHES[name].label, 11)) for name in breaches)
    note = (
        f"Of {found.paths:,} paths, with and without management actions. Forced sales are the "
        "mean of all years together. The chances are of a breach at any year end."
    )
    return [
        grid(("Medians", "Actions", *headers, "Forced\nsales"), medians, words=(0, 1)),
        grid((f"Chances by {last}", "Actions", *labels), chances, words=(0, 1)),
        Text(note),
    ]


def reverse_summary(table: pd.DataFrame) -> Group:
    shown, limit = _limit(table.attrs, table["value"])
    rows = [
        [str(name), shocks, "at least " * math.isnan(multiple) + shown(value)]
        for (name, multiple, value, _), shocks in zip(
            table.itertuples(), reverse_shocks(table), strict=True
        )
    ]
    headers = ("Scenario", "Smallest shocks that do", METRICS[table.attrs["metric"]].label)
    return Group(
        Text(table.attrs["description"], style="bold"),
        Text(f"How large each scenario must be to leave {limit} at once."),
        grid(headers, rows, words=(0, 1)),
        Text(ONLY_AT_ONCE),
    )


def map_summary(found: xr.Dataset) -> Group:
    parts: list[RenderableType] = [
        Text(found.attrs["description"], style="bold"),
        Text(frontier_finding(found)),
    ]
    if scenario := found.attrs["scenario"]:
        parts.insert(1, Text(f"A rise in rates and a mass lapse, on top of {scenario}."))
    if found["frontier"].notnull().any():
        rows = (
            [f"{rise:.2%}", "none on the map" if math.isnan(share) else f"{share:.1%}"]
            for rise, share in zip(found["rates"].values, found["frontier"].values, strict=True)
        )
        parts.append(grid(("Rise in rates", "Smallest mass lapse that does"), rows))
    return Group(*parts)


def frontier_finding(found: xr.Dataset) -> str:
    values = found["value"].values
    shown, limit = _limit(found.attrs, values.ravel())
    below = values < found.attrs["threshold"]
    if not below.any():
        lowest = shown(values.min())
        return f"There is no frontier: no point leaves {limit}. The lowest value is {lowest}."
    if below.all():
        return f"There is no frontier: every point leaves {limit}."
    return f"{below.sum()} of {below.size} points leave {limit}."


def limit_in_words(about: Mapping[Any, Any], values: Iterable[float]) -> str:
    return _limit(about, values)[1]


def _limit(about: Mapping[Any, Any], values: Iterable[float]) -> tuple[Callable[[float], str], str]:
    """How to show the tested metric, and its limit in words."""
    label, threshold = METRICS[about["metric"]].label.lower(), about["threshold"]
    if about["metric"] == "solvency_ratio":
        return lambda ratio: f"{ratio:.1%}", f"the {label} below {100 * threshold:g}%"
    largest = max(abs(threshold), *map(abs, values))
    scale, unit = readable_unit(largest, about["unit"])

    def shown(amount: float) -> str:
        return f"{amount / scale:z,.{decimals(max(largest / scale, 1), 4)}f}"

    return shown, f"{label} below {threshold / scale:,g} ({unit})"


def _ratio(ratio: float, error: float = math.nan) -> str:
    precision = f" ± {100 * error:.1f}" if math.isfinite(error) else ""
    return shown_ratio(ratio).replace("−", "-") + precision if math.isfinite(ratio) else "no SCR"
