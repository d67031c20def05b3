"""The bridge between two runs, and the list of what changed."""

import datetime
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq

import alm
from alm.analysis.movement.bridge_groups import BRIDGE, GROUPS
from alm.liabilities import PRODUCTS
from alm.results.folder import write_run
from tests.reading import GERMAN, GRADUAL, LOW, SUDDEN, bare

MARKETS = "date and markets"
DECEMBER, JUNE = datetime.date(2025, 12, 31), datetime.date(2026, 6, 30)
TABLES = Path(__file__).parents[3] / "assumptions" / "german-2025"
BOND = {"kind": "corporate", "rating": "A", "nominal": 1000.0, "coupon": 0.05, "book_value": 1000.0}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Makes a run folder with only the files that comparing reads."""
    monkeypatch.setattr("alm.api.projecting.write_files", write_run)

    def run(source, keys=None, years=0, **arguments):
        out = tmp_path / f"run-{len(list(tmp_path.iterdir()))}"
        alm.project(source, paths=2, years=years, overrides=keys, out=out, **arguments)
        return out

    return run


def effects(movement, metric="own_funds"):
    return movement.bridge[metric].diff().iloc[1:]


def assert_ends_are_stored(movement, *folders):
    for end, folder in zip((0, -1), folders, strict=True):
        figures = movement.bridge.iloc[end].dropna()
        with alm.open(folder) as run:
            expected = run.cube.sel(path=0, year=0, metric=list(figures.index))
            np.testing.assert_array_equal(figures, expected)
    assert movement.reproduced


def flat(rate):
    return [{"maturity": 1, "rate": rate}, {"maturity": 30, "rate": rate}]


def value_on(rates, bond, date, spread):
    """On the real payment dates, without the engine's yearly grid."""
    dates = [bond.maturity - pd.DateOffset(years=k) for k in range(100)]
    times = np.array([(day.date() - date).days / 365.25 for day in dates if day.date() > date])
    flows = bond.nominal * (bond.coupon + (np.arange(len(times)) == 0))
    zero = np.interp(times, np.arange(1, len(rates) + 1), rates)
    return flows @ (1 + zero + spread) ** -times


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*these market levels are those of")
def test_two_quarter_ends_on_eiopas_curves(public_data, stored):
    """By June nothing was traded, so the markets explain the assets and their own step does not."""
    files = [
        public_data / f"eiopa/EIOPA_RFR_{day:%Y%m%d}_Term_Structures.xlsx"
        for day in (DECEMBER, JUNE)
    ]
    curves = [{"market.curve": {"file": file, "va": True}} for file in files]
    old, new = (
        alm.load(
            GERMAN, overrides=curve | {"valuation_date": day}
        ).settings.market.curve.built.market
        for curve, day in zip(curves, (DECEMBER, JUNE), strict=True)
    )
    bonds = pd.read_csv(TABLES / "bonds.csv", parse_dates=["maturity"])
    own = [
        brentq(lambda s, b=b: value_on(old, b, DECEMBER, s) - b.market_value, -0.05, 0.3)
        for b in bonds.itertuples()
    ]
    bonds["market_value"] = [
        value_on(new, b, JUNE, s) for b, s in zip(bonds.itertuples(), own, strict=True)
    ]
    gone = bonds["maturity"] <= pd.Timestamp(JUNE)
    coupons = (bonds["nominal"] * bonds["coupon"])[bonds["maturity"].dt.month <= 6].sum()
    equity, savings = (pd.read_csv(TABLES / f"{name}.csv") for name in ("equity", "savings"))
    june = {
        "valuation_date": JUNE,
        "assets.bonds": bonds[~gone],
        "assets.equity": equity.assign(market_value=0.92 * equity["market_value"]),
        "assets.cash": float(150e6 + coupons + bonds["nominal"][gone].sum()),
        "lines.savings.model_points": savings.assign(
            account_value=1.015 * savings["account_value"]
        ),
        "lines.savings.expenses.per_policy": 40,
        "solvency.regime": "2027",
    }
    first, second = stored(GERMAN, curves[0], years=1), stored(GERMAN, curves[1] | june, years=1)
    movement = alm.compare(first, second, out=first.parent / "movement")

    assert_ends_are_stored(movement, first, second)
    assets = effects(movement, "assets_market")
    assert abs(assets["assets"]) < 1e-4 * movement.bridge["assets_market"].iloc[0]
    assert abs(assets["assets"]) < 0.01 * abs(assets[MARKETS])
    assert (effects(movement)[["policies", "assumptions"]] < 0).all()
    assert movement.bridge["regime"].tolist() == [2016] * 5 + [2027]
    assert movement.tables.loc["assets.bonds", "removed"] == gone.sum() > 0
    assert movement.tables.loc["assets.equity", "columns"] == ["market_value"]
    assert any("'equity' moves by -8.00%" in note for note in movement.notes)
    assert (first.parent / "movement/bridge.png").exists()


