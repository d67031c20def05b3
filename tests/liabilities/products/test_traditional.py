"""Traditional contracts against closed forms and published figures.

Under a constant death probability q, every value is a geometric series in x = (1 − q) / (1 + i).
"""

import numpy as np
import pandas as pd
import pytest

import alm
from tests.reading import NO_LAPSES, assert_rolls_forward, bare, one_path


def constant(q):
    return pd.DataFrame({"age": range(121), "q": [q] * 120 + [1.0]})


def line(point, q=0.02, pricing=None, **keys):
    return {
        "product": "traditional",
        "model_points": [
            {"age": 40, "duration": 0, "sum_assured": 1000.0, "guarantee": 0.03} | point
        ],
        "mortality": constant(q),
        "pricing": {"mortality": constant(0.02)} | (pricing or {}),
        "lapse": NO_LAPSES,
    } | keys


def annuity_due(years, q=0.02, rate=0.03):
    x = (1 - q) / (1 + rate)
    return (1 - x**years) / (1 - x)


def endowment(years):
    return 1 - 0.03 / 1.03 * annuity_due(years)


def test_the_endowment_of_tsai_kuo_and_chen():
    point = {"contract": "endowment", "age": 30, "term": 20, "guarantee": 0.06}
    keys = line(point, mortality="cso-1980-male", pricing={"mortality": "cso-1980-male"})
    table = one_path(bare(pool=keys))
    assert table["premiums"][1] == pytest.approx(27.133, abs=0.0005)
    reserves = (table["reserve_book"] / table["policies"])[[1, 10, 19]]
    assert list(reserves) == pytest.approx([27.0779, 356.5233, 916.2632], abs=0.0001)


def test_a_zillmered_endowment_in_force():
    point = {"contract": "endowment", "duration": 8, "term": 20}
    keys = line(point, pricing={"zillmer_rate": 0.025, "loading": 0.1})
    table = one_path(bare(policies=keys), 1)
    premium = 1000 * endowment(20) / (0.9 * annuity_due(20) - 0.025 * 20)
    net_reserve = 1000 * (1 - annuity_due(12) / annuity_due(20))
    assert table["premiums"][1] == pytest.approx(premium)
    unamortised = 0.025 * 20 * premium * annuity_due(12) / annuity_due(20)
    assert table["reserve_book"][0] == pytest.approx(net_reserve - unamortised)


def test_a_negative_zillmer_reserve_is_booked_as_zero():
    keys = line({"contract": "endowment", "term": 40}, pricing={"zillmer_rate": 0.04})
    reserve = one_path(bare(policies=keys), 9)["reserve_book"]
    assert reserve[1] == 0 < reserve[9]


def test_term_life_at_a_constant_risk_needs_no_reserve():
    table = one_path(bare(policies=line({"contract": "term_life", "term": 10})), 10)
    assert table["premiums"][1] == pytest.approx(1000 * 0.02 / 1.03)
    np.testing.assert_allclose(table["reserve_book"], 0, atol=1e-10)
    assert table["benefits"][10] == pytest.approx(1000 * 0.02 * 0.98**9)
    assert table["policies"][10] == 0


@pytest.mark.parametrize("kind", ["single", "paid_up"])
def test_a_policy_without_premiums_to_come_holds_the_value_of_its_benefits(kind):
    point = {
        "contract": "endowment",
        "duration": 5,
        "term": 20,
        "premium_type": kind,
        "premium": 700.0,
    }
    table = one_path(bare(policies=line(point)), 1)
    assert table["reserve_book"][0] == pytest.approx(1000 * endowment(15))
    assert table["premiums"][1] == 0


@pytest.mark.parametrize(("timing", "less"), [("advance", 0), ("arrears", 1), ("monthly", 11 / 24)])
def test_an_annuity_in_payment(timing, less):
    keys = line({"contract": "annuity", "age": 70, "duration": 5}, annuity_timing=timing)
    table = one_path(bare(policies=keys | {"lapse": {"model": "constant", "rate": 0.5}}), 1)
    expected = 1000 * (annuity_due(51) - less)
    assert list(table.loc[0, ["reserve_book", "best_estimate"]]) == pytest.approx([expected] * 2)
    assert table["surrenders"][1] == 0


@pytest.mark.parametrize(("on_death", "q"), [("reserve", 0.0), ("nothing", 0.02)])
def test_a_deferred_annuity_with_a_cash_option(on_death, q):
    point = {"contract": "deferred_annuity", "age": 55, "term": 10}
    keys = line(point, lump_sum_rate=0.6, death_in_deferment=on_death)
    table = one_path(bare(policies=keys), 11)
    capital, alive = 1000 * annuity_due(56), 0.98**10
    assert table["premiums"][1] == pytest.approx(
        capital * ((1 - q) / 1.03) ** 10 / annuity_due(10, q)
    )
    refunds = 0.98**9 * 0.02 * capital if on_death == "reserve" else 0
    assert table["benefits"][10] == pytest.approx(0.6 * alive * capital + refunds)
    assert table["benefits"][11] == pytest.approx(0.4 * alive * 1000)
    assert table["premiums"][11] == 0
    # The best-estimate basis equals the pricing basis here, so the contract is fair.
    assert table["best_estimate"][0] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("left", [0.1, 0.4, 0.6, 1.0])
