"""A company carried to a later date: by hand, against a projected year, and as files that run."""

import datetime
import json
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import alm
from alm.analysis.rolling.roll import Rolled
from alm.liabilities import PRODUCTS
from alm.projection.year_zero import YearZero
from tests.assets.holding import fund, holding
from tests.assets.test_lists import TPT, listed
from tests.assets.test_own_holdings import SettingsWithSwaps
from tests.liabilities.test_own_book import DepositLine
from tests.market.curves.test_curve import write_workbook
from tests.reading import GERMAN, LOW, NO_LAPSES, bare, one_path

DECEMBER, MARCH, JUNE = (
    datetime.date(*day) for day in ((2025, 12, 31), (2026, 3, 31), (2026, 6, 30))
)
QUARTER_ENDS = ("2026-03-31", "2026-06-30", "2026-09-30", "2026-12-31")
# The projection's one path is then the expected one, on the forward curve.
STILL = {"market.rates.term_premium": 0.0, "market.rates.volatility": 1e-6}
STILL |= {f"market.indices.{name}.volatility": 1e-6 for name in ("equity", "property")}
NO_DEATHS = [{"age": age, "q": float(age == 110)} for age in range(111)]
SAVER = {"count": 10, "account_value": 1000.0, "guarantee": 0.02, "premium": 100.0}


@pytest.fixture
def rolled(tmp_path):
    """Rolls into a new folder. Gives the figures, and a reader of the tables."""

    def roll(source, to=MARCH, **arguments):
        out = tmp_path / f"roll-{len(list(tmp_path.iterdir()))}"
        figures = alm.roll(source, to, method="fast", workers=1, out=out, **arguments)
        figures.attrs["folder"] = out
        return figures

    return roll


def table(figures, key):
    return pd.read_csv(figures.attrs["folder"] / "tables" / f"{key}.csv")


def assert_runs_and_reconciles(figures, within=1e-9):
    """The files open on the same figures, and book equity has moved by the result."""
    again, closing = alm.value(figures.attrs["folder"]), figures["closing"]
    for name in ("assets_market", "assets_book", "reserve_book", "own_funds", "scr"):
        assert again[name] == pytest.approx(closing[name], rel=1e-8), name
    retained = closing["net_income"] - closing["dividends"] + closing["capital_injections"]
    moved = again["equity_book"] - figures["opening"]["equity_book"]
    assert moved == pytest.approx(retained, abs=within * closing["assets_book"])
    one_path(figures.attrs["folder"], years=2)


def savers(*rows, **keys):
    return {"product": "participating", "lapse": NO_LAPSES, "model_points": list(rows)} | keys


def traditional(*rows, **keys):
    line = savers(*rows, **keys) | {"product": "traditional", "mortality": NO_DEATHS}
    return line | {"pricing": {"mortality": NO_DEATHS}}


def test_cash_and_a_zero_bond_earn_the_forward_rate(rolled):
    bond = {"id": "Z", "kind": "government", "rating": "AAA", "nominal": 1e6, "coupon": 0.0}
    bond |= {"maturity": "2035-12-31", "market_value": 1e6 / 1.03**10, "book_value": 8e5}
    bond["tradable"] = False
    figures = rolled(bare({"assets.bonds": [bond]}), JUNE)
    (held,) = table(figures, "assets.bonds").itertuples()
    assert held.market_value == pytest.approx(1e6 / 1.03**9.5, rel=3e-4)
    assert held.book_value == pytest.approx(8e5 + 2e5 / 20, rel=2e-4)  # To par in a straight line.
    cash = alm.load(figures.attrs["folder"]).settings.assets.cash
    assert cash == pytest.approx(1e6 * 1.03**0.5, rel=1e-6)


@pytest.mark.slow
def test_four_quarters_end_on_the_forward_curve_of_a_year(rolled):
    years = np.arange(1, 31)
    rates = 0.035 - 0.02 * np.exp(-years / 6)
    curve = pd.DataFrame({"maturity": years, "rate": rates})
    found = table(rolled(bare({"market.curve": curve}), "2026-12-31"), "market.curve")["rate"]
    growth = (1 + rates) ** years
    forwards = (growth[1:21] / growth[0]) ** (1 / years[:20]) - 1
    np.testing.assert_allclose(found[:20], forwards, atol=2e-5)  # A fifth of a basis point.


