"""The simplified capital formula of Berdin, Gründl and Kubitza (2017).

Shocks move the best estimate but neither the risk margin nor the bonus forecast.
"""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, Integers
from alm.company.state import Company
from alm.execution.kernels import kernel
from alm.execution.lanes import larger, smaller, strip, strips
from alm.liabilities.run_off import STRAINED, UNSTRAINED, Basis, RunOff, Shock
from alm.market.discounting import discount_factors, present_values
from alm.solvency.figures import MarketCorrelations
from alm.solvency.settings import SolvencySettings


@dataclass(frozen=True)
class SimplifiedFormula:
    settings: SolvencySettings

    def value(self, company: Company) -> dict[str, Array]:
        """The Solvency II metrics of a state, by path."""
        settings, figures = self.settings, self.settings.simplified
        portfolio, market = company.portfolio, company.market
        best_estimate, rises, lapse = self._liabilities(company)
        shocked = figures.interest.shocked(market.curve[: portfolio.longest_term])
        loss_up, loss_down = rises - portfolio.gains_on(shocked, market)
        interest = np.maximum(np.maximum(loss_up, loss_down), 0.0)
        values = portfolio.market_values
        equity = figures.equity * values[portfolio.segments.of_kind(["equity"])].sum(axis=0)
        estate = figures.property * values[portfolio.segments.of_kind(["property"])].sum(axis=0)
        bonds = portfolio.bond_exposure(["corporate", "covered"], market)
        spread = _spread_loss(
            bonds.market_value,
            bonds.duration,
            bonds.ratings,
            figures.spread.slopes,
            figures.spread.band_edge,
        )
        market_risk = _market_risk(
            interest, equity, estate, spread, loss_up > loss_down, figures.correlations
        )
        cross = 2 * figures.market_life_correlation * market_risk * lapse
        scr = np.sqrt(market_risk**2 + lapse**2 + cross)

        risk_margin = settings.risk_margin.margin(best_estimate)
        return {
            "best_estimate": best_estimate,
            "risk_margin": risk_margin,
            "own_funds": values.sum(axis=0) + company.cash - best_estimate - risk_margin,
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

    def _liabilities(self, company: Company) -> tuple[Array, Array, Array]:
        """The best estimate, its rise if rates go up and down, and the lapse charge."""
        settings, figures = self.settings, self.settings.simplified
        curve = settings.extrapolation.extrapolate(company.market.curve)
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
        for book in company.books.values():
            book.add_run_off(result, company.market, basis, shocks)

        lapse = result.rises.max(axis=0, initial=0.0)
        if settings.mass_lapse == "one_off":
            lapse = np.maximum(lapse, figures.lapse.mass * result.surrender_strain)
        shocked = present_values(result.cash_flows, figures.interest.shocked(curve))
        return result.best_estimate, shocked - result.best_estimate, lapse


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


@kernel
def _spread_loss(
    values: Array, durations: Array, ratings: Integers, slopes: Array, edge: float
) -> Array:
    loss = np.zeros(values.shape[1])
    for bond, rating in enumerate(ratings):
        short, long = slopes[rating]
        for s in strips(len(loss)):
            p = strip(s)
            duration = larger(durations[bond, p], 1.0)
            stress = short * smaller(duration, edge) + long * larger(duration - edge, 0.0)
            loss[p] += values[bond, p] * smaller(stress, 1.0)
    return loss
