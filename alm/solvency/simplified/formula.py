"""The simplified capital formula of Berdin, Gründl and Kubitza (2017).

Shocks move the best estimate but neither the risk margin nor the bonus forecast.
"""

from collections.abc import Mapping
from typing import cast

import numpy as np

from alm.arrays import Array
from alm.assets.holdings import LOAN, MORTGAGE
from alm.assets.ratings import Rating
from alm.company.ledger import Ledger
from alm.company.state import Company
from alm.liabilities.book import FundPosition
from alm.liabilities.run_off.totals import Basis, RunOff
from alm.liabilities.shocks import STRAINED, UNSTRAINED, Shock
from alm.market.curves.discounting import discount_factors, present_values
from alm.market.curves.extrapolation import Extrapolator
from alm.solvency.fast.linked import Fall, LinkedValues, RateShock, value_linked
from alm.solvency.interface import Appraisal, Items
from alm.solvency.risk_margin import ProportionalMargin
from alm.solvency.settings import SolvencySettings
from alm.solvency.simplified.figures import MarketCorrelations
from alm.solvency.spread_risk import SpreadStress

_LINKED = ("linked_best_estimate", "linked_guarantees")


class SimplifiedFormula:
    def __init__(
        self, settings: SolvencySettings, extrapolator: Extrapolator, opening: Company
    ) -> None:
        self.settings, self._extrapolator = settings, extrapolator
        labels, spread = opening.portfolio.structure.labels, settings.simplified.spread
        self._classes = np.select([labels.kind == "equity", labels.kind == "property"], [0, 1], -1)
        bands = np.array([spread.bands(rating) for rating in labels.rating]).reshape(-1, 2, 2)
        bands[~labels.of_kind(("corporate", "covered", LOAN, MORTGAGE))] = 0.0
        self._spread = SpreadStress(np.array([0.0, spread.band_edge]), bands)
        self._puts = labels.contract == "equity_put"
        given = settings.risk_margin
        self.margin = given if isinstance(given, ProportionalMargin) else ProportionalMargin()

    def value(self, company: Company) -> dict[str, Array]:
        """The Solvency II metrics of a state, by path."""
        figures = self.settings.simplified
        portfolio, market = company.portfolio, company.market
        best_estimate, rises, lapse, linked = self._liabilities(company)
        shocked = figures.interest.shocked(market.curve[: portfolio.longest_term])
        loss_up, loss_down = rises - portfolio.gains_on(shocked, market)
        equity, estate = portfolio.totals(self._classes, 2) * [[figures.equity], [figures.property]]
        for part, rows in portfolio.by_row(self._puts):
            kept = 1 - np.outer(self._puts[rows], np.full_like(equity, figures.equity))
            equity = np.maximum(equity - part.row_gains_keeping(kept, market).sum(axis=0), 0.0)
        spread = self._spread.loss(company)
        if linked:
            losses = linked.losses
            spread = np.maximum(spread + losses["spread"], 0.0)
            loss_up, loss_down = loss_up + losses["up"], loss_down + losses["down"]
            equity = np.maximum(equity + losses["equity_type_1"] + losses["equity_type_2"], 0.0)
            estate = np.maximum(estate + losses["property"], 0.0)
        interest = np.maximum(np.maximum(loss_up, loss_down), 0.0)
        market_risk = _market_risk(
            interest, equity, estate, spread, loss_up > loss_down, figures.correlations
        )
        cross = 2 * figures.market_life_correlation * market_risk * lapse
        scr = np.sqrt(market_risk**2 + lapse**2 + cross)

        risk_margin = self.margin.margin(best_estimate)
        return (linked.metrics if linked else {}) | {
            "best_estimate": best_estimate,
            "risk_margin": risk_margin,
            "own_funds": company.assets_market
            - best_estimate
            - risk_margin
            - company.subordinated_debt,
            "scr": scr,
            "bscr": scr,
            "scr_market": market_risk,
            "scr_interest": interest,
            "scr_equity": equity,
            "scr_property": estate,
            "scr_spread": spread,
            "scr_life": lapse,
            "scr_lapse": lapse,
        }

    def _bond_fall(self, held: FundPosition) -> float:
        """The spread stress of a zero bond in a unit-linked fund, with its term as its duration."""
        bands = np.array([self.settings.simplified.spread.bands(cast(Rating, held.rating))])
        stress = self._spread._replace(bands=bands * (held.kind != "government"))
        return stress.fall(0, held.term)

    def appraise(self, company: Company) -> Appraisal:
        """Only the best estimate is replaced: by definition, the shocks leave bonuses unchanged."""
        figures = self.value(company)
        rest = figures["own_funds"] + figures["best_estimate"] + figures["risk_margin"]
        linked = {name: figures[name] for name in _LINKED if name in figures}

        def with_items(items: Items) -> dict[str, Array]:
            value = items.get("policyholders", figures["best_estimate"])
            margin = self.margin.margin(value)
            changed = {
                "best_estimate": value,
                "risk_margin": margin,
                "own_funds": rest - value - margin,
            }
            if "guaranteed" in items:
                changed |= {
                    "guaranteed_benefits": items["guaranteed"],
                    "discretionary_benefits": value - items["guaranteed"],
                }
            return figures | changed | {name: items[name] for name in _LINKED if name in items}

        fast = dict.fromkeys(("policyholders", "guaranteed"), figures["best_estimate"])
        fast["surplus_funds"] = np.zeros_like(rest)
        return Appraisal.of(company, fast | linked, with_items)

    @property
    def policy_shocks(self) -> Mapping[str, Shock]:
        return {}

    def shock_markets(self, company: Company, ledger: Ledger, name: str, years: int) -> Array:
        raise KeyError(f"the items of the simplified formula name no shock '{name}'")

    def liability_curve(self, company: Company, years: int) -> Array:
        return self._extrapolator.extrapolate(company.market.curve, years)

    def _liabilities(self, company: Company) -> tuple[Array, Array, Array, LinkedValues | None]:
        """The best estimate, its rise if rates go up and down, and the lapse charge.

        That rise leaves out unit-linked lines, whose values come last.
        """
        settings, figures = self.settings, self.settings.simplified
        curve = self.liability_curve(company, company.longest_term)
        basis = Basis(
            discount=discount_factors(curve),
            bonus_rates=settings.bonus_forecast.forecast(company.bonus_history, len(curve)),
            future_premiums=settings.future_premiums,
        )
        # More lapses hit the points whose surrender value exceeds their best estimate.
        shocks = [
            Shock(lapse_factor=1 + figures.lapse.up, hits=STRAINED),
            Shock(lapse_factor=1 - figures.lapse.down, hits=UNSTRAINED),
        ]
        if settings.mass_lapse == "permanent":
            shocks.append(Shock(lapse_floor=figures.lapse.mass, hits=STRAINED))
        result = RunOff.blank(len(curve), len(shocks), len(company.cash))
        for book in company.general_account.books.values():
            book.add_run_off(result, company.market, basis, shocks)
        curves, linked = figures.interest.shocked(curve), None
        rises = present_values(result.cash_flows, curves) - result.best_estimate
        if company.own_assets:
            both = map(
                RateShock,
                figures.interest.shocked(company.market.curve),
                map(discount_factors, curves),
            )
            falls: dict[str, Fall] = {"property": figures.property, "spread": self._bond_fall}
            falls |= dict.fromkeys(("equity_type_1", "equity_type_2"), figures.equity)
            rates = dict(zip(("up", "down"), both, strict=True))
            linked = value_linked(company, result, basis, shocks, rates, falls)

        lapse = result.rises.max(axis=0, initial=0.0)
        if settings.mass_lapse == "one_off":
            lapse = np.maximum(lapse, figures.lapse.mass * result.surrender_strain)
        return result.best_estimate, rises, lapse, linked


def _market_risk(
    interest: Array,
    equity: Array,
    estate: Array,
    spread: Array,
    up_binds: Array,
    rho: MarketCorrelations,
) -> Array:
    with_interest = np.where(up_binds, rho.interest_if_up, rho.interest_if_down)
    cross = with_interest * interest * (equity + estate + spread)
    cross += equity * (rho.equity_property * estate + rho.equity_spread * spread)
    cross += rho.property_spread * estate * spread
    return np.sqrt(interest**2 + equity**2 + estate**2 + spread**2 + 2 * cross)
