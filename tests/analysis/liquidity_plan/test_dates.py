"""Each payment falls into the month of its real date."""

import datetime

import numpy as np
import pandas as pd
import pytest

import alm
from alm.inputs.dates import years_between
from alm.inputs.months import Months
from tests.analysis.liquidity_plan.companies import (
    NO_INTEREST,
    assert_by_month,
    bond,
    company,
    maturing,
    months_of,
    savings,
)
from tests.reading import NO_LAPSES

NOBODY_DIES = {"gompertz_makeham": {"a": 0.0, "b": 1e-15, "c": 1.01}}
WITHIN_THE_YEAR = slice(1, 11)
"""The last month also has the year's interest on cash."""


@pytest.mark.parametrize(
    ("start", "day", "month", "name"),
    [
        ("2025-12-31", "2026-01-31", 0, "2026-01"),
        ("2025-12-31", "2026-02-01", 1, "2026-02"),
        ("2025-12-31", "2028-02-29", 25, "2028-02"),
        ("2025-12-31", "2028-03-01", 26, "2028-03"),
        ("2026-06-30", "2026-07-31", 0, "2026-07"),
        ("2026-01-01", "2026-02-01", 0, "2026-01"),
        ("2026-03-20", "2026-04-21", 1, "2026-05"),
    ],
)
def test_a_day_falls_into_its_month(start, day, month, name):
    start, day = datetime.date.fromisoformat(start), np.array([day], "datetime64[D]")
    months = Months(start, 3)
    assert months.at(years_between(start, day)) == month
    assert months.of_anniversaries(day) == month % 12
    assert months.names[month] == name


def test_bonds_pay_on_their_coupon_dates_and_at_maturity():
    bonds = [
        bond(2000, "2030-05-15", 0.03, frequency=1),
        bond(1000, "2027-03-01", 0.04, frequency=2),
    ]
    table = months_of(company({"assets.bonds": bonds}), months=23)
    coupons = {3: 20, 5: 60, 9: 20, 15: 20, 17: 60}
    assert_by_month(table["coupons"].drop(12), coupons, atol=0.3)  # Year 2 follows its trades.
    assert_by_month(table["coupons"].loc[WITHIN_THE_YEAR], coupons)
    assert table["redemptions"].idxmax() == 15
    assert table["redemptions"].sum() == pytest.approx(1000, rel=0.01)


def test_pools_keep_the_dates_of_their_bonds():
    days = pd.Timestamp("2026-01-05") + pd.to_timedelta(np.arange(600) * 3, "D")
    bonds = pd.DataFrame([bond(1000 + k, day.date(), 0.03) for k, day in enumerate(days)])
    table = months_of(company({"assets.bonds": bonds}))
    coupons = (0.03 * bonds["nominal"]).groupby(days.month).sum()
    redeemed = bonds["nominal"][days.year == 2026].groupby(days.month[days.year == 2026]).sum()
    assert_by_month(table["coupons"].loc[WITHIN_THE_YEAR], coupons)
    assert_by_month(table["redemptions"], redeemed)


def test_a_loan_pays_its_instalments():
    loan = {"id": "L", "kind": "other", "coupon": 0.04, "payment": 200, "frequency": 4}
    loan |= {"nominal": 1000, "market_value": 1000, "book_value": 1000, "maturity": "2035-02-15"}
    table = months_of(company({"assets.loans": [loan]})).loc[WITHIN_THE_YEAR]
    assert_by_month(table["coupons"] + table["redemptions"], dict.fromkeys((2, 5, 8, 11), 50))
    assert table["coupons"][2] == pytest.approx(10)


def derivative(kind, **columns):
    return {"id": kind, "kind": kind, "counterparty": "Bank", "rating": "A"} | columns


def test_a_forward_purchase_is_paid_on_delivery():
    terms = {"notional": 5000, "price": 0.98, "rate": 0.03, "bond_kind": "government"}
    forward = derivative("forward_purchase", start="2026-08-10", maturity="2036-08-10", **terms)
    allocation = {"management.allocation": {"cash": 0.5, "government": 0.5}}
    table = months_of(company({"assets.derivatives": [forward]} | allocation), months=24)
    assert_by_month(table["forward_purchases"], {8: 4900})
    assert_by_month(table["redemptions"], {})
    assert table["coupons"][20] - table["coupons"][19] == pytest.approx(150)
    assert table["buffer"][7] == table["cash"][7]  # No bond can be sold before its delivery.


