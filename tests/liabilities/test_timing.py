"""Real dates on the yearly grid. The valuation date is 30 June 2026."""

import datetime

import pandas as pd
import pytest

import alm
from tests.liabilities.test_traditional import annuity_due, constant, line
from tests.reading import NO_LAPSES, bare, one_path

TODAY = datetime.date(2026, 6, 30)


def company(keys):
    return alm.load(bare(policies=keys), overrides={"valuation_date": TODAY})


def savings(*rows, **keys):
    common = {"premium": 100.0, "account_value": 1000.0, "guarantee": 0.0}
    points = pd.DataFrame([common | row for row in rows])
    return {"product": "participating", "model_points": points, "lapse": NO_LAPSES} | keys


@pytest.mark.parametrize("grouping", [{}, {"grouping": {}}])
def test_premiums_to_come_are_those_of_the_calendar(grouping):
    issued = pd.date_range("2021-07-03", "2026-06-20", freq="17D")
    rows = [{"issue_date": day, "term": 5, "premium": 10.0 + day.month} for day in issued]
    expected = sum(
        row["premium"]
        for row in rows
        for year in range(5)
        if (row["issue_date"] + pd.DateOffset(years=year)).date() >= TODAY
    )
    table = one_path(company(savings(*rows, **grouping)), 6)
    assert table["premiums"].sum() == pytest.approx(expected)


def test_a_premium_just_paid_is_in_the_reserve():
    point = {"contract": "endowment", "term": 12}
    due, paid = (one_path(company(line(point | {"duration": d})), 2) for d in (10, 10.1))
    assert paid["premiums"][1] == 0
    assert paid["premiums"][2] == pytest.approx(due["premiums"][2])
    assert paid["reserve_book"][0] == pytest.approx(due["reserve_book"][0] + due["premiums"][1])
    assert paid["reserve_book"][1] == pytest.approx(due["reserve_book"][1])


@pytest.mark.parametrize(
    ("timing", "duration", "payments"),
    [("advance", 6.2, 3), ("advance", 5.8, 4), ("arrears", 6.2, 4), ("arrears", 5.8, 5)],
)
def test_an_annuity_of_ten_payments_makes_those_that_are_left(timing, duration, payments):
    point = {"contract": "annuity", "term": 10, "duration": duration}
    table = one_path(company(line(point, q=0.0, annuity_timing=timing)), 6)
    assert table["benefits"].sum() == pytest.approx(1000 * payments)
    value = annuity_due(payments + 1) - 1 if duration > 6 else annuity_due(payments)
    assert table["reserve_book"][0] == pytest.approx(1000 * value)


def test_a_blank_date_falls_back_on_the_term():
    rows = ({"duration": 3, "term": 5, "maturity_date": d} for d in (None, "2028-06-30"))
    assert list(one_path(company(savings(*rows)), 2)["policies"]) == [2, 2, 0]


@pytest.mark.parametrize("term", [99, 999, None])
def test_the_usual_ways_to_write_for_life(term):
    keys = savings({"age": 110, "duration": 3, "term": term}, mortality=constant(0.02))
    assert one_path(company(keys), 10)["policies"][10] == pytest.approx(0.98**10)


def test_grouping_keeps_the_year_of_each_maturity():
    keys = savings({"duration": 10, "term": 11}, {"duration": 10, "term": 12}, grouping={})
    assert list(one_path(company(keys), 2)["policies"]) == [2, 1, 0]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"term": 144}, "ends above age 130.*units.term"),
        ({"birth_date": "1971-01-01"}, "age.*does not agree with birth_date"),
        ({"issue_date": "2018-01-01"}, "duration.*does not agree with issue_date"),
        ({"maturity_date": "2040-01-01"}, "term.*does not agree with maturity_date"),
        ({"premium": 48_000.0}, "premium.*far more than its benefit"),
        ({"contract": "annuity", "duration": 0}, "unclear whether its single premium is paid"),
        ({"contract": "term_life", "premium": 5.0, "reserve": 0.01}, "check it, their unit"),
    ],
)
def test_a_row_that_cannot_be_meant_is_refused(point, message):
    keys = line({"contract": "endowment", "duration": 10, "term": 12} | point)
    with pytest.raises(alm.InputError, match=message):
        one_path(company(keys), 1)
