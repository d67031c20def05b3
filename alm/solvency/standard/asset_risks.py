"""The gross charges of the standard formula that touch only assets."""

from dataclasses import replace
from typing import get_args

import numpy as np

from alm.arrays import Array, Flags, Integers, ratio
from alm.assets.holdings import (
    CASH,
    DERIVATIVE,
    LOAN,
    MARGIN,
    OTHER_ASSETS,
    OTHER_LIABILITIES,
    ByRow,
    Labels,
)
from alm.assets.tables import EQUITY_TYPES
from alm.company.state import Company
from alm.liabilities.book import FundPosition
from alm.market.jump import Jump
from alm.market.state import Market
from alm.solvency.curves.term_structure import Curves, Regime
from alm.solvency.fast.linked import Fall, fund_fall
from alm.solvency.interface import RATE_SHOCKS
from alm.solvency.revaluation import Revaluation
from alm.solvency.settings import SolvencySettings
from alm.solvency.standard.aggregation import modules
from alm.solvency.standard.credit_classes import single_names, spread_stress
from alm.solvency.standard.currency_risk import CurrencyRisk, counted_share
from alm.solvency.standard.default_risk import DefaultRisk

_EQUITY_SHOCKS = ("equity_type_1", "equity_type_2")
_AVERAGED_YEARS = 3
_HALVINGS = 45