def test_dated_policies_accrue_and_pay_on_their_own_days(rolled):
    dates = [
        ("2016-02-01", "2036-02-01"),
        ("2016-05-01", "2036-05-01"),
        ("2016-03-01", "2026-03-01"),
    ]
    rows = [
        SAVER | {"id": f"P{k}", "issue_date": a, "maturity_date": b}
        for k, (a, b) in enumerate(dates)
    ]
    line = savers(*rows, lapse={"model": "constant", "rate": 0.1})
    figures = rolled(bare(savings=line))
    left, growth, staying = table(figures, "lines.savings.model_points"), 1.02**0.25, 10 * 0.9**0.25
    assert left["id"].tolist() == ["P0", "P1"]
    assert left["issue_date"].tolist() == ["2016-02-01", "2016-05-01"]
    np.testing.assert_allclose(left["count"], staying)
    np.testing.assert_allclose(left["account_value"], [1100 * growth, 1000 * growth])
    assert figures["closing"]["premiums"] == pytest.approx(100 * staying)
    assert figures["closing"]["surrenders"] == pytest.approx(3 * (10 - staying) * 1000)
    assert figures["closing"]["benefits"] == pytest.approx(staying * 1000 * growth)
    assert_runs_and_reconciles(figures)


def test_a_quarter_of_a_row_in_whole_years_completes_its_year_in_each_quarter(rolled):
    source = bare(savings=savers(SAVER | {"id": "A", "duration": 5, "term": 20}))
    figures = rolled(source)
    parts = table(figures, "lines.savings.model_points")
    assert parts["id"].tolist() == ["A @5", "A @6"]
    np.testing.assert_allclose(parts[["count", "account_value"]], [[7.5, 1000], [2.5, 1122]])
    for date in QUARTER_ENDS[1:]:
        figures = rolled(figures.attrs["folder"], date)
    (whole,) = table(figures, "lines.savings.model_points").itertuples()
    assert (whole.id, whole.count, whole.duration, whole.account_value) == ("A", 10, 6, 1122)


@pytest.mark.parametrize("timing", ["advance", "arrears", "monthly"])
def test_a_dated_annuity_is_paid_from_its_reserve_when_it_is_due(rolled, timing):
    row = {"contract": "annuity", "birth_date": "1955-05-01", "issue_date": "2020-05-01"}
    row |= {"sum_assured": 1200.0, "guarantee": 0.0}
    figures = rolled(bare(pensions=traditional(row, annuity_timing=timing)), JUNE)
    paid = 600 if timing == "monthly" else 1200
    assert figures["closing"]["benefits"] == pytest.approx(paid)
    reserves = figures.loc["reserve_book"]
    assert reserves["opening"] - reserves["closing"] == pytest.approx(paid, rel=0.02)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.slow
def test_a_deferment_ends_in_an_annuity_or_in_cash(rolled, dated):
    timing = {"birth_date": "1961-02-01", "issue_date": "2006-02-01", "maturity_date": "2026-02-01"}
    row = {"contract": "deferred_annuity", "count": 100, "sum_assured": 1000.0, "guarantee": 0.0}
    row |= timing if dated else {"age": 64, "duration": 19, "term": 20}
    row["reserve"] = 45_000.0
    figures = rolled(bare(pensions=traditional(row, lump_sum_rate=0.6)), "2026-12-31")
    (left,) = table(figures, "lines.pensions.model_points").itertuples()
    assert (left.contract, left.premium) == ("annuity", 0)
    assert left.count == pytest.approx(40)
    # At no interest, 46 annuities are due from age 65 to 110. The dated row has had its first.
    assert left.reserve == pytest.approx(1000 * (46 - dated), rel=2e-3)
    assert figures["closing"]["benefits"] == pytest.approx(60 * 46_000 + dated * 40_000, rel=1e-6)


def test_units_follow_the_given_index(rolled):
    row = {"count": 10, "account_value": 1000.0, "issue_date": "2020-08-01", "term": 20}
    line = savers(row) | {"product": "unit_linked", "fund": {"equity": 1.0}, "fee": 0.01}
    figures = rolled(bare(linked=line), indices={"equity": -0.2})
    (left,) = table(figures, "lines.linked.model_points")["account_value"]
    assert left == pytest.approx(1000 * 0.8 * (1 + 0.02 / 4) * (1 - 0.01 / 4), rel=3e-4)
    assert_runs_and_reconciles(figures)