@pytest.mark.parametrize(
    ("key", "value", "step"),
    [
        ("solvency.symmetric_adjustment", -0.05, MARKETS),
        ("assets.cash", 3e8, "assets"),
        ("accounts.profit_sharing.free", 5e8, "policies"),
        ("lines.savings.expenses.per_policy", 50, "assumptions"),
        ("solvency.regime", "2027", "rules"),
    ],
)
@pytest.mark.slow
def test_one_change_moves_its_own_step_alone(stored, key, value, step):
    movement = alm.compare(stored(GERMAN), stored(GERMAN, {key: value}))
    moved = effects(movement, "solvency_ratio").abs() > 1e-10
    assert list(moved.index[moved]) == [step]
    assert movement.keys.loc[key, ["step", "second"]].tolist() == [step, value]
    assert (len(movement.keys), len(movement.tables)) == (1, 0)


def test_the_groups_name_keys_that_exist():
    def exists(settings, pattern):
        if not pattern or pattern[0] == "*":
            return (
                not pattern
                or pattern[1:] in ((), ("*",))
                or any(exists(line, pattern[1:]) for line in settings.values())
            )
        return pattern[0] in dict(settings) and exists(dict(settings)[pattern[0]], pattern[1:])

    settings = alm.load(GERMAN).settings
    of_products = {
        ("lines", "*", key) for product in PRODUCTS.classes.values() for key in product.model_fields
    }
    assert [each for each in {*BRIDGE.patterns} - of_products if not exists(settings, each)] == []


def test_bonds_keep_their_own_spread_and_what_falls_due_is_cash(stored):
    """After two years every payment is on the grid, so flat curves give a closed form."""
    price = sum(50 / 1.06**k for k in range(1, 6)) + 1000 / 1.06**5
    bonds = [
        BOND | {"id": "long", "maturity": "2030-12-31", "market_value": price},
        BOND | {"id": "short", "maturity": "2026-12-31", "market_value": 1010.0},
    ]
    later = {
        "valuation_date": datetime.date(2027, 12, 31),
        "market.curve": flat(0.04),
        "market.spreads.corporate.mean": 0.015,
    }
    movement = alm.compare(stored(bare({"assets.bonds": pd.DataFrame(bonds)})), stored(bare(later)))
    discount = (1.04 / 1.06) / 1.055
    repriced = sum(50 * discount**k for k in (1, 2, 3)) + 1000 * discount**3
    expected = 1e6 + repriced + 2 * 50 + 1050
    assert movement.bridge["assets_market"][MARKETS] == pytest.approx(expected, abs=1e-7)


def test_policies_and_bonds_that_end_between_the_dates_are_no_fault(stored):
    policy = {"issue_date": "2020-03-01", "maturity_date": "2026-03-01", "account_value": 100.0}
    line = {
        "product": "participating",
        "lapse": "constant",
        "model_points": [policy | {"guarantee": 0.0}],
    }
    bond = BOND | {"id": "b", "maturity": "2026-03-01", "market_value": 1040.0}
    first = stored(bare({"assets.bonds": pd.DataFrame([bond])}, old=line))
    movement = alm.compare(first, stored(bare({"valuation_date": JUNE})))
    assert list(movement.bridge.index[1:]) == list(GROUPS)
    assert effects(movement, "assets_market")[MARKETS] == pytest.approx(10)
    assert effects(movement, "reserve_book")["policies"] == pytest.approx(1 - 100)
    assert movement.keys.loc["lines.old"].tolist() == ["policies", "participating", None]


def test_equity_moves_like_its_untraded_holdings_unless_a_move_is_given(stored):
    def holding(**values):
        rows = [(name, *amounts) for name, amounts in values.items()]
        table = pd.DataFrame(rows, columns=["id", "market_value", "book_value"])
        return stored(bare({"assets.equity": table}))

    first = holding(kept=(100, 50), sold=(300, 200))
    second, unrelated = holding(kept=(90, 50), sold=(10, 7)), holding(other=(90, 50))
    for other, given, expected in (
        (second, None, -40),
        (second, {"equity": 0.05}, 20),
        (unrelated, None, 0),
    ):
        movement = alm.compare(first, other, indices=given)
        assert effects(movement, "assets_market")[MARKETS] == pytest.approx(expected)
    assert "stands still" in movement.notes[0]


