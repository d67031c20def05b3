"""All investments of a company, in the groups that management trades."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from alm.arrays import Array, ByPath, Flags, Integers, ratio
from alm.assets.holdings import (
    MARGIN,
    OTHER_ASSETS,
    OTHER_LIABILITIES,
    BondExposure,
    ByRow,
    Earnings,
    Holdings,
    Labels,
    Repricing,
    is_by_row,
)
from alm.assets.pooling import Pooled, add_to_groups, pooled
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, where
from alm.market.jump import Jump
from alm.market.state import Market

Part = TypeVar("Part")
_SMALL_SHIFT = 1e-5


class Trades(NamedTuple):
    """By path."""

    purchases: Array
    sales: Array
    realised_gains: Array


class HiddenGains(NamedTuple):
    """Market less book value, by path. A loss is negative."""

    fixed_interest: Array
    others: Array


class Handling(NamedTuple):
    """How each row of holdings is managed."""

    group: Integers
    tradable: Array
    """1 or 0."""
    purchase_share: Array
    """The row's part of what is bought for its group."""
    default_loss: Array
    """Expected, as a share of the row per year."""


@dataclass(frozen=True)
class Structure:
    """What is the same on every path. Its rows are those of all parts at the valuation date."""

    labels: Labels
    part_ends: tuple[int, ...]
    classes: tuple[str, ...]
    in_class: Integers
    handling: Handling
    group_kinds: tuple[str, ...]
    """The class of each group that management trades."""
    group_shares: Array
    """Each group's part of the target weight of its class."""
    currency: str
    """The company's own."""
    pools_inner_rows: bool = False
    """Whether a long list is pooled further on risk-neutral paths."""
    pooled_issuers: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    """By pooled row: each issuer's share of its value at the valuation date."""

    def of_pools(self, pools: Sequence[Pooled]) -> "Structure":
        """Given what has become of each part."""
        ends = np.cumsum([len(each.rows) for each in pools]).tolist()
        starts = zip(pools, (0, *self.part_ends), (0, *ends), strict=False)
        rows = []
        issuers: dict[int, dict[str, float]] = {}
        for each, old, new in starts:
            rows.append(old + each.rows)
            issuers |= {new + row: shares for row, shares in each.issuers.items()}
        kept = np.concatenate(rows)
        return replace(
            self,
            labels=Labels.joined([each.labels for each in pools]),
            part_ends=tuple(ends),
            in_class=self.in_class[kept],
            handling=Handling._make(column[kept] for column in self.handling),
            pooled_issuers=issuers,
        )

    @cached_property
    def replaceable(self) -> Array:
        """1 for a row that can be sold, and in whose group something can be bought, else 0."""
        group, tradable, purchase_share, _ = self.handling
        return tradable * np.isin(group, group[purchase_share > 0])

    @cached_property
    def gain_groups(self) -> Integers:
        """0 for fixed interest, 1 for other investments, and −1 for what is no investment."""
        apart = np.isin(self.labels.held_as, (OTHER_ASSETS, OTHER_LIABILITIES, MARGIN))
        return np.where(apart, -1, 1 - self.labels.fixed_interest.astype(np.int64))


