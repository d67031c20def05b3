"""The plan is a view of the yearly run, and reaches its users whole."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

import alm
from alm.inputs import shipped
from alm.report.document.sections.liquidity_plan import liquidity_plan_section
from alm.report.findings import Level
from alm.report.folders.liquidity import read_liquidity
from tests.analysis.liquidity_plan.companies import bond, company, maturing, months_of, plan_of
from tests.assets import test_own_holdings as own_holdings
from tests.liabilities import test_own_book as own_book
from tests.reading import GERMAN, SUDDEN, metric

IN_THE_CUBE = {
    "premiums": "premiums",
    "coupons": "investment_income",
    "benefits": "benefits",
    "expenses": "expenses",
    "taxes": "taxes",
    "dividends": "dividends",
    "capital_injections": "capital_injections",
    "margin_calls": "margin_calls",
    "unit_purchases": "unit_purchases",
    "surrenders": "surrenders",
}
HEDGING = {"management.hedging": {"duration_gap": 0.0, "puts": {"share": 0.5, "strike": 0.9}}}
SECTOR = "german-sector-2025"


def yearly(plan, item):
    """(path, year)"""
    amounts = plan["monthly"].sel(item=item).values
    return amounts.reshape(len(amounts), -1, 12).sum(axis=2)


def assert_adds_up(plan, run):
    size, recorded = metric(run, "assets_market").max(), run["metric"].values
    found = {name: yearly(plan, item) for item, name in IN_THE_CUBE.items() if name in recorded}
    found["redemptions"] = yearly(plan, "redemptions") - yearly(plan, "forward_purchases")
    for name, amounts in found.items():
        np.testing.assert_allclose(
            amounts, metric(run, name)[:, 1:], atol=1e-12 * size, err_msg=name
        )


def assert_cash_rolls_forward(plan):
    items = plan["monthly"].to_dataset("item")
    moves = items["net"] + items["borrowed"] + items["sales"]
    moves -= items["forgone"] + items["borrowing_cost"] + items["purchases"]
    rolled = plan.attrs["opening_cash"] + moves.cumsum("month")
    np.testing.assert_allclose(items["cash"], rolled, atol=1e-11 * plan.attrs["assets_market"])


@pytest.mark.parametrize(
    ("source", "overrides"),
    [
        (SUDDEN, None),
        pytest.param(GERMAN, HEDGING, marks=pytest.mark.slow),
        pytest.param(SECTOR, {"valuation.method": "fast"}, marks=pytest.mark.slow),
    ],
)
def test_without_volatility_twelve_months_add_up_to_each_year_of_the_cube(source, overrides):
    source = alm.load(source, overrides=overrides)
    plan = plan_of(source, months=36)
    run = alm.project(source, paths=1, years=3, deterministic=True, workers=1, progress=False)
    assert_adds_up(plan.sel(scenario="base"), run)
    assert_cash_rolls_forward(plan)
    for item in ("premiums", "redemptions", "surrenders", "benefits", "expenses"):
        assert plan["monthly"].sel(item=item).min() >= 0


def with_dates(line, name):
    """The preset's policies as an extract has them: sold on any day, and paying in instalments."""
    table = pd.read_csv(shipped.FOLDER / "german-2025" / f"{name}.csv")
    days = 365 * table.pop("duration") + np.random.default_rng(1).integers(0, 300, len(table))
    table["issue_date"] = pd.Timestamp("2025-12-31") - pd.to_timedelta(days, "D")
    table["premium_frequency"] = np.resize(["1", "monatlich", "4", ""], len(table))
    return {f"lines.{line}.model_points": table}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_they_do_so_with_dated_policies_odd_holdings_and_a_stress_over_years():
    contract = {"counterparty": "Bank", "rating": "A", "margined": True, "notional": 3e8}
    derivatives = [
        {"kind": "swaption", "side": "payer", "rate": 0.025, "start": "2026-09-15"},
        {"kind": "swap", "side": "receiver", "rate": 0.02, "maturity": "2027-04-30"},
        {"kind": "equity_put", "price": 0.95, "index": "equity", "maturity": "2026-06-19"},
        {"kind": "currency_forward", "currency": "USD", "maturity": "2026-03-31"},
    ]
    odd = [
        bond(4e9, "2036-03-01", 0.06, call_date="2027-03-01", market_value=4.3e9),
        bond(4e9, "2027-07-15", 0.025, margin=0.004),
        bond(4e9, "2028-04-15", 0.001, index_ratio=1.1, market_value=4.4e9),
        bond(1e9, "2026-08-01", 0.05, defaulted=True, market_value=3e8, book_value=3e8),
    ]
    keys = {
        "assets.bonds": [{"defaulted": False} | each for each in odd],
        "assets.derivatives": [
            contract | {"id": each["kind"], "maturity": "2041-09-15"} | each for each in derivatives
        ],
        "management.reallocation": "at_once",
        "plan.dividends": {"2026": 1e7},
    }
    for line in ("savings", "annuities", "unit_linked"):
        keys |= with_dates(line, line)
    source = alm.load(GERMAN, overrides=keys)
    slow = {"name": "slow", "over_years": 2, "mass_lapse": 0.3, "rates": 0.02, "equity": -0.4}
    size = {"years": 3, "paths": 1, "deterministic": True, "workers": 1, "progress": False}
    stressed, plan = alm.stress(source, slow, **size), plan_of(source, slow, months=36)
    for name in ("base", "slow"):
        assert_adds_up(plan.sel(scenario=name), stressed.sel(scenario=name, actions="with"))
    assert_cash_rolls_forward(plan)
    assert plan.attrs["undated_lines"] == "term_life"
    assert plan["monthly"].sel(item=["premiums", "benefits", "redemptions"]).min() > -1e-3


