"""The page and the workbook, read back as their users' programs read them."""

import json
import math
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import alm
from alm.inputs import shipped
from alm.inputs.files.checksums import add_checksum
from alm.report.document import page
from alm.report.document.content import Number
from alm.results import pieces
from tests.reading import GERMAN
from tests.report.written import Written, reported

LOW, SUDDEN = "german-2015-low-rates", "german-2015-sudden-rise"
pytestmark = pytest.mark.slow
TABLES = shipped.FOLDER / "german-2025"


@pytest.fixture(scope="module")
def standard(tmp_path_factory):
    folder = tmp_path_factory.mktemp("standard")
    alm.stress(GERMAN, ["equity", "rise-2022"], project=False, out=folder / "stress")
    options = {"stress": folder / "stress"}
    return reported(folder / "run", GERMAN, paths=100, years=3, options=options)


@pytest.fixture(scope="module")
def simplified(tmp_path_factory):
    return reported(tmp_path_factory.mktemp("simplified") / "run", LOW, paths=1, years=0)


@pytest.fixture
def copy(simplified, tmp_path):
    return shutil.copytree(simplified.folder, tmp_path / "run")


def test_the_page_needs_nothing_else(standard):
    assert not standard.page.tags & {"script", "link", "iframe", "object"}
    assert all(address.startswith(("#", "data:")) for address in standard.page.addresses)
    assert "url(" not in standard.page.text


def test_the_page_says_what_the_figures_rest_on(standard):
    text = standard.page.text
    assert f"Opening solvency ratio {alm.value(GERMAN)['solvency_ratio']:.0%}" in text
    assert "The amended rules apply from 2027" in text
    assert any("Amended rules from here" in chart for chart in standard.page.charts)
    assert "These tables are invented, and belong to the example german-2025: assets.bonds" in text
    assert "Unverified in the rules of 2027" in text
    assert "The changes in euro rates and German shares during 2022" in text


def test_the_workbook_has_the_cube_as_formatted_numbers(standard):
    with xr.open_dataset(standard.folder / "cube.nc") as run:
        funds = run.cube.sel(metric="own_funds", year=3).values
    rows = {(row[1].value, row[2].value): row for row in standard.book["Projection"].iter_rows()}
    cells = dict(
        zip((cell.value for cell in rows["Name", "Year"]), rows["own_funds", 3], strict=True)
    )
    expected = {
        "Mean": funds.mean(),
        "50% quantile": np.median(funds),
        "50% quantile, interval from": np.sort(funds)[39],
        "50% quantile, interval to": np.sort(funds)[60],
    }
    assert {name: cells[name].value for name in expected} == pytest.approx(expected, rel=1e-14)
    assert cells["Mean"].number_format == "#,##0"
    assert rows["solvency_ratio", 0][3].number_format == "0.0%"


@pytest.mark.parametrize("name", ["standard", "simplified"])
def test_the_balance_sheet_adds_up(name, request):
    rows = request.getfixturevalue(name).template("S.02.01")
    for total, parts in {
        "R0130": "R0140 R0150",
        "R0070": "R0080 R0100 R0130",
        "R0500": "R0070 R0220 R0410 R0420",
        "R0900": "R0600 R0690 R0730 R0780 R0850",
    }.items():
        found = np.nansum([rows[code] for code in parts.split() if code in rows], axis=0)
        assert found == pytest.approx(rows[total], rel=1e-12), total
    assert rows["R0670"][0] + rows["R0680"][0] == pytest.approx(rows["R0650"][0], rel=1e-12)
    assert rows["R0500"] - rows["R0900"] == pytest.approx(rows["R1000"], rel=1e-11)


def test_the_assets_are_those_of_the_input_tables(standard):
    rows, values = standard.template("S.02.01"), ["market_value", "book_value"]
    bonds = pd.read_csv(TABLES / "bonds.csv")
    for code, table in {
        "R0080": pd.read_csv(TABLES / "property.csv"),
        "R0100": pd.read_csv(TABLES / "equity.csv"),
        "R0140": bonds[bonds["kind"] == "government"],
        "R0150": bonds[bonds["kind"] != "government"],
    }.items():
        assert rows[code] == pytest.approx(table[values].sum().to_numpy(), rel=1e-9)


