"""A company's holdings as one plain table of each kind, and the trades that change those tables."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.assets.bonds.ladders import Ladders, LadderTerms
from alm.assets.bonds.opening import spread_names
from alm.assets.context import Context
from alm.assets.equity_property import EquityAndProperty
from alm.assets.held import Held
from alm.assets.holdings import INVESTMENT_FUND, LOAN, MORTGAGE
from alm.assets.instrument_tables import DERIVATIVES, INVESTMENT_FUNDS, LOANS, OTHER
from alm.assets.instruments.credit import open_bond_lots
from alm.assets.instruments.debt import Debt
from alm.assets.lists.sorting import BALANCES
from alm.assets.settings import AssetSettings, IndexFund, Ladder, purchase_shares
from alm.assets.tables import BONDS, EQUITY, PROPERTY
from alm.company.state import Company
from alm.inputs.dates import anniversary
from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError
from alm.inputs.tables import REQUIRED, Layout, Table

LAYOUTS = {
    "bonds": BONDS,
    "loans": LOANS,
    "equity": EQUITY,
    "property": PROPERTY,
    "investment_funds": INVESTMENT_FUNDS,
    "derivatives": DERIVATIVES,
    "other": OTHER,
}
"""By their keys under ``[assets]``."""
ACCRUED = "Interest accrued since the last year end"
"""The id of a row of `assets.other`. Its market value is in the bonds' prices already."""
_AMOUNTS = ["nominal", "notional", "market_value", "book_value", "amortised_cost", "cost"]
_AMOUNTS += ["payment", "property_value", "distributable"]
_TRADED = ("bonds", "loans", "equity", "property", "investment_funds")
_POOLED_LOANS = 1000.0
"""The count of loans that are bought. Like a ladder's, they are diversified."""

Rows = dict[str, list[pd.DataFrame]]
"""Further rows, by the key of their table."""