@pytest.mark.slow
def test_they_do_so_under_a_stress():
    stressed = alm.stress(
        GERMAN, "surrender-run", years=2, paths=1, deterministic=True, all_metrics=True, workers=1
    )
    plan = plan_of(GERMAN, "surrender-run", months=24)
    assert_adds_up(plan.isel(scenario=1), stressed.sel(scenario="surrender-run", actions="with"))
    assert_cash_rolls_forward(plan)


@pytest.mark.slow
def test_with_volatility_only_lapses_within_the_year_differ():
    size = {"paths": 48, "method": "fast", "workers": 1, "progress": False}
    plan, run = alm.liquidity(SECTOR, months=24, **size), alm.project(SECTOR, years=2, **size)
    assert_cash_rolls_forward(plan)
    plan = plan.sel(scenario="base")
    extra, surrenders = yearly(plan, "extra_surrenders"), metric(run, "surrenders")[:, 1:]
    np.testing.assert_allclose(yearly(plan, "surrenders") - surrenders, extra, atol=1e-3)
    assert 0.005 < (extra / surrenders)[:, 0].std() < 0.1
    for item in IN_THE_CUBE.keys() - {"surrenders", "unit_purchases"}:
        np.testing.assert_allclose(
            yearly(plan, item), metric(run, IN_THE_CUBE[item])[:, 1:], atol=1e-3
        )


@pytest.mark.slow
def test_paths_do_not_depend_on_their_number_the_horizon_or_the_workers():
    many = alm.liquidity(GERMAN, paths=20, months=18, workers=2, progress=False)["monthly"]
    np.testing.assert_array_equal(plan_of(GERMAN, paths=3, months=7)["monthly"], many[:, :3, :7])


@pytest.mark.slow
def test_a_company_that_runs_out_of_assets_has_finite_figures():
    ruin = {"name": "ruin", "mass_lapse": 1.0, "rates": 0.1, "equity": -0.9, "property": -0.9}
    plan = plan_of(GERMAN, ruin, months=36)
    assert np.isfinite(plan["monthly"]).all()
    assert_cash_rolls_forward(plan)
    table = plan["monthly"][1, 0].to_pandas()
    assert (table["unpaid"] > 0).all()
    assert table["sales"].sum() < plan.attrs["assets_market"] / 2


