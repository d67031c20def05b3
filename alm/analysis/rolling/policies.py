"""What a period does to a table of model points. The line's own book takes every step.

A table with dates ages by the calendar: interest, deaths and lapses accrue, and premiums, annuities
and maturities fall on their days. Whole years are the engine's shorthand for policies whose
anniversaries are spread over the year. So of such a row a quarter completes its year in a quarter,
and becomes a row of its own.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from alm.analysis.rolling.holdings import restated
from alm.analysis.rolling.period import Period
from alm.arrays import Array, Flags, ratio
from alm.execution.streams import Streams
from alm.inputs.dates import anniversary, dates_after, years_between
from alm.inputs.errors import InputError
from alm.inputs.tables import Layout, Table
from alm.liabilities.book import Book
from alm.liabilities.line import Start
from alm.liabilities.products.participating import POLICIES, Participating
from alm.liabilities.products.unit_linked.book import LinkedBook
from alm.liabilities.products.unit_linked.line import UnitLinked
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import Schedule
from alm.liabilities.schedules.in_force import in_force
from alm.liabilities.schedules.line import ScheduledLine
from alm.liabilities.schedules.model_points import LONGEST_TERM
from alm.liabilities.schedules.timing import Timing, timing
from alm.market.jump import Jump

FIRST, LAST = "completes_year_from", "completes_year_by"
"""Columns of a table in whole years: the times between which a row's policies do so, evenly."""
_TIMING = ["age", "entry_age", "birth_date", "duration", "issue_date"]
_TIMING += ["term", "remaining_term", "maturity_date"]
_AT = " @"
"""Stands between the id of a row that has been split and the duration of each part."""
_HALF_A_DAY = 0.5 / 366
_NONE_LEFT = 1e-9


@dataclass(frozen=True)
class Stepping:
    """What a line needs of the company in order to age."""

    period: Period
    start: Start
    mean_yield: float
    sells: bool
    step: Callable[[str, Book, float | None], None]
    """Takes a line's book through the engine's year, and posts that. Given a part of a year, it
    credits only so much interest. Given None, the year's anniversaries are spread."""
    post_unit_gains: Callable[[str, float], None]


def with_plain_table(line: ScheduledLine, start: Start) -> ScheduledLine:
    """With one policy's amounts in each row, and either dates or whole years throughout."""
    if isinstance(line, Participating) and line.cohorts:
        made_up = line.cohorts.in_force(start.past_bonus_rates)
        columns = ["count", "duration", "remaining_term", "premium", "account_value", "guarantee"]
        table = POLICIES.table_of(made_up[columns], "the cohorts")
        line = line.model_copy(update={"cohorts": None, "model_points": table})
    given = _points(line)
    per_policy = line.amounts != "total"
    if line.not_in_force == "leave_out":
        given = in_force(given, start.date, line.AMOUNTS, per_policy=per_policy)
    found, frame = timing(given, start.date, new=False), given.frame
    if not per_policy:
        amounts = frame.columns.intersection(list(line.AMOUNTS))
        frame[amounts] = frame[amounts].div(frame["count"].replace(0, 1), axis=0)
    years = np.nan_to_num([found.elapsed, found.left])
    dated = "issue_date" in given or "maturity_date" in given or (years % 1 != 0).any()
    frame = _timed(frame, found, start.date, dated=bool(dated))
    if not dated and ("id" not in frame or (frame["id"] == "").any()):
        frame["id"] = [f"row {label}" for label in given.row_labels]
    return line.model_copy(update={"model_points": given.changed(frame), "amounts": "per_policy"})


def aged_points(name: str, line: ScheduledLine, stepping: Stepping) -> Table | None:
    """The line's table at the period's end, with its sales. None if no policy is left."""
    table = _points(line)
    period, dated = stepping.period, "issue_date" in table
    step = _by_dates if dated else _by_whole_years
    frames = step(name, line, _with_fund_return(name, line, stepping), stepping, sold=False)
    if stepping.sells and (plan := line.new_business) and plan.years != 0:
        days = (period.end - period.start) // 2
        middle = replace(period, start=period.start + days) if dated else period
        selling = replace(stepping, period=middle, start=replace(stepping.start, date=middle.start))
        frames += step(name, line, _sales(line, selling, period, dated=dated), selling, sold=True)
    frame = pd.concat(frames, ignore_index=True)
    if not len(frame := frame[frame["count"] > _NONE_LEFT * table["count"].mean()]):
        return None
    for column in ("sex", "entry_age", "birth_date"):  # Then no mortality depends on it.
        if column in frame and frame[column].isna().any():
            del frame[column]
    if "id" in frame and dated and frame["id"].isna().any():
        del frame["id"]
    frame = frame if dated else _merged(frame, line.AMOUNTS)
    assert isinstance(table.layout, Layout)
    return restated(table.layout, [frame], f"the rolled lines.{name}.model_points")


