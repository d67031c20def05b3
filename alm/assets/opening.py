"""The portfolio at the valuation date, from the tables of holdings or from a model portfolio."""

import datetime
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.assets.bonds.ladders import Ladders, LadderTerms
from alm.assets.bonds.maturities import redeemed, with_maturities
from alm.assets.bonds.model_portfolio import filled_ladders
from alm.assets.bonds.opening import falling_due, open_bonds
from alm.assets.context import Context, Origin
from alm.assets.equity_property import EquityAndProperty, IndexTerms
from alm.assets.funds.opening import index_lot, open_funds
from alm.assets.hedges import open_hedges
from alm.assets.held import Held
from alm.assets.holdings import CASH as CASH
from alm.assets.holdings import (
    DERIVATIVE,
    INVESTMENT_FUND,
    LOAN,
    MARGIN,
    MORTGAGE,
    OTHER_ASSETS,
    OTHER_LIABILITIES,
    Holdings,
    Labels,
)
from alm.assets.instrument_tables import DERIVATIVES, LOANS, OTHER
from alm.assets.instruments.credit import open_bond_lots, open_loan_lots
from alm.assets.instruments.deposits import Deposits
from alm.assets.instruments.derivatives import open_derivative_lots
from alm.assets.instruments.interface import Lot
from alm.assets.instruments.loan_pools import pooled_mortgages
from alm.assets.instruments.positions import Positions
from alm.assets.lists.sorting import BALANCES
from alm.assets.margin import MarginAccount
from alm.assets.portfolio import Handling, Portfolio, Structure
from alm.assets.settings import AssetSettings, Defaults, IndexFund, Ladder, purchase_shares
from alm.assets.tables import BONDS, EQUITY, PROPERTY
from alm.inputs.dates import years_between
from alm.inputs.errors import InputError, collecting, listed
from alm.inputs.tables import Table

_NO_DEFAULTS = Defaults(probability={}, recovery=1.0)
_TERM_PER_DURATION = 1.2
_LAST_CLASSES = {
    kind: place
    for place, kind in enumerate(
        (INVESTMENT_FUND, MORTGAGE, LOAN, DERIVATIVE, MARGIN, OTHER_ASSETS, OTHER_LIABILITIES), 1
    )
}


class OpeningAssets(NamedTuple):
    portfolio: Portfolio
    """On each of the opening market's equal paths."""
    stated_cash: float
    """With the debt that matures on the day that its table describes."""
    cash: float
    """From an origin, with what has been paid since then."""


def longest_bond(assets: AssetSettings, date: datetime.date, origin: Origin | None = None) -> int:
    """In years, of the ladders, of funds, and of every table that has maturities."""
    stated_on = origin.date if origin else date
    held = Held.of(assets, stated_on)
    dated = (
        with_maturities(table, stated_on)["maturity"]
        for table in (*held.tables, *(table for table, _ in assets.tables()))
        if "maturity" in table or "remaining_term" in table
    )
    start = min(date, stated_on)
    life = max((np.max(years_between(start, dates), initial=0) for dates in dated), default=0)
    of_mix = _TERM_PER_DURATION * held.funds.get("duration", 0.0).max() if held.funds else 0.0
    return max(assets.longest_ladder(), min(int(np.ceil(max(life, of_mix))), 150))


