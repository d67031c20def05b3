"""Loans, special bonds and derivatives against reference values and against QuantLib.

With dates on the yearly grid the values are exact. docs/guides/holdings.md gives the other errors.
"""

import numpy as np
import pytest
import QuantLib as ql

from tests.assets.holding import (
    CURVES,
    DAYS,
    SHIFTS,
    SPEED,
    TODAY,
    VOLATILITY,
    YEARS,
    after,
    bond,
    currency_forward,
    date,
    floating_index,
    forward_purchase,
    mortgage,
    opened,
    put,
    quantlib_curve,
    schedule,
    swap,
    swaption,
    values,
)

every_curve = pytest.mark.parametrize("curve", list(CURVES))


def own_spread(company):
    """What a row of debt needs beyond its class's spread to be worth its given value."""
    return company.portfolio.parts[-1].instruments.terms.own_spread[0]


@pytest.mark.parametrize(
    ("spread", "tables"),
    [
        (0.01, {"loans": [mortgage(98.5275)]}),
        (0.008, {"bonds": [bond(98.1860, 7, 0.035, margin=0.005)]}),
        (0.0, {"bonds": [bond(100.8853, 15, 0.035, call_date=after(5))]}),
        (0.0, {"bonds": [bond(114.5343, 10, 0.005, index_ratio=1.2)]}),
    ],
    ids=["mortgage", "floater", "callable", "linker"],
)
def test_debt_at_its_reference_value_needs_no_spread_of_its_own(spread, tables):
    assert own_spread(opened(spread=spread, **tables)) == pytest.approx(0, abs=3e-7)


@pytest.mark.parametrize(
    ("row", "value"),
    [
        (swap(), -4.2651),
        (swaption(), 1.3826),
        (forward_purchase(), 0.0539),
        (put(), 2.1468),
        (currency_forward(), -0.1774),
    ],
    ids=lambda row: row["kind"] if isinstance(row, dict) else "",
)
def test_derivatives_have_their_reference_values(row, value):
    assert values(opened(spread=0.004, derivatives=[row]))[0] == pytest.approx(value, abs=1e-4)


def test_monthly_instalments_are_worth_more():
    company = opened(loans=[mortgage(99.05, frequency=12)])
    assert own_spread(company) == pytest.approx(0, abs=3e-5)


def test_a_floaters_spread_duration_is_that_of_its_whole_term():
    company = opened(spread=0.008, bonds=[bond(98.1860, 7, 0.035, margin=0.005)])
    *_, floater = company.portfolio.bond_exposures(np.ones(1, dtype=bool), company.market)
    assert floater.duration[0, 0] == pytest.approx(6.09, abs=0.005)


def test_defaulted_debt_is_its_recovery_in_two_years():
    company = opened(bonds=[bond(37.7038, -1, 0.06, rating="D")])
    assert values(company) == pytest.approx(40 / (1.03 + np.array(SHIFTS)) ** 2, abs=0.01)


def priced(instrument, curve, shift):
    instrument.setPricingEngine(ql.DiscountingBondEngine(quantlib_curve(curve, shift)))
    return instrument.NPV()