def test_unit_linked_business_has_rows_of_its_own(standard, simplified):
    rows, values = standard.template("S.02.01"), alm.value(GERMAN)
    policies = pd.read_csv(TABLES / "unit_linked.csv")
    units = policies["count"] @ policies["account_value"]
    assert rows["R0220"] == pytest.approx([units, units])
    assert rows["R0690"] == pytest.approx([values["linked_best_estimate"], units])
    assert rows["R0710"] == pytest.approx([values["linked_best_estimate"], math.nan], nan_ok=True)
    assert 0.8 * units < rows["R0710"][0] < units  # Future fees exceed the costs.
    assert rows["R0670"][0] + rows["R0710"][0] == pytest.approx(values["best_estimate"])
    assert rows["R0600"][1] + units == pytest.approx(values["reserve_book"])
    assert not {"R0220", "R0690", "R0710"} & set(simplified.template("S.02.01"))


def test_own_funds_add_up_and_keep_the_limit_on_tier_2(standard):
    rows, excess = standard.template("S.23.01"), standard.template("S.02.01")["R1000"][0]
    items = np.nansum([rows[code] for code in ("R0070", "R0130", "R0140")], axis=0)
    assert items == pytest.approx(rows["R0290"])
    assert rows["R0290"] == pytest.approx([excess + 150e6, excess, 0, 150e6, 0])
    tier_2 = min(150e6, rows["R0580"][0] / 2)
    assert rows["R0540"] == pytest.approx([excess + tier_2, excess, 0, tier_2, 0])
    assert rows["R0700"][0] - rows["R0730"][0] == pytest.approx(rows["R0130"][0])
    assert rows["R0620"][0] == pytest.approx(alm.value(GERMAN)["solvency_ratio"])
    assert rows["R0550"][0] == pytest.approx(excess + 0.2 * rows["R0600"][0])


@pytest.mark.usefixtures("without_charts")
def test_restricted_tier_1_is_a_fifth_of_tier_1_at_most(tmp_path):
    debt = {"accounts.subordinated_debt": {"nominal": 4e8, "coupon": 0.04, "tier": 1}}
    written = reported(tmp_path / "run", GERMAN, paths=1, years=0, overrides=debt)
    total, unrestricted, restricted, tier_2, _ = written.template("S.23.01")["R0540"]
    assert restricted / (restricted + unrestricted) == pytest.approx(0.2)
    assert tier_2 > 0
    assert total == pytest.approx(unrestricted + restricted + tier_2)


def test_the_scr_adds_up_with_the_correlations_of_the_directive(standard):
    rows = standard.template("S.25.01")
    modules = np.array([rows[code] for code in ("R0010", "R0020", "R0030")])
    basic = np.sqrt(np.einsum("ic,ij,jc->c", modules, 0.25 + 0.75 * np.eye(3), modules))
    assert rows["R0100"] == pytest.approx(basic)
    assert rows["R0060"] == pytest.approx(basic - modules.sum(axis=0))
    later = sum(rows[code][0] for code in ("R0130", "R0140", "R0150"))
    assert basic[1] + later == pytest.approx(rows["R0220"][0])
    assert rows["R0140"][0] == pytest.approx(basic[0] - basic[1])


@pytest.mark.parametrize(
    ("sheet", "parts", "total", "module"),
    [
        ("S.26.01", "R0100 R0200 R0300 R0400 R0500 R0600 R0700", "R0800", "R0010"),
        ("S.26.03", "R0100 R0200 R0400 R0500 R0700 R0800", "R0900", "R0030"),
    ],
)
def test_each_module_adds_up(standard, simplified, sheet, parts, total, module):
    for written in (standard, simplified):
        rows = written.template(sheet)
        found = sum(rows[code] for code in parts.split() if code in rows)
        assert found == pytest.approx(rows[total], nan_ok=True)
        assert rows[total] == pytest.approx(written.template("S.25.01")[module], nan_ok=True)
        assert rows[total][1] > 0


def test_the_simplified_formula_fills_fewer_rows(simplified):
    assert set(simplified.template("S.26.03")) == {"R0400", "R0800", "R0900"}
    assert "R0600" not in simplified.template("S.23.01")
    assert "not the standard formula" in simplified.page.text
    assert "These tables are invented" not in simplified.page.text