def test_a_table_of_cash_flows_keeps_its_value(rolled):
    flows = [{"year": 0, "reserve": 1e5 / 1.02**5, "benefits": 0.0}]
    flows += [
        {"year": y, "reserve": 1e5 / 1.02 ** (5 - y) * (y < 5), "benefits": 1e5 * (y == 5)}
        for y in range(1, 6)
    ]
    rows = [
        row | {"class": "A", "guarantee": 0.02, "premiums": 0, "surrenders": 0, "expenses": 0}
        for row in flows
    ]
    figures = rolled(bare(flows={"product": "cash_flows", "cash_flows": rows}), JUNE)
    assert figures["closing"]["best_estimate"] == pytest.approx(1e5 / 1.03**4.5, rel=3e-4)
    assert figures["closing"]["reserve_book"] == pytest.approx(1e5 / 1.02**4.5, rel=1e-4)
    assert_runs_and_reconciles(figures)


def test_contracts_that_start_or_end_become_what_they_promise(rolled):
    bank = {"counterparty": "Bank", "rating": "A", "notional": 1e5}
    long = {"start": "2026-02-15", "maturity": "2036-02-15"}
    derivatives = [
        bank | long | {"id": "in", "kind": "swaption", "side": "receiver", "rate": 0.04},
        bank | long | {"id": "out", "kind": "swaption", "side": "receiver", "rate": 0.01},
        bank
        | long
        | {"id": "bond", "kind": "forward_purchase", "rate": 0.03, "bond_kind": "government"},
        bank | {"id": "short", "kind": "equity_put", "maturity": "2026-03-01", "price": 1.0},
        bank | {"id": "long", "kind": "equity_put", "maturity": "2027-03-01", "price": 0.9},
    ]
    source = bare({"assets.derivatives": derivatives, "market.rates.volatility": 1e-4})
    figures = rolled(source, indices={"equity": -0.25})
    left = table(figures, "assets.derivatives").set_index("id")
    assert left["kind"].to_dict() == {"in": "swap", "long": "equity_put"}
    assert left["notional"]["long"] * left["price"]["long"] == pytest.approx(9e4)  # Its strike.
    assert table(figures, "assets.bonds")[["id", "nominal"]].to_numpy().tolist() == [["bond", 1e5]]
    cash = alm.load(figures.attrs["folder"]).settings.assets.cash
    assert cash == pytest.approx(1e6 * 1.03**0.25 + 25_000 - 1e5, abs=500)
    assert_runs_and_reconciles(figures)


def test_gains_are_realised_and_a_booked_interest_reserve_runs_on(rolled):
    shares = [{"id": "S", "market_value": 2e6, "book_value": 1e6}]
    keys = {"assets.equity": shares, "assets.funds.equity.kind": "equity"}
    keys |= {"market.indices.equity.income_yield": 0.0, "market.past_yields": [0.01] * 10}
    keys |= {"accounts.reserves": {"model": "german", "reference_rate": 0.01, "booked": 3e5}}
    keys |= {
        "management.realise_gains": 0.5,
        "management.allocation": {"cash": 0.34, "equity": 0.66},
    }
    row = {"account_value": 1.5e6, "guarantee": 0.04, "duration": 5, "term": 40}
    figures = rolled(bare(keys, savings=savers(row)))
    assert table(figures, "assets.equity")["book_value"].sum() > 1e6
    assert figures["closing"]["interest_reserve"] == pytest.approx(3e5, rel=0.1)
    assert_runs_and_reconciles(figures)


