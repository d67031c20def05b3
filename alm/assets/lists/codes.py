"""The codes of supervisory lists: CIC, countries, sectors and credit quality steps."""

import re

from alm.assets.ratings import rating_of

_CIC = re.compile(r"(?:[A-Z]{2})?([0-9A-F][0-9])")
_BY_CATEGORY = {
    "0": "other_item",
    "1": "government",
    "2": "corporate",
    "3": "equity",
    "4": "investment_fund",
    "7": "deposit",
    "8": "loan",
    "9": "property",
}
_BY_CODE = {
    "22": "",  # A convertible's option on equity is not modelled.
    "27": "covered",
    "71": "cash",
    "72": "cash",
    "75": "other_item",
    "84": "mortgage",
    "95": "other_item",
    "B6": "swaption",
    "C1": "equity_put",
    "C6": "swaption",
    "D1": "swap",
    "E2": "currency_forward",
}
POOLED_LOANS = ("86", "87", "88")
SUPRANATIONAL = "12"

_EEA = """AT Austria EUR, BE Belgium EUR, BG Bulgaria BGN, HR Croatia EUR, CY Cyprus EUR,
    CZ Czechia CZK, CZ Czech_Republic CZK, DK Denmark DKK, EE Estonia EUR, FI Finland EUR,
    FR France EUR, DE Germany EUR, GR Greece EUR, HU Hungary HUF, IS Iceland ISK, IE Ireland EUR,
    IT Italy EUR, LV Latvia EUR, LI Liechtenstein CHF, LT Lithuania EUR, LU Luxembourg EUR,
    MT Malta EUR, NL Netherlands EUR, NO Norway NOK, PL Poland PLN, PT Portugal EUR,
    RO Romania RON, SK Slovakia EUR, SI Slovenia EUR, ES Spain EUR, SE Sweden SEK,
    EU European_Union EUR"""
_OTHER_OECD = """AU Australia AUD, CA Canada CAD, CL Chile CLP, CO Colombia COP, CR Costa_Rica CRC,
    IL Israel ILS, JP Japan JPY, KR Korea KRW, MX Mexico MXN, NZ New_Zealand NZD,
    CH Switzerland CHF, TR Turkey TRY, GB United_Kingdom GBP, US United_States USD"""


def _currencies(countries: str) -> dict[str, str]:
    entries = (entry.split() for entry in countries.split(","))
    return {k.upper().replace("_", " "): money for *keys, money in entries for k in keys}


EEA = _currencies(_EEA)
"""Each state's currency at the end of 2025, by its ISO code and by its name in capitals."""
OECD_OR_EEA = EEA | _currencies(_OTHER_OECD)
LENT_ABROAD = ("USD", "EUR", "GBP", "CHF", "JPY")
"""No state outside those two groups is taken to have one of these as its own."""


def cic_of(spelling: str) -> str | None:
    code = spelling.strip().upper()
    return code if _CIC.fullmatch(code) else None


def kind_of_cic(cic: str) -> str:
    """The kind of holding that a CIC's last two characters name. Empty if it is not supported."""
    return _BY_CODE.get(cic[-2:], _BY_CATEGORY.get(cic[-2:-1], ""))


def is_listed(cic: str) -> bool:
    """Whether a CIC names a listing in the EEA or the OECD. XV stands for several countries."""
    return cic[:-2] in (*OECD_OR_EEA, "XV", "")


def rating_of_step(spelling: str) -> str | None:
    """Such as 'Credit quality step 2', 3a, or 9 for none."""
    text = spelling.strip().casefold().removeprefix("credit quality step").strip()
    if text in ("9", "9.0") or text.startswith(("no rating", "9 ")):
        return "unrated"
    return rating_of(re.sub(r"^([0-6])[ab]?\b.*", r"\1", text))


def sector_of_nace(spelling: str) -> str:
    """K is finance, and K64.1 banks. From 2025 they are L."""
    code = spelling.strip().upper().replace(".", "")
    if re.match(r"[KL]641", code):
        return "bank"
    return "financial" if re.match(r"K\b|[KL]6[456]", code) else spelling.strip()


def infrastructure_of_c0300(spelling: str) -> str | None:
    text = spelling.strip().casefold()
    if re.match(r"(1[2349])\b", text) or "infrastructure qualifying" in text:
        return "corporate" if "corporate" in text else "project"
    return "" if re.match(r"([12349]|20)\b|not |european", text) or "non-qual" in text else None


def linked_of_c0090(spelling: str) -> str | None:
    text = spelling.strip().casefold()
    if text.startswith(("2", "neither", "no", "false")):
        return "no"
    return "yes" if text.startswith(("1", "unit", "yes", "true")) else None