def test_an_annuity_starts_at_its_true_age_however_soon_the_deferment_ends(left):
    point = {"contract": "deferred_annuity", "premium_type": "paid_up", "term": 20}
    keys = line(point | {"age": 100 - left, "duration": 20 - left}, q=0.0)
    flows = alm.cash_flows(bare(policies=keys))
    base = flows[flows["shock"].fillna("") == ""]
    assert base["benefits"].sum() == pytest.approx(21 * 1000)  # At the ages 100 to 120.


def test_the_best_estimate_has_its_own_mortality_lapses_and_expenses():
    keys = line(
        {"contract": "term_life", "duration": 2, "term": 12, "premium": 30.0},
        q=0.01,
        lapse={"model": "constant", "rate": 0.05},
        expenses={"per_policy": 4.0, "inflation": 0.02},
        commission={"renewal": 0.1},
    )
    x = 0.95 * 0.99 / 1.03
    level, inflating = ((1 - y**10) / (1 - y) for y in (x, 1.02 * x))
    expected = 0.95 * ((1000 * 0.01 / 1.03 - 0.9 * 30) * level + 4 * inflating)
    assert alm.value(bare(policies=keys))["best_estimate"] == pytest.approx(expected)


def test_the_best_estimate_is_the_value_of_what_the_projection_pays():
    points = [
        {
            "contract": contract,
            "age": 60,
            "duration": 3,
            "term": 9,
            "sum_assured": 100.0,
            "guarantee": 0.02,
        }
        for contract in ("endowment", "term_life", "deferred_annuity", "annuity")
    ]
    keys = line({}, q=0.03, lapse="table", annuity_timing="arrears", lump_sum_rate=0.3)
    keys |= {"surrender_penalty": [0.5, 0.4, 0.3, 0.2, 0.1, 0.05], "expenses": {"per_policy": 1.0}}
    table = one_path(bare(policies=keys | {"model_points": points}), 62)
    at_start = table["surrenders"] + table["expenses"] - table["premiums"]
    paid = (1.03 * at_start + table["benefits"]) @ 1.03 ** -table.index.to_numpy()
    assert table["policies"][62] == 0
    assert table["best_estimate"][0] == pytest.approx(paid, rel=1e-11)


def test_bonuses_accumulate_beside_the_reserve():
    point = {
        "contract": "endowment",
        "duration": 5,
        "term": 7,
        "premium_type": "single",
        "guarantee": 0.01,
    }
    keys = line(point, q=0.0, pricing={"mortality": constant(0.0)}, profit_sharing=True)
    run = alm.project(bare({"accounts.profit_sharing.share": 1.0}, policies=keys), paths=1, years=2)
    assert run.cube.sel(metric="benefits", year=2).item() == pytest.approx(
        1000 * (1.03 / 1.01) ** 2
    )
    assert_rolls_forward(run)


def test_a_reserve_from_the_table_opens_the_books_and_runs_off():
    point = {
        "contract": "endowment",
        "duration": 16,
        "term": 20,
        "premium_type": "paid_up",
        "reserve": 930.0,
    }
    table = one_path(bare(policies=line(point)), 2)
    assert table["reserve_book"][0] == pytest.approx(930)
    expected = 1000 * endowment(2) + (930 - 1000 * endowment(4)) / 2
    assert table["reserve_book"][2] / table["policies"][2] == pytest.approx(expected)


@pytest.mark.parametrize(("factor", "result"), [(1.5, "profit"), (0.8, "loss")])
def test_booked_reserves_far_from_the_pricing_basis_get_a_warning(factor, result):
    computed = 1000 * endowment(4)
    point = {"contract": "endowment", "duration": 16, "term": 20, "premium_type": "paid_up"}
    message = f"the pricing basis gives {computed:,.0f}, so the difference runs off as a {result}"
    with pytest.warns(UserWarning, match=message):
        alm.value(bare(policies=line(point | {"reserve": factor * computed})))


@pytest.mark.parametrize("end", ["99991231", "29991231", "31.12.9999"])
def test_an_annuity_that_ends_in_the_year_9999_is_for_life(end):
    point = {"contract": "annuity", "duration": 3, "maturity_date": end}
    values = alm.value(bare(policies=line(point)))
    assert values["reserve_book"] == pytest.approx(1000 * annuity_due(81))


def test_a_missing_pricing_basis_is_explained():
    keys = line({"contract": "annuity", "duration": 3})
    del keys["pricing"]
    with pytest.raises(alm.InputError, match=r"pricing: missing.*basis of premiums and reserves"):
        bare(policies=keys)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"contract": "endowment"}, "needs a column term"),
        ({"contract": "deferred_annuity", "term": 999}, "needs the end of its deferment"),
        ({"contract": "endowment", "term": 3, "age": 125}, "covers the ages 0 to 120"),
        (
            {"contract": "endowment", "term": 10, "duration": 9, "reserve": 0.9},
            "check it, their unit",
        ),
        ({"contract": "unit linked", "term": 10}, "'unit linked'"),
    ],
)
def test_an_impossible_policy_is_named(point, message):
    with pytest.raises(alm.InputError, match=message):
        alm.check(bare(policies=line(point)))
