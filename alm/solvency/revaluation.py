"""The best estimate by the fast method, and the loss in own funds under every shock."""

from dataclasses import dataclass

import numpy as np

from alm.arrays import Array, ratio
from alm.company.law import SharingTerms
from alm.company.state import Company
from alm.liabilities.run_off import NO_BONUS, Basis, Detail, RunOff
from alm.liabilities.shocks import RISING, STRAINED, Shock
from alm.market.discounting import discount_factors
from alm.solvency import future_bonuses as fb
from alm.solvency.standard_figures import LifeFigures
from alm.solvency.term_structure import Curves

_PART_OF_SURPLUS = {
    "mortality": fb.RISK_LOSS,
    "longevity": fb.RISK_LOSS,
    "catastrophe": fb.RISK_LOSS,
    "lapse_up": fb.INTEREST_LOSS,
    "lapse_down": fb.INTEREST_LOSS,
}


def life_shocks(life: LifeFigures) -> dict[str, Shock]:
    return {
        "mortality": Shock(RISING, mortality_factor=1 + life.mortality),
        "longevity": Shock(RISING, mortality_factor=1 - life.longevity),
        "catastrophe": Shock(RISING, extra_deaths=life.catastrophe),
        "lapse_up": Shock(RISING, lapse_factor=1 + life.lapse_up),
        "lapse_down": Shock(
            RISING, lapse_factor=1 - life.lapse_down, largest_fall=life.largest_lapse_fall
        ),
        "lapse_mass": Shock(STRAINED, mass_lapse=life.mass_lapse),
    }


@dataclass(frozen=True)
class Revaluation:
    """What the standard formula aggregates. Everything is by path, and losses may be negative."""

    guaranteed: Array
    """The best estimate without future bonuses."""
    guaranteed_without_profits: Array
    """Its part for lines that do not share in profits."""
    discretionary: Array
    surplus_funds: Array
    capital_at_risk: Array
    outgo: Array
    """Expected guaranteed benefits and expenses (date, path)."""
    gross: dict[str, Array]
    net: dict[str, Array]
    shocked_surplus_funds: dict[str, Array]


@dataclass(frozen=True)
class FastMethod:
    life: LifeFigures
    terms: SharingTerms
    timing: fb.Timing
    future_premiums: bool

    def revalue(
        self, company: Company, curves: Curves, asset_losses: dict[str, Array]
    ) -> Revaluation:
        discount = np.array(
            [discount_factors(curve) for curve in (curves.liability, *curves.liability_shocked)]
        )
        shared, others = self._run_off(company, discount[0])
        cash_flows, guaranteed = (
            shared.cash_flows + others.cash_flows,
            shared.best_estimate + others.best_estimate,
        )
        bond_losses = -company.portfolio.gains_on(curves.market_shocked, company.market)
        rate_losses = np.einsum("cdp,dp->cp", discount[1:], cash_flows) - guaranteed + bond_losses

        asset_losses = dict(asset_losses)
        on_bonds = {
            "spread": asset_losses["spread"],
            "currency": asset_losses.pop("currency_on_bonds"),
        }
        shared_losses, other_losses = self._life_losses(shared), self._life_losses(others)
        gross = asset_losses | {
            name: loss + other_losses[name] for name, loss in shared_losses.items()
        }
        gross |= {"interest_up": rate_losses[0], "interest_down": rate_losses[1]}

        shocks = np.zeros((1 + len(gross), 6, len(guaranteed)))
        effects = dict(zip(gross, shocks[1:], strict=True))
        for name, loss in asset_losses.items():
            effects[name][fb.BOND_LOSS] = on_bonds.get(name, 0.0)
            effects[name][fb.OTHER_ASSET_LOSS] = loss - effects[name][fb.BOND_LOSS]
        self._add_life_effects(effects, shared, shared_losses, company, discount[0])
        shocks[-2:, fb.BOND_LOSS] = bond_losses
        on_curve = np.array([0] * (len(shocks) - 2) + [1, 2])
        benefits, surplus_funds = fb.future_bonuses(
            company, shared, discount, on_curve, shocks, self.terms, self.timing
        )

        absorbed = dict(zip(gross, benefits[0] - benefits[1:], strict=True))
        return Revaluation(
            guaranteed=guaranteed,
            guaranteed_without_profits=others.best_estimate,
            discretionary=benefits[0],
            surplus_funds=surplus_funds[0],
            capital_at_risk=_detail(shared).capital_at_risk + _detail(others).capital_at_risk,
            outgo=cash_flows + _detail(shared).premiums + _detail(others).premiums,
            gross=gross,
            net={name: loss - absorbed[name] for name, loss in gross.items()},
            shocked_surplus_funds=dict(zip(gross, surplus_funds[1:], strict=True)),
        )

    def _run_off(self, company: Company, discount: Array) -> tuple[RunOff, RunOff]:
        """Of the lines that share in profits, and the others. A declared bonus is guaranteed."""
        life, declared = self.life, company.bonus_reserve.declared_rate
        bonus_rates = np.array([declared, np.full_like(declared, NO_BONUS)])
        basis = Basis(
            discount, bonus_rates, self.future_premiums, life.expense, life.expense_inflation
        )
        shocks = [life_shocks(life)[name] for name in _PART_OF_SURPLUS]
        shared, others = (
            RunOff.blank(len(discount) - 1, len(shocks), len(declared), detailed=True)
            for _ in range(2)
        )
        for book in company.books.values():
            book.add_run_off(
                shared if book.shares_profits else others, company.market, basis, shocks
            )
        return shared, others

    def _life_losses(self, run_off: RunOff) -> dict[str, Array]:
        return dict(zip(_PART_OF_SURPLUS, run_off.rises, strict=True)) | {
            "lapse_mass": self.life.mass_lapse * run_off.surrender_strain,
            "expense": _detail(run_off).expense_rise,
        }

    def _add_life_effects(
        self,
        effects: dict[str, Array],
        shared: RunOff,
        losses: dict[str, Array],
        company: Company,
        discount: Array,
    ) -> None:
        """A life shock changes the volume of business, and so its margins in proportion.

        The rest of its loss falls on the part of the surplus that the shock belongs to.
        """
        detail = _detail(shared)
        volume = np.einsum("dp,dp->p", detail.balances, discount)
        margins = company.shared_balances - shared.best_estimate
        changes = dict(zip(_PART_OF_SURPLUS, detail.balance_changes, strict=True))
        changes["lapse_mass"] = -self.life.mass_lapse * detail.strained_balances
        for name, change in changes.items():
            effect = effects[name]
            effect[fb.VOLUME] = ratio(change, volume)
            effect[_PART_OF_SURPLUS.get(name, fb.INTEREST_LOSS)] = (
                losses[name] + effect[fb.VOLUME] * margins
            )
        effects["expense"][fb.OTHER_LOSS] = losses["expense"]


def _detail(run_off: RunOff) -> Detail:
    assert run_off.detail is not None
    return run_off.detail