@pytest.mark.filterwarnings("ignore:.*these market levels are those of")
def test_a_new_date_brings_new_rules_only_in_their_step(stored):
    later = {
        "valuation_date": datetime.date(2027, 3, 31),
        "assets.bonds": None,
        "assets.cash": 12e9,
    }
    movement = alm.compare(stored(GERMAN), stored(GERMAN, later))
    assert movement.bridge["regime"].tolist() == [2016] * 5 + [2027]


def test_scaled_assets_are_repriced_and_then_scaled_anew(stored):
    folders = stored(LOW), stored(GRADUAL)
    movement = alm.compare(*folders)
    assert_ends_are_stored(movement, *folders)
    ratio = movement.bridge["solvency_ratio"]
    assert effects(movement, "assets_market")[MARKETS] < 0
    assert abs(ratio[MARKETS] - 1.2) > 0.05
    assert ratio["assets":].to_numpy() == pytest.approx(1.2, abs=1e-12)
    same_curve = alm.compare(folders[0], stored(SUDDEN))
    assert effects(same_curve).to_numpy() == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("presets", [(GERMAN, LOW), (LOW, GERMAN)])
def test_unrelated_companies_compare(stored, presets):
    folders = [stored(preset) for preset in presets]
    movement = alm.compare(*folders)
    assert_ends_are_stored(movement, *folders)
    assert " + ".join(movement.bridge.index[1:]) == " + ".join(GROUPS)
    assert any("is joined to the next" in note for note in movement.notes)


def test_a_scenario_set_is_a_market(stored, tmp_path):
    series = {name: (("path", "year"), np.ones((2, 2))) for name in ("equity", "property")}
    series["rate"] = ("path", "year", "maturity"), np.full((2, 2, 30), 0.04)
    xr.Dataset(series, {"year": [0, 1], "maturity": range(1, 31)}).to_netcdf(tmp_path / "set.nc")
    keys = {"market.scenarios": tmp_path / "set.nc", "market.curve": flat(0.04)}
    keys["run"] = {"paths": 2, "years": 1}
    folders = stored(bare()), stored(bare(keys))
    for pair, sign in ((folders, 1), (folders[::-1], -1)):
        movement = alm.compare(*pair)
        assert_ends_are_stored(movement, *pair)
        expected = [sign * (1.04**-4 - 1.03**-4), 0, 0, 0, 0]
        assert effects(movement, "best_estimate").to_numpy() == pytest.approx(expected)


def test_a_python_model_is_passed_again(stored):
    def eager(market, policies):
        return 0.2

    folders = stored(LOW), stored(LOW, lapse=eager)
    with pytest.raises(alm.InputError, match="pass it again"):
        alm.compare(*folders)
    assert_ends_are_stored(alm.compare(*folders, lapse=(None, eager)), *folders)


@pytest.mark.filterwarnings("always:.*does NOT")
@pytest.mark.filterwarnings("ignore:.*assumptions.toml has been edited")
def test_the_command_prints_the_bridge_and_fails_if_a_folder_was_edited(stored, command):
    first, second = (
        stored(bare(), years=2),
        stored(bare({"assets.cash": 2e6, "description": "[b]"}), years=1),
    )
    code, output, _ = command("compare", first, second, "--out", "movement")
    assert code == 0
    for text in ("assets.cash", "+1,000,000", "[b]", "exactly"):
        assert text in output
    content = json.loads(command("compare", first, second, "--json")[1])
    assert content["effects"]["assets"]["own_funds"] == pytest.approx(1e6)

    shutil.copy(first / "assumptions.toml", second)
    code, output, errors = command("compare", first, second)
    assert "of the second run" in errors
    assert (code, "does NOT reproduce" in output) == (1, True)


def test_bad_arguments_are_named(stored, command):
    run = stored(bare())
    for arguments, text in (
        (("nowhere", "elsewhere"), "2 faults"),
        ((run, run, "--index", "equity"), "expected NAME=CHANGE"),
        ((run, run, "--index", "equity=-8"), "write -0.08"),
        ((run, run, "--index", "equity=nan"), "expected a decimal"),
        ((run, run, "--index", "equty=0.1"), "did you mean 'equity'"),
    ):
        code, _, errors = command("compare", *arguments)
        assert (code, text in errors) == (2, True)
