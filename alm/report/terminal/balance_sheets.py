"""The opening balance sheets side by side, and the SCR as a tree."""

import math
from collections.abc import Iterator

import pandas as pd
from rich.console import Group
from rich.text import Text

from alm.metrics import METRICS
from alm.report.terminal.grids import Style, grid

Row = tuple[str, float | None, float | None]

SCR_TREE: dict[str, tuple[str, ...]] = {
    "scr": ("bscr", "scr_operational", "adjustment_provisions", "adjustment_tax"),
    "bscr": ("scr_market", "scr_default", "scr_life", "scr_health", "scr_non_life"),
    "scr_market": tuple(
        f"scr_{risk}"
        for risk in ("interest", "equity", "property", "spread", "concentration", "currency")
    ),
    "scr_interest": ("scr_interest_up", "scr_interest_down"),
    "scr_equity": ("scr_equity_type_1", "scr_equity_type_2"),
    "scr_life": tuple(
        f"scr_{risk}"
        for risk in ("mortality", "longevity", "disability", "lapse", "expense", "catastrophe")
    ),
    "scr_lapse": ("scr_lapse_up", "scr_lapse_down", "scr_lapse_mass"),
}
_RATIOS = {
    "solvency_ratio_without_transitional": "Without the transitional",
    "solvency_ratio_without_measures": "Without the transitional and the volatility adjustment",
    "mcr_ratio": "Cover of the MCR",
}
_CLASSES = {
    "government": "Government bonds",
    "corporate": "Corporate bonds",
    "covered": "Covered bonds",
    "equity": "Equities",
    "investment_fund": "Investment funds",
    "mortgage": "Mortgages",
    "loan": "Other loans",
    "derivative": "Derivatives",
    "margin": "Margin posted",
    "other_assets": "Other assets",
    "other_liabilities": "Less other liabilities",
}


def class_label(kind: str) -> str:
    return _CLASSES.get(kind, kind.replace("_", " ").capitalize())


def balance_sheet(values: "pd.Series[float]") -> list[list[Row]]:
    """Assets, then liabilities: each row's statutory and Solvency II value, with the total last."""
    assets: list[Row] = [
        (class_label(kind), book, market) for kind, (book, market) in values.attrs["assets"].items()
    ]
    assets = [row for row in assets if row[1] or row[2]]
    if tax_asset := values.get("deferred_tax_asset", 0.0):
        assets.append((METRICS["deferred_tax_asset"].label, None, tax_asset))
    assets.append(("Assets", values["assets_book"], values["assets_market"] + tax_asset))
    debt = values.get("subordinated_debt")
    liabilities: list[Row] = [
        ("Policy reserves", values["reserve_book"] - values["interest_reserve"], None),
        ("Interest reserve", values["interest_reserve"], None),
        ("Bonus reserve", values["bonus_reserve"], None),
    ]
    parts = (
        ["guaranteed_benefits", "discretionary_benefits"]
        if "guaranteed_benefits" in values
        else ["best_estimate"]
    )
    liabilities += [
        (METRICS[name].label, None, values.get(name)) for name in (*parts, "risk_margin")
    ]
    deduction = values.get("transitional_deduction", 0.0)
    liabilities.append((METRICS["transitional_deduction"].label, None, -deduction))
    liabilities.append((METRICS["deferred_tax"].label, None, values.get("deferred_tax")))
    liabilities.append(("Subordinated debt", debt, debt))
    excess = values.get("excess_of_assets", values["own_funds"])
    liabilities.append(("Equity", values["equity_book"], excess))
    liabilities = [row for row in liabilities if row[1] or row[2]]
    book, market = (
        sum(amount or 0.0 for amount in side) for side in list(zip(*liabilities, strict=True))[1:]
    )
    return [assets, [*liabilities, ("Liabilities and equity", book, market)]]


def scr_tree(
    values: "pd.Series[float]", name: str = "scr", stem: str = "", indent: str = ""
) -> Iterator[Row]:
    """Each charge, gross and net, under the one that it is a part of."""
    yield stem + METRICS[name].label, values[name], values.get(f"{name}_net")
    parts = [part for part in SCR_TREE.get(name, ()) if part in values]
    for part in parts:
        last = part == parts[-1]
        yield from scr_tree(
            values, part, indent + ("└ " if last else "├ "), indent + ("  " if last else "│ ")
        )


def opening_report(values: "pd.Series[float]") -> Group:
    style = Style.of(values["assets_market"], values.attrs["unit"])

    def cells(row: Row) -> list[str]:
        return [
            row[0],
            *(style.write(math.nan if amount is None else amount) for amount in row[1:]),
        ]

    sheet = grid(("Balance sheet", "Statutory", "Solvency II"), ())
    for *items, total in balance_sheet(values):
        for item in items:
            sheet.add_row(*cells(item))
        sheet.add_row(*cells(total), style="bold", end_section=True)
    rules = (
        f"the rules of {values['regime']:.0f}" if "regime" in values else "the simplified formula"
    )
    shown = ("own_funds", "surplus_funds", "eligible_debt", "foreseeable_dividends", "mcr")
    funds = [name for name in shown if name in values]
    return Group(
        Text(values.attrs["description"], style="bold"),
        Text(f"At {values.attrs['valuation_date']}, under {rules}. Amounts in {style.unit}."),
        sheet,
        grid(("Capital requirement", "Gross", "Net"), map(cells, scr_tree(values))),
        Text(", ".join(f"{METRICS[name].label} {style.write(values[name])}" for name in funds)),
        Text(f"Solvency ratio {values['solvency_ratio']:.1%}{_precision(values)}", style="bold"),
        *(Text(f"{label} {values[name]:.1%}") for name, label in _RATIOS.items() if name in values),
    )


def _precision(values: "pd.Series[float]") -> str:
    if not math.isfinite(error := values.get("solvency_ratio_error", math.nan)):
        return ""
    paths = values.attrs["valuation"]["paths"]
    return f", with a standard error of {100 * error:.1f} points on {paths:,} risk-neutral paths"