@dataclass(frozen=True)
class Holdings:
    tables: Mapping[str, Table]
    """By key. Those without rows are left out."""

    @classmethod
    def of(cls, assets: AssetSettings, date: datetime.date, company: Company) -> tuple[Self, float]:
        """With the cash, of a company whose assets are not scaled."""
        if own := [table.name for table, _ in assets.tables()]:
            raise InputError(*(f"{name}: this kind of holdings cannot be rolled" for name in own))
        cash = float(company.cash[0])
        if assets.model_portfolio:
            return cls({}).with_rows(_made_up(assets, date, company)), cash
        held, rows = Held.of(assets, date), Rows()
        for key, layout in LAYOUTS.items():
            tables = [table for table in held.tables if table.layout is layout]
            if layout in (BONDS, LOANS):
                tables = list(held.running(iter(tables)))
            rows[key] = [t.frame.drop(columns="remaining_term", errors="ignore") for t in tables]
        balances = [table for table in held.tables if table.layout is BALANCES]
        if held.funds:
            rows["investment_funds"] = [_with_cash(held.funds, balances)]
        for table in balances:
            foreign = ~np.isin(table["currency"], ("", assets.currency.upper()))
            cash += float(table["market_value"] @ (foreign & (table.get("fund", "") == "")))
            if abroad := table.where(foreign & (table["market_value"] != 0)):
                rows["derivatives"].append(_as_forwards(abroad, date))
        return cls({}).with_rows(rows), cash

    @classmethod
    def in_tables(cls, assets: AssetSettings) -> Self:
        """Of assets that have the ``keys`` of such holdings."""
        return cls({key: table for key in LAYOUTS if (table := getattr(assets, key))})

    def keys(self) -> dict[str, Any]:
        """Of ``[assets]``, in place of all that gave the holdings before."""
        others = dict.fromkeys(("asset_list", "asset_list_terms", "tpt", "model_portfolio"))
        return others | {key: self.tables.get(key) for key in LAYOUTS}

    def with_rows(self, rows: Rows) -> Self:
        tables = dict(self.tables)
        for key, frames in rows.items():
            if frames := [frame for frame in frames if len(frame)]:
                old = [tables[key].frame] if key in tables else []
                tables[key] = _joined(key, [*old, *frames])
        return replace(self, tables=tables)

    def scaled(self, factor: float) -> Self:
        return replace(self, tables={k: times(t, factor) for k, t in self.tables.items()})

    def traded_rows(self) -> Iterator[tuple[str, Table, Array]]:
        """Each table, with the class of each row that can be sold, and "" for the others."""
        for key in _TRADED:
            if table := self.tables.get(key):
                sellable = table["tradable"] & (table.get("fund", "") == "")
                yield key, table, np.where(sellable, _classes(key, table), "")

    def after_sales(self, sold: Mapping[str, Array]) -> Self:
        """``sold`` has the share of each row, by table."""
        tables = dict(self.tables)
        for key, shares in sold.items():
            tables[key] = times(tables[key], 1 - shares)
        return replace(self, tables=tables)._in_step_with(self)

    def after_purchases(
        self, amounts: Mapping[str, float], assets: AssetSettings, context: Context
    ) -> Self:
        """``amounts`` are by class. Accrued interest that is paid for goes to its own row."""
        rows, accrued, tables = Rows(), 0.0, dict(self.tables)
        ladders, funds = assets.ladders, assets.funds
        coupons = _par_coupons(ladders, context)
        for (name, ladder), share, coupon in zip(
            ladders.items(), purchase_shares(ladders.values()), coupons, strict=True
        ):
            if (amount := share * amounts.get(ladder.kind, 0.0)) > 0:
                key, frame = _bought_debt(name, ladder, amount, coupon, context)
                rows.setdefault(key, []).append(frame)
                accrued += amount - frame["book_value"].sum()
        for (name, fund), share in zip(funds.items(), purchase_shares(funds.values()), strict=True):
            if (amount := share * amounts.get(fund.kind, 0.0)) > 0:
                label = f"{name} bought {context.date}"
                rows.setdefault(fund.kind, []).append(_index_row(label, name, fund, amount))
        if (amount := amounts.get(INVESTMENT_FUND, 0.0)) > 0:
            tables["investment_funds"] = _topped_up(tables["investment_funds"], amount)
        bought = replace(self, tables=tables)._in_step_with(self).with_rows(rows)
        return bought.accruing(accrued)

    def with_funds(self, funds: Table) -> Self:
        return replace(self, tables={**self.tables, "investment_funds": funds})._in_step_with(self)

    @property
    def accrued(self) -> float:
        other = self.tables.get("other")
        return float(other["book_value"] @ (other["id"] == ACCRUED)) if other else 0.0

    def accruing(self, amount: float) -> Self:
        """With this much more accrued interest."""
        if not amount:
            return self
        tables, total = dict(self.tables), self.accrued + amount
        if (other := tables.pop("other", None)) and (rest := other.where(other["id"] != ACCRUED)):
            tables["other"] = rest
        row = pd.DataFrame({"id": [ACCRUED], "book_value": total, "market_value": 0.0})
        settled = abs(total) <= 1e-9 * abs(amount)
        return replace(self, tables=tables).with_rows({} if settled else {"other": [row]})

    def _in_step_with(self, before: "Holdings") -> Self:
        """Each fund's positions grow as the fund has, and whatever is sold out goes."""
        tables = dict(self.tables)
        if funds := tables.get("investment_funds"):
            grown = funds["market_value"] / before.tables["investment_funds"]["market_value"]
            growth = pd.Series(grown, funds["id"])
            for key, table in tables.items():
                if "fund" in table:
                    factors = growth.reindex(table["fund"], fill_value=1.0).to_numpy()
                    tables[key] = times(table, factors)
        held = {key: table.where(_sizes(table) != 0) for key, table in tables.items()}
        return replace(self, tables={key: table for key, table in held.items() if table})


