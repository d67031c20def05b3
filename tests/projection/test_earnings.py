"""Net return, hidden gains and results by line, against figures worked out by hand."""

import pytest

import alm
from tests.reading import GERMAN, NO_LAPSES, bare


def savings(account, guarantee):
    point = {"duration": 1, "term": 6, "account_value": account, "guarantee": guarantee}
    return {"product": "participating", "lapse": NO_LAPSES, "model_points": [point]}


def test_each_line_earns_the_net_return_on_its_mean_reserve():
    """A million in cash earns 3%, and the lines are owed 4% of 600,000 and 1% of 200,000."""
    company = bare({"run.record_lines": True}, old=savings(6e5, 0.04), new=savings(2e5, 0.01))
    run = alm.project(company, paths=1, years=1).sel(path=0, year=1)
    net_return = 30_000 / 1_015_000
    assert run.cube.sel(metric="net_return") == pytest.approx(net_return)
    assert run.by_line.sel(line_metric="gross_surplus").to_series().to_dict() == pytest.approx(
        {
            "old": net_return * 612_000 - 24_000,
            "new": net_return * 201_000 - 2_000,
            "company": net_return * 202_000,
        }
    )


def test_the_net_return_leaves_out_fund_units_and_is_after_investment_expenses():
    run = alm.project(GERMAN, paths=1, years=2, overrides={"accounts.investment_expenses": 0.001})
    cube, lines = run.cube.sel(path=0).to_pandas(), run.by_line.sel(path=0, year=2)
    general = cube.assets_book - cube.linked_assets
    cost = lines.sel(line="company", line_metric="expenses").item() - 0.04 * 150e6
    result = (cube.investment_income + cube.realised_gains + cube.write_ups)[2] - cost
    assert cost > 1e7
    assert cube.net_return[2] == pytest.approx(2 * result / (general[1] + general[2]))
    assert lines.sel(line_metric="gross_surplus").sum() == pytest.approx(cube.gross_surplus[2])
