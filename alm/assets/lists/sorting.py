"""Sorting the rows of a list into the tables of their kinds. Faults name the list's own rows."""

import datetime
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from alm.assets.columns import CURRENCY, FUND, ID
from alm.assets.holdings import Texts
from alm.assets.instrument_tables import DERIVATIVES, INVESTMENT_FUNDS, LOANS, OTHER
from alm.assets.lists import codes
from alm.assets.tables import BONDS, EQUITY, PROPERTY
from alm.inputs.dates import anniversary, dates_after
from alm.inputs.errors import InputError, collecting
from alm.inputs.tables import REQUIRED, Column, Layout, Table

BALANCES = Layout(
    "balances",
    (
        ID,
        Column("kind", "text", "cash, or currency_leg for one side of a fund's currency forward"),
        Column("market_value", "number", "With its sign"),
        CURRENCY,
        FUND,
    ),
)
_LAYOUTS = {
    BONDS: ("government", "corporate", "covered", "deposit"),
    EQUITY: ("equity",),
    PROPERTY: ("property",),
    LOANS: ("mortgage", "loan"),
    INVESTMENT_FUNDS: ("investment_fund",),
    DERIVATIVES: ("swap", "swaption", "forward_purchase", "equity_put", "currency_forward"),
    OTHER: ("other_item",),
    BALANCES: ("cash", "currency_leg"),
}
_OF_LOTS = ("book_value", "amortised_cost", "cost", "nominal", "payment", "distributable")
_PERPETUAL_YEARS = 50


def joined(positions: Table, further: Iterable[Table]) -> Table:
    """With blanks filled from further tables. A security's amounts go to its lots by value,
    except to unit-linked ones."""
    frame, ids = positions.frame, pd.Index(positions["id"])
    general = positions.get("unit_linked", "") != "yes"
    for table in further:
        table.doubt(~np.isin(table["id"], ids), "id", f"which {positions.name} does not list")
        rows = table.frame.set_index("id").reindex(ids).reset_index(drop=True)
        value = pd.Series(np.abs(positions.get("market_value", 1.0)) * general + 1e-200)
        share = value / value.groupby(positions["id"]).transform("sum")
        for name in map(str, rows):
            given = rows[name] * share if name in _OF_LOTS else rows[name]
            if table[name].dtype == bool:
                given = given.astype(np.float64)
            elif table[name].dtype == object:
                given = given.fillna("")
            frame[name] = frame[name].mask(_blank(frame[name]), given) if name in frame else given
    return positions.changed(frame)


def kinds_of(rows: Table) -> Texts:
    """Empty where the instrument is not supported."""
    return rows.get("kind", [codes.kind_of_cic(cic) for cic in rows.get("cic", "")]).astype(np.str_)


def sorted_list(rows: Table, date: datetime.date) -> Iterator[Table]:
    linked = rows.get("unit_linked", "") == "yes"
    if linked.any():
        value = rows.get("market_value", 0.0)[linked].sum()
        problem = f"so it is left to the fund of its line; such rows are worth {value:,.2f}"
        rows.doubt(linked, "unit_linked", f"{problem}; leave them out with exclude to confirm that")
    if general := rows.where(~linked):
        kinds = kinds_of(general)
        problem = "an instrument that is not supported; give it the kind that it is most like, "
        problem += "under kind or codes.cic"
        if "cic" not in general and "kind" not in general:
            raise InputError(
                f"{rows.name}: has no column 'cic' or 'kind'; name yours under columns"
            )
        if faults := general.faults(kinds == "", "cic" if "cic" in general else "kind", problem):
            raise InputError(*faults)
        yield from by_kind(*_as_positions(general, kinds), date)


def _as_positions(rows: Table, kinds: Texts) -> tuple[Table, Texts]:
    """Within a fund, as in a TPT file, other items are cash and other funds equity of type 2."""
    within = rows.get("fund", "") != ""
    # An extract may name each fund in its own row too.
    nested = within & (kinds == "investment_fund") & (rows.get("fund", "") != rows["id"])
    problem = "a fund within a fund, so it counts as equity of type 2; to look through it, "
    rows.doubt(nested, "id", problem + "list its positions in its place, under the outer fund")
    kinds = np.select([nested, within & (kinds == "other_item")], ["equity", "cash"], kinds)
    types = np.where(nested, "type_2", rows.get("type", "")).astype(object)
    return rows.changed(rows.frame.assign(type=types)), kinds


