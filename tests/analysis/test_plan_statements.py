"""The accounts of a business plan."""

import json

import numpy as np
import pytest

import alm
from alm.analysis.plan import statements
from alm.api.planning import plan
from alm.projection.reconciliation import ReconciliationError
from alm.report.document.sections.plan import plan_section
from alm.report.findings import Level
from alm.report.findings.plan import plan_findings
from alm.report.folders.plan import read_plan
from alm.report.plan_tables import against_plan
from tests.reading import GERMAN, NO_LAPSES, bare, one_path
from tests.small import bond, small

HARD = {
    "management.reallocation": "at_once",
    "management.capital_injection": {"below_ratio": 1.5, "target_ratio": 1.6},
    "accounts.investment_expenses": 0.001,
    "plan.new_premiums.annuities": {2026: 3e7},
    "plan.expenses.all": {2027: 8e7},
    "plan.declared_rate": {2028: 0.09},
    "plan.dividends": {2026: 5e7},
    "plan.markets": {
        "rates": {"10y": {2026: 0.07, 2028: 0.0}},
        "returns": {"equity": {2026: -0.6}},
    },
}


def table(found, name):
    return found[name].to_pandas()


def said(found):
    return " ".join(each.text for each in plan_findings(found))


@pytest.fixture(scope="module")
def hard():
    with pytest.warns(UserWarning, match="is missed in"):
        return plan(GERMAN, overrides=HARD, progress=False)


def test_the_statements_of_a_company_that_can_be_followed_by_hand():
    """A million in cash earns 3%. Policies of 800,000 get 2%, and tax is a quarter."""
    point = {"duration": 1, "term": 9, "account_value": 8e5, "guarantee": 0.02}
    line = {"product": "participating", "lapse": NO_LAPSES, "model_points": [point]}
    keys = {"accounts.tax_rate": 0.25, "plan.dividends.2026": 4000, "plan.dividends.2027": 0}
    found = plan(bare(keys, savings=line))
    assert found.calendar_year.values.tolist() == [2025, 2026, 2027]
    income = table(found, "income_statement")[2026]
    assert income[income != 0].to_dict() == pytest.approx(
        {
            "investment_income": 30_000,
            "investment_result": 30_000,
            "policy_reserve_increase": -16_000,
            "gross_surplus": 14_000,
            "taxes": -3500,
            "net_income": 10_500,
        }
    )
    sheet = table(found, "statutory_balance_sheet")[2026]
    assert sheet[["cash", "policy_reserves", "equity_book"]].tolist() == pytest.approx(
        [1_022_500, 816_000, 206_500]
    )
    owed = table(found, "solvency_balance_sheet")[2026]["best_estimate"]
    assert owed == pytest.approx(816_000 * (1.02 / 1.03) ** 7)


def test_the_statements_are_those_of_a_run_of_the_same_plan(hard):
    with pytest.warns(UserWarning, match="cannot be"):
        run = one_path(GERMAN, years=3, overrides=HARD)
    assert run.capital_injections.any()
    income, figures = table(hard, "income_statement").T, table(hard, "key_figures").T
    for name in ("net_income", "gross_surplus", "investment_result"):
        assert income[name].tolist()[1:] == pytest.approx(run[name].tolist()[1:])
    equity = table(hard, "changes_in_equity").loc["closing"]
    assert equity.tolist()[1:] == pytest.approx(run.equity_book.tolist()[1:])
    assert figures.solvency_ratio.tolist() == pytest.approx(run.solvency_ratio.tolist())
    gross = figures.gross_hidden_gains + figures.gross_hidden_losses
    assert gross.tolist() == pytest.approx(run.hidden_gains.tolist())


@pytest.mark.parametrize(
    ("entry", "statement"),
    [("taxes", "statutory balance sheet"), ("risk_margin", "Solvency II balance sheet")],
)
def test_a_wrong_figure_is_not_absorbed(monkeypatch, entry, statement):
    def damaged(path, settings):
        path.run["cube"].loc[{"year": 1, "metric": entry}] += 10.0
        return statements.statements(path, settings)

    monkeypatch.setattr("alm.api.planning.statements", damaged)
    with pytest.raises(ReconciliationError, match=f"{statement} does not add up in year 1"):
        plan(small(), years=2)