def open_assets(assets: AssetSettings, context: Context, *, pool: bool) -> OpeningAssets:
    """The opening portfolio. With ``pool``, long lists of bonds and mortgages become pools."""
    held = Held.of(assets, context.stated_on)
    if pool:
        each = (pooled_mortgages(t, held.date) if t.layout is LOANS else [t] for t in held.tables)
        held = replace(held, tables=tuple(chain.from_iterable(each)))
    context = replace(context, currencies=held.foreign_currencies(assets.currency))
    parts: list[Holdings] = [_ladders(assets, context), _equity_and_property(assets, held, context)]
    parts += filter(None, (open_bonds(table, context) for table in held.plain_bonds()))
    parts += filter(None, (kind.open(table, context) for table, kind in assets.tables()))
    lots = _lots(held, context, in_funds=False)
    parts += map(Positions.of, lots)
    if held.funds:
        positions = _lots(held, context.as_stated, in_funds=True)
        loss = (assets.defaults or _NO_DEFAULTS).yearly_loss
        parts.append(open_funds(held.funds, positions, loss, context))
    parts += open_hedges(Labels.joined([part.labels for part in parts]), context)
    if margined := [part for part in parts if part.labels.margined.any()]:
        value = np.sum([part.labels.margined @ part.market_value for part in margined], axis=0)
        parts.append(MarginAccount.opening(value, context.market))

    stated = assets.cash + sum(redeemed(table, held.date) for table in held.directly(BONDS, LOANS))
    for table in held.directly(BALANCES):
        stated += float(table["market_value"] @ (context.foreign(table["currency"]) == ""))
    cash = stated + sum(lot.received for lot in lots)
    if model := assets.model_portfolio:
        cash = context.allocation.get(CASH, 0.0) * (model.market_value or 1.0)
    elif context.origin:
        cash += sum(sum(falling_due(t, held.date, context.date)) for t in held.plain_bonds())
    portfolio = Portfolio(_structure(assets, parts), parts)
    return OpeningAssets(portfolio.compressed(context.market) if pool else portfolio, stated, cash)


def _lots(held: Held, context: Context, *, in_funds: bool) -> list[Lot]:
    """All that is priced row by row. Plain bonds, equity and property are so only within funds."""
    rows = held.in_funds if in_funds else held.directly
    lots: list[Lot] = []
    faults: list[str] = []
    for opener, tables in (
        (open_bond_lots, held.running(rows(BONDS)) if in_funds else held.special_bonds()),
        (open_loan_lots, held.running(rows(LOANS))),
        (open_derivative_lots, rows(DERIVATIVES)),
        (_index_lots, rows(EQUITY, PROPERTY) if in_funds else ()),
        (_balance_lots, rows(BALANCES)),
        (_other_lots, rows(OTHER)),
    ):
        for table in tables:
            with collecting(faults):
                lots += opener(table, context)
    if faults:
        raise InputError(*faults)
    return lots


def _index_lots(table: Table, context: Context) -> Iterator[Lot]:
    yield index_lot(_index_labels(table, context), table["market_value"], context)


def _index_labels(table: Table, context: Context) -> Labels:
    indices, kind = context.markets.indices, "equity" if table.layout is EQUITY else "property"
    unknown = ~table.frame["index"].isin(list(indices)).to_numpy()
    problem = f"market.indices has only {listed(indices) or 'none'}"
    if faults := table.code_faults(unknown, "index", problem):
        raise InputError(*faults)
    return Labels.of_table(table, kind, table["index"], context.currency)


def _balance_lots(table: Table, context: Context) -> Iterator[Lot]:
    """The company's own cash is no holding, unless it is in a foreign currency."""
    apart = (table.get("fund", "") != "") | (context.foreign(table["currency"]) != "")
    if rows := table.where(apart):
        kinds = np.where(rows["kind"] == "cash", CASH, DERIVATIVE)
        labels = Labels.of_table(rows, kinds, "", context.currency)
        labels = labels.changed(held_as=OTHER_ASSETS, tradable=False, fixed_interest=True)
        yield Lot(labels, Deposits.at_par(len(rows), context.market), rows["market_value"])


def _other_lots(table: Table, context: Context) -> Iterator[Lot]:
    book, ones = table["book_value"], np.ones(context.market.curve.shape[1])
    value = table.get("market_value", book)
    labels = Labels.of(np.where(book + value < 0, OTHER_LIABILITIES, OTHER_ASSETS), tradable=False)
    yield Lot(labels, Deposits(np.outer(value, ones), np.outer(book, ones)), np.ones(len(table)))


def _made_up(
    assets: AssetSettings, context: Context, items: Collection[Ladder | IndexFund]
) -> Array:
    """What a model portfolio holds of these ladders or funds (item, path). Without one, nothing."""
    values = np.zeros((len(items), context.market.curve.shape[1]))
    if model := assets.model_portfolio:
        weights = [context.allocation.get(item.kind, 0.0) for item in items]
        values += np.multiply(weights, purchase_shares(items))[:, None] * (
            model.market_value or 1.0
        )
    return values


