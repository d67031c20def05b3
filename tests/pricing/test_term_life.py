from pathlib import Path

import numpy as np
import pytest

import alm
from alm.pricing.term_life import TermLife

# The paper's model in all three states: rate, return on credit, spread.
DRIFT = np.array([[0.00057408], [-0.0139], [0.00263544]])
PERSISTENCE = np.array([[0.9792, 0, 0], [0.0933, 0, 0.7245], [0, 0, 0.8888]])
LOADINGS = np.array([[0.00406, 0, 0], [0.0013, 0.0242, 0], [-0.0023, -0.0025, 0.0016]])


def simulated_strips(years, measure, rate, spread, paths=20_000):
    """X and Y (year, path), under the pricing measure or with the kernel in the real world."""
    random = np.random.default_rng(7)
    state = np.tile([[rate], [0.0], [spread]], paths)
    log_discount, log_staying, strips = np.zeros(paths), np.zeros(paths), []
    for year in range(1, years + 1):
        stayed = log_staying.copy()
        for shocks in random.standard_normal((12, 3, paths)):
            prices = np.array([[-0.1265], [-0.5365], [0]]) + [[0], [29.98], [0]] * state[2]
            log_discount -= (-0.0062 + 1.1196 * state[0]) / 12
            if measure == "real world":
                log_discount -= (prices * (prices / 2 + shocks)).sum(axis=0)
            moves = shocks if measure == "real world" else shocks - prices
            state = DRIFT + PERSISTENCE @ state + LOADINGS @ moves
            factor = 0.0347 + 0.35 * state[0] + 0.94 * state[2]
            log_staying -= (0.54 + 1.75 / (year + 0.75)) * factor / 12
        strips.append(np.exp(log_discount + np.array([log_staying, stayed])))
    return np.stack(strips, axis=1)


# The kernel's variance grows so fast that a simulation with it says little beyond a few years.
@pytest.mark.parametrize(
    ("years", "measure", "rate", "spread"),
    [
        (20, "pricing", 0.0276, 0.0237),
        (5, "pricing", 0.001, 0.05),
        (2, "real world", 0.0276, 0.0237),
    ],
)
def test_the_strips_agree_with_a_simulation(years, measure, rate, spread):
    paths = simulated_strips(years, measure, rate, spread)
    errors = paths.std(axis=-1) / paths.shape[-1] ** 0.5
    strips = TermLife(term=years, rate=rate, spread=spread).strips()
    assert (np.abs(paths.mean(axis=-1) - strips) < 4 * errors).all()


def test_the_strips_agree_with_a_separate_implementation():
    contract, years = TermLife(term=20), [0, 9, 19]
    wanted = [[0.875389, 0.334560, 0.122148], [0.972755, 0.353380, 0.128290]]
    np.testing.assert_allclose(np.array(contract.strips())[:, years], wanted, atol=1e-6)
    staying = np.array([0.902484, 0.541804, 0.351231])
    curves = {"risk_free": [0.972755, 0.662088, 0.402971], "credit": [0.959747, 0.619459, 0.368424]}
    for curve, bonds in curves.items():
        naive = TermLife(term=20, discounting=curve).naive_strips()
        np.testing.assert_allclose(naive.premium[years], staying * bonds, atol=1e-6)


@pytest.mark.parametrize(
    ("term", "annuities", "covers"),
    [
        (10, [6.268699, 6.405542, 6.198999], [0.00566225, 0.00583936, 0.00556300]),
        (15, [7.626196, 7.882005, 7.573747], [0.00902364, 0.00950189, 0.00896270]),
        (20, [8.432204, 8.793474, 8.412605], [0.01250532, 0.01344625, 0.01258349]),
    ],
)
def test_the_legs_agree_with_a_separate_implementation(term, annuities, covers):
    plain, credit = TermLife(term=term), TermLife(term=term, discounting="credit")
    strips = plain.strips(), plain.naive_strips(), credit.naive_strips()
    legs = np.array([plain.legs(each) for each in strips])
    np.testing.assert_allclose(legs[:, 0], annuities, atol=1e-6, rtol=0)
    np.testing.assert_allclose(legs[:, 1], covers, atol=1e-8, rtol=0)
    premium = 1.1 * covers[0] / (annuities[0] - 0.75)
    assert plain.value()["premium"] == pytest.approx(premium, rel=2e-6)


def test_lapses_that_ignore_the_market_are_not_mispriced():
    found = alm.price("term-life", lapse={"rate_effect": 0, "spread_effect": 0})
    assert found["mispricing"] == pytest.approx(0, abs=1e-12)


def test_the_command_draws_its_chart(command):
    assert "6.96%" in command("price", "term-life", "--plot", "term.png")[1]
    assert Path("term.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"term": 1, "commission": 1.0}, "all premiums are worth only 1"),
        ({"markup": 10}, "write 0.1"),
        ({"rate": 0.01, "market.initial_rate": 0.02}, "cannot stand beside"),
        (
            {"term": 60, "market.credit_price_slope": 100, "market.spread_persistence": 0.99},
            "bound",
        ),
    ],
)
def test_bad_inputs_are_named(inputs, message):
    with pytest.raises(alm.InputError, match=message):
        alm.price("term-life", **inputs)
