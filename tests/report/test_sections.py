"""The earnings, and the folders of other analyses in a report."""

import json
import shutil
from pathlib import Path

import pytest

import alm
from tests.reading import LOW
from tests.report.written import Written

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("without_charts")]
RELEASED = Path(__file__).parents[1] / "release" / "format-1"
COMPANY = RELEASED / "company" / "assumptions.toml"
FAST = {"method": "fast", "paths": 8, "years": 6}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analyses")
    alm.project(COMPANY, out=folder / "run", **FAST)
    earlier = {"overrides": {"accounts.tax_rate": 0.2}, "method": "fast", "paths": 1, "years": 0}
    alm.project(COMPANY, out=folder / "earlier", **earlier)
    alm.compare(folder / "earlier", folder / "run", out=folder / "compare")
    alm.plan(folder / "run", years=2, out=folder / "plan")
    alm.liquidity(folder / "run", "mass-lapse", deterministic=True, out=folder / "liquidity")
    retain = {"retain": {"management.dividends": "none"}}
    other = {"accounts.tax_rate": 0.11}
    alm.strategies(folder / "run", retain, years=1, overrides=other, out=folder / "strategies")
    return folder


@pytest.fixture(scope="module")
def whole(folders):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("alm.report.document.page._image", lambda chart: "")
        include = [folders / name for name in ("strategies", "plan", "compare", "liquidity")]
        return Written(folders / "run", include=include)


def test_the_earnings_are_the_means_of_the_cube_in_each_of_the_first_years(whole):
    rows = whole.rows("Earnings")
    assert rows["Item"][:7] == [str(year) for year in range(2025, 2032)]
    with alm.open(whole.folder) as run:
        means = run.cube.mean("path").to_pandas()
    for label, metric in {"Net income": "net_income", "Net return": "net_return"}.items():
        assert rows[label][1:7] == pytest.approx(means[metric][1:].tolist())
    for label, expected in {
        "Hidden gains less losses": means["assets_market"] - means["assets_book"],
        "Bonus reserve": means["bonus_reserve"],
    }.items():
        assert rows[label][:7] == pytest.approx(expected.tolist())


def test_a_run_that_has_not_recorded_its_lines_gets_their_results_all_the_same(whole):
    recorded = alm.project(COMPANY, overrides={"run.record_lines": True}, **FAST)
    expected = recorded.by_line.sel(line="savings", line_metric="gross_surplus").mean("path")
    rows = list(whole.book["Earnings"].values)
    first = next(row for row in rows if row[0] == "savings")
    assert "by_line" not in alm.open(whole.folder)
    assert first[1:7] == pytest.approx(expected.values[1:].tolist())


def test_each_included_folder_has_a_sheet_and_a_finding_at_the_top(whole):
    titles = ["Analysis of change", "Monthly liquidity", "Business plan", "Strategies"]
    assert [name for name in whole.book.sheetnames if name in titles] == titles
    for title in titles:
        gravest = whole.book[title]["A3"].value.replace(":", "", 1)
        assert any(found.startswith(gravest) and title in found for found in whole.page.findings)


def test_other_assumptions_are_named(whole):
    assert whole.page.text.count("rests on other assumptions") == 2  # At the top, and in place.
    warning = "Strategies rests on other assumptions than the rest: accounts.tax_rate = 0.11."
    assert warning in whole.page.text


def test_folders_that_do_not_belong_are_refused(command, folders):
    alm.project(LOW, paths=1, years=0, out="other")
    label = json.loads((folders / "plan" / "analysis.json").read_text("utf-8"))
    richer = {"books": label["books"] | {"assets_book": 1.001 * label["books"]["assets_book"]}}
    for name, change in {"richer": richer, "newer": {"format": 2}, "broken": {"books": 1}}.items():
        shutil.copytree(folders / "plan", name)
        Path(name, "analysis.json").write_text(json.dumps(label | change), "utf-8")
    for run, others, cause in (
        ("other", [folders / "plan"], "is of another company"),
        (
            folders / "run",
            ["richer"],
            "another company than that of the run, with other assets_book",
        ),
        (folders / "run", [folders / "plan", "richer"], "a report takes one"),
        (folders / "run", ["newer"], "reads format 1"),
        (folders / "run", ["broken"], "is damaged"),
        (folders / "run", ["other"], "holds no finished analysis"),
        (folders / "run", ["missing"], "no such folder"),
        (folders / "run", [RELEASED / "stress"], "add it with --stress"),
    ):
        options = [word for other in others for word in ("--include", other)]
        status, _, errors = command("report", run, *options, "--out", "refused")
        assert (status, cause in errors) == (2, True), errors
    assert not Path("refused").exists()


def test_the_folders_of_the_release_keep_their_sheets_and_gain_earnings(folders, tmp_path):
    options = {"stress": RELEASED / "stress", "include": folders / "plan", "out": tmp_path}
    with pytest.warns(UserWarning, match="Model change"):
        written = Written(RELEASED / "run", **options)
    released = "Key figures,Solvency,Capital,Liquidity,Stresses,Projection,Checks,Assumptions"
    templates = {"S.02.01", "S.23.01", "S.25.01", "S.26.01", "S.26.03"}
    assert {*released.split(","), *templates, "Business plan"} <= set(written.book.sheetnames)
    assert written.rows("Projection")["Metric"][:3] == ["Name", "Year", "Mean"]
    with alm.open(RELEASED / "run") as run:
        opening = run.cube.sel(path=0, year=0).to_series()
    hidden = written.rows("Earnings")["Hidden gains less losses"][0]
    assert hidden == pytest.approx(opening["assets_market"] - opening["assets_book"])
    assert "--set run.record_lines=true" in written.page.text
    assert any("An earlier version" in finding for finding in written.page.findings)
