"""Each module against the Delegated Regulation's figures, worked by hand."""

import datetime
import math

import numpy as np
import pytest

import alm
from alm.solvency.settings import SolvencySettings
from alm.solvency.standard.aggregation import modules
from tests.reading import faults, one_path
from tests.small import bond, opened, small
from tests.solvency import working


def value(keys=None):
    return alm.value(small(keys))


def shares(name, amount, **columns):
    row = {"id": name, "market_value": amount, "book_value": amount, "issuer": "", "currency": ""}
    return row | columns


def test_equity_by_type_with_its_share_of_the_symmetric_adjustment():
    types = (
        "type_1",
        "strategic",
        "long_term",
        "type_2",
        "infrastructure",
        "infrastructure_corporate",
    )
    rows = [
        shares(name, 1e6 * (k + 1), type=name, listing="listed") for k, name in enumerate(types)
    ]
    values = value({"assets.equity": rows, "solvency.symmetric_adjustment": -0.05})
    first = 1e6 * (0.34 + 2 * 0.22 + 3 * 0.22)
    second = 1e6 * (4 * 0.44 + 5 * (0.30 - 0.77 * 0.05) + 6 * (0.36 - 0.92 * 0.05))
    found = values[["scr_equity_type_1", "scr_equity_type_2", "scr_equity"]].tolist()
    assert found == pytest.approx(
        [first, second, math.sqrt(first**2 + 1.5 * first * second + second**2)]
    )


@pytest.mark.parametrize(("regime", "band"), [("2016", 0.10), ("2027", 0.13)])
def test_the_band_of_the_symmetric_adjustment(regime, band):
    values = value({"solvency.regime": regime, "solvency.symmetric_adjustment": 0.13})
    assert values["scr_equity"] == pytest.approx((0.39 + band) * 20e6)


@pytest.mark.parametrize("share", [0.5, 0.0])
def test_the_symmetric_adjustment_follows_the_index(share):
    """After a year the index has stood for two years at the level that gave the opening 2%."""
    run = one_path(small({"solvency.standard.equity.adjustment_share": share}), years=1)
    index = math.exp(0.03)
    average = (2 / 1.12 + (1 + index) / 2) / 3
    adjustment = share * (index / average - 1.08)
    assert run.scr_equity[1] == pytest.approx((0.39 + adjustment) * 20e6 * index)


@pytest.mark.parametrize(
    ("columns", "duration", "stress"),
    [
        ({"rating": "AAA"}, 0.5, 0.009),
        ({"rating": "AA"}, 12, 0.085 + 2 * 0.005),
        ({"rating": "A"}, 7, 0.07 + 2 * 0.007),
        ({"rating": "BBB"}, 17, 0.25 + 2 * 0.01),
        ({"rating": "BB"}, 22, 0.466 + 2 * 0.005),
        ({"rating": "CCC"}, 7, 0.375 + 2 * 0.042),
        ({"rating": "NR"}, 17, 0.235 + 7 * 0.012),
        ({"kind": "covered", "rating": "AAA"}, 22, 0.035 + 17 * 0.005),
        ({"kind": "covered", "rating": "AA"}, 3, 3 * 0.009),
        ({"kind": "covered", "rating": "A"}, 3, 3 * 0.014),
        ({"kind": "government", "rating": "BB"}, 7, 0),
        ({"kind": "government", "rating": "A", "currency": "USD"}, 3, 3 * 0.014),
        ({"kind": "government", "rating": "AA", "currency": "USD", "eea": False}, 7, 0),
        ({"kind": "government", "rating": "A", "currency": "JPY", "eea": False}, 12, 0.084 + 0.01),
        ({"kind": "government", "rating": "A", "eea": False}, 3, 3 * 0.014),
    ],
)
def test_spread_risk(columns, duration, stress):
    """At zero yields a zero bond's modified duration is its term."""
    maturity = (
        datetime.date(2025 + int(duration), 12, 31) if duration >= 1 else datetime.date(2026, 6, 30)
    )
    held = bond("B", 100e6, **{"kind": "corporate", "coupon": 0.0, "maturity": maturity} | columns)
    keys = {f"market.spreads.{kind}.mean": 0.0 for kind in ("covered", "corporate")}
    keys["market.curve"] = [{"maturity": maturity, "rate": 0.0} for maturity in (1, 30)]
    assert value(keys | {"assets.bonds": [held]})["scr_spread"] == pytest.approx(
        100e6 * stress, abs=1e-3
    )