def by_kind(rows: Table, kinds: Texts, date: datetime.date) -> list[Table]:
    frame = _completed(rows, kinds, date)
    tables: list[Table] = []
    faults: list[str] = []
    for layout, members in _LAYOUTS.items():
        if (chosen := np.isin(kinds, members)).any():
            with collecting(faults):
                tables.append(_as_table(layout, rows.changed(frame[chosen])))
    if faults:
        raise InputError(*faults)
    return tables


def _completed(rows: Table, kinds: Texts, date: datetime.date) -> pd.DataFrame:
    """With what follows from the CIC and the country, where no column says otherwise."""
    cic, country = rows.get("cic", "").tolist(), [c.upper() for c in rows.get("country", "")]
    code, deposit = np.array([each[-2:] for each in cic]), kinds == "deposit"
    shared = code == codes.SUPRANATIONAL
    listed = np.array([codes.is_listed(each) for each in cic])
    untraded = np.array([each[:-2] == "XT" for each in cic]) & (kinds != "property")
    infrastructure = rows.get("infrastructure", "")
    types = np.select(
        [infrastructure == "project", infrastructure == "corporate", listed],
        ["infrastructure", "infrastructure_corporate", "type_1"],
        "type_2",
    )
    own_currency = np.where(shared, "yes", [codes.OECD_OR_EEA.get(name, "") for name in country])
    elsewhere = np.array([bool(name) for name in country]) & (own_currency == "")
    borrowed = np.isin(rows.get("currency", ""), codes.LENT_ABROAD)
    own_currency = np.where(elsewhere & borrowed, "no", own_currency)
    unknown = elsewhere & [not re.fullmatch("[A-Z]{2}", name) for name in country]
    if "eea" not in rows and "country" in rows:
        problem = "which is taken to be outside the EEA; give its ISO code under codes.country"
        rows.doubt(unknown & (kinds == "government"), "country", problem)
    term = rows.get("remaining_term", np.nan)
    ends = dates_after(date, np.nan_to_num(term)).astype("datetime64[D]")
    maturity = rows.get("maturity", np.where(np.isnan(term), np.datetime64("NaT", "D"), ends))
    perpetual = maturity > np.datetime64("9000")
    return rows.frame.drop(columns="remaining_term", errors="ignore").assign(
        kind=np.select([deposit, kinds == "loan"], ["corporate", "other"], kinds),
        issuer=rows.get("issuer_group", rows.get("issuer", "")),
        rating=rows.get("rating", "unrated"),
        eea=rows.get("eea", shared | [name in codes.EEA or not name for name in country]),
        issuer_currency=rows.get("issuer_currency", own_currency),
        type=rows.get("type", types),
        listing=rows.get(
            "listing",
            np.where([len(c) == 4 for c in cic], np.where(listed, "listed", "unlisted"), ""),
        ),
        tradable=rows.get("tradable", ~(untraded | deposit | np.isin(kinds, _LAYOUTS[LOANS]))),
        book_category=rows.get("book_category", np.where(deposit, "amortised_cost", "")),
        count=rows.get("count", 1.0 + np.isin(code, codes.POOLED_LOANS)),
        maturity=np.where(perpetual, np.datetime64(anniversary(date, _PERPETUAL_YEARS)), maturity),
    )


def _as_table(layout: Layout, rows: Table) -> Table:
    frame, in_fund, faults = rows.frame, rows.get("fund", "") != "", []
    if layout is OTHER:
        frame["book_value"] = rows.get("book_value", rows.get("market_value", np.nan))
    kept = {}
    for column in layout.columns:
        name = column.name
        blank = _blank(frame[name]).to_numpy() if name in frame else np.ones(len(frame), bool)
        if column.default is REQUIRED or (name == "maturity" and layout is BONDS):
            problem = f"is needed for {layout.noun}; fill it, or give it in assets.asset_list_terms"
            faults += rows.faults(blank & ~(in_fund & (name == "book_value")), name, problem)
        if not blank.all():
            default = (
                frame.get("book_value") if name in ("cost", "amortised_cost") else column.default
            )
            unfilled = default is None or default is REQUIRED
            kept[name] = (
                frame[name] if unfilled else frame[name].astype(object).mask(blank, default)
            )
    if faults:
        raise InputError(*faults)
    table = pd.DataFrame(kept).set_axis(rows.row_labels)
    if layout is INVESTMENT_FUNDS:  # Lots of one fund are one asset.
        for name in {"market_value", *_OF_LOTS}.intersection(table):
            table[name] = table.groupby("id")[name].transform("sum")
        table = table.drop_duplicates("id")
    return layout.table_of(table, rows.name)


def _blank(column: "pd.Series[object]") -> "pd.Series[bool]":  # type: ignore[type-var]
    return column.isna() | (column.astype(object) == "")