def test_extracts_with_mapped_columns_and_totals_by_row(rolled, tmp_path):
    (tmp_path / "renten.csv").write_text(
        "ISIN;Gattung;Rating;Nennwert;Kupon;Fälligkeit;Zeitwert;Buchwert\n"
        "DE01;Bund;AAA;400.000,00;2,50;15.02.2026;408.000,00;400.000,00\n"
        "DE02;Bund;Aaa;300.000,00;3,00;20.03.2034;306.000,00;300.000,00\n",
        encoding="utf-8",
    )
    (tmp_path / "bestand.csv").write_text(
        "Nr;Anzahl;Beginn;Ablauf;DK;Zins;Vertrieb\n007;20;01.08.2010;01.08.2040;428.000,00;2,25;Bank\n",
        encoding="utf-8",
    )
    names = ("id", "kind", "rating", "nominal", "coupon", "maturity", "market_value", "book_value")
    bonds = {"file": tmp_path / "renten.csv", "columns": dict(zip(names, range(1, 9), strict=True))}
    bonds |= {"codes": {"kind": {"Bund": "government"}}, "units": {"coupon": "percent"}}
    bonds["constants"] = {"tradable": False}
    names = ("id", "count", "issue_date", "maturity_date", "account_value", "guarantee")
    points = {
        "file": tmp_path / "bestand.csv",
        "columns": dict(zip(names, range(1, 7), strict=True)),
    }
    sales = {"model_points": [{"count": 8, "term": 10, "premium": 500.0, "guarantee": 0.01}]}
    line = savers(amounts="total", grouping={}, new_business=sales)
    line["model_points"] = points | {"units": {"guarantee": "percent"}}
    figures = rolled(bare({"assets.bonds": bonds}, savings=line))

    assert table(figures, "assets.bonds")["id"].tolist() == ["DE02"]
    old, new = (
        alm.load(figures.attrs["folder"]).settings.lines["savings"].model_points.frame.itertuples()
    )
    assert (old.id, old.vertrieb) == ("007", "Bank")
    assert old.account_value == pytest.approx(21_400 * 1.0225**0.25)
    assert (new.count, new.issue_date.date()) == (2, datetime.date(2026, 2, 14))
    assert_runs_and_reconciles(figures)


@pytest.mark.slow
def test_a_list_of_assets_and_a_tpt_file_become_tables_with_the_same_risks(rolled, tmp_path):
    in_fund = holding(investment_funds=[fund(100.0)], tpt={"F": pd.DataFrame(TPT)})
    for source in (listed(tmp_path), in_fund):
        before = YearZero.of(source.settings).figures
        after = YearZero.of(Rolled.starting(source.settings, 1.0).settings).figures
        for name in ("assets_market", "assets_book", "scr_spread", "scr_equity"):
            assert after[name] == pytest.approx(before[name]), name
        # A forward's leg is discounted for a year, and a balance is not.
        assert after["scr_currency"] == pytest.approx(before["scr_currency"], abs=0.03 * 0.25 * 30)
        assert_runs_and_reconciles(rolled(source))


@pytest.mark.slow
def test_stopped_and_rising_premiums_follow_the_projection(rolled):
    """With anniversaries all over the year, dated policies too end where a projected year does."""
    months = [{"issue_date": f"2015-{month:02}-15", "entry_age": 40} for month in range(1, 13)]
    terms = {"count": 100, "term": 25, "guarantee": 0.02, "premium_growth": 0.03}
    options = {"paid_up": 0.05, "lapse": {"model": "constant", "rate": 0.04}}
    endowment = {"contract": "endowment", "sum_assured": 2000.0}
    source = bare(
        savings=savers(*(SAVER | terms | row for row in months), **options),
        insured=traditional(*(endowment | terms | row for row in months), **options),
    )
    year, closing = one_path(source, years=1).loc[1], rolled(source, "2026-12-31")["closing"]
    for name in ("policies", "reserve_book", "best_estimate"):
        assert closing[name] == pytest.approx(year[name], rel=0.005), name


@pytest.mark.slow
def test_a_company_that_is_short_of_capital_and_cash_rolls_and_is_rescued(rolled):
    keys = {
        "assets.cash": -9e8,
        "lines.savings.new_business": None,
        "valuation_date": datetime.date(2025, 9, 30),
    }
    keys["management.capital_injection"] = {"below_ratio": 1.0, "target_ratio": 1.2}
    figures = rolled(alm.load(GERMAN, overrides=keys), DECEMBER, indices={"equity": -0.4})
    assert figures["opening"]["solvency_ratio"] < 1
    assert figures["closing"]["capital_injections"] > 0
    assert figures["closing"]["net_income"] < 0
    assert_runs_and_reconciles(figures)