def test_a_user_s_own_book_and_holdings_pay_evenly(monkeypatch):
    monkeypatch.setitem(own_book.PRODUCTS.classes, "own_deposits", own_book.DepositLine)
    table = months_of(own_book.company("simplified"))
    np.testing.assert_allclose(table["surrenders"], own_book.LAPSE * own_book.balances(0) / 12)
    monkeypatch.setattr("alm.projection.assumptions.AllSettings", own_holdings.SettingsWithSwaps)
    table = months_of(own_holdings.company("simplified"), months=11)
    np.testing.assert_allclose(table["coupons"], own_holdings.NOTIONAL * (0.02 - 0.03) / 12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"months": 37}, "months: found 37, expected a whole number from 1 to 36"),
        ({"months": 0}, "months: found 0"),
        ({"overrides": {"liquidity.funding.repo.collateral": "govies"}}, "no liquidity class"),
        ({"overrides": {"liquidity.funding.sales.govt.days": 3}}, "no liquidity class 'govt'"),
        ({"overrides": {"liquidity.dates.taxes": [13]}}, r"liquidity\.dates\.taxes"),
        ({"scenarios": {"name": "x", "over_months": 3, "over_years": 2}}, "over_months"),
        (
            {"scenarios": {"name": "x", "funding": {"credit_line": {"limit": -1}}}},
            r"scenario 'x': liquidity\.funding\.credit_line\.limit",
        ),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(alm.InputError, match=message):
        alm.liquidity(company(), progress=False, **arguments)


def test_the_command_prints_a_table_of_means_for_each_scenario(command):
    code, printed, _ = command(
        "liquidity", SUDDEN, "mass-lapse", "--paths", 8, "--months", 3, "--json"
    )
    tables = {name: pd.DataFrame(table) for name, table in json.loads(printed).items()}
    assert (code, list(tables)) == (0, ["base", "mass-lapse"])
    for table in tables.values():
        assert table["month"].tolist() == [1, 2, 3]
        receipts = table[["premiums", "coupons", "redemptions"]].sum(axis=1)
        payments = table[["surrenders", "benefits", "expenses", "margin_calls"]].sum(axis=1)
        np.testing.assert_allclose(table["net"], receipts - payments)
        assert (table["cash"] >= -1e-6).all()


@pytest.mark.slow
def test_the_commands_say_what_they_found_and_the_folder_makes_a_section(command):
    bonds = [bond(1000, "2030-12-31", 0.03, tradable=False)]
    keys = tomllib.loads(Path(GERMAN).with_name("bare.toml").read_text())
    keys |= {"assets": {"cash": 100, "bonds": bonds}, "lines": {"old": maturing(600, "2026-05-01")}}
    Path("short.toml").write_text(tomli_w.dumps(keys))
    code, printed, _ = command("liquidity", "short.toml", "--deterministic", "--out", "plan")
    finding = "Without a stress, the company cannot pay on time, first in May 2026."
    assert code == 0
    assert f"{finding} It then lacks up to 500 " in printed
    assert pd.read_csv("plan/months.csv")["unpaid"][4] == pytest.approx(500)

    section = liquidity_plan_section(read_liquidity(Path("plan")))
    assert section.findings[0].text == finding
    assert section.findings[0].level == Level.ALARM
    assert all(chart.draw().axes for chart in section.charts)
    Path("plan/liquidity.nc").write_bytes(b"damaged")
    with pytest.raises(alm.InputError, match=r"liquidity\.nc: cannot be read"):
        read_liquidity(Path("plan"))

    _, printed, _ = command(
        "reverse-stress", "short.toml", "mass-lapse", "--metric", "months_survived"
    )
    assert "breached already" in printed
