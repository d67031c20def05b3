"""What a business plan comes to, in sentences."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
import xarray as xr

from alm.analysis.plan.statements import YEAR
from alm.assets.holdings import CASH
from alm.company.plan.outcomes import ALLOCATION, DECLARED_RATE, DIVIDENDS, EXPENSES, LOCKED_EQUITY
from alm.company.plan.settings import ALL_LINES
from alm.company.state import GAINS_OF_NEXT_YEAR
from alm.report.amounts import in_a_row, in_words, shown_ratio
from alm.report.findings import Finding, Level, gravest_first
from alm.report.plan_tables import against_plan, key_unit, size_of

_NOTABLE_BUDGET_GAP = 0.05
_SUSPECT_FACTOR = 10
_NOTABLE_AMOUNT = 1e-6
"""As a share of the assets."""
_SUBJECTS = {
    "dividends": "dividend",
    "declared_rate": "declared rate",
    "allocation": "weight of {}",
    "expenses": "budget for {}",
    "new_premiums": "new business of {}",
    "new_policies": "new business of {}",
}


def plan_findings(plan: xr.Dataset) -> list[Finding]:
    year, unit = pd.DataFrame(plan["key_figures"].to_pandas()).T, plan.attrs["unit"]
    targets = against_plan(plan)
    found = [*_limits(plan, year), *_misses(targets, unit), *_course(year, unit)]
    if len(targets) and not targets["reason"].any() and not plan.attrs["failed"]:
        found.append(Finding("Every figure that is planned for these years is met."))
    found += [*_left_to_rules(plan, targets, year), *_budgets(targets, unit), *_surprises(plan)]
    return gravest_first(found)


def missed_targets(plan: xr.Dataset) -> Iterator[str]:
    """Warnings, so that a script which reads only the statements learns of them too."""
    missed = against_plan(plan).query("reason != ''")
    for key, rows in missed.groupby(
        missed["key"].str.replace(r"^allocation\..*", "allocation", regex=True)
    ):
        years, reasons = _years(sorted(set(rows[YEAR]))), "; ".join(rows["reason"].unique())
        yield f"plan.{key}: is missed in {years}: {reasons}"


def unit_doubts(plan: xr.Dataset) -> Iterator[str]:
    """Planned amounts of quite another size than the company's point to a slip."""
    targets = against_plan(plan).query("planned > 0 and unplanned > 0")
    factor = targets["planned"] / targets["unplanned"]
    suspect = targets[(factor > _SUSPECT_FACTOR) | (factor < 1 / _SUSPECT_FACTOR)]
    for row in _rows(suspect.drop_duplicates("key")):
        yield (
            f"plan.{row.key}.{row.calendar_year}: found {row.planned:,.12g}, where the "
            f"assumptions give {row.unplanned:,.0f}; check its unit"
        )
    dividends = against_plan(plan).query(f"key == '{DIVIDENDS}' and planned > 0")
    for row in _rows(dividends[dividends["planned"] < _NOTABLE_AMOUNT * size_of(plan)][:1]):
        yield (
            f"plan.{DIVIDENDS}.{row.calendar_year}: found {row.planned:,.6g}, next to nothing for "
            f"this company; amounts are in {plan.attrs['unit']}"
        )


def _course(year: pd.DataFrame, unit: str) -> Iterator[Finding]:
    later = year.iloc[1:]
    span = " to ".join(dict.fromkeys(map(str, later.index[[0, -1]])))
    income, paid = (in_words(later[name].sum(), unit) for name in ("net_income", "dividends"))
    yield Finding(
        f"In the plan for {span}, net income adds up to {income}, and dividends to {paid}."
    )
    if len(ratios := year["solvency_ratio"].dropna()) > 1:
        by_year = ratios.to_dict()
        first, last, low = (
            f"{shown_ratio(by_year[at])} in {at}"
            for at in (*ratios.index[[0, -1]], ratios.idxmin())
        )
        between = "" if low in (first, last) else f" Its low is {low}."
        yield Finding(f"In the plan the solvency ratio goes from {first} to {last}.{between}")


def _limits(plan: xr.Dataset, year: pd.DataFrame) -> Iterator[Finding]:
    unit, ratios = plan.attrs["unit"], year["solvency_ratio"]
    if plan.attrs["failed"]:
        yield Finding(f"In the plan the assets run out in {year.index[-1]}.", Level.ALARM, 1.0)
    if (below := ratios < 1 - 1e-9).any():
        text = f"In the plan the solvency ratio is below 100% in {_years(ratios.index[below])}"
        yield Finding(f"{text}, and {shown_ratio(ratios.min())} at its lowest.", Level.ALARM, 1.0)
    if len(negative := year.index[year["equity_book"] < 0]):
        yield Finding(
            f"In the plan book equity is negative in {_years(negative)}.", Level.ALARM, 1.0
        )
    relief = plan["income_statement"].sel(income_item="emergency_use").to_series()
    for amounts, text in (
        (-year["net_income"], "the company loses {} in {}"),
        (relief, "the bonus reserve bears losses of {} in {}, which the supervisor must allow"),
        (year["forced_sales"], "cash runs short, so assets of {} must be sold in {}"),
    ):
        if len(hit := amounts[amounts > 1e-9 * abs(year["equity_book"].iloc[0])]):
            words = text.format(in_words(hit.sum(), unit), _years(hit.index))
            yield Finding(f"In the plan {words}.", Level.WATCH)


