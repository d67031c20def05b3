"""The columns and codes that the tables of holdings share."""

import re
from typing import Any

from alm.assets.ratings import bare_steps, rating_of
from alm.inputs.tables import Column
from alm.inputs.tables.columns import Kind, flag_of

MOST_HOLDINGS = 100_000


def spellings(**codes: tuple[str, ...]) -> dict[str, str]:
    return {other: code for code, others in codes.items() for other in (code, *others)}


def _iso_currency(spelling: str) -> str | None:
    code = spelling.strip().upper()
    code = {"€": "EUR", "EURO": "EUR"}.get(code, code)
    return code if re.fullmatch("[A-Z]{3}", code) else None


KINDS = spellings(
    government=("sovereign", "govt", "government bond", "Staatsanleihe"),
    corporate=("corp", "corporate bond", "Unternehmensanleihe"),
    covered=("covered bond", "Pfandbrief"),
)
CATEGORIES = spellings(
    strict=("Umlaufvermögen",), moderated=("Anlagevermögen",), amortised_cost=("amortized cost",)
)
_FREQUENCIES = {
    word: frequency
    for frequency, words in {
        0: "zero, zero coupon, zero-coupon, none, Nullkupon",
        1: "annual, annually, yearly, A, 1Y, 12M, p.a., jährlich, jaehrlich, annuel, annuelle, "
        "annuale, anual, jaarlijks",
        2: "semi-annual, semi-annually, semiannual, semiannually, half-yearly, half yearly, S, SA, "
        "S/A, 6M, halbjährlich, halbjaehrlich, semestriel, semestrielle, semestrale, semestral, "
        "halfjaarlijks",
        4: "quarterly, Q, 3M, vierteljährlich, vierteljaehrlich, quartalsweise, trimestriel, "
        "trimestrielle, trimestrale, trimestral, per kwartaal",
        12: "monthly, M, 1M, monatlich, mensuel, mensuelle, mensile, mensual, mensal, maandelijks",
    }.items()
    for word in words.split(", ")
}


def rare(name: str, kind: Kind, about: str, **rules: Any) -> Column:
    """A column that few tables have, and few of their rows need."""
    return Column(name, kind, about, None, blank=True, rare=True, **rules)


def _rating_or_default(spelling: str) -> str | None:
    return "D" if spelling.strip().casefold() in ("d", "default") else rating_of(spelling)


def _currency_or_flag(spelling: str) -> str | None:
    flag = flag_of(spelling)
    return _iso_currency(spelling) if flag is None else "yes" if flag else "no"


def _infrastructure(spelling: str) -> str | None:
    if (flag := flag_of(spelling)) is not None:
        return "project" * flag
    return code if (code := spelling.strip().casefold()) in ("project", "corporate") else None


FUND = rare("fund", "text", "The id of the investment fund that holds it")
RATING = Column(
    "rating",
    "code",
    "In any agency's spelling, as a credit quality step from 0 to 6, NR, or D for defaulted",
    codes=_rating_or_default,
    caveat=bare_steps,
)
FREQUENCY = Column(
    "frequency", "whole", "Payments per year, or a word such as quarterly", 1, words=_FREQUENCIES
)
ACCRUED_INTEREST = Column(
    "accrued_interest",
    "number",
    'Added to the market value if the table has `prices = "clean"`',
    None,
    blank=True,
)
DEBT_TERMS = (
    rare("call_date", "date", "When the debtor may repay early"),
    rare(
        "call_price",
        "number",
        "What the debtor pays on a call, as a share of the nominal; by default 1",
        low=0.5,
        high=2,
    ),
    rare(
        "defaulted",
        "flag",
        "Whether it has defaulted. It then pays only a recovery, worth its market value",
    ),
    rare(
        "infrastructure",
        "code",
        "For qualifying infrastructure debt: project (or true), or corporate",
        codes=_infrastructure,
    ),
    FUND,
)
ID = Column("id", "text", "Rows with the same id are lots of one security")
ISSUER = Column("issuer", "text", "For concentration risk; blank if diversified", "", blank=True)
SECTOR = Column("sector", "text", "Marks financial issuers, which are less liquid", "", blank=True)
CURRENCY = Column(
    "currency",
    "code",
    "Such as USD, for currency risk; blank for the company's own",
    "",
    codes=_iso_currency,
    blank=True,
)
TRADABLE = Column("tradable", "flag", "Whether it can be sold", True)
ISSUER_CURRENCY = rare(
    "issuer_currency",
    "code",
    "For government bonds: the state's own currency, or whether the bond is in it",
    codes=_currency_or_flag,
)
