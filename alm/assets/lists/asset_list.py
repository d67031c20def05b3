"""One extract with holdings of every kind. The codes of S.06.02 and S.08.01 need no mapping."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from alm.assets.columns import KINDS, MOST_HOLDINGS, rare, spellings
from alm.assets.instrument_tables import DERIVATIVES, INVESTMENT_FUNDS, LOANS
from alm.assets.lists import codes
from alm.assets.settling import for_prices, with_accrued_interest
from alm.assets.tables import BONDS, EQUITY
from alm.inputs.errors import InputError
from alm.inputs.tables import Column, Layout, Table, TableSource
from alm.inputs.tables.headers import Header

_OF_DERIVATIVES = next(column.codes for column in DERIVATIVES.columns if column.name == "kind")
assert isinstance(_OF_DERIVATIVES, Mapping)
_KINDS = KINDS | dict(_OF_DERIVATIVES)
_KINDS |= spellings(
    equity=("Aktie",),
    property=("Immobilie",),
    investment_fund=("fund", "Fonds"),
    mortgage=("Hypothek",),
    loan=("Darlehen",),
    deposit=(),
    cash=(),
    other_item=(),
)
_S_06_02 = {
    "C0040": "id",
    "C0090": "unit_linked",
    "C0140": "nominal",
    "C0170": "market_value",
    "C0200": "issuer",
    "C0230": "sector",
    "C0240": "issuer_group",
    "C0270": "country",
    "C0280": "currency",
    "C0290": "cic",
    "C0300": "infrastructure",
    "C0340": "rating",
    "C0390": "maturity",
}
_S_08_01 = {
    "C0040": "id",
    "C0130": "notional",
    "C0220": "start",
    "C0240": "market_value",
    "C0260": "counterparty",
    "C0310": "rating",
    "C0370": "currency",
    "C0380": "cic",
    "C0430": "maturity",
}
_SUPERVISORY_CODES: dict[str, Callable[[str], str | None]] = {
    "rating": codes.rating_of_step,
    "sector": codes.sector_of_nace,
    "infrastructure": codes.infrastructure_of_c0300,
}

OWN_COLUMNS = (
    Column("id", "text", "Rows with the same id are lots of one security"),
    rare("cic", "code", "Its CIC, such as DE11, or the last two characters", codes=codes.cic_of),
    rare(
        "kind",
        "code",
        ", ".join(dict.fromkeys(_KINDS.values())) + "; it overrules the CIC",
        codes=_KINDS,
    ),
    rare("country", "text", "The issuer's country, which gives `eea` and `issuer_currency`"),
    rare("issuer_group", "text", "The issuer's group, which takes the place of the issuer"),
    rare(
        "unit_linked",
        "code",
        "Marks assets of unit-linked policies, which are left out: their line has its own fund",
        codes=codes.linked_of_c0090,
    ),
)


def _of_all_tables() -> tuple[Column, ...]:
    """Any may be blank. Each row is checked again as a row of its own table."""
    found = {column.name: column for column in OWN_COLUMNS}
    for layout in (BONDS, EQUITY, LOANS, DERIVATIVES, INVESTMENT_FUNDS):
        for column in layout.columns:
            low = None if column.kind == "number" else column.low
            optional = replace(column, default=None, blank=True, rare=True, low=low)
            found.setdefault(column.name, optional)
    return tuple(found.values())


_COLUMNS = _of_all_tables()


def mapped_by_code(
    source: TableSource,
    header: Header,
    fields: Mapping[str, str],
    code_in: Callable[[str], str],
) -> tuple[TableSource, set[str]]:
    """The settings with each header whose code is a known field, and our columns thus found."""
    found: dict[str, str | int] = {}
    for place, title in enumerate(() if source.stored else header.titles, start=1):
        name = fields.get(code_in(title))
        if name and name not in (*source.columns, *source.constants) and title not in source.ignore:
            found.setdefault(name, place)
    return source.model_copy(update={"columns": source.columns | found}), set(found)


def _cell_code(title: str) -> str:
    return found[0] if (found := re.search(r"C0\d{3}", title.upper())) else ""


def _adapted(source: TableSource, header: Header) -> tuple[TableSource, Sequence[Column]]:
    derivatives = "C0430" in map(_cell_code, header.titles)
    source, coded = mapped_by_code(
        source, header, _S_08_01 if derivatives else _S_06_02, _cell_code
    )
    coded |= {name for name, theirs in source.columns.items() if _cell_code(str(theirs))}
    if "market_value" in coded and not source.prices:  # The templates' values hold the interest.
        source = source.model_copy(update={"prices": "dirty"})
    columns = for_prices(source, _COLUMNS)
    dated = "maturity" in (*source.columns, *source.constants) or header.matches("maturity")
    if dated and "remaining_term" not in source.columns:
        columns = [column for column in columns if column.name != "remaining_term"]
    return source, [
        replace(column, kind="code", codes=_SUPERVISORY_CODES[column.name], caveat=None)
        if column.name in coded & _SUPERVISORY_CODES.keys()
        else column
        for column in columns
    ]


def _settled(rows: Table, source: TableSource) -> Table:
    if "market_value" in rows:
        return with_accrued_interest(rows, source)
    if source.prices == "clean":
        raise InputError(f"{rows.name}: has no column 'market_value', which prices is for")
    return rows


_layout = partial(
    Layout,
    columns=_COLUMNS,
    max_rows=MOST_HOLDINGS,
    adapt=_adapted,
    settle=_settled,
    field_code=_cell_code,
)
ASSET_LIST = _layout("asset list")
FURTHER_COLUMNS = _layout("terms of the asset list", unique=("id",))