def test_failed_paths_count_and_a_missing_model_leaves_the_stored_figures(tmp_path):
    def panic(market, policies):
        return 0.97 * (market.year == 1)

    folder, thin = tmp_path / "run", {"solvency.opening_ratio": 0.4}
    run = alm.project(SUDDEN, paths=200, years=3, overrides=thin, lapse=panic, out=folder)
    failed = int(run.cube.sel(metric="failed", year=3).sum())
    with pytest.warns(UserWarning, match="could not be opened again.*panic"):
        written = Written(folder)
    assert 0 < failed < 200
    assert f"the assets run out on {failed / 200:.1%} of paths by 2018" in written.page.text
    assert "NOT CONFIRMED" in written.page.text
    insolvent = int(run.cube.sel(metric="insolvent").any("year").sum())
    expected = insolvent / 200, *stats.binomtest(insolvent, 200).proportion_ci()
    found = written.rows("Key figures")["Chance of negative own funds by 2018"]
    assert found[:3] == pytest.approx(expected)
    rows = written.template("S.02.01")
    assert "R0130" not in rows
    assert rows["R0500"] - rows["R0900"] == pytest.approx(rows["R1000"])
    assert "R0130" in Written(folder, lapse=panic).template("S.02.01")


@pytest.mark.usefixtures("without_charts")
def test_a_cube_in_single_precision_is_no_mismatch(simplified, copy):
    with xr.open_dataset(simplified.folder / "cube.nc") as run:
        run.to_netcdf(copy / "cube.nc", encoding={"cube": {"dtype": "float32"}})
    add_checksum(copy / "cube.nc", copy / "manifest.json")
    assert "NOT CONFIRMED" not in Written(copy).page.text


def test_edited_assumptions_are_noticed(copy):
    file = copy / "assumptions.toml"
    file.write_text(file.read_text("utf-8").replace("ratio = 1.2", "ratio = 1.5"), "utf-8")
    with pytest.warns(UserWarning, match="no longer give the stored .*has been edited"):
        assert "Opening solvency ratio 120%" in Written(copy).page.text


@pytest.mark.parametrize(
    "kept", [["yield_10y"], ["solvency_ratio", "insolvent"], ["free_cash_flow", "failed"]]
)
def test_any_few_metrics_make_a_report(standard, tmp_path, kept):
    folder = shutil.copytree(standard.folder, tmp_path / "run")
    with xr.open_dataset(standard.folder / "cube.nc") as run:
        run.sel(metric=kept).to_netcdf(folder / "cube.nc")
    add_checksum(folder / "cube.nc", folder / "manifest.json")
    written = Written(folder)
    assert written.template("S.25.01")["R0220"][0] == standard.template("S.25.01")["R0220"][0]
    assert set(written.rows("Projection", 1)) == {None, "Name", *kept}


@pytest.mark.usefixtures("without_charts")
def test_reading_the_cube_in_parts_changes_nothing(tmp_path, monkeypatch):
    recorded = {"run.record_liquidity": True}
    whole = reported(tmp_path / "run", SUDDEN, paths=90, years=3, overrides=recorded)
    monkeypatch.setattr(pieces, "VALUES", 100)
    parts = Written(whole.folder)
    for sheet in ("Key figures", "Solvency", "Earnings", "Liquidity", "Projection"):
        for row, again in zip(whole.book[sheet].values, parts.book[sheet].values, strict=True):
            near = [pytest.approx(x, rel=1e-12) if isinstance(x, float) else x for x in row]
            assert list(again) == near


@pytest.mark.usefixtures("without_charts")
def test_one_path_bounds_nothing_and_a_deterministic_run_has_no_interval(tmp_path):
    one = reported(tmp_path / "one", LOW, paths=1, years=1)
    assert "1 path to 2016" in one.page.text
    assert "too few paths" in one.page.text
    still = reported(tmp_path / "still", LOW, paths=5, years=1, deterministic=True)
    assert "This run is deterministic" in still.page.text
    assert "interval" not in still.page.text


def test_a_rare_event_is_not_shown_as_impossible():
    shown = page.Rounding(scale=1.0, digits=0).shown
    found = [shown(Number(chance, "chance")) for chance in (0, 3e-6, 0.0421, 0.9998)]
    assert found == ["0.0%", "0.0003%", "4.2%", "99.98%"]


