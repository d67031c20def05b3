"""What ``alm strategies`` says of its figures, where a table alone would mislead."""

import pytest

import alm
from alm.report.document.sections.strategies import strategies_section
from alm.report.findings import Level
from alm.report.findings import strategies as words
from tests.analysis.strategies.toy import figures, toy, with_equity
from tests.reading import GERMAN, LOW
from tests.small import small


def test_a_variant_equal_to_the_base_differs_by_exactly_nothing():
    same = with_equity(0.3) | {"management.reallocation": "by_rule"}
    results = alm.strategies(toy(with_equity(0.3)), {"same": same}, paths=32)
    for statistic in ("difference", "difference_error", "distinct"):
        assert not figures(results, statistic).any(axis=None)
    assert words.verdict(results, "same") == "'same' is the same as the base in every measure."
    assert not list(words.reallocations(results))

    credited = strategies_section(results).charts[1].draw().axes[0]
    low, high = credited.get_xlim()
    assert 0.002 <= high - low < 0.005


def test_a_return_that_is_taken_from_policyholders_says_so():
    """The declared rate is smoothed, so the first year's does not show the cut."""
    stingy = {"stingy": {"management.bonus.surplus_share": 0.0}}
    no_margin = {"solvency.risk_margin": {"model": "proportional", "share": 0.0}}
    company = alm.load(GERMAN, overrides=no_margin)
    results = alm.strategies(company, stingy, deterministic=True, paths=1, years=1)
    change = figures(results, "difference").loc["stingy"]
    assert change["credited_rate"] == pytest.approx(0, abs=1e-5)
    # What policyholders lose goes to shareholders, less 30% tax and a year's interest of 2%.
    taken = -0.7 * change["future_bonuses"] / 1.02
    assert 0 < change["shareholder_gain"] == pytest.approx(taken, rel=0.01)
    assert "less in bonuses still to come in 2026" in words.findings(results)[0].text


def test_the_simplified_formula_shows_no_bonuses_to_come():
    results = alm.strategies(LOW, {"retain": {"management.dividends": "none"}}, paths=2, years=1)
    assert figures(results)["future_bonuses"].isna().all()
    assert "future_bonuses" not in words.shown_measures(results)
    assert "bonuses" not in words.verdict(results, "retain")


def test_a_better_assumption_is_no_strategy_and_the_report_says_so():
    given = {
        "hopeful": {"market": {"indices": {"equity": {"drift": 0.08}}}},
        "decided": with_equity(0.4) | {"description": "More equity"},
    }
    with pytest.warns(UserWarning, match=r"hopeful: .*\(market.indices.equity.drift\)") as warned:
        results = alm.strategies(toy(with_equity(0.3)), given, paths=2)
    (warning,) = warned
    assert str(warning.message) in strategies_section(results).warnings


def test_doubts_about_a_strategys_holdings_name_it():
    swap = {"id": "S", "kind": "swap", "side": "receiver", "notional": 2e7, "rate": 0.08}
    swap |= {"start": "2025-12-31", "maturity": "2045-12-31", "market_value": 0.0}
    free = {"assets.derivatives": [swap | {"counterparty": "Bank", "rating": "AA"}]}
    with pytest.warns(UserWarning, match="free: .*found 0, but the terms of 'S' give"):
        results = alm.strategies(small(), {"free": free}, paths=1, years=1)
    assert "the terms of 'S'" in strategies_section(results).warnings[-1]


def test_a_lead_within_the_noise_is_not_called_the_best_return():
    """Equities earn what cash does here."""
    company = toy(with_equity(0.3) | {"market.indices.equity.drift": 0.01})
    results = alm.strategies(company, {"less": with_equity(0.2), "more": with_equity(0.4)})
    assert figures(results, "difference")["shareholder_return"].max() > 0
    assert "none can be told to earn shareholders more" in words.findings(results)[0].text


def test_a_riskier_strategy_does_not_hide_the_alarm_of_the_base():
    rescue = {"management.capital_injection": {"below_ratio": 1.0, "target_ratio": 1.5}}
    given = {"bolder": with_equity(0.9), "rescued": rescue}
    results = alm.strategies(toy(with_equity(0.7)), given)
    base, bolder = (each for each in words.findings(results) if each.chance)
    assert base.level == Level.ALARM
    assert bolder.level == Level.WATCH
    assert bolder.chance > base.chance
    assert f"Its chance of a breach is {bolder.chance:.1%}" in words.verdict(results, "bolder")
    assert "Chance of an injection" in strategies_section(results).tables[0].headers


def test_losses_beyond_the_capital_are_compared_as_gains():
    crash = {"market.indices.equity": {"drift": -0.25, "volatility": 0.0}, "assets.cash": 750.0}
    results = alm.strategies(toy(crash), {"all in": with_equity(1.0)}, paths=2)
    assert figures(results).loc["all in", "shareholder_return"] == -1
    assert "points a year" not in words.verdict(results, "all in")
    assert "With 'all in', shareholders lose more than" in " ".join(words.cautions(results))


def test_bounds_are_not_dropped_in_silence():
    given = {"same": {}, "frontier": {"management.tolerance": 0.1}}
    with pytest.warns(UserWarning, match=r"\[frontier\]: is left out"):
        alm.strategies(toy(), given, paths=1)
