"""A fund's Tripartite Template (TPT, versions 5 to 7). Headers begin with the field's number."""

import datetime
import re
from collections.abc import Iterator, Sequence

import numpy as np

from alm.assets.columns import CURRENCY, MOST_HOLDINGS, rare
from alm.assets.lists import codes
from alm.assets.lists.asset_list import mapped_by_code
from alm.assets.lists.sorting import by_kind, kinds_of
from alm.inputs.doubts import doubt
from alm.inputs.tables import Column, Layout, Table, TableSource
from alm.inputs.tables.headers import Header

_INFRASTRUCTURE = {"0": "", "1": "project", "2": "project", "3": "corporate", "4": "corporate"}
_LARGEST_DECIMAL = 0.15
_MODELLED = ("government", "corporate", "covered", "deposit", "equity", "property", "loan", "cash")


def _field(name: str, about: str, kind: str = "text", **rules: object) -> Column:
    return Column(name, kind, about, None, blank=True, **rules)  # type: ignore[arg-type]


_FIELDS = {
    "1": _field("portfolio", "Field 1. One file holds one share class"),
    "5": _field("net_assets", "Field 5. By default the sum of the positions", "number"),
    "12": Column("cic", "code", "Field 12", codes=codes.cic_of),
    "14": Column("id", "text", "Field 14"),
    "19": _field("nominal", "Field 19, in the currency of the position", "number"),
    "21": CURRENCY,
    "22": _field("quoted_value", "Field 22, in that currency", "number"),
    "24": Column("market_value", "number", "Field 24"),
    "32": _field("rate_type", "Field 32"),
    "33": _field("coupon", "Field 33, in per cent", "rate"),
    "37": _field("margin", "Field 37, in per cent", "rate"),
    "38": _field("frequency", "Field 38", "whole"),
    "39": _field("maturity", "Field 39", "date"),
    "40": _field("redemption_type", "Field 40"),
    "41": _field("redemption_rate", "Field 41", "number", high=1000),
    "42": _field("option", "Field 42"),
    "43": _field("call_date", "Field 43", "date"),
    "45": _field("call_price", "Field 45, in per cent", "number", high=1e6),
    "46": _field("issuer", "Field 46"),
    "49": _field("issuer_group", "Field 49"),
    "52": _field("country", "Field 52"),
    "54": _field("sector", "Field 54", "code", codes=codes.sector_of_nace),
    "55": _field("covered", "Field 55"),
    "59": _field("rating", "Field 59", "code", codes=codes.rating_of_step),
    "132": rare(
        "infrastructure",
        "code",
        "Field 132",
        codes=lambda code: (
            code if code in _INFRASTRUCTURE.values() else _INFRASTRUCTURE.get(code[:1], "")
        ),
    ),
}


def _field_number(title: str) -> str:
    return found[1] if (found := re.match(r"\s*(\d+[a-z]?)[_ ]+[A-Za-z]", title)) else ""


def _adapted(source: TableSource, header: Header) -> tuple[TableSource, Sequence[Column]]:
    """The template's other fields have names like ours, and are not meant."""
    names = {number: column.name for number, column in _FIELDS.items()}
    others = tuple(t for t in header.titles if _field_number(t) and _field_number(t) not in names)
    source = mapped_by_code(source, header, names, _field_number)[0]
    return source.model_copy(update={"ignore": source.ignore + others}), tuple(_FIELDS.values())


def _in_decimals(table: Table, source: TableSource) -> Table:
    """The template asks for per cent, but some files hold decimals."""
    names = [name for name in ("coupon", "margin") if name in table and name not in source.units]
    largest = max((np.abs(table.get(name, 0.0)).max() for name in names), default=0.0)
    if source.stored or not largest:
        return table
    if largest < _LARGEST_DECIMAL and "coupon" in names:
        doubt(
            f"{table.name}, column {table.header('coupon')}: should be in per cent, but is at most "
            f'{largest:g}, so it is read as decimals; confirm that with units.coupon = "decimal", '
            'or set "percent"'
        )
        return table
    factor = source.units.get("coupon", 0.01)
    return table.changed(table.frame.assign(**{name: table[name] * factor for name in names}))