def test_property_and_currency_risk():
    keys = {
        "market.indices.property": {"drift": 0.0, "volatility": 0.0, "income_yield": 0.03},
        "assets.property": [shares("Offices", 8e6), shares("London", 2e6, currency="GBP")],
        "assets.equity": [
            shares("Euro", 10e6, currency="eur"),
            shares("World", 4e6, currency="USD"),
        ],
        "assets.bonds": [bond("Home", 200e6), bond("Abroad", 20e6, currency="USD")],
    }
    values = value(keys)
    assert values[["scr_property", "scr_currency"]].tolist() == pytest.approx([2.5e6, 0.25 * 26e6])


def test_concentration_risk_by_name():
    """Investments are 300 million. Cash and the state's bonds bear no charge."""

    def firm(name, amount, issuer, rating, kind="corporate"):
        return bond(name, amount, issuer=issuer, rating=rating, kind=kind)

    keys = {
        "market.indices.property": {"drift": 0.0, "volatility": 0.0, "income_yield": 0.03},
        "assets.bonds": [
            bond("State", 152e6),
            firm("1", 10e6, "Bank", "AA"),
            firm("2", 5e6, "BANK", "BBB"),  # Together the step 1.67, which is rounded up to A.
            firm("3", 50e6, "Bank", "AAA", "covered"),
            firm("4", 10e6, "Works", "BBB"),
            firm("5", 8e6, "Small", "AA"),
        ],
        "assets.equity": [shares("Fund", 20e6), shares("Stake", 5e6, issuer="Family firm")],
        "assets.property": [shares("Tower", 40e6, issuer="Tower")],
    }
    charges = (
        0.21 * (15 - 9),
        0.12 * (50 - 45),
        0.27 * (10 - 4.5),
        0.73 * (5 - 4.5),
        0.12 * (40 - 30),
    )
    assert value(keys)["scr_concentration"] == pytest.approx(1e6 * math.hypot(*charges))


@pytest.mark.parametrize(
    ("rating", "p", "banks", "multiple"),
    [("AA", 0.0001, 1, 3), ("A", 0.0005, 4, 3), ("BB", 0.012, 1, 5), ("B", 0.042, 1, None)],
)
def test_counterparty_default_on_cash(rating, p, banks, multiple):
    between = (p * (1 - p)) ** 2 / (1.25 * 2 * p - p**2) * 5e6**2
    within = 1.5 * p * (1 - p) / (2.5 - p) * banks * (5e6 / banks) ** 2
    expected = multiple * math.sqrt(between + within) if multiple else 5e6
    values = value({"solvency.bank_rating": rating, "solvency.banks": banks})
    assert values["scr_default"] == pytest.approx(expected)


def test_longevity_hits_annuities_and_spares_the_other_policies():
    annuities = {
        "contract": "annuity",
        "count": 1000,
        "age": 51,
        "duration": 1,
        "sum_assured": 1000,
    }
    values = value({"lines.endowments.model_points": [annuities | {"guarantee": 0.01}]})
    before, after = (
        sum(1000 * 1050 * ((1 - q) / 1.025) ** k for k in range(3)) for q in (0.01, 0.008)
    )
    assert values["scr_longevity"] == pytest.approx(after - before)
    assert values["scr_mortality"] == pytest.approx(working.shocked(deaths=1.15)[1][0])


def test_lapse_rates_fall_by_at_most_20_points_and_rise_to_at_most_all():
    values = value({f"lines.{line}.lapse.rate": 0.8 for line in ("endowments", "savings")})

    def rise(rate):
        def worth(policy, lapses):
            return working.value(working.run_off(policy, lapses=lapses / working.LAPSES).flows)

        return sum(max(worth(policy, rate) - worth(policy, 0.8), 0) for policy in working.POINTS)

    found = values[["scr_lapse_down", "scr_lapse_up"]].tolist()
    assert min(found) > 0
    assert found == pytest.approx([rise(0.6), rise(1.0)])


MARKET = ("interest", "equity", "property", "spread", "concentration", "currency")
LIFE = ("mortality", "longevity", "expense", "lapse", "catastrophe")


