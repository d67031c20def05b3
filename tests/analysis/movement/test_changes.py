"""The analysis of change between two runs."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import alm
from alm.analysis.movement.change_groups import STEPS
from alm.analysis.movement.changes import Given, analyse_change, moved
from alm.analysis.rolling.variants import for_valuation
from alm.projection.year_zero import YearZero
from alm.report.changes import ChangeAnalysis, findings, read_changes, sampling_note
from alm.report.document.sections.changes import changes_section
from alm.results.folder import write_run
from tests.reading import GERMAN, LOW, NO_LAPSES, bare

ANALYSED = ["own_funds", "scr", "solvency_ratio"]
TIME = {"passage of time", "new business"}
MARCH = "2026-03-31"


def flat(rate):
    return [{"maturity": 1, "rate": rate}, {"maturity": 30, "rate": rate}]


def shares(value=2e5):
    return [{"id": "S", "market_value": value, "book_value": 1e5}]


def small(keys=None):
    """Bonds, shares and a line that sells, under the standard formula."""
    bond = {"id": "B", "kind": "corporate", "rating": "A", "nominal": 8e5, "coupon": 0.04}
    bond |= {"maturity": "2035-02-15", "market_value": 8.2e5, "book_value": 8e5}
    policy = {"count": 100, "duration": 5, "term": 20, "account_value": 9000.0, "premium": 900.0}
    sales = {"model_points": [{"count": 10, "term": 20, "premium": 900.0, "guarantee": 0.01}]}
    line = {"product": "participating", "lapse": NO_LAPSES | {"rate": 0.04}, "new_business": sales}
    line |= {"model_points": [policy | {"guarantee": 0.02}], "expenses": {"per_policy": 30.0}}
    own = {"assets.bonds": [bond], "assets.equity": shares(), "assets.cash": 1e5}
    own |= {"assets.ladders.corporate": {"kind": "corporate", "rating": "A", "term": 10}}
    own |= {"assets.funds.equity.kind": "equity", "market.rates.volatility": 0.006}
    own |= {"management.allocation": {"cash": 0.1, "corporate": 0.72, "equity": 0.18}}
    own |= {"market.curve": {"frame": pd.DataFrame(flat(0.03)), "ufr": 0.033, "va": 0.001}}
    own |= {"solvency.regime": "2016", "valuation.method": "fast"}
    own |= {"accounts.subordinated_debt": {"nominal": 2e4, "coupon": 0.04}}
    return alm.load(bare(own, savings=line), overrides=keys)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Makes a run folder with only the files that comparing reads."""
    monkeypatch.setattr("alm.api.projecting.write_files", write_run)

    def run(source, keys=None, *, to=None, **of_roll):
        out = tmp_path / f"run-{len(list(tmp_path.iterdir()))}"
        if to:
            alm.roll(source, to, out=(source := out.with_name(f"{out.name}-roll")), **of_roll)
        alm.project(source, paths=2, years=0, overrides=keys, out=out)
        return out

    return run


def moving(movement):
    """The steps that change anything. All steps together must lead to the second run."""
    table, stored = movement.changes[ANALYSED], movement.opening.loc[ANALYSED]
    np.testing.assert_allclose(table.iloc[0], stored["first"], rtol=1e-12)
    np.testing.assert_allclose(table[:-1].sum(), stored["second"], rtol=1e-11)
    steps = table[1:-1] / table.iloc[0]
    return set(steps.index[(steps.abs() > 1e-8).any(axis=1)])


@pytest.mark.parametrize(
    ("keys", "step"),
    [
        ({"solvency.regime": "2027"}, "model and rules"),
        ({"market.curve.ufr": 0.03, "market.curve.last_liquid_point": 10}, "interest rates"),
        ({"market.curve.va": 0.003}, "spreads"),
        ({"assets.equity": shares(1.5e5)}, "equity and property"),
        ({"assets.cash": 1.2e5}, "experience"),
        ({"lines.savings.lapse.rate": 0.06}, "assumptions"),
        ({"accounts.subordinated_debt.nominal": 2e5}, "capital"),
        ({"accounts.subordinated_debt.nominal": 3e4, "assets.cash": 1.1e5}, "capital"),
    ],
)
@pytest.mark.slow
def test_on_one_date_a_change_lands_in_its_own_step_alone(stored, keys, step):
    movement = alm.compare(stored(small()), stored(small(keys)))
    assert list(movement.changes.index) == ["first run", *STEPS, "second run"]
    assert moving(movement) == {step}