def test_what_is_missed_is_named_with_its_year_and_its_cause(hard):
    missed = against_plan(hard).query("reason != ''").set_index("key")
    assert missed.calendar_year.to_dict() == {"declared_rate": 2028, "dividends": 2026}
    assert missed.reason["declared_rate"] == "the free bonus reserve cannot fund more"
    assert missed.achieved["declared_rate"] == table(hard, "key_figures")[2027]["declared_rate"]
    assert "The planned dividend in 2026 is 50.0 million euros, but comes to 0 euros" in said(hard)
    assert "is met" not in said(hard)


def test_a_dividend_from_the_opening_equity_says_which_key_frees_it():
    """The year's profit is 3% of a million."""
    keys = {"plan.dividends.2026": 5e4}
    with pytest.warns(UserWarning, match="2026: book equity would fall below accounts.locked_eq"):
        locked = plan(bare(keys))
    assert locked["achieved"].item() == pytest.approx(3e4)
    assert "Lower that key if" in said(locked)
    freed = plan(bare(keys | {"accounts.locked_equity": 9e5}))
    assert said(freed).endswith("Every figure that is planned for these years is met.")


def test_years_that_are_left_to_the_rules_are_named():
    """The rule pays out the profit of 2027, and all that 2026 has retained."""
    keys = {"plan.dividends": {2026: 0, 2028: 0}, "plan.allocation.2026": {"cash": 1.0}}
    keys["management.dividends"] = {"model": "solvency_target", "target_ratio": 1.0}
    found = plan(bare(keys))
    gap = plan_findings(found)[0]
    assert gap.level == Level.WATCH
    assert "no dividend in 2027, so the dividend rule decides, and pays 60,900" in gap.text
    assert "The years after 2028, and the valuation of every year end, trade back" in said(found)


def test_a_line_has_no_gap_in_a_year_with_a_budget_for_all():
    budgets = {"savings": {2026: 1.0, 2028: 1.0}, "all": {2027: 1.0}}
    text = said(plan(bare({"plan.expenses": budgets}), years=4))
    assert "no budget for savings in 2029, so" in text
    assert "no budget for all lines in 2029, so" in text


def test_the_change_of_rules_in_2027_is_not_credited_to_the_plan(hard):
    assert "amended rules apply from 2027" in said(hard)
    assert "amended" not in said(plan(small(), years=1))


def test_a_reallocation_at_once_is_explained():
    shares = [{"id": "S", "market_value": 20e6, "book_value": 12e6}]
    mix = dict.fromkeys(small().settings.management.allocation, 0) | {"government": 1.0}
    keys = {"assets.bonds": [bond("B", 215e6)], "assets.equity": shares}
    keys |= {"management.allocation": mix, "management.reallocation": "at_once"}
    text = said(plan(small(keys), years=1))
    assert "Its realised gain of 8.00 million euros is booked in 2026" in text


def test_negative_cash_is_explained():
    """All cash buys shares, which yield 2%, and a policy of 500,000 matures."""
    point = {"duration": 1, "term": 2, "account_value": 5e5, "guarantee": 0.0}
    line = {"product": "participating", "lapse": NO_LAPSES, "model_points": [point]}
    keys = {"assets.funds.equity.kind": "equity", "plan.allocation.2026": {"equity": 1.0}}
    assert "negative at the end of 2026, by up to 480,000" in said(plan(bare(keys, savings=line)))


def test_a_rate_that_the_cap_on_the_bonus_reserve_forces_up_is_shown():
    keys = {"plan.declared_rate.2027": 0.0, "accounts.profit_sharing.free": 5e7}
    with pytest.warns(UserWarning, match="would exceed its legal cap"):
        found = plan(small(keys | {"assets.bonds": [bond("B", 275e6)]}))
    assert found["achieved"].item() > 0.02