@pytest.mark.parametrize(
    ("regime", "binding", "a", "b"),
    [
        ("2016", "up", 0, 0),
        ("2016", "down", 0.5, 0.5),
        ("2027", "up", 0, 0),
        ("2027", "down", 0.5, 0.25),
    ],
)
def test_the_net_loss_picks_the_scenario_and_its_correlations(regime, binding, a, b):
    market = [
        [1, a, a, b, 0, 0.25],
        [a, 1, 0.75, 0.75, 0, 0.25],
        [a, 0.75, 1, 0.5, 0, 0.25],
        [b, 0.75, 0.5, 1, 0, 0.25],
        [0, 0, 0, 0, 1, 0],
        [0.25, 0.25, 0.25, 0.25, 0, 1],
    ]
    life = [
        [1, -0.25, 0.25, 0, 0.25],
        [-0.25, 1, 0.25, 0.25, 0],
        [0.25, 0.25, 1, 0.5, 0.25],
        [0, 0.25, 0.5, 1, 0.25],
        [0.25, 0, 0.25, 0.25, 1],
    ]
    other = "down" if binding == "up" else "up"
    gross = dict(zip((*MARKET, *LIFE), (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31), strict=True))
    given = {
        name: loss for name, loss in gross.items() if name not in ("interest", "equity", "lapse")
    }
    given |= {"equity_type_1": 3, "equity_type_2": -4, "default": 6, "lapse_down": 1}
    given |= {f"interest_{binding}": 2, f"interest_{other}": 50, "lapse_up": 29, "lapse_mass": 90}
    net = given | {f"interest_{other}": 1, "lapse_mass": 28}

    figures = SolvencySettings().standard
    losses = ({name: np.array([float(x)]) for name, x in side.items()} for side in (given, net))
    found, _ = modules(*losses, figures, figures.regimes[regime])

    def total(charges, matrix):
        return math.sqrt(np.array(charges) @ matrix @ charges)

    parts = [total([gross[n] for n in names], m) for names, m in ((MARKET, market), (LIFE, life))]
    basic = total([*parts, 6], 0.25 + 0.75 * np.eye(3))
    assert [found[name][0] for name in ("market", "life", "basic")] == pytest.approx(
        [*parts, basic]
    )


@pytest.mark.parametrize(
    ("premiums", "charge"),
    [
        ([10e6, 10e6], 0.0045 * working.best_estimate),
        ([30e6, 40e6], 0.04 * (40e6 + 4e6)),
        ([500e6, 500e6], 0.3 * working.bscr),
    ],
)
def test_operational_risk(premiums, charge):
    assert value({"accounts.past_premiums": premiums})["scr_operational"] == pytest.approx(charge)


def test_the_volatility_adjustment_lowers_the_guaranteed_benefits_and_not_the_assets():
    values = value({"solvency.curves.volatility_adjustment": 0.002})
    assert values.guaranteed_benefits == pytest.approx(
        working.value(working.BASE.flows, [0.027] * 3)
    )
    assert values.assets_market == pytest.approx(working.assets_market)


@pytest.mark.parametrize(("tier", "nominal"), [(2, 1e6), (2, 9e6), (1, 3e6), (1, 5e6), (1, 9e6)])
def test_the_tier_limits(tier, nominal):
    values = value(
        {"accounts.subordinated_debt": {"nominal": nominal, "coupon": 0.04, "tier": tier}}
    )
    unrestricted = (
        values.assets_market
        - values[["best_estimate", "risk_margin", "deferred_tax"]].sum()
        - nominal
    )
    limit = 0.5 * values.scr + (tier == 1) * unrestricted / 4
    assert (nominal > limit) == (nominal == 9e6)
    assert values.own_funds == pytest.approx(unrestricted + min(nominal, limit))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"corridor": [0.25, 0.45]}, 0.45 * working.scr),
        ({"guaranteed": 0.0}, 0.25 * working.scr),
        ({"guaranteed": 0.008}, working.linear_mcr - 0.029 * working.guaranteed),
    ],
)
def test_the_mcr_within_its_corridor(keys, expected):
    values = value({"solvency.standard.mcr": keys, "solvency.euros_per_unit": 1000})
    assert values.mcr == pytest.approx(expected)