@pytest.mark.usefixtures("without_charts")
def test_a_stochastic_valuation_shows_its_checks(tmp_path):
    keys = {"valuation.method": "nested", "valuation.paths": 256}
    written = reported(tmp_path / "run", LOW, paths=1, years=0, overrides=keys)
    valuation = json.loads((written.folder / "manifest.json").read_text())["valuation"]
    expected = [valuation["opening"][name] for name in ("leakage", "leakage_error")]
    assert written.rows("Checks")["Leakage"][:2] == pytest.approx(expected)
    assert "Martingale tests" in written.page.text
    assert "has no time value" not in written.page.text
    assert "NOT CONFIRMED" not in written.page.text


@pytest.mark.usefixtures("without_charts")
def test_the_proxys_errors_and_warnings_are_shown(tmp_path):
    keys = {"method": "proxy", "paths": 64, "inner_paths": 32, "horizon": 5, "fit_years": 1}
    keys |= {"fit_states": 1000, "shock_states": 250, "validation_states": 2}
    with warnings.catch_warnings(action="ignore"):
        alm.project(LOW, paths=2, years=1, overrides={"valuation": keys}, out=tmp_path / "run")
    written = Written(tmp_path / "run")
    valuation = json.loads((written.folder / "manifest.json").read_text())["valuation"]
    errors = [valuation["validation"][0][name] for name in ("own_funds_error", "scr_error")]
    assert written.rows("Checks")[2016][:3] == pytest.approx([2, *errors])
    assert all(warning in written.page.text for warning in valuation["warnings"])


def test_names_stay_text_in_a_stress_report(tmp_path):
    names = ["=1+1", "<b>A & B</b>", "<r>from $1 to $2 \\x</r>", "保険"]
    scenarios = [{"name": name, "description": name, "equity": -0.2} for name in names]
    texts = {"description": "</title><i>{{ 7 * 7 }}", "unit": "$ or \\x $"}
    with warnings.catch_warnings(action="ignore"):  # The fonts of the PNG files lack a glyph.
        result = alm.stress(LOW, scenarios, paths=8, years=1, overrides=texts, out=tmp_path / "s")
    written = Written(tmp_path / "s")
    assert not written.page.tags & {"b", "i", "r"}
    assert all(text in written.page.text for text in [*names, *texts.values()])
    assert all(name in written.page.charts[3] for name in [*names, texts["unit"]])
    cells = [cell for sheet in written.book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {cell.value for cell in cells} >= set(names)
    lowest = float(result.instant.sel(figure="solvency_ratio").min())
    assert f"Lowest solvency ratio after a shock: =1+1 {lowest:.0%}" in written.page.text


def test_the_command_writes_both_files_which_a_new_run_may_replace(command, copy):
    status, printed, _ = command("report", copy, "--out", "papers", "--json")
    assert status == 0
    assert zipfile.is_zipfile(json.loads(printed)["xlsx"])
    assert sorted(file.name for file in Path("papers").iterdir()) == ["report.html", "report.xlsx"]
    assert command("run", LOW, "--paths", 1, "--years", 0, "--out", copy, "--overwrite")[0] == 0
    assert not (copy / "report.html").exists()


def test_bad_folders_are_refused(command, standard, simplified):
    stress = standard.folder.parent / "stress"
    for arguments, cause in (
        (["missing"], "no such run folder"),
        (["."], "holds no finished run"),
        ([stress, "--stress", stress], "is a stress folder"),
        ([simplified.folder, "--stress", standard.folder], "holds no finished stress test"),
        ([simplified.folder, "--stress", stress], "stresses another company"),
    ):
        status, _, errors = command("report", *arguments)
        assert (status, cause in errors) == (2, True), errors


@pytest.mark.usefixtures("without_charts")
def test_a_full_disk_leaves_the_earlier_report(copy, monkeypatch):
    def write_part(file, content):
        with file.open("wb") as stream:
            stream.write(content[:100] if "html" in file.name else content)
        if "html" in file.name:
            raise OSError(28, "No space left on device")

    before = {file: file.read_bytes() for file in copy.iterdir() if file.is_file()}
    monkeypatch.setattr(Path, "write_bytes", write_part)
    with pytest.raises(alm.InputError, match="No space left"):
        alm.write_report(copy)
    assert {file: file.read_bytes() for file in copy.iterdir() if file.is_file()} == before
