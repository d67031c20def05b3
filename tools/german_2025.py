"""Invent the tables of the preset ``german-2025``: ``python tools/german_2025.py``.

Policies are built up from their year of sale, with that year's maximum technical rate. Bonds were
bought at par at the yields of their year, and are priced on the curve of the end of 2025.
"""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent.parent / "assumptions" / "german-2025"
TODAY = datetime.date(2025, 12, 31)
RANDOM = np.random.default_rng(2025)

# DeckRV §2, by the first year in which it applied throughout.
TECHNICAL_RATES = {1987: 3.5, 1995: 4.0, 2001: 3.25, 2004: 2.75, 2007: 2.25, 2012: 1.75}
TECHNICAL_RATES |= {2015: 1.25, 2017: 0.9, 2022: 0.25, 2025: 1.0}
# Eurostat: 10-year Bund yields, annual means from 2003, in per cent.
BUND = [4.07, 4.04, 3.35, 3.76, 4.22, 3.98, 3.22, 2.74, 2.61, 1.50, 1.57, 1.16, 0.50, 0.09, 0.32]
BUND += [0.40, -0.25, -0.51, -0.37, 1.14, 2.43, 2.32, 2.58]
# Assumed, after market averages: the rate credited in these years, and linear between them.
CREDITED = {1990: 7.0, 2001: 7.0, 2004: 4.4, 2010: 4.2, 2015: 3.2, 2021: 2.1, 2025: 2.5}
# Kind, rating, bonds, nominal in millions, spread over Bunds at purchase, over swaps today, terms.
BOND_CLASSES = [
    ("government", "AAA", 40, 2450, 0.2, 0.10, (18, 35)),
    ("government", "AA-", 36, 2000, 0.5, 0.60, (18, 40)),
    ("government", "A", 18, 750, 1.1, 0.70, (12, 30)),
    ("covered", "Aaa", 70, 2900, 0.4, 0.40, (10, 28)),
    ("corporate", "AA", 30, 1100, 0.6, 0.60, (8, 22)),
    ("corporate", "A", 58, 2060, 0.9, 0.85, (7, 20)),
    ("corporate", "BBB", 48, 1250, 1.4, 1.25, (6, 14)),
]


def guarantee(year):
    return TECHNICAL_RATES[max(first for first in TECHNICAL_RATES if first <= year)] / 100


def in_force(sold, year):
    """What is left of the policies sold in a year."""
    return round(sold * 0.965 ** (2026 - year), -1)


def savings():
    rows = []
    for year in range(1994, 2026):
        for term, entry_age, sex, share in (
            (33, 31, "MF"[year % 2], 0.22),
            (18, 47, "FM"[year % 2], 0.11),
        ):
            if year + term > 2026:
                premium, account = round(900 * 1.02 ** (year - 1992), -1), 0.0
                for past in range(year, 2026):
                    credited = np.interp(past, list(CREDITED), list(CREDITED.values())) / 100
                    account = (account + 0.88 * premium) * (1 + max(guarantee(year), credited))
                sold = share * np.interp(
                    year, [1992, 2004, 2012, 2025], [95_000, 80_000, 45_000, 42_000]
                )
                rows.append(
                    {
                        "id": f"S{year}-{term}",
                        "count": in_force(sold, year),
                        "sex": sex,
                        "age": entry_age + 2026 - year,
                        "duration": 2026 - year,
                        "term": term,
                        "premium": premium,
                        "account_value": round(account),
                        "guarantee": guarantee(year),
                        "death_benefit": round(0.6 * term * premium, -2),
                    }
                )
    return rows


def traditional(prefix, contract, year, count, sex, entry_age, term, sum_assured):
    return {
        "id": f"{prefix}{year}-{entry_age}",
        "contract": contract,
        "count": count,
        "sex": sex,
        "age": entry_age + 2026 - year,
        "duration": 2026 - year,
        "term": term,
        "sum_assured": round(sum_assured, -1),
        "guarantee": guarantee(year),
    }


