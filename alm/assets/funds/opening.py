"""Investment funds at the valuation date, from their table and the positions that name them."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.assets.bonds.opening import spread_names
from alm.assets.context import Context
from alm.assets.funds.basket import Basket
from alm.assets.funds.holdings import Accounts, FundTerms, InvestmentFunds, Mix
from alm.assets.holdings import CASH, INVESTMENT_FUND, Labels
from alm.assets.instrument_tables import MIX
from alm.assets.instruments.credit import open_bond_lots
from alm.assets.instruments.deposits import Deposits
from alm.assets.instruments.indices import IndexUnits
from alm.assets.instruments.interface import Lot
from alm.assets.instruments.options import RateVolatility
from alm.assets.tables import BONDS
from alm.inputs.dates import dates_after
from alm.inputs.errors import InputError, listed
from alm.inputs.tables import Table
from alm.market.jump import Jump

_CASH_SLACK = 0.02
"""Up to this share of a fund may go unlisted, and count as its cash without a warning."""


def index_lot(labels: Labels, values: Array, context: Context) -> Lot:
    names, indices = tuple(labels.factor.tolist()), context.markets.indices
    ones = np.ones((len(names), context.market.curve.shape[1]))
    yields = tuple(indices[name].income_yield for name in names)
    return Lot(labels, IndexUnits(names, yields, ones, ones), values)


def open_funds(
    funds: Table, lots: list[Lot], default_loss: Callable[[Labels], Array], context: Context
) -> InvestmentFunds:
    """``lots`` are their positions, on the date of the table."""
    stated, ids = context.as_stated, pd.Index(funds["id"])
    lots = [*lots, *_stated_mix(funds, stated)]
    lots += _not_looked_through(funds, lots, stated)
    summary, index_weights = _summary(funds, lots, stated)
    lots += summary
    labels, size = Labels.joined([lot.labels for lot in lots]), funds["market_value"]
    fund, basket = ids.get_indexer(pd.Index(labels.fund)), Basket.of([k.instruments for k in lots])
    units = np.concatenate([lot.units for lot in lots]) / size[fund]
    security = labels.contract == ""
    mix = Mix(fund, units * basket.price[:, 0] * security, units * ~security, default_loss(labels))
    last, rest = fund[-len(index_weights) - len(ids) :], np.ones(len(ids))
    np.subtract.at(rest, last[: len(index_weights)], index_weights)
    few = Mix(last, np.append(index_weights, np.maximum(rest, 0.0)), 0.0 * last, 0.0 * last)

    wanted, shares = funds.get("purchase_share", size), np.zeros(len(fund))
    shares[-len(ids) :] = wanted / wanted.sum() if wanted.any() else size / size.sum()
    terms = FundTerms(
        labels.changed(
            held_as=INVESTMENT_FUND,
            tradable=funds["tradable"][fund],
            margined=False,
            purchase_share=shares,
        ),
        mix,
        few,
        _accounts(funds, labels, mix, basket, stated),
        context.volatilities.mean_reversion or RateVolatility().mean_reversion,
    )
    book = funds["book_value"]
    amounts = np.array([size, book, funds.get("cost", book), funds["distributable"]], np.float64)
    by_fund = amounts[..., None].repeat(basket.price.shape[1], axis=2)
    held = InvestmentFunds(terms, basket, *by_fund, *[basket.price] * 3)
    held.restore_mix()
    if context.origin:
        indexed = ~labels.fixed_interest & (labels.factor != "")
        growth = np.where(indexed, context.index_growth(labels.factor), 1.0)[:, None]
        held.jump(Jump(context.market, context.market, kept=growth * np.ones_like(basket.price)))
    return held


def _stated_mix(funds: Table, context: Context) -> Iterator[Lot]:
    """The positions of funds that state an asset mix. Each kind of bonds is one zero bond."""
    for kind in MIX[:-1]:
        if not (rows := funds.where(funds.get(f"{kind}_share", 0.0) > 0)):
            continue
        values = rows[f"{kind}_share"] * rows["market_value"]
        if kind in ("equity", "property"):
            index = rows["index"] if kind == "equity" else np.full(len(rows), kind)
            yield _indexed(rows, kind, index, rows["equity_type"], values, context)
            continue
        rating, market = rows.get("rating", "unrated"), context.market
        columns = {"id": rows["id"], "issuer": "", "kind": kind, "rating": rating}
        names = spread_names(rows.changed(pd.DataFrame(columns)), market)
        spreads, term = market.spreads[market.spread_rows(names), 0], rows["duration"]
        for _ in range(3):
            growth = 1 + np.interp(term, np.arange(len(market.curve)) + 1, market.curve[:, 0])
            term = rows["duration"] * (growth + spreads)
        columns |= {"fund": rows["id"], "currency": rows["currency"], "market_value": values}
        columns |= {"coupon": 0.0, "maturity": dates_after(context.date, term)}
        frame = pd.DataFrame(columns, index=rows.row_labels)
        bonds = BONDS.table_of(frame.assign(nominal=values * (growth + spreads) ** term), rows.name)
        for lot in open_bond_lots(bonds, context):
            yield lot._replace(labels=lot.labels.changed(issuer=""))


def _not_looked_through(funds: Table, lots: list[Lot], context: Context) -> list[Lot]:
    """What the positions leave of a fund is type 2 equity (Art. 168(3)), unless it is little."""
    size, listed_value = funds["market_value"], _by_fund(funds, lots)
    held = listed_value + funds.get("cash_share", 0.0) * size
    gap = size - held
    for row in np.flatnonzero(np.abs(gap) > _CASH_SLACK * size):
        if not held[row]:
            problem = "which has no positions, so it counts as equity of type 2; name it under "
            problem += "fund in the other tables, give assets.tpt, or state its mix"
        else:
            problem = f"whose positions add up to {held[row]:,.2f} and not to {size[row]:,.2f}; "
            problem += (
                "the rest counts as equity of type 2; if it is cash, give cash_share"
                if gap[row] > 0
                else "the excess counts as borrowed; give only the company's share of them"
            )
        funds.doubt(np.arange(len(funds)) == row, "id", problem)
    unknown = gap > _CASH_SLACK * size
    if not (rows := funds.where(unknown)):
        return []
    return [_indexed(rows, "equity", rows["index"], "type_2", gap[unknown], context)]


def _indexed(
    funds: Table, kind: str, index: Array, equity_type: object, values: Array, context: Context
) -> Lot:
    known = context.markets.indices
    problem = f"whose {kind} needs an index, but market.indices has only {listed(known) or 'none'}"
    if faults := funds.faults([name not in known for name in index], "id", problem):
        raise InputError(*faults)
    labels = Labels.of([kind] * len(funds), factor=index, equity_type=equity_type, fund=funds["id"])
    return index_lot(labels.changed(currency=context.foreign(funds["currency"])), values, context)


def _by_fund(funds: Table, lots: list[Lot]) -> Array:
    totals, ids = np.zeros(len(funds)), pd.Index(funds["id"])
    for labels, instruments, units, _ in lots:
        np.add.at(totals, ids.get_indexer(pd.Index(labels.fund)), units * instruments.price[:, 0])
    return totals


def _summary(funds: Table, lots: list[Lot], context: Context) -> tuple[list[Lot], Array]:
    """The rows of the summary, as yet empty, and the weights of those that follow an index."""
    sizes, weights = (
        dict(zip(funds["id"], funds["market_value"], strict=True)),
        dict[tuple[str, ...], float](),
    )
    for labels, _, values, _ in (lot for lot in lots if isinstance(lot.instruments, IndexUnits)):
        keys = zip(labels.fund, labels.kind, labels.factor, labels.equity_type, strict=True)
        for key, value in zip(keys, values, strict=True):
            weights[key] = weights.get(key, 0.0) + value / sizes[key[0]]
    labels = Labels.of([CASH] * len(funds), fund=funds["id"], fixed_interest=True)
    rows = [Lot(labels, Deposits.at_par(len(funds), context.market), np.zeros(len(funds)))]
    if weights:
        fund, kind, factor, equity_type = zip(*weights, strict=True)
        labels = Labels.of(kind, fund=fund, factor=factor, equity_type=equity_type)
        rows.insert(0, index_lot(labels, np.zeros(len(weights)), context))
    return rows, np.array(list(weights.values()), dtype=np.float64)


def _accounts(funds: Table, labels: Labels, mix: Mix, basket: Basket, context: Context) -> Accounts:
    market, indices, members = context.market, context.markets.indices, mix.members()
    bonds, others = (mix.weight * rows for rows in (labels.fixed_interest, ~labels.fixed_interest))
    followed = list(zip(labels.factor.tolist(), labels.fixed_interest, strict=True))
    spreads = [market.spread(name)[0] if name and fixed else 0.0 for name, fixed in followed]
    yields = [indices[name].income_yield if name and not fixed else 0.0 for name, fixed in followed]
    shifted = basket.price_on(market.curve - 1e-4, market)[:, 0]
    slopes = bonds * (shifted / (basket.price[:, 0] + (bonds == 0)) - 1) / 1e-4
    bond_share, moderated = members @ bonds, funds["book_category"] == "moderated"
    term = np.rint(members @ slopes / (bond_share + (bond_share == 0))).astype(np.int64)
    return Accounts(
        payout=funds["payout"][:, None],
        turnover=funds["turnover"][:, None],
        tolerated_fall=(context.lasting_fall * moderated)[:, None],
        lasting_share=np.where(moderated, np.clip(members @ others, 0.0, 1.0), 1.0)[:, None],
        bond_share=bond_share[:, None],
        bond_term=term.clip(1, context.markets.longest_maturity),
        spread_income=(members @ (bonds * (spreads - mix.default_loss)))[:, None],
        index_income=(members @ (others * yields))[:, None],
        cash_share=(1 - members @ mix.weight)[:, None],
    )
