"""Premiums and reserves of traditional contracts on their pricing basis.

With v = 1 / (1 + guarantee), the value A of the benefits and the annuity ä of the premiums follow
backwards from the end. The reserving premium is Π = (S A₀ + α m P) / ä₀, where α is the Zillmer
rate on the sum of the m premiums P, but at most P. The reserve is S A − Π ä.
"""

from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers, ratio

_FEWEST_SURVIVORS = 1e-3
"""Dividing by a smaller share of survivors would magnify rounding errors too much."""


class InsuredBenefits(NamedTuple):
    """Per unit of benefit, by (contract, policy year), and zero after the contract's end."""

    advance: Array
    on_death: Array
    on_survival: Array
    mortality: Array


class Tariff(NamedTuple):
    premium: Array
    """Gross, by contract."""
    reserving_premium: Array
    reserves: Array
    """As each policy year starts (contract, policy year), with a last column of zeros."""
    paid_up_reserves: Array
    """The same, if the whole benefit were paid for already."""


def price(
    benefits: InsuredBenefits,
    sum_assured: Array,
    guarantee: Array,
    premium_years: Integers,
    premium: Array,
    zillmer_rate: float,
    loading: float,
) -> Tariff:
    """Where ``premium`` is NaN it is set so that, less the loading, it is the reserving premium."""
    contracts, years = benefits.mortality.shape
    assurance, annuity = np.zeros((2, years + 1, contracts))
    advance, on_death, on_survival, mortality = (np.ascontiguousarray(part.T) for part in benefits)
    for year in range(years - 1, -1, -1):
        q = mortality[year]
        at_end = q * on_death[year] + (1 - q) * (on_survival[year] + assurance[year + 1])
        assurance[year] = advance[year] + at_end / (1 + guarantee)
        annuity[year] = (year < premium_years) * (1 + (1 - q) * annuity[year + 1] / (1 + guarantee))

    paying, zillmer = premium_years > 0, zillmer_rate * premium_years
    cost, factor = sum_assured * assurance[0], np.where(paying, annuity[0], np.inf)
    funding = (1 - loading) * np.where(paying, annuity[0], 1.0) - zillmer
    fair = np.divide(cost, funding, out=np.full(contracts, np.nan), where=funding > 0)
    premium = np.where(np.isnan(premium), fair, premium) * paying
    reserving_premium = np.minimum((cost + zillmer * premium) / factor, premium)
    paid_up = sum_assured * assurance
    return Tariff(premium, reserving_premium, (paid_up - reserving_premium * annuity).T, paid_up.T)


def with_increases(
    benefits: InsuredBenefits, priced: Tariff, index: Array
) -> tuple[InsuredBenefits, Tariff]:
    """Let premiums follow an ``index`` (contract, year), which starts at 1.

    Each increase is a level premium until the premiums end. It buys further benefits on the
    contract's own basis and for the years that are left, so it needs no reserve when it starts.
    """
    paid_up = priced.paid_up_reserves
    to_pay = paid_up - priced.reserves
    bought = np.diff(index, prepend=1.0) * ratio(to_pay, paid_up)[:, :-1]
    cover = 1 + bought.cumsum(axis=1)
    later = cover * paid_up[:, 1:] - index * to_pay[:, 1:]
    raised = InsuredBenefits._make([*(cover * part for part in benefits[:3]), benefits.mortality])
    return raised, priced._replace(reserves=np.hstack([priced.reserves[:, :1], later]))


class Movements(NamedTuple):
    """The movements of the booked reserve of a policy that stays in force (contract, year)."""

    saving: Array
    """Added as the year starts."""
    charge: Array
    """Taken at its end, after interest."""


def movements(
    benefits: InsuredBenefits, premiums: Array, reserves: Array, adjustment: Array, guarantee: Array
) -> Movements:
    """Roll each opening reserve one year forward on the pricing basis. ``price`` goes backwards.

    All are amounts per policy, and ``premiums`` are the reserving premiums that fall due.
    ``reserves`` and ``adjustment`` have one more date. The booked reserve is their sum, but at
    least zero: what is below is a debt of Zillmer costs, or of cover, that premiums repay first.
    """
    growth, q = 1 + guarantee[:, None], benefits.mortality
    paid_in = premiums - benefits.advance
    invested = reserves[:, :-1] + paid_in
    grown = invested * growth

    # The cost of cover. It is a mortality credit where death pays less than the reserve.
    cover = q * (benefits.on_death - grown) / np.maximum(1 - q, _FEWEST_SURVIVORS)
    # Where the basis leaves nobody alive, nothing funds a survivor's reserve: it is set up anew.
    anew = grown - benefits.on_survival - reserves[:, 1:]
    used = benefits.on_survival + np.where(1 - q < _FEWEST_SURVIVORS, anew, cover)

    before, after = adjustment[:, :-1], adjustment[:, 1:]
    opening_debt, invested_debt, closing_debt = (
        np.maximum(-reserve, 0.0)
        for reserve in (reserves[:, :-1] + before, invested + before, grown - used + after)
    )
    return Movements(
        saving=paid_in - (opening_debt - invested_debt),
        charge=used + (before * growth - after) + (invested_debt * growth - closing_debt),
    )