def test_a_swap_pays_each_leg_on_its_dates():
    terms = {"side": "receiver", "notional": 1e4, "rate": 0.035, "frequency": 2, "fixing": 0.02}
    swap = derivative("swap", start="2020-03-31", maturity="2035-03-31", **terms)
    table = months_of(company({"assets.derivatives": [swap]})).loc[WITHIN_THE_YEAR]
    assert_by_month(table["coupons"], {3: 350 - 100, 9: -1e4 * 0.03 * 183 / 365})


def test_a_put_pays_when_it_expires():
    terms = {"notional": 1e4, "price": 1.0, "index": "equity"}
    put = derivative("equity_put", maturity="2026-04-15", margined=True, **terms)
    table = months_of(company({"assets.derivatives": [put]}), {"name": "crash", "equity": -0.4})
    assert table["coupons"].loc[WITHIN_THE_YEAR].to_numpy().nonzero()[0].tolist() == [3]
    assert table["coupons"][4] == pytest.approx(4000, rel=0.03)
    assert table["margin_calls"][1] < -3000  # Its gain comes as margin, which then goes back.
    assert_by_month(table["margin_calls"].loc[5:], {})


@pytest.mark.parametrize(
    ("issued", "frequency", "expected"),
    [
        ("2015-03-01", 1, {3: 1200, 15: 1200}),
        ("2015-11-20", "yearly", {11: 1200, 23: 1200}),
        ("2015-01-01", 1, {1: 1200, 13: 1200}),
        ("2015-12-31", 1, {1: 1200, 13: 1200}),
        ("2015-08-01", "Quarterly", dict.fromkeys(range(2, 25, 3), 300)),
        ("2015-08-01", 12, dict.fromkeys(range(1, 25), 100)),
    ],
)
def test_premiums_come_from_the_anniversary_by_their_frequency(issued, frequency, expected):
    policy = {"issue_date": issued, "term": 30, "premium": 1200, "account_value": 1.0}
    line = savings(policy | {"premium_frequency": frequency}, commission={"renewal": 0.1})
    table = months_of(company(savings=line), months=24)
    assert_by_month(table["premiums"], expected)
    assert_by_month(10 * table["expenses"], expected)


def test_a_line_may_have_one_frequency_and_an_unknown_one_is_refused():
    policy = {"issue_date": "2015-03-01", "term": 30, "premium": 1200, "account_value": 1.0}
    table = months_of(company(savings=savings(policy, premium_frequency=2)))
    assert_by_month(table["premiums"], {3: 600, 9: 600})
    with pytest.raises(alm.InputError, match=r"premium_frequency.*expected 1, 2, 4 or 12"):
        months_of(company(savings=savings(policy | {"premium_frequency": "weekly"})))


@pytest.mark.parametrize(
    ("date", "month"),
    [("2026-02-10", 2), ("2026-09-01", 9), ("2026-12-31", 12), ("2027-03-01", 15)],
)
def test_a_policy_matures_on_its_date(date, month):
    table = months_of(company(savings=maturing(5000, date)), months=24)
    assert_by_month(table["benefits"], {month: 5000})


def test_model_points_in_whole_years_stand_for_the_whole_year():
    point = {"duration": 9, "term": 10, "premium": 120, "account_value": 1080}
    table = months_of(company(savings=savings(point)))
    np.testing.assert_allclose(table[["premiums", "benefits"]], [[10, 100]] * 12)


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        ("advance", {4: 1200}),
        ("arrears", {4: 1200}),
        ("monthly", dict.fromkeys(range(1, 13), 100)),
    ],
)
def test_annuities_are_paid_by_their_timing(timing, expected):
    annuity = {"contract": "annuity", "age": 70, "issue_date": "2020-04-01", "sum_assured": 1200}
    line = {
        "product": "traditional",
        "model_points": [annuity | {"guarantee": 0.01}],
        "mortality": NOBODY_DIES,
        "pricing": {"mortality": NOBODY_DIES},
        "annuity_timing": timing,
    }
    assert_by_month(months_of(company(annuities=line))["benefits"], expected)