@pytest.mark.parametrize(
    ("of_roll", "keys", "steps"),
    [
        ({}, {}, set()),
        ({}, {"lines.savings.expenses.per_policy": 40.0}, {"assumptions"}),
        (
            {
                "overrides": {
                    "market.curve.frame": pd.DataFrame(flat(0.04)),
                    "market.curve.ufr": 0.033,
                    "market.curve.va": 0.001,
                }
            },
            {},
            {"interest rates"},
        ),
        ({"overrides": {"market.spreads.corporate.mean": 0.02}}, {}, {"spreads"}),
        ({"indices": {"equity": -0.2}}, {}, {"equity and property"}),
    ],
)
@pytest.mark.slow
def test_a_rolled_company_shows_time_new_business_and_only_what_else_has_changed(
    stored, of_roll, keys, steps
):
    movement = alm.compare(stored(small()), stored(small(), keys, to=MARCH, **of_roll))
    assert moving(movement) == TIME | steps


def test_a_surrender_at_its_value_passes_through_and_a_dividend_is_capital(stored, tmp_path):
    """The guarantee is the market's rate, so a policy is worth exactly its account."""
    row = {"count": 100, "issue_date": "2020-08-01", "term": 20, "account_value": 5000.0}
    line = {
        "product": "participating",
        "lapse": NO_LAPSES,
        "model_points": [row | {"guarantee": 0.03}],
    }
    company = bare({"solvency.risk_margin": {"model": "proportional", "share": 0.0}}, savings=line)
    alm.roll(company, MARCH, out=tmp_path / "march")
    expected = alm.load(tmp_path / "march").settings
    policies = expected.lines["savings"].model_points.frame
    paid = 40 * policies["account_value"][0] + 7e4
    keys = {"lines.savings.model_points": policies.assign(count=60)}
    second = stored(tmp_path / "march", keys | {"assets.cash": expected.assets.cash - paid})

    movement = alm.compare(stored(company), second, dividends=7e4)
    changes = movement.changes
    assert changes["assets_market"]["experience"] == pytest.approx(7e4 - paid)
    assert changes["own_funds"]["experience"] == pytest.approx(0, abs=1e-3)
    assert changes["own_funds"]["capital"] == pytest.approx(-7e4)
    assert changes["own_funds"]["passage of time"] == pytest.approx(5e5 * (1.03**0.25 - 1))
    assert changes["cause"]["experience"].startswith("policies -40.00%")
    assert movement.bridge["own_funds"].diff().abs().max() > 2e5  # The bridge shows both sides.


@pytest.mark.slow
def test_the_notes_name_stale_bond_prices_and_only_indices_that_are_held(stored):
    first = stored(small())
    wider = alm.compare(first, stored(small({"market.spreads.corporate.mean": 0.02})))
    assert "the same market values for their bonds" in wider.change_notes[0]
    later = alm.compare(first, stored(small(), to="2026-02-14"))
    assert later.changes["cause"]["passage of time"] == "45 days as expected"
    assert not later.change_notes  # The market has a property index, but the company no property.


@pytest.mark.slow
def test_a_year_end_brings_the_rules_dividend_and_a_new_regime_comes_first(stored):
    keys = {"solvency.regime": "by_date", "valuation_date": pd.Timestamp("2026-09-30").date()}
    keys["management.dividends"] = {"model": "solvency_target", "target_ratio": 0.5}
    keys["accounts.locked_equity"] = 0.0
    movement = alm.compare(stored(small(keys)), stored(small(keys), to="2027-03-31"))
    assert moving(movement) == TIME | {"model and rules", "capital"}
    assert movement.changes["cause"]["model and rules"].startswith("solvency.regime to 2027")
    assert any("--dividends" in note for note in movement.change_notes)


@pytest.mark.slow
def test_scaling_to_an_opening_ratio_is_capital(stored):
    movement = alm.compare(stored(LOW), stored(LOW, {"solvency.opening_ratio": 1.5}))
    assert moving(movement) == {"capital"}