def times(table: Table, factor: Array | float) -> Table:
    """With every amount multiplied."""
    return changed(table, **{name: table[name] * factor for name in _AMOUNTS if name in table})


def changed(table: Table, **columns: Any) -> Table:
    return table.changed(table.frame.assign(**columns))


def restated(layout: Layout, frames: Iterable[pd.DataFrame], name: str) -> Table:
    """One valid table of rows that need not have the same optional columns."""
    frame = pd.concat(frames, ignore_index=True)
    for column in layout.columns:
        if column.name in frame and column.default not in (None, REQUIRED):
            frame[column.name] = frame[column.name].fillna(column.default)
    frame.index += 2  # As in the file that it will be, below the header.
    return layout.table_of(frame, name)


def _joined(key: str, frames: list[pd.DataFrame]) -> Table:
    """A cost that only some rows have is the others' book value."""
    for cost in ("amortised_cost", "cost"):
        if any(cost in frame for frame in frames):
            frames = [f.assign(**{cost: f.get(cost, f["book_value"])}) for f in frames]
    return restated(LAYOUTS[key], frames, f"the rolled assets.{key}")


def _sizes(table: Table) -> Array:
    sizes: Array = np.abs(table.frame.filter(_AMOUNTS).fillna(0.0).to_numpy(float)).sum(axis=1)
    return sizes


def _classes(key: str, table: Table) -> Any:
    if key == "loans":
        return np.where(table["kind"] == "mortgage", MORTGAGE, LOAN)
    return {"bonds": table.get("kind", ""), "investment_funds": INVESTMENT_FUND}.get(key, key)


def _with_cash(funds: Table, balances: list[Table]) -> pd.DataFrame:
    """The balances that a list or a TPT file gives become each fund's share of cash."""
    if not balances:
        return funds.frame
    rows = pd.concat([table.frame.assign(fund=table.get("fund", "")) for table in balances])
    cash = rows.groupby("fund")["market_value"].sum().reindex(funds["id"], fill_value=0.0)
    share = funds.get("cash_share", 0.0) + cash.to_numpy() / funds["market_value"]
    return funds.frame.assign(cash_share=share.clip(0.0, 1.0))


def _as_forwards(balances: Table, date: datetime.date) -> pd.DataFrame:
    """No table holds foreign cash, so its currency risk goes into forwards that are renewed."""
    terms: dict[str, Any] = {
        "kind": "currency_forward",
        "maturity": pd.Timestamp(anniversary(date, 1)),
        "rolled": True,
    }
    terms |= {"counterparty": "the bank of foreign balances", "rating": "A"}
    named = balances.frame.filter(["id", "currency", "fund"])
    return named.assign(notional=-balances["market_value"], **terms)


def _topped_up(funds: Table, amount: float) -> Table:
    wanted = funds.get("purchase_share", funds["market_value"])
    wanted = wanted if wanted.any() else funds["market_value"]
    paid = amount * wanted / wanted.sum()
    names = ("market_value", "book_value", "cost")
    return changed(funds, **{name: funds[name] + paid for name in names if name in funds})


def _par_coupons(ladders: dict[str, Ladder], context: Context) -> Array:
    terms = LadderTerms.of(ladders, context.market, 0.0)
    nothing = np.zeros((2, terms.layout[:, 1].sum(), context.market.curve.shape[1]))
    return Ladders.holding(terms, nothing[0], nothing[1], context.market).par_coupon[:, 0]