class AssetRisks:
    """Classifies the rows of a portfolio once, and then gives its losses in any state."""

    def __init__(self, opening: Company, settings: SolvencySettings) -> None:
        labels, figures = opening.portfolio.structure.labels, settings.standard
        self._labels, self._figures = labels, figures
        self._opening_adjustment = settings.symmetric_adjustment
        values = opening.portfolio.amounts(np.ones(len(labels.kind), dtype=bool))[:, 0]
        equity, self._puts = labels.kind == "equity", labels.contract == "equity_put"
        self._types = np.array([EQUITY_TYPES.index(name) for name in labels.equity_type], np.int64)
        falls = np.array([figures.equity.falls[name][0] for name in EQUITY_TYPES])[self._types]
        self._buckets = _equity_buckets(labels, equity * falls * values)
        self._classes = np.select(
            [equity, labels.kind == "property"],
            [2 * self._types + self._buckets, 2 * len(EQUITY_TYPES)],
            -1,
        )
        pegged = figures.pegged_to_euro if opening.portfolio.structure.currency == "EUR" else {}
        self._currency = CurrencyRisk(labels, figures.currency, pegged)
        self._default = DefaultRisk(labels, settings)
        nominal = opening.portfolio.amounts(labels.cover >= 0, nominal=True)[:, 0]
        security = figures.default.property_after_risk * labels.cover
        secured = (
            (labels.kind == LOAN)
            & (security > 0)
            & (security * (nominal + 1e-100) >= values + 1e-100)
        )
        self._spread = {
            regime: spread_stress(
                labels, figures.spread, secured, self._default.type_2_loans(regime)
            )
            for regime in get_args(Regime)
        }
        # Art. 184(2): what bears default risk is no part of the base of concentration risk.
        apart = labels.of_kind((CASH, DERIVATIVE, MARGIN, OTHER_ASSETS, OTHER_LIABILITIES))
        self._invested = {
            r: np.where(apart | self._default.type_2_loans(r), 0.0, 1.0) for r in self._spread
        }
        self._names, self._threshold, self._factor = single_names(
            labels, values, figures.concentration
        )
        self._linked_bonds = {
            (position.kind, position.rating, position.term): self._bond_fall(
                position, opening.market
            )
            for own in opening.own_assets.values()
            for position in own.positions
            if position.shock == "spread"
        }
        largest = np.argmax(np.where(equity, values + 1, 0)) if equity.any() else None
        positions = (position for own in opening.own_assets.values() for position in own.positions)
        linked = next((each.follows for each in positions if each.kind == "equity"), None)
        self._equity_index = linked if largest is None else str(labels.factor[largest])

    def losses(self, company: Company, regime: Regime) -> dict[str, Array]:
        """Each loss by path. Currency risk is split into that on bonds and that on the rest."""
        portfolio, falls = company.portfolio, self._equity_falls(company.market, regime)
        values = portfolio.totals(self._classes, 2 * len(EQUITY_TYPES) + 1)
        equity = (values[:-1].reshape(len(falls), 2, -1) * falls[:, None]).sum(axis=0)
        for rows, gains in self._gains_on_puts(company, falls):
            np.subtract.at(equity, self._buckets[rows], gains)
        currency = self._currency.loss(company)
        excess = portfolio.totals(self._names, len(self._factor))
        excess -= self._threshold[:, None] * portfolio.weighted_value(self._invested[regime])
        np.square(np.maximum(excess, 0.0, out=excess), out=excess)
        return dict(zip(_EQUITY_SHOCKS, equity, strict=True)) | {
            "property": self._figures.property * values[-1],
            "spread": self._spread[regime].loss(company),
            "concentration": np.sqrt(self._factor**2 @ excess),
            "currency": currency.total,
            "currency_on_bonds": currency.on_bonds,
            "default": self._default.loss(company, regime),
        }

    def with_counterparties(
        self, values: Revaluation, company: Company, curves: Curves, regime: Regime
    ) -> Revaluation:
        """With the market risk that would return if a derivative's counterparty failed (Art. 196).

        Bonuses absorb the same share of that as of the rest of the default charge or, without
        any, of the spread charge.
        """
        if not self._default.netting_sets:
            return values
        gross = self._default.loss(
            company, regime, self._mitigation(values, company, curves, regime)
        )
        borne = np.ones_like(gross)
        for name in ("spread", "default"):
            known = values.gross[name] > 1e-9 * np.abs(company.assets_market)
            borne = np.where(known, ratio(values.net[name], values.gross[name]), borne)
        net = values.net["default"] + borne * (gross - values.gross["default"])
        return replace(
            values, gross=values.gross | {"default": gross}, net=values.net | {"default": net}
        )

    def write_downs(self, company: Company, regime: Regime) -> dict[str, Array]:
        """By how much more each equity shock leaves its holdings below their book value."""
        market, book = company.portfolio.equity_values()
        equity = self._labels.kind == "equity"
        left = market * (1 - self._equity_falls(company.market, regime)[self._types[equity]])
        more = np.maximum(book - left, 0.0) - np.maximum(book - market, 0.0)
        buckets = self._buckets[equity]
        return {name: more[buckets == k].sum(axis=0) for k, name in enumerate(_EQUITY_SHOCKS)}

    def jumps(self, company: Company, shock: str, regime: Regime) -> tuple[Jump, dict[str, Jump]]:
        """A fall in prices, for the portfolio and for the assets of each line that it hits.

        Equity, property and foreign holdings each lose their own charge. Spread risk is spread
        pro rata over the bonds that bear it, and concentration risk over the single names.
        """
        market, portfolio, labels = company.market, company.portfolio, self._labels
        if shock in ("spread", "concentration"):
            charged = self._spread[regime].bands.sum(axis=(1, 2)) > 0
            rows = charged if shock == "spread" else self._names >= 0
            loss = self.losses(company, regime)[shock]
            lost = np.outer(rows, ratio(loss, portfolio.weighted_value(rows)))
        elif shock == "currency":
            lost = self._currency.lost_shares(company)
        elif shock == "property":
            lost = np.outer(
                labels.kind == shock, np.full_like(company.cash, self._figures.property)
            )
        else:
            hit = ((labels.kind == "equity") | self._puts) & (
                self._buckets == _EQUITY_SHOCKS.index(shock)
            )
            lost = hit[:, None] * self._equity_falls(market, regime)[self._types]
            for part, held in portfolio.by_row(self._puts & hit):
                lost[held] = self._counted_falls(part, held, lost[held], market)
        fall = self.falls(market, regime).get(shock, 0.0)
        of_lines = {
            line: fund_fall(own, market, shock, fall) for line, own in company.own_assets.items()
        }
        struck = {line: jump for line, jump in of_lines.items() if jump}
        return Jump(market, market, moves_yields=False, kept=1 - lost), struck

    def falls(self, market: Market, regime: Regime) -> dict[str, Fall]:
        """The relative fall in prices by path, for each shock that can hit a unit-linked fund."""
        equity = dict(zip(EQUITY_TYPES, self._equity_falls(market, regime), strict=True))
        falls: dict[str, Fall] = {"property": self._figures.property}
        if self._linked_bonds:
            falls["spread"] = lambda held: self._linked_bonds[held.kind, held.rating, held.term]
        return falls | {f"equity_{name}": equity[name] for name in ("type_1", "type_2")}

    def _bond_fall(self, position: FundPosition, market: Market) -> float:
        """The spread stress of a zero bond, at its duration on the opening market."""
        labels, no = Labels.of([position.kind], rating=position.rating), np.zeros(1, dtype=bool)
        rate = market.zero_rate(position.term)[0] + market.spread(position.follows)[0]
        return spread_stress(labels, self._figures.spread, no, no).fall(
            0, position.term / (1 + rate)
        )

    def _gains_on_puts(self, company: Company, falls: Array) -> list[tuple[Integers, Array]]:
        """The rows of puts, and what counts of each one's gain if its own type of equity falls."""
        found = []
        for part, held in company.portfolio.by_row(self._puts):
            puts = self._puts[held]
            lost = puts[:, None] * falls[self._types[held]]
            gains = self._counted_gains(part, held, lost, company.market)
            found.append((np.flatnonzero(puts) + held.start, gains[puts]))
        return found

    def _counted_gains(self, part: ByRow, held: slice, lost: Array, market: Market) -> Array:
        gains = part.row_gains_keeping(1 - lost, market)
        return np.minimum(gains, gains * counted_share(self._labels, market.year)[held, None])

    def _counted_falls(self, part: ByRow, held: slice, lost: Array, market: Market) -> Array:
        """For a put that counts only in part: the smaller fall at which it gains just that."""
        wanted = self._counted_gains(part, held, lost, market)
        low, high = np.where(wanted < part.row_gains_keeping(1 - lost, market), 0.0, lost), lost
        for _ in range(_HALVINGS if (low < high).any() else 0):
            middle = (low + high) / 2
            enough = part.row_gains_keeping(1 - middle, market) >= wanted
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return high

    def _mitigation(
        self, values: Revaluation, company: Company, curves: Curves, regime: Regime
    ) -> Array:
        """(netting set, path): the gross market SCR without each set, less that with it."""
        sets, count = self._default.netting_set, self._default.netting_sets
        # The last row stays as the company is.
        gains = np.zeros((len(RATE_SHOCKS) + 3, count + 1, len(company.cash)))
        for part, held in company.portfolio.by_row(sets >= 0):
            members = 1.0 * (sets[held] == np.arange(count)[:, None])
            gains[:2, :count] += members @ part.row_gains_on(curves.market_shocked, company.market)
        for rows, gained in self._gains_on_puts(
            company, self._equity_falls(company.market, regime)
        ):
            np.add.at(gains, (2 + self._buckets[rows], sets[rows]), gained)
        for own in np.unique(sets[(sets >= 0) & (self._labels.currency != "")]):
            gains[-1, own] = (
                self._currency.loss(company, sets == own).total - values.gross["currency"]
            )
        more = dict(zip((*RATE_SHOCKS, *_EQUITY_SHOCKS, "currency"), gains, strict=True))
        nothing = np.zeros_like(gains[0])
        gross, net = (
            {name: loss + more.get(name, nothing) for name, loss in losses.items()}
            for losses in (values.gross, values.net)
        )
        market = modules(gross, net, self._figures, self._figures.regimes[regime])[0]["market"]
        mitigation: Array = np.maximum(market[:-1] - market[-1], 0.0)
        return mitigation

    def _equity_falls(self, market: Market, regime: Regime) -> Array:
        """(type of equity, path)"""
        table, limit = self._figures.equity.falls, self._figures.regimes[regime].adjustment_limit
        fall, weight = np.array([table[name] for name in EQUITY_TYPES]).T[..., None]
        ones = np.ones(market.curve.shape[1])
        falls: Array = fall + weight * self.symmetric_adjustment(market, limit) * ones
        return falls

    def symmetric_adjustment(self, market: Market, limit: float) -> Array | float:
        """Art. 172, on the index of the largest equity holding, or else of a unit-linked fund.

        The index is taken as linear between year ends. Before the valuation date it stands at the
        level that gives the opening adjustment.
        """
        market = market.for_symmetric_adjustment
        if self._equity_index is None or (market.year == 0 and (market.indices == 1).all()):
            return min(max(self._opening_adjustment, -limit), limit)
        figures = self._figures.equity
        share, threshold = figures.adjustment_share, figures.adjustment_threshold
        if not share:
            return 0.0
        years = min(market.year, _AVERAGED_YEARS)
        levels = [market.past(ago).index(self._equity_index) for ago in range(years + 1)]
        before = (_AVERAGED_YEARS - years) / (1 + threshold + self._opening_adjustment / share)
        average = (np.trapezoid(levels, axis=0) + before) / _AVERAGED_YEARS
        adjustment: Array = np.clip(share * (levels[0] / average - 1 - threshold), -limit, limit)
        return adjustment


def _equity_buckets(labels: Labels, charges: Array) -> Integers:
    """0 for the rows that the shock of type 1 hits, and 1 for those of type 2 (Art. 169).

    Strategic and long-term equity goes by its listing. Where that is not known it joins the type
    with the larger opening ``charges``, which is prudent.
    """
    either: Flags = np.isin(labels.equity_type, ("strategic", "long_term"))
    second = np.where(either, labels.listing == "unlisted", labels.equity_type != "type_1")
    known = ~either | (labels.listing != "")
    larger = charges[known & second].sum() > charges[known & ~second].sum()
    buckets: Integers = np.where(known, second, larger).astype(np.int64)
    return buckets