@pytest.mark.parametrize("merged", ["classes", "grouping"])
def test_merged_policies_keep_their_own_dates(merged):
    number = np.arange(240)
    issued = pd.to_datetime({"year": 2010, "month": number % 7 + 3, "day": 1})
    policies = pd.DataFrame({"issue_date": issued, "term": 16 + number % 5, "guarantee": 0.0})
    policies = policies.assign(account_value=1000.0 + number, premium=50.0)
    line = savings(model_points=policies, **({"grouping": {}} if merged == "grouping" else {}))
    run = {"run.compression": "auto" if merged == "classes" else "off"}
    table = months_of(company(run | NO_INTEREST, savings=line))
    ending, month = policies["term"] == 16, issued.dt.month
    matured = policies["account_value"][ending].groupby(month).sum()
    assert_by_month(table["benefits"] / table["benefits"].sum(), matured / matured.sum())
    paid = policies["premium"][~ending].groupby(month).sum()
    assert_by_month(table["premiums"] / table["premiums"].sum(), paid / paid.sum())


def test_units_are_sold_as_their_policy_matures():
    policy = {"issue_date": "2010-05-01", "term": 16, "account_value": 5000}
    line = {"product": "unit_linked", "fund": {"cash": 1.0}, "lapse": NO_LAPSES}
    table = months_of(company(NO_INTEREST, linked=line | {"model_points": [policy]}))
    assert_by_month(table["benefits"], {5: 5000})
    assert_by_month(table["net"], {})


@pytest.mark.parametrize("start", [datetime.date(2025, 12, 31), datetime.date(2026, 6, 30)])
def test_a_table_of_monthly_cash_flows_keeps_its_months(start):
    month = np.arange(25)
    flows = {
        "premiums": 10.0 * (month % 5),
        "surrenders": 1.0 * month,
        "expenses": 2.0 * (month % 2),
    }
    flows["benefits"] = 300.0 * (month == 7) + 500.0 * (month == 24)
    rows = pd.DataFrame(flows).assign(
        date=pd.date_range(start, periods=25, freq="ME"),
        guarantee=0.0,
        reserve=lambda f: (
            (f.sum(axis=1, numeric_only=True) - 2 * f["premiums"])
            .iloc[::-1]
            .cumsum()
            .shift(fill_value=0.0)
        ),
        **{"class": "all"},
    )
    line = {"product": "cash_flows", "cash_flows": rows}
    line["unaffected_by"] = ["lapse_up", "lapse_down", "lapse_mass"]
    table = months_of(company({"valuation_date": start}, disability=line), months=24)
    np.testing.assert_allclose(table[list(flows)], rows[list(flows)][1:], atol=1e-6)


def test_tax_is_prepaid_and_the_dividend_can_follow_the_closing():
    keys = {"accounts.tax_rate": 0.25, "valuation_date": datetime.date(2026, 5, 31)}
    keys["management.dividends"] = {"model": "free_cash_flow", "target_ratio": 1.0}
    earned = 0.03 * 1e6
    table = months_of(company(keys | {"liquidity.dates.dividend_delay": 5}), months=18)
    assert_by_month(table["taxes"].loc[:12], dict.fromkeys((1, 4, 7, 10), earned / 16))
    assert_by_month(table["dividends"], {17: 0.75 * earned})


def test_a_foreseeable_dividend_follows_the_last_closing():
    keys = {"solvency.regime": "2016", "solvency.curves.ufr": 0.03, "valuation.method": "fast"}
    keys |= {"solvency.foreseeable_dividends": 700, "liquidity.dates.dividend_delay": 5}
    assert_by_month(months_of(company(keys))["dividends"], {5: 700})


@pytest.mark.slow
def test_frequencies_are_read_from_an_extract_and_from_the_run_that_stored_it(tmp_path):
    extract = tmp_path / "bestand.csv"
    rows = ["issue_date;term;premium;account_value;guarantee;Zahlweise"]
    rows += [f"01.03.2015;30;1200;1;0;{often}" for often in ("halbjährlich", "", "4")]
    extract.write_text("\n".join(rows), encoding="cp1252")
    table = {"file": extract, "columns": {"premium_frequency": "Zahlweise"}}
    source = company(savings=savings(model_points=table))
    alm.project(source, paths=1, years=1, out=tmp_path / "run", progress=False).close()
    for each in (source, tmp_path / "run"):
        assert_by_month(months_of(each)["premiums"], {3: 2100, 6: 300, 9: 900, 12: 300})