def _bought_debt(
    name: str, ladder: Ladder, amount: float, coupon: float, context: Context
) -> tuple[str, pd.DataFrame]:
    """The bond that the ladder buys in this calendar year. Its coupons fall on 31 December."""
    date = context.date
    last_year_end = datetime.date(date.year - ((date.month, date.day) != (12, 31)), 12, 31)
    terms = {"id": [f"{name} bought {date}"], "coupon": max(coupon, 0.0), "nominal": 1.0}
    terms["maturity"] = anniversary(last_year_end, ladder.term)
    unit = pd.DataFrame(terms | {"market_value": 1.0, "book_value": 1.0})
    bond = unit.assign(kind="corporate", rating=ladder.rating, issuer=name)
    debt = open_bond_lots(BONDS.table_of(bond, f"assets.ladders.{name}"), context)[0].instruments
    assert isinstance(debt, Debt)
    debt.terms = replace(debt.terms, own_spread=np.zeros(1))
    price = float(debt.price_on(context.market.curve, context.market)[0, 0])
    nominal, accrued = amount / price, debt.terms.schedule.accrued[0, 0]
    frame = unit.assign(nominal=nominal, market_value=amount, book_value=amount - nominal * accrued)
    return _as_ladder(frame, name, ladder, context.write_down_share, context.market)


def _as_ladder(
    frame: pd.DataFrame, name: str, ladder: Ladder, write_down_share: float, market: Any
) -> tuple[str, pd.DataFrame]:
    """Amounts and terms as rows of bonds or loans, with the ladder's other properties."""
    loan = ladder.kind in (MORTGAGE, LOAN)
    tradable = not loan if ladder.tradable is None else ladder.tradable
    frame = frame.assign(rating=ladder.rating, tradable=tradable)
    if ladder.infrastructure:
        frame["infrastructure"] = ladder.infrastructure
    if ladder.loan_to_value and loan:
        frame["property_value"] = frame["nominal"] / ladder.loan_to_value
    if loan:
        kind = "mortgage" if ladder.kind == MORTGAGE else "other"
        return "loans", frame.assign(kind=kind, count=_POOLED_LOANS)
    frame["kind"], frame["issuer"] = ladder.kind, ""
    frame["book_category"] = "strict" if write_down_share == 1 else "moderated"
    try:
        follows = spread_names(BONDS.table_of(frame, name), market)[0]
    except InputError:
        follows = ""
    return "bonds", frame if follows == name else frame.assign(issuer=name)


def _index_row(label: str, index: str, fund: IndexFund, amount: float) -> pd.DataFrame:
    row = dict.fromkeys(("market_value", "book_value", "cost"), amount)
    frame = pd.DataFrame({"id": [label], "index": index, "book_category": fund.book_category} | row)
    return frame.assign(type=fund.type) if fund.kind == "equity" else frame


def _made_up(assets: AssetSettings, date: datetime.date, company: Company) -> Rows:
    """A model portfolio's positions, which from now on have dates."""
    rows, (ladders,) = Rows(), company.portfolio.parts_of(Ladders)
    share = ladders.terms.write_down_share
    if 0 < share < 1:
        doubt(
            "accounts.write_down_share: the bonds of a rolled model portfolio keep what is written "
            "down until their prices recover, but are written down no further"
        )
    for (name, ladder), (first, term, _) in zip(
        assets.ladders.items(), ladders.terms.layout, strict=True
    ):
        held, years = slice(first, first + term), range(1, term + 1)
        face, price = ladders.face[held, 0], ladders.price[held, 0]
        columns = {"id": [f"{name} {date.year + year}" for year in years], "nominal": face}
        columns["coupon"] = ladders.coupon[held, 0].clip(min=0.0)
        columns["maturity"] = [anniversary(date, year) for year in years]
        columns |= {"market_value": face * price, "amortised_cost": face}
        columns["book_value"] = face * (1 - share * np.maximum(1 - price, 0.0))
        if face.any():
            key, frame = _as_ladder(pd.DataFrame(columns), name, ladder, share, company.market)
            rows.setdefault(key, []).append(frame)
    (indexed,) = company.portfolio.parts_of(EquityAndProperty)
    for (name, fund), value in zip(assets.funds.items(), indexed.market_value[:, 0], strict=False):
        if value:
            rows.setdefault(fund.kind, []).append(_index_row(name, name, fund, value))
    return rows