def _surprises(plan: xr.Dataset) -> Iterator[Finding]:
    """What a reader of the statements would otherwise take for a fault."""
    sheet, unit = pd.DataFrame(plan["statutory_balance_sheet"].to_pandas()).T, plan.attrs["unit"]
    if first := plan.attrs["amended_rules_from"]:
        yield Finding(
            f"Solvency II's amended rules apply from {first}, so part of that year's change in the "
            "risk margin, the SCR and the ratio is not the plan's doing."
        )
    if GAINS_OF_NEXT_YEAR in sheet:
        opening, gain = sheet.index[0], -sheet[GAINS_OF_NEXT_YEAR].iloc[0]
        yield Finding(
            f"The holdings and the ratio of {opening} are those after the reallocation at once. "
            f"Its realised {'loss' if gain < 0 else 'gain'} of {in_words(abs(gain), unit)} is "
            f"booked in {opening + 1}."
        )
    cash = sheet[CASH]
    if len(short := cash[cash < -_NOTABLE_AMOUNT * size_of(plan)]) and not plan.attrs["failed"]:
        yield Finding(
            f"In the plan cash is negative at the end of {_years(short.index)}, by up to "
            f"{in_words(-short.min(), unit)}. Benefits and dividends are paid as a year ends, "
            "while premiums come in and assets are sold as the next one starts."
        )


def _misses(targets: pd.DataFrame, unit: str) -> Iterator[Finding]:
    """One for each figure and cause. An allocation is told by the class that is most above it."""
    missed = targets[targets["reason"] != ""]
    weights = missed[missed["key"].str.startswith(ALLOCATION)]
    worst = (weights["achieved"] - weights["planned"]).groupby(weights[YEAR]).idxmax()
    for (key, reason), rows in missed.drop(weights.index.difference(worst.tolist())).groupby(
        ["key", "reason"]
    ):
        first, *later = _rows(rows)
        planned, achieved = (_written(x, str(key), unit) for x in (first.planned, first.achieved))
        more = f" It is also missed in {_years(r.calendar_year for r in later)}." if later else ""
        if reason == LOCKED_EQUITY:
            more += " Lower that key if reserves of earlier years may be paid out."
        yield Finding(
            f"The planned {_subject(str(key))} in {first.calendar_year} is {planned}, but comes to "
            f"{achieved}, because {reason}.{more}",
            Level.WATCH,
            chance=1.0,
        )


def _left_to_rules(
    plan: xr.Dataset, targets: pd.DataFrame, year: pd.DataFrame
) -> Iterator[Finding]:
    """Of the figures that are planned for some years and not for others."""
    weights = targets["key"].str.startswith(ALLOCATION)
    if weights.any():
        yield Finding(
            f"The years after {plan.attrs['last_planned_year']}, and the valuation of every year "
            "end, trade back to management.allocation. A lasting change belongs there."
        )
    budgets = targets[targets["key"].str.startswith(EXPENSES)]
    whole = budgets["key"] == EXPENSES + ALL_LINES
    for subject, rows in targets[~weights].groupby(targets["key"].map(_subject)):
        key, given = rows["key"].iloc[0], set(rows[YEAR])
        if key == DECLARED_RATE:
            given.add(year.index[1])  # It is in the opening accounts.
        elif key.startswith(EXPENSES):
            given |= set((budgets if key == EXPENSES + ALL_LINES else budgets[whole])[YEAR])
        if open_years := [each for each in year.index[1:] if each not in given]:
            text = f"The plan gives no {subject} in {_years(open_years)}, so the"
            if key == DIVIDENDS:
                paid = in_words(year["dividends"][open_years].sum(), plan.attrs["unit"])
                text += f" dividend rule decides, and pays {paid}."
            else:
                text += " assumptions decide."
            in_between = any(min(rows[YEAR]) < each < max(rows[YEAR]) for each in open_years)
            yield Finding(text, Level.WATCH if in_between else Level.NOTE)


def _budgets(targets: pd.DataFrame, unit: str) -> Iterator[Finding]:
    """Of each one's last year, after which the unit costs take over."""
    budgets = targets[targets["key"].str.startswith(EXPENSES)]
    for row in _rows(budgets.drop_duplicates("key", keep="last")):
        if abs(gap := row.planned - row.unplanned) > _NOTABLE_BUDGET_GAP * row.unplanned:
            line = row.key.removeprefix(EXPENSES)
            yield Finding(
                f"The plan has expenses of {in_words(row.planned, unit)} for "
                f"{'all lines' if line == ALL_LINES else line} in {row.calendar_year}. Later years "
                "and the best estimate rest on unit costs that give "
                f"{in_words(row.unplanned, unit)}, so own funds are too "
                f"{'high' if gap > 0 else 'low'} if that gap lasts.",
                Level.WATCH if gap > 0 else Level.NOTE,
            )


def _subject(key: str) -> str:
    """What a key of the plan is for, as a noun in the singular."""
    kind, _, name = key.partition(".")
    return _SUBJECTS[kind].format("all lines" if key == EXPENSES + ALL_LINES else name)


def _written(value: float, key: str, unit: str) -> str:
    kind = key_unit(key)
    return (
        f"{value:z.2%}"
        if kind == "decimal"
        else in_words(value, "policies" if kind == "count" else unit)
    )


def _years(years: Iterable[object]) -> str:
    return in_a_row([str(year) for year in years], most=6)


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples())
