"""The ``[management]`` section: what the company invests in, declares and pays out."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.assets.hedge_rules import HedgeRules
from alm.assets.settings import AssetClass
from alm.company.ledger import Ledger
from alm.company.management.bonus import BonusPolicy
from alm.company.state import Company
from alm.inputs.choices import Choices
from alm.inputs.settings import Fault, Series, Settings, Share, Weights, between

SolvencyRatio = Annotated[float, Field(ge=0, le=20)]
_WIDEST_TOLERANCE = 100


class FreeCashFlowDividend(Settings):
    """Pay out the year's free cash flow, as far as the solvency ratio stays above a target."""

    model: Literal["free_cash_flow"] = "free_cash_flow"
    target_ratio: SolvencyRatio
    """The lowest solvency ratio that a dividend may leave."""

    def dividend(self, company: Company, ledger: Ledger, own_funds: Array, scr: Array) -> Array:
        spare = own_funds - self.target_ratio * scr
        return np.maximum(np.minimum(ledger.free_cash_flow, spare), 0.0)


class SolvencyTargetDividend(Settings):
    """Pay out own funds above a target ratio, as far as the statutory accounts allow: retained
    profits less the safety requirement (VAG §139(2))."""

    model: Literal["solvency_target"] = "solvency_target"
    target_ratio: SolvencyRatio
    """The lowest solvency ratio that a dividend may leave."""

    def dividend(self, company: Company, ledger: Ledger, own_funds: Array, scr: Array) -> Array:
        retained = company.equity_book - company.locked_equity
        allowed = retained - company.accounting.locked_profits
        return np.maximum(np.minimum(allowed, own_funds - self.target_ratio * scr), 0.0)


class NoDividend(Settings):
    """Retain everything."""

    model: Literal["none"] = "none"

    def dividend(self, company: Company, ledger: Ledger, own_funds: Array, scr: Array) -> Array:
        return np.zeros_like(own_funds)


DividendRule = FreeCashFlowDividend | SolvencyTargetDividend | NoDividend
DIVIDENDS = Choices[DividendRule](
    "dividend rule", SolvencyTargetDividend, FreeCashFlowDividend, NoDividend
)


class CapitalInjection(Settings):
    """Shareholders pay in at a year end, in place of a dividend. A failed path gets nothing."""

    below_ratio: SolvencyRatio
    """The solvency ratio below which they do."""
    target_ratio: SolvencyRatio
    """The ratio that they restore."""

    def faults(self) -> Iterator[Fault]:
        if self.target_ratio < self.below_ratio:
            yield ("target_ratio",), f"found {self.target_ratio:g}, expected at least below_ratio"

    def amount(self, own_funds: Array, scr: Array) -> Array:
        return np.where(
            own_funds < self.below_ratio * scr, self.target_ratio * scr - own_funds, 0.0
        )


class Distributions(Settings):
    """Beyond each fund's own `payout`, management draws on what the funds have retained when the
    investment result falls short of guaranteed interest and the interest reserve."""

    target_return: Annotated[float, between(0, 0.2)] = 0.0
    """Management also draws on the funds to reach this return on the book value of the assets."""
    largest_share: Share = 1.0
    """The largest share of the funds' retained results that is drawn in one year."""


class ManagementSettings(Settings):
    allocation: Weights | None = None
    """Target market-value weights by asset class and `cash`. By default the opening weights."""
    reallocation: Literal["by_rule", "at_once", "new_money"] = "by_rule"
    """How the holdings get from their opening weights to the allocation. `at_once` trades on the
    valuation date, so the opening ratio shows the new mix, and the gains and losses that it
    realises fall into the first year. `new_money` sells nothing for the sake of the change.
    `by_rule` leaves it to `tolerance`, from the first day of the first year."""
    tolerance: Annotated[float, Field(ge=0, le=_WIDEST_TOLERANCE)] = 0.0
    """A class is cut back only when it exceeds its target by more than this share of it."""
    order_of_sales: Series[AssetClass] = (
        "government",
        "covered",
        "corporate",
        "equity",
        "property",
    )
    """What is sold first when cash is short. Classes that are left out come last."""
    fire_sale_discount: Annotated[float, between(0, 0.5)] = 0.0
    """The share of their market value that is lost on sales which a lack of cash forces."""
    realise_gains: Share = 0.0
    """The largest share of the gains available that is realised in a year to fund guarantees."""
    distributions: Distributions = Distributions()
    """What investment funds pay out."""
    hedging: HedgeRules = HedgeRules()
    """The hedges that management renews each year."""
    bonus: BonusPolicy = BonusPolicy()
    """How bonuses are declared."""
    dividends: Annotated[DividendRule, DIVIDENDS]
    """The dividend rule."""
    capital_injection: CapitalInjection | None = None
    """When shareholders pay in capital. Without it they never do."""

    def without_actions(self) -> "ManagementSettings":
        """A management that keeps its dividend rule, but does nothing else to steer.

        It trades only to invest or to raise cash, changes the declared rate only where the bonus
        reserve forces it, and neither realises gains, nor calls on that reserve or on shareholders.
        It draws no more from funds than they pay by themselves, and lets its hedges run out.
        """
        idle = {"tolerance": _WIDEST_TOLERANCE, "realise_gains": 0.0, "capital_injection": None}
        unsteered = {"distributions": Distributions(largest_share=0.0), "hedging": HedgeRules()}
        return self.model_copy(update=idle | unsteered | {"bonus": self.bonus.without_actions()})