@pytest.mark.slow
def test_a_line_rolls_alike_as_model_points_and_as_its_own_cash_flows(rolled):
    """That holds the bonuses, which a table can carry only in its flows, and the shocked flows."""
    closed = alm.load(GERMAN, overrides={"lines.savings.new_business": None})
    line = {"product": "cash_flows", "profit_sharing": True, "cash_flows": alm.cash_flows(closed)}
    points, flows = (
        rolled(s) for s in (closed, alm.load(closed, overrides={"lines.savings": line}))
    )
    for name in (
        "own_funds",
        "scr",
        "equity_book",
        "bonus_reserve",
        "reserve_book",
        "scr_mortality",
    ):
        moves = [each["closing"][name] - each["opening"][name] for each in (points, flows)]
        assert moves[1] == pytest.approx(moves[0], abs=0.01 * points["opening"]["scr"]), name


def test_a_scenario_set_stays_the_market(rolled, tmp_path):
    series = {name: (("path", "year"), np.ones((2, 3))) for name in ("equity", "property")}
    series["rate"] = ("path", "year", "maturity"), np.full((2, 3, 30), 0.03)
    xr.Dataset(series, {"year": [0, 1, 2], "maturity": range(1, 31)}).to_netcdf(tmp_path / "set.nc")
    figures = rolled(
        bare({"market.scenarios": tmp_path / "set.nc", "run": {"paths": 2, "years": 2}})
    )
    assert "No curve was given, so it is unchanged." in figures.attrs["notes"]
    assert alm.value(figures.attrs["folder"])["assets_market"] == pytest.approx(1e6 * 1.03**0.25)


@pytest.mark.slow
def test_the_later_markets_are_those_given_and_the_rest_is_said(tmp_path, command):
    curve = alm.load(GERMAN).settings.market.curve.table.frame
    curve.assign(rate=curve["rate"] + 0.01).to_csv(tmp_path / "march.csv", index=False)
    _, out, _ = command(
        "roll", GERMAN, "--to", MARCH, "--curve", tmp_path / "march.csv", "--out", tmp_path / "q1",
        "--set", "market.spreads.BBB.mean=0.02", "--index", "equity=-0.1", "--json",
    )  # fmt: skip
    printed = json.loads(out)
    assert printed["closing"]["yield_10y"] == pytest.approx(curve["rate"][9] + 0.01)
    assert "These indices grow by their drift: property." in printed["notes"]
    keys = tomllib.loads((tmp_path / "q1/assumptions.toml").read_text("utf-8"))
    assert keys["market"]["curve"]["file"] == "tables/market.curve.csv"
    assert (keys["market"]["curve"]["ufr"], keys["market"]["curve"]["va"]) == (0.033, 0.0014)
    assert keys["market"]["spreads"]["BBB"]["mean"] == 0.02
    assert keys["solvency"]["symmetric_adjustment"] < 0.02  # From 7%, by about half the fall.
    assert "standard" not in keys["solvency"]
    assert pd.read_csv(tmp_path / "q1/tables/assets.equity.csv")["market_value"][0] == 0.9 * 390e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"to": "2025-12-31"}, "expected a date after the valuation date"),
        ({"to": "2036-12-31"}, "alm run projects further"),
        ({"to": "31.3.2026"}, "expected a date such as 2026-03-31"),
        ({"to": MARCH, "indices": {"equty": 0.1}}, "index equty.*equity"),
        ({"to": MARCH, "overrides": {"market.spreads.corporate.mean": 3}}, "corporate.mean"),
    ],
)
def test_bad_arguments_are_named_and_nothing_is_written(tmp_path, arguments, message):
    with pytest.raises(alm.InputError, match=message):
        alm.roll(bare(), out=tmp_path / "q1", **arguments)
    assert not list(tmp_path.iterdir())


def test_a_main_renewal_date_does_not_swell_the_last_twelve_months_premiums(rolled):
    row = SAVER | {"issue_date": "2016-02-01", "maturity_date": "2036-02-01"}
    source = bare({"accounts.past_premiums": [900.0, 950.0]}, savings=savers(row))
    for date in (MARCH, JUNE):  # All of a year's premiums fall in February.
        source = rolled(source, date).attrs["folder"]
        assert alm.load(source).settings.accounts.past_premiums == pytest.approx((950, 1000))


@pytest.mark.parametrize("key", ["market.curve", "market.curve.file"])
def test_a_curve_that_is_set_keeps_the_ufr_and_the_va_too(rolled, tmp_path, key):
    curve = pd.DataFrame({"maturity": [1, 20], "rate": 0.03})
    curve.assign(rate=0.04).to_csv(file := tmp_path / "march.csv", index=False)
    source = bare({"market.curve": {"frame": curve, "ufr": 0.033, "va": 0.001}})
    later = alm.load(rolled(source, overrides={key: str(file)}).attrs["folder"])
    built = later.settings.market.curve.built
    assert (built.market[0], built.ufr, built.volatility_adjustment) == pytest.approx(
        (0.04, 0.033, 0.001)
    )


