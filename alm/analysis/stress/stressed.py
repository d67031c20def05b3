"""A company's model under a stress: the same step, on another state and other markets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from alm.analysis.stress.market_shocks import ShiftedScenarios, market_faults
from alm.analysis.stress.scenario import Scenario
from alm.arrays import Array, copy_of, repeat_path
from alm.company.ledger import Ledger
from alm.company.management.investing import InvestmentPlan
from alm.company.management.settings import ManagementSettings
from alm.company.shocks import pay_mass_lapse, shock_policies
from alm.company.state import Company
from alm.company.step import Rules
from alm.inputs.errors import suggest
from alm.liabilities.shocks import EVERY, Shock
from alm.projection.model import CompanyModel, blank_ledger
from alm.projection.year_zero import YearZero
from alm.solvency.choice import plan_for
from alm.solvency.interface import Appraisal, Formula


def stressed(
    base: YearZero, scenario: Scenario, management: ManagementSettings | None = None
) -> CompanyModel:
    """The shocks strike as year 1 begins, and are posted in its ledger.

    So the reconciliations cover them, and the year's closing shares out their result. The formula
    keeps the company's own rules of management, whatever ``management`` does in the projection.
    """
    model = base.model
    markets = ShiftedScenarios(model.scenarios, scenario, model.opening)
    company, ledger = copy_of(model.opening), blank_ledger(model.opening)
    markets.strike(company, ledger)
    lines = scenario.lines or tuple(company.books)
    shock_policies(company, policy_shock(scenario), lines)
    # Policies that leave share in the hidden gains that the shock has left above the reserves.
    company.accounting.reserves(company)
    company.accounting.attribute_gains(company)
    shifts_curves = scenario.ufr or scenario.volatility_adjustment
    return replace(
        model,
        scenarios=markets,
        rules=_rules(model, management or model.rules.management, scenario),
        formula=_ShiftedFormula(base, scenario) if shifts_curves else model.formula,
        opening=company,
        open_ledger=_Postings(ledger, scenario, lines),
    )


def scenario_faults(scenario: Scenario, opening: Company) -> Iterator[str]:
    """What the scenario names and the company does not have."""
    yield from market_faults(scenario, opening)
    for name in scenario.lines or ():
        if name not in opening.books:
            yield f"lines: the company has no line '{name}'; {suggest(name, opening.books)}"


def policy_shock(scenario: Scenario) -> Shock:
    """Shocks that build up have reached k steps in projection year k, from its start."""
    return Shock(
        EVERY,
        lapse_factor=1 + scenario.lapse,
        mortality_factor=1 + scenario.mortality,
        expenses=scenario.expenses,
        expense_inflation=scenario.expense_inflation,
        new_business=scenario.new_business,
        over_years=scenario.over_years,
    )


@dataclass(frozen=True)
class _Postings:
    """Opens each year's ledger with what the stress does as that year starts."""

    first: Ledger
    """The gains and losses on the opening state."""
    scenario: Scenario
    lines: tuple[str, ...]

    def __call__(self, company: Company) -> Ledger:
        year, years = company.market.year, max(self.scenario.over_years, 1)
        ledger = blank_ledger(company) if year else repeat_path(self.first, len(company.cash))
        if self.scenario.mass_lapse and year < years:
            share = 1 - (1 - self.scenario.mass_lapse) ** (1 / years)
            pay_mass_lapse(company, ledger, share, self.lines)
        return ledger


def _rules(base: CompanyModel, management: ManagementSettings, scenario: Scenario) -> Rules:
    discount = management.fire_sale_discount + scenario.fire_sale_discount
    management = management.model_copy(update={"fire_sale_discount": discount})
    plan = InvestmentPlan.of(
        base.opening.portfolio,
        management.allocation or {},
        management.tolerance,
        management.order_of_sales,
    )
    opening = base.rules.investment
    plan = plan._replace(spared=opening.spared)
    if not management.allocation:
        plan = plan._replace(weights=opening.weights, cash_weight=opening.cash_weight)
    return replace(base.rules, management=management, investment=plan)


class _ShiftedFormula:
    """The formula of each year, with as much of the shifts of the UFR and the VA as it has."""

    def __init__(self, base: YearZero, scenario: Scenario) -> None:
        settings, self._model, self._scenario = base.settings, base.model, scenario
        curve = settings.market.opening_curve(base.model.opening.market)
        self._plan = plan_for(settings.solvency)(settings.solvency, curve, settings.valuation_date)
        self._formulas: dict[tuple[float, float], Formula] = {}

    def value(self, company: Company) -> dict[str, Array]:
        return self._of(company).value(company)

    def appraise(self, company: Company) -> Appraisal:
        return self._of(company).appraise(company)

    def liability_curve(self, company: Company, years: int) -> Array:
        return self._of(company).liability_curve(company, years)

    @property
    def policy_shocks(self) -> Mapping[str, Shock]:
        return self._model.formula.policy_shocks

    def shock_markets(self, company: Company, ledger: Ledger, name: str, years: int) -> Array:
        return self._of(company).shock_markets(company, ledger, name, years)

    def _of(self, company: Company) -> Formula:
        model, scenario, year = self._model, self._scenario, company.market.year
        shifts = (
            scenario.ufr * scenario.reached(year),
            scenario.volatility_adjustment * scenario.spreads_left(year),
        )
        if shifts not in self._formulas:  # Two threads may both build one, to the same effect.
            self._formulas[shifts] = self._plan.shifted(*shifts).formula(model.rules, model.opening)
        return self._formulas[shifts]