def _points(line: ScheduledLine) -> Table:
    assert line.model_points is not None
    return line.model_points


def _timed(frame: pd.DataFrame, found: Timing, date: datetime.date, *, dated: bool) -> pd.DataFrame:
    """With three dates, or with the entry age, the duration and the term."""
    elapsed, left, age = found
    left = np.where(left + (0 if age is None else age) > LONGEST_TERM, np.nan, left)
    columns = {"entry_age": None if age is None else np.maximum(age - elapsed, 0.0)}
    columns |= {"duration": elapsed, "term": elapsed + left}
    if dated:
        base, ago = anniversary(date, -LONGEST_TERM), LONGEST_TERM - elapsed
        ends = np.where(
            np.isnan(left), np.datetime64("NaT"), dates_after(date, np.nan_to_num(left))
        )
        columns = {"birth_date": None if age is None else dates_after(base, LONGEST_TERM - age)}
        columns |= {"issue_date": dates_after(base, ago), "maturity_date": ends}
    first = [name for name in ("id", "contract", "count", "sex") if name in frame]
    timed = frame[first].assign(**{name: v for name, v in columns.items() if v is not None})
    return timed.join(frame.drop(columns=[*first, *_TIMING], errors="ignore"))


def _with_fund_return(name: str, line: ScheduledLine, stepping: Stepping) -> Table:
    table = _points(line)
    if not isinstance(line, UnitLinked):
        return table
    period = stepping.period
    book = next(line.row_by_row(name, table.changed(table.frame[:1]), stepping.start))[1]
    assert isinstance(book, LinkedBook)
    if book.product.reentry:
        raise InputError(f"lines.{name}.lapse: policies that re-enter cannot be rolled")
    fund = book.product.fund
    growth = period.part_of(fund.growth(period.opening, period.a_year_on))[0]
    growth *= fund.jumped(Jump(period.expected, period.closing))[1][0]
    stepping.post_unit_gains(name, (growth - 1) * (table["count"] @ table["account_value"]))
    return table.changed(table.frame.assign(account_value=growth * table["account_value"]))


def _sales(line: ScheduledLine, stepping: Stepping, period: Period, *, dated: bool) -> Table:
    """The period's share of a year's, as rows that are sold on the first day of ``stepping``."""
    assert line.new_business is not None
    table, date = _points(line), stepping.period.start
    frame = line.first_sales(stepping.start, stepping.mean_yield)
    found = timing(line.new_business.model_points, date, new=True)
    when = period.end if dated else period.end.year
    ids = [f"sold {when} no. {number + 1}" for number in range(len(frame))]
    frame = frame.assign(id=ids, count=frame["count"] * period.years, account_value=0.0)
    if "contract" in frame:
        frame["reserve"] = 0.0
    elif "guaranteed_amount" in frame:
        del frame["guarantee"]
    assert isinstance(table.layout, Layout)
    frame = _timed(frame, found, date, dated=dated)
    return table.layout.table_of(frame, line.new_business.model_points.name)


def _by_whole_years(
    name: str, line: ScheduledLine, table: Table, stepping: Stepping, *, sold: bool
) -> list[pd.DataFrame]:
    years, frames = stepping.period.years, []
    first, last = table.get(FIRST, 0.0), table.get(LAST, 1.0)
    share = np.clip(ratio(years - first, last - first, undefined=1.0), 0.0, 1.0)
    share = np.where(sold | (last <= years + _NONE_LEFT), 1.0, share)
    for rows, book in line.row_by_row(name, table, stepping.start):
        at, before = rows.index, _priced(table.frame.loc[rows.index], rows)
        times = {FIRST: np.maximum(first[at] - years, 0.0), LAST: last[at] - years}
        frames.append(before.assign(count=before["count"] * (1 - share[at]), **times))

        _ready(book, share[at], rows["unsold"].to_numpy(), stepping)
        schedule, all_rows = book.in_force.contracts.schedule, np.ones(len(rows), dtype=bool)
        stepping.step(name, book, None)
        after = _restated(before, rows, book, schedule, due=all_rows, aged=all_rows)
        after["reserve"] = _next(schedule, "reserve")
        after = _annuitised(after, rows["remaining_term"].to_numpy() == 1, "term")
        after["duration"] += 1
        if isinstance(book, LinkedBook):  # The year's premium has been invested for half of it.
            yearly = book.product.fund.growth(stepping.period.opening, stepping.period.a_year_on)
            gain = schedule["saving"][:, 0] * (np.sqrt(yearly[0]) - 1)
            after["account_value"] += gain
            stepping.post_unit_gains(name, after["count"].to_numpy() @ gain)
        after[FIRST], after[LAST] = first[at] + 1 - years, np.minimum(last[at], years) + 1 - years
        frames.append(after[before.columns.union([FIRST, LAST], sort=False)])
    return frames