@pytest.mark.parametrize("first_roll", [False, True])
def test_a_later_workbook_is_read_for_the_same_country(rolled, tmp_path, first_roll):
    """Its curve for Chile is flat at 5%, and that for the euro at 4.2%."""
    december = write_workbook(tmp_path / "december.xlsx")
    codes = [f"{code}_30_06_2016_SWP_LLP_20_EXT_40_UFR_4.2" for code in ("CL", "EUR")]
    june = write_workbook(tmp_path / "june.xlsx", {None: codes})
    keys = {"market.curve": {"file": december, "country": "CL"}}
    source = bare(keys | {"valuation_date": datetime.date(2015, 12, 31)})
    if first_roll:
        source = rolled(source, "2016-03-31").attrs["folder"]
    assert rolled(source, "2016-06-30", curve=june)["closing"]["yield_10y"] == pytest.approx(0.05)


def test_a_start_within_the_year_says_how_coupons_are_earned(rolled):
    bond = {"id": "B", "kind": "government", "rating": "AAA", "nominal": 1e5, "coupon": 0.03}
    keys = {"assets.bonds": [bond | {"maturity": "2035-02-15", "market_value": 1e5}]}
    keys["assets.bonds"][0]["book_value"] = 1e5
    for date, told in ((DECEMBER, False), (MARCH, True)):
        notes = rolled(bare(keys | {"valuation_date": date}), JUNE).attrs["notes"]
        assert any("not those that accrue" in note for note in notes) == told


def test_a_product_of_ones_own_is_refused_by_name(monkeypatch):
    monkeypatch.setitem(PRODUCTS.classes, "own_deposits", DepositLine)
    with pytest.raises(alm.InputError, match=r"lines\.d: the product 'own_deposits' cannot be"):
        alm.roll(bare(d={"product": "own_deposits"}), MARCH, method="fast")


def test_holdings_of_ones_own_are_refused_by_name(monkeypatch):
    monkeypatch.setattr("alm.projection.assumptions.AllSettings", SettingsWithSwaps)
    swap = {"notional": 1e5, "rate": 0.03, "maturity": "2030-12-31"}
    with pytest.raises(alm.InputError, match="table: this kind of holdings cannot be rolled"):
        alm.roll(bare({"assets.swaps": [swap]}), MARCH, method="fast")


def test_a_company_without_policies_is_refused():
    row = SAVER | {"issue_date": "2016-03-01", "maturity_date": "2026-03-01"}
    with pytest.raises(alm.InputError, match="no policy is left in force on 2026-03-31"):
        alm.roll(bare(savings=savers(row)), MARCH)


@pytest.mark.slow
def test_the_papers_company_gets_tables_of_its_made_up_holdings_and_cohorts(rolled):
    with pytest.warns(UserWarning, match="written down no further"):
        figures = rolled(LOW, alm.load(LOW).settings.valuation_date + datetime.timedelta(91))
    assert figures["closing"]["assets_market"] == pytest.approx(
        figures["opening"]["assets_market"], rel=0.02
    )
    assert_runs_and_reconciles(figures)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["german-2025", "german-sector-2025"])
def test_four_quarterly_rolls_agree_with_one_projected_year(rolled, preset):
    source = alm.load(preset, overrides=STILL | {"valuation.method": "fast"})
    year = one_path(source, years=1).loc[1]
    for date in QUARTER_ENDS:
        figures = rolled(source, date)
        source = figures.attrs["folder"]
    closing = figures["closing"]
    names = ["own_funds", "scr", "equity_book", "bonus_reserve", "interest_reserve"]
    for name in names:
        assert closing[name] == pytest.approx(year[name], abs=0.01 * year["scr"]), name
    assert closing["declared_rate"] == pytest.approx(year["declared_rate"])
    assert closing["policies"] == pytest.approx(year["policies"], rel=1e-3)
    accounts = alm.load(source).settings.accounts
    assert accounts.past_bonus_rates[-2:] == (0.025, 0.026)
    assert_runs_and_reconciles(figures, 1e-6)  # Classes approximate the interest reserve.