@pytest.mark.slow
def test_an_earlier_second_run_has_a_bridge_but_no_analysis(stored, tmp_path):
    movement = alm.compare(stored(small(), to=MARCH), stored(small()), out=tmp_path / "out")
    assert movement.changes.empty
    assert len(movement.bridge) == 6
    assert "cannot be rolled" in changes_section(read_changes(tmp_path / "out")).warnings[0]


@pytest.mark.slow
def test_the_command_tells_the_story_and_its_folder_goes_into_the_report(stored, command, tmp_path):
    runs = stored(small()), stored(small(), to=MARCH, indices={"equity": -0.2})
    code, out, _ = command("compare", *runs, "--out", "quarter")
    assert code == 0
    assert "Analysis of change" in out
    assert (tmp_path / "quarter/changes.png").stat().st_size > 20_000
    analysis = read_changes(tmp_path / "quarter")
    assert analysis.table["cause"]["equity and property"].startswith(
        "equity -20.0% (expected +0.8%)"
    )
    section = changes_section(analysis)
    assert section.findings[0].text.startswith("From 2025-12-31 to 2026-03-31 the solvency ratio")
    assert "The largest step is equity and property" in section.findings[1].text
    assert len(section.charts[0].draw().axes[0].patches) == 3

    shutil.copy(tmp_path / "quarter/bridge.csv", tmp_path / "quarter/changes.csv")
    with pytest.raises(alm.InputError, match=r"changes\.csv: is missing or damaged"):
        read_changes(tmp_path / "quarter")
    with pytest.raises(alm.InputError, match="dividends: found nan"):
        alm.compare(*runs, dividends=float("nan"))


@pytest.mark.slow
@pytest.mark.default_method
def test_steps_share_their_random_numbers_and_know_their_error():
    """The error that a step states is about its scatter over seeds, and far below a level's."""
    keys = {"valuation.method": "nested", "valuation.paths": 128}
    keys["accounts.profit_sharing.share"] = 0.5
    steps = []
    for seed in range(1, 6):
        first = small(keys | {"run.seed": seed})
        second = alm.load(first, overrides={"lines.savings.expenses.per_policy": 33.0})
        ends = [YearZero.of(for_valuation(each.settings)) for each in (first, second)]
        changes = analyse_change(*ends, Given(), workers=1).table
        steps.append(changes.loc["assumptions"])
    steps = pd.DataFrame(steps)
    for name in ANALYSED:
        stated = steps[f"{name}_error"].mean()
        assert 1 / 3 < stated / steps[name].std() < 3
        assert stated < changes[f"{name}_error"]["first run"] / 5

    reseeded = YearZero.of(for_valuation(small(keys | {"run.seed": 7}).settings))
    table = analyse_change(reseeded, ends[0], Given(), workers=1).table
    assert table.index[moved(table, "scr")].tolist() == ["random numbers"]
    table.loc["random numbers", "scr"] = table["scr_error"]["random numbers"]
    (note,) = sampling_note(ChangeAnalysis(table, (MARCH, MARCH), "euros", []))
    assert "for the SCR, random numbers" in note


@pytest.mark.slow
def test_half_a_year_on_eiopas_curves_adds_up_and_has_nothing_left_over(
    public_data, stored, tmp_path
):
    december, june = (
        public_data / f"eiopa/EIOPA_RFR_{day}_Term_Structures.xlsx" for day in (20251231, 20260630)
    )
    company = alm.load(GERMAN, overrides={"market.curve": {"file": december, "va": True}})
    second = stored(company, to="2026-06-30", curve=june)
    movement = alm.compare(stored(company), second, out=tmp_path / "out")
    assert moving(movement) == TIME | {"interest rates"}
    rates = movement.changes.loc["interest rates"]
    assert rates["cause"].startswith("2y +34 bp, 10y -9 bp, 20y -15 bp against forwards")
    assert rates["assets_market"] > 0  # Long rates have fallen below the forward curve.
    assert rates["best_estimate"] > 0
    assert "passage of time +" in next(findings(read_changes(tmp_path / "out"))).text
    assert json.loads((tmp_path / "out/analysis.json").read_text())["kind"] == "compare"