@dataclass
class Portfolio(ByPath):
    structure: Structure
    parts: list[Holdings]

    @property
    def market_value(self) -> Array:
        return _total([part.market_value.sum(axis=0) for part in self.parts])

    @property
    def book_value(self) -> Array:
        return _total([part.book_value.sum(axis=0) for part in self.parts])

    @property
    def longest_term(self) -> int:
        return max(part.longest_term for part in self.parts)

    def totals(self, groups: Integers, count: int, *, book: bool = False) -> Array:
        """Market or book values (group, path), given each row's group. Group −1 is left out."""
        totals = np.zeros((count, self._paths))
        for part, rows in self.held():
            add_to_groups(totals, part.book_value if book else part.market_value, groups[rows])
        return totals

    def by_class(self, *, book: bool = False) -> dict[str, Array]:
        classes = self.structure.classes
        totals = self.totals(self.structure.in_class, len(classes), book=book)
        return dict(zip(classes, totals, strict=True))

    def equity_values(self) -> tuple[Array, Array]:
        """The market and the book value (row, path) of each holding of equity."""
        equity = self.structure.labels.kind == "equity"
        rows, count = np.where(equity, equity.cumsum() - 1, -1), int(equity.sum())
        return self.totals(rows, count), self.totals(rows, count, book=True)

    def weighted_value(self, weights: Array | Flags) -> Array:
        """The market value of all rows, each times its weight."""
        return _total([weights[rows] @ part.market_value for part, rows in self.held()])

    def group_values(self) -> tuple[Array, Array]:
        """The market value (group, path) of each group, and of its tradable part."""
        (group, tradable, *_), count = self.structure.handling, len(self.structure.group_kinds)
        values = self.totals(group, count)
        return values, values if tradable.all() else self.totals(
            np.where(tradable, group, -1), count
        )

    def hidden_gains(self) -> HiddenGains:
        groups = self.structure.gain_groups
        return HiddenGains(*self.totals(groups, 2) - self.totals(groups, 2, book=True))

    def trade(self, sold_share: Array, bought: Array) -> Trades:
        """Sell a share of each group's tradable holdings pro rata, and buy: both (group, path)."""
        totals = np.zeros((3, bought.shape[1]))
        for part, rows in self._managed():
            if not (rows.purchase_share.any() or sold_share.any()):
                continue
            part.trade(
                *_orders(totals, part.market_value, part.book_value, rows, sold_share, bought)
            )
        return Trades(*totals)

    def realise_gains(self, wanted: Array, most: float) -> Trades:
        """Sell holdings that stand above book value, and reinvest in their groups at once.

        Each gives up the same share of its gain: what yields ``wanted``, but at most ``most``.
        """
        rows, sellable, paths = self.structure.handling, self.structure.replaceable, len(wanted)
        available = np.zeros(paths)
        for part, held in self.held():
            _add_gains(available, part.market_value, part.book_value, sellable[held])
        share = ratio(np.minimum(wanted, most * available), available)
        proceeds, kept = np.zeros((len(self.structure.group_kinds), paths)), []
        for part, held in self.held():
            values = part.market_value, part.book_value
            kept.append(_sell_gains(proceeds, *values, rows.group[held], sellable[held], share))
        purchases = np.zeros(paths)
        for (part, held), kept_share in zip(self.held(), kept, strict=True):
            if rows.purchase_share[held].any():
                bought = proceeds[rows.group[held]] * rows.purchase_share[held, None]
                purchases += bought.sum(axis=0)
                part.trade(kept_share, bought)
            else:
                part.trade(kept_share, np.zeros_like(kept_share))
        return Trades(purchases, proceeds.sum(axis=0), share * available)

    def roll(self, old: Market, new: Market) -> Earnings:
        """Hold everything for a year. The income comes by class, and not by row.

        Expected defaults come first, so they pay no coupon.
        """
        income = np.zeros((len(self.structure.classes), self._paths))
        redemptions, market_gains, write_ups = np.zeros((3, self._paths))
        for part, rows in self.held():
            if (loss := self.structure.handling.default_loss[rows]).any():
                market_gains -= loss @ part.market_value
                write_ups -= loss @ part.book_value
                write_off(part, loss)
            earnings = part.roll(old, new)
            add_to_groups(income, earnings.income, self.structure.in_class[rows])
            redemptions += earnings.redemptions
            market_gains += earnings.market_gains
            write_ups += earnings.write_ups
        return Earnings(income, redemptions, market_gains, write_ups)

    def scale(self, factor: float) -> None:
        for part in self.parts:
            part.scale(factor)

    def jump(self, jump: Jump) -> Repricing:
        """The jump's rows are those of the structure."""
        repricings = []
        for part, rows in self.held():
            first = rows.stop - len(part.labels.kind)
            follows = None if jump.follows is None else jump.follows[first : rows.stop]
            kept = None if jump.kept is None else jump.kept[rows]
            repricings.append(part.jump(jump._replace(follows=follows, kept=kept)))
        return Repricing(*map(_total, zip(*repricings, strict=True)))

    def without_defaults(self) -> "Portfolio":
        """The same parts, of which every debtor pays."""
        handling = self.structure.handling
        handling = handling._replace(default_loss=np.zeros_like(handling.default_loss))
        return Portfolio(replace(self.structure, handling=handling), self.parts)

    def risk_neutral(self, market: Market) -> "Portfolio":
        """At the same values, but earning the risk-free rate. This portfolio is used up."""
        portfolio = self.without_defaults()
        if self.structure.pools_inner_rows:
            portfolio = portfolio._pooled(None)
        return replace(portfolio, parts=[part.risk_neutral(market) for part in portfolio.parts])

    def compressed(self, market: Market) -> "Portfolio":
        """At the valuation date: with long lists pooled, now and again on risk-neutral paths."""
        portfolio = self._pooled(market)
        return replace(portfolio, structure=replace(portfolio.structure, pools_inner_rows=True))

    def _pooled(self, market: Market | None) -> "Portfolio":
        structure, pools = self.structure, []
        for part, ends in zip(self.parts, pairwise((0, *structure.part_ends)), strict=True):
            rows = slice(*ends)
            handling = [column[rows] for column in (structure.in_class, *structure.handling)]
            pools.append(pooled(part, structure.labels[rows], handling, market))
        return Portfolio(structure.of_pools(pools), [each.holdings for each in pools])

    def gains_on(self, curves: Array, market: Market) -> Array:
        """The change in value (curve, path) if the curve became each of (curve, maturity, path)."""
        return _total([part.gains_on(curves, market) for part in self.parts])

    def rate_slope(self, market: Market) -> Array:
        """By how much the value rises for each unit by which all rates fall."""
        slope = np.zeros(self._paths)
        for part in self.parts:
            if is_by_row(part):
                slope += rate_slope_of(part, market)
            else:
                bonds = part.exposure(np.ones(len(part.market_value), dtype=bool), market)
                slope += np.einsum("bp,bp->p", bonds.market_value, bonds.duration)
        return slope

    def parts_of(self, kind: type[Part]) -> list[Part]:
        return [part for part in self.parts if isinstance(part, kind)]

    def by_row(self, chosen: Flags) -> Iterator[tuple[ByRow, slice]]:
        """The parts that can be revalued row by row and have a chosen row, with all their rows."""
        for part, rows in self.held():
            if is_by_row(part) and chosen[rows].any():
                yield part, rows

    def amounts(self, chosen: Flags, *, nominal: bool = False) -> Array:
        """The market value (row, path) of each chosen row, or its nominal where that is known."""
        amounts, place = np.zeros((chosen.sum(), self._paths)), chosen.cumsum() - 1
        for part, rows in self.held():
            if (own := chosen[rows]).any():
                held = part.units if nominal and is_by_row(part) else part.market_value
                amounts[place[rows][own]] = held[own]
        return amounts

    def bond_exposures(self, chosen: Flags, market: Market) -> Iterator[BondExposure]:
        """The bonds in the chosen rows of the structure, to which their ``rows`` refer too."""
        for part, rows in self.held():
            exposure = part.exposure(chosen[rows], market)
            yield exposure._replace(rows=exposure.rows + rows.start)

    def redemptions(self) -> Array:
        """The principal that falls due in each future year (year, path)."""
        total = np.zeros((self.longest_term, self._paths))
        for part in self.parts:
            due = part.redemptions()
            total[: len(due)] += due
        return total

    @property
    def _paths(self) -> int:
        return int(self.parts[0].market_value.shape[1])

    def held(self) -> Iterator[tuple[Holdings, slice]]:
        """Each part, with the rows of the structure that it still has."""
        for part, end in zip(self.parts, self.structure.part_ends, strict=True):
            yield part, slice(end - len(part.market_value), end)

    def _managed(self) -> Iterator[tuple[Holdings, Handling]]:
        for part, rows in self.held():
            yield part, Handling._make(column[rows] for column in self.structure.handling)