def _ladders(assets: AssetSettings, context: Context) -> Ladders:
    """A model portfolio has no dates, so from an origin its bonds keep their remaining terms."""
    terms = LadderTerms.of(assets.ladders, context.market, context.write_down_share)
    ladders = assets.ladders.values()
    labels = terms.labels.changed(
        infrastructure=[ladder.infrastructure or "" for ladder in ladders],
        cover=[1 / (ladder.loan_to_value or np.inf) for ladder in ladders],
        tradable=[
            k.kind not in (MORTGAGE, LOAN) if k.tradable is None else k.tradable for k in ladders
        ],
    )
    terms = replace(terms, labels=labels)
    face, coupon = np.zeros((2, terms.layout[:, 1].sum(), context.market.curve.shape[1]))
    if model := assets.model_portfolio:
        then, values = context.origin or context, _made_up(assets, context, assets.ladders.values())
        first = LadderTerms.of(assets.ladders, then.market, context.write_down_share)
        past_yields = then.markets.past_yields
        filled = filled_ladders(assets, first, values, model.duration, past_yields, then.market)
        face, coupon = filled.face, filled.coupon
    return Ladders.holding(terms, face, coupon, context.market)


def _equity_and_property(assets: AssetSettings, held: Held, context: Context) -> EquityAndProperty:
    """First the funds that the company buys, then the rows of its tables."""
    indices, funds = context.markets.indices, assets.funds.values()
    bought = _made_up(assets, context, funds)
    kinds, shares = [fund.kind for fund in funds], purchase_shares(funds)
    types = [fund.type for fund in funds]
    labels = [Labels.of(kinds, factor=list(assets.funds), purchase_share=shares, equity_type=types)]
    categories = [fund.book_category for fund in funds]
    amounts, faults = [np.array([bought] * 3)], list[str]()
    for table in held.directly(EQUITY, PROPERTY):
        with collecting(faults):
            labels.append(_index_labels(table, context))
        categories += list(table["book_category"])
        columns = ("market_value", "book_value", "cost" if "cost" in table else "book_value")
        given = np.array([table[column] for column in columns], dtype=np.float64)
        amounts.append(given[..., None].repeat(bought.shape[1], axis=2))
    if faults:
        raise InputError(*faults)
    joined = Labels.joined(labels)
    terms = IndexTerms(
        joined,
        context.market.index_rows(joined.factor),
        np.array([indices[name].income_yield for name in joined.factor], dtype=np.float64),
        np.array([context.lasting_fall * (c == "moderated") for c in categories], dtype=np.float64),
    )
    holdings = EquityAndProperty(terms, *np.concatenate(amounts, axis=1))
    if context.origin:
        holdings.market_value *= context.index_growth(joined.factor).reshape(-1, 1)
    return holdings


def _structure(assets: AssetSettings, parts: list[Holdings]) -> Structure:
    """A model portfolio manages each ladder and fund on its own, and real holdings go by class."""
    labels = Labels.joined([part.labels for part in parts])
    kinds = labels.held_as.tolist()
    classes = tuple(sorted(dict.fromkeys(kinds), key=lambda kind: _LAST_CLASSES.get(kind, 0)))
    in_class = np.array([classes.index(kind) for kind in kinds], dtype=np.int64)
    group_kinds, group, share = classes, in_class, labels.purchase_share
    group_shares = np.ones(len(classes))
    if assets.model_portfolio:
        group_kinds, group = tuple(kinds), np.arange(len(kinds))
        group_shares, share = share, np.sign(share)
    # A fund's defaults lower its value, and are not written off.
    loss = (assets.defaults or _NO_DEFAULTS).yearly_loss(labels) * (labels.fund == "")
    handling = Handling(group, labels.tradable.astype(np.float64), share, loss)
    ends = tuple(np.cumsum([len(part.labels.kind) for part in parts]).tolist())
    return Structure(
        labels,
        ends,
        classes,
        in_class,
        handling,
        group_kinds,
        group_shares,
        assets.currency.upper(),
    )