def test_hidden_gains_and_losses_are_not_netted_between_holdings():
    bonds = [bond("A", 100e6, price=1.04), bond("B", 125e6, term=9, price=0.9)]
    shares = [{"id": "S", "market_value": 20e6, "book_value": 15e6}]
    year = table(
        plan(small({"assets.bonds": bonds, "assets.equity": shares}), years=1), "key_figures"
    )[2025]
    assert (year.gross_hidden_gains, year.gross_hidden_losses) == pytest.approx((9e6, -12.5e6))


def test_the_statements_end_when_the_assets_run_out():
    found = plan(bare({"plan.expenses.all": {2027: 5e6, 2030: 0}}))
    assert found.calendar_year.values[-1] == 2027
    assert plan_findings(found)[0].text == "In the plan the assets run out in 2027."


def test_amounts_in_another_unit_get_a_warning():
    with pytest.warns(UserWarning, match="plan") as given:
        plan(small({"plan.expenses.all.2026": 0.7, "plan.dividends.2026": 0.2}))
    places = [str(each.message).partition(":")[0] for each in given]
    assert places == ["plan.expenses.all.2026", "plan.dividends.2026"]


def test_a_year_is_named_by_its_end_whatever_the_valuation_date():
    def paid(date, year):
        keys = {"valuation_date": np.datetime64(date).item(), f"plan.dividends.{year}": 100.0}
        return table(plan(bare(keys)), "key_figures").loc["dividends"].dropna().to_dict()

    assert paid("2026-01-01", 2026) == {2026: 100.0}
    meaning = "2027 stands for the twelve months after 31 March 2026"
    with pytest.warns(UserWarning, match=f"not calendar years: {meaning}"):
        assert paid("2026-03-31", 2027) == {2027: 100.0}
    with pytest.raises(alm.InputError, match=meaning):
        paid("2026-03-31", 2026)


@pytest.mark.slow
@pytest.mark.default_method
def test_each_year_end_is_valued_like_the_opening():
    """Nested paths are another sample of the same value."""
    keys = {"valuation.tolerance": 0.01, "valuation.inner_paths": 1024, "valuation.paths": 64}
    keys["market.rates.volatility"] = 0.006
    found, nested = (
        table(plan(small(keys), years=1, method=method, workers=1), "key_figures")[2026]
        for method in ("proxy", "nested")
    )
    assert 0 < found.solvency_ratio_error <= 0.01 * found.solvency_ratio
    assert found.solvency_ratio == pytest.approx(nested.solvency_ratio, rel=0.05)


@pytest.mark.slow
def test_the_folder_holds_the_result_and_a_run_keeps_its_plan(tmp_path):
    company = small({"plan.dividends.2026": 1e4, "plan.markets.rates.10y.2026": 0.04})
    found = plan(company, out=tmp_path / "plan")
    assert read_plan(tmp_path / "plan").identical(found)
    alm.project(company, paths=1, years=1, out=tmp_path / "run")
    assert plan(tmp_path / "run").equals(found)
    with pytest.raises(alm.InputError, match=r"plan\.nc: cannot be read"):
        read_plan(tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("default:plan.dividends")
def test_the_command_prints_tables_of_equal_length_as_json(command):
    payout = ("--set", "plan.dividends.2027=1e9")
    status, printed, errors = command("plan", GERMAN, *payout, "--json")
    found = json.loads(printed)
    assert (status, found["against_plan"]["planned"]) == (0, [1e9])
    assert "Warning: plan.dividends: is missed in 2027" in errors
    for columns in (found["income_statement"], found["markets"], found["by_line"]["savings"]):
        assert columns["calendar_year"] == [2025, 2026, 2027]
        assert {len(values) for values in columns.values()} == {3}
    assert command("plan", GERMAN, "--set", "plan.dividends.2020=1")[0] == 2


def test_the_report_section_leads_with_the_gravest_finding_and_keeps_all_years(hard):
    section = plan_section(hard)
    assert section.findings[0].text.startswith("The planned declared rate in 2028 is 9.00%")
    (income,) = (t for t in section.tables if t.title == "Income statement" and t.in_workbook)
    assert income.headers[1:] == ["2026", "2027", "2028"]
    assert income.rows[-1].cells[1].value == pytest.approx(
        table(hard, "key_figures")[2026]["net_income"]
    )