def test_lines_without_profit_sharing_have_a_factor_of_their_own_in_the_mcr():
    keys = {"lines.endowments.profit_sharing": False, "solvency.euros_per_unit": 1000}
    keys["solvency.standard.mcr"] = {
        "corridor": [0, 1],
        "guaranteed": 0.0,
        "other": 0.01,
        "discretionary": 0.0,
    }
    endowments = working.value(working.run_off(working.ENDOWMENT).flows)
    assert value(keys).mcr == pytest.approx(0.01 * endowments + 0.0007 * working.at_risk)


def test_tax_absorbs_its_share_of_the_loss_if_enough_is_deferred():
    """Gains on the assets of shareholders are all theirs."""
    rich = [{"id": "S", "market_value": 200e6, "book_value": 100e6}]
    values = value({"assets.equity": rich, "solvency.standard.equity.falls.type_1": [0.1, 0]})
    loss = values.bscr + values.adjustment_provisions + values.scr_operational
    assert values.deferred_tax > -values.adjustment_tax == pytest.approx(0.3 * loss)


@pytest.mark.parametrize(("losses", "deferred"), [(1e6, working.deferred_tax - 0.3e6), (1e8, 0)])
def test_tax_losses_offset_deferred_tax_but_make_no_asset(losses, deferred):
    engine = opened()
    engine.opening.tax_losses += losses
    values = engine.formula.value(engine.opening)
    assert (values["deferred_tax"][0], -values["adjustment_tax"][0]) == pytest.approx(
        (deferred,) * 2
    )


@pytest.mark.parametrize(
    ("regime", "date", "expected"),
    [
        ("by_date", (2027, 1, 29), "2016"),
        ("by_date", (2027, 1, 30), "2027"),
        (2016, (2030, 12, 31), "2016"),
        (2027, (2025, 12, 31), "2027"),
    ],
)
def test_the_regime_of_a_date(regime, date, expected):
    assert SolvencySettings(regime=regime).regime_on(datetime.date(*date)) == expected


def test_each_year_has_the_figures_of_its_regime():
    keys = {"management.dividends": "none"}
    by_date, old, new = (
        one_path(small(keys | {"solvency.regime": regime}), 2)
        for regime in ("by_date", "2016", "2027")
    )
    assert by_date.loc[:1].equals(old.loc[:1])
    assert by_date.loc[2].equals(new.loc[2])
    assert by_date.scr[2] != old.scr[2]


def test_outputs_mark_the_change_of_regime(command):
    status, output, _ = command("run", small().document.name, "--paths", 2, "--years", 2)
    assert (status, "amended rules apply from 2027." in output) == (0, True)
    axes = alm.project(small(), paths=2, years=2).alm.plot("solvency_ratio")
    assert "Amended rules from here" in axes.get_legend_handles_labels()[1]


def test_alm_value_prints_both_balance_sheets_and_the_tree(command):
    _, output, _ = command("value", small().document.name)
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert "At 2025-12-31, under the rules of 2016. Amounts in millions of euros." in lines
    for line in (
        f"Liabilities and equity 246.500 {working.assets_market / 1e6:.3f}",
        f"│ │ ├ Equity risk 8.200 {working.net['equity'] / 1e6:.3f}",
        f"Solvency ratio {working.own_funds / working.scr:.1%}",
    ):
        assert line in lines


@pytest.mark.parametrize(
    ("key", "given", "message"),
    [
        ("equity.falls.type1", [0.3, 1.0], "type_1"),
        ("equity.falls.type_1", [39, 1.0], "falls.type_1"),
        ("spread.edges", [0, 10, 5, 15, 20], "rising durations"),
        ("spread.corporate.A", [[0, 1.4]], "1 bands for 5 edges"),
        ("correlations.life.lapse.expense", 0.3, "also given as expense.lapse"),
        ("mcr.corridor", [0.45, 0.25], "lower limit first"),
    ],
)
def test_a_wrong_figure_is_named(key, given, message):
    assert message in faults(small(), {f"solvency.standard.{key}": given})


def test_a_missing_ufr_is_named():
    assert "solvency.curves.ufr: missing" in faults(
        "german-2015-low-rates", {"solvency.regime": 2016}
    )


def test_fixed_benefits_cannot_be_valued_without_their_premiums():
    assert "lines.endowments" in faults(small(), {"solvency.future_premiums": False})