def term_life():
    return [
        traditional(
            "T",
            "term_life",
            year,
            in_force(15_000, year),
            sex,
            age,
            term,
            90_000 * 1.025 ** (year - 2008),
        )
        for year in range(2008, 2026, 3)
        for sex, age, term in (("F", 32, 25), ("M", 41, 20))
    ]


def annuities():
    deferred = [
        traditional(
            "D",
            "deferred_annuity",
            year,
            in_force(9650, year),
            "MF"[year % 2],
            37,
            30,
            3000 - 40 * (year - 1997),
        )
        for year in range(1997, 2026)
    ]
    in_payment = [
        traditional("P", "annuity", year, in_force(5000, year), sex, age, None, 3000)
        for year in range(2002, 2026, 4)
        for sex, age in (("F", 64), ("M", 66))
    ]
    return deferred + in_payment


def bond_price(coupon, years, spread, curve):
    times = years - np.arange(np.ceil(years))
    discount = (1 + np.interp(times, curve["maturity"], curve["rate"]) + spread) ** -times
    return coupon * discount.sum() + discount[0]


def bonds():
    curve, rows = pd.read_csv(FOLDER / "curve.csv"), []
    for kind, rating, count, total, old_spread, spread, terms in BOND_CLASSES:
        sizes = RANDOM.uniform(0.5, 1.5, count)
        for number, size in enumerate(sizes):
            maturity = TODAY
            while maturity <= TODAY + datetime.timedelta(days=30):
                bought, term = int(RANDOM.integers(2003, 2026)), int(RANDOM.integers(*terms))
                maturity = datetime.date(bought + term, int(RANDOM.integers(1, 13)), 15)
            coupon = max(
                round(8 * (BUND[bought - 2003] + old_spread + 0.02 * (term - 10))) / 800, 0.00125
            )
            nominal = round(total * 1e6 * size / sizes.sum(), -5)
            price = bond_price(
                coupon,
                (maturity - TODAY).days / 365.25,
                (spread + RANDOM.normal(0, 0.1)) / 100,
                curve,
            )
            financial = kind == "covered" or (kind == "corporate" and number % 3 == 0)
            name = {"government": "State", "covered": "Mortgage bank", "corporate": "Company"}[kind]
            rows.append(
                {
                    "id": f"B{len(rows) + 1:03}",
                    "kind": kind,
                    "rating": rating,
                    "issuer": f"{name} {rating} {number % (6 if kind == 'government' else 20) + 1}",
                    "sector": "public"
                    if kind == "government"
                    else "financial"
                    if financial
                    else "industry",
                    "currency": "USD" if kind == "corporate" and number % 15 == 14 else "EUR",
                    "nominal": round(nominal),
                    "coupon": coupon,
                    "maturity": maturity,
                    "market_value": round(nominal * price, 2),
                    "book_value": round(nominal),
                    "tradable": "no" if kind != "government" and number % 5 == 4 else "yes",
                }
            )
    return rows


def unit_linked() -> list[dict[str, object]]:
    """The fund is assumed to have earned 4% a year after its fee."""
    rows = []
    for number, duration in enumerate((2, 6, 10, 14, 18)):
        premium = round(1800 / 1.02**duration, -1)
        saved = 0.94 * premium * sum(1.04**years for years in range(1, duration + 1))
        rows.append(
            {
                "id": f"U{number + 1}",
                "count": round(6000 * 0.95**duration, -1),
                "sex": "MF"[number % 2],
                "age": 40 + duration,
                "duration": duration,
                "term": 25,
                "premium": premium,
                "account_value": round(saved, 2),
                "guaranteed_amount": 0.8 * premium * duration,
            }
        )
    return rows


if __name__ == "__main__":
    for table in (savings, term_life, annuities, bonds, unit_linked):
        frame = pd.DataFrame(table())
        frame.to_csv(
            FOLDER / f"{table.__name__}.csv", index=False, float_format="%.12g", lineterminator="\n"
        )