def write_off(part: Holdings, loss: Array) -> None:
    """Take a share off each row."""
    nothing = np.zeros_like(part.market_value)
    part.trade(nothing + (1 - loss)[:, None], nothing)


def rate_slope_of(held: Holdings | Portfolio, market: Market) -> Array:
    """By revaluing on two shifted curves."""
    down, up = held.gains_on(market.curve + _SMALL_SHIFT * np.array([[[-1]], [[1]]]), market)
    slope: Array = (down - up) / (2 * _SMALL_SHIFT)
    return slope


def _total(amounts: Sequence[Array]) -> Array:
    return sum(amounts[1:], amounts[0])


@kernel
def _orders(
    totals: Array, values: Array, book: Array, rows: Handling, sold_share: Array, amounts: Array
) -> tuple[Array, Array]:
    """Each row's share to keep and amount to buy. Adds purchases, sales and gains to ``totals``."""
    kept, bought = np.empty_like(values), np.empty_like(values)
    for i, group in enumerate(rows.group):
        tradable, purchase_share = rows.tradable[i], rows.purchase_share[i]
        selling, buying = sold_share[group], amounts[group]
        for p in range(values.shape[1]):
            sold, purchase = selling[p] * tradable, buying[p] * purchase_share
            value, gain = values[i, p], values[i, p] - book[i, p]
            kept[i, p], bought[i, p] = 1 - sold, purchase
            totals[0, p] += purchase
            totals[1, p] += sold * value
            totals[2, p] += sold * gain
    return kept, bought


@kernel
def _add_gains(total: Array, values: Array, book: Array, sellable: Array) -> None:
    for i, may_sell in enumerate(sellable):
        for p in range(len(total)):
            total[p] += may_sell * larger(values[i, p] - book[i, p], 0.0)


@kernel
def _sell_gains(
    proceeds: Array, values: Array, book: Array, groups: Integers, sellable: Array, share: Array
) -> Array:
    """Sell a share of the rows that have a gain. Returns the share of each row that is kept."""
    kept = np.empty_like(values)
    for i, group in enumerate(groups):
        may_sell, received = sellable[i], proceeds[group]
        for p in range(len(share)):
            sold = where(values[i, p] > book[i, p], may_sell * share[p], 0.0)
            received[p] += sold * values[i, p]
            kept[i, p] = 1 - sold
    return kept
