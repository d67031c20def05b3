"""Moving the holdings to the target allocation as the first projection year begins."""

from alm.company.management.investing import NO_TARGET, InvestmentPlan, orders
from alm.company.state import Company
from alm.inputs.doubts import doubt

_NOTABLE_MISS = 0.005
"""Of the assets that have a target."""


def reallocate(company: Company, plan: InvestmentPlan) -> None:
    """Trade at the opening prices, without tolerance. The first year's ledger takes the result."""
    portfolio, exact = company.portfolio, plan._replace(tolerance=0.0)
    trades = portfolio.trade(*orders(exact, *portfolio.group_values(), company.cash)[:2])
    company.cash += trades.sales - trades.purchases
    company.reallocation = {"asset_sales": trades.sales, "realised_gains": trades.realised_gains}
    held = plan.shares_held(portfolio, company.cash)
    for kind, share, target in zip(
        portfolio.structure.group_kinds, held, plan.weights, strict=True
    ):
        if target != NO_TARGET and share > target + _NOTABLE_MISS:
            doubt(
                f"management.reallocation: {kind} stays at {share:.1%} against a target of "
                f"{target:.1%}, because the rest of it cannot be sold"
            )