def _faults(table: Table) -> Iterator[str]:
    portfolio = table.get("portfolio", "")
    problem = "but the first row is of another portfolio; choose one with where"
    yield from table.faults(portfolio != portfolio[0], "portfolio", problem)
    if not table.get("net_assets", table["market_value"].sum())[0] > 0:
        yield f"{table.name}: the fund's net assets are not above 0"


TPT = Layout(
    "tripartite template",
    tuple(_FIELDS.values()),
    max_rows=MOST_HOLDINGS,
    check=_faults,
    adapt=_adapted,
    settle=_in_decimals,
    field_code=_field_number,
)


def fund_positions(tpt: Table, fund: str, held: float, date: datetime.date) -> list[Table]:
    """The company's share of each position, where its units are worth ``held``."""
    if not (table := tpt.where(tpt["market_value"] != 0)):
        return []
    value, kinds = table["market_value"], kinds_of(table).astype(object)
    share = held / table.get("net_assets", tpt["market_value"].sum())[0]
    kinds[kinds == "mortgage"] = "loan"  # The template has no value of the property.
    kinds[(kinds == "corporate") & (table.get("covered", "") == "C")] = "covered"
    debt = np.isin(kinds, (*_MODELLED[:4], "loan"))
    maturity = table.get("maturity", np.datetime64("NaT", "D"))
    kinds[(kinds == "other_item") | debt & (maturity <= np.datetime64(date))] = "cash"
    kinds[(kinds == "deposit") & np.isnat(maturity)] = "cash"
    forward = kinds == "currency_forward"
    opaque = ~forward & (~np.isin(kinds, _MODELLED) | ((value < 0) & (kinds != "cash")))
    problem = "which is not looked through; it counts as equity of type 2 or, if its value is "
    table.doubt(opaque, "cic", problem + "negative, as a debt")
    kinds = np.select(
        [forward, opaque & (value > 0), opaque], ["currency_leg", "equity", "cash"], kinds
    )

    quoted = table.get("quoted_value", value)
    nominal = table.get("nominal", np.nan) * value / np.where(quoted == 0, value, quoted)
    unsized = np.isin(kinds, (*_MODELLED[:4], "loan")) & ~(nominal > 0)
    table.doubt(unsized, "id", "without a nominal amount, so it is taken to stand at par")
    nominal = np.where(nominal > 0, nominal, np.abs(value))
    rate_type = np.strings.lower(table.get("rate_type", "").astype(np.str_))
    floats, linked = np.isin(rate_type, ("floating", "variable")), rate_type == "inflation_linked"
    repaid, called = table.get("redemption_rate", 1.0), table.get("option", "") == "Cal"
    index_ratio = np.clip(np.where(repaid > 1, repaid, value / nominal), 1.0, 5.0)
    frequency, call_price = table.get("frequency", 1), table.get("call_price", 100.0)
    ending = np.strings.lower(table.get("redemption_type", "").astype(np.str_))
    frame = table.frame.assign(
        fund=fund,
        market_value=share * value,
        nominal=share * nominal,
        coupon=np.maximum(table.get("coupon", 0.0), 0.0),
        margin=np.where(floats, table.get("margin", 0.0), np.nan),
        index_ratio=np.where(linked, index_ratio, np.nan),
        frequency=np.where(np.isin(frequency, (2, 4, 12)), frequency, 1 + 11 * (frequency > 12)),
        call_date=np.where(called, table.get("call_date", maturity), np.datetime64("NaT", "D")),
        call_price=np.where(called, call_price / np.where(call_price > 2, 100, 1), np.nan),
        defaulted=ending == "defaulted",
        type=np.where(opaque, "type_2", "").astype(object),
    )
    return by_kind(table.changed(frame), kinds.astype(np.str_), date)