def _by_dates(
    name: str, line: ScheduledLine, table: Table, stepping: Stepping, *, sold: bool
) -> list[pd.DataFrame]:
    period, frames = stepping.period, []
    years, reach = period.years, float(years_between(period.start, period.end))
    elapsed, left, _ = timing(table, period.start, new=False)
    in_arrears = getattr(line, "annuity_timing", "") == "arrears"
    monthly = getattr(line, "annuity_timing", "") == "monthly"
    for rows, book in line.row_by_row(name, table, stepping.start):
        at, before = rows.index, _priced(table.frame.loc[rows.index], rows)
        ahead = rows["duration"].to_numpy() - elapsed[at]
        coming = rows["just_passed"].to_numpy() == 0
        due, reached = (coming & (ahead < reach + day) for day in (-_HALF_A_DAY, _HALF_A_DAY))
        ends = left[at] < reach + _HALF_A_DAY
        annuity = np.asarray(rows.get("contract", np.full(len(rows), "")) == "annuity")
        paid = np.where(annuity & monthly, years, np.where(annuity & in_arrears, reached, due))
        whole = book.in_force.contracts.schedule
        schedule, reserve = _part_of_year(whole, book, years, due, ends, paid, annuity & monthly)
        schedule["survival_share"][:, 0] *= ends | annuity
        schedule["account_kept"][~ends & ~annuity & (schedule["account_kept"][:, 0] == 0), 0] = 1
        if not monthly:  # The first annuity in advance, where the deferment has ended before now.
            started = ends & (left[at] < reach - _HALF_A_DAY)
            first_annuity = started * _next(whole, "advance")
            schedule["survival_fixed"][:, 0] += whole["staying"][:, 0] * first_annuity
            reserve -= first_annuity

        _ready(book, np.ones(len(rows)), rows["unsold"].to_numpy(), stepping)
        book.lapse_rates = 1 - (1 - book.lapse_rates) ** years
        contracts = replace(book.in_force.contracts, schedule=schedule)
        contracts = replace(contracts, end_year=np.maximum(contracts.end_year, 2))
        book.in_force = replace(book.in_force, contracts=contracts)
        if isinstance(book, LinkedBook):
            assert isinstance(line, UnitLinked)
            terms = line.terms(1 / years)._replace(ratchet=False)  # type: ignore[arg-type]
            book.product = replace(book.product, terms=terms)
        else:
            book.guarantee = (1 + book.guarantee) ** years - 1
        stepping.step(name, book, years)

        to_next = np.where(np.isnan(left[at]), -elapsed[at], left[at])
        aged = np.floor(to_next - reach + 0.5) < np.floor(to_next + 0.5)
        after = _restated(before, rows, book, whole, due=due, aged=aged)
        after["reserve"] = np.maximum(reserve, 0.0)
        if isinstance(line, UnitLinked) and line.terms().ratchet:
            higher = after[["account_value", "guaranteed_amount"]].max(axis=1)
            after["guaranteed_amount"] = higher.where(
                reached & (ahead > 0), after["guaranteed_amount"]
            )
        frames.append(_annuitised(after, ends, "maturity_date")[before.columns])
    return frames


def _part_of_year(
    whole: Schedule,
    book: ScheduledBook,
    years: float,
    due: Flags,
    ends: Flags,
    annuities: Array,
    monthly: Flags,
) -> tuple[Schedule, Array]:
    """A schedule whose first year is only so long, and the tariff reserve at the end of that.

    ``due`` marks the rows whose anniversary passes, and ``ends`` those whose term does.
    ``annuities`` is the share of each row's payments in advance that falls into the period.
    """
    schedule = whole.copy()
    year, part = whole[:, 0], schedule[:, 0]
    for entry in ("premium", "saving", "commission"):
        part[entry] *= due
    part["expense"] = years * year["upkeep"] + due * (year["expense"] - year["upkeep"])
    part["advance"] *= annuities
    part["reserve_saving"] = due * (year["reserve_saving"] + year["advance"]) - part["advance"]
    part["interest_base"] = np.maximum(year["reserve"] + part["reserve_saving"], 0.0)
    part["mortality"] = 1 - (1 - year["mortality"]) ** years
    part["risk_result"] *= years
    part["survival_fixed"] *= np.where(monthly, years, ends)
    part["staying"] = np.where(ends, year["staying"], 1.0)
    part["account_kept"] **= years

    on_survival = year["survival_fixed"] - year["cash_rate"] * year["cash_value"]
    charge = years * (year["reserve_charge"] - on_survival * ~monthly)
    rate = 0.0 if isinstance(book, LinkedBook) else book.guarantee[:, 0]
    reserve = part["interest_base"] * (1 + rate) ** years - charge
    return schedule, np.where(ends, _next(whole, "reserve"), reserve)