@every_curve
@pytest.mark.parametrize(("months", "error"), [(12, 1e-9), (1, 0.005)])
def test_a_mortgage_is_quantlibs_amortising_bond(curve, months, error):
    balances = [100.0]
    for _ in range(120 // months - 1):
        balances.append(balances[-1] + (0.038 * balances[-1] - 5.8) * months / 12)
    days = ql.ActualActual(ql.ActualActual.ISMA)
    loan = ql.AmortizingFixedRateBond(
        0, balances, schedule(TODAY, date(10), months), [0.038], days, ql.Unadjusted
    )
    expected = [priced(loan, curve, 0.01 + shift) for shift in SHIFTS]
    company = opened(curve=curve, loans=[mortgage(expected[0], frequency=12 // months)])
    assert values(company) == pytest.approx(expected, abs=error)


@every_curve
@pytest.mark.parametrize(("months", "late", "error"), [(12, 0, 1e-9), (6, 2, 0.03), (3, 1, 0.03)])
def test_a_floater_keeps_its_running_coupon_as_in_quantlib(curve, months, late, error):
    def value(shift):
        index, dates = (
            floating_index(quantlib_curve(curve, shift), months),
            schedule(date(0, late - months if late else 0), date(7, late), months),
        )
        index.addFixing(dates[0], 0.02)
        return priced(
            ql.FloatingRateBond(0, 100, dates, index, DAYS, ql.Unadjusted, 0, spreads=[0.005]),
            curve,
            0.01 + shift,
        )

    expected = [value(shift) for shift in SHIFTS]
    row = bond(
        expected[0], 7, 0.025, margin=0.005, frequency=12 // months, maturity=date(7, late).ISO()
    )
    assert values(opened(curve=curve, bonds=[row])) == pytest.approx(expected, abs=error)


def quantlib_swap(curve, shift, start, end, rate, side, fixing=None, months=12):
    handle = quantlib_curve(curve, shift)
    index, resets = floating_index(handle, months), schedule(start, end, months)
    if fixing is not None:
        index.addFixing(max(day for day in resets if day <= TODAY), fixing)
    kind = ql.Swap.Receiver if side == "receiver" else ql.Swap.Payer
    found = ql.VanillaSwap(kind, 100, schedule(start, end), rate, DAYS, resets, index, 0.0, DAYS)
    found.setPricingEngine(ql.DiscountingSwapEngine(handle))
    return found, handle


def quantlib_swaption(curve, shift, start, end, rate, side):
    underlying, handle = quantlib_swap(curve, shift, start, end, rate, side)
    option = ql.Swaption(underlying, ql.EuropeanExercise(start))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(handle, SPEED, VOLATILITY)))
    return option.NPV()


@every_curve
@pytest.mark.parametrize(
    ("start", "months", "side", "error"),
    [(0, 12, "receiver", 1e-9), (36, 12, "payer", 1e-9), (-17, 6, "receiver", 0.04)],
)
def test_a_swap_is_quantlibs(curve, start, months, side, error):
    dates, fixing = (date(0, start), date(10, start)), 0.02 if start <= 0 else None
    expected = [
        quantlib_swap(curve, s, *dates, 0.025, side, fixing, months)[0].NPV() for s in SHIFTS
    ]
    row = swap(
        side=side,
        start=dates[0].ISO(),
        maturity=dates[1].ISO(),
        fixing=0.02,
        frequency=12 // months,
    )
    assert values(opened(curve=curve, derivatives=[row])) == pytest.approx(expected, abs=error)


@every_curve
@pytest.mark.parametrize(
    ("expiry", "term", "side", "error"),
    [
        (60, 10, "receiver", 0.001),
        (120, 30, "receiver", 0.003),
        (12, 20, "payer", 0.001),
        (7, 10, "payer", 0.03),
    ],
)
def test_a_swaption_is_jamshidians(curve, expiry, term, side, error):
    dates, rate = (date(0, expiry), date(term, expiry)), round(CURVES[curve][15], 3)
    expected = [quantlib_swaption(curve, shift, *dates, rate, side) for shift in SHIFTS]
    row = swaption(side=side, rate=rate, start=dates[0].ISO(), maturity=dates[1].ISO())
    assert values(opened(curve=curve, derivatives=[row])) == pytest.approx(expected, abs=error)


@every_curve
@pytest.mark.parametrize(("months", "error"), [(60, 0.002), (65, 0.4)])
def test_a_callable_is_a_bullet_less_a_swaption(curve, months, error):
    coupon, end = round(CURVES[curve][15] + 0.01, 3), date(10, months)
    bullet = ql.FixedRateBond(
        0, 100, schedule(date(-6, months), end), [coupon], DAYS, ql.Unadjusted
    )
    expected = [
        priced(bullet, curve, 0.01 + shift)
        - quantlib_swaption(curve, 0.01 + shift, date(0, months), end, coupon, "receiver")
        for shift in SHIFTS
    ]
    row = bond(expected[0], 15, coupon, maturity=end.ISO(), call_date=date(0, months).ISO())
    assert values(opened(curve=curve, bonds=[row])) == pytest.approx(expected, abs=error)


@every_curve
def test_a_forward_purchase_is_the_bond_less_its_price(curve):
    later = ql.FixedRateBond(0, 100, schedule(date(2), date(12)), [0.035], DAYS, ql.Unadjusted)
    expected = [
        priced(later, curve, 0.01 + s) - 98 * quantlib_curve(curve, s).discount(date(2))
        for s in SHIFTS
    ]
    assert values(opened(curve=curve, derivatives=[forward_purchase(price=0.98)])) == pytest.approx(
        expected
    )


@every_curve
@pytest.mark.parametrize(("months", "error"), [(36, 1e-9), (6, 0.02)])
def test_a_put_is_black_and_scholes(curve, months, error):
    def value(shift):
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Put, 90), ql.EuropeanExercise(date(0, months))
        )
        dividends = ql.FlatForward(TODAY, 0.025, DAYS, ql.Compounded)
        volatility = ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.16, DAYS)
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(100)),
            ql.YieldTermStructureHandle(dividends),
            quantlib_curve(curve, shift),
            ql.BlackVolTermStructureHandle(volatility),
        )
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return option.NPV()

    company = opened(curve=curve, derivatives=[put(maturity=date(0, months).ISO())])
    assert values(company) == pytest.approx([value(shift) for shift in SHIFTS], abs=error)


@every_curve
def test_a_linker_is_a_bond_whose_flows_grow(curve):
    flows = 120 * 1.02 ** YEARS[:10] * (0.005 + (YEARS[:10] == 10))
    leg = [ql.SimpleCashFlow(amount, date(k + 1)) for k, amount in enumerate(flows)]
    expected = [ql.CashFlows.npv(leg, quantlib_curve(curve, 0.01 + s), False) for s in SHIFTS]
    company = opened(curve=curve, bonds=[bond(expected[0], 10, 0.005, index_ratio=1.2)])
    assert values(company) == pytest.approx(expected)
