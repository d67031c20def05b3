import numpy as np
import pandas as pd
import pytest

import alm
from tests.mortality.lives import load, q

THREE_AGES = pd.DataFrame({"age": [60, 61, 62], "q": [0.1, 0.2, 0.4]})


def test_the_standard_ultimate_life_table():
    """Dickson, Hardy and Waters, Actuarial Mathematics for Life Contingent Risks, at 5%."""
    law = load({"gompertz_makeham": {"a": 0.00022, "b": 2.7e-6, "c": 1.124}})
    alive = np.cumprod([1, *(1 - np.array(q(law, 65, 60)))])
    assert q(law, 65) == pytest.approx([0.005915], abs=5e-7)
    assert alive @ 1.05 ** -np.arange(61) == pytest.approx(13.5498, abs=5e-5)


def test_shipped_tables_give_the_rates_that_the_papers_use():
    assert q(load("iam-2012-basic-male"), 55, 25)[::24] == [0.003616, 0.032858]
    assert q(load("cso-2017-loaded-male"), 40, 20, duration=0)[::19] == [0.00031, 0.00574]
    assert q(load("cso-1980-male"), 98, 3) == [0.65798, 1, 1]


def test_a_factor_keeps_rates_below_one_and_the_table_closed():
    assert q(load(THREE_AGES, factor=0.5), 60, 4) == [0.05, 0.1, 1, 1]
    assert q(load(THREE_AGES, factor=8), 60, 2) == [0.8, 1]
    assert q(load("cso-1980-male", factor=0.5), 0) == [0.00209]


def test_improvement_compounds_from_the_base_year():
    mortality = load(THREE_AGES, improvement={"rate": 0.1, "base_year": 2023})
    assert q(mortality, 60, 3) == pytest.approx([0.081, 0.1458, 1])
    assert mortality.describe() == (
        "DataFrame (ages 60 to 62, q = 1 at 62 in place of 0.4), "
        "improving from 2023 by 10% a year, annual compounding"
    )


def test_improvement_by_sex_makes_a_unisex_table_need_a_sex():
    rates = pd.DataFrame({"sex": ["m", "w"], "age": [60, 60], "rate": [0.1, 0.05]})
    mortality = load(THREE_AGES, improvement={"rate": rates, "base_year": 2025})
    assert q(mortality, 60, 2, female=False) == pytest.approx([0.1, 0.18])
    assert q(mortality, 60, 2, female=True) == pytest.approx([0.1, 0.19])
    with pytest.raises(alm.InputError, match="need a sex"):
        q(mortality, 60)


def test_each_sex_has_its_own_ages_and_factor():
    women = {"frame": THREE_AGES, "factor": 0.5}
    mortality = load({"male": "cso-1980-male", "female": women, "factor": 0.5})
    assert (mortality.first_age, mortality.last_age, mortality.by_sex) == (60, 99, True)
    assert q(mortality, 61, 2, female=True) == [0.05, 1]
    with pytest.raises(alm.InputError, match="starts at age 60, found age 59"):
        q(mortality, 59, female=True)


def test_generations_beyond_the_table_use_the_nearest():
    rows = pd.concat(
        [THREE_AGES.assign(birth_year=1960), THREE_AGES.assign(birth_year=1961, q=0.3)]
    )
    found = [q(load(rows), 60, 2, year=year) for year in (2000, 2020, 2021, 2040)]
    assert found == [[0.1, 0.2]] * 2 + [[0.3, 0.3]] * 2
    with pytest.raises(alm.InputError, match="would count twice"):
        load(rows, improvement={"rate": 0.01, "base_year": 2020})


@pytest.mark.parametrize("points", [0, 200])
def test_a_book_gets_the_rates_of_each_of_its_lives(points):
    both = {"male": "cso-2017-loaded-male", "female": "iam-2012-basic-male"}
    mortality = load(both, improvement={"rate": 0.01, "base_year": 2020})
    bounds = [(30, 130), (0, 30), (0, 2), (2020, 2030)]
    draw = np.random.default_rng(1).integers
    age, duration, female, year = (draw(low, high, points) for low, high in bounds)
    rates = mortality.rates(
        age=age, duration=duration, female=female == 1, calendar_year=year, years=40
    )
    assert rates.shape == (points, 40)
    for k in range(points):
        alone = q(mortality, age[k], 40, duration=duration[k], female=female[k] == 1, year=year[k])
        np.testing.assert_allclose(rates[k], alone, rtol=1e-14)