def _ready(book: ScheduledBook, share: Array, unsold: Flags, stepping: Stepping) -> None:
    """Keep a share of each row, and set its lapse rates. Nobody lapses on the day of the sale."""
    if book.behaviour:
        book.behaviour.advance(stepping.period.opening, Streams.at_rest(book.count.shape[1]))
    book.renew_lapse_rates(stepping.period.opening)
    book.count *= share[:, None]
    plan: Any = book.line
    if plan.new_business and plan.new_business.demand:
        book.count[unsold] *= 1 - book.lapse_rates[unsold]
    book.lapse_rates = book.lapse_rates * ~unsold[:, None]
    if own := book.own_assets:
        own.settle()


def _priced(frame: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """With the tariff's premiums and reserves, which a later date must not compute anew."""
    if "contract" not in frame:
        return frame
    return frame.assign(premium=rows["premium"], reserve=rows["reserve"])


def _next(schedule: Schedule, entry: str) -> Array:
    """An entry of the second year, by row."""
    following: Array = schedule[entry][:, 1:2].sum(axis=1)
    return following


def _restated(
    before: pd.DataFrame,
    rows: pd.DataFrame,
    book: ScheduledBook,
    schedule: Schedule,
    *,
    due: Flags,
    aged: Flags,
) -> pd.DataFrame:
    """The rows as the book has left them. Each is the mean of its paying and paid-up policies.

    ``due`` marks those that have passed an anniversary, and ``aged`` those that are now a year
    older on the yearly grid.
    """

    def left(values: Array) -> Array:
        by_row = np.zeros(len(before))
        by_row[book.in_force.contract] = values[:, 0]
        return by_row

    after = before.assign(count=left(book.count), account_value=left(book.account))
    if "guaranteed_amount" in after:
        after["guaranteed_amount"] = left(book.guarantee)
    year = schedule[:, 0]
    stopped = due * year["stop_rate"]
    rise = aged * (rows["premiums_left"] > 1) * rows.get("premium_growth", 0.0)
    if "premium" in after:
        after["premium"] *= (1 - stopped) * (1 + rise)
    if "sum_assured" in after:
        unfunded = 1 - ratio(
            _next(schedule, "reserve"), _next(schedule, "unit_reserve"), undefined=1
        )
        after["sum_assured"] *= (1 - stopped * (1 - year["paid_up_units"])) * (1 + rise * unfunded)
    if "death_benefit" in after:
        after["death_benefit"] = np.where(stopped > 0, year["death_floor"], after["death_benefit"])
    return after


def _annuitised(frame: pd.DataFrame, ends: Flags, term: str) -> pd.DataFrame:
    """Deferred annuities whose deferment ends are annuities for life from then on."""
    if "contract" in frame and (starts := ends & (frame["contract"] == "deferred_annuity")).any():
        frame.loc[starts, ["contract", "premium", term]] = ["annuity", 0.0, None]
    return frame


def _merged(frame: pd.DataFrame, amounts: tuple[str, ...]) -> pd.DataFrame:
    """The parts of a row that have reached the same duration are one row again."""
    source = frame["id"].str.replace(rf"{_AT}\d+$", "", regex=True)
    groups = frame.groupby([source, frame["duration"]], sort=False)
    merged = groups.first(skipna=False).drop(columns=["id", "duration"], errors="ignore")
    merged["count"], merged[FIRST], merged[LAST] = (
        groups["count"].sum(),
        groups[FIRST].min().round(12),
        groups[LAST].max().round(12),
    )
    weights = frame["count"] / groups["count"].transform("sum")
    for name in frame.columns.intersection(list(amounts)):
        merged[name] = (weights * frame[name]).groupby([source, frame["duration"]]).sum()
    merged = merged.reset_index()
    merged = merged.iloc[np.lexsort((merged["duration"], pd.factorize(merged["id"])[0]))]
    split = merged.duplicated("id", keep=False)
    merged.loc[split, "id"] += _AT + merged.loc[split, "duration"].astype(int).astype(str)
    whole = (merged[FIRST] == 0).all() and (merged[LAST] == 1).all()
    return merged[frame.columns].drop(columns=[FIRST, LAST] if whole else [])
